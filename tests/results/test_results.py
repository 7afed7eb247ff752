"""`Results` as a user meets it."""

import json
import pickle

import pandas as pd
import pytest

import microsim
from microsim.results.long_tables import LongTable
from tests.helpers.saving import tiny
from tests.helpers.studies import assert_same

STATISTICS = "expected,mean,se,lower,upper"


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


def test_results_show_themselves_in_a_notebook(run):
    assert "<table>" in run._repr_html_() and "base" in repr(run)
    figure = run.plot("stocks")
    assert figure.axes[0].get_xlabel() == "Year" and figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(microsim.InputError, match="Did you mean 'stocks'"):
        run.plot("stock")
    with pytest.raises(AttributeError, match="they have stocks"):
        _ = run.budget


def test_results_survive_pickling():
    results = microsim.run(tiny())
    assert_same(results, pickle.loads(pickle.dumps(results)))
    with pytest.raises(AttributeError, match="have no 'histories'"):
        _ = results.histories


def test_a_long_table_is_saved_piece_by_piece_and_made_whole_only_when_asked_for(run, tmp_path):
    pieces = [pd.DataFrame({"value": [1.0, 2.0]}), pd.DataFrame({"value": [3.0]})]
    results = microsim.Results({"long": LongTable(lambda: iter(pieces))}, run.manifest)
    results.save(tmp_path, report=False)
    assert isinstance(results.tables.data["long"], LongTable)
    described = json.loads((tmp_path / "manifest.json").read_text())["tables"]
    assert described == {"long": {"format": "parquet", "rows": 3}}
    assert results.long["value"].to_dict() == {0: 1, 1: 2, 2: 3}
    assert_same(results, microsim.load(tmp_path))
