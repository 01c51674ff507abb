"""Simulated catalogs against the laws that the reference formulas give them."""

from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
import pytest
from scipy import stats

import pyhawkes as ph
from tests.models import examples
from tests.models.examples import assert_mean, every_background, every_excitation

# The level of each test of a distribution. There are about fifty, and their streams may change.
LEVEL = 1e-4


def simulate(process, duration, **options):
    return ph.simulate(process.model, process.draw, duration=duration, **options)


def assert_uniform(values):
    assert stats.ks_1samp(values, stats.uniform.cdf).pvalue > LEVEL


def assert_poisson(observed, expected):
    assert abs(observed - expected) < 4 * np.sqrt(expected)


def families(window):
    """The rows of the aftershocks, and those of their parents."""
    parents = window.events["parent"].to_numpy()
    return np.flatnonzero(parents >= 0), parents[parents >= 0]


@cache
def long_catalog(excitation):
    return simulate(examples.process(excitation), 20_000)


@every_excitation
@every_background
def test_rescaled_times_are_a_unit_poisson_process(excitation, background):
    process, offset, points = examples.process(excitation, background), 0.0, []
    # Unit Poisson processes that stop by their own past can be laid end to end.
    for seed in range(15):
        events = examples.seen(simulate(process, 100, seed=seed))
        *rescaled, total = process.integral(events, np.append(events[0], 100))
        points.extend(offset + np.array(rescaled))
        offset += total
    assert_poisson(len(points), offset)
    assert_uniform(stats.expon.cdf(np.diff(points)))


@every_excitation
def test_true_parents_have_the_right_numbers_of_aftershocks_at_the_right_lags(excitation):
    process, window = examples.process(excitation), long_catalog(excitation)
    times, magnitudes = examples.seen(window)
    children, parents = families(window)
    lags = times[children] - times[parents]
    assert (lags > 0).all()
    expected = process.excitation(20_000 - times, magnitudes, "cdf")
    levels = process.excitation(lags, magnitudes[parents], "cdf") / expected[parents]
    for group in (magnitudes < 3.4, (magnitudes >= 3.4) & (magnitudes < 4.5), magnitudes >= 4.5):
        assert_poisson(group[parents].sum(), expected[group].sum())
        assert_uniform(levels[group[parents]])
    assert_poisson(window.is_mainshock.sum(), 0.4 * 20_000)
    assert not window.is_mainshock[children].any()


@every_excitation
def test_magnitudes_follow_their_law(excitation):
    law = examples.process(excitation).magnitudes
    assert_uniform(law.cdf(long_catalog(excitation).magnitudes))


def test_main_shocks_follow_the_erlang_background():
    process = examples.process("etas", "erlang", a=0.0, omega=np.array([9, 0, 1, 7, 2, 5]) * 500)
    times = simulate(process, 100).times
    total = process.background(100)[1]
    assert_poisson(times.size, total)
    assert_uniform(process.background(times)[1] / total)


def test_a_simulation_from_a_fit_is_triggered_by_its_history():
    window = examples.window([-0.5, 50], [6.9, 4])
    fit = examples.fit_with([examples.process(mu=0.0, a=0.01, b=2.6, psi=20.0)], window)
    simulated = ph.simulate(fit)
    assert (simulated.n_history, simulated.times[0], simulated.duration) == (1, -0.5, 100)
    parents = simulated.events["parent"].to_numpy()[1:]
    assert (parents >= 0).all()
    survival = stats.lomax(0.6, scale=0.1).sf
    assert_poisson(
        (parents == 0).sum(), 0.01 * np.exp(2.6 * 3.9) * (survival(0.5) - survival(100.5))
    )


def test_a_runaway_simulation_is_an_error_and_not_a_short_catalog():
    with pytest.raises(ph.InputError, match="max_events=500 on day"):
        simulate(examples.process(a=3.0), 100, max_events=500)


