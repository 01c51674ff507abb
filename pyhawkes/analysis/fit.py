"""A fitted model, and the functions that make and load one."""

import os
import warnings
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Self

import polars as pl

from pyhawkes.analysis import declustering
from pyhawkes.analysis.conditioned import SCORING_DRAWS, Conditioned
from pyhawkes.analysis.forecast import Forecast
from pyhawkes.analysis.forecast_plan import ForecastPlan, newer_window, plan_between, plan_forecast
from pyhawkes.analysis.forecast_runs import simulate_batch
from pyhawkes.analysis.heldout import HeldOut, score_heldout
from pyhawkes.analysis.prior import PriorDraws, draw_prior
from pyhawkes.analysis.residuals import Residuals, rescale_times
from pyhawkes.catalog import Catalog, Window
from pyhawkes.catalog.clock import When
from pyhawkes.errors import InputError, PyhawkesWarning
from pyhawkes.inference import Chain, FitPlan, Posterior, diagnostics, plan_fit, run_chains, storage
from pyhawkes.inference.posterior import Floats
from pyhawkes.inference.threads import run_tasks
from pyhawkes.models import Model


class Fit(Conditioned):
    """A posterior: `draws` of the resolved `model`, fitted to `window` as `plan` says."""

    def __init__(self, posterior: Posterior) -> None:
        super().__init__(posterior.window, posterior.plan.model, posterior.values)
        self.posterior = posterior
        self.plan = posterior.plan

    @classmethod
    def from_chains(cls, window: Window, plan: FitPlan, chains: Sequence[Chain]) -> Self:
        """Join the chains of `plan`, given in the order of their indices."""
        return cls(Posterior.from_chains(window, plan, chains))

    def summary(self) -> pl.DataFrame:
        """Each scalar's mean, sd, 95% interval, R-hat and effective sample sizes."""
        return self._summary.clone()

    def warnings(self) -> list[str]:
        """Why this fit should not be taken at face value, if there is a reason, with remedies."""
        divergences = int(self.posterior.diverging.sum())
        unconverged = diagnostics.convergence_warnings(self._summary, self.plan, divergences)
        return unconverged + self.model.cautions(self.values)

    def metrics(self) -> dict[str, float]:
        """The parameters' summaries and the diagnostics, under their names in `metrics.json`."""
        scalars = self.scalars
        if self.window.is_mainshock is not None:
            scalars["misclassification"] = self.misclassification()
        rhat, ess = diagnostics.worst(self._summary)
        return {
            f"{name}.{statistic}": value
            for name, values in scalars.items()
            for statistic, value in diagnostics.describe(values).items()
        } | {
            "diagnostics.rhat_max": rhat,
            "diagnostics.ess_min": ess,
            "diagnostics.divergences": int(self.posterior.diverging.sum()),
            "sampling.cpu_seconds": float(self.posterior.cpu_seconds.sum()),
            "data.events": self.window.n_fitted,
        }

    def prior(self, draws: int = 1000) -> PriorDraws:
        """Draws from this fit's prior, to set beside it."""
        return draw_prior(self.window, self.model, draws, self.plan.seed)

    def misclassification(self) -> Floats:
        """Draws of the share of events whose kind, main shock or not, differs from their label."""
        return self._misclassification.copy()

    def decluster(self, *, draws: int | None = 400) -> pl.DataFrame:
        """The fitted events, each with its chance of being a main shock and its likeliest parent.

        `row` and `parent_row` count the rows of `window.events`, which include the history. The
        parent is the earlier event that adds most to the mean intensity; `parent_probability` is
        the chance that it triggered the event.
        """
        return declustering.decluster(self, draws)

    def residuals(self, *, draws: int | None = 400) -> Residuals:
        """The time-rescaled fitted events, with a Kolmogorov–Smirnov statistic."""
        return rescale_times(self, draws)

    def replicate(self, simulations: int = 1000, *, seed: int | None = None) -> Forecast:
        """Posterior predictive counts inside the fit window, given only the history before it."""
        days = (0.0, self.window.duration)
        return self._run(plan_between(self.window, days, simulations=simulations, seed=seed))

    def heldout(
        self,
        end: When | None = None,
        *,
        catalog: Catalog | None = None,
        draws: int | None = SCORING_DRAWS,
    ) -> HeldOut:
        """Score the events from the end of the fit to `end`, or to the end of the catalog."""
        window = newer_window(self.window, catalog)
        last = window.observed_until if end is None else window.to_days(end, "forecast.end")
        return score_heldout(self, window, last, draws)

    def forecast(
        self,
        end: When | None = None,
        *,
        start: When | None = None,
        catalog: Catalog | None = None,
        simulations: int = 4000,
        thresholds: Sequence[float] | None = None,
        periods: int | Sequence[When] = 1,
        max_events: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
    ) -> Forecast:
        """Simulate the events from `start` to `end`, given every known event before `start`.

        Times are dates, or days on a catalog without dates. By default the forecast starts where
        the fit ends, or where a newer `catalog` does, and lasts 30 days. Events are counted from
        each of the magnitudes `thresholds` up, in `periods`: a number of equal ones, or the times
        between them. A simulation stops at `max_events`, which by default is 20 times the usual
        count and at least 100,000; those that do are counted and kept.
        """
        plan = plan_forecast(
            self,
            end,
            start=start,
            catalog=catalog,
            simulations=simulations,
            thresholds=thresholds,
            periods=periods,
            max_events=max_events,
            seed=seed,
        )
        forecast = self._run(plan, threads)
        _warn(forecast.warnings())
        return forecast

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the draws, the model and the events to one NetCDF file, for `pyhawkes.load`."""
        storage.write(self.posterior, path)

    def __repr__(self) -> str:
        return (
            f"Fit of {self.model.name} with {self.model.background.name} background, "
            f"{self.plan.chains} chains of {self.plan.draws} draws, to {self.window!r}"
        )

    def _run(self, plan: ForecastPlan, threads: int | None = None) -> Forecast:
        tasks = [partial(simulate_batch, self, plan, index) for index in range(plan.batches)]
        batches = run_tasks(tasks, threads=threads, progress=("Simulating", plan.simulations))
        return Forecast.from_batches(self, plan, batches)

    @cached_property
    def _summary(self) -> pl.DataFrame:
        return diagnostics.summarise(self.scalars, chains=True)

    @cached_property
    def _misclassification(self) -> Floats:
        labels = self.window.is_mainshock
        if labels is None:
            raise InputError(
                f"{self.window.name} does not label all its events: give it a `label` column "
                "that says mainshock or aftershock"
            )
        return declustering.misclassification(self, labels, self.plan.seed)


def fit(
    window: Window,
    model: Model,
    *,
    prior: str = "auto",
    chains: int = 4,
    warmup: int | None = None,
    draws: int = 1000,
    thin: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = True,
) -> Fit:
    """Sample the posterior of `model` given the events of `window`.

    `prior` is "auto" or "paper", and fills in what the model leaves open. Each chain discards
    `warmup` steps and keeps `draws`; a step is `thin` sweeps of the sampler. The defaults of
    `warmup` and `thin` depend on the model and the number of events. The same `seed` gives the
    same draws on any number of `threads`. A fit that has not converged raises a warning.
    """
    plan = plan_fit(
        window, model, prior=prior, chains=chains, warmup=warmup, draws=draws, thin=thin, seed=seed
    )
    result = Fit.from_chains(
        window, plan, run_chains(window, plan, threads=threads, progress=progress)
    )
    _warn(result.warnings())
    return result


def load(path: str | os.PathLike[str]) -> Fit:
    """The fit that `Fit.save`, or a run, wrote to `path`. No code in the file is run."""
    return Fit(storage.read(path))


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, PyhawkesWarning, stacklevel=3)
