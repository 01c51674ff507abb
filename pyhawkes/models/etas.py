"""ETAS, and the semiparametric model that shares its productivity and its magnitudes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhawkes.errors import InputError
from pyhawkes.models.base import Model, Values
from pyhawkes.models.priors import Exponential, Gamma, Lomax, Prior
from pyhawkes.models.scales import Scales, rounded, sweeps_for


@dataclass(frozen=True)
class _ExponentialProductivity(Model):
    """α(κ) = a · exp(b (κ − κ0)), with Gutenberg–Richter magnitudes of rate `psi`."""

    stationary: bool = True

    bounded = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.stationary, bool):
            raise InputError(f"stationary={self.stationary!r} cannot be used: give true or false")

    def automatic_priors(self, scales: Scales) -> dict[str, Prior]:
        """The paper's, which have no unit of time."""
        return {"a": Exponential(2), "b": Exponential(0.2), "psi": Exponential(0.1)}

    def core_options(self) -> dict[str, Any]:
        """Whether the prior is truncated to ρ < 1."""
        return {"stationary": self.stationary}

    def cautions(self, values: Values) -> list[str]:
        """Say so if the fit presses against ρ < 1."""
        pinned = float(np.mean(values["rho"] > 0.98))
        if not self.stationary or pinned < 0.25:
            return []
        return [
            f"The fit is pinned against rho < 1 ({pinned:.0%} of draws are above 0.98), which "
            "distorts it. Set stationary=false to lift that limit."
        ]


@dataclass(frozen=True)
class ETAS(_ExponentialProductivity):
    """The ETAS model: productivity a · exp(b (κ − κ0)), and Lomax delays for every magnitude.

    The delay density falls as (c + lag)^−(p + 1), with `c` in days, so Omori's exponent is p + 1.
    `psi` is the Gutenberg–Richter b-value times ln 10. With `stationary`, the prior is truncated
    to a branching ratio below one.
    """

    name = "etas"
    own_parameters = ("a", "b", "p", "c", "psi")

    def automatic_priors(self, scales: Scales) -> dict[str, Prior]:
        """Heavy tails for the delay, so that Omori-like and exponential decay are both in reach."""
        delay = {"p": Lomax(1, 1), "c": Lomax(1, rounded(scales.mean_gap))}
        return super().automatic_priors(scales) | delay

    def schedule(self, events: int) -> tuple[int, int]:
        """Large catalogs have a nearly Gaussian posterior, where each sweep is a fresh draw."""
        return 300, sweeps_for(20_000, events, 1, 4)

    def weights(self, values: Values) -> NDArray[np.float64]:
        """One delay and one function of magnitude, so the only weight is `a`."""
        return values["a"][..., np.newaxis, np.newaxis]


@dataclass(frozen=True)
class Semiparametric(_ExponentialProductivity):
    """ETAS's productivity with any decreasing delay density, the same for every magnitude.

    The density is a Dirichlet-process mixture of uniforms. `alpha0` is the process's precision,
    and the uniforms' widths are centred on an inverse gamma law of shape `a0` and scale `b0` days.
    """

    name = "semiparametric"
    own_parameters = ("a", "b", "psi", "alpha0", "a0", "b0")

    def automatic_priors(self, scales: Scales) -> dict[str, Prior]:
        """The paper's, but for the scale of the widths."""
        b0 = Lomax(2, rounded(scales.median_gap))
        delay = {"alpha0": Gamma(5, 0.25), "a0": Exponential(1), "b0": b0}
        return super().automatic_priors(scales) | delay

    def schedule(self, events: int) -> tuple[int, int]:
        """A sweep visits every event once for each atom, so large catalogs get few."""
        return 200, sweeps_for(2_700, events, 1, 8)

    def arrays(self) -> dict[str, dict[str, int]]:
        """Each uniform's share, and the log of its width in days. Unused atoms have share 0."""
        return {"atom_weight": {"atom": -1}, "atom_log_width": {"atom": -1}}

    def weights(self, values: Values) -> NDArray[np.float64]:
        """`a`, shared out among the uniforms."""
        return (values["a"][..., np.newaxis] * values["atom_weight"])[..., np.newaxis]
