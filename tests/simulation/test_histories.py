"""The lives that are written to a file."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import microsim
from microsim.simulation import histories
from tests.helpers.studies import job_of, toy

SCENARIOS = {"base": {}, "better": {"stay_autonomous": 1.1}}


def test_histories_add_up_to_the_runs_own_counts():
    study = toy(
        scenarios={
            "base": {"stay_autonomous": {"distribution": "uniform", "low": 1, "high": 1.2}},
            "b": {},
        }
    )
    run = microsim.run(study, replications=2, histories="all", uncertainty="parameters")
    living = run.histories.query("year <= 2030 and state != 'dead'")
    counts = living.groupby(["scenario", "year", "sex", "state"], observed=True)["weight"].sum()
    np.testing.assert_allclose(counts, run.replications_stocks.query("replication == 0")["value"])
    assert (
        run.histories.query("state == 'dead'")
        .groupby(["scenario", "person"], observed=True)
        .size()
        .max()
        == 1
    )


def test_a_few_histories_are_the_same_persons_in_every_scenario(tmp_path):
    few, everyone = (
        microsim.run(toy(scenarios=SCENARIOS), replications=1, histories=number).histories
        for number in (150, "all")
    )
    persons = few.groupby("scenario", observed=True)["person"].unique()
    assert len(persons["base"]) == 150 and list(persons["base"]) == list(persons["better"])
    same = everyone[everyone["person"].isin(persons["base"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(few.drop(columns="weight"), same.drop(columns="weight"))
    with pytest.raises(microsim.InputError, match="Ask for fewer"):
        microsim.run(toy(), replications=1, histories=10**6)


@pytest.mark.long
def test_histories_are_written_a_piece_at_a_time(tmp_path):
    microsim.run(
        toy(), persons=200_000, replications=1, histories="all", out=tmp_path / "out", report=False
    )
    file = pq.ParquetFile(tmp_path / "out" / "histories.parquet").metadata
    assert file.num_rows > 2_000_000
    assert max(file.row_group(at).num_rows for at in range(file.num_row_groups)) < 600_000


def test_row_groups_change_no_row(tmp_path, monkeypatch):
    job = job_of(toy(), simulation__replications=1, simulation__histories="all")
    histories.write_histories(job, tmp_path / "whole")
    monkeypatch.setattr(histories, "_ROW_GROUP", 1000)
    histories.write_histories(job, tmp_path / "pieces")
    file = pq.ParquetFile(tmp_path / "pieces")
    rows = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
    assert len(rows) > 5 and all(1000 <= number < 2000 for number in rows[:-1])
    assert file.read().to_pylist() == pq.read_table(tmp_path / "whole").to_pylist()


def test_each_person_has_a_number_and_a_row_a_year_until_death_or_the_last_age(tmp_path):
    job = job_of(toy(), simulation__replications=1, simulation__histories="all")
    histories.write_histories(job, tmp_path / "lives")
    rows = pd.read_parquet(tmp_path / "lives")
    lives = rows.groupby("person")
    assert list(lives.groups) == list(range(sum(job.sample.sizes.values())))
    assert (rows["year"] - rows["age"] - 1 == rows["birth_year"]).all()
    assert (lives["age"].diff().dropna() == 1).all()
    assert lives.tail(1).eval("state == 'dead' or age == 92").all()
    assert (rows["state"] == "dead").sum() == (lives.tail(1)["state"] == "dead").sum() > 0


@pytest.mark.parametrize("asked", [7, 500])
def test_each_cohort_has_its_share_of_histories_rounded_up_or_down(asked):
    job = job_of(toy(), simulation__replications=1, simulation__histories=asked)
    sizes = np.array(list(job.sample.sizes.values()))
    shares, allotment = asked * sizes / sizes.sum(), histories.allotted(job)
    assert allotment.histories.sum() == asked
    assert (np.abs(allotment.histories - shares) < 1).all()
    np.testing.assert_allclose(allotment.divisors, shares if asked == 7 else allotment.histories)
