"""A forecast's simulations. Each depends on the fit, the plan and its own index alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pyhawkes import _core
from pyhawkes.analysis.conditioned import rows_before
from pyhawkes.analysis.forecast_plan import BATCH_SIZE, ForecastPlan
from pyhawkes.catalog import Window
from pyhawkes.catalog.completeness import TOLERANCE, round_to_bins
from pyhawkes.inference.chains import core_events
from pyhawkes.inference.posterior import Floats

if TYPE_CHECKING:
    from pyhawkes.analysis.fit import Fit

Counts = NDArray[np.int32]


@dataclass(frozen=True)
class Run:
    """One simulation's events from the forecast's start on, with magnitudes binned."""

    times: Floats
    magnitudes: Floats
    capped_at: float  # the day at which the cap stopped it; infinite if it did not


@dataclass(frozen=True)
class Batch:
    """Simulations reduced to counts, so that memory does not grow with their events."""

    counts: Counts  # over (simulation, threshold, checkpoint)
    capped_at: Floats


def runs(fit: "Fit", plan: ForecastPlan, batch: int, control: _core.Control) -> Iterator[Run]:
    """The simulations of one batch. Together the batches spread evenly over the draws."""
    window = plan.newer or fit.window
    past = core_events(window, rows_before(window, plan.issued), plan.issued)
    seed = fit.plan.seed if plan.seed is None else plan.seed
    horizon, draws = float(plan.checkpoints[-1]), fit.values["rho"].size
    indices = range(batch * BATCH_SIZE, min((batch + 1) * BATCH_SIZE, plan.simulations))
    for draw, sharing in groupby(indices, key=lambda index: index * draws // plan.simulations):
        process = fit.processes([draw])
        for index in sharing:
            times, magnitudes, _, capped = process.simulate(
                0, past, horizon, plan.max_events, (seed, index), control
            )
            first = np.searchsorted(times, plan.start)
            binned = np.maximum(round_to_bins(magnitudes[first:], window.delta_m), window.mc)
            yield Run(times[first:], binned, float(times[-1]) if capped else np.inf)


def simulate_batch(
    fit: "Fit", plan: ForecastPlan, index: int, control: _core.Control | None = None
) -> Batch:
    """Run batch number `index` of `plan.batches`. `control.steps` counts its simulations."""
    checkpoints = plan.checkpoints
    counts, capped_at = [], []
    for run in runs(fit, plan, index, control or _core.Control()):
        above = _above(run.times, run.magnitudes, plan.thresholds)
        counts.append([np.searchsorted(times, checkpoints, "right") for times in above])
        capped_at.append(run.capped_at)
    return Batch(np.array(counts, dtype=np.int32), np.array(capped_at))


def observed_counts(window: Window, plan: ForecastPlan) -> Counts:
    """The catalog's own counts over (threshold, checkpoint), as far as its rows go."""
    stops = [rows_before(window, float(day)) for day in plan.checkpoints]
    rows = np.arange(len(window.times))
    above = _above(rows, window.magnitudes, plan.thresholds)
    totals = np.array([np.searchsorted(indices, stops) for indices in above], dtype=np.int32)
    return totals - totals[:, :1]


def _above(values: NDArray, magnitudes: Floats, thresholds: Floats) -> Iterator[NDArray]:
    """The values of all events, and then of those at or above each later threshold."""
    yield values
    for threshold in thresholds[1:]:
        large = magnitudes >= threshold - TOLERANCE
        values, magnitudes = values[large], magnitudes[large]
        yield values
