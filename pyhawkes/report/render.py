"""The files of a run: its figures and its report."""

from pyhawkes.analysis import Ensemble, Fit, Forecast, HeldOut
from pyhawkes.report.canvas import panels, png
from pyhawkes.report.delays import plot_lag_density
from pyhawkes.report.forecasts import plot_counts, plot_fan_chart
from pyhawkes.report.functionals import plot_productivity


def render_forecast(forecast: Forecast) -> dict[str, bytes]:
    """A forecast's figure, by file name."""
    figure, [left, right] = panels(2, size=(5.4, 3.4))
    plot_fan_chart(forecast, ax=left)
    plot_counts(forecast, ax=right)
    return {"figures/fan_chart.png": png(figure)}


def render_run(
    fit: Fit,
    *,
    forecast: Forecast | None = None,
    heldout: HeldOut | None = None,
    truth: Ensemble | None = None,
) -> dict[str, bytes]:
    """`report.html` and the figures in it, by file name."""
    figures = {
        "productivity": plot_productivity(fit, truth=truth, draws=200),
        "lag_density": plot_lag_density(fit, truth=truth, draws=200),
    }
    files = {f"figures/{name}.png": png(figure) for name, figure in figures.items()}
    page = "<!doctype html>" + "".join(f'<img src="{name}">' for name in files)
    return files | {"report.html": page.encode()} | (render_forecast(forecast) if forecast else {})
