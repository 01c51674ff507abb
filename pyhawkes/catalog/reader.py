"""`read_catalog`: from a file, a frame or two arrays to a `Catalog`."""

from pathlib import Path
from typing import Any

import polars as pl

from pyhawkes.catalog.catalog import Catalog
from pyhawkes.errors import InputError


def read_catalog(source: Any, magnitudes: Any = None, **options: Any) -> Catalog:
    """Read a plain CSV file of time and magnitude, a polars frame or two arrays."""
    name = "frame"
    if magnitudes is not None:
        source = pl.DataFrame({"time": source, "magnitude": magnitudes})
    elif not isinstance(source, pl.DataFrame):
        if not Path(source).is_file():
            raise InputError(f"there is no file {source}: check the path")
        name, source = Path(source).name, pl.read_csv(source, try_parse_dates=True)
    if "time" not in source.columns:
        parts = (pl.col(part).cast(int) for part in ("year", "month", "day", "hour", "minute"))
        source = source.with_columns(time=pl.datetime(*parts))
    if "label" in source.columns:
        source = source.with_columns(pl.col("label").replace("main", "mainshock"))
    dtype = pl.Datetime("us", "UTC") if source["time"].dtype.is_temporal() else pl.Float64
    events = source.cast({"time": dtype, "magnitude": pl.Float64})
    return Catalog(events.sort("time", maintain_order=True), name)
