"""Markdown tables for the experiments' results."""

from collections.abc import Iterable, Mapping
from pathlib import Path


def markdown(rows: Iterable[Mapping[str, object]]) -> str:
    """A table of rows that all have the same keys."""
    listed = list(rows)
    cells = [list(listed[0]), ["---"] * len(listed[0]), *(row.values() for row in listed)]
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in cells)


def write_rows(path: Path, rows: Iterable[Mapping[str, object]]) -> None:
    """Write a table, and show it."""
    text = markdown(rows)
    path.write_text(text, encoding="utf-8")
    print(text, flush=True)
