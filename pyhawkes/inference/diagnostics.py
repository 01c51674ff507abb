"""Summaries of draws, and whether the chains behind them have converged."""

import math
from collections.abc import Mapping

import numpy as np
import polars as pl

from pyhawkes.inference.chains import FitPlan
from pyhawkes.inference.posterior import Floats

RHAT_LIMIT = 1.01
ESS_NEEDED = 400
# Split chains shorter than this say nothing about convergence.
FEWEST_DRAWS = 8


def describe(values: Floats) -> dict[str, float]:
    """The mean, the standard deviation and the central 95% interval of all `values`."""
    # A branching ratio can be infinite, so the quantiles are draws rather than interpolations.
    low, high = np.quantile(values, [0.025, 0.975], method="inverted_cdf")
    spread = float(np.std(values)) if np.isfinite(values).all() else math.inf
    return {"mean": float(np.mean(values)), "sd": spread, "q025": float(low), "q975": float(high)}


def convergence(values: Floats) -> dict[str, float]:
    """Rank-normalised split R-hat, and bulk and tail ESS, of draws over (chain, draw)."""
    from arviz_stats.base import array_stats

    finite = np.minimum(values, 1e100)
    if values.shape[1] < FEWEST_DRAWS or np.ptp(finite) == 0:
        return dict.fromkeys(("rhat", "ess_bulk", "ess_tail"), math.nan)
    half = values.shape[1] // 2
    several = finite if len(values) > 1 else finite[0, : 2 * half].reshape(2, half)
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "rhat": float(array_stats.rhat(several, method="rank")),
            "ess_bulk": float(array_stats.ess(finite, method="bulk")),
            "ess_tail": float(array_stats.ess(finite, method="tail", prob=(0.05, 0.95))),
        }


def summarise(scalars: Mapping[str, Floats], *, chains: bool) -> pl.DataFrame:
    """A row for each scalar. Draws that come from Markov `chains` get convergence columns too."""
    return pl.DataFrame(
        {"parameter": name, **describe(values), **(convergence(values) if chains else {})}
        for name, values in scalars.items()
    )


def worst(summary: pl.DataFrame) -> tuple[float, float]:
    """The largest R-hat and the smallest bulk ESS; NaN if they cannot be told.

    A branching ratio that is infinite in every draw has nothing to converge.
    """
    rows = summary.filter(pl.col("q025").is_finite())
    return float(np.max(rows["rhat"].to_numpy())), float(np.min(rows["ess_bulk"].to_numpy()))


def convergence_warnings(summary: pl.DataFrame, plan: FitPlan, divergences: int) -> list[str]:
    """What is wrong with the chains, each with its remedy."""
    messages = []
    rhat, ess = worst(summary)
    if math.isnan(rhat) or math.isnan(ess):
        messages.append(
            f"Convergence cannot be checked: {plan.draws} draws a chain are too few, or a "
            "parameter never moved. Do not rely on this fit; run it again with draws=1000."
        )
    elif rhat > RHAT_LIMIT or ess < ESS_NEEDED:
        poor = summary.filter(
            (pl.col("rhat").fill_nan(1) > RHAT_LIMIT) | (pl.col("ess_bulk") < ESS_NEEDED)
        )
        factor = min(20, max(2, math.ceil(2 * ESS_NEEDED / ess)))
        messages.append(
            f"The chains have not converged for {', '.join(poor['parameter'])}: R-hat is up to "
            f"{rhat:.3f} (at most {RHAT_LIMIT} is wanted) and the effective sample size is down to "
            f"{ess:.0f} (at least {ESS_NEEDED}). Do not rely on this fit; run it longer, with "
            f"thin={plan.thin * factor} (sampler.thin on the command line) or more draws."
        )
    if divergences:
        messages.append(
            f"{divergences} of {plan.chains * plan.draws} draws followed a divergent trajectory, "
            "so a part of the posterior may be under-sampled. If that is over about 1%, raise "
            "warmup or narrow the priors."
        )
    return messages
