"""Results take the place of others whole or not at all, on any kind of disk."""

import json
import shutil
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import microsim
from microsim.results import results as results_module
from microsim.results.storage import replacing
from microsim.results.storage.folder import staged_file
from tests.helpers.saving import contents, kept
from tests.helpers.studies import assert_same


@pytest.mark.parametrize("failure", [OSError("No space left on device"), KeyboardInterrupt()])
def test_results_appear_whole_or_not_at_all(run, failure, tmp_path, monkeypatch):
    run.save(tmp_path / "old", report=False)
    before = contents(tmp_path)

    def fail(*_):
        raise failure

    monkeypatch.setattr(results_module, "write_workbook", fail)
    for name in ("old", "new"):
        with pytest.raises(type(failure)):
            run.save(tmp_path / name, report=False, excel=True)
    assert contents(tmp_path) == before and [path.name for path in tmp_path.iterdir()] == ["old"]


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


def test_new_results_survive_a_folder_that_cannot_be_moved(runs, tmp_path, monkeypatch):
    """As on Windows, when a spreadsheet has one of its files open."""
    out, rename = tmp_path / "out", Path.rename
    runs[0].save(out, report=False)
    (out / "notes.txt").write_text("mine")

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
    assert not (out / "notes.txt").samefile(tmp_path / "out.new" / "notes.txt")


@pytest.mark.long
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


def test_what_a_killed_survey_left_goes_with_the_next(cli):
    Path(".survey.csv.new.csv").write_text("half a survey")
    assert cli("synthesize", "--persons", 5, "--out", "survey.csv").status == 0
    assert [path.name for path in Path().iterdir()] == ["survey.csv"]


@pytest.mark.long
def test_fifty_kills_leave_the_old_results_or_the_new_and_resume_alike(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "tests.helpers.killing", tmp_path, "50"],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    tally = json.loads(done.stdout)
    assert tally["killed"] == 50 and min(tally["while writing"], tally["left new"]) >= 5


def test_a_disk_that_cannot_swap_in_one_step_takes_two(runs, tmp_path, monkeypatch):
    monkeypatch.setattr(replacing, "exchange", lambda *_: False)
    runs[0].save(tmp_path / "out", report=False)
    runs[1].save(tmp_path / "out", report=False, overwrite=True)
    runs[2].save(tmp_path / "out", report=False)
    totals = {path.name: microsim.load(path).stocks["mean"].sum() for path in tmp_path.iterdir()}
    assert totals == {
        "out": runs[2].stocks["mean"].sum(),
        "out.previous": runs[1].stocks["mean"].sum(),
    }


def test_a_write_killed_between_the_two_steps_of_a_swap_is_undone(runs, tmp_path):
    out = tmp_path / "out"
    runs[0].save(out, report=False)
    out.rename(tmp_path / ".out-0123abcd.old")
    (tmp_path / ".out-0123abcd.new").mkdir()
    (tmp_path / ".out-mine.new").mkdir()
    assert_same(runs[0], microsim.load(out))
    assert sorted(path.name for path in tmp_path.iterdir()) == [".out-mine.new", "out"]


def test_a_write_killed_while_moving_files_in_is_finished(run, runs, tmp_path):
    out = tmp_path / "out"
    run.save(out, report=False)
    runs[1].save(tmp_path / "new", report=False)
    wanted = contents(tmp_path / "new")
    ready = (tmp_path / "new").rename(out / replacing.READY)
    (ready / "comparisons.csv").replace(out / "comparisons.csv")
    assert_same(runs[1], microsim.load(out))
    assert contents(out) == wanted


def test_a_folder_with_the_longest_name_still_has_a_previous(runs, tmp_path):
    for run in runs[:2]:
        run.save(tmp_path / ("é" * 127), report=False)
    assert_same(runs[0], microsim.load(tmp_path / ("é" * 110 + ".previous")))


def test_a_single_file_is_never_overwritten(tmp_path):
    (tmp_path / "survey.csv").write_text("mine")
    with (
        pytest.raises(microsim.InputError, match="exists already"),
        staged_file(tmp_path / "survey.csv"),
    ):
        pass
