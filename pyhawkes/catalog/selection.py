"""The choice of a window's bounds: its start, end, cutoff and bin width."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pyhawkes.catalog import clock, completeness
from pyhawkes.catalog.clock import Instant, When
from pyhawkes.catalog.completeness import TOLERANCE
from pyhawkes.catalog.filters import Filters, finite_number
from pyhawkes.catalog.window import Window
from pyhawkes.errors import InputError, PyhawkesWarning

if TYPE_CHECKING:
    from pyhawkes.catalog.catalog import Catalog


def select_window(
    catalog: "Catalog",
    filters: Filters,
    *,
    mc: float | None,
    delta_m: float | None,
    history_start: When | None,
    start: When | None,
    end: When | None,
) -> Window:
    """Do the work of `Catalog.select`, which documents the options."""
    earliest, origin, finish = _time_bounds(catalog, history_start, start, end)
    duration = float(clock.days_since(origin, finish))
    history_from = None if earliest is None else float(clock.days_since(origin, earliest))
    notes = list(catalog.notes)
    events = filters.apply(catalog.events, notes)

    times = clock.days_since(origin, clock.clock_values(events))
    inside = (times >= 0) & (times <= duration if end is None else times < duration)
    period = f"from start={clock.show(origin)} to end={clock.show(finish)}"
    if not inside.any():
        raise InputError(f"no event lies {period}: {_extent(catalog)}, so move start or end")
    # Only the fitted period is looked at, so that nothing is learned from held-out events.
    magnitudes = events["magnitude"].to_numpy()[inside]
    cutoff, width = _magnitude_bounds(magnitudes, mc, delta_m, notes)

    bounds = Window.from_arrays([], [], duration=duration, mc=cutoff, delta_m=width)
    window = replace(
        bounds,
        name=catalog.name,
        origin=origin,
        filters=filters,
        history_from=history_from,
        includes_end=end is None,
    ).filled(events, notes, catalog.span[1])
    if window.n_fitted == 0:
        raise InputError(
            f"no event {period} reaches mc={cutoff:g}: the largest is {magnitudes.max():g}, "
            "so lower mc"
        )

    doubts = _uncovered_ends(catalog, window)
    if mc is not None and completeness.looks_too_low(
        window.magnitudes[window.fitted], cutoff, width
    ):
        estimate, _ = completeness.estimate_mc(window.magnitudes[window.fitted], width)
        doubts.append(
            f"mc={cutoff:g} looks too low, as events just above it are missing: try mc={estimate:g}"
        )
    for doubt in doubts:
        warnings.warn(doubt, PyhawkesWarning, stacklevel=3)
    return replace(window, notes=(*window.notes, *doubts))


def _time_bounds(
    catalog: "Catalog", history_start: When | None, start: When | None, end: When | None
) -> tuple[Instant | None, Instant, Instant]:
    dated = clock.is_dated(catalog.events)
    given = {"history_start": history_start, "start": start, "end": end}
    earliest, origin, finish = (
        None if when is None else clock.parse_instant(when, dated=dated, option=option)
        for option, when in given.items()
    )
    first, last = catalog.span
    if origin is None:
        origin = first if earliest is None or clock.days_since(first, earliest) < 0 else earliest
    if finish is None:
        finish = last
    if clock.days_since(origin, finish) <= 0:
        raise InputError(
            f"end={clock.show(finish)} is not after start={clock.show(origin)}: "
            f"{_extent(catalog)}, so set an earlier start or a later end"
        )
    if earliest is not None and clock.days_since(origin, earliest) > 0:
        raise InputError(
            f"history_start={clock.show(earliest)} is after start={clock.show(origin)}: "
            "set an earlier history_start, or leave it out"
        )
    return earliest, origin, finish


def _magnitude_bounds(
    magnitudes: NDArray[np.float64], mc: float | None, delta_m: float | None, notes: list[str]
) -> tuple[float, float]:
    mc = None if mc is None else finite_number(mc, "mc")
    if delta_m is None:
        kept = magnitudes if mc is None else magnitudes[magnitudes >= mc - TOLERANCE]
        delta_m = completeness.detect_delta_m(kept if len(kept) else magnitudes)
        if delta_m < 0.1 and completeness.mostly_in_tenths(kept):
            notes.append("most magnitudes are in tenths and a few finer: consider delta_m=0.1")
    delta_m = finite_number(delta_m, "delta_m")
    if not (delta_m == 0 or 1e-4 <= delta_m <= 1):
        raise InputError(
            f"delta_m={delta_m:g} is not a magnitude bin width: give 0.0001 to 1, or 0 for none"
        )
    if mc is None:
        mc, how = completeness.estimate_mc(completeness.round_to_bins(magnitudes, delta_m), delta_m)
        notes.append(f"no mc given, so estimated mc={mc:g} ({how}); set mc to choose another")
        return mc, delta_m
    if abs(mc) > 20:
        raise InputError(f"mc={mc:g} is not a magnitude: set mc to one, such as 2.5")
    cutoff = completeness.bin_at_or_above(mc, delta_m)
    if cutoff > mc + TOLERANCE:
        notes.append(f"mc={mc:g} lies between bins of {delta_m:g}, so the cutoff is {cutoff:g}")
    return cutoff, delta_m


def _uncovered_ends(catalog: "Catalog", window: Window) -> list[str]:
    """Warnings for stretches of the window that lie well outside the catalog."""
    first, last = (float(clock.days_since(window.origin, instant)) for instant in catalog.span)
    mean_gap = (last - first) / len(catalog.events)
    return [
        f"{option} lies {gap:,.4g} days outside the catalog, which are fitted as days without "
        f"earthquakes: {_extent(catalog)}, so move {option} unless that is true"
        for option, gap in (("start", first), ("end", window.duration - last))
        if gap > max(20 * mean_gap, 0.05 * window.duration)
    ]


def _extent(catalog: "Catalog") -> str:
    first, last = catalog.span
    return f"{catalog.name} runs from {clock.show(first)} to {clock.show(last)}"
