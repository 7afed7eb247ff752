"""The files of saved results, held against what the manifest says of them."""

import hashlib
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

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


class DamagedError(Exception):
    """What is wrong with a file, in our own words."""


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        DamagedError,
        OSError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        pa.ArrowException,
    ) as error:
        cause = "its content is not what this program wrote"
        if isinstance(error, DamagedError):
            cause = str(error)
        elif isinstance(error, OSError) and error.errno:
            cause = os.strerror(error.errno)
        raise InputError(
            f"{path}: is missing or damaged ({cause}). Restore it from a copy, or run again"
        ) from error


@dataclass(frozen=True)
class SavedFile:
    """A file that stays on disk until it is asked for."""

    path: Path
    record: Mapping[str, Any]

    @classmethod
    def at(cls, path: Path) -> "SavedFile":
        if path.exists() and not path.is_file():
            raise DamagedError("it is not a file")
        return cls(path.absolute(), record_of(path))

    def _found(self) -> Path:
        """Its place today: a later run into its folder may have moved it among the previous."""
        previous = beside(self.path.parent, PREVIOUS)
        others = numbered(previous).values() if previous.parent.is_dir() else ()
        for path in (folder / self.path.name for folder in (self.path.parent, previous, *others)):
            alike = path.is_file() and path.stat().st_size == self.record["size"]
            if alike and record_of(path) == self.record:
                return path
        raise InputError(
            f"{self.path}: has changed since these results were loaded. Load them again"
        )

    def copy(self, destination: Path) -> None:
        shutil.copyfile(self._found(), destination)

    def table(self) -> Iterator[pd.DataFrame]:
        with reading(self.path):
            size = pq.read_metadata(path := self._found())
            # Arrow's columns and then pandas', at eight bytes a number.
            if (need := 16 * size.num_rows * size.num_columns) > room().left:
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


def _last_line(path: Path) -> tuple[str, bool]:
    """The hash of a text file's last line, and whether that line has its end."""
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 2**16, 0))
        tail = stream.read()
    line = tail.rstrip(b"\r\n").rpartition(b"\n")[2]
    return hashlib.sha256(line).hexdigest()[:16], tail.endswith(b"\n")


def save_table(table: pd.DataFrame | LongTable, path: Path) -> dict[str, Any]:
    """Write CSV or Parquet, and return what the manifest says of the table."""
    if path.suffix == ".parquet":
        long = table if isinstance(table, LongTable) else LongTable(partial(iter, [table]))
        return {"format": "parquet", "rows": long.write(path)}
    whole = table.whole() if isinstance(table, LongTable) else table
    columns = write_csv(whole, path)
    # By its last line, a file that was edited is told from one that was cut.
    return {"format": "csv", "rows": len(whole), "columns": columns, "end": _last_line(path)[0]}


def _csv(file: SavedFile, saved: Mapping[str, Any], record: Any) -> pd.DataFrame:
    line, ended = _last_line(file.path)
    size, same_end = file.record["size"], line == saved.get("end")
    if not ended and not (record and same_end and size != record["size"] - 1):
        raise DamagedError(f"{_CUT}; if you edited it, end its last row with a line break")
    table = read_csv(file.path, saved["columns"])
    if len(table) < saved["rows"] and not same_end:
        raise DamagedError(f"{_CUT}, with {len(table):,} rows of {saved['rows']:,}")
    return table


def rows_in(file: SavedFile) -> int:
    """Of a Parquet file, whose index is at its end and so is lost with any cut."""
    with file.path.open("rb") as stream:
        stream.seek(max(file.record["size"] - 4, 0))
        if stream.read() != b"PAR1":
            raise DamagedError(_CUT)
    return int(pq.read_metadata(file.path).num_rows)


def open_table(
    file: SavedFile, saved: Mapping[str, Any], record: Any, on_disk: bool
) -> pd.DataFrame | LongTable:
    """`saved` and `record` are what the manifest says of the table and of its file."""
    table: pd.DataFrame | LongTable
    if saved["format"] == "csv":
        rows = len(table := _csv(file, saved, record))
    elif (rows := rows_in(file)) > limits.ROWS_LOADED or on_disk:
        table = SavedTable(file.table, file, rows)
    else:
        table = pd.read_parquet(file.path)
    # Without a hash, nothing else shows that a file of format 1 has changed.
    if record is None and rows != saved["rows"]:
        raise DamagedError(f"it has {rows:,} rows of {saved['rows']:,}")
    return table
