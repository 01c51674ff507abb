"""Kim and Kottas's nonparametric excitation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhawkes.catalog import Window
from pyhawkes.checks import whole_number
from pyhawkes.errors import InputError
from pyhawkes.models.base import Model
from pyhawkes.models.priors import Exponential, Lomax, Prior
from pyhawkes.models.scales import Scales, rounded, sweeps_for

B1_RATE = 10.0
# The automatic prior of b2 gives the branching ratio about this chance of lying below one.
STABLE_SHARE = 0.9


@dataclass(frozen=True)
class Nonparametric(Model):
    """Aftershock numbers and timing that both change with magnitude.

    The excitation mixes `L` Erlang densities of scale `theta` days (20 unless given) with `M`
    powers of the rescaled magnitude (40 unless given), whose steepness is `d`. The weights `nu` are
    a gamma process with precision `c0` and mean b2 · lag^b1. Magnitudes follow a beta law with
    shapes `a_beta` and `b_beta`.
    """

    L: int | None = None
    M: int | None = None

    name = "nonparametric"
    own_parameters = ("theta", "d", "c0", "b1", "b2", "a_beta", "b_beta")

    def __post_init__(self) -> None:
        super().__post_init__()
        for size in ("L", "M"):
            if getattr(self, size) is not None:
                object.__setattr__(self, size, whole_number(getattr(self, size), size, 1, 10_000))

    @property
    def _sizes(self) -> tuple[int, int]:
        return self.L or 20, self.M or 40

    def _check_bounds(self, window: Window, magnitudes: NDArray[np.float64]) -> None:
        super()._check_bounds(window, magnitudes)
        if magnitudes.min() == self.min_magnitude:
            raise InputError(
                f"magnitude {magnitudes.min():g} lies on min_magnitude, where a beta density is "
                "zero or infinite: lower min_magnitude by half a magnitude bin"
            )

    def automatic_options(self, scales: Scales) -> dict[str, Any]:
        """The default basis sizes."""
        return dict(zip("LM", self._sizes, strict=True))

    def automatic_priors(self, scales: Scales) -> dict[str, Prior]:
        """The paper's, with θ scaled to the gaps, b_β to the magnitudes, and b2 to keep ρ < 1."""
        low, high = self.bounds
        rescaled = (scales.magnitudes - low) / (high - low)
        theta = rounded(scales.median_gap)
        return {
            "theta": Lomax(2, theta),
            "d": Exponential(1),
            "c0": Lomax(2, 2000),
            "b1": Exponential(B1_RATE),
            "b2": Exponential(rounded(self._b2_rate(rescaled, theta))),
            "a_beta": Exponential(1),
            "b_beta": Exponential(rounded(rescaled.mean() / (1 - rescaled.mean()))),
        }

    def _b2_rate(self, rescaled: NDArray[np.float64], theta: float) -> float:
        """Solve P(b2 · (Lθ)^b1 · Σ_m mean(u^((m − 1)^d)) < 1) = STABLE_SHARE for b2's rate."""
        stages, powers = self._sizes
        levels = (np.arange(20) + 0.5) / 20
        unit = -np.log1p(-levels)  # quantiles of Exponential(1), the prior of d
        exponents = np.arange(powers) ** unit[:, np.newaxis]
        typical = np.quantile(rescaled, (np.arange(100) + 0.5) / 100)
        by_d = np.mean([(u**exponents).sum(axis=1) for u in typical], axis=0)
        factors = np.outer((stages * theta) ** (unit / B1_RATE), by_d).ravel()
        rates = np.geomspace(factors.min(), 3 * factors.max(), 200)
        shares = np.mean(-np.expm1(-rates[:, np.newaxis] / factors), axis=1)
        return float(np.interp(STABLE_SHARE, shares, rates))

    def core_options(self) -> dict[str, Any]:
        """The basis sizes."""
        return dict(zip(("stages", "powers"), self._sizes, strict=True))

    def schedule(self, events: int) -> tuple[int, int]:
        """Sweeps are cheap and correlated, so many go into a draw."""
        return 200, sweeps_for(6_000, events, 2, 16)

    def arrays(self) -> dict[str, dict[str, int]]:
        """The weights."""
        return {"nu": dict(zip("lm", self._sizes, strict=True))}
