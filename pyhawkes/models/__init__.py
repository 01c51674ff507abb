"""Model and prior specifications: what to fit, with no data and no results in them."""

from collections.abc import Mapping
from typing import Any

from pyhawkes.models.backgrounds import Background, ConstantBackground, ErlangBackground
from pyhawkes.models.base import Model
from pyhawkes.models.etas import ETAS, Semiparametric
from pyhawkes.models.multiscale import Multiscale
from pyhawkes.models.nonparametric import Nonparametric
from pyhawkes.models.priors import Exponential, Gamma, LogNormal, Lomax, Prior, parse_prior

MODELS: dict[str, type[Model]] = {
    model.name: model for model in (Nonparametric, ETAS, Semiparametric, Multiscale)
}
BACKGROUNDS: dict[str, type[Background]] = {
    background.name: background for background in (ConstantBackground, ErlangBackground)
}


def model_from_dict(record: Mapping[str, Any]) -> Model:
    """The model whose `to_dict()` gave `record`."""
    options, background = dict(record), dict(record["background"])
    options["background"] = BACKGROUNDS[background.pop("name")](**background)
    return MODELS[options.pop("name")](**options)


__all__ = [
    "BACKGROUNDS",
    "ETAS",
    "MODELS",
    "Background",
    "ConstantBackground",
    "ErlangBackground",
    "Exponential",
    "Gamma",
    "LogNormal",
    "Lomax",
    "Model",
    "Multiscale",
    "Nonparametric",
    "Prior",
    "Semiparametric",
    "model_from_dict",
    "parse_prior",
]
