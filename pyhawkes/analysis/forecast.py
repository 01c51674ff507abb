"""A forecast: what its simulations say, and how that compares with what happened."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Self

import numpy as np
import polars as pl

from pyhawkes.analysis import export
from pyhawkes.analysis.conditioned import beyond_bounds, is_observed, rows_before, shown
from pyhawkes.analysis.forecast_plan import HORIZONS, ForecastPlan
from pyhawkes.analysis.forecast_runs import Batch, Counts, observed_counts
from pyhawkes.analysis.scores import crps, interval_score
from pyhawkes.catalog import Window
from pyhawkes.errors import InputError
from pyhawkes.inference.diagnostics import describe
from pyhawkes.inference.posterior import Floats

if TYPE_CHECKING:
    from pyhawkes.analysis.fit import Fit


@dataclass(frozen=True)
class NumberTest:
    """CSEP's number test. A probability below 0.025 says that the forecast was off."""

    observed: int
    at_least: float  # the share of simulations with as many events or more: CSEP's δ1
    at_most: float  # with as many or fewer: δ2


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The posterior predictive distribution of later events, given the earlier ones.

    `counts` holds each simulation's events so far, over (simulation, `plan.thresholds`,
    `plan.checkpoints`). Counts are of magnitudes at or above a threshold.
    """

    fit: "Fit"
    plan: ForecastPlan
    counts: Counts
    capped_at: Floats

    @classmethod
    def from_batches(cls, fit: "Fit", plan: ForecastPlan, batches: Sequence[Batch]) -> Self:
        """Join the batches of `plan`, given in the order of their indices."""
        counts = np.concatenate([batch.counts for batch in batches])
        return cls(fit, plan, counts, np.concatenate([batch.capped_at for batch in batches]))

    @property
    def window(self) -> Window:
        """The events that the forecast is conditioned on and compared with."""
        return self.plan.newer or self.fit.window

    @property
    def totals(self) -> Counts:
        """The number of events in each simulation."""
        return self.counts[:, 0, self._at(self.plan.end)]

    @property
    def capped(self) -> int:
        """How many simulations reached `plan.max_events` before the end, and stopped there."""
        return int(np.count_nonzero(self.capped_at < self.plan.end))

    @property
    def observed(self) -> int | None:
        """The number of events that happened; None if the catalog ends before the forecast."""
        return self._observed(0, self.plan.start, self.plan.end)

    def metrics(self) -> dict[str, float]:
        """The `forecast.*` metrics. Those that need the observed count are there if it is."""
        summary = describe(self.totals.astype(np.float64))
        metrics = {key: summary[key] for key in ("mean", "q025", "q975")} | {"capped": self.capped}
        if self.observed is not None:
            test = self.number_test()
            metrics |= {
                "observed": self.observed,
                "interval_score": interval_score(summary["q025"], summary["q975"], self.observed),
                "crps": crps(self.totals, self.observed),
                "at_least_observed": test.at_least,
                "at_most_observed": test.at_most,
            }
        return {f"forecast.{key}": value for key, value in metrics.items()}

    def number_test(self) -> NumberTest:
        """Where the observed number of events lies among the simulated ones."""
        if self.observed is None:
            raise InputError(
                f"{self.window.name} ends before the forecast does, so there is no count to test: "
                "forecast again with a newer catalog and the same start"
            )
        at_least, at_most = self.totals >= self.observed, self.totals <= self.observed
        return NumberTest(self.observed, float(at_least.mean()), float(at_most.mean()))

    def table(self) -> pl.DataFrame:
        """Counts by period and threshold: their mean, 95% interval, and chance of one or more."""
        rows = [row for a, b in pairwise(self.plan.edges) for row in self._rows(float(a), float(b))]
        return self._with_clock(rows, "start", "end")

    def chances(self) -> pl.DataFrame:
        """The chance of at least one event from each magnitude up, in the next day, week and month.

        A month is 30 days. A chance of 0 means less than one in the number of simulations.
        """
        start = self.plan.start
        columns = {
            name: [row["probability"] for row in self._rows(start, start + days)]
            for name, days in HORIZONS.items()
        }
        return pl.DataFrame({"magnitude": self.plan.thresholds[self._possible], **columns})

    def fan(self) -> pl.DataFrame:
        """Quantiles of the count so far at times through the forecast, and the observed count."""
        levels = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
        days = self.plan.checkpoints[: self._at(self.plan.end) + 1]
        ends = np.quantile(self.counts[:, 0], list(levels.values()), axis=0, method="inverted_cdf")
        rows = [
            {"time": day, "days": day - self.plan.start}
            | dict(zip(levels, ends[:, column].tolist(), strict=True))
            | {"observed": self._observed(0, self.plan.start, day)}
            for column, day in enumerate(days.tolist())
        ]
        return self._with_clock(rows, "time")

    def warnings(self) -> list[str]:
        """What a user should know about this forecast."""
        plan, messages = self.plan, []
        if capped := int(np.count_nonzero(np.isfinite(self.capped_at))):
            messages.append(
                f"{capped} of {plan.simulations} simulations ran away and stopped at "
                f"{plan.max_events:,} events, the earliest after "
                f"{max(0.0, self.capped_at.min() - plan.start):.3g} days. They are kept, so later "
                "counts are lower bounds. Raise max_events, or use a model with rho below 1."
            )
        if plan.issued < plan.start:
            messages.append(
                f"{self.window.name} ends {plan.start - plan.issued:.3g} days before the forecast "
                "starts, so the events in between are simulated. A newer catalog would sharpen it."
            )
        duration = self.window.duration
        if plan.start < duration and (plan.start, plan.end) != (0, duration):
            messages.append(
                f"The forecast starts {duration - plan.start:.3g} days before the fit ends, so the "
                "model has seen events that it forecasts, and the scores flatter it."
            )
        if plan.thresholds_given and not self._possible.all():
            messages.append(
                f"The model allows no magnitude above {self.fit.model.bounds[1]:g}, so higher "
                "thresholds are left out. Fit again with a higher max_magnitude to have them."
            )
        known = self.window.magnitudes[: rows_before(self.window, plan.issued)]
        return messages + beyond_bounds(self.fit.model, known)

    def catalogs(self) -> Iterator[pl.DataFrame]:
        """Each simulated catalog in turn, with `time` and `magnitude`. They are simulated anew."""
        return export.catalogs(self.fit, self.plan)

    def write_parquet(self, path: str | os.PathLike[str]) -> None:
        """Write every simulated catalog. An empty one is one row with no time and no magnitude."""
        export.write_parquet(self.catalogs(), self.capped_at < self.plan.end, path)

    def write_csep(self, path: str | os.PathLike[str]) -> None:
        """Write every simulated catalog in CSEP's format, all at the catalog's median location."""
        export.write_csep(self.catalogs(), self.window, path)

    def __repr__(self) -> str:
        summary = describe(self.totals.astype(np.float64))
        start, end = (shown(self.window, day) for day in (self.plan.start, self.plan.end))
        return (
            f"Forecast from {start} to {end}: {summary['mean']:.1f} events, 95% interval "
            f"{summary['q025']:.0f} to {summary['q975']:.0f}"
            + ("" if self.observed is None else f"; {self.observed} observed")
        )

    @property
    def _possible(self) -> np.ndarray:
        """Which thresholds the model's magnitudes can reach."""
        model = self.fit.model
        return self.plan.thresholds < (model.bounds[1] if model.bounded else np.inf)

    @cached_property
    def _catalog_counts(self) -> Counts:
        return observed_counts(self.window, self.plan)

    def _at(self, day: float) -> int:
        return int(np.searchsorted(self.plan.checkpoints, day))

    def _observed(self, threshold: int, start: float, end: float) -> int | None:
        if not is_observed(self.window, self.plan.start, end):
            return None
        counts = self._catalog_counts[threshold]
        return int(counts[self._at(end)] - counts[self._at(start)])

    def _rows(self, start: float, end: float) -> Iterator[dict[str, float | None]]:
        counts = self.counts[:, :, self._at(end)] - self.counts[:, :, self._at(start)]
        for threshold in np.flatnonzero(self._possible).tolist():
            summary = describe(counts[:, threshold].astype(np.float64))
            yield {
                "start": start,
                "end": end,
                "magnitude": float(self.plan.thresholds[threshold]),
                **{key: summary[key] for key in ("mean", "q025", "q975")},
                "probability": float(np.mean(counts[:, threshold] > 0)),
                "observed": self._observed(threshold, start, end),
                "capped": int(np.count_nonzero(self.capped_at < end)),
            }

    def _with_clock(self, rows: Sequence[dict[str, float | None]], *names: str) -> pl.DataFrame:
        frame = pl.DataFrame(rows, schema_overrides={"observed": pl.Int64})
        return frame.with_columns(
            export.clock_column(self.window, frame[name].to_numpy()).alias(name) for name in names
        )
