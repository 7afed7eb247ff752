"""The level premium of those who enter in the first state."""

import pandas as pd
import pytest

import microsim
from tests.helpers.planned_study import planned
from tests.helpers.studies import expected_of, pick

COSTS = {"per_state": {"s1": 100, "s2": 300}, "price_growth": 0.02, "discount_rate": 0.04}
OF_FIRST_STATE = {"measure": "yearly_premium_first_state"}


def test_it_is_what_those_lives_cost_over_the_years_that_they_pay():
    study = planned(costs=COSTS, scenarios={"base": {}})
    run = microsim.run(study, persons=30_000, replications=1, histories="all")
    lives = run.histories.query("birth_year == 1939 and sex == 'male' and state != 'dead'")
    lives = lives[lives.groupby("person")["state"].transform("first") == "s0"]
    step = lives["year"] - 2020
    worth = lives["weight"] * (1 - (step == 0) / 2) / 1.04**step
    cost = lives["state"].astype(str).map({"s0": 0, "s1": 100, "s2": 300}) * 1.02**step
    wanted = (worth * cost).sum() / worth[lives["state"] == "s0"].sum()
    assert pick(run.lifetimes, "mean", sex="male", **OF_FIRST_STATE) == pytest.approx(wanted)


def test_its_exact_value_is_that_of_all_simulated_lives_and_is_under_everyones():
    run = microsim.run(planned(costs=COSTS), persons=200_000, replications=40)
    rows = pd.concat([run.lifetimes, run.lifetimes_by_group])
    exact, mean, error = (pick(rows, x, **OF_FIRST_STATE) for x in ("expected", "mean", "se"))
    assert (abs(mean - exact) < 4 * error).all() and (error < 0.01 * exact).all()
    assert (exact < 0.9 * pick(rows, measure="yearly_premium")).all()


def test_with_a_follow_up_neither_premium_depends_on_the_last_year():
    def premiums(**keys):
        results = expected_of("france-apa", costs__per_state={"home": 1e4}, **keys)
        return results.lifetimes.query("measure.str.contains('premium')")["expected"].to_numpy()

    whole = premiums(study__follow_up=True)
    assert premiums(study__last_year=2030, study__follow_up=True) == pytest.approx(whole, rel=1e-9)
    assert premiums(study__last_year=2030) != pytest.approx(whole, rel=0.03)
