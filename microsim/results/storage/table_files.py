"""Tables as CSV, Parquet and Excel. Numbers keep every digit, and text stays text."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

#: A spreadsheet would run a CSV cell that starts with one of these; an apostrophe stops it.
_FORMULA = re.compile(r"^(?=[=+\-@\t\r'])")
_QUOTED = re.compile(r'[",\r\n]')
_MANY_ROWS = 100_000
_EXCEL_ROWS = 2**20 - 1


def text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]


def _as_text(cells: pd.Series) -> Any:
    if isinstance(cells.dtype, pd.CategoricalDtype):
        # Each label is converted once. A missing one has the code -1.
        return pd.Series([*map(str, cells.cat.categories), ""]).array.take(
            cells.cat.codes.to_numpy()
        )
    return cells.astype(str).where(cells.notna(), "")


def with_plain_labels(table: pd.DataFrame) -> pd.DataFrame:
    """The table with text for its categories and one type for its whole numbers, as CSV has."""
    whole = {name: "int64" for name in table if table[name].dtype.name in ("int16", "int32")}
    texts = {name: _as_text(table[name]) for name in text_columns(table)}
    return table.assign(**texts).astype(whole).reset_index(drop=True)


def write_csv(table: pd.DataFrame, path: Path) -> dict[str, str]:
    """Write a table, and return the types of its columns, which `read_csv` needs."""
    safe, quoted = {}, False
    for name in text_columns(table):
        codes, texts = pd.factorize(table[name].astype(str))
        labels = [_FORMULA.sub("'", text) for text in texts]
        safe[name] = pd.Categorical.from_codes(codes, labels)
        quoted |= any(_QUOTED.search(label) for label in labels)
    cells = table.assign(**safe)
    if len(table) < _MANY_ROWS or quoted or "bool" in map(str, table.dtypes):
        cells.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")
    else:
        # Arrow is ten times as fast, but either quotes all text or none.
        from pyarrow import Table, csv

        cells[:0].to_csv(path, index=False, lineterminator="\n", encoding="utf-8")
        with path.open("ab") as file:
            options = csv.WriteOptions(include_header=False, quoting_style="none")
            csv.write_csv(Table.from_pandas(cells, preserve_index=False), file, options)
    return {name: "str" if name in safe else table[name].dtype.name for name in table}


def read_csv(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
    """What `write_csv` wrote, exactly. Columns that a user has added are left out."""
    table = pd.read_csv(path, dtype=object, na_filter=False, usecols=list(types), index_col=False)
    for name, kind in types.items():
        if kind == "str":
            table[name] = table[name].astype(str).str.removeprefix("'")
        elif kind == "bool":
            # A spreadsheet saves these in capitals.
            table[name] = table[name].str.lower() == "true"
        else:
            # Python's own parser, since pandas' may round the last digit.
            table[name] = table[name].replace("", "nan").astype(float).astype(kind)
    return table[list(types)]


@contextmanager
def _as_os_error() -> Iterator[None]:
    """XlsxWriter wraps a full disk in an error of its own."""
    from xlsxwriter.exceptions import FileCreateError

    try:
        yield
    except FileCreateError as error:
        raise error.args[0] from error


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A sheet for each table; a table too long for one goes on in further sheets."""
    import xlsxwriter

    options: dict[str, Any] = {
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "constant_memory": True,
        "nan_inf_to_errors": True,
    }
    with (
        _as_os_error(),
        path.open("wb") as stream,
        xlsxwriter.Workbook(stream, options) as workbook,
    ):
        bold = workbook.add_format({"bold": True})
        for name, table in tables.items():
            for part, start in enumerate(range(0, max(len(table), 1), _EXCEL_ROWS)):
                sheet = workbook.add_worksheet(f"{name[:27]} {part + 1}" if part else name[:31])
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, len(table.columns) - 1, 16)
                sheet.write_row(0, 0, list(table.columns), bold)
                rows = table.iloc[start : start + _EXCEL_ROWS].astype(object)
                for row, cells in enumerate(
                    rows.where(rows.notna(), None).itertuples(index=False), 1
                ):
                    for column, cell in enumerate(cells):
                        # Left to guess, the library takes text such as {=1+1} for a formula.
                        write = sheet.write_string if isinstance(cell, str) else sheet.write
                        write(row, column, cell)
