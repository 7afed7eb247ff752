"""Saved results load whole, and a damaged or edited file never passes for the original."""

import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import microsim
from microsim import limits
from microsim.machine import Room
from tests.helpers.saving import SAVED, contents, without_images
from tests.helpers.studies import assert_same


def test_results_load_whole_and_save_again_the_same(run, tmp_path):
    run.save(tmp_path / "a", report=False)
    loaded = microsim.load(tmp_path / "a")
    assert_same(run, loaded)
    assert loaded.manifest == run.manifest and loaded.manifest["format_version"] == 2
    pd.testing.assert_frame_equal(loaded.histories, run.histories)
    loaded.save(tmp_path / "b", report=False)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda out: (out / "matrices.parquet").unlink(),
            "matrices.parquet: is missing or damaged",
        ),
        (
            lambda out: (out / "stocks.csv").write_text(
                "".join((out / "stocks.csv").read_text().splitlines(True)[:-1])
            ),
            "stocks.csv: is missing or damaged",
        ),
        (
            lambda out: (out / "manifest.json").write_text(
                json.dumps(json.loads((out / "manifest.json").read_text()) | {"format_version": 3})
            ),
            "Upgrade",
        ),
    ],
)
def test_damaged_or_newer_results_are_refused(run, spoil, message, tmp_path):
    run.save(tmp_path / "out", report=False)
    spoil(tmp_path / "out")
    with pytest.raises(microsim.InputError, match=message):
        microsim.load(tmp_path / "out")


def test_the_manifest_has_the_size_and_hash_of_each_file(run, tmp_path):
    run.save(tmp_path, report=False, excel=True)
    files = contents(tmp_path)
    assert json.loads(files.pop(Path("manifest.json")))["files"] == {
        str(name): {"size": len(content), "sha256": hashlib.sha256(content).hexdigest()}
        for name, content in files.items()
    }


@pytest.mark.parametrize("name", ["stocks.csv", "matrices.parquet", "histories.parquet"])
@pytest.mark.parametrize("format_", [pytest.param(1, marks=pytest.mark.long), 2])
def test_a_file_cut_anywhere_is_refused(format_, name, run, tmp_path):
    out = tmp_path / "out"
    if format_ == 1:
        shutil.copytree(SAVED / "format-1" / "results", out)
    else:
        run.save(out, report=False)
    whole = (out / name).read_bytes()
    at_a_row = whole.rindex(b"\n", 0, -1) + 1
    for size in (len(whole) - 1, len(whole) - 14, at_a_row, len(whole) // 2, 0):
        (out / name).write_bytes(whole[:size])
        with pytest.raises(microsim.InputError, match=f"{name}: is missing or damaged"):
            microsim.load(out)


EDITS = {
    "a number": lambda text: text.replace(",2020,", ",1999,", 1),
    "a row removed": lambda text: text.replace(text.splitlines(True)[3], ""),
    "a row added": lambda text: text + text.splitlines(True)[1],
    "a column added": lambda text: text.replace("\n", ",mine\n"),
    "no last line break": lambda text: text.replace(",2020,", ",20,", 1).rstrip(),
    "saved by a spreadsheet": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
}


@pytest.mark.mostly_long
@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_an_edited_table_opens_with_a_warning_that_outlives_a_save(edit, run, tmp_path, caplog):
    run.save(tmp_path / "a", report=False)
    path = tmp_path / "a" / "stocks.csv"
    path.write_bytes(edit(path.read_text()).encode())
    loaded = microsim.load(tmp_path / "a")
    assert "stocks.csv was changed" in loaded.warnings[-1] and "stocks.csv was" in caplog.text
    assert list(loaded.stocks) == list(run.stocks)
    loaded.save(tmp_path / "b", report=False)
    assert microsim.load(tmp_path / "b").warnings == loaded.warnings


def test_an_edited_manifest_gets_a_warning_and_never_a_traceback(run, tmp_path):
    run.save(tmp_path, report=False)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps(manifest, indent=4))
    assert microsim.load(tmp_path).warnings == run.warnings
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"study": 3}))
    assert "manifest.json was changed" in microsim.load(tmp_path).warnings[-1]
    with pytest.raises(microsim.InputError, match="cannot be shown"):
        microsim.report(tmp_path)


def test_a_very_long_table_is_read_only_when_it_is_asked_for(run, runs, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROWS_LOADED", len(run.matrices) - 1)
    without_images(monkeypatch)
    out, read, real = tmp_path / "out", [], pd.read_parquet
    monkeypatch.setattr(pd, "read_parquet", lambda path: read.append(path.stem) or real(path))
    run.save(out, report=False)
    first, second = microsim.load(out), microsim.load(out)
    microsim.report(out)
    assert read and "matrices" not in read and not (tmp_path / "out.previous").exists()
    with monkeypatch.context() as patch:
        patch.setattr("microsim.results.storage.saved_files.room", lambda: Room(1000, 0, ""))
        with pytest.raises(microsim.InputError, match="Read a part of it"):
            _ = first.matrices
    # It is still found after another study has taken the folder.
    runs[1].save(out, report=False)
    assert_same(run, first)
    shutil.rmtree(tmp_path / "out.previous")
    with pytest.raises(microsim.InputError, match="Load them again"):
        _ = second.matrices


def test_a_table_of_format_1_with_a_row_added_or_cut_is_refused(tmp_path):
    out = shutil.copytree(SAVED / "format-1" / "results", tmp_path / "out")
    text = (out / "stocks.csv").read_text()
    (out / "stocks.csv").write_text(EDITS["a row added"](text))
    with pytest.raises(microsim.InputError, match="it has 25 rows of 24"):
        microsim.load(out)
    (out / "stocks.csv").write_text(text[:-1])
    with pytest.raises(microsim.InputError, match="cut short"):
        microsim.load(out)


def test_a_manifest_cannot_name_a_table_outside_its_folder(run, tmp_path):
    run.save(tmp_path, report=False)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    manifest["tables"]["../stocks"] = manifest["tables"]["stocks"]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(microsim.InputError, match="is not a table"):
        microsim.load(tmp_path)
