"""CSV output that is safe to open in a spreadsheet."""

import csv

import polars as pl
import pytest

from pyhawkes.catalog import write_csv


def written(frame, folder):
    write_csv(frame, folder / "out.csv")
    assert [path.name for path in folder.iterdir()] == ["out.csv"]
    with (folder / "out.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\r=1", "＝1"])
@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_formulas_become_text_in_cells_and_in_the_header(tmp_path, text, dtype):
    frame = pl.DataFrame({text: pl.Series([text], dtype=dtype)})
    assert written(frame, tmp_path) == [[f"'{text}"], [f"'{text}"]]


def test_a_formula_after_another_locale_s_separator_becomes_text(tmp_path):
    assert written(pl.DataFrame({"place": ["a;=1"]}), tmp_path)[1] == ["a;'=1"]


def test_numbers_and_ordinary_text_are_unchanged(tmp_path):
    frame = pl.DataFrame({"depth": [-1.5, None], "text": ["-2.5", 'Aix-en-P., "x=1"']})
    assert written(frame, tmp_path) == [
        ["depth", "text"],
        ["-1.5", "-2.5"],
        ["", 'Aix-en-P., "x=1"'],
    ]


def test_lists_and_bytes_from_a_parquet_file_are_written_as_text(tmp_path):
    frame = pl.DataFrame({"picks": [[1, 2], None], "raw": [b"=1", None]})
    assert written(frame, tmp_path)[1:] == [["[1, 2]", "b'=1'"], ["", ""]]
