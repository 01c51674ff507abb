"""The figures of events, residuals, forecasts and parameters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyhawkes as ph
from pyhawkes import report


def area(outline):
    """Of a histogram's outline, by the shoelace formula."""
    x, y = outline.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def test_catalog_shows_each_event_under_its_label(lines):
    labels = {"label": ["mainshock", "aftershock", "foreshock", "mainshock"]}
    window = ph.Window.from_arrays([-1, 2, 3, 12], [5, 4, 3, 6], duration=10, mc=3, columns=labels)
    [ax] = report.plot_catalog(window).axes
    for kind, events in {"mainshock": [[-1, 12], [5, 6]], "aftershock": [[2], [4]]}.items():
        assert_array_equal(lines(ax, kind), [events])
    assert_array_equal(lines(ax, "other"), [[[3], [3]]])


def test_a_large_catalog_is_thinned_but_keeps_its_large_events(lines):
    rng = np.random.default_rng(0)
    times, magnitudes = rng.uniform(0, 1000, 300_000), 2 + rng.exponential(0.43, 300_000)
    window = ph.Window.from_arrays(times, magnitudes, duration=1000, mc=2)
    [(_, drawn)] = lines(report.plot_catalog(window).axes[0], "event")
    assert drawn.size < 60_000
    assert set(np.sort(magnitudes)[-20:]) <= set(drawn)


def test_intensity_rises_after_the_largest_event(etas_fit, lines):
    [(x, y)] = lines(report.plot_intensity(etas_fit).axes[0], "intensity")
    assert_allclose(y, etas_fit.intensity(x).mean(("chain", "draw")))
    window = etas_fit.window
    at = np.searchsorted(x, window.times[window.magnitudes[window.fitted].argmax()])
    assert y[at + 1] > y[at] + 1


def test_declustered_counts(etas_fit, lines):
    ax = report.plot_declustering(etas_fit).axes[0]
    totals = {
        "all events": etas_fit.window.n_fitted,
        "expected main shocks": etas_fit.decluster()["mainshock_probability"].sum(),
        "labelled main shocks": etas_fit.window.is_mainshock.sum(),
    }
    assert {name: lines(ax, name)[0][1, -1] for name in totals} == pytest.approx(totals)


def test_residual_curves(etas_fit, lines):
    residuals, heldout = etas_fit.residuals(), etas_fit.heldout()
    left, right = report.plot_residuals(etas_fit, heldout=heldout).axes
    [(_, excess)] = lines(left, "fitted")
    assert_allclose(excess[1:-1], np.arange(1, excess.size - 1) - residuals.rescaled)
    assert lines(left, "held out")[0][1, -1] == heldout.times.size - heldout.expected
    assert np.abs(lines(right, "fitted")[0][1]).max() == pytest.approx(residuals.ks)


def test_fan_chart(forecast, lines):
    [ax], fan = report.plot_fan_chart(forecast).axes, forecast.fan()
    for name in ("median", "observed"):
        assert_allclose(lines(ax, name), [[fan["time"], fan[name]]])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == fan["q975"][-1]


def test_the_future_has_no_observed_line(etas_fit, names):
    forecast = etas_fit.forecast(start=etas_fit.window.observed_until, simulations=20)
    assert names(report.plot_fan_chart(forecast).axes[0]) == ["95%", "50%", "median"]
    assert not any("observed" in name for name in names(report.plot_counts(forecast).axes[0]))


def test_count_histogram(forecast, lines):
    [ax] = report.plot_counts(forecast).axes
    assert lines(ax, "observed")[0][0, 0] == forecast.observed
    assert lines(ax, "mean")[0][0, 0] == forecast.totals.mean()
    shown = np.mean(forecast.totals < ax.get_xlim()[1])
    assert shown > 0.95
    assert area(ax.collections[0].get_paths()[0].vertices) == pytest.approx(shown)


def test_parameters_against_their_priors(etas_fit, scenario, lines):
    [ax] = report.plot_parameters(etas_fit, "mu", truth=scenario.truth).axes
    [(x, y)], rate = lines(ax, "prior"), etas_fit.model.prior("mu").rate
    assert_allclose(y, rate * np.exp(-rate * x))
    assert area(ax.collections[0].get_paths()[0].vertices) == pytest.approx(1)
    assert lines(ax, "truth")[0][0, 0] == 0.01
    assert ax.get_xlabel() == "mu (events a day)"


def test_on_a_log_axis_both_densities_are_of_the_log(etas_fit, lines):
    [ax] = report.plot_parameters(etas_fit.prior(500), "c").axes
    [(x, y)], (edges, heights) = lines(ax, "prior"), ax.collections[0].get_paths()[0].vertices.T
    assert ax.get_xscale() == "log"
    assert np.trapezoid(y, np.log(x)) == pytest.approx(1, abs=0.01)
    assert area(np.column_stack([np.log(edges), heights])) == pytest.approx(1, abs=0.01)


def test_the_prior_of_rho_keeps_its_infinite_draws(scenario, lines, names):
    prior = ph.sample_prior(scenario.window(), ph.ETAS(stationary=False), draws=100)
    [ax], rho = report.plot_branching_ratio(prior).axes, prior.values["rho"]
    shares = f"{prior.stable_probability:.0%} below 1, {np.isinf(rho).mean():.0%} infinite"
    assert names(ax) == [f"etas prior: {shares}"]
    assert area(lines(ax, "etas prior")[0].T) == pytest.approx(np.mean(rho <= ax.get_xlim()[1]))


def test_traces_are_the_draws_stretched(etas_fit, lines):
    drawn = np.array([y for _, y in lines(report.plot_traces(etas_fit).axes[0], "mu")])
    assert np.corrcoef(drawn.ravel(), etas_fit.values["mu"].ravel())[0, 1] == pytest.approx(1)
