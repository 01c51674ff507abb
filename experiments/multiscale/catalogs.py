"""The four benchmark catalogs, read from the folder that PYHAWKES_DATA names."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pyhawkes as ph


@dataclass(frozen=True)
class Benchmark:
    """Fit from `start` to `end` and test until `test_end`. Designs are chosen inside the fit
    window: fitted until `validation`, and scored from then to `end`."""

    file: str
    mc: float
    start: str
    validation: str
    end: str
    test_end: str

    def window(self, end: str) -> ph.Window:
        """The events from `start` to `end`, with all earlier ones as history."""
        if "PYHAWKES_DATA" not in os.environ:
            sys.exit(f"set PYHAWKES_DATA to the folder that holds {self.file}")
        catalog = ph.read_catalog(Path(os.environ["PYHAWKES_DATA"], self.file))
        return catalog.select(mc=self.mc, start=self.start, end=end, quiet=True)


CATALOGS = {
    "San Jacinto": Benchmark("SanJac_catalog.csv", 1.0, "2009", "2014", "2016", "2018"),
    "Italy": Benchmark("italy_iside_m2.5.txt", 2.5, "2006", "2012", "2016", "2021-06-30"),
    "Japan": Benchmark("japan_jma_m4.5.csv", 4.5, "1930", "1975", "1990", "2007-12-30"),
    "SCEDC": Benchmark("scedc_m2.csv.gz", 2.01, "1985", "2007", "2014", "2020"),
}
