"""Kim and Kottas's priors, basis sizes and magnitude bounds for their four data sets."""

from typing import Any

from pyhawkes.errors import InputError
from pyhawkes.models.priors import Exponential, Gamma, Lomax, Prior

Settings = dict[str, Any]

_PRODUCTIVITY = {"a": Exponential(2), "b": Exponential(0.2), "psi": Exponential(0.1)}
_ETAS = {"p": Exponential(0.005), "c": Exponential(0.1)}
_SEMIPARAMETRIC = {"alpha0": Gamma(5, 0.25), "a0": Exponential(1), "b0": Exponential(1.5)}


def _data_set(
    mu: float,
    bounds: tuple[float, float],
    sizes: tuple[int, int],
    theta: float,
    b2: float,
    b_beta: float,
    beta_from: float | None = None,
) -> dict[str, Settings]:
    """Settings by the name of the model or background that they are for."""
    shared = {"min_magnitude": bounds[0], "max_magnitude": bounds[1]}
    nonparametric: dict[str, Prior] = {
        "theta": Lomax(2, theta),
        "d": Exponential(1),
        "c0": Lomax(2, 2000),
        "b1": Exponential(10),
        "b2": Exponential(b2),
        "a_beta": Exponential(1),
        "b_beta": Exponential(b_beta),
    }
    basis = {"L": sizes[0], "M": sizes[1], "min_magnitude": beta_from or bounds[0]}
    return {
        "constant": {"priors": {"mu": Exponential(mu)}},
        "etas": shared | {"priors": _PRODUCTIVITY | _ETAS},
        "semiparametric": shared | {"priors": _PRODUCTIVITY | _SEMIPARAMETRIC},
        "nonparametric": shared | basis | {"priors": nonparametric},
    }


_ERLANG = {"phi": Lomax(2, 600), "e0": Exponential(0.1), "b_g0": Exponential(0.007)}

_DATA_SETS = {
    "lomax": _data_set(11, (4, 10), (15, 20), theta=0.1, b2=8, b_beta=0.204),
    "mark_lomax": _data_set(22.3, (4, 10), (20, 15), theta=0.1, b2=10, b_beta=0.321),
    "lomax_mixture": _data_set(22, (4, 10), (60, 15), theta=0.5, b2=13, b_beta=0.334),
    # The paper states a lower bound of 6, but 61 magnitudes are exactly 6.0, where a beta density
    # is zero or infinite. Its figures, and its prior for b_beta, correspond to 5.9.
    "ogata": _data_set(139, (6, 8.6), (20, 160), theta=9, b2=60, b_beta=0.241, beta_from=5.9)
    | {"erlang": {"J": 100, "priors": _ERLANG}},
}


def paper_settings(data_set: str, part: str) -> Settings:
    """The options and priors of one model or background; none if the paper does not fit it."""
    if data_set not in _DATA_SETS:
        raise InputError(
            f"prior=paper covers {', '.join(_DATA_SETS)}, not {data_set}: use prior=auto"
        )
    return dict(_DATA_SETS[data_set].get(part, {}))
