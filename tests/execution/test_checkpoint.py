"""The file in which replications are saved as they finish."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import microsim
from microsim.execution import checkpoint
from microsim.execution.checkpoint import open_checkpoint
from microsim.execution.ledger import Ledger
from tests.helpers.saving import interrupted, started_from, tiny


def test_a_checkpoint_in_use_or_a_strangers_file_is_left_alone(tmp_path):
    with (
        open_checkpoint(tmp_path / "a.partial", ""),
        pytest.raises(microsim.InputError, match="another run"),
    ):
        microsim.run(tiny(), replications=2, out=tmp_path / "a")
    (tmp_path / "b.partial").write_text("my notes")
    with pytest.raises(microsim.InputError, match="not a checkpoint"):
        microsim.run(tiny(), replications=2, out=tmp_path / "b")
    assert (tmp_path / "b.partial").read_text() == "my notes"


@pytest.mark.long
def test_a_checkpoint_is_written_in_pieces_and_by_its_plain_path(tmp_path, monkeypatch):
    """SQLite's limit is lowered to meet a small study, and every URI has a server in it."""
    connect = sqlite3.connect

    def limited(*arguments, **options):
        database = connect(*arguments, **options)
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 2000)
        return database

    monkeypatch.setattr(sqlite3, "connect", limited)
    monkeypatch.setattr(checkpoint, "_PIECE", 199)
    monkeypatch.setattr(Path, "as_uri", lambda path: f"file://server/share{path}")
    out = tmp_path / "50% of #1?" / "out"
    study = tiny(years=(2020, 2025), ages=(80, 92))
    interrupted(study, out, 3)
    assert started_from(study, out, replications=5, resume=True) == 3
    assert started_from(study, out, replications=7, resume=True) == 5


def test_slow_checkpoints_are_written_less_often(tmp_path, monkeypatch):
    """On this clock a replication takes a second, and a write two."""
    clock, rows, writes = SimpleNamespace(now=0), checkpoint._pieces_of, []

    def slow(replication, name, array):
        if (replication, name) == (-1, "stocks_by_age"):
            clock.now += 2
            writes.append(clock.now)
        return rows(replication, name, array)

    def tick(done, total):
        clock.now += 1

    monkeypatch.setattr(checkpoint, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(checkpoint, "_pieces_of", slow)
    microsim.run(tiny(), replications=45, out=tmp_path / "out", report=False, progress=tick)
    assert writes[:4] == [3, 25, 47, 53]


def test_a_checkpoint_with_a_changed_number_is_refused(tmp_path):
    microsim.run(tiny(), replications=3, out=tmp_path, report=False)
    with closing(sqlite3.connect(tmp_path / "checkpoint.sqlite")) as database, database:
        database.execute("UPDATE pieces SET data = zeroblob(length(data)) WHERE replication = -1")
    with pytest.raises(microsim.InputError, match="is damaged"):
        microsim.run(tiny(), replications=5, out=tmp_path, resume=True)


@pytest.fixture
def path(tmp_path, monkeypatch):
    """A checkpoint of two replications, each with five numbers in three pieces."""
    monkeypatch.setattr(checkpoint, "_PIECE", 2)
    ledger = Ledger([{"stocks": np.arange(5.0) + number} for number in range(2)])
    with open_checkpoint(tmp_path / "saved", "a study") as saved:
        saved.write(ledger)
    return tmp_path / "saved"


def test_a_checkpoint_reads_back(path):
    assert checkpoint.contents_of(path) == ("a study", 2)
    with open_checkpoint(path, write=False) as saved:
        assert saved.read().every("stocks").tolist() == [[0, 1, 2, 3, 4], [1, 2, 3, 4, 5]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("DELETE FROM pieces WHERE start = 2", "is damaged"),
        ("DELETE FROM pieces WHERE start = 4", "is damaged"),
        ("DELETE FROM pieces WHERE replication = 0", "is damaged"),
        ("UPDATE pieces SET shape = '[5, 1]' WHERE replication = 1", "is damaged"),
        ("UPDATE pieces SET shape = '[1000000, 1000000]'", "is damaged"),
        ("DROP TABLE study", "is damaged"),
        ("PRAGMA user_version = 3", "later release"),
    ],
)
def test_a_checkpoint_that_is_not_as_written_is_refused(change, message, path):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(change)
    with (
        pytest.raises(microsim.InputError, match=message),
        open_checkpoint(path, write=False) as saved,
    ):
        saved.read()


@pytest.mark.parametrize("size", [0, 5000], ids=["empty", "cut"])
def test_a_new_run_clears_an_unfinished_one_that_holds_nothing_usable(size, path, tmp_path):
    path.rename(tmp_path / "out.partial")
    os.truncate(tmp_path / "out.partial", size)
    microsim.run(tiny(), replications=2, out=tmp_path / "out", report=False)
    assert [entry.name for entry in tmp_path.iterdir()] == ["out"]
