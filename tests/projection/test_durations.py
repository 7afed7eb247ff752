"""Time in a state, against the same model written as separate states."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.studies import SEXES, expected_of, from_prevalence, pick, shares_of, table, toy

EXAMPLES = Path(__file__).parents[2] / "configs" / "examples"
#: Each separate state, as a state and a duration.
PARTS = {"s0": ("well", 0), "s1": ("ill", 0), "s2": ("ill", 1), "s3": ("ill", 2)}
NEXT = {"s0": ["s0", "s1"], "s1": ["s0", "s2"], "s2": ["s0", "s3"], "s3": ["s0", "s3"]}


def both_ways(separate_keys, duration_keys):
    separate = toy(
        4, scenarios={"s": separate_keys}, costs={"per_state": dict.fromkeys(["s1", "s2", "s3"], 9)}
    )
    separate["study"]["disabled"] = ["s1", "s2", "s3"]
    moves, shares = (separate["inputs"][name] for name in ("transitions", "prevalence"))
    moves = moves[
        [
            to in [*NEXT[origin], "dead"]
            for origin, to in zip(moves["from"], moves["to"], strict=True)
        ]
    ]
    moves["probability"] /= moves.groupby(["sex", "age", "from"])["probability"].transform("sum")
    separate["inputs"]["transitions"] = moves
    state, years = ({name: part[at] for name, part in PARTS.items()} for at in range(2))
    timed = toy(
        2,
        scenarios={"s": duration_keys},
        costs={"per_state": {"ill": 9}},
        study={"states": ["well", "ill"], "disabled": ["ill"]},
    )
    timed["inputs"]["transitions"] = moves.assign(duration=moves["from"].map(years)).replace(state)
    timed["inputs"]["prevalence"] = shares.assign(duration=shares["state"].map(years)).replace(
        state
    )
    return separate, timed


def policy(origins, onset):
    return {
        "survival_gains": 0.2,
        "stay_autonomous": 1.05,
        "entrant_improvement": 0.03,
        "total_mortality": "free",
        "interventions": [
            {"from": "disabled", "to": "dead", "factor": 1.3},
            {"from": "disabled", "to": origins, "factor": 2},
            {"from": origins, "to": onset, "factor": 0.5},
        ],
    }


@pytest.mark.mostly_long
@pytest.mark.parametrize("keys", [({}, {}), (policy("s0", "s1"), policy("well", "ill"))])
def test_durations_give_the_results_of_separate_states(keys):
    separate, timed = (microsim.run(one, replications=2, histories=50) for one in both_ways(*keys))
    for name in ("stocks", "lifetimes", "lifetime_years"):
        first, second = (
            run.tables[name].query("state in ['disabled', 'all']") for run in (separate, timed)
        )
        np.testing.assert_allclose(
            first[["expected", "mean"]], second[["expected", "mean"]], rtol=1e-9
        )
    first, second = (
        pick(run.multistate, "years", from_="all", state="disabled") for run in (separate, timed)
    )
    np.testing.assert_allclose(first, second, rtol=1e-9)
    np.testing.assert_allclose(separate.expectancies["mean"], timed.expectancies["mean"], rtol=1e-9)
    names = {name: part[0] for name, part in PARTS.items()}
    assert (
        separate.histories["state"].astype(str).replace(names).tolist()
        == timed.histories["state"].tolist()
    )
    assert {*timed.matrices["duration"]} == {0, 1, 2}


@pytest.mark.mostly_long
@pytest.mark.parametrize("keys", [{}, {"prevalence_trend": -0.02, "stay_autonomous": 1.1}])
@pytest.mark.parametrize("aligned", [False, True])
def test_durations_with_the_same_matrix_change_no_expected_result(keys, aligned):
    amounts = {"x": {"per_move": [{"from": "s1", "to": "s2", "amount": 1}]}}
    study = toy(scenarios={"s": keys}, alignment={"prevalence": aligned}, amounts=amounts)
    moves = study["inputs"]["transitions"]
    timed = pd.concat(moves.assign(duration=years) for years in ("0", "1", "2", "3+"))
    plain, hidden = microsim.run(study), expected_of(study, inputs__transitions=timed)
    for name in plain.tables.keys() - {"matrices"}:
        pd.testing.assert_frame_equal(hidden.tables[name], plain.tables[name], rtol=1e-9, obj=name)


def deadly_first_year(**sections):
    study = from_prevalence((0.3,), scenarios={"s": {"entrant_improvement": 0}}, **sections)
    rows = [("s0", 0, "s0", 0.94), ("s0", 0, "s1", 0.04), ("s0", 0, "dead", 0.02)]
    for years, death in enumerate([0.3, 0.1, 0.05]):
        rows += [
            ("s1", years, "s1", 0.95 - death),
            ("s1", years, "s0", 0.05),
            ("s1", years, "dead", death),
        ]
    moves = pd.DataFrame(rows, columns=["from", "duration", "to", "probability"])
    study["inputs"]["transitions"] = moves.merge(table(sex=SEXES, age=["65+"]), how="cross")
    return study


def test_persons_start_with_the_durations_of_the_steady_state():
    """Any other durations would change the deaths of the disabled, and so their share."""
    run = microsim.run(deadly_first_year(alignment={"prevalence": True}))
    shares = shares_of(run, "s")
    np.testing.assert_allclose(shares, np.broadcast_to(shares[0], shares.shape), atol=1e-10)


def test_the_prevalences_last_duration_stands_for_all_longer_ones():
    study = deadly_first_year(
        amounts={"deaths": {"per_move": [{"from": "s1", "to": "dead", "amount": 1}]}}
    )
    shares = study["inputs"]["prevalence"].query("state == 's1'")
    found = {}
    for name, parts in {"new": [1, 0], "old": [0, 1], "oldest": [0, 0, 1]}.items():
        given = pd.concat(
            shares.assign(duration=at, share=shares["share"] * x) for at, x in enumerate(parts)
        )
        found[name] = pick(expected_of(study, inputs__prevalence=given).amounts, year=2020)
    assert found["new"] > 1.2 * found["old"] > 1.2 * found["oldest"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda moves: moves.query("duration != 1"), "no row from 's1, duration 1'"),
        (lambda moves: moves.replace({"duration": {2: 64}}), "limit is 64"),
        (lambda moves: moves.astype({"duration": str}).replace("2", "long"), "whole years"),
    ],
)
def test_wrong_durations_are_refused(change, message):
    study = deadly_first_year()
    with pytest.raises(microsim.InputError, match=message):
        expected_of(study, inputs__transitions=change(study["inputs"]["transitions"]))


def test_a_deadly_first_year_lengthens_the_tail_of_costs():
    flat = {"inputs.transitions": {"file": EXAMPLES / "any-year.csv", "sex": "both"}}
    runs = [
        microsim.run(EXAMPLES / "first-year.toml", replications=10, overrides=keys)
        for keys in ({}, flat)
    ]
    cell = {"sex": "female", "state": "all"}
    (mean, tail), (flat_mean, flat_tail) = (
        [pick(run.lifetimes, "mean", **cell, measure=name) for name in ("cost", "cost_p99")]
        for run in runs
    )
    assert mean == pytest.approx(flat_mean, rel=0.06) and tail > flat_tail
