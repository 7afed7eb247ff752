"""The short tables as one Excel workbook, in which text is never taken for a formula."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

#: Excel's limits: the rows under a sheet's heading, and the letters of its name.
_SHEET_ROWS = 2**20 - 1
_SHEET_NAME = 31
_COLUMN_WIDTH = 16
_OPTIONS = {
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "constant_memory": True,
    "nan_inf_to_errors": True,
}


def _sheet_name(table: str, number: int) -> str:
    if number == 1:
        return table[:_SHEET_NAME]
    # Four letters are left for a space and the number.
    return f"{table[: _SHEET_NAME - 4]} {number}"


def _fill_sheet(sheet: Any, rows: pd.DataFrame, heading_format: Any) -> None:
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, len(rows.columns) - 1, _COLUMN_WIDTH)
    sheet.write_row(0, 0, list(rows.columns), heading_format)
    with_blanks = rows.astype(object).where(rows.notna(), None)
    for row, cells in enumerate(with_blanks.itertuples(index=False), start=1):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                # Left to guess, the library takes text such as {=1+1} for a formula.
                sheet.write_string(row, column, cell)
            else:
                sheet.write(row, column, cell)


def _add_sheets(workbook: Any, tables: Mapping[str, pd.DataFrame]) -> None:
    bold = workbook.add_format({"bold": True})
    for name, table in tables.items():
        # A table without rows still gets a sheet, with its heading.
        first_rows = range(0, max(len(table), 1), _SHEET_ROWS)
        for number, first in enumerate(first_rows, start=1):
            sheet = workbook.add_worksheet(_sheet_name(name, number))
            _fill_sheet(sheet, table.iloc[first : first + _SHEET_ROWS], bold)


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A sheet for each table; a table too long for one goes on in further sheets."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    try:
        with path.open("wb") as stream, xlsxwriter.Workbook(stream, _OPTIONS) as workbook:
            _add_sheets(workbook, tables)
    except FileCreateError as error:
        # XlsxWriter wraps the OSError of a full disk in an error of its own.
        raise error.args[0] from error
