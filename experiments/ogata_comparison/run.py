"""The paper's four models on the Ogata catalog."""

from collections.abc import Iterator

import polars as pl

import pyhawkes as ph
from experiments.study_tools import DIAGNOSTICS, Study, interval, rounded
from experiments.tables import write_rows
from pyhawkes.inference.diagnostics import describe


def by_tail(fit: ph.Fit) -> Iterator[dict[str, str]]:
    """The semiparametric posterior, whole and among its draws with a light-tailed centre."""
    a0, rho = fit.values["a0"], fit.values["rho_truncated"]
    for name, kept in (("all", a0 > 0), ("a0 > 0.3", a0 > 0.3)):
        yield {
            "draws": name,
            "share": f"{kept.mean():.1%}",
            "a0": f"{a0[kept].mean():.2f} ± {a0[kept].std():.2f}",
            "ρ truncated": "{mean:.3f} ({q025:.3f}, {q975:.3f})".format(**describe(rho[kept])),
        }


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
    folder = study.cells.filter(model="semiparametric")["folder"].item()
    write_rows(study.folder / "tails.md", by_tail(ph.load(study.output / folder / "posterior.nc")))
