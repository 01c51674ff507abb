"""The nonparametric model's sensitivity to the numbers of basis functions, L and M."""

import polars as pl

from experiments.study_tools import DIAGNOSTICS, TRUTH, Study, interval, rounded

if __name__ == "__main__":
    study = Study(__file__)
    cells = study.cells.rename({"model.L": "L", "model.M": "M"})
    simulated, ogata = (cells.filter(data=data) for data in ("lomax", "ogata"))
    held_out = {"heldout.loglik_per_event": "held-out"}
    for name, rows, scores in (
        ("lomax", simulated, TRUTH),
        (
            "ogata",
            ogata,
            {"theta.mean": "θ", "d.mean": "d", "misclassification.mean": "misclassified"},
        ),
    ):
        columns = [interval("rho", 3, "ρ"), *rounded(scores | held_out), *DIAGNOSTICS]
        study.write_table(rows.select("L", "M", *columns), f"table_{name}.md")

    label = pl.format("L = {}, M = {}", "L", "M")
    names = {figure: f"lomax_{figure}.png" for figure in ("productivity", "lag_density")}
    study.overlay(simulated, label, names)
    study.overlay(ogata.filter(M=40), label, {"lag_density": "ogata_lag_density.png"})
    study.overlay(ogata.filter(L=20), label, {"productivity": "ogata_productivity.png"})
