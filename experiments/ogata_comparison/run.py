"""The paper's four models on the Ogata catalog."""

import polars as pl

from experiments.study_tools import DIAGNOSTICS, Study, interval, rounded

if __name__ == "__main__":
    study = Study(__file__)
    columns = [
        interval("rho_truncated", 3, "ρ truncated"),
        *rounded({"misclassification.mean": "misclassified", "misclassification.sd": "± sd"}),
        interval("forecast", 0, "count 1950–1980"),
        *rounded({"forecast.interval_score": "interval score", "forecast.crps": "CRPS"}, 1),
        *rounded({"heldout.loglik_per_event": "held-out"}),
    ]
    study.write_table(study.cells.select("model", "background", *columns, *DIAGNOSTICS))
    names = {figure: f"{figure}.png" for figure in ("productivity", "lag_density", "forecast")}
    study.overlay(study.cells, pl.format("{}, {} background", "model", "background"), names)
