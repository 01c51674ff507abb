"""The events, history and bounds that one fit sees."""

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from pyhawkes.catalog import clock
from pyhawkes.catalog.clock import Instant, When
from pyhawkes.catalog.completeness import TOLERANCE, round_to_bins
from pyhawkes.catalog.filters import Filters, finite_number
from pyhawkes.catalog.wording import counted
from pyhawkes.errors import InputError, PyhawkesWarning

if TYPE_CHECKING:
    from pyhawkes.catalog.catalog import Catalog


@dataclass(frozen=True, eq=False, repr=False)
class Window:
    """Selected events in time order: the history, then those fitted, then later ones.

    `times` (days since `origin`) and `magnitudes` have one value for each row of `events`.
    History lies before 0, and triggers without being fitted. Fitted events lie from 0 to
    `duration` days. Later ones are held out, and are known up to `observed_until` days.
    `mc` is the cutoff and `delta_m` the bin width (0 if unbinned), in magnitude units.
    """

    name: str
    events: pl.DataFrame
    times: NDArray[np.float64]
    magnitudes: NDArray[np.float64]
    n_history: int
    n_fitted: int
    duration: float
    mc: float
    delta_m: float
    origin: Instant
    observed_until: float
    notes: tuple[str, ...] = ()
    filters: Filters = field(default_factory=Filters)
    history_from: float | None = None  # days since the origin; None keeps all history
    includes_end: bool = True  # whether an event exactly at `duration` is fitted

    @property
    def seen(self) -> slice:
        """The rows that a fit may look at: history and fitted events."""
        return slice(0, self.n_history + self.n_fitted)

    @property
    def fitted(self) -> slice:
        """The rows of the fitted events."""
        return slice(self.n_history, self.n_history + self.n_fitted)

    @property
    def is_mainshock(self) -> NDArray[np.bool_] | None:
        """Which fitted events are labelled main shocks; None unless all have a label."""
        if "label" not in self.events.columns:
            return None
        labels = self.events["label"][self.fitted]
        return None if labels.has_nulls() else (labels == "mainshock").to_numpy()

    def to_days(self, when: When, option: str = "time") -> float:
        """Days from the start to `when`. An error calls the value `option`."""
        instant = clock.parse_instant(when, dated=clock.is_dated(self.events), option=option)
        return float(clock.days_since(self.origin, instant))

    def to_clock(self, days: ArrayLike) -> NDArray[Any]:
        """Days since the start as datetime64[us] in UTC, or as the catalog's own days."""
        return clock.add_days(self.origin, days)

    def with_catalog(self, catalog: "Catalog") -> Self:
        """The same selection, start and duration, with all rows taken from a newer catalog."""
        if clock.is_dated(catalog.events) != clock.is_dated(self.events):
            raise InputError(
                f"only one of {catalog.name} and the fitted {self.name} has dates: "
                "give a catalog on the same clock as the fitted one"
            )
        notes = list(catalog.notes)
        events = self.filters.apply(catalog.events, notes)
        window = self.filled(events, notes, catalog.span[1])
        first = catalog.span[0]
        missing = np.count_nonzero(self.times[self.seen] < clock.days_since(self.origin, first))
        if missing:
            message = (
                f"{catalog.name} begins at {clock.show(first)}, so it lacks "
                f"{counted(int(missing), 'event')} of the fit, which will trigger nothing: "
                "give a catalog that reaches further back"
            )
            warnings.warn(message, PyhawkesWarning, stacklevel=2)
            notes.append(message)
        return replace(window, name=catalog.name, notes=tuple(notes))

    def filled(self, events: pl.DataFrame, notes: list[str], reaches: Instant) -> Self:
        """These bounds holding `events`, cut at `mc` and at the start of the history.

        `reaches` is the end of their catalog. What was dropped is added to `notes`.
        """
        times = clock.days_since(self.origin, clock.clock_values(events))
        given = events["magnitude"].to_numpy()
        magnitudes = round_to_bins(given, self.delta_m)
        recent = times >= (-np.inf if self.history_from is None else self.history_from)
        keep = recent & (magnitudes >= self.mc - TOLERANCE)
        for mask, text in (
            (~recent, "dropped {} before history_start"),
            (recent & ~keep, f"dropped {{}} below mc={self.mc:g}"),
            (
                keep & (np.abs(magnitudes - given) > TOLERANCE),
                f"rounded the magnitudes of {{}} to delta_m={self.delta_m:g}",
            ),
        ):
            if mask.any():
                notes.append(text.format(counted(int(mask.sum()), "event")))
        times, magnitudes = times[keep], np.maximum(magnitudes[keep], self.mc)
        n_history = int(np.searchsorted(times, 0.0))
        n_seen = np.searchsorted(times, self.duration, "right" if self.includes_end else "left")
        return replace(
            self,
            events=events.filter(keep).with_columns(magnitude=pl.Series(magnitudes)),
            times=times,
            magnitudes=magnitudes,
            n_history=n_history,
            n_fitted=int(n_seen) - n_history,
            observed_until=max(self.duration, float(clock.days_since(self.origin, reaches))),
            notes=tuple(notes),
        )

    def content_hash(self) -> str:
        """SHA-256 of everything that a result depends on, whatever the file was called."""
        bounds = [self.duration, self.mc, self.delta_m, self.observed_until]
        digest = hashlib.sha256(f"{self.origin} {self.n_history} {self.n_fitted}".encode())
        for values in (bounds, self.times, self.magnitudes, self.is_mainshock):
            if values is not None:
                digest.update(np.asarray(values, dtype="<f8").tobytes())
        return digest.hexdigest()

    def to_record(self) -> dict[str, Any]:
        """Everything but the rows, as values that JSON can hold."""
        record = {name: getattr(self, name) for name in _PLAIN_FIELDS}
        origin = str(self.origin) if isinstance(self.origin, np.datetime64) else self.origin
        filters = {
            name: None if value is None else list(value)
            for name, value in asdict(self.filters).items()
        }
        return record | {"origin": origin, "notes": list(self.notes), "filters": filters}

    @classmethod
    def from_record(cls, record: Mapping[str, Any], events: pl.DataFrame) -> Self:
        """The window that gave `record`, from that and its `events`."""
        origin = record["origin"]
        origin = np.datetime64(origin, "us") if isinstance(origin, str) else float(origin)
        return cls(
            events=events,
            times=clock.days_since(origin, clock.clock_values(events)),
            magnitudes=events["magnitude"].to_numpy(writable=True),
            origin=origin,
            notes=tuple(record["notes"]),
            filters=Filters.parse(**record["filters"]),
            **{name: record[name] for name in _PLAIN_FIELDS},
        )

    @classmethod
    def from_arrays(
        cls,
        times: ArrayLike,
        magnitudes: ArrayLike,
        *,
        duration: float,
        mc: float,
        delta_m: float = 0.0,
        name: str = "arrays",
        observed_until: float | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """A window of every given event, with `times` in days since the start.

        `columns` holds further arrays with one value an event, such as `label`.
        `observed_until` (days) defaults to the last time or the duration, whichever is later.
        """
        days, sizes = np.asarray(times, np.float64), np.asarray(magnitudes, np.float64)
        arrays = {"time": days, "magnitude": sizes}
        arrays |= {key: np.asarray(values) for key, values in (columns or {}).items()}
        shapes = {key: values.shape for key, values in arrays.items()}
        if days.ndim != 1 or len(set(shapes.values())) > 1:
            raise InputError(f"the arrays have shapes {shapes}: give one value an event in each")
        if not (np.isfinite(days).all() and np.isfinite(sizes).all()):
            raise InputError("a time or a magnitude is NaN or infinite: remove that event")
        if finite_number(duration, "duration") <= 0:
            raise InputError(f"duration={duration} is not positive: give it in days")
        if np.any(sizes < mc - delta_m / 2 - TOLERANCE):
            raise InputError(f"magnitude {sizes.min():g} is below mc={mc:g}: lower mc")
        events = pl.DataFrame(arrays | {"magnitude": np.maximum(sizes, mc - delta_m / 2)})
        events = events.sort("time", maintain_order=True)
        reaches = days.max(initial=duration) if observed_until is None else observed_until
        return cls(
            name=name,
            events=events,
            times=events["time"].to_numpy(writable=True),
            magnitudes=events["magnitude"].to_numpy(writable=True),
            n_history=int(np.count_nonzero(days < 0)),
            n_fitted=int(np.count_nonzero((days >= 0) & (days <= duration))),
            duration=float(duration),
            mc=float(mc),
            delta_m=float(delta_m),
            origin=0.0,
            observed_until=float(max(duration, reaches)),
        )

    def __repr__(self) -> str:
        start, end = (clock.show(instant) for instant in self.to_clock([0.0, self.duration]))
        return (
            f"{self.name}: {counted(self.n_fitted, 'event')} to fit from {start} to {end} "
            f"({self.duration:,.6g} days), {self.n_history:,} before as history, "
            f"{len(self.times) - self.seen.stop:,} after; mc={self.mc:g}, delta_m={self.delta_m:g}"
        )


_PLAIN_FIELDS = (
    "name",
    "n_history",
    "n_fitted",
    "duration",
    "mc",
    "delta_m",
    "observed_until",
    "history_from",
    "includes_end",
)
