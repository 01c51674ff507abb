"""Draws of a model that belong to a window of events: a prior's or a posterior's."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pyhawkes.analysis.ensemble import Ensemble, numbers
from pyhawkes.catalog import Window, clock
from pyhawkes.inference.chains import core_events
from pyhawkes.inference.posterior import Floats, labelled
from pyhawkes.models import Model

if TYPE_CHECKING:
    import xarray as xr

# What costs a pass over all events for each draw uses this many draws unless told otherwise.
SCORING_DRAWS = 1000


class Conditioned(Ensemble):
    """An ensemble with its resolved `model` and its `window`."""

    def __init__(self, window: Window, model: Model, values: Mapping[str, Floats]) -> None:
        super().__init__(model.core_spec(window.duration), values)
        self.window = window
        self.model = model

    @cached_property
    def draws(self) -> "xr.Dataset":
        """Every parameter, `rho` and `rho_truncated`, over (chain, draw, ...)."""
        return labelled(self.values, self.model)

    @property
    def scalars(self) -> dict[str, Floats]:
        """The scalar parameters and the branching ratios, over (chain, draw)."""
        names = (*self.model.parameters, "rho", "rho_truncated")
        return {name: self.values[name] for name in names}

    def basis_weights(self) -> "xr.Dataset":
        """Sums of the weights ν: `W` for each delay l, and `V` for each magnitude function m."""
        import xarray as xr

        nu = xr.DataArray(self.model.weights(self.values), dims=("chain", "draw", "l", "m"))
        nu = nu.assign_coords({d: np.arange(n) + (d in ("l", "m")) for d, n in nu.sizes.items()})
        return xr.Dataset({"W": nu.sum("m"), "V": nu.sum("l")})

    def intensity(self, times: ArrayLike, *, draws: int | None = None) -> "xr.DataArray":
        """λ(t) in events a day, given the catalog's strictly earlier events.

        `times` are days since the start of the fit window.
        """
        at = numbers(times, "times")
        end = float(at.max(initial=0.0))
        events = core_events(self.window, int(np.searchsorted(self.window.times, end)), end)
        return self.over_time(lambda p, t, c: p.intensity(events, t, c), at, draws)

    def log_likelihood(self, *, draws: int | None = None) -> "xr.DataArray":
        """Σ log λ(t_i) − ∫λ over the fit window, with times in days and no magnitude term."""
        events = core_events(self.window, self.window.seen.stop, self.window.duration)
        return self.tabulate(lambda p, c: p.log_likelihood(events, False, c), {}, draws)

    def mean_intensity(self, window: Window, at: Floats, draws: int | None) -> Floats:
        """Two rows: the mean λ at the days `at` given `window`, and its integral from `at[0]`."""
        events = core_events(window, int(np.searchsorted(window.times, at[-1])), float(at[-1]))
        indices = self.spaced(draws)
        sums = self.map_chunks(lambda p, c: p.summed_intensity(events, at, c), indices)
        return sum(sums[1:], start=sums[0]) / indices.size


def shown(window: Window, day: float) -> str:
    """Days since the start of `window`, as a message prints that time."""
    return clock.show(window.to_clock([day])[0])


def rows_before(window: Window, day: float) -> int:
    """How many events have happened by `day`.

    A boundary normally belongs to what follows it. At the end of the fit window the window decides,
    and the catalog's very last event counts as having happened.
    """
    if day == window.duration:
        return window.seen.stop
    return int(
        np.searchsorted(window.times, day, "right" if day >= window.observed_until else "left")
    )


def is_observed(window: Window, start: float, end: float) -> bool:
    """Whether the catalog can be taken to cover the days from `start` to `end`.

    A file does not say where it ends. Silence after its last event is believed for as long as the
    longest gap between its fitted events, and for at most a tenth of the period. So the future is
    never taken for a period in which nothing happened.
    """
    longest_gap = np.diff(window.times[window.fitted]).max(initial=0.0)
    return bool(end - window.observed_until <= min(longest_gap, (end - start) / 10))


def beyond_bounds(model: Model, magnitudes: Floats) -> list[str]:
    """A warning if one of these triggering events is larger than the model allows."""
    largest, bound = magnitudes.max(initial=-np.inf), model.bounds[1]
    if not model.bounded or largest <= bound:
        return []
    return [
        f"An event of magnitude {largest:g} is above max_magnitude={bound:g}, so its aftershocks "
        "are extrapolated, and may be far too few. Fit again with a higher max_magnitude."
    ]
