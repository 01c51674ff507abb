"""Local times: the signs that a table has them, and their conversion to UTC."""

import re

import polars as pl

from pyhawkes.catalog.clock import UTC_TIME
from pyhawkes.catalog.parsing.cells import to_text
from pyhawkes.catalog.table import Notes, Table
from pyhawkes.catalog.wording import counted, quoted
from pyhawkes.errors import InputError

_LOCAL_TITLE = re.compile(
    r"(?i:local)|(?i:utc|gmt) ?[+-] ?0?[1-9]|(?<![A-Za-z])"
    r"((?i:jst)|[PMCEHIKB][SD]T|[CEW]ES?T|(AK|NZ|AE|AC|AW)[SD]T|WIB|WITA?|MSK|TRT|LT)(?![A-Za-z])"
)
_LOCAL_ZONE = r"^([A-Z][a-z]+/\w|[A-Z]{1,3}[SDE]T$|WI[BT]|(UTC)?[+-]0?[1-9])"
SET_ZONE = "set time_zone, for example to Asia/Tokyo, +09:00 or UTC"


def zone_needed(hint: str) -> InputError:
    """The error for times that `hint` shows to be local."""
    return InputError(f"{hint} suggests that the times are not in UTC: {SET_ZONE}")


def local_hint(table: Table, time_columns: tuple[str, ...], zone_column: str | None) -> str | None:
    """What suggests that the times are not in UTC, if anything does."""
    for column in time_columns:
        if _LOCAL_TITLE.search(column):
            return f"the column name {quoted(column)}"
    if zone_column and to_text(table.cells[zone_column]).str.contains(_LOCAL_ZONE).any():
        return f"column {quoted(zone_column)}"
    return None


def to_utc(local: pl.Series, zone: str | int | None, table: Table, notes: Notes) -> pl.Series:
    """Datetimes without a zone, read in `zone`: an IANA name, minutes east, or None for UTC."""
    if not isinstance(zone, str):
        return (local.cast(pl.Int64) - (zone or 0) * 60_000_000).cast(UTC_TIME)
    earlier = local.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
    table.refuse(
        earlier.is_null() & local.is_not_null(),
        local,
        f"does not exist in {zone}, whose clocks skipped it: set time_zone to a fixed offset",
    )
    repeated = earlier != local.dt.replace_time_zone(zone, ambiguous="latest")
    if repeated.any():
        notes.warn(
            f"took the earlier instant for {counted(int(repeated.sum()), 'time')} in an hour that "
            f"clocks in {zone} repeated (first: {table.first(repeated)})"
        )
    return earlier.dt.convert_time_zone("UTC")
