"""Column names for the tables whose layout is a convention instead of a header."""

import polars as pl

from pyhawkes.catalog.parsing.cells import to_numbers, to_text
from pyhawkes.catalog.parsing.stamps import looks_like_dates
from pyhawkes.catalog.table import Table
from pyhawkes.errors import InputError

# ZMAP's columns, with the range of each.
_ZMAP = {
    "longitude": (-180, 360),
    "latitude": (-90, 90),
    "year": (-9999, 2200),
    "month": (0, 12),
    "day": (0, 31),
    "magnitude": (-10, 10),
    "depth": (-1000, 1000),
    "hour": (0, 24),
    "minute": (0, 60),
    "second": (0, 61),
}
_ZMAP_MINIMUM = 7
_CSEP = ("lon", "lat", "mag", "time_string", "depth", "catalog_id", "event_id")
_FDSN = (
    *("EventID", "Time", "Latitude", "Longitude", "Depth/km", "Author", "Catalog", "Contributor"),
    *("ContributorID", "MagType", "Magnitude", "MagAuthor", "EventLocationName", "EventType"),
)
_SCEDC = (
    *("date", "time", "ET", "GT", "MAG", "magnitude_type", "LAT", "LON", "DEPTH"),
    *("Q", "EVID", "NPH", "NGRM"),
)


def zmap_names(table: Table) -> list[str]:
    """ZMAP's names for the table's columns. Those after the tenth stay unnamed."""
    width = table.cells.width
    if width < _ZMAP_MINIMUM:
        raise InputError(
            f"ZMAP has at least {_ZMAP_MINIMUM} columns, not {width}: leave format out"
        )
    return [*_ZMAP, *[""] * width][:width]


def conventional_names(table: Table) -> tuple[str, list[str]] | None:
    """The convention that the first rows follow, and its names; None if they follow none."""
    text = [to_text(column) for column in table.cells.head(1000)]
    while text and text[-1].count() == 0 and len(text) not in (len(_CSEP), 13, 14):
        text.pop()
    found = _recognise(text)
    if found is None:
        return None
    return found[0], [*found[1], *[""] * table.cells.width][: table.cells.width]


def _recognise(text: list[pl.Series]) -> tuple[str, tuple[str, ...]] | None:
    width = len(text)
    if width >= _ZMAP_MINIMUM and all(map(_within, text, _ZMAP.values())):
        whole = all((to_numbers(column) % 1 == 0).all() for column in text[3:5])
        if whole and (to_numbers(text[2]) > 31).any():
            return "ZMAP", tuple(_ZMAP)
    if width == len(_CSEP) and _fit(text, time=3, magnitude=2, latitude=1, longitude=0):
        return "CSEP", _CSEP
    if width in (13, 14) and _fit(text, time=1, magnitude=10, latitude=2, longitude=3, words=9):
        return "FDSN text", _FDSN
    if width == len(_SCEDC) and _fit(text, time=0, magnitude=4, latitude=6, longitude=7, words=2):
        return "SCEDC", _SCEDC
    if width == 2 and _within(text[1], _ZMAP["magnitude"]):
        first, second = (to_numbers(column).drop_nulls() for column in text)
        runs_on = len(first) > 0 and first.is_sorted() and not second.is_sorted()
        if runs_on or looks_like_dates(text[0]):
            return "time and magnitude", ("time", "magnitude")
    return None


def _fit(text: list[pl.Series], time: int, words: int | None = None, **numbers: int) -> bool:
    """Whether the columns at these positions hold dates, words and the named numbers."""
    return (
        looks_like_dates(text[time])
        and (words is None or to_numbers(text[words]).count() == 0)
        and all(_within(text[position], _ZMAP[name]) for name, position in numbers.items())
    )


def _within(text: pl.Series, bounds: tuple[int, int]) -> bool:
    """Whether nearly all of the cells that are not blank are numbers within the bounds."""
    return to_numbers(text).is_between(*bounds).sum() >= 0.9 * text.count()
