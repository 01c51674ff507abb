"""Prior distributions for positive parameters."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyhawkes.checks import real_number
from pyhawkes.errors import InputError


@dataclass(frozen=True)
class Prior(ABC):
    """A distribution on positive numbers, in the unit of the parameter that it is for."""

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            number = real_number(value, f"{type(self).__name__} {name}", positive=True)
            object.__setattr__(self, name, number)

    def pdf(self, x: ArrayLike) -> NDArray[np.float64]:
        """The density at positive values `x`."""
        return np.exp(self._log_pdf(np.asarray(x, dtype=np.float64)))

    @abstractmethod
    def _log_pdf(self, x: NDArray[np.float64]) -> NDArray[np.float64]: ...

    def core_spec(self) -> dict[str, Any]:
        """The prior as the Rust core reads it."""
        return {"family": type(self).__name__, **asdict(self)}

    def __str__(self) -> str:
        """The text that `parse_prior` reads back exactly."""
        return f"{type(self).__name__}({', '.join(map(repr, asdict(self).values()))})"


@dataclass(frozen=True)
class Exponential(Prior):
    """The exponential distribution with mean 1/`rate`."""

    rate: float

    def _log_pdf(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        return math.log(self.rate) - self.rate * x


@dataclass(frozen=True)
class Gamma(Prior):
    """The gamma distribution with mean `shape`/`rate`."""

    shape: float
    rate: float

    def _log_pdf(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        constant = self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return constant + (self.shape - 1) * np.log(x) - self.rate * x


@dataclass(frozen=True)
class Lomax(Prior):
    """The Lomax distribution, whose chance of exceeding x is (1 + x/`scale`)^−`shape`."""

    shape: float
    scale: float

    def _log_pdf(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        return math.log(self.shape / self.scale) - (self.shape + 1) * np.log1p(x / self.scale)


@dataclass(frozen=True)
class LogNormal(Prior):
    """The distribution whose logarithm is normal, with standard deviation `sigma`."""

    median: float
    sigma: float

    def _log_pdf(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        score = np.log(x / self.median) / self.sigma
        return -0.5 * score**2 - np.log(x * self.sigma * math.sqrt(2 * math.pi))


_FAMILIES: dict[str, type[Prior]] = {
    "exp": Exponential,
    "exponential": Exponential,
    "ga": Gamma,
    "gamma": Gamma,
    "lomax": Lomax,
    "lognormal": LogNormal,
}


def parse_prior(text: Prior | str | float) -> Prior:
    """The prior written as "Lomax(2, 9)" or "Exp(139)". A bare number is an exponential's rate."""
    if isinstance(text, Prior):
        return text
    if isinstance(text, Real):
        return Exponential(text)
    match = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", str(text))
    name, arguments = match.groups() if match else ("exp", str(text))
    family = _FAMILIES.get(name.lower())
    try:
        numbers = [float(argument) for argument in arguments.split(",")]
    except ValueError:
        numbers = []
    if family is None or len(numbers) != len(fields(family)):
        raise InputError(
            f"{text!r} is not a prior: write Exponential(rate), Gamma(shape, rate), "
            "Lomax(shape, scale) or LogNormal(median, sigma)"
        )
    return family(*numbers)
