"""A ledger on disk. SQLite's transactions keep it whole through a kill or a full disk."""

import json
import math
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from microsim.errors import InputError
from microsim.execution.ledger import Ledger
from microsim_kernels.arrays import Floats

FORMAT = 2
#: Finished work waits this many seconds to be saved, or as long as this many writes take.
_INTERVAL, _WRITES_WAITED = 0.5, 10
#: The numbers in one row. SQLite takes no value over 1e9 bytes, and copies each that it is given.
_PIECE = 2**20
_APPLICATION = int.from_bytes(b"msim")
_MOMENTS = -1
#: Format 1 has each array in one piece, without a check.
_PIECES_OF_FORMAT_1 = "SELECT replication, name, 0 AS start, shape, NULL AS crc, data FROM arrays"
_TABLES = """
    CREATE TABLE IF NOT EXISTS study (fingerprint);
    CREATE TABLE IF NOT EXISTS pieces (
        replication, name, start, shape, crc, data, PRIMARY KEY (replication, name, start)
    );
"""


class DamagedCheckpointError(InputError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: is damaged. Remove it, and run again")


class Contents(NamedTuple):
    fingerprint: str
    replications: int


def is_checkpoint(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        header = stream.read(72)
    # A run that is killed in its first write leaves a file that is empty, or has no header yet.
    unborn = not header or (not any(header) and Path(f"{path}-journal").exists())
    return unborn or int.from_bytes(header[68:]) == _APPLICATION


def _rows(replication: int, name: str, array: Floats) -> Iterator[tuple[Any, ...]]:
    values, shape = array.reshape(-1), json.dumps(array.shape)
    for start in range(0, max(len(values), 1), _PIECE):
        data = np.ascontiguousarray(values[start : start + _PIECE], "<f8").data
        yield replication, name, start, shape, zlib.crc32(data), data


class Checkpoint:
    """An open checkpoint file."""

    def __init__(self, database: sqlite3.Connection, path: Path, fingerprint: str) -> None:
        self._database, self._path, self._fingerprint = database, path, fingerprint
        self.saved, self._due = 0, -math.inf
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
        self._pieces = f"({_PIECES_OF_FORMAT_1})" if "arrays" in tables else "pieces"
        self._empty = not tables

    def contents(self) -> Contents:
        if self._empty:
            return Contents("", 0)
        (fingerprint,) = self._database.execute("SELECT fingerprint FROM study").fetchone() or [""]
        query = f"SELECT count(DISTINCT replication) FROM {self._pieces} WHERE replication >= 0"
        return Contents(str(fingerprint), self._database.execute(query).fetchone()[0])

    def _array(self, rows: Iterator[tuple[Any, ...]]) -> Floats:
        array, filled = np.empty(0), 0
        for _, _, start, shape, crc, data in rows:
            if not start:
                sizes = json.loads(shape)
                if 8 * math.prod(sizes) > self._path.stat().st_size:
                    raise DamagedCheckpointError(self._path)
                array = np.empty(sizes)
            if start != filled or crc not in (None, zlib.crc32(data)):
                raise DamagedCheckpointError(self._path)
            filled += len(values := np.frombuffer(data, "<f8"))
            array.reshape(-1)[start:filled] = values
        if filled != array.size:
            raise DamagedCheckpointError(self._path)
        return array

    def read(self) -> tuple[Ledger, str]:
        """The replications saved here, and the fingerprint of their study."""
        (fingerprint, count), ledger = self.contents(), Ledger()
        if count:
            saved: dict[int, dict[str, Floats]] = {at: {} for at in range(_MOMENTS, count)}
            rows = self._database.execute(f"SELECT * FROM {self._pieces} ORDER BY 1, 2, 3")
            try:
                for (replication, name), pieces in groupby(rows, lambda row: row[:2]):
                    saved[replication][name] = self._array(pieces)
            except (ValueError, TypeError, KeyError) as error:
                raise DamagedCheckpointError(self._path) from error
            ledger = Ledger(moments=saved.pop(_MOMENTS), kept=[*saved.values()])
            if len({(*((name, a.shape) for name, a in one.items()),) for one in ledger.kept}) > 1:
                raise DamagedCheckpointError(self._path)
        # A file of format 1 is written again whole.
        self.saved = count if self._pieces == "pieces" else 0
        return ledger, fingerprint

    def write(self, ledger: Ledger, *, now: bool = True) -> None:
        """Save what is new in the ledger; unless `now`, only if enough time has passed."""
        began, database = time.monotonic(), self._database
        if len(ledger) == self.saved or not (now or began >= self._due):
            return
        parts = [*enumerate(ledger.kept[self.saved :], self.saved), (_MOMENTS, ledger.moments)]
        with database:
            database.execute("DELETE FROM study")
            database.execute("DROP TABLE IF EXISTS arrays")
            database.execute(f"PRAGMA user_version = {FORMAT}")
            database.execute("INSERT INTO study VALUES (?)", [self._fingerprint])
            database.execute(
                "DELETE FROM pieces WHERE replication >= ? OR replication = ?",
                [self.saved, _MOMENTS],
            )
            for replication, arrays in parts:
                for name, array in sorted(arrays.items()):
                    rows = _rows(replication, name, array)
                    database.executemany("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?)", rows)
        ended, self._pieces, self.saved = time.monotonic(), "pieces", len(ledger)
        self._due = ended + max(_INTERVAL, _WRITES_WAITED * (ended - began))


def _explained(error: sqlite3.Error, path: Path) -> Exception:
    name = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT")
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return InputError(f"{path}: another run is using it. Wait, or choose another folder")
    if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR", "SQLITE_CONSTRAINT")):
        return DamagedCheckpointError(path)
    if name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_PERM")):
        return OSError(
            f"{path}: cannot be written. Check its permissions, or choose another folder"
        )
    return OSError(f"{path}: the disk is full or has failed. Make room, or choose another folder")


@contextmanager
def open_checkpoint(path: Path, fingerprint: str, *, write: bool = True) -> Iterator[Checkpoint]:
    """Open a checkpoint. For writing, it is made if need be, and no other run can open it."""
    if path.exists() and not is_checkpoint(path):
        raise InputError(
            f"{path}: is not a checkpoint of this program. Move it, or choose another folder"
        )
    fresh, checkpoint = not path.exists(), None
    try:
        # By its path and not by a URI, in which SQLite refuses the server of a network drive.
        with closing(sqlite3.connect(path.absolute(), timeout=0)) as database:
            if database.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
                raise InputError(f"{path}: is from a later release. Upgrade, or remove it")
            if write:
                database.executescript(f"""
                    PRAGMA locking_mode = EXCLUSIVE;
                    PRAGMA secure_delete = OFF;
                    BEGIN EXCLUSIVE;
                    PRAGMA application_id = {_APPLICATION};
                    {_TABLES}
                    COMMIT;
                """)
            yield (checkpoint := Checkpoint(database, path, fingerprint))
    except sqlite3.DatabaseError as error:
        raise _explained(error, path) from error
    finally:
        if fresh and checkpoint and not checkpoint.saved:
            path.unlink(missing_ok=True)


def contents_of(path: Path, damaged: Contents | None = None) -> Contents:
    """What a checkpoint holds; `damaged`, if given, stands for one that cannot be read."""
    journal = Path(f"{path}-journal")
    try:
        # Writing clears away what a killed run left, which must not be parted from its file.
        with open_checkpoint(path, "", write=journal.exists()) as checkpoint:
            return checkpoint.contents()
    except DamagedCheckpointError:
        if damaged is None:
            raise
        journal.unlink(missing_ok=True)
        return damaged
