"""The linear-time likelihoods against the sum over all pairs."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pyhawkes as ph
from pyhawkes import _core
from pyhawkes.analysis.synthetic import known
from pyhawkes.models import BACKGROUNDS, MODELS
from pyhawkes.models.scales import Scales
from tests import reference
from tests.models import examples
from tests.models.examples import BOUNDS, every_background, every_excitation

TOLERANCE = 1e-8

# SciPy's Lomax density gets to zero by dividing by a power that overflows.
pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered in power")


def between(low, high):
    """Positive numbers spread over all the decades from `low` to `high`, ends included."""
    return st.integers(0, 60).map(lambda step: low * (high / low) ** (step / 60))


def sparse(rng, *shape):
    """Weights over many decades, some of them zero."""
    return rng.lognormal(-4, 4, shape) * (rng.random(shape) < 0.7)


def productivity(draw):
    return {"a": draw(between(1e-4, 5)), "b": draw(between(1e-3, 3)), "psi": 2.0}


def etas(draw, rng):
    delay = {"p": draw(between(1e-3, 1e3)), "c": draw(between(1e-7, 1e4))}
    return ph.ETAS, {}, productivity(draw) | delay


def semiparametric(draw, rng):
    count = draw(st.integers(1, 12))
    atoms = {
        "atom_weight": rng.dirichlet(np.full(count, 0.3)),
        # The last width overflows, as those of a heavy tail do.
        "atom_log_width": rng.choice([*rng.normal(0, 6, 20), 1e4], count),
    }
    return ph.Semiparametric, {}, productivity(draw) | atoms


def nonparametric(draw, rng):
    sizes = {"L": draw(st.sampled_from([1, 2, 7, 20, 61])), "M": draw(st.integers(1, 21))}
    values = {"theta": draw(between(1e-5, 1e4)), "d": draw(between(1e-3, 8))}
    values |= {"nu": sparse(rng, *sizes.values()), "a_beta": 1.0, "b_beta": 4.0}
    return ph.Nonparametric, sizes, values


def multiscale(draw, rng):
    grid = {
        "rates": np.sort(np.exp(rng.uniform(-12, 12, draw(st.integers(1, 22))))),
        "knots": np.sort(rng.uniform(3, 7, draw(st.integers(1, 5)))),
    }
    log_nu = np.log(np.maximum(sparse(rng, *map(len, grid.values())), 1e-200))
    return ph.Multiscale, grid, {"log_nu": log_nu, "b": draw(between(1e-3, 3)), "psi": 2.0}


def constant(draw, rng, duration):
    return ph.ConstantBackground(), {"mu": draw(between(1e-6, 1e3))}


def erlang(draw, rng, duration):
    count = draw(st.sampled_from([1, 3, 30, 300]))
    values = {"phi": duration / count * draw(between(0.7, 100)), "e0": 1.0, "b_g0": 1.0}
    return ph.ErlangBackground(J=count), values | {"omega": rng.lognormal(0, 3, count)}


PARTS = {f.__name__: f for f in (etas, semiparametric, nonparametric, multiscale, constant, erlang)}


@st.composite
def cases(draw, excitation, background):
    """A process, and events with history, ties, bursts, and some on the window's very ends."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    duration = draw(between(1e-2, 1e5))
    spread = rng.uniform(draw(st.sampled_from([0, -0.1, -5])), 1, draw(st.integers(1, 14)))
    centres = duration * np.append(spread, [0, 1])
    gaps = duration * 10 ** rng.uniform(-9, -1, 25) * (rng.random(25) < 0.7)
    times = np.sort(np.minimum(rng.choice(centres, 25) + gaps, duration))[
        -draw(st.integers(1, 25)) :
    ]
    magnitudes = rng.uniform(3.06, 6.94, times.size).round(draw(st.sampled_from([1, 12])))

    family, options, values = PARTS[excitation](draw, rng)
    part, more = PARTS[background](draw, rng, duration)
    model = family(background=part, **options, **BOUNDS)
    model = model.scaled_to(Scales(1, duration, duration, duration, magnitudes))
    process = reference.Process(model, values | more)
    core = known(model.core_spec(duration), process.draw).processes([0])
    return process, core, (times, magnitudes), duration


def test_every_model_is_checked():
    for checked in (reference, examples):
        assert checked.EXCITATIONS.keys() == MODELS.keys()
        assert checked.BACKGROUNDS.keys() == BACKGROUNDS.keys()


@every_excitation
@every_background
@settings(max_examples=60)
@given(data=st.data())
def test_log_likelihood_on_the_vector_and_the_scalar_path(excitation, background, data):
    process, core, events, duration = data.draw(cases(excitation, background))
    terms = process.log_likelihood_terms(events, duration)
    assume(np.isfinite(terms).all())
    for scalar in (False, True):
        got = core.log_likelihood(_core.Events(*events, duration), scalar, _core.Control()).item()
        # The terms can cancel to nothing, so the error is relative to their sizes.
        assert abs(got - terms.sum()) <= TOLERANCE * np.abs(terms).sum()


@every_excitation
@every_background
@settings(max_examples=25)
@given(data=st.data())
def test_intensity_and_its_integral_at_any_time(excitation, background, data):
    process, core, events, duration = data.draw(cases(excitation, background))
    times = events[0][events[0] >= 0]
    just_after = np.minimum(times[::3] + 1e-7 * duration, duration)
    at = np.sort(np.concatenate([np.linspace(0, duration, 7), times[::2], just_after]))
    rates, integrals = core.summed_intensity(_core.Events(*events, duration), at, _core.Control())
    np.testing.assert_allclose(rates, process.intensity(events, at), rtol=TOLERANCE)
    # Both sides subtract masses, so they cannot resolve less than the rounding of those.
    mass = process.productivity(events[1]).sum() + np.sum(process.draw.get("omega", 0))
    expected = process.integral(events, at)
    np.testing.assert_allclose(integrals, expected, rtol=TOLERANCE, atol=1e-11 * mass)


@every_excitation
@every_background
def test_a_fit_reads_its_own_draws_as_the_formulas_do(excitation, background):
    fit = examples.fitted(excitation, background)
    events, at = examples.seen(fit.window), np.array([0, 3.3, fit.window.times[40], 100])
    draws = reference.processes(fit)
    expected = [each.log_likelihood_terms(events, 100.0).sum() for each in draws[::5]]
    np.testing.assert_allclose(fit.log_likelihood()[:, 0], expected, rtol=TOLERANCE)
    expected = np.reshape([each.intensity(events, at) for each in draws], (2, 5, 4))
    np.testing.assert_allclose(fit.intensity(at), expected, rtol=TOLERANCE)


@every_excitation
def test_tied_events_do_not_trigger_each_other(excitation):
    tied = examples.window([5.0, 5.0, 5.0], [6.0, 3.5, 4.0])
    fit = examples.fit_with([examples.process(excitation)], tied)
    at_the_tie, just_after = fit.intensity([5.0, 5.0 + 1e-9]).to_numpy().ravel()
    assert at_the_tie == pytest.approx(0.4)
    assert just_after > 1
