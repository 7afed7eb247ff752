"""Replications against exact answers, and their independence from how they are run."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.measures.statistics import statistics
from tests.helpers.studies import assert_same, assert_same_files, job_of, pick, standardised, toy

SCENARIOS = {"base": {}, "a": {"survival_gains": "autonomy"}, "b": {"stay_autonomous": 1.05}}


def exact_variance(job, year):
    """Of each state's stock: cohorts are independent, and each is a multinomial sample."""
    stocks, variance = job.projections[0].stocks, 0.0
    for cohort, size in job.sample.sizes.items():
        age = cohort.age + year - cohort.year
        if year >= cohort.year and age < stocks.shape[3]:
            persons = job.model.entering[cohort]
            p = stocks[0, year, cohort.sex, age] / persons
            variance += persons**2 * p * (1 - p) / size
    return variance


@pytest.mark.parametrize(
    "states", [2, *(pytest.param(states, marks=pytest.mark.long) for states in (4, 8))]
)
def test_means_are_unbiased_and_their_errors_the_right_size(states):
    study, replications = toy(states), 600
    run, job = microsim.run(study, replications=replications), job_of(study)
    for at in (0, 4, 10):
        rows = run.stocks.query(f"year == {2020 + at} and sex == 'all'")[:states]
        assert np.abs(standardised(rows)).max() < 4
        sd = np.sqrt(exact_variance(job, at))
        # A standard deviation from n replications has a relative error of 1 / sqrt(2n).
        np.testing.assert_allclose(
            rows["se"], sd / replications**0.5, rtol=4 / (2 * replications) ** 0.5
        )
        np.testing.assert_allclose(rows["upper"] - rows["lower"], 2 * 1.96 * sd, rtol=0.16)
    assert np.abs(standardised(run.expectancies.query("measure == 'dfle'"))).max() < 4
    total = run.expectancies.query("measure == 'le'")
    assert (total["se"] == 0).all() and (total["mean"] == total["expected"]).all()


def test_statistics_are_numpys_and_skip_what_does_not_exist():
    values = np.random.default_rng(0).normal(5, 2, (41, 3))
    values[:7, 1] = values[:, 2] = np.nan
    found = statistics(values)
    for at, column in enumerate([values[:, 0], values[7:, 1]]):
        wanted = [
            column.mean(),
            column.std(ddof=1) / len(column) ** 0.5,
            *np.quantile(column, [0.025, 0.975]),
        ]
        assert [found[name][at] for name in ("mean", "se", "lower", "upper")] == pytest.approx(
            wanted
        )
    assert all(np.isnan(statistic[2]) for statistic in found.values())


def test_tables_follow_from_the_saved_replications():
    run = microsim.run(toy(scenarios=SCENARIOS), replications=30)
    each = run.replications_stocks.query("year == 2030 and state != 's0'")
    disabled = each.groupby(["replication", "scenario"], observed=True)["value"].sum().unstack()
    cell = {"scenario": "b", "year": 2030, "sex": "all"}
    assert pick(run.stocks, "mean", **cell, state="disabled") == pytest.approx(disabled["b"].mean())
    index = 100 * disabled["b"].mean() / disabled["base"].mean()
    assert pick(run.comparisons, "mean", **cell, measure="disabled") == pytest.approx(index)
    ages = run.stocks_by_age.query("scenario == 'b' and year == 2030 and state == 's1'")
    assert ages["mean"].sum() == pytest.approx(pick(run.stocks, "mean", **cell, state="s1"))
    assert 0.7 < np.std(standardised(run.stocks_by_age.query("scenario == 'base'"))) < 1.3


def test_tables_are_byte_identical_for_any_number_of_workers(tmp_path):
    for workers in (1, 2, 5):
        microsim.run(
            toy(scenarios=SCENARIOS),
            replications=23,
            workers=workers,
            out=tmp_path / str(workers),
            report=False,
        )
        assert_same_files(tmp_path / "1", tmp_path / str(workers))


