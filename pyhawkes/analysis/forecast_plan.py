"""What a forecast is of: its window, thresholds and periods, checked before anything is run."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pyhawkes.analysis.conditioned import Conditioned, rows_before, shown
from pyhawkes.analysis.ensemble import numbers
from pyhawkes.catalog import Catalog, Window
from pyhawkes.catalog.clock import When, show
from pyhawkes.checks import whole_number
from pyhawkes.errors import InputError
from pyhawkes.inference.posterior import Floats

# Days from the start of a forecast for which the chance of an event is always given.
HORIZONS = {"day": 1.0, "week": 7.0, "month": 30.0}
FAN_STEPS = 50
BATCH_SIZE = 500
# Counts are held in memory, and more than this many (2 GB) is surely a slip.
MOST_COUNTS = 5 * 10**8


@dataclass(frozen=True, eq=False)
class ForecastPlan:
    """A forecast to simulate. Times are days since the start of the fit window."""

    start: float
    end: float
    issued: float  # the catalog is used up to here, and simulated from here on
    edges: Floats  # of the periods to count in
    thresholds: Floats  # the first is mc
    thresholds_given: bool  # by the user, who must then hear of any that cannot be reached
    simulations: int
    max_events: int
    seed: int | None  # None: the fit's
    newer: Window | None  # the events to condition on, if not the fit's own

    @property
    def batches(self) -> int:
        """How many units of work the simulations make."""
        return math.ceil(self.simulations / BATCH_SIZE)

    @property
    def checkpoints(self) -> Floats:
        """The times up to which every simulation's events are counted."""
        horizons = self.start + np.array(list(HORIZONS.values()))
        fan = np.linspace(self.start, self.end, FAN_STEPS + 1)
        return np.unique(np.concatenate([fan, horizons, self.edges]))


def plan_forecast(
    source: Conditioned | Window,
    end: When | None = None,
    *,
    start: When | None = None,
    catalog: Catalog | None = None,
    simulations: int = 4000,
    thresholds: Sequence[float] | None = None,
    periods: int | Sequence[When] = 1,
    max_events: int | None = None,
    seed: int | None = None,
) -> ForecastPlan:
    """Check a forecast's options against a fit, or its window alone. See `Fit.forecast`."""
    fitted = source if isinstance(source, Window) else source.window
    window = newer_window(fitted, catalog)
    latest = fitted.duration if catalog is None else window.observed_until
    first = latest if start is None else window.to_days(start, "forecast.start")
    last = first + HORIZONS["month"] if end is None else window.to_days(end, "forecast.end")
    return plan_between(
        window,
        (first, last),
        newer=catalog is not None,
        simulations=simulations,
        thresholds=thresholds,
        periods=periods,
        max_events=max_events,
        seed=seed,
    )


def plan_between(
    window: Window,
    days: tuple[float, float],
    *,
    newer: bool = False,
    simulations: int,
    thresholds: Sequence[float] | None = None,
    periods: int | Sequence[When] = 1,
    max_events: int | None = None,
    seed: int | None = None,
) -> ForecastPlan:
    """The plan for a start and an end that are given in days since the start of `window`."""
    start, end = days
    if start < 0:
        raise InputError(
            f"the forecast starts at {shown(window, start)}, before the fit window at "
            f"{shown(window, 0.0)}: give a later forecast.start"
        )
    if end <= start:
        raise InputError(
            f"the forecast ends at {shown(window, end)}, not after its start at "
            f"{shown(window, start)}: give a later forecast.end, as a time and not a length"
        )
    issued = min(start, window.observed_until)
    if max_events is None:
        usual = window.n_fitted / window.duration * (max(end, start + HORIZONS["month"]) - issued)
        max_events = min(10**7, max(100_000, math.ceil(20 * usual)))
    plan = ForecastPlan(
        start=start,
        end=end,
        issued=issued,
        edges=_edges(window, start, end, periods),
        thresholds=_thresholds(window, rows_before(window, issued), thresholds),
        thresholds_given=thresholds is not None,
        simulations=whole_number(simulations, "simulations", 1, 10**6),
        max_events=whole_number(max_events, "max_events", 1, 10**8),
        seed=None if seed is None else whole_number(seed, "seed", 0),
        newer=window if newer else None,
    )
    if plan.simulations * plan.thresholds.size * plan.checkpoints.size > MOST_COUNTS:
        raise InputError(
            f"simulations={simulations} with {plan.thresholds.size} thresholds and "
            f"{plan.edges.size - 1} periods are too many counts to hold: give fewer of one of them"
        )
    return plan


def newer_window(window: Window, catalog: Catalog | None) -> Window:
    """`window`, with its rows taken from `catalog` if one is given."""
    if catalog is None:
        return window
    if not isinstance(catalog, Catalog):
        raise InputError(f"catalog is a {type(catalog).__name__}: pass ph.read_catalog(path)")
    newer = window.with_catalog(catalog)
    if window.to_days(catalog.span[1]) < window.times[window.seen][-1]:
        raise InputError(
            f"{catalog.name} ends at {show(catalog.span[1])}, before the last fitted event: "
            "give a newer catalog, or none"
        )
    return newer


def _edges(window: Window, start: float, end: float, periods: int | Sequence[When]) -> Floats:
    if not isinstance(periods, Iterable) or isinstance(periods, str):
        return np.linspace(start, end, whole_number(periods, "periods", 1, 1000) + 1)
    inner = np.array([window.to_days(when, "periods") for when in periods])
    outside = inner[(inner < start) | (inner > end)]
    if outside.size:
        raise InputError(
            f"the period boundary {shown(window, outside[0])} is outside the forecast: "
            "give times between its start and its end"
        )
    return np.unique(np.concatenate([[start, end], inner]))


def _thresholds(window: Window, rows: int, given: Sequence[float] | None) -> Floats:
    """mc, then the given magnitudes, or the whole ones up to one above the largest so far."""
    if given is None:
        largest = window.magnitudes[: max(rows, window.seen.stop)].max(initial=window.mc)
        chosen = np.arange(math.floor(window.mc) + 1, math.floor(largest) + 2, dtype=np.float64)
    else:
        chosen = numbers(given, "thresholds")
    if np.any(chosen < window.mc):
        raise InputError(
            f"threshold {chosen.min():g} is below mc={window.mc:g}, where the model knows "
            "nothing: give thresholds from mc up"
        )
    return np.unique(np.append(chosen, window.mc))
