"""DataFrames, Parquet and Stata as sheets. Their columns have names and types of their own."""

import io
from collections.abc import Callable
from typing import Any

import pandas as pd

from microsim.readers.files.guards import check_cells, refused_if_damaged
from microsim.readers.files.sheet import Sheet

#: Rows are numbered as in a spreadsheet of the table, where the header is row 1.
_FIRST_ROW = 2


def _typed_sheet(file: str, names: list[Any], load: Callable[[list[int]], pd.DataFrame]) -> Sheet:
    """`load` reads the columns at some positions among `names`."""

    def cells(columns: list[int] | None) -> pd.DataFrame:
        positions = list(range(len(names))) if columns is None else columns
        with refused_if_damaged(file, "a table"):
            frame = load(positions)
        check_cells(file, frame.size)
        rows = range(_FIRST_ROW, _FIRST_ROW + len(frame))
        return frame.set_axis(positions, axis=1).set_axis(rows)

    return Sheet(file, name="", head=lambda: [names], cells=cells, typed=True)


def frame_sheet(frame: pd.DataFrame, file: str) -> Sheet:
    """An index that has a name is a column like the others."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return _typed_sheet(file, list(frame.columns), lambda positions: frame.iloc[:, positions])


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def parquet_sheet(content: bytes, file: str) -> Sheet:
    import pyarrow.parquet as pq

    with refused_if_damaged(file, "Parquet"):
        parquet = pq.ParquetFile(io.BytesIO(content))
        # pandas saves an index that has no name as `__index_level_0__`.
        names = [name for name in parquet.schema_arrow.names if not name.startswith("__index")]

    def load(positions: list[int]) -> pd.DataFrame:
        check_cells(file, parquet.metadata.num_rows * len(positions))
        columns = [names[position] for position in positions]
        return parquet.read(columns).to_pandas(ignore_metadata=True)

    return _typed_sheet(file, names, load)


def is_stata(content: bytes) -> bool:
    """Before Stata 13, a file starts with its format's number, its byte order, and a 1."""
    if content.startswith(b"<stata_dta>"):
        return True
    return content[1:3] in (b"\x01\x01", b"\x02\x01") and 110 <= content[0] <= 115


def stata_sheet(content: bytes, file: str, codes: bool) -> Sheet:
    """With `codes`, labelled values stay numbers."""
    with (
        refused_if_damaged(file, "a Stata file"),
        pd.read_stata(io.BytesIO(content), iterator=True) as reader,
    ):
        names = list(reader.variable_labels())

    def load(positions: list[int]) -> pd.DataFrame:
        columns = [names[position] for position in positions]
        return pd.read_stata(io.BytesIO(content), columns=columns, convert_categoricals=not codes)

    return _typed_sheet(file, names, load)
