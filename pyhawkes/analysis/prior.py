"""What a model believes before it sees the events."""

import numpy as np
import polars as pl

from pyhawkes import _core
from pyhawkes.analysis.conditioned import Conditioned
from pyhawkes.catalog import Window
from pyhawkes.checks import whole_number
from pyhawkes.inference.chains import check_storage, check_window_and_model
from pyhawkes.inference.diagnostics import summarise
from pyhawkes.inference.posterior import stack
from pyhawkes.inference.threads import run_tasks
from pyhawkes.models import Model


class PriorDraws(Conditioned):
    """Independent draws from a prior, as one chain, with the same functionals as a fit."""

    def summary(self) -> pl.DataFrame:
        """Mean, standard deviation and 95% interval of each parameter and of ρ."""
        return summarise(self.scalars, chains=False)

    @property
    def stable_probability(self) -> float:
        """The prior probability that the branching ratio ρ is below one."""
        return float(np.mean(self.values["rho"] < 1))


def sample_prior(
    window: Window, model: Model, *, prior: str = "auto", draws: int = 1000, seed: int = 0
) -> PriorDraws:
    """Draw from the prior that `pyhawkes.fit` would use for the same window, model and `prior`."""
    check_window_and_model(window, model)
    return draw_prior(window, model.resolve(window, prior), draws, seed)


def draw_prior(window: Window, model: Model, draws: int, seed: int) -> PriorDraws:
    """Draw from the prior of a resolved model."""
    draws, seed = whole_number(draws, "draws", 1, 10**7), whole_number(seed, "seed", 0)
    check_storage(model, draws)
    core = _core.Model(model.core_spec(window.duration))
    chains = run_tasks([lambda control: core.draw_prior(draws, seed, control)])
    return PriorDraws(window, model, stack(chains, model))
