"""Whatever a refusal of damaged results advises works, and loses nothing."""

import errno
import json
import shutil
from functools import cache
from pathlib import Path

import pytest

import microsim
from tests.helpers.saving import (
    contents,
    kept,
    tiny,
)
from tests.helpers.studies import assert_same


def run_into(out, **options):
    return microsim.run(tiny(), histories=2, out=out, report=False, **{"replications": 2} | options)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original") / "out"
    run_into(folder)
    (folder / "notes.txt").write_text("mine")
    return folder


@pytest.fixture
def saved(original, tmp_path):
    return shutil.copytree(original, tmp_path / "out")


def cut_to(size):
    return lambda path: path.write_bytes(path.read_bytes()[:size])


def zeroed(path):
    path.write_bytes(bytes(path.stat().st_size))


def made_a_folder(path):
    path.unlink()
    path.mkdir()
    (path / "inside.txt").write_text("mine too")


def with_keys(**keys):
    return lambda path: path.write_text(json.dumps(json.loads(path.read_text()) | keys))


DAMAGE = {
    "manifest cut": ("manifest.json", cut_to(500)),
    "manifest cut in its first line": ("manifest.json", cut_to(10)),
    "manifest empty": ("manifest.json", cut_to(0)),
    "manifest zeroed": ("manifest.json", zeroed),
    "manifest without a kind": ("manifest.json", with_keys(kind=None)),
    "manifest of an unknown kind": ("manifest.json", with_keys(kind="rUn")),
    "manifest without files": ("manifest.json", with_keys(files=None)),
    "manifest without a study": ("manifest.json", with_keys(study=3)),
    "table cut": ("stocks.csv", cut_to(500)),
    "table missing": ("stocks.csv", Path.unlink),
    "table made a folder": ("stocks.csv", made_a_folder),
    "long table zeroed": ("matrices.parquet", zeroed),
    "histories cut": ("histories.parquet", cut_to(500)),
    "checkpoint made a folder": ("checkpoint.sqlite", made_a_folder),
}


@cache
def same_results():
    return run_into(None)


def assert_running_again_mends(out, original, **options):
    """A run without options only works its results out and saves them."""
    before = contents(out)
    if options:
        run_into(out, **options)
    else:
        same_results().save(out, report=False)
    assert contents(out).items() >= contents(original).items()
    lost = before.items() - contents(out).items()
    for previous in kept(out):
        lost -= contents(previous).items()
    assert not lost - contents(original).items()


@pytest.mark.mostly_long
@pytest.mark.parametrize("damage", DAMAGE)
def test_running_again_mends_damaged_results(damage, saved, original):
    name, spoil = DAMAGE[damage]
    spoil(saved / name)
    with pytest.raises(microsim.InputError, match=r"or run again(, which keeps|$)"):
        microsim.report(saved)
    assert_running_again_mends(saved, original)


@pytest.mark.parametrize(
    "options",
    [{"overwrite": True}, pytest.param({"resume": True}, marks=pytest.mark.long)],
    ids=str,
)
def test_a_cut_manifest_costs_no_file_however_the_run_is_made(options, original, out, caplog):
    shutil.copytree(original, out, dirs_exist_ok=True)
    cut_to(500)(out / "manifest.json")
    (out / "stocks.csv").write_text("my own figures")
    assert_running_again_mends(out, original, **options)
    assert "held results with a damaged manifest.json, which are kept" in caplog.text


@pytest.mark.long
def test_damaged_results_that_were_kept_are_numbered_like_any_others(saved, runs):
    cut_to(500)(saved / "manifest.json")
    for run in runs[:2]:
        run.save(saved, report=False)
    latest, oldest = kept(saved)
    assert_same(runs[0], microsim.load(latest))
    assert (oldest / "manifest.json").stat().st_size == 500


@pytest.mark.parametrize(
    "files",
    [{"manifest.json": '{"name": "a web', "data.csv": ""}, {"manifest.json": "", "index.html": ""}],
    ids=["cut", "empty"],
)
def test_a_manifest_that_may_be_another_programs_is_not_run_over(files, runs, tmp_path):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(microsim.InputError, match="run again into another folder"):
        microsim.load(tmp_path)
    with pytest.raises(microsim.InputError, match="not an earlier result"):
        runs[0].save(tmp_path, overwrite=True)


def test_restoring_a_missing_manifest_mends_the_folder(saved, original):
    (saved / "manifest.json").unlink()
    with pytest.raises(microsim.InputError, match=r"has no manifest\.json"):
        microsim.load(saved)
    shutil.copy(original / "manifest.json", saved)
    assert_same(microsim.load(original), microsim.load(saved))


def test_ending_the_last_row_mends_an_edited_table(saved):
    edited = (saved / "stocks.csv").read_text().rstrip()[:-1]
    (saved / "stocks.csv").write_text(edited)
    with pytest.raises(microsim.InputError, match="end its last row with a line break"):
        microsim.load(saved)
    (saved / "stocks.csv").write_text(edited + "\n")
    assert "stocks.csv was changed" in microsim.load(saved).warnings[-1]


@pytest.mark.parametrize("name", ["manifest.json", "stocks.csv"])
def test_a_file_that_may_not_be_read_is_not_called_damaged(name, saved, monkeypatch):
    usual = Path.open

    def refusing(path, *arguments, **options):
        if path == saved / name:
            raise PermissionError(errno.EACCES, "Permission denied")
        return usual(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", refusing)
    with pytest.raises(microsim.InputError, match=f"{name}: cannot be read .* its permissions"):
        microsim.load(saved)


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    ("name", "size", "advice"),
    [("out/checkpoint.sqlite", 5000, "Remove it"), ("out.partial", 50, "Move it")],
)
def test_removing_a_cut_checkpoint_lets_the_run_resume(size, advice, name, saved, original):
    path = saved.parent / name
    path.write_bytes((original / "checkpoint.sqlite").read_bytes()[:size])
    with pytest.raises(microsim.InputError, match=f"{path.name}: .*{advice}"):
        run_into(saved, resume=True)
    path.unlink()
    assert_running_again_mends(saved, original, resume=True)
