"""Result files: whole, safe, and readable by later releases."""

import hashlib
import json
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import microsim
from microsim import limits
from microsim.machine import Room
from microsim.results import results as results_module
from tests.helpers.studies import assert_same, toy

SAVED = Path(__file__).parents[1] / "saved"
STATISTICS = "expected,mean,se,lower,upper"


@pytest.fixture(scope="module")
def run():
    return microsim.run(toy(), replications=3, histories=20)


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_the_files_have_their_documented_columns(run, tmp_path):
    run.save(tmp_path / "out", report=False)
    for name, labels in {
        "stocks": "year,sex,state",
        "expectancies": "year,sex,age,measure",
        "comparisons": "year,sex,measure",
        "lifetimes": "cohort,sex,state,measure",
    }.items():
        header = (tmp_path / "out" / f"{name}.csv").read_text().splitlines()[0]
        assert header == f"scenario,{labels},{STATISTICS}"


def test_results_load_whole_and_save_again_the_same(run, tmp_path):
    run.save(tmp_path / "a", report=False)
    loaded = microsim.load(tmp_path / "a")
    assert_same(run, loaded)
    assert loaded.manifest == run.manifest and loaded.manifest["format_version"] == 2
    pd.testing.assert_frame_equal(loaded.histories, run.histories)
    loaded.save(tmp_path / "b", report=False)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_results_and_studies_saved_in_format_1_still_open(tmp_path):
    """Never regenerate these files: they stand for what users have on their disks."""
    folder = shutil.copytree(SAVED / "format-1", tmp_path / "saved")
    saved = microsim.load(folder / "results")
    assert len(saved.tables) == 14 and saved.histories["person"].nunique() == 5
    assert set(saved.plot()) >= {"stocks", "lifetime-costs"}
    again = microsim.run(folder / "study.toml")
    for name, table in saved.tables.items():
        found = again.tables[name][table.columns]
        if name == "lifetimes":
            # Format 1 gave the mean over replications of these, which is biased.
            means = table["measure"].isin(["ever", "spells", "years", "cost"])
            found.loc[~means, ["mean", "se"]] = table.loc[~means, ["mean", "se"]]
        pd.testing.assert_frame_equal(found, table, rtol=1e-9, atol=1e-6)


def test_results_and_studies_saved_in_format_2_still_open_and_extend(tmp_path):
    """Never regenerate these files either."""
    folder = shutil.copytree(SAVED / "format-2", tmp_path / "saved")
    saved, again = microsim.load(folder / "results"), microsim.run(folder / "study.toml")
    assert saved.manifest["format_version"] == 2 and saved.warnings == again.warnings
    assert {"appraisal", "observed", "stocks_by_age_group"} < saved.tables.keys()
    assert saved.histories["person"].nunique() == 5 and "acceptability" in saved.plot()
    for name, table in saved.tables.items():
        pd.testing.assert_frame_equal(
            again.tables[name][table.columns], table, rtol=1e-9, atol=1e-6
        )
    seen, keys = [], {"out": folder / "results", "resume": True, "report": False}
    microsim.run(
        folder / "study.toml", replications=4, progress=lambda done, _: seen.append(done), **keys
    )
    assert seen[0] == 3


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
@pytest.mark.parametrize("format_", [1, 2])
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


def test_a_very_long_table_is_read_only_when_it_is_asked_for(run, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROWS_LOADED", len(run.matrices) - 1)
    monkeypatch.setattr("microsim.reports.drawing.image", lambda figure, kind: b"")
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
    microsim.run(toy(seed=1)).save(out, report=False)
    assert_same(run, first)
    shutil.rmtree(tmp_path / "out.previous")
    with pytest.raises(microsim.InputError, match="Load them again"):
        _ = second.matrices


@pytest.mark.parametrize("name", ["thesis.txt", "manifest.json"])
def test_a_folder_that_is_not_an_earlier_result_is_never_overwritten(name, cli):
    Path("results").mkdir()
    Path("results", name).write_text("{}")
    done = cli("run")
    assert done.status == 2 and "not an earlier result" in done.err
    assert contents(Path()) == {Path("results", name): b"{}"}


def test_an_earlier_result_is_replaced_and_what_a_user_added_is_kept(run, tmp_path):
    out = tmp_path / "out"
    run.save(out, report=False)
    (out / "notes").mkdir()
    (out / "notes" / "mine.txt").write_text("keep me")
    for _ in range(2):
        microsim.run(toy()).save(out, report=False)
    assert (out / "notes" / "mine.txt").read_text() == "keep me"
    assert not (out / "histories.parquet").exists()
    with pytest.raises(microsim.InputError, match="holds the results of `run`"):
        microsim.multistate(toy()["inputs"]["transitions"]).save(out)
    microsim.multistate(toy()["inputs"]["transitions"]).save(out, report=False, overwrite=True)
    assert (out / "notes" / "mine.txt").exists() and not (out / "stocks.csv").exists()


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


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_workbook_on_a_full_disk_is_a_failure_of_the_machine(run):
    with pytest.raises(OSError, match="No space"):
        results_module.write_workbook(
            {"stocks": run.stocks.assign(se=float("inf"))}, Path("/dev/full")
        )


def test_users_text_stays_text_in_tables_and_never_becomes_a_path(tmp_path):
    names = ["=1+1", "../x", "<b>x</b>", "{=1+1}", "'quoted", "NA", "007", "a,b"]
    run = microsim.run(toy(years=(2020, 2021), scenarios={name: {} for name in names}))
    run.save(tmp_path / "out", report=False, excel=True)
    assert_same(run, microsim.load(tmp_path / "out"))
    assert (tmp_path / "out" / "stocks.csv").read_text().splitlines()[1].startswith("'=1+1,")
    cells = [
        row[0] for row in openpyxl.load_workbook(tmp_path / "out" / "results.xlsx")["stocks"].rows
    ][1:]
    assert {cell.data_type for cell in cells} == {"s"} and {cell.value for cell in cells} == {
        *names
    }
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_results_show_themselves_in_a_notebook(run):
    assert "<table>" in run._repr_html_() and "base" in repr(run)
    figure = run.plot("stocks")
    assert figure.axes[0].get_xlabel() == "Year" and figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(microsim.InputError, match="Did you mean 'stocks'"):
        run.plot("stock")
    with pytest.raises(AttributeError, match="they have stocks"):
        _ = run.budget
