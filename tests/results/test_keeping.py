"""Writing over earlier results loses nobody's work, in an ordinary folder or on a mount point."""

import os
import shutil
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import typer

import microsim
from microsim.cli import app
from microsim.results.storage import replacing
from tests.helpers.studies import assert_same, toy
from tests.results.test_results import SAVED, contents


@pytest.fixture(scope="module")
def runs():
    return [microsim.run(toy(seed=seed, years=(2020, 2022)), replications=2) for seed in range(3)]


@pytest.fixture(params=["swapped", "renamed", "mounted"])
def out(request, tmp_path, monkeypatch):
    """An empty folder: an ordinary one, one on a disk that cannot swap, or a mount point."""
    folder = tmp_path / "out"
    folder.mkdir()
    monkeypatch.setattr("microsim.reports.drawing.image", lambda figure, kind: b"")
    if request.param == "renamed":
        monkeypatch.setattr(replacing, "exchange", lambda *_: False)
    if request.param == "mounted":
        monkeypatch.setattr(os.path, "ismount", lambda path: path == folder)
    yield folder
    assert not list(tmp_path.rglob(".*"))
    assert request.param != "mounted" or list(tmp_path.iterdir()) == [folder]


def kept(out):
    """The folders that were kept, the newest first and then from the oldest on."""
    return sorted(out.parent.rglob("out.previous*"))


def test_other_results_are_kept_and_numbered(runs, out, caplog):
    for run in [*runs, runs[0]]:
        run.save(out, report=False)
    assert [one.name for one in kept(out)] == ["out.previous", "out.previous.1", "out.previous.2"]
    for folder, at in zip([out, *kept(out)], (0, 2, 0, 1), strict=True):
        assert_same(runs[at], microsim.load(folder))
    assert caplog.text.count(f"kept in {kept(out)[0]}.") == 3
    runs[1].save(out, report=False, overwrite=True)
    assert_same(runs[1], microsim.load(out))
    assert_same(runs[2], microsim.load(kept(out)[0]))
    assert len(kept(out)) == 3


def test_a_repeat_or_a_longer_run_keeps_nothing_and_a_shorter_one_does(out):
    study = toy(years=(2020, 2021), ages=(80, 82))
    for replications in (0, 3, 3, 5):
        microsim.run(
            study, replications=replications, out=out, report=False, excel=not replications
        )
    assert not kept(out) and not (out / "results.xlsx").exists()
    microsim.run(study, replications=4, out=out, report=False)
    assert microsim.load(*kept(out)).manifest["replications"] == 5


@pytest.mark.parametrize("name", ["results.xlsx", "stocks.csv", "manifest.json"])
def test_an_edited_file_is_kept(name, runs, out):
    runs[0].save(out, report=False, excel=True)
    edited = (out / name).read_bytes().replace(b"2020", b"1999") + b"\n"
    (out / name).write_bytes(edited)
    runs[0].save(out, report=False)
    assert (kept(out)[0] / name).read_bytes() == edited
    assert microsim.load(out).warnings == runs[0].warnings


def test_remaking_a_report_keeps_an_edited_one(runs, out, caplog):
    runs[0].save(out)
    microsim.report(out, excel=True)
    assert not kept(out)
    (out / "report.html").write_text("my words")
    microsim.report(out)
    assert (kept(out)[0] / "report.html").read_text() == "my words"
    assert "changes to report.html" in caplog.text and (out / "results.xlsx").exists()


def test_results_changed_in_memory_do_not_erase_those_on_disk(runs, out):
    runs[0].save(out, report=False)
    loaded = microsim.load(out)
    loaded.stocks["mean"] *= 2
    loaded.save(out, report=False)
    assert_same(runs[0], microsim.load(*kept(out)))


def test_added_files_stay_and_one_in_the_way_is_kept(runs, out):
    runs[0].save(out, report=False)
    (out / "empty").mkdir()
    (out / "link").symlink_to("nowhere")
    for name in ("notes.txt", "results.xlsx", "figures"):
        (out / name).write_text("mine")
    with (out / "log.txt").open("w") as log:
        runs[0].save(out, excel=True)
        log.write("still writing")
    assert (out / "log.txt").read_text() == "still writing"
    assert (out / "empty").is_dir() and (out / "link").is_symlink()
    for path in (out / "notes.txt", kept(out)[0] / "results.xlsx", kept(out)[0] / "figures"):
        assert path.read_text() == "mine"
    assert (out / "figures" / "stocks.svg").exists()


