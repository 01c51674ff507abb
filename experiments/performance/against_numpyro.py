"""What a Python user would write instead: NumPyro's NUTS on the pairwise ETAS likelihood."""

import time
from importlib.metadata import version

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions
from numpyro.infer import MCMC, NUTS, init_to_value

import pyhawkes as ph
from experiments.performance.common import TRUTH, Rows, fit_on_one_core, simulated, speed
from pyhawkes.inference.diagnostics import summarise
from pyhawkes.models import Model

WARMUP, DRAWS = 150, 300


def pairwise_etas(window: ph.Window, model: Model) -> None:
    """The same posterior as `model`, whose priors are exponential or Lomax."""
    drawn = {}
    for name in model.parameters:
        prior = model.prior(name)
        if isinstance(prior, ph.Exponential):
            drawn[name] = numpyro.sample(name, distributions.Exponential(prior.rate))
        else:
            positive = distributions.ImproperUniform(distributions.constraints.positive, (), ())
            drawn[name] = numpyro.sample(name, positive)
            density = -(prior.shape + 1) * jnp.log1p(drawn[name] / prior.scale)
            numpyro.factor(f"prior of {name}", density)
    mu, a, b, p, c, psi = (drawn[name] for name in TRUTH)

    times, excess = window.times, window.magnitudes - model.bounds[0]
    child, parent = np.tril_indices(times.size, -1)
    productivity = a * jnp.exp(b * excess)
    delays = p / c * jnp.exp(-(p + 1) * jnp.log1p((times[child] - times[parent]) / c))
    triggered = jax.ops.segment_sum(productivity[parent] * delays, child, times.size, True)
    arrived = 1 - (1 + (window.duration - times) / c) ** -p
    expected = mu * window.duration + productivity @ arrived
    numpyro.factor("times", jnp.log(mu + triggered).sum() - expected)
    numpyro.factor("magnitudes", distributions.Exponential(psi).log_prob(excess).sum())


def compare(events: int) -> dict[str, object]:
    window = simulated(events)
    ours = fit_on_one_core(window, ph.ETAS(stationary=False))
    # Starting at the truth spares NumPyro the search that our chains pay for.
    kernel = NUTS(
        lambda: pairwise_etas(window, ours.model),
        dense_mass=True,
        init_strategy=init_to_value(values=TRUTH),
    )
    chain = MCMC(kernel, num_warmup=WARMUP, num_samples=DRAWS, progress_bar=False)
    began = time.process_time()
    chain.run(jax.random.key(0))
    draws = {name: np.asarray(v)[np.newaxis] for name, v in chain.get_samples().items()}
    seconds = time.process_time() - began

    logs = (
        summarise({name: np.log(values[name]) for name in TRUTH}, chains=True)
        for values in (ours.values, draws)
    )
    first, second = logs
    variance = first["sd"] ** 2 / first["ess_bulk"] + second["sd"] ** 2 / second["ess_bulk"]
    difference = ((first["mean"] - second["mean"]).abs() / variance.sqrt()).max()
    spreads, theirs = second["sd"] / first["sd"], second["ess_bulk"].min() / seconds
    return {
        "Events": f"{events:,}",
        "pyhawkes, ESS/s": f"{speed(ours):,.0f}",
        f"NumPyro {version('numpyro')}, ESS/s": f"{theirs:.2f}",
        "Ratio": f"{speed(ours) / theirs:,.0f}×",
        "Largest gap between means": f"{difference:.1f} Monte Carlo errors",
        "Ratios of sds": f"{spreads.min():.2f} to {spreads.max():.2f}",
    }


def measure() -> Rows:
    numpyro.enable_x64()
    return [compare(events) for events in (340, 2_000)]
