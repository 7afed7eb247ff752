"""Result files: whole, safe, and readable by later releases."""

import json
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import microsim
from microsim.outputs import results as results_module
from tests.studies import assert_same, toy

SAVED = Path(__file__).parent / "saved"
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
    assert loaded.manifest == run.manifest and loaded.manifest["format_version"] == 1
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
                json.dumps(json.loads((out / "manifest.json").read_text()) | {"format_version": 2})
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
    (out / "results.xlsx").write_text("mine too")
    with pytest.raises(microsim.InputError, match="is yours"):
        run.save(out, report=False, excel=True)
    with pytest.raises(microsim.InputError, match="holds the results of `run`"):
        microsim.multistate(toy()["inputs"]["transitions"]).save(out)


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
