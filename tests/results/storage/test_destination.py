"""Which folders may be written to."""

import os
from pathlib import Path

import pytest
import typer

import microsim
from microsim.cli.application import app
from microsim.results.storage.folder import staged_folder
from tests.helpers.saving import contents, kept
from tests.helpers.studies import assert_same


@pytest.mark.parametrize("name", ["thesis.txt", "manifest.json"])
def test_a_folder_that_is_not_an_earlier_result_is_never_overwritten(name, cli):
    Path("results").mkdir()
    Path("results", name).write_text("{}")
    done = cli("run")
    assert done.status == 2 and "not an earlier result" in done.err
    assert f"holds {name}, and no manifest.json of this program's" in " ".join(done.err.split())
    assert contents(Path()) == {Path("results", name): b"{}"}


def test_every_command_that_writes_a_folder_can_overwrite():
    writers = {
        name: {option.name for option in command.params}
        for name, command in typer.main.get_command(app).commands.items()
        if any(option.metavar == "DIR" for option in command.params)
    }
    assert len(writers) >= 11 and all("overwrite" in options for options in writers.values())


CLUTTER = [".DS_Store", "._out", ".gitkeep", ".gitignore", "Thumbs.db", "desktop.ini", "Icon\r"]


@pytest.mark.parametrize("mounted", [False, True])
def test_a_folder_that_only_looks_full_is_used_and_its_files_stay(
    mounted, runs, tmp_path, monkeypatch
):
    out = tmp_path / "out"
    (out / "lost+found").mkdir(parents=True)
    monkeypatch.setattr(os.path, "ismount", lambda path: mounted and path == out)
    for name in CLUTTER:
        (out / name).write_text("mine")
    runs[0].save(out, report=False)
    assert_same(runs[0], microsim.load(out))
    assert all((out / name).read_text() == "mine" for name in CLUTTER)
    assert not kept(out)


def test_a_study_to_edit_goes_in_such_a_folder_too(tmp_path):
    (tmp_path / ".gitkeep").touch()
    assert microsim.init(tmp_path, like="spain").exists() and (tmp_path / ".gitkeep").exists()
    with pytest.raises(microsim.InputError, match="is not empty"):
        microsim.init(tmp_path, like="spain")


@pytest.mark.parametrize("name", [".git", ".env", "my desktop.ini"])
def test_other_hidden_files_are_somebodys_work(name, runs, tmp_path):
    (tmp_path / ".DS_Store").touch()
    (tmp_path / name).touch()
    with pytest.raises(microsim.InputError, match="not an earlier result"):
        runs[0].save(tmp_path, report=False, overwrite=True)


def test_a_path_that_cannot_take_results_is_refused(runs, tmp_path, monkeypatch):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "work" / "here").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "work" / "here")
    for path, message in {
        ".": "holds the working directory",
        "..": "holds the working directory",
        tmp_path / "file": "not an earlier result",
        tmp_path / "file" / "out": "cannot be made",
        "a\0b": "not a possible path",
    }.items():
        with pytest.raises(microsim.InputError, match=message):
            runs[0].save(path, report=False, overwrite=True)
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(microsim.InputError, match="is read-only"):
        runs[0].save("out", report=False)


def test_a_folder_that_is_filled_while_results_are_written_is_left_alone(tmp_path):
    out = tmp_path / "out"
    with (
        pytest.raises(microsim.InputError, match="not an earlier result"),
        staged_folder(out, "run") as staged,
    ):
        (staged / "stocks.csv").write_text("new")
        out.mkdir()
        (out / "stocks.csv").write_text("mine")
    assert contents(tmp_path) == {Path("out/stocks.csv"): b"mine"}
