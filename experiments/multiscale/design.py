"""Compare designs of the multiscale model on the end of the fit window, never the test window."""

import warnings
from pathlib import Path

import numpy as np

import pyhawkes as ph
from experiments.multiscale.catalogs import CATALOGS
from experiments.tables import write_rows

# A score needs few draws. SCEDC is left out: it costs five times the other three together.
SHORT = {"chains": 2, "warmup": 80, "draws": 50, "thin": 1}
USED = ("San Jacinto", "Italy", "Japan")


def designs(window: ph.Window) -> dict[str, ph.Multiscale]:
    magnitudes, low = window.magnitudes[window.seen], window.mc - window.delta_m / 2
    halves = np.arange(low, magnitudes.max() + 0.5, 0.5)
    # Each interval then holds a fifth of the events that are not in a lower one.
    placed = np.unique([low, *np.quantile(magnitudes, 1 - 0.2 ** np.arange(1, 5)), max(magnitudes)])
    return {
        "default": ph.Multiscale(),
        "no smoothing": ph.Multiscale(lag_smoothing=0.01, magnitude_smoothing=0.01),
        "lag_smoothing 1": ph.Multiscale(lag_smoothing=1),
        "lag_smoothing 4": ph.Multiscale(lag_smoothing=4),
        "magnitude_smoothing 3": ph.Multiscale(magnitude_smoothing=3),
        "knots 0.5 apart": ph.Multiscale(knots=halves),
        "knots at quantiles": ph.Multiscale(knots=placed),
        "sigma held at 0.3": ph.Multiscale(priors={"sigma": ph.LogNormal(0.3, 0.001)}),
        "c_growth held at 1": ph.Multiscale(priors={"c_growth": ph.LogNormal(1, 0.001)}),
    }


def main() -> None:
    warnings.simplefilter("ignore", ph.PyhawkesWarning)  # the chains are short on purpose
    gains: dict[str, list[float]] = {}
    for name in USED:
        catalog = CATALOGS[name]
        window = catalog.window(catalog.validation)
        etas, *scores = (
            ph.fit(window, model, **SHORT).heldout(catalog.end).loglik_per_event
            for model in (ph.ETAS(stationary=False), *designs(window).values())
        )
        for design, score in zip(designs(window), scores, strict=True):
            gains.setdefault(design, []).append(score - etas)
    rows = (
        {"design": design}
        | {name: f"{v:+.4f}" for name, v in zip((*USED, "mean"), (*g, np.mean(g)), strict=True)}
        for design, g in gains.items()
    )
    write_rows(Path(__file__).with_name("design.md"), rows)


if __name__ == "__main__":
    main()
