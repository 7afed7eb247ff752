"""CSV files and workbooks keep every digit, and keep text as text."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import microsim
from microsim.results.storage import table_files, workbook
from tests.helpers.saving import tiny
from tests.helpers.studies import assert_same


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_workbook_on_a_full_disk_is_a_failure_of_the_machine(run):
    with pytest.raises(OSError, match="No space"):
        workbook.write_workbook({"stocks": run.stocks.assign(se=float("inf"))}, Path("/dev/full"))


def test_users_text_stays_text_in_tables_and_never_becomes_a_path(tmp_path):
    names = ["=1+1", "../x", "<b>x</b>", "{=1+1}", "'quoted", "NA", "007", "a,b"]
    run = microsim.run(tiny(scenarios={name: {} for name in names}))
    run.save(tmp_path / "out", report=False, excel=True)
    assert_same(run, microsim.load(tmp_path / "out"))
    assert (tmp_path / "out" / "stocks.csv").read_text().splitlines()[1].startswith("'=1+1,")
    cells = [
        row[0] for row in openpyxl.load_workbook(tmp_path / "out" / "results.xlsx")["stocks"].rows
    ][1:]
    assert {cell.data_type for cell in cells} == {"s"} and {cell.value for cell in cells} == {
        *names
    }
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize("many_rows", [1, 100], ids=["arrow", "pandas"])
@pytest.mark.parametrize(
    "column", [["-1", "@a", "+b"], ["a,b", 'c"d', "e\nf"], [True, False, True]], ids=str
)
def test_either_writer_gives_a_file_that_reads_back_exactly(
    column, many_rows, tmp_path, monkeypatch
):
    monkeypatch.setattr(table_files, "_MANY_ROWS", many_rows)
    table = pd.DataFrame({"label": column, "year": [1, 2, 3], "value": [0.1 + 0.2, np.nan, 1e-300]})
    types = table_files.write_csv(table, tmp_path / "table.csv")
    loaded = table_files.read_csv(tmp_path / "table.csv", types)
    pd.testing.assert_frame_equal(loaded, table, check_exact=True)


def test_a_missing_label_is_empty_text():
    labels = ["b", None, "a"]
    table = pd.DataFrame({"category": pd.Categorical(labels), "text": labels})
    plain = table_files.with_plain_labels(table)
    assert list(plain["category"]) == list(plain["text"]) == ["b", "", "a"]


def test_a_table_too_long_for_a_sheet_goes_on_in_others(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_SHEET_ROWS", 2)
    table = pd.DataFrame({"value": [1.5, 2.5, 3.5], "gap": [np.nan, 1, 2]})
    workbook.write_workbook({"x" * 40: table, "empty": table[:0]}, tmp_path / "book.xlsx")
    sheets = {
        sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "book.xlsx")
    }
    heading = ("value", "gap")
    assert sheets == {
        "x" * 31: [heading, (1.5, None), (2.5, 1)],
        "x" * 27 + " 2": [heading, (3.5, 2)],
        "empty": [heading],
    }
