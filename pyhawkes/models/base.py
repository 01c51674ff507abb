"""What every model specification shares."""

import json
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyhawkes.catalog import Window
from pyhawkes.checks import real_number
from pyhawkes.errors import InputError, PyhawkesWarning
from pyhawkes.models.backgrounds import Background, ConstantBackground
from pyhawkes.models.paper import paper_settings
from pyhawkes.models.priors import Prior, parse_prior
from pyhawkes.models.scales import Scales

Values = Mapping[str, NDArray[np.float64]]
Part = TypeVar("Part", bound="Model | Background")

# How far above the largest event the automatic upper bound lies, in magnitude units.
HEADROOM = 1.0


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """An excitation and its law of magnitudes, with a `background`.

    `priors` maps parameter names, the background's too, to priors. `min_magnitude` and
    `max_magnitude` are the paper's κ0 and κmax. Whatever is left out is chosen from the catalog.
    """

    background: Background = field(default_factory=ConstantBackground)
    priors: Mapping[str, Prior | str | float] = field(default_factory=dict, hash=False)
    min_magnitude: float | None = None
    max_magnitude: float | None = None

    name: ClassVar[str]
    own_parameters: ClassVar[tuple[str, ...]]
    # Whether magnitudes above `max_magnitude` are impossible.
    bounded: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not isinstance(self.background, Background):
            raise InputError(
                f"background={self.background!r} cannot be used: "
                "give ConstantBackground() or ErlangBackground()"
            )
        if not isinstance(self.priors, Mapping):
            raise InputError(f"priors={self.priors!r} cannot be used: give a dict, by parameter")
        object.__setattr__(self, "priors", {name: self.prior(name) for name in self.priors})
        for bound in ("min_magnitude", "max_magnitude"):
            if getattr(self, bound) is not None:
                object.__setattr__(self, bound, real_number(getattr(self, bound), bound))

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the scalar parameters, which are the keys that `priors` may have."""
        return self.background.parameters + self.own_parameters

    def prior(self, name: str) -> Prior:
        """The prior of one parameter."""
        if name not in self.parameters:
            raise InputError(
                f"the {self.name} model has no parameter {name!r}: "
                f"choose from {', '.join(self.parameters)}"
            )
        try:
            return parse_prior(self.priors[name])
        except InputError as error:
            raise InputError(f"the prior of {name}: {error}") from None

    @property
    def bounds(self) -> tuple[float, float]:
        """(κ0, κmax) of a resolved model."""
        if self.min_magnitude is None or self.max_magnitude is None:
            raise InputError("the magnitude bounds are not set: call resolve(window) first")
        return self.min_magnitude, self.max_magnitude

    def resolve(self, window: Window, prior: str = "auto") -> Self:
        """This model with nothing left open, checked against the events of `window`.

        What the model itself sets comes first. With `prior="paper"` the paper's settings for the
        data set come next. The rest is scaled to the catalog.
        """
        if prior not in ("auto", "paper"):
            raise InputError(f"prior={prior!r} is unknown: choose auto or paper")
        if window.n_fitted == 0:
            raise InputError(f"{window.name} has no events to fit: widen the window or lower mc")
        model = self._with_paper_settings(window.name) if prior == "paper" else self
        scales = Scales.of(window)
        model = _fill(model, _automatic_bounds(window, scales))
        model._check_bounds(window, scales.magnitudes)
        return model.scaled_to(scales)

    def scaled_to(self, scales: Scales) -> Self:
        """This model, whose bounds are set, with its other options and its priors filled in."""
        model = _fill(self, self.automatic_options(scales))
        background = model.background.with_defaults()
        priors = background.automatic_priors(scales) | model.automatic_priors(scales)
        return replace(model, background=background, priors={**priors, **model.priors})

    def _with_paper_settings(self, data_set: str) -> Self:
        own, background = (paper_settings(data_set, part.name) for part in (self, self.background))
        priors = {**own.pop("priors", {}), **background.pop("priors", {}), **self.priors}
        return replace(
            _fill(self, own), background=_fill(self.background, background), priors=priors
        )

    def _check_bounds(self, window: Window, magnitudes: NDArray[np.float64]) -> None:
        low, high = self.bounds
        if magnitudes.min() < low:
            raise InputError(
                f"magnitude {magnitudes.min():g} is below min_magnitude={low:g}: "
                "lower min_magnitude or raise mc"
            )
        if magnitudes.max() >= high:
            raise InputError(
                f"magnitude {magnitudes.max():g} is not below max_magnitude={high:g}: "
                "raise max_magnitude"
            )
        if low < window.mc - window.delta_m - 0.05:
            warnings.warn(
                f"min_magnitude={low:g} is well below mc={window.mc:g}, so the model expects "
                "events that the selection left out: raise min_magnitude or lower mc",
                PyhawkesWarning,
                stacklevel=4,
            )

    def to_dict(self) -> dict[str, Any]:
        """The model as values that JSON can hold."""
        options = {option.name: getattr(self, option.name) for option in fields(self)}
        options = {key: list(v) if isinstance(v, tuple) else v for key, v in options.items()}
        return {"name": self.name, **options} | {
            "background": {"name": self.background.name, **asdict(self.background)},
            "priors": {name: str(self.prior(name)) for name in sorted(self.priors)},
        }

    def core_spec(self, duration: float) -> str:
        """A resolved model as the Rust core reads it, for a window of `duration` days."""
        priors = {name: self.prior(name).core_spec() for name in self.parameters}
        bounds = dict(zip(("min", "max"), self.bounds, strict=True))
        background = {"name": self.background.name, **self.background.core_options(duration)}
        excitation = {"name": self.name, "bounds": bounds, **self.core_options()}
        parts = {"background": background, "excitation": excitation}
        return json.dumps({key: part | {"priors": priors} for key, part in parts.items()})

    def all_arrays(self) -> dict[str, dict[str, int]]:
        """The array parameters of both the background and the excitation."""
        return self.background.arrays() | self.arrays()

    # What follows is for each model to define.

    def automatic_options(self, scales: Scales) -> dict[str, Any]:
        """Values for the options that are None."""
        return {}

    @abstractmethod
    def automatic_priors(self, scales: Scales) -> dict[str, Prior]:
        """A prior for each of `own_parameters`. Bounds and options are set by now."""

    @abstractmethod
    def core_options(self) -> dict[str, Any]:
        """The fields of the Rust struct, other than the bounds and the priors."""

    @abstractmethod
    def schedule(self, events: int) -> tuple[int, int]:
        """The default warm-up, and sweeps a draw, for so many events."""

    def arrays(self) -> dict[str, dict[str, int]]:
        """The array parameters, with their dimensions' names and sizes; -1 is any size."""
        return {}

    def weights(self, values: Values) -> NDArray[np.float64]:
        """The weights ν of draws, by delay component and then by magnitude component."""
        return values["nu"]

    def with_weights(self, values: Values, weights: NDArray[np.float64]) -> Values:
        """These draws with other weights, which are shaped as the first of `arrays`."""
        return {**values, next(iter(self.arrays())): weights}

    def magnitude_basis(self, magnitudes: NDArray[np.float64]) -> NDArray[np.float64] | None:
        """A row for each magnitude function, if the excitation is not simply their weighted sum."""
        return None

    def cautions(self, values: Values) -> list[str]:
        """What a user should know about these posterior draws."""
        return []


def _fill(part: Part, options: Mapping[str, Any]) -> Part:
    """`part` with those of `options` that it leaves as None."""
    return replace(part, **{k: v for k, v in options.items() if getattr(part, k) is None})


def _automatic_bounds(window: Window, scales: Scales) -> dict[str, float]:
    low = window.mc - window.delta_m / 2
    if scales.magnitudes.min() <= low:
        # Unbinned magnitudes can lie on the cutoff. Step back by their spacing there.
        low -= max(float(np.mean(scales.magnitudes - low)) / scales.magnitudes.size, 1e-6)
    high = math.ceil(10 * (scales.magnitudes.max() + HEADROOM) - 1e-6) / 10
    return {"min_magnitude": round(low, 9), "max_magnitude": high}
