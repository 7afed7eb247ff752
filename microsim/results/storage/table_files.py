"""Tables as CSV, and back. Numbers keep every digit, and text stays text."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

#: A spreadsheet would run a cell that starts with one of these, and an apostrophe before it stops
#: that. Text that has its own apostrophe gets one too, so that reading can always remove the first.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
#: From this many rows on, Arrow writes a table if it can.
_MANY_ROWS = 100_000


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]


def _as_text(cells: pd.Series) -> Any:
    """A column as text, which is empty where a cell is missing."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        # Each label is converted once. pandas codes a missing cell as -1, which takes the last.
        labels = pd.Series([*map(str, cells.cat.categories), ""])
        return labels.array.take(cells.cat.codes.to_numpy())
    return cells.astype(str).where(cells.notna(), "")


def with_plain_labels(table: pd.DataFrame) -> pd.DataFrame:
    """The table with text for its categories and one type for its whole numbers, as CSV has."""
    widened = {name: "int64" for name in table if table[name].dtype.name in ("int16", "int32")}
    texts = {name: _as_text(table[name]) for name in _text_columns(table)}
    return table.assign(**texts).astype(widened).reset_index(drop=True)


def _safe_for_spreadsheets(cells: pd.Series) -> pd.Categorical:
    codes, texts = pd.factorize(cells.astype(str))
    labels = [f"'{text}" if text.startswith(_FORMULA_STARTS) else text for text in texts]
    return pd.Categorical.from_codes(codes, labels)


def _needs_quotes(column: pd.Categorical) -> bool:
    return any(_NEEDS_QUOTES.search(label) for label in column.categories)


def _write_with_pandas(table: pd.DataFrame, path: Path) -> None:
    table.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def _write_with_arrow(table: pd.DataFrame, path: Path) -> None:
    """Ten times as fast, but it quotes either all text or none, and spells True as true."""
    from pyarrow import Table, csv

    heading = table.head(0)
    _write_with_pandas(heading, path)
    with path.open("ab") as stream:
        options = csv.WriteOptions(include_header=False, quoting_style="none")
        csv.write_csv(Table.from_pandas(table, preserve_index=False), stream, options)


def write_csv(table: pd.DataFrame, path: Path) -> dict[str, str]:
    """Write a table, and return the types of its columns, which `read_csv` needs."""
    texts = {name: _safe_for_spreadsheets(table[name]) for name in _text_columns(table)}
    types = {name: "str" if name in texts else table[name].dtype.name for name in table}
    needs_pandas = "bool" in types.values() or any(map(_needs_quotes, texts.values()))
    if len(table) < _MANY_ROWS or needs_pandas:
        _write_with_pandas(table.assign(**texts), path)
    else:
        _write_with_arrow(table.assign(**texts), path)
    return types


def read_csv(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
    """What `write_csv` wrote, exactly. Columns that a user has added are left out."""
    table = pd.read_csv(path, dtype=object, na_filter=False, usecols=list(types), index_col=False)
    for name, column_type in types.items():
        if column_type == "str":
            table[name] = table[name].astype(str).str.removeprefix("'")
        elif column_type == "bool":
            # A spreadsheet saves these in capitals.
            table[name] = table[name].str.lower() == "true"
        else:
            # From text by Python's own parser, since pandas' may round the last digit.
            table[name] = table[name].replace("", "nan").astype(float).astype(column_type)
    return table[list(types)]
