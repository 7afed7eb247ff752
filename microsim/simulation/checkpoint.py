"""A ledger on disk. SQLite's transactions keep it whole through a kill or a full disk."""

import json
import math
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from microsim.errors import InputError
from microsim.simulation.ledger import Ledger
from microsim.simulation.outcome import Outcome

FORMAT = 1
#: At most this many seconds of finished work wait to be saved.
_INTERVAL = 0.5
_APPLICATION = int.from_bytes(b"msim")
_MOMENTS = -1


def _is_checkpoint(path: Path) -> bool:
    with path.open("rb") as stream:
        header = stream.read(72)
    # A run that is killed at once leaves an empty file.
    return not header or int.from_bytes(header[68:]) == _APPLICATION


class Checkpoint:
    """An open checkpoint file, which no other run can open meanwhile."""

    def __init__(self, database: sqlite3.Connection, path: Path, fingerprint: str) -> None:
        self._database, self._path, self._fingerprint = database, path, fingerprint
        self.saved, self._when = 0, -math.inf

    def read(self) -> tuple[Ledger, str]:
        """The replications saved here, and the fingerprint of their study."""
        ledger = Ledger()
        (fingerprint,) = self._database.execute("SELECT fingerprint FROM study").fetchone() or [""]
        query = "SELECT replication, name, shape, data FROM arrays ORDER BY replication, name"
        for replication, name, shape, data in self._database.execute(query):
            if replication == len(ledger):
                ledger.kept.append({})
            arrays = ledger.moments if replication == _MOMENTS else ledger.kept[replication]
            arrays[name] = np.frombuffer(data, "<f8").reshape(json.loads(shape)).copy()
        self.saved = len(ledger)
        return ledger, str(fingerprint)

    def write(self, ledger: Ledger, *, now: bool = True) -> None:
        """Save what is new in the ledger; unless `now`, only if some time has passed."""
        if not now and time.monotonic() - self._when < _INTERVAL:
            return
        parts: list[tuple[int, Outcome]] = [*enumerate(ledger.kept[self.saved :], self.saved)]
        with self._database:
            self._database.execute("DELETE FROM study")
            self._database.execute("INSERT INTO study VALUES (?)", [self._fingerprint])
            self._database.execute(
                "DELETE FROM arrays WHERE replication >= ? OR replication = ?",
                [self.saved, _MOMENTS],
            )
            self._database.executemany(
                "INSERT INTO arrays VALUES (?, ?, ?, ?)",
                (
                    (replication, name, json.dumps(array.shape), array.astype("<f8").tobytes())
                    for replication, arrays in [*parts, (_MOMENTS, ledger.moments)]
                    for name, array in sorted(arrays.items())
                ),
            )
        self.saved, self._when = len(ledger), time.monotonic()


@contextmanager
def open_checkpoint(path: Path, fingerprint: str, *, write: bool = True) -> Iterator[Checkpoint]:
    """Open a checkpoint; for writing, it is made if it is not there."""
    if path.exists() and not (path.is_file() and _is_checkpoint(path)):
        raise InputError(
            f"{path}: is not a checkpoint of this program. Move it, or choose another folder"
        )
    fresh, checkpoint = not path.exists(), None
    try:
        address = f"{path.absolute().as_uri()}?mode={'rwc' if write else 'ro'}"
        with closing(sqlite3.connect(address, timeout=0, uri=True)) as database:
            if write:
                database.executescript(f"""
                    PRAGMA locking_mode = EXCLUSIVE;
                    BEGIN EXCLUSIVE;
                    PRAGMA application_id = {_APPLICATION};
                    PRAGMA user_version = {FORMAT};
                    CREATE TABLE IF NOT EXISTS study (fingerprint);
                    CREATE TABLE IF NOT EXISTS arrays (
                        replication, name, shape, data, PRIMARY KEY (replication, name)
                    );
                    COMMIT;
                """)
            yield (checkpoint := Checkpoint(database, path, fingerprint))
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname == "SQLITE_BUSY":
            raise InputError(
                f"{path}: another run is using it. Wait, or choose another folder"
            ) from error
        if error.sqlite_errorname in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
            raise InputError(f"{path}: is damaged. Remove it, and run again") from error
        raise OSError(f"{path}: {error}") from error
    finally:
        if fresh and checkpoint and not checkpoint.saved:
            path.unlink(missing_ok=True)
