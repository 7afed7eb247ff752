"""The files of saved results, held against what the manifest says of them.

The manifest has a *description* of each table (its format, rows and columns), and a *record* of
each file (its size and hash).
"""

import hashlib
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from microsim import limits
from microsim.errors import InputError
from microsim.machine import room
from microsim.results.long_tables import LongTable
from microsim.results.storage.manifest import record_of
from microsim.results.storage.places import PREVIOUS, beside, numbered
from microsim.results.storage.table_files import read_csv, write_csv

_CUT = "it is cut short"
_END_OF_PARQUET = b"PAR1"
#: Reading Parquet holds each cell twice, in Arrow's columns and in pandas', at eight bytes each.
_BYTES_TO_READ_A_CELL = 16
#: The end of a CSV file that is searched for its last line.
_TAIL_BYTES = 2**16


class DamagedError(Exception):
    """What is wrong with a file, in our own words."""


#: What the libraries raise when a file, or the manifest's word on it, is not what they expect.
_READING_ERRORS = (
    DamagedError,
    OSError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
    pa.ArrowException,
)


def _cause(error: Exception) -> str:
    if isinstance(error, DamagedError):
        return str(error)
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno)
    return "its content is not what this program wrote"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn any failure to read a file into a message that names the file and the cure."""
    try:
        yield
    except InputError:
        raise
    except PermissionError as error:
        # Running again would not help, as new files take the permissions of the old.
        raise InputError(
            f"{path}: cannot be read ({_cause(error)}). Check its permissions"
        ) from error
    except _READING_ERRORS as error:
        raise InputError(
            f"{path}: is missing or damaged ({_cause(error)}). Restore it from a copy, or run again"
        ) from error


@dataclass(frozen=True)
class SavedFile:
    """A file that stays on disk until it is asked for."""

    path: Path
    #: Its size and hash when it was opened, which may not be those in the manifest.
    record: Mapping[str, Any]

    @classmethod
    def at(cls, path: Path) -> "SavedFile":
        if path.exists() and not path.is_file():
            raise DamagedError("it is not a file")
        return cls(path.absolute(), record_of(path))

    def _is_at(self, path: Path) -> bool:
        # The size is compared first, as it is much quicker than the hash.
        has_its_size = path.is_file() and path.stat().st_size == self.record["size"]
        return has_its_size and record_of(path) == self.record

    def _current_path(self) -> Path:
        """A later run into its folder may have moved it to `DIR.previous`, or on from there."""
        previous = beside(self.path.parent, PREVIOUS)
        folders = [self.path.parent, previous]
        if previous.parent.is_dir():
            folders += numbered(previous).values()
        for folder in folders:
            if self._is_at(folder / self.path.name):
                return folder / self.path.name
        raise InputError(
            f"{self.path}: has changed since these results were loaded. Load them again"
        )

    def copy(self, destination: Path) -> None:
        shutil.copyfile(self._current_path(), destination)

    def pieces(self) -> Iterator[pd.DataFrame]:
        """A Parquet table as the single piece of a long table, if there is memory for it."""
        with reading(self.path):
            path = self._current_path()
            metadata = pq.read_metadata(path)
            need = _BYTES_TO_READ_A_CELL * metadata.num_rows * metadata.num_columns
            if need > room().left:
                raise InputError(
                    f"{path}: needs about {need / 2**30:,.1f} GB of memory, which is more than "
                    "there is. Read a part of it, with pandas.read_parquet(path, filters=...)"
                )
            yield pd.read_parquet(path)


@dataclass(frozen=True)
class SavedTable(LongTable):
    """A long table that is saved again as the bytes that it is."""

    file: SavedFile
    rows: int

    def write(self, path: Path) -> int:
        self.file.copy(path)
        return self.rows


class LastLine(NamedTuple):
    """By the last line of a CSV file, one that was edited is told from one that was cut."""

    digest: str
    has_line_break: bool


def _last_line(path: Path) -> LastLine:
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        tail = stream.read()
    line = tail.rstrip(b"\r\n").split(b"\n")[-1]
    return LastLine(hashlib.sha256(line).hexdigest()[:16], tail.endswith(b"\n"))


def save_table(table: pd.DataFrame | LongTable, path: Path) -> dict[str, Any]:
    """Write CSV or Parquet, as the path's ending says, and return the table's description."""
    if path.suffix == ".parquet":
        in_pieces = table if isinstance(table, LongTable) else LongTable(lambda: iter([table]))
        return {"format": "parquet", "rows": in_pieces.write(path)}
    whole = table.whole() if isinstance(table, LongTable) else table
    columns = write_csv(whole, path)
    return {"format": "csv", "rows": len(whole), "columns": columns, "end": _last_line(path).digest}


def _read_uncut_csv(file: SavedFile, description: Mapping[str, Any], record: Any) -> pd.DataFrame:
    last_line = _last_line(file.path)
    ends_as_saved = last_line.digest == description.get("end")
    if not last_line.has_line_break:
        # Some editors drop the last line break. If nothing else is missing, it was a cut.
        was_edited = record and ends_as_saved and file.record["size"] != record["size"] - 1
        if not was_edited:
            raise DamagedError(f"{_CUT}; if you edited it, end its last row with a line break")
    table = read_csv(file.path, description["columns"])
    if len(table) < description["rows"] and not ends_as_saved:
        raise DamagedError(f"{_CUT}, with {len(table):,} rows of {description['rows']:,}")
    return table


def rows_in_parquet(file: SavedFile) -> int:
    """A Parquet file has its index at its end, so any cut shows here."""
    with file.path.open("rb") as stream:
        stream.seek(max(file.record["size"] - len(_END_OF_PARQUET), 0))
        if stream.read() != _END_OF_PARQUET:
            raise DamagedError(_CUT)
    return int(pq.read_metadata(file.path).num_rows)


def open_table(
    file: SavedFile, description: Mapping[str, Any], record: Any, on_disk: bool
) -> pd.DataFrame | LongTable:
    """`description` and `record` are the manifest's. With `on_disk`, Parquet is not read yet."""
    table: pd.DataFrame | LongTable
    if description["format"] == "csv":
        table = _read_uncut_csv(file, description, record)
        rows = len(table)
    else:
        rows = rows_in_parquet(file)
        if on_disk or rows > limits.ROWS_LOADED:
            table = SavedTable(file.pieces, file, rows)
        else:
            table = pd.read_parquet(file.path)
    # Without a hash, nothing else shows that a file of format 1 has changed.
    if record is None and rows != description["rows"]:
        raise DamagedError(f"it has {rows:,} rows of {description['rows']:,}")
    return table
