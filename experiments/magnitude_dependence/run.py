"""Can the nonparametric model tell the delays after M 5.5 from those after M 8.5?"""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pyhawkes as ph
from experiments.tables import write_rows
from pyhawkes.report import plot_lag_density

HERE = Path(__file__).parent
MAGNITUDES, LAGS = (5.5, 8.5), np.geomspace(0.001, 2, 60)
# The paper's length, and ten times that.
LENGTHS = (1, 10)


def compare(fit: ph.Fit, scenario) -> dict[str, object]:
    true = np.sign(np.diff(scenario.truth.lag_density(LAGS, MAGNITUDES)[0, 0], axis=0)[0].round(9))
    density = fit.lag_density(LAGS, MAGNITUDES)
    band = ph.band(density)
    lower, upper = band["lower"].to_numpy(), band["upper"].to_numpy()
    apart = (lower[1] > upper[0]).astype(int) - (upper[1] < lower[0])
    ratio = ph.band(density[:, :, 1, 0] / density[:, :, 0, 0])
    exact = scenario.truth.lag_density(LAGS[0], MAGNITUDES).to_numpy().ravel()
    metrics = fit.metrics()
    return {
        "events": f"{fit.window.n_fitted:,}",
        "lags with bands apart, true order": np.count_nonzero((apart != 0) & (apart == true)),
        "apart otherwise": np.count_nonzero((apart != 0) & (apart != true)),
        "ratio at 0.001 days": "{:.2f} ({:.2f}, {:.2f})".format(*map(float, ratio.values())),
        "true ratio": f"{exact[1] / exact[0]:.2f}",
        "R-hat": f"{metrics['diagnostics.rhat_max']:.2f}",
        "ESS": f"{metrics['diagnostics.ess_min']:.0f}",
    }


def main() -> None:
    warnings.simplefilter("ignore", ph.PyhawkesWarning)  # the table reports convergence
    rows, figure = [], Figure(figsize=(12, 7), layout="constrained")
    axes = iter(figure.subplots(2, 3).flat)
    for factor in LENGTHS:
        for scenario in ph.SCENARIOS.values():
            days = factor * scenario.duration
            window = replace(scenario, duration=days, forecast_end=1.5 * days).window()
            fit = ph.fit(window, ph.Nonparametric(), prior="paper")
            rows.append({"scenario": scenario.name, **compare(fit, scenario)})
            write_rows(HERE / "table.md", rows)
            ax = next(axes)
            plot_lag_density(fit, MAGNITUDES, lags=LAGS, log=True, truth=scenario.truth, ax=ax)
            ax.set_title(f"{scenario.name}, {window.n_fitted:,} events", loc="left")
    figure.savefig(HERE / "lag_density.png", dpi=75)


if __name__ == "__main__":
    main()
