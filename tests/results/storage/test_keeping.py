"""Writing over earlier results loses nobody's work, in an ordinary folder or on a mount point."""

import errno
import os
import shutil
import stat
from functools import cache
from pathlib import Path

import pytest

import microsim
from microsim.results.storage import (
    earlier_results,
)
from tests.helpers.saving import (
    SAVED,
    contents,
    kept,
    tiny,
)
from tests.helpers.studies import assert_same

#: The tests that matter most on a mount point are not left to the long suite there.
quick_on_a_mount_too = pytest.mark.parametrize(
    "out", ["swapped", pytest.param("renamed", marks=pytest.mark.long), "mounted"], indirect=True
)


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


@cache
def with_replications(replications):
    return microsim.run(tiny(), replications=replications)


@pytest.mark.long
def test_a_repeat_or_a_longer_run_keeps_nothing_and_a_shorter_one_does(out):
    for replications in (0, 3, 3, 5):
        with_replications(replications).save(out, report=False, excel=replications == 0)
    assert not kept(out) and not (out / "results.xlsx").exists()
    with_replications(3).save(out, report=False)
    assert microsim.load(*kept(out)).manifest["replications"] == 5


@pytest.mark.parametrize(
    "name", [pytest.param("results.xlsx", marks=pytest.mark.long), "stocks.csv", "manifest.json"]
)
def test_an_edited_file_is_kept(name, runs, out):
    runs[0].save(out, report=False, excel=name == "results.xlsx")
    edited = (out / name).read_bytes().replace(b"2020", b"1999") + b"\n"
    (out / name).write_bytes(edited)
    runs[0].save(out, report=False)
    assert (kept(out)[0] / name).read_bytes() == edited
    assert microsim.load(out).warnings == runs[0].warnings


@pytest.mark.long
def test_remaking_a_report_keeps_an_edited_one(runs, out, caplog):
    runs[0].save(out)
    microsim.report(out, excel=True)
    assert not kept(out)
    (out / "report.html").write_text("my words")
    microsim.report(out)
    assert (kept(out)[0] / "report.html").read_text() == "my words"
    assert "changes to report.html" in caplog.text and (out / "results.xlsx").exists()


@pytest.mark.long
def test_results_changed_in_memory_do_not_erase_those_on_disk(runs, out):
    runs[0].save(out, report=False)
    loaded = microsim.load(out)
    loaded.stocks["mean"] *= 2
    loaded.save(out, report=False)
    assert_same(runs[0], microsim.load(*kept(out)))


@pytest.mark.long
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


def test_an_earlier_result_is_replaced_and_what_a_user_added_is_kept(run, tmp_path):
    out = tmp_path / "out"
    run.save(out, report=False)
    (out / "notes").mkdir()
    (out / "notes" / "mine.txt").write_text("keep me")
    for _ in range(2):
        with_replications(0).save(out, report=False)
    assert (out / "notes" / "mine.txt").read_text() == "keep me"
    assert not (out / "histories.parquet").exists()
    with pytest.raises(microsim.InputError, match="holds the results of `run`"):
        microsim.multistate(tiny()["inputs"]["transitions"]).save(out)
    microsim.multistate(tiny()["inputs"]["transitions"]).save(out, report=False, overwrite=True)
    assert (out / "notes" / "mine.txt").exists() and not (out / "stocks.csv").exists()


@pytest.mark.long
def test_results_of_format_1_are_kept_since_edits_to_them_cannot_be_seen(out):
    shutil.copytree(SAVED / "format-1" / "results", out, dirs_exist_ok=True)
    before = contents(out)
    microsim.report(out)
    assert contents(*kept(out)) == before
    assert_same(microsim.load(out), microsim.load(*kept(out)))


def test_something_else_named_previous_is_left_alone(runs, tmp_path):
    (tmp_path / "out.previous").write_text("mine")
    for run in runs[:2]:
        run.save(tmp_path / "out", report=False)
    assert (tmp_path / "out.previous").read_text() == "mine"
    assert_same(runs[0], microsim.load(tmp_path / "out.previous.1"))


@pytest.mark.long
def test_the_command_says_what_it_keeps(cli):
    cli("run", "--replications", 0, "--scenario", "baseline", "--no-report")
    assert "kept in results.previous." in cli("run", "spain", "--no-report").err
    assert "kept" not in cli("run", "belgium", "--no-report", "--overwrite").err
    assert sorted(os.listdir()) == ["results", "results.previous"]  # noqa: PTH208
    cli("init", "mine")
    Path("mine/notes.txt").write_text("mine")
    assert cli("init", "mine", "--like", "spain", "--overwrite").status == 0
    assert "dependants" in Path("mine/study.toml").read_text() and Path("mine/notes.txt").exists()


@pytest.fixture(scope="module")
def with_amounts():
    return microsim.run(tiny(amounts={"care": {"per_state": {"s1": 10}}}), replications=2)


