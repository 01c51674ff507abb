"""The nonparametric model on the Ogata catalog, with one prior mean halved at a time."""

import polars as pl

from experiments.study_tools import DIAGNOSTICS, Study, interval, rounded

if __name__ == "__main__":
    study = Study(__file__)
    change = pl.col("cell").str.strip_prefix("prior.").replace("base", "the paper's priors")
    means = {f"{name}.mean": name for name in ("theta", "d", "c0", "b1", "b2")}
    scores = {"misclassification.mean": "misclassified", "heldout.loglik_per_event": "held-out"}
    columns = [*rounded(means), interval("rho", 3, "ρ"), *rounded(scores), *DIAGNOSTICS]
    study.write_table(study.cells.select(change.alias("prior"), *columns))
    names = {figure: f"{figure}.png" for figure in ("productivity", "lag_density")}
    study.overlay(study.cells, change, names)