def test_a_seed_gives_one_catalog():
    first, again, other = (ph.simulate("lomax", duration=500, seed=seed) for seed in (0, 0, 1))
    assert first.events.equals(again.events)
    assert not first.events.equals(other.events)


def lomax(lags, shape, scale):
    return stats.lomax.cdf(lags, shape, scale=scale)


# From the paper: μ, a, b, ψ and ρ, and the distribution function of the delay.
TRUTHS = {
    "lomax": ((0.02, 0.47, 0.5, 1, 0.8954), lambda x, kappa: lomax(x, 20 + 0 * kappa, 2)),
    "mark_lomax": ((0.01, 0.32, 0.5, 0.6, 0.8906), lambda x, kappa: lomax(x, 5 + kappa, 1)),
    "lomax_mixture": (
        (0.01, 0.32, 0.5, 0.6, 0.8906),
        lambda x, kappa: 0.6 * lomax(x, 10 + kappa, 1) + 0.4 * lomax(x, 10, 1 + kappa),
    ),
}


@pytest.mark.parametrize("name", TRUTHS)
def test_scenarios_are_the_papers(name):
    (mu, a, b, psi, rho), delay = TRUTHS[name]
    truth, lags, at = ph.SCENARIOS[name].truth, np.array([0.01, 0.5, 2]), np.array([5.5, 8.5])
    assert truth.values["rho"].item() == pytest.approx(rho, abs=5e-5)
    assert truth.background_rate(0).item() == mu
    np.testing.assert_allclose(truth.productivity(at).squeeze(), a * np.exp(b * (at - 4)))
    np.testing.assert_allclose(truth.lag_distribution(lags, at).squeeze(), delay(lags, at[:, None]))

    window = ph.simulate(name, duration=100_000)
    children, parents = families(window)
    assert_uniform(
        delay(window.times[children] - window.times[parents], window.magnitudes[parents])
    )
    assert_uniform(stats.truncexpon(6 * psi, 4, 1 / psi).cdf(window.magnitudes))
    offspring = np.bincount(parents, minlength=window.times.size)
    assert_mean(offspring, rho)


@pytest.mark.parametrize(
    ("name", "size"), [("lomax", 906), ("mark_lomax", 449), ("lomax_mixture", 454)]
)
def test_a_standard_seed_is_the_first_that_gives_about_the_papers_size(name, size):
    scenario = ph.SCENARIOS[name]
    fitting = (seed for seed in count() if abs(scenario.window(seed).n_fitted - size) <= size / 20)
    assert scenario.seed == next(fitting)
    assert scenario.window().duration == 5000


def test_truth_metrics_measure_the_distance_from_the_truth():
    scenario = ph.SCENARIOS["lomax"]
    model = ph.ETAS(min_magnitude=4, max_magnitude=10)
    exact = replace(examples.process(**scenario.parameters, p=20.0, c=2.0), model=model)

    def metrics(*changes):
        draws = [replace(exact, draw=exact.draw | change) for change in changes]
        return ph.truth_metrics(examples.fit_with(draws, scenario.window()), scenario)

    around = metrics({"a": 0.46, "p": 19.0, "c": 2.2}, {"a": 0.48, "p": 21.0, "c": 1.8})
    assert around["truth.alpha_error"] == pytest.approx(0, abs=1e-12)
    assert around["truth.alpha_coverage"] == 1
    assert around["truth.g_coverage"] > 0.9
    off = metrics({"a": 0.47 * 1.2, "c": 4.0})
    lags = np.linspace(0, 2, 2001)
    distance = np.max(lomax(lags, 20, 2) - lomax(lags, 20, 4))  # the densities cross once
    assert off["truth.alpha_error"] == pytest.approx(0.2)
    assert off["truth.g_error"] == pytest.approx(distance, abs=0.005)
    assert off["truth.alpha_coverage"] == off["truth.g_coverage"] == 0
