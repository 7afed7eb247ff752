"""Any assumption as a distribution or an estimate: its values, and whose draw it takes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import microsim
from microsim.keys.distributions import Distribution, Estimate
from microsim.model.laws import quantiles
from tests.helpers.decisions import EXERCISE, between, decision, estimate, normal
from tests.helpers.planned_study import planned
from tests.helpers.studies import assert_same, expected_of, from_prevalence, pick, warned

LEVELS = np.array([0.001, 0.025, 0.3, 0.5, 0.975])
Z = stats.norm.ppf(LEVELS) / stats.norm.ppf(0.975)


@pytest.mark.parametrize(
    ("name", "scipys"),
    [
        ("gamma", stats.gamma(3, scale=50)),
        ("lognormal", stats.lognorm(0.6, scale=200)),
        ("beta", stats.beta(2, 5)),
    ],
)
def test_a_law_by_its_mean_and_sd_is_scipys(name, scipys):
    law = Distribution(distribution=name, mean=scipys.mean(), sd=scipys.std())
    np.testing.assert_allclose(quantiles(law, "rate", LEVELS), scipys.ppf(LEVELS), rtol=1e-10)


def test_it_is_cut_off_at_the_limits_of_its_key():
    law, scipys = Distribution(distribution="gamma", mean=0.5, sd=0.5), stats.expon(scale=0.5)
    wanted = scipys.ppf(LEVELS * scipys.cdf(1))
    np.testing.assert_allclose(quantiles(law, "chance", LEVELS), wanted, rtol=1e-10)


@pytest.mark.parametrize(
    ("kind", "keys", "wanted"),
    [
        ("factor", (0.8, 0.4, 1.2), 0.8 * np.where(Z < 0, 2, 1.5) ** Z),
        ("rate", (100, 50, 300), 100 * np.where(Z < 0, 2, 3) ** Z),
        ("rate", (100, 0, 300), 100 + np.where(Z < 0, 100, 200) * Z),
        ("rate", (-100, -150, -90), -100 + np.where(Z < 0, 50, 10) * Z),
        ("growth", (0.02, 0.01, 0.05), 0.02 + np.where(Z < 0, 0.01, 0.03) * Z),
        ("chance", (0.1, 0.01, 0.2), np.maximum(0.1 + np.where(Z < 0, 0.09, 0.1) * Z, 0)),
    ],
)
def test_an_estimate_reaches_its_own_ends_in_logs_if_it_is_a_ratio_or_a_positive_sum(
    kind, keys, wanted
):
    found = quantiles(Estimate(**estimate(*keys)), kind, LEVELS)
    np.testing.assert_allclose(found, wanted, rtol=1e-12, atol=1e-12)
    assert found[[3, 1, 4]] == pytest.approx(keys, abs=1e-12)


def draws_of(study, **keys):
    draws = microsim.run(study, **keys).draws
    return draws.pivot(index="replication", columns="input", values="value")


def test_a_replication_is_the_study_with_the_values_that_it_drew():
    moves = [{"from": "all", "to": "dead", "amount": estimate(50, 20, 90)}]
    laws = {
        "amounts.public.per_state.s1.2025": between(50, 70),
        "amounts.public.per_state.s2": {"distribution": "gamma", "mean": 500, "sd": 90},
        "amounts.public.growth": normal(0.02, 0.01),
        "amounts.hours.factor": estimate(1, 0.5, 1.5),
        "scenarios.programme.amounts.public.per_state.s0": estimate(120, 100, 130),
        "costs.per_state.s2": {"distribution": "lognormal", "mean": 9, "sd": 3},
        "costs.price_growth": between(0, 0.05),
    }
    home = {"from": "s2", "to": "s0", "chance": {"distribution": "beta", "mean": 0.2, "sd": 0.1}}
    study = planned(costs={"per_state": {}, "contribution": 5, "contributors": 1e4})
    study["amounts"]["public"] |= {"per_state": {"s1": {"2020": 1}}, "per_move": moves}
    interventions = study["scenarios"]["programme"]["interventions"] = [
        EXERCISE | {"factor": between(0, 1)},
        home,
    ]
    laws["study.follow_up"] = True
    run = microsim.run(study, overrides=laws, persons=0, replications=3, uncertainty="parameters")

    drawn = run.draws.query("replication == 2").set_index("input")["value"].to_dict()
    moves[0]["amount"] = drawn.pop("amounts.public.per_move.all to dead")
    interventions[0]["factor"] = drawn.pop("scenarios.programme.interventions.exercise.factor")
    home["chance"] = drawn.pop("scenarios.programme.interventions.s2 to s0.chance")
    assert {*drawn, "study.follow_up"} == set(laws)
    fixed = microsim.run(study, overrides=laws | drawn, replications=1)
    for name, measure in [("amounts", {}), ("costs", {"measure": "cost"}), ("appraisal", {})]:
        found = pick(run.tables[f"replications_{name}"], "value", replication=2, **measure)
        if name == "amounts":
            found = found.reshape(2, 11, 4)[..., :3].transpose(0, 2, 1).ravel()
            wanted = pick(fixed.amounts, measure="total")
        elif name == "costs":
            wanted = pick(fixed.lifetimes, **measure)
        else:
            wanted = pick(fixed.replications_appraisal)
        np.testing.assert_allclose(found, wanted, rtol=1e-11)
    growth = pick(run.draws, "value", input="costs.price_growth")
    contributions = pick(run.budget, "mean", scenario="base", year=2030, measure="contributions")
    assert contributions == pytest.approx(5e4 * ((1 + growth) ** 10).mean())


def test_simulated_persons_are_valued_at_the_rates_of_their_own_draw():
    study = planned(costs={"per_state": {"s2": between(1, 1000)}})
    study["amounts"]["hours"]["factor"] = between(0.01, 2)
    run = microsim.run(study, persons=100_000, replications=4, uncertainty="parameters")
    exact = microsim.run(study, persons=0, replications=4, uncertainty="parameters")
    for name, labels in [("amounts", {"amount": "hours"}), ("costs", {"measure": "cost"})]:
        found, wanted = (
            pick(x.tables[f"replications_{name}"], "value", **labels) for x in (run, exact)
        )
        np.testing.assert_allclose(found, wanted, rtol=0.08)
        assert np.ptp(np.log(wanted.reshape(4, -1)[:, 0])) > 0.5


def test_a_rate_takes_the_same_rank_in_every_scenario_and_year():
    other = {"amounts": {"care": {"per_state": {"s1": {2020: between(0, 1), 2022: between(0, 2)}}}}}
    draws = draws_of(decision(care=between(100, 200), other=other))
    level = draws["amounts.care.per_state.s1"] / 100 - 1
    np.testing.assert_allclose(draws["scenarios.other.amounts.care.per_state.s1.2020"], level)
    np.testing.assert_allclose(draws["scenarios.other.amounts.care.per_state.s1.2022"], 2 * level)
    assert stats.kstest(level, "uniform").pvalue > 0.01


def test_an_interventions_draw_is_its_own_unless_another_has_its_name():
    unnamed = {"from": "s0", "to": "s1", "factor": between(0, 1)}
    scenarios = {name: {"interventions": [unnamed]} for name in ("one", "two")}
    scenarios["named"] = {"interventions": [unnamed | {"name": "exercise"}]}
    draws = draws_of(decision(factor=between(0, 1), cost=between(0, 1), **scenarios))
    correlations = draws.corr().to_numpy().copy()
    assert [key.split(".")[1] for key in draws] == ["named", "one", "programme", "programme", "two"]
    assert correlations[0, 3] == pytest.approx(1)
    correlations[0, 3] = correlations[3, 0] = 0
    assert np.abs(correlations - np.eye(5)).max() < 0.25


def test_no_draw_depends_on_another_law_on_the_order_of_keys_or_on_the_number_of_replications():
    study = decision(care=normal(100, 9), factor=between(0, 1))
    before = draws_of(study, replications=40)
    more = decision(
        care=normal(100, 9), factor=between(0, 1), cost=normal(9, 1), quality=between(0, 1)
    )
    more["amounts"] = dict(reversed(more["amounts"].items()))
    more["scenarios"]["programme"]["interventions"].insert(
        0, {"from": "s1", "to": "s0", "chance": between(0, 1)}
    )
    after = draws_of(more, scenarios=["programme", "base"])
    np.testing.assert_array_equal(before, after[list(before)][:40])
    assert (draws_of(study, replications=40, seed=4) != before).all(axis=None)


def test_draws_are_the_same_with_any_workers_and_after_resuming(tmp_path):
    study = decision(from_prevalence((0.3,)), cost=normal(9, 1), factor=estimate(0.6, 0.3, 1))
    keys = {"uncertainty": "all", "report": False, "overrides": {"study.follow_up": True}}
    whole = microsim.run(study, replications=75, workers=1, **keys)
    microsim.run(study, replications=13, out=tmp_path / "out", **keys)
    study["amounts"] = dict(reversed(study["amounts"].items()))
    microsim.run(study, replications=41, out=tmp_path / "out", resume=True, **keys)
    study["amounts"] = dict(reversed(study["amounts"].items()))
    resumed = microsim.run(
        study, replications=75, workers=3, out=tmp_path / "out", resume=True, **keys
    )
    assert_same(whole, resumed)
    pd.testing.assert_frame_equal(microsim.load(tmp_path / "out").draws, whole.draws)
    assert_same(whole, microsim.run(whole.manifest["study"] | {"inputs": study["inputs"]}))


def test_where_nothing_is_drawn_the_median_is_used_with_a_warning():
    gamma = {"distribution": "gamma", "mean": 100, "sd": 100}
    undrawn = {"simulation__uncertainty": "persons", "simulation__persons": 10}
    found = expected_of(decision(care=gamma, factor=estimate(0.6, 0.1, 0.7)), **undrawn)
    wanted = expected_of(decision(care=100 * np.log(2)), **undrawn)
    np.testing.assert_allclose(found.appraisal["expected"], wanted.appraisal["expected"])
    assert "amounts.care.per_state.s1" in warned(found, "medians are used")[0]
    by_rule = microsim.run("belgium", overrides={"amounts.care.per_state.dependent": gamma})
    assert warned(by_rule, "Only a microsimulation draws them")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"factor": estimate(0.9, 1.0, 1.1)}, "factor: lower must be under upper, with the value"),
        ({"factor": estimate(0.9, 0, 1.1)}, "factor is a ratio"),
        ({"factor": {"value": 0.9, "lower": 0.8}}, "factor.upper is missing"),
        (
            {"factor": normal(-0.1, 0.05)},
            "factor has -0.1; give a value from 0 to 1000, and not its log",
        ),
        ({"factor": "0.9"}, "factor is .*give a number or a distribution"),
        ({"care": {"value": 9, "low": 8, "upper": 10}}, "s1: give { value, lower, upper } for an"),
        ({"care": {"mean": 9, "sd": 1}}, "s1.distribution is missing"),
        ({"care": {"distribution": "gamma", "low": 1, "high": 2}}, r"takes \['mean', 'sd'\]"),
        ({"care": {"distribution": "lognormal", "mean": -0.1, "sd": 1}}, "not of its log"),
        ({"care": {"distribution": "gamma", "mean": 1, "sd": 1e-200}}, "times its mean"),
        ({"care": {"distribution": "weibull"}}, "give 'normal', 'lognormal'"),
        ({"quality": {"distribution": "beta", "mean": 85, "sd": 2}}, "between 0 and 1"),
        ({"quality": {"distribution": "beta", "mean": 0.9, "sd": 0.4}}, "an sd under 0.3"),
    ],
)
def test_a_wrong_law_is_refused(keys, words):
    with pytest.raises(microsim.InputError, match=words):
        microsim.check(decision(**keys))
