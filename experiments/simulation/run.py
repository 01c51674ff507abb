"""The paper's simulation study: three models on three scenarios."""

import polars as pl

from experiments.study_tools import DIAGNOSTICS, TRUTH, Study, interval, rounded

if __name__ == "__main__":
    study = Study(__file__)
    scores = {"misclassification.mean": "misclassified", "heldout.loglik_per_event": "held-out"}
    columns = [interval("rho_truncated", 3, "ρ truncated"), *rounded(TRUTH | scores)]
    study.write_table(study.cells.select("data", "model", *columns, *DIAGNOSTICS))
    for (data,), cells in study.cells.group_by("data"):
        names = {figure: f"{data}_{figure}.png" for figure in ("productivity", "lag_density")}
        study.overlay(cells, pl.col("model"), names)
