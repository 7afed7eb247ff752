"""Drawn parameters, and the precision target."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import microsim
from microsim.keys.distributions import Distribution
from microsim.model.draws import Draws
from microsim.model.laws import quantiles
from microsim.model.yearly_root import yearly_root
from tests.helpers.studies import assert_same, job_of, pick, toy, warned

UNIFORM = {"distribution": "uniform", "low": 1.0, "high": 1.04}
HIGH = {"scenario": "baseline", "year": 2060, "sex": "all"}


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({"distribution": "normal", "mean": 0.9, "sd": 0.2}, stats.truncnorm(-4.5, 0.5, 0.9, 0.2)),
        ({"distribution": "uniform", "low": 0.2, "high": 0.7}, stats.uniform(0.2, 0.5)),
        (
            {"distribution": "triangular", "low": 0, "mode": 0.2, "high": 0.8},
            stats.triang(0.25, 0, 0.8),
        ),
    ],
)
def test_quantiles_are_scipys(keys, law):
    levels = [0.001, 0.2, 0.5, 0.97]
    assert quantiles(Distribution(**keys), "chance", np.array(levels)) == pytest.approx(
        law.ppf(levels)
    )


def test_the_spread_of_draws_is_that_of_the_delta_method():
    run = microsim.run(persons=0, replications=400, uncertainty="parameters", scenarios="baseline")
    high = pick(run.stocks, **HIGH, state="high")
    spread = pick(run.variance, "sd_parameters", table="stocks", **HIGH, measure="high")
    job = job_of(simulation__uncertainty="parameters")
    transitions = job.model.transitions
    nudged = transitions.chances_from(transitions.drawn(1e-3 * np.eye(len(transitions.errors))))
    each = job.scenario_models[0].project_draws(Draws(transitions=nudged))
    slopes = ((each.sizes * each.shares[..., 3])[:, 0, -1].sum(axis=(1, 2)) - high) / 1e-3
    assert spread == pytest.approx(np.linalg.norm(slopes), rel=4 / (2 * 400) ** 0.5)
    assert pick(run.variance, "sd_persons", table="stocks", **HIGH, measure="high") == 0
    assert any("approximation" in caveat for caveat in run.manifest["caveats"])


@pytest.mark.long
def test_the_built_in_covariance_is_that_of_a_fit_to_such_a_sample():
    job = job_of(simulation__uncertainty="parameters")
    model, share = job.model, 80_609 * 0.57
    persons = (
        model.entering[0, 0, 0]
        / model.entering[0, 0, 0].sum()
        * model.prevalence[0, 0, :, 3]
        * share
    )
    random, rows = np.random.default_rng(0), []
    for at, number in enumerate(np.round(20 * persons).astype(int)):
        after = random.choice(5, number, p=model.transitions.matrices[0, 0, 0, at, 3])
        rows.append(pd.DataFrame({"age": 60 + at, "after": after}))
    pairs = pd.concat(rows, ignore_index=True).reset_index(names="id")
    panel = pd.concat(
        [pairs.assign(state=3), pairs.assign(state=pairs["after"], age=pairs["age"] + 1)]
    )
    formula = "minimum(age, 100) + I(minimum(age, 100) ** 2)"
    fit = microsim.estimate(panel.assign(sex="female"), death=4, formula=formula, interval="ignore")
    errors = fit.transition_errors.query("age == 80 and `from` == '3'").pivot(
        index="component", columns="to", values="error"
    )
    fitted = np.linalg.norm(errors["dead"] - errors["3"]) * 20**0.5
    assert np.linalg.norm(model.transitions.errors[:, 0, 0, 0, 20, 3, 4]) == pytest.approx(
        fitted, rel=0.05
    )


@pytest.mark.long
def test_variances_of_persons_and_parameters_add_up():
    study = toy(scenarios={"base": {"stay_autonomous": UNIFORM}})
    run = microsim.run(study, replications=800, uncertainty="parameters")
    cell = {"year": 2030, "sex": "all"}
    parts = [
        pick(run.variance, f"sd_{name}", table="stocks", **cell, measure="s0")
        for name in ("parameters", "persons")
    ]
    assert pick(run.stocks, "se", **cell, state="s0") * 800**0.5 == pytest.approx(
        np.hypot(*parts), rel=0.08
    )
    ends = [
        pick(
            microsim.run(toy(scenarios={"base": {"stay_autonomous": alpha}})).stocks,
            **cell,
            state="s0",
        )
        for alpha in (1.0, 1.04)
    ]
    assert parts[0] == pytest.approx((ends[1] - ends[0]) / 12**0.5, rel=0.07)
    alone = microsim.run(study, replications=800)
    assert parts[1] == pytest.approx(
        pick(alone.stocks, "se", **cell, state="s0") * 800**0.5, rel=0.05
    )
    assert warned(alone, "medians are used")


@pytest.mark.parametrize(
    "keys",
    [
        {"survival_gains": {"distribution": "uniform", "low": 0, "high": 1}},
        {"entrant_improvement": {"distribution": "normal", "mean": 0.01, "sd": 0.01}},
        {
            "life_expectancy_shift": {
                "male": {"distribution": "triangular", "low": -1, "mode": 0, "high": 1}
            }
        },
    ],
)
def test_scenarios_share_their_draws(keys):
    study = toy(ages=(60, 90), scenarios={"one": keys, "twin": keys})
    run = microsim.run(study, replications=8, persons=0, uncertainty="parameters")
    assert pick(run.stocks, "se", scenario="twin", year=2030, sex="male", state="disabled") > 0
    assert (run.comparisons[["lower", "upper"]] == 100).all(axis=None)


def test_errors_are_carried_through_to_yearly_matrices():
    model = job_of(simulation__uncertainty="parameters", inputs__transition_years=2).model
    spanning = job_of(simulation__uncertainty="parameters").model.transitions
    normals = np.random.default_rng(0).standard_normal((1, len(spanning.errors)))
    exact = yearly_root(spanning.drawn(normals)[0], 2)
    assert np.abs(exact - model.transitions.matrices).mean() > 1e-3
    found = model.transitions.chances_from(model.transitions.drawn(normals))
    for chances, wanted in zip(found, spanning.chances_from(exact[None]), strict=True):
        np.testing.assert_allclose(chances, wanted)


def test_nothing_to_draw_is_refused():
    with pytest.raises(microsim.InputError, match="nothing to draw"):
        microsim.run(toy(), replications=2, uncertainty="parameters")


def test_precision_stops_at_the_first_replication_that_meets_it_for_any_workers():
    runs = [microsim.run(toy(), precision=0.002, workers=workers) for workers in (1, 3)]
    assert_same(*runs)
    count, cell = (
        runs[0].manifest["replications"],
        {"year": 2030, "sex": "all", "state": "disabled"},
    )
    fewer = microsim.run(toy(), replications=count - 1)
    wanted = 0.002 * pick(fewer.stocks, **cell)
    assert count > 10
    assert pick(runs[0].stocks, "se", **cell) <= wanted < pick(fewer.stocks, "se", **cell)


def test_a_precision_out_of_reach_is_said_so():
    precision = {"result": "dfle", "sex": "male", "year": 2025, "se": 1e-9, "at_most": 12}
    run = microsim.run(toy(simulation={"precision": precision}))
    assert run.manifest["replications"] == 12
    assert (
        f"is {pick(run.expectancies, 'se', year=2025, sex='male', measure='dfle'):.3g}"
        in warned(run, "short of")[0]
    )


def test_a_resumed_run_stops_where_one_that_was_never_stopped_does(tmp_path):
    whole = microsim.run(toy(), precision=0.002)
    keys = {"out": tmp_path / "out", "report": False}
    microsim.run(toy(), replications=whole.manifest["replications"] - 2, **keys)
    assert_same(microsim.run(toy(), precision=0.002, resume=True, **keys), whole)
