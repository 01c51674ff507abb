"""The Rust core. Not public: it may change in any release.

Times are days since the start of the fit window. Draws travel as a matrix for each parameter, with
a row for each draw. Every call that takes a `Control` releases the GIL, and counts a step for each
draw or process on it.
"""

from collections.abc import Mapping
from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = ["DEBUG_BUILD", "VECTORISED", "Control", "Events", "Model", "Processes", "__version__"]

_Floats: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.int64]

__version__: str
DEBUG_BUILD: bool
VECTORISED: bool

@final
class Control:
    """Progress and cancellation, for another thread to use."""

    def __new__(cls) -> Self: ...
    @property
    def steps(self) -> int: ...
    def cancel(self) -> None: ...

@final
class Events:
    """Sorted events up to `duration`. Those before 0 are history."""

    def __new__(cls, times: _Floats, magnitudes: _Floats, duration: float) -> Self: ...

@final
class Model:
    """A background and an excitation with their priors, from their JSON specification."""

    def __new__(cls, specification: str) -> Self: ...
    def run_chain(
        self,
        events: Events,
        schedule: tuple[int, int, int],
        seed: int,
        index: int,
        control: Control,
    ) -> dict[str, _Floats]:
        """One chain. The schedule is warm-up steps, kept draws, and sweeps in each of them."""

    def draw_prior(self, count: int, seed: int, control: Control) -> dict[str, _Floats]: ...
    def with_branching_ratios(self, draws: Mapping[str, _Floats]) -> dict[str, _Floats]: ...
    def processes(self, draws: Mapping[str, _Floats]) -> Processes: ...

@final
class Processes:
    """One process for each draw. Results have a row for each, unless they say otherwise."""

    def background_rate(self, times: _Floats, control: Control) -> _Floats: ...
    def productivity(self, magnitudes: _Floats, control: Control) -> _Floats: ...
    def wave_masses(self, magnitude: float, control: Control) -> _Floats:
        """The expected aftershocks from each component of the delay mixture."""

    def magnitude_density(self, magnitudes: _Floats, control: Control) -> _Floats: ...
    def excitation(
        self, lags: _Floats, magnitudes: _Floats, tail: bool, control: Control
    ) -> _Floats:
        """h(lag, magnitude), or with `tail` its integral beyond the lag; lags vary fastest."""

    def intensity(self, events: Events, times: _Floats, control: Control) -> _Floats: ...
    def summed_intensity(self, events: Events, times: _Floats, control: Control) -> _Floats:
        """Two rows, summed over the processes: the intensity, and its integral from `times[0]`."""

    def log_likelihood(self, events: Events, scalar: bool, control: Control) -> _Floats:
        """Of the times alone. With `scalar`, without vector instructions."""

    def misclassification(
        self,
        events: Events,
        labels: NDArray[np.bool_],
        stream: tuple[int, int],
        control: Control,
    ) -> _Floats: ...
    def decluster(self, events: Events, control: Control) -> tuple[_Floats, _Indices, _Floats]:
        """For each fitted event: P(main shock), its likeliest parent or -1, and P(that parent)."""

    def simulate(
        self,
        draw: int,
        past: Events,
        end: float,
        cap: int,
        stream: tuple[int, int],
        control: Control,
    ) -> tuple[_Floats, _Floats, _Indices, bool]:
        """Times, magnitudes and parents from the end of `past` on, and whether the cap was hit."""