def test_results_of_format_1_are_kept_since_edits_to_them_cannot_be_seen(out):
    shutil.copytree(SAVED / "format-1" / "results", out, dirs_exist_ok=True)
    before = contents(out)
    microsim.report(out)
    assert contents(*kept(out)) == before
    assert_same(microsim.load(out), microsim.load(*kept(out)))


def test_permissions_are_kept_even_while_writing(runs, out, monkeypatch):
    def mode(path):
        return stat.S_IMODE(path.stat().st_mode)

    seen = []
    monkeypatch.setattr(
        "microsim.results.results.write_workbook", lambda _, path: seen.append(mode(path.parent))
    )
    out.chmod(0o700)
    runs[0].save(out, report=False, excel=True)
    (out / "stocks.csv").chmod(0o600)
    runs[1].save(out, report=False, excel=True)
    assert {*seen, mode(out), mode(*kept(out))} == {0o700} and mode(out / "stocks.csv") == 0o600


def test_writers_to_one_folder_take_turns(runs, out):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda run: run.save(out, report=False), runs))
    totals = {microsim.load(folder).stocks["mean"].sum() for folder in [out, *kept(out)]}
    assert totals == {run.stocks["mean"].sum() for run in runs}


def test_something_else_named_previous_is_left_alone(runs, tmp_path):
    (tmp_path / "out.previous").write_text("mine")
    for run in runs[:2]:
        run.save(tmp_path / "out", report=False)
    assert (tmp_path / "out.previous").read_text() == "mine"
    assert_same(runs[0], microsim.load(tmp_path / "out.previous.1"))


def test_new_results_survive_a_folder_that_cannot_be_moved(runs, tmp_path, monkeypatch):
    """As on Windows, when a spreadsheet has one of its files open."""
    out, rename = tmp_path / "out", Path.rename
    runs[0].save(out, report=False)

    def refusing(source, target):
        if source == out:
            raise PermissionError(13, "Access is denied")
        return rename(source, target)

    monkeypatch.setattr(replacing, "exchange", lambda *_: False)
    monkeypatch.setattr(Path, "rename", refusing)
    with pytest.raises(OSError, match=r"new results are in .*out\.new"):
        runs[1].save(out, report=False)
    assert_same(runs[0], microsim.load(out))
    assert_same(runs[1], microsim.load(tmp_path / "out.new"))


def test_a_real_mount_point_is_written_to(tmp_path):
    """Bound onto the same disk, in a namespace of its own, with a space in its name."""
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("this machine does not let a test make a mount point")
    for name in ("volume", "my out"):
        (tmp_path / name).mkdir()
    code = (
        "import microsim, subprocess\n"
        "subprocess.run(['mount', '--bind', 'volume', 'my out'], check=True)\n"
        "for seed in (1, 2):\n"
        "    microsim.run(scenarios='baseline', persons=100, replications=2, seed=seed,\n"
        "                 out='my out', report=False)"
    )
    subprocess.run([*private, sys.executable, "-c", code], cwd=tmp_path, check=True)
    folders = [tmp_path / "volume", tmp_path / "volume" / "my out.previous"]
    assert [microsim.load(folder).manifest["seed"] for folder in folders] == [2, 1]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["my out", "volume"]


def test_the_command_says_what_it_keeps(cli):
    cli("run", "--replications", 0, "--scenario", "baseline", "--no-report")
    assert "kept in results.previous." in cli("run", "spain", "--no-report").err
    assert "kept" not in cli("run", "belgium", "--no-report", "--overwrite").err
    assert sorted(os.listdir()) == ["results", "results.previous"]  # noqa: PTH208
    cli("init", "mine")
    Path("mine/notes.txt").write_text("mine")
    assert cli("init", "mine", "--like", "spain", "--overwrite").status == 0
    assert "dependants" in Path("mine/study.toml").read_text() and Path("mine/notes.txt").exists()


def test_what_a_killed_survey_left_goes_with_the_next(cli):
    Path(".survey.csv.new.csv").write_text("half a survey")
    assert cli("synthesize", "--persons", 5, "--out", "survey.csv").status == 0
    assert [path.name for path in Path().iterdir()] == ["survey.csv"]


def test_every_command_that_writes_a_folder_can_overwrite():
    writers = {
        name: {option.name for option in command.params}
        for name, command in typer.main.get_command(app).commands.items()
        if any(option.metavar == "DIR" for option in command.params)
    }
    assert len(writers) >= 11 and all("overwrite" in options for options in writers.values())
