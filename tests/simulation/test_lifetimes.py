"""Lifetimes, their costs, and the histories that they are made of."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import microsim
from tests.helpers.studies import SEXES, pick, standardised, table, toy

COSTS = {
    "per_state": {"s1": 1000, "s2": {2020: 4000, 2026: 5000}},
    "price_growth": 0.02,
    "discount_rate": 0.03,
    "threshold": 12_000,
    "cap": 9000,
}
SCENARIOS = {"base": {}, "better": {"stay_autonomous": 1.1}}


def test_means_agree_with_the_exact_values():
    study = toy(costs=COSTS, lifetimes={"cohorts": [2020, 2028]}, scenarios=SCENARIOS)
    run = microsim.run(study, replications=150, persons=30_000)
    rows = run.lifetimes.query(
        "measure in ['ever', 'years', 'spells', 'onset_age', 'cost', 'yearly_premium'] and se > "
        "1e-12"
    )
    assert {*rows["measure"]} == {"ever", "years", "spells", "onset_age", "cost", "yearly_premium"}
    assert np.abs(standardised(rows)).max() < 4
    shares = run.lifetime_years.query("expected > 0.01")
    assert np.abs(standardised(shares)).max() < 4.5
    assert run.lifetime_years.groupby(["scenario", "cohort", "sex", "state"])[
        "expected"
    ].sum().to_numpy() == pytest.approx(1)


def test_cohort_expectancies_are_the_years_that_a_simulated_cohort_lives():
    run = microsim.run(toy(lifetimes={"cohorts": [2020, 2027]}), replications=100, persons=30_000)
    exact = run.multistate.query("basis == 'cohort' and `from` == 'all'").rename(
        columns={"year": "cohort"}
    )
    both = run.lifetimes.query("measure == 'years'").merge(exact)
    assert len(both) == 2 * 2 * 5
    assert (np.abs(both["mean"] - both["years"]) < 4 * both["se"]).all()
    np.testing.assert_allclose(both["expected"], both["years"], rtol=1e-12)
    period, cohort = (
        pick(run.multistate, "years", basis=basis, sex="male", from_="s0", state="all")
        for basis in ("period", "cohort")
    )
    assert (cohort[:-1] > period[:-1]).all() and cohort[-1] == pytest.approx(period[-1])


def test_measures_agree_with_the_exported_histories():
    study = toy(costs=COSTS, lifetimes={"cohorts": [2023]})
    run = microsim.run(study, replications=1, persons=20_000, histories="all")
    rows = run.histories.query("birth_year == 2023 - 81 and sex == 'male' and state != 'dead'")
    step = rows["age"] - 80
    rows = rows.assign(length=np.where(step == 0, 0.5, 1), disabled=rows["state"] != "s0")

    def found(measure, state="disabled"):
        return pick(run.lifetimes, "mean", sex="male", state=state, measure=measure)

    years = (rows["length"] * rows["disabled"]).groupby(rows["person"]).sum()
    starts = rows["disabled"] & ~rows.groupby("person")["disabled"].shift(fill_value=False)
    assert found("ever") == pytest.approx((years > 0).mean())
    assert found("years") == pytest.approx(years.mean())
    assert found("years_sd") == pytest.approx(years.std(ddof=0))
    assert found("years_p90") == np.quantile(years, 0.9, method="inverted_cdf")
    assert found("spells") == pytest.approx(starts.sum() / len(years))
    assert found("onset_age") == pytest.approx(
        rows[rows["disabled"]].groupby("person")["age"].min().mean()
    )
    shares = run.lifetime_years.query("sex == 'male' and state == 'disabled' and mean > 0")
    assert dict(zip(shares["years"], shares["mean"], strict=True)) == pytest.approx(
        years.value_counts(normalize=True).to_dict()
    )

    real = rows["length"] * np.select(
        [rows["state"] == "s1", rows["state"] == "s2"],
        [1000, np.where(rows["year"] < 2026, 4000, 5000)],
    )
    factor = 1.02 ** (rows["year"] - 2020) / 1.03**step
    cost = (real * factor).groupby(rows["person"]).sum()
    over = (real.groupby(rows["person"]).cumsum() - 9000).clip(lower=0)
    capped = (over - over.groupby(rows["person"]).shift(fill_value=0)) * factor
    paying = (rows["length"] * ~rows["disabled"] / 1.03**step).sum()
    wanted = {
        "cost": cost.mean(),
        "cost_median": np.quantile(cost, 0.5, method="inverted_cdf"),
        "cost_p99": np.quantile(cost, 0.99, method="inverted_cdf"),
        "cost_over_threshold": (cost > 12_000).mean(),
        "cap_cost": capped.sum() / len(cost),
        "yearly_premium": cost.sum() / paying,
    }
    assert {measure: found(measure, "all") for measure in wanted} == pytest.approx(wanted)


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


def test_histories_are_written_a_piece_at_a_time(tmp_path):
    microsim.run(
        toy(), persons=200_000, replications=1, histories="all", out=tmp_path / "out", report=False
    )
    file = pq.ParquetFile(tmp_path / "out" / "histories.parquet").metadata
    assert file.num_rows > 2_000_000
    assert max(file.row_group(at).num_rows for at in range(file.num_row_groups)) < 600_000


def test_the_timing_of_costs():
    """1,000 persons, 2% of whom die in the year, at a cost of 4 each."""
    study = toy(2, years=(2020, 2021), ages=(99, 100), costs={"per_state": {"s0": 4, "s1": 4}})
    cells = {"year": [2020, 2021], "sex": SEXES, "age": [99, 100]}
    study["inputs"]["population"] = table(
        **cells, population=lambda t: 500 * t.eval("year == 2020 and age == 99")
    )
    study["inputs"]["mortality"] = table(**cells, q=lambda t: 0.02)
    run = microsim.run(study)
    # A budget pays for everyone there on 1 January.
    assert pick(run.budget, measure="total_cost") == pytest.approx([4000, 3920])
    # A life counts its first 1 January for half a year.
    assert pick(run.lifetimes, sex="male", measure="cost") == pytest.approx(4 * (0.5 + 0.98))


def test_everyones_costs_weigh_each_group_by_its_real_size():
    """The small group gets a whole simulated person, and lives far longer."""
    shares = pd.DataFrame({"group": ["large", "small"], "share": [1 - 1e-6, 1e-6]})
    immortal = {"from": "all", "to": "dead", "factor": 0, "groups": "small"}
    study = toy(
        years=(2020, 2020),
        costs=COSTS,
        study={"groups": ["large", "small"]},
        inputs={"groups": shares},
        scenarios={"s": {"interventions": [immortal], "total_mortality": "free"}},
    )
    run = microsim.run(study, persons=100, replications=61)
    for measure in ("cost", "cost_over_threshold", "cost_p90"):
        cell = {"column": "mean", "sex": "male", "measure": measure}
        large, small = pick(run.lifetimes_by_group, **cell)
        assert pick(run.lifetimes, **cell) == pytest.approx(large, rel=2e-3) and small > 1.1 * large


def test_contributions_rise_with_prices():
    run = microsim.run(toy(costs=COSTS | {"contributors": 1000, "contribution": 7}))
    assert pick(run.budget, measure="contributions") == pytest.approx(7000 * 1.02 ** np.arange(11))
