"""Many draws of one model's parameters, and the functions of time and magnitude that they give."""

import reprlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyhawkes import _core
from pyhawkes.checks import real_number, whole_number
from pyhawkes.errors import InputError
from pyhawkes.inference.posterior import Floats
from pyhawkes.inference.threads import run_tasks

if TYPE_CHECKING:
    import xarray as xr

T = TypeVar("T")
Work = Callable[[_core.Processes, _core.Control], T]

# Draws are handed to threads this many at a time. It is fixed, so that sums are too.
CHUNK = 50


class Ensemble:
    """Draws from a posterior or a prior, or one set of known parameters.

    Functionals are labelled arrays over (chain, draw, ...); `band` summarises them. Each takes
    `draws`, to use only about that many of all draws, evenly spaced. Lags and times are in days.
    Magnitudes outside the model's bounds give an extrapolation that no data support.
    """

    def __init__(self, specification: str, values: Mapping[str, Floats]) -> None:
        self.specification = specification
        self.values = values

    def productivity(self, magnitudes: ArrayLike, *, draws: int | None = None) -> "xr.DataArray":
        """α(κ): the expected number of direct aftershocks of an event of each magnitude."""
        at = numbers(magnitudes, "magnitudes")
        return self.tabulate(lambda p, c: p.productivity(at, c), {"magnitude": at}, draws)

    def excitation(
        self, lags: ArrayLike, magnitudes: ArrayLike, *, draws: int | None = None
    ) -> "xr.DataArray":
        """h(x, κ): the rate of direct aftershocks, per day, at each lag after each magnitude."""
        return self._by_lag(lags, magnitudes, draws, tail=False)

    def lag_density(
        self, lags: ArrayLike, magnitudes: ArrayLike, *, draws: int | None = None
    ) -> "xr.DataArray":
        """g_κ(x): the density, per day, of the delay of a direct aftershock.

        It is NaN in a draw that gives the magnitude no aftershocks at all, as a prior draw can.
        """
        return self._per_aftershock(self.excitation(lags, magnitudes, draws=draws), draws)

    def tail_probability(
        self, lags: ArrayLike, magnitudes: ArrayLike, *, draws: int | None = None
    ) -> "xr.DataArray":
        """The probability that a direct aftershock comes later than each lag."""
        return self._per_aftershock(self._by_lag(lags, magnitudes, draws, tail=True), draws)

    def lag_distribution(
        self, lags: ArrayLike, magnitudes: ArrayLike, *, draws: int | None = None
    ) -> "xr.DataArray":
        """The probability that a direct aftershock comes within each lag."""
        return (1 - self.tail_probability(lags, magnitudes, draws=draws)).clip(0, 1)

    def mixture_weights(self, magnitude: float, *, draws: int | None = None) -> "xr.DataArray":
        """W_l(κ): the share of each component l in the delay density at one magnitude."""
        at = real_number(magnitude, "magnitude")
        masses = self.tabulate(lambda p, c: p.wave_masses(at, c), {"l": None}, draws)
        return masses / masses.sum("l")

    def magnitude_density(
        self, magnitudes: ArrayLike, *, draws: int | None = None
    ) -> "xr.DataArray":
        """f(κ): the density of magnitudes, per unit of magnitude."""
        at = numbers(magnitudes, "magnitudes")
        return self.tabulate(lambda p, c: p.magnitude_density(at, c), {"magnitude": at}, draws)

    def background_rate(self, times: ArrayLike, *, draws: int | None = None) -> "xr.DataArray":
        """μ(t): background events a day, at days since the start of the fit window."""
        at = numbers(times, "times")
        return self.over_time(_core.Processes.background_rate, at, draws)

    def _by_lag(
        self, lags: ArrayLike, magnitudes: ArrayLike, draws: int | None, *, tail: bool
    ) -> "xr.DataArray":
        x, kappa = numbers(lags, "lags"), numbers(magnitudes, "magnitudes")
        if np.any(x < 0):
            raise InputError(f"lag {x.min():g} is negative: give days after the parent")
        axes = {"magnitude": kappa, "lag": x}
        return self.tabulate(lambda p, c: p.excitation(x, kappa, tail, c), axes, draws)

    def _per_aftershock(self, array: "xr.DataArray", draws: int | None) -> "xr.DataArray":
        totals = self.productivity(array["magnitude"].to_numpy(), draws=draws).to_numpy()
        return array / np.where(totals > 0, totals, np.nan)[..., np.newaxis]

    # What follows is the machinery that the rest of `analysis` builds on.

    def spaced(self, draws: int | None) -> NDArray[np.int64]:
        """Flat indices of about `draws` draws over (chain, draw), evenly spaced in each chain."""
        chains, length = self.values["rho"].shape
        wanted = length if draws is None else -(-whole_number(draws, "draws", 1) // chains)
        count = min(length, wanted)
        return length * np.arange(chains)[:, np.newaxis] + np.arange(count) * length // count

    def processes(self, indices: Sequence[int] | NDArray[np.int64]) -> _core.Processes:
        """The core's processes for the draws of these flat indices."""
        where = np.unravel_index(indices, self.values["rho"].shape)
        draws = {name: v[where].reshape(len(indices), -1) for name, v in self.values.items()}
        return _core.Model(self.specification).processes(draws)

    def map_chunks(self, work: Work[T], indices: NDArray[np.int64]) -> list[T]:
        """The result of `work` on each chunk of these draws, run on threads."""

        def one(first: int, control: _core.Control) -> T:
            return work(self.processes(indices.ravel()[first : first + CHUNK]), control)

        return run_tasks([partial(one, first) for first in range(0, indices.size, CHUNK)])

    def over_time(
        self,
        work: Callable[[_core.Processes, Floats, _core.Control], Floats],
        times: Floats,
        draws: int | None,
    ) -> "xr.DataArray":
        """The rows that `work`, which needs its times sorted, gives at `times` in any order."""
        ascending, places = np.unique(times, return_inverse=True)
        return self.tabulate(lambda p, c: work(p, ascending, c)[:, places], {"time": times}, draws)

    def tabulate(
        self, work: Work[Floats], axes: Mapping[str, Floats | None], draws: int | None
    ) -> "xr.DataArray":
        """The rows that `work` gives, labelled. An axis of None counts components from 1."""
        import xarray as xr

        indices = self.spaced(draws)
        chunks = self.map_chunks(work, indices)
        width = max(chunk.shape[1] for chunk in chunks)
        rows = np.concatenate([np.pad(c, ((0, 0), (0, width - c.shape[1]))) for c in chunks])
        coordinates: dict[str, Any] = {"chain": np.arange(len(indices)), "draw": indices[0]}
        coordinates |= {k: np.arange(1, width + 1) if v is None else v for k, v in axes.items()}
        shape = [len(labels) for labels in coordinates.values()]
        return xr.DataArray(rows.reshape(shape), coordinates, tuple(coordinates))


def numbers(values: ArrayLike, name: str) -> Floats:
    """One number or a list of them, as a vector."""
    try:
        given = np.asarray(values)
    except ValueError:  # lists of unequal lengths
        given = np.asarray(None)
    if given.dtype.kind not in "iuf" or given.ndim > 1 or not np.isfinite(given).all():
        shown = " ".join(reprlib.repr(values).split())
        raise InputError(
            f"{name}={shown} cannot be used: give one finite number, or a flat list of them"
        )
    return np.atleast_1d(given).astype(np.float64)


def band(array: "xr.DataArray", level: float = 0.95) -> "xr.Dataset":
    """The pointwise `mean` of a functional, and the `lower` and `upper` ends of its interval."""
    import xarray as xr

    if not 0 < real_number(level, "level") < 1:
        raise InputError(f"level={level} cannot be used: give a probability such as 0.95")
    over = ("chain", "draw")
    if not isinstance(array, xr.DataArray) or not set(over) <= set(array.dims):
        raise InputError(
            f"got a {type(array).__name__} that is not one array over chains and draws: "
            "pass a functional such as fit.productivity([5, 6])"
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN|Mean of empty|invalid value", RuntimeWarning)
        skip = bool(array.isnull().any())
        ends = array.quantile([(1 - level) / 2, (1 + level) / 2], over, skipna=skip)
        lower, upper = (ends.isel(quantile=end, drop=True) for end in (0, 1))
        return xr.Dataset({"mean": array.mean(over, skipna=skip), "lower": lower, "upper": upper})