def test_a_scenario_does_not_depend_on_which_others_ran():
    study = toy(scenarios=SCENARIOS)
    together, alone = (
        microsim.run(study, replications=9, scenarios=names) for names in (None, ["b"])
    )
    for name in ("stocks", "expectancies", "lifetimes", "lifetime_years", "multistate"):
        rows = together.tables[name].query("scenario == 'b'").reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, alone.tables[name], check_exact=True)
    assert (alone.comparisons["mean"] == 100).all()


def test_another_seed_gives_other_lives():
    first, second = (microsim.run(toy(), replications=2, seed=seed).stocks for seed in (1, 2))
    assert (first["mean"] != second["mean"]).mean() > 0.9


@pytest.mark.parametrize("factor", [pytest.param(3, marks=pytest.mark.long), 0])
def test_one_cohort_larger_or_empty_leaves_every_other_life_unchanged(factor):
    lives = []
    for scale in (1, factor):
        study = toy(years=(2020, 2024), ages=(88, 92))
        population = study["inputs"]["population"]
        population["population"] //= 10
        changed = population.eval("year == 2020 and age == 90 and sex == 'female'")
        population.loc[changed, "population"] *= scale
        run = microsim.run(study, persons="all", replications=1, histories="all")
        assert np.isfinite(run.expectancies["mean"]).all()
        others = run.histories.query("not (birth_year == 1929 and sex == 'female')")
        lives.append(others.drop(columns="person").reset_index(drop=True))
    pd.testing.assert_frame_equal(*lives)


@pytest.mark.long
def test_studies_do_not_affect_each_other_in_any_order_or_at_once():
    studies = [toy(2, seed=1), toy(4, seed=2)]

    def run(study):
        return microsim.run(study, replications=6)

    alone = [run(study) for study in studies]
    backwards = [run(study) for study in studies[::-1]][::-1]
    with ThreadPoolExecutor(2) as pool:
        at_once = list(pool.map(run, studies))
    for results in zip(alone, backwards, at_once, strict=True):
        assert_same(results[0], results[1])
        assert_same(results[0], results[2])
    jobs = [job_of(study) for study in studies]
    for job, results in zip(jobs[::-1], alone[::-1], strict=True):
        first = results.replications_stocks.query("replication == 0")["value"]
        np.testing.assert_array_equal(job.replicate(0)["stocks"].ravel(), first)


def test_extreme_mortality_and_empty_ages_still_meet_the_target():
    study = toy(scenarios=SCENARIOS)
    mortality, population = study["inputs"]["mortality"], study["inputs"]["population"]
    mortality.loc[mortality["year"] == 2024, "q"] *= 3
    mortality.loc[mortality.eval("year == 2022 and age == 85"), "q"] = 1.0
    mortality.loc[mortality.eval("year == 2020 and age == 82"), "q"] = 0.0
    population.loc[population["age"] == 87, "population"] = 0
    run = microsim.run(study, replications=3)
    deaths = (
        run.matrices.query("to == 'dead'").rename(columns={"from": "state"}).astype({"state": str})
    )
    cells = (
        run.stocks_by_age.astype({"state": str}).merge(deaths, "left").fillna({"probability": 0})
    )
    cells = cells.assign(dying=cells["expected"] * cells["probability"])
    sums = cells.groupby(["scenario", "year", "sex", "age"], observed=True)[
        ["dying", "expected"]
    ].sum()
    sums = sums.reset_index().astype({"sex": str}).merge(mortality)
    np.testing.assert_allclose(sums["dying"], sums["q"] * sums["expected"], atol=1e-8)
    assert np.isfinite(run.expectancies[["expected", "mean"]]).all(axis=None)
    assert not pick(run.stocks_by_age, "mean", year=2023, age=86).any()


def test_means_and_errors_by_age_are_those_of_the_replications():
    run = microsim.run(toy(study={"age_groups": ["85"]}), replications=4)
    kept = run.stocks_by_age_group.query("sex != 'all' and state not in ['all', 'disabled']")
    pooled = run.stocks_by_age.query("age == 85")
    np.testing.assert_allclose(pooled[["mean", "se"]], kept[["mean", "se"]], atol=1e-8)
