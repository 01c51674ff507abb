"""The background intensity μ(t): the rate of events that no other event triggers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from pyhawkes.checks import whole_number
from pyhawkes.models.priors import Exponential, Lomax, Prior
from pyhawkes.models.scales import Scales, rounded, sweeps_for


@dataclass(frozen=True)
class Background(ABC):
    """A family of backgrounds. Its priors go in the model's `priors`."""

    name: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]

    def with_defaults(self) -> Self:
        """This background with every option filled in."""
        return self

    @abstractmethod
    def automatic_priors(self, scales: Scales) -> dict[str, Prior]:
        """A prior for each parameter, scaled to the catalog."""

    def least_sweeps(self, events: int) -> int:
        """The sweeps a draw that this background needs by default, for so many events."""
        return 1

    def arrays(self) -> dict[str, dict[str, int]]:
        """The parameters that are arrays, each with the names and sizes of its dimensions."""
        return {}

    def core_options(self, duration: float) -> dict[str, Any]:
        """The fields of the Rust struct, other than the priors."""
        return {}


@dataclass(frozen=True)
class ConstantBackground(Background):
    """A constant rate `mu`, in events a day."""

    name = "constant"
    parameters = ("mu",)

    def automatic_priors(self, scales: Scales) -> dict[str, Prior]:
        """The paper's rule: half the events are background events, on average."""
        return {"mu": Exponential(rounded(2 * scales.mean_gap))}


@dataclass(frozen=True)
class ErlangBackground(Background):
    """A mixture of `J` Erlang densities (100 unless given) with gamma-process weights `omega`.

    `phi` is the Erlang scale in days, `e0` the precision of the weights, and `b_g0` the prior mean
    time between background events in days.
    """

    J: int | None = None

    name = "erlang"
    parameters = ("phi", "e0", "b_g0")

    def __post_init__(self) -> None:
        if self.J is not None:
            object.__setattr__(self, "J", whole_number(self.J, "J", 1, 100_000))

    @property
    def _components(self) -> int:
        return self.J or 100

    def with_defaults(self) -> Self:
        """This background with `J` filled in."""
        return replace(self, J=self._components)

    def automatic_priors(self, scales: Scales) -> dict[str, Prior]:
        """The paper's choices for its catalog, as multiples of the span and the mean gap."""
        return {
            "phi": Lomax(2, rounded(2.5 * scales.duration / self._components)),
            "e0": Exponential(0.1),
            "b_g0": Exponential(rounded(0.5 / scales.mean_gap)),
        }

    def least_sweeps(self, events: int) -> int:
        """φ and e0 take tens of sweeps to forget where they were."""
        return sweeps_for(6_000, events, 1, 16)

    def arrays(self) -> dict[str, dict[str, int]]:
        """The weights."""
        return {"omega": {"j": self._components}}

    def core_options(self, duration: float) -> dict[str, Any]:
        """The weights are continued past `J` after `duration` days."""
        return {"components": self._components, "duration": duration}
