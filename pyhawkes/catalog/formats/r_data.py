"""R's own .rda and .rds files, in which R packages ship their catalogs."""

import io
import re
import warnings
from pathlib import Path

from pyhawkes.catalog.formats.frames import from_frame
from pyhawkes.catalog.source import damaged
from pyhawkes.catalog.table import Table
from pyhawkes.catalog.wording import listed
from pyhawkes.errors import InputError


def is_r_data(head: bytes) -> bool:
    """Whether unpacked bytes start as R's binary files do."""
    return re.match(rb"(RDX[23]\n)?X\n\x00\x00\x00[\x02\x03]", head) is not None


def read_r_data(content: Path | bytes) -> Table:
    """The one data frame in the file. No R code is run."""
    import rdata

    data = content if isinstance(content, bytes) else content.read_bytes()
    read = rdata.read_rda if data.startswith(b"RDX") else rdata.read_rds
    try:
        with warnings.catch_warnings():
            # rdata warns of each class that it leaves as plain numbers, such as POSIXct.
            warnings.simplefilter("ignore")
            found = read(io.BytesIO(data))
    except Exception as error:  # rdata has no error type of its own
        raise damaged("R data file", error) from None
    objects = found if isinstance(found, dict) else {"one object": found}
    tables = [value for value in objects.values() if hasattr(value, "iloc")]
    if len(tables) != 1:
        raise InputError(
            f"it holds {len(tables)} data frames among {listed(objects)}: save the catalog alone"
        )
    return from_frame(tables[0])
