"""Solving for a parameter, and splitting a change by cause, on small studies."""

from itertools import permutations

import numpy as np
import pytest

import microsim
from microsim.measures.shapley import shapley_values
from tests.helpers.studies import expected_of, pick, toy

POLICIES = [{"from": "s0", "to": "s1", "factor": 0.7}, {"from": "s1", "to": "s2", "factor": 2}]


@pytest.mark.parametrize(
    ("parameter", "value", "before", "after"),
    [
        (
            "life_expectancy_shift",
            0.4,
            {"life_expectancy_shift": {"year": 2025}},
            {"life_expectancy_shift": {"female": 0.4, "male": 0.4, "year": 2025}},
        ),
        ("prevalence_trend", -0.01, {"dependency_years": "constant"}, {"prevalence_trend": -0.01}),
        (
            "intervention",
            0.7,
            {"interventions": [POLICIES[0] | {"factor": 1}, POLICIES[1]]},
            {"interventions": POLICIES},
        ),
    ],
    ids=["shift", "trend", "intervention"],
)
def test_the_value_behind_a_result_is_found_again(parameter, value, before, after):
    run = expected_of(toy(ages=(64, 80), scenarios={"first": {}, "second": after}))
    cell = {"scenario": "second", "year": 2028, "sex": "male"}
    target = pick(run.stocks, state="disabled", **cell)
    study = toy(ages=(64, 80), scenarios={"first": {}, "second": before})
    solved = microsim.solve(study, parameter=parameter, result="disabled", target=target, **cell)
    assert solved == pytest.approx(value, abs=1e-6)


def test_the_first_scenario_can_be_compared_with_itself_as_the_study_has_it():
    study = toy(scenarios={"only": {"stay_autonomous": 1.03}})
    solved = microsim.solve(study, result="disabled", compared=True, target=100)
    assert solved == pytest.approx(1.03)


@pytest.mark.parametrize(
    ("question", "study", "keys", "message"),
    [
        (microsim.solve, toy(), {"target": float("nan")}, "target is nan"),
        (microsim.solve, toy(), {"target": "last-year"}, "give a number, or first-year"),
        (microsim.solve, toy(), {"scenario": "bas"}, "Did you mean 'base'"),
        (microsim.solve, toy(), {"parameter": "intervention"}, "base has no intervention"),
        (microsim.solve, "belgium", {}, "has no transitions to work on"),
        (microsim.decompose, toy(), {"size": 0}, "size is 0"),
        (microsim.decompose, toy(), {"size": 1.5}, "size is 1.5"),
    ],
)
def test_a_question_without_a_meaning_is_refused(question, study, keys, message):
    with pytest.raises(microsim.InputError, match=message):
        question(study, **keys)


def test_a_shapley_value_is_the_mean_effect_over_all_orders():
    random = np.random.default_rng(0)
    causes = "abcd"
    under = {
        frozenset(order[:n]): random.random(3) for order in permutations(causes) for n in range(5)
    }
    for cause, value in shapley_values(causes, under.get).items():
        earlier = [frozenset(order[: order.index(cause)]) for order in permutations(causes)]
        effects = [under[others | {cause}] - under[others] for others in earlier]
        np.testing.assert_allclose(value, np.mean(effects, axis=0))


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    ("cause", "changing", "scenario"),
    [
        ("cohort_sizes", "population", {}),
        ("longer_lives", "mortality", {}),
        ("longer_lives", None, {"life_expectancy_shift": 0.5}),
        ("transitions", None, {"interventions": POLICIES}),
        ("transitions", None, {"prevalence_trend": -0.02, "entrant_improvement": 0.05}),
    ],
)
def test_a_cause_that_acts_alone_gets_all_the_change_beyond_momentum(cause, changing, scenario):
    study = toy(ages=(64, 74), scenarios={"a": {"entrant_improvement": 0} | scenario})
    for name in {"population", "mortality"} - {changing}:
        frame = study["inputs"][name]
        frame.iloc[:, -1] = frame.groupby(["sex", "age"])[frame.columns[-1]].transform("first")
    results = microsim.decompose(study)
    parts = results.decomposition.query("year == 2030 and sex == 'all'")
    parts = parts.set_index("component")["change"].drop(["momentum", "total"])
    assert abs(parts[cause]) > 1
    np.testing.assert_allclose(parts.drop(cause), 0, atol=1e-6)

    rows = results.sensitivity
    central = rows["disabled"] - rows["change"]
    assert list(rows["factor"][:2]) == [0.9, 1.1] and np.ptp(central) < 1e-6
    np.testing.assert_allclose(rows["percent"], 100 * rows["change"] / central, atol=1e-9)
