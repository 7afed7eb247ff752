"""Lifetimes and their costs."""

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.measures.lifetimes import MEASURES
from tests.helpers.planned_study import planned
from tests.helpers.studies import SEXES, job_of, pick, standardised, table, toy

COSTS = {
    "per_state": {"s1": 1000, "s2": {2020: 4000, 2026: 5000}},
    "price_growth": 0.02,
    "discount_rate": 0.03,
    "threshold": 12_000,
    "cap": 9000,
}
SCENARIOS = {"base": {}, "better": {"stay_autonomous": 1.1}}


@pytest.mark.long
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


def test_everyones_lifetimes_weigh_groups_by_their_entrants_and_alike_where_there_are_none():
    study = planned(lifetimes={"cohorts": [2022, 2023]})
    population = study["inputs"]["population"]
    population.loc[population.eval("year == 2023 and age == 80"), "population"] = 0
    job = job_of(study)
    for results in (job.expected(job.projections), job.replicate(0)):
        everyone, first, second = results["lifetime_years"][0]
        np.testing.assert_allclose(everyone[0], 0.7 * first[0] + 0.3 * second[0])
        np.testing.assert_allclose(everyone[1], 0.5 * first[1] + 0.5 * second[1])


def test_expected_costs_and_premiums_follow_from_the_expected_years():
    job = job_of(toy(costs={"per_state": {"s1": 10, "s2": 300}, "discount_rate": 0}))
    results = job.expected(job.projections)
    years = results["lifetimes"][..., MEASURES.index("years")]
    cost = 10 * years[..., 1] + 300 * years[..., 2]
    np.testing.assert_allclose(results["costs"][..., 0], cost)
    np.testing.assert_allclose(results["costs"][..., 1], cost / years[..., 0])
    assert np.isnan(results["costs"][..., 2:-1]).all()


def test_everyones_simulated_cost_is_the_mean_of_the_groups_by_their_shares():
    shares = pd.DataFrame({"group": ["large", "small"], "share": [0.8, 0.2]})
    outline, inputs = {"groups": ["large", "small"]}, {"groups": shares}
    study = toy(years=(2020, 2020), costs=COSTS, study=outline, inputs=inputs)
    run = microsim.run(study, replications=1)
    cell = {"column": "mean", "sex": "male", "measure": "cost"}
    by_group = pick(run.lifetimes_by_group, **cell)
    assert pick(run.lifetimes, **cell) == pytest.approx(by_group @ [0.8, 0.2], rel=1e-12)
