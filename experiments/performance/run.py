"""The speed benchmark. It rewrites the tables in docs/performance.md.

    python -m experiments.performance.run [part ...]

It needs idle cores, the Ogata catalog, and for one part `pip install -e ".[benchmark]"`.
"""

import multiprocessing
import pkgutil
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from experiments.performance.common import Rows
from experiments.tables import markdown
from pyhawkes import _core

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
PARTS = {
    "kernels": "kernels:measure",
    "samplers": "samplers:measure",
    "numpyro": "against_numpyro:measure",
    "million": "samplers:million",
    "coverage": "samplers:coverage",
    "scaling": "scaling:measure",
    "start_up": "start_up:measure",
}


def measure(part: str) -> Rows:
    return pkgutil.resolve_name(f"experiments.performance.{PARTS[part]}")()


def main() -> None:
    if _core.DEBUG_BUILD:
        sys.exit("this is a debug build, whose timings mean nothing: run scripts/setup")
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"there is no part {unknown.pop()!r}: choose from {', '.join(PARTS)}")
    for part in sys.argv[1:] or PARTS:
        # Each part has its own process, so that its peak memory is its own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            table = markdown(pool.submit(measure, part).result())
        print(table, flush=True)
        block = rf"(?s)(?<=<!-- {part} -->\n).*?(?=<!-- end -->)"
        page = re.sub(block, f"\n{table}\n", PAGE.read_text(encoding="utf-8"), count=1)
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
