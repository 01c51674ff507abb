"""What every format is read into, and the record of what reading noticed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import polars as pl

from pyhawkes.catalog import limits
from pyhawkes.catalog.wording import counted, quoted
from pyhawkes.errors import InputError


@dataclass
class Notes:
    """What the reader noticed. `faults` are those notes that also deserve a warning."""

    lines: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def add(self, line: str) -> None:
        """Record an assumption or a harmless omission."""
        self.lines.append(line)

    def warn(self, line: str) -> None:
        """Record something that can change a result."""
        self.lines.append(line)
        self.faults.append(line)


@dataclass(frozen=True)
class Table:
    """Cells as the source has them, and where each row came from, for messages."""

    cells: pl.DataFrame
    titles: tuple[str, ...]  # the source's own column names, which may repeat or be empty
    places: pl.Series  # each row's number in the source
    place_word: str = "row"
    times_are_epochs: bool = False  # whether the format says that numeric times count from 1970

    @classmethod
    def of(
        cls,
        cells: pl.DataFrame,
        titles: Sequence[str] | None = None,
        places: pl.Series | None = None,
        place_word: str = "row",
    ) -> Self:
        """A table whose columns have distinct names, made from their titles."""
        limits.check_limit(cells.width, limits.MAX_COLUMNS, "columns")
        titles = tuple(title.strip() for title in (cells.columns if titles is None else titles))
        names = distinct([title or f"column_{at}" for at, title in enumerate(titles, 1)])
        if places is None:
            places = pl.int_range(1, len(cells) + 1, eager=True)
        return cls(
            cells.rename(dict(zip(cells.columns, names, strict=True))), titles, places, place_word
        )

    def renamed(self, names: Sequence[str]) -> Self:
        """The same cells under the names of the `columns` option."""
        if len(names) != self.cells.width:
            raise InputError(
                f"columns has {counted(len(names), 'name')}, but the table has "
                f"{counted(self.cells.width, 'column')}: give a name for each"
            )
        return self.of(self.cells, names, self.places, self.place_word)

    def filter(self, keep: pl.Series) -> Self:
        """The rows for which `keep` holds."""
        if keep.all():
            return self
        return replace(self, cells=self.cells.filter(keep), places=self.places.filter(keep))

    def first(self, rows: pl.Series, values: pl.Series | None = None) -> str:
        """Where the first of the marked rows is, and its entry in `values`."""
        index = rows.arg_true()[0]
        place = f"{self.place_word} {self.places[index]}"
        return place if values is None else f"{quoted(values[index])} in {place}"

    def refuse(self, rows: pl.Series, values: pl.Series, problem: str) -> None:
        """Raise an error about the first of the marked rows, if there is one."""
        if rows.any():
            others = int(rows.sum()) - 1
            more = f" (and {others:,} more)" if others else ""
            raise InputError(f"{self.first(rows, values)}{more} {problem}")


def distinct(names: Sequence[str], taken: Sequence[str] = ()) -> list[str]:
    """The names, with _2, _3, ... added to any that is taken or has come before."""
    used, result = set(taken), []
    for name in names:
        # polars reads these as patterns that select other columns.
        if name == "*" or (name.startswith("^") and name.endswith("$")):
            name = f"_{name}"
        candidate, count = name, 1
        while candidate in used:
            count += 1
            candidate = f"{name}_{count}"
        used.add(candidate)
        result.append(candidate)
    return result