@pytest.mark.mostly_long
@pytest.mark.parametrize("overwrite", [False, True])
@quick_on_a_mount_too
def test_a_users_files_with_the_names_of_new_results_are_kept(overwrite, with_amounts, out, caplog):
    with_replications(0).save(out, report=False)
    mine = ["amounts.csv", "checkpoint.sqlite", "replications_stocks.parquet/part-1"]
    for name in [*mine, "notes.txt"]:
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_text(name)
    (out / "amounts.csv").chmod(0o640)
    (out / "results.xlsx").symlink_to("notes.txt")
    with_amounts.save(out, report=False, excel=True, overwrite=overwrite)
    assert_same(with_amounts, microsim.load(out))
    assert (out / "notes.txt").read_text() == "notes.txt"
    (previous,) = kept(out)
    assert all((previous / name).read_text() == name for name in mine)
    assert (previous / "results.xlsx").is_symlink()
    assert stat.S_IMODE((previous / "amounts.csv").stat().st_mode) == 0o640
    assert (previous / "stocks.csv").exists() != overwrite
    assert "amounts.csv, checkpoint.sqlite" in caplog.text and f"kept in {previous}." in caplog.text


def test_results_of_format_1_are_kept_even_by_their_own_study(tmp_path, caplog):
    out = shutil.copytree(SAVED / "format-1" / "results", tmp_path / "out")
    microsim.load(out).save(out, report=False)
    assert contents(*kept(out)) == contents(SAVED / "format-1" / "results")
    assert "of an earlier release" in caplog.text


def test_overwriting_keeps_no_edited_result(runs, out):
    runs[0].save(out, report=False)
    (out / "stocks.csv").write_text("edited")
    runs[1].save(out, report=False, overwrite=True)
    assert not kept(out)


def test_the_copy_of_an_added_file_does_not_change_with_it(runs, tmp_path):
    out, previous = tmp_path / "out", tmp_path / "out.previous"
    runs[0].save(out, report=False)
    (out / "notes").mkdir()
    (out / "notes" / "mine.txt").write_text("first")
    os.utime(out / "notes" / "mine.txt", (1000, 1000))
    (out / "notes").chmod(0o500)
    with (out / "log.txt").open("w") as log:
        runs[1].save(out, report=False)
        log.write("still writing")
    (out / "notes" / "mine.txt").write_text("second")
    assert (previous / "notes" / "mine.txt").read_text() == "first"
    assert (previous / "notes" / "mine.txt").stat().st_mtime == 1000
    assert stat.S_IMODE((previous / "notes").stat().st_mode) == 0o500
    assert (out / "log.txt").read_text() == "still writing"
    assert (previous / "log.txt").read_text() == ""
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "out.previous"]


@quick_on_a_mount_too
def test_without_room_for_copies_nothing_is_lost_and_nothing_is_shared(runs, out, monkeypatch):
    def full_disk(source, target):
        raise OSError(errno.ENOSPC, "No space left on device")

    runs[0].save(out, report=False)
    for name in ("notes.txt", "results.xlsx"):
        (out / name).write_text("mine")
    monkeypatch.setattr(shutil, "copyfile", full_disk)
    runs[1].save(out, report=False, excel=True)
    (previous,) = kept(out)
    assert_same(runs[0], microsim.load(previous))
    assert (out / "notes.txt").read_text() == (previous / "results.xlsx").read_text() == "mine"
    assert {path.stat().st_nlink for path in previous.iterdir()} == {1}


def manifest_of(replications=5, version="1", tables=("a.csv",), hashes=("x",), **study):
    return {
        "kind": "run",
        "study": {"scenarios": {"a": {}, "b": {}}, "amounts": {"x": {}, "y": {}}} | study,
        "replications": replications,
        "versions": {"disability-microsim": version},
        "inputs": [{"name": "population", "files": dict(enumerate(hashes))}],
        "files": {name: {"size": replications} for name in tables},
    }


@pytest.mark.parametrize(
    ("changes", "superseded"),
    [
        ({}, True),
        ({"tables": ["a.csv", "b.csv"]}, True),
        ({"amounts": {"y": {}, "x": {}}}, True),
        ({"scenarios": {"b": {}, "a": {}}}, False),
        ({"simulation": {"seed": 2}}, False),
        ({"hashes": ["y"]}, False),
        ({"version": "2"}, False),
        ({"tables": ["b.csv"]}, False),
        ({"replications": 4}, False),
    ],
    ids=str,
)
def test_only_the_same_study_with_more_replications_supersedes_another(
    changes, superseded, monkeypatch
):
    monkeypatch.setattr(earlier_results, "is_as_written", lambda manifest: True)
    longer = manifest_of(**{"replications": 6} | changes)
    assert earlier_results.supersedes(longer, manifest_of()) == superseded
