"""What earlier releases saved still opens, and can be extended."""

import shutil

import pandas as pd
import pytest

import microsim
from microsim.execution import checkpoint
from tests.helpers.saving import SAVED, started_from
from tests.helpers.studies import assert_same, other_warnings


@pytest.mark.long
def test_results_and_studies_saved_in_format_1_still_open(tmp_path):
    """Never regenerate these files: they stand for what users have on their disks."""
    folder = shutil.copytree(SAVED / "format-1", tmp_path / "saved")
    saved = microsim.load(folder / "results")
    assert len(saved.tables) == 14 and saved.histories["person"].nunique() == 5
    assert set(saved.plot()) >= {"stocks", "lifetime-costs"}
    again = microsim.run(folder / "study.toml")
    for name, table in saved.tables.items():
        found = again.tables[name][table.columns]
        if name in ("lifetimes", "replications_costs"):
            # Format 1 lacks this measure.
            found = found.query("measure != 'yearly_premium_first_state'").reset_index(drop=True)
            found = found.astype({"measure": table["measure"].dtype})
        if name == "lifetimes":
            # Format 1 gave the mean over replications of these, which is biased.
            means = table["measure"].isin(["ever", "spells", "years", "cost"])
            found.loc[~means, ["mean", "se"]] = table.loc[~means, ["mean", "se"]]
        pd.testing.assert_frame_equal(found, table, rtol=1e-9, atol=1e-6)


def test_results_and_studies_saved_in_format_2_still_open_and_extend(tmp_path):
    """Never regenerate these files either."""
    folder = shutil.copytree(SAVED / "format-2-no-path", tmp_path / "saved")
    saved, again = microsim.load(folder / "results"), microsim.run(folder / "study.toml")
    of_the_horizon, *others = other_warnings(again)
    assert saved.manifest["format_version"] == 2 and saved.warnings == others
    assert "appraisal stops" in of_the_horizon
    for name, table in saved.tables.items():
        found = again.tables[name][table.columns]
        if name == "comparisons":
            # Format 2 gave a mean of ratios, which is biased.
            found = found.assign(mean=table["mean"], se=table["se"])
        # Its chances of being the best had the noise of the persons, and so had their thresholds.
        if name != "acceptability":
            pd.testing.assert_frame_equal(found, table, rtol=1e-9, atol=1e-6)
    # The first three replications were made on another machine.
    options = {"replications": 4, "resume": True, "exactly": False}
    assert started_from(folder / "study.toml", folder / "results", **options) == 3


def test_a_run_of_format_2_with_a_fitted_trend_opens_and_is_worked_out_again(tmp_path, caplog):
    folder = shutil.copytree(SAVED / "format-2", tmp_path / "saved")
    saved = microsim.load(folder / "results")
    assert {"appraisal", "observed", "stocks_by_age_group"} < saved.tables.keys()
    assert saved.histories["person"].nunique() == 5 and "acceptability" in saved.plot()
    assert started_from(folder / "study.toml", folder / "results", replications=4, resume=True) == 0
    assert "corrects the numbers" in caplog.text
    assert_same(
        microsim.load(folder / "results"), microsim.run(folder / "study.toml", replications=4)
    )


@pytest.mark.long
def test_an_unfinished_run_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(SAVED / "format-1", tmp_path / "saved")
    shutil.copy(folder / "results" / "checkpoint.sqlite", tmp_path / "out.partial")
    assert checkpoint.contents_of(tmp_path / "out.partial").replications > 0
    started_from(folder / "study.toml", tmp_path / "out", replications=9, resume=True)
    assert started_from(folder / "study.toml", tmp_path / "out", replications=11, resume=True) == 9


def test_a_finished_run_of_format_1_is_extended_by_its_own_study_alone(tmp_path, caplog):
    folder = shutil.copytree(SAVED / "format-1", tmp_path / "saved")
    study, out = folder / "study.toml", folder / "results"
    with pytest.raises(microsim.InputError, match="different study"):
        microsim.run(study, replications=4, seed=2, out=out, resume=True)
    started_from(study, out, replications=4, resume=True)
    assert "corrects" not in caplog.text
