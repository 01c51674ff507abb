"""The log-likelihood of events that the fit has not seen."""

import warnings
from dataclasses import dataclass

import numpy as np

from pyhawkes.analysis.conditioned import (
    Conditioned,
    beyond_bounds,
    is_observed,
    rows_before,
    shown,
)
from pyhawkes.catalog import Window
from pyhawkes.errors import InputError, PyhawkesWarning
from pyhawkes.inference.posterior import Floats


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The held-out events' score under the posterior mean intensity, given all earlier events.

    `times`, `start` and `end` are days since the start of the fit window. `intensities` (events a
    day) and `integrals` (of the intensity from `start`) have a value for each event; `expected` is
    the integral up to `end`.
    """

    start: float
    end: float
    times: Floats
    intensities: Floats
    integrals: Floats
    expected: float

    @property
    def loglik(self) -> float:
        """Σ log λ(t_i) − ∫λ, in nats, with times in days and no magnitude term."""
        with np.errstate(divide="ignore"):
            return float(np.log(self.intensities).sum() - self.expected)

    @property
    def loglik_per_event(self) -> float:
        """The log-likelihood over the number of events; NaN if there are none."""
        return self.loglik / self.times.size if self.times.size else float("nan")

    def metrics(self) -> dict[str, float]:
        """The `heldout.*` metrics."""
        score = {"heldout.loglik_per_event": self.loglik_per_event} if self.times.size else {}
        return score | {"heldout.events": self.times.size}


def score_heldout(fit: Conditioned, window: Window, end: float, draws: int | None) -> HeldOut:
    """Score the events of `window` from the end of the fit until day `end`."""
    start = window.duration
    if end <= start:
        raise InputError(
            f"the held-out window ends at {shown(window, end)}, not after the fit's end at "
            f"{shown(window, start)}: give a later end, or fit up to an earlier one"
        )
    if not is_observed(window, start, end):
        end = window.observed_until
        _warn(f"{window.name} ends at {shown(window, end)}, so the score stops there")
    rows = slice(window.seen.stop, rows_before(window, end))
    for message in beyond_bounds(fit.model, window.magnitudes[: rows.stop]):
        _warn(message)
    times = window.times[rows]
    rates, integrals = fit.mean_intensity(window, np.concatenate([[start], times, [end]]), draws)
    return HeldOut(start, end, times, rates[1:-1], integrals[1:-1], float(integrals[-1]))


def _warn(message: str) -> None:
    warnings.warn(message, PyhawkesWarning, stacklevel=4)
