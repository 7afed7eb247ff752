"""What the results depend on, against closed forms and against runs with one input changed."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import microsim
from microsim.measures.conditional_means import basis_of, conditional_means
from microsim.methods.microsimulation import drivers
from microsim.reports.pages import page_of
from tests.helpers.cross_sections import SERIES, with_series
from tests.helpers.decisions import between, decision, estimate, normal
from tests.helpers.studies import (
    FORECASTS,
    disabled_in,
    expected_of,
    from_prevalence,
    pick,
    toy,
    warned,
)

EXAMPLE = Path(__file__).parents[2] / "configs" / "examples" / "value-for-money.toml"
COST = "scenarios.programme.amounts.programme.per_state.s0"
CARE, QUALITY = "amounts.care.per_state.s1", "amounts.health.per_state.s1"
EFFECT, TURNOVER = "scenarios.programme.interventions.exercise.factor", drivers.TURNOVER
NET = {"scenario": "programme", "result": "net_benefit"}
UNDRAWN = {"simulation__uncertainty": "persons", "simulation__persons": 10}


def net_benefit(study, scenario="programme", **keys):
    return pick(
        expected_of(study, **UNDRAWN, **keys).appraisal, scenario=scenario, measure="net_benefit"
    )


def first_screen(results):
    return " ".join(page_of(results.tables, results.manifest).answer)


def value_of_knowing(mean, sd):
    """The normal loss integral."""
    z = abs(mean) / sd
    return sd * (stats.norm.pdf(z) - z * stats.norm.sf(z))


@pytest.mark.parametrize("seed", [1, *(pytest.param(n, marks=pytest.mark.long) for n in (2, 3, 4))])
def test_a_net_benefit_that_is_linear_in_normal_inputs_has_its_closed_forms(seed):
    draws, means, sds = 4000, {"cost": 8.5, "care": 100, "quality": 0.5}, np.array([1.2, 35, 0.1])
    central = net_benefit(decision(**means))
    slopes = [net_benefit(decision(**means | {key: means[key] + 1})) - central for key in means]
    spreads = np.abs(slopes) * sds
    whole = np.linalg.norm(spreads)
    study = decision(**{key: normal(means[key], sd) for key, sd in zip(means, sds, strict=True)})
    study["amounts"]["beds"] = {"per_state": {"s1": normal(1, 0.3)}}
    run = microsim.run(study, replications=draws, seed=seed)

    chance = stats.norm.cdf(central / whole)
    assert 0.1 < chance < 0.9
    found = pick(run.appraisal, "mean", scenario="programme", measure="chance_best")
    assert abs(found - chance) < 3 * np.sqrt(chance * (1 - chance) / draws)
    rows = run.drivers.query("result == 'net_benefit'").set_index("input")
    for name, spread in zip([COST, CARE, QUALITY, "all"], [*spreads, whole], strict=True):
        share = (spread / whole) ** 2
        # Each variance has a relative error of sqrt(2 / draws).
        error = share * (1 - share) * np.sqrt(4 / draws)
        assert rows.loc[name, "variance_share"] == pytest.approx(share, abs=3 * error, rel=0.05)
        # The gain has an error of its own, and one from that of the mean net benefit.
        gains = np.maximum(spread * stats.norm.ppf(np.arange(0.5, draws) / draws) - abs(central), 0)
        error = np.hypot(gains.std(), (gains > 0).mean() * whole) / np.sqrt(draws)
        wanted = value_of_knowing(central, spread)
        assert rows.loc[name, "evppi"] == pytest.approx(wanted, abs=3 * error, rel=0.05)
    idle = rows.loc["amounts.beds.per_state.s1"]
    assert (idle["variance_share"], idle["evppi"]) == (0, 0) and idle["low"] == idle["high"]
    assert pick(
        run.drivers, "variance_share", scenario="base", result="beds", input=idle.name
    ) == pytest.approx(1)


def test_a_term_bends_and_takes_neither_an_interaction_nor_noise():
    a, b, c, idle = np.random.default_rng(0).uniform(-1, 1, (4, 6000))
    results = 3 * a**2 + b + 3 * b * c
    fit = conditional_means(results, [basis_of(x, 6000, 4) for x in (a, b, c, idle)])
    variances = np.array([0.8, 1 / 3, 0, 0])
    np.testing.assert_allclose(fit.shares, variances / (variances.sum() + 1), atol=0.02)
    assert np.abs(fit.deviations[0] - (3 * a**2 - 1)).mean() < 0.08
    few = [
        conditional_means(x[0], [basis_of(x[1], 100, 1)]).shares
        for x in results.reshape(30, 2, 100)
    ]
    assert np.mean(few) < 0.02


def test_the_ends_are_the_study_with_one_input_at_a_percentile():
    keys = {"cost": between(0, 40), "factor": estimate(0.6, 0.3, 1.1)}
    for run in (microsim.run(decision(**keys)), expected_of(decision(**keys), **UNDRAWN)):
        for name, key, ends in [(COST, "cost", (1, 39)), (EFFECT, "factor", (0.3, 1.1))]:
            wanted = [net_benefit(decision(**keys | {key: end})) for end in ends]
            found = [pick(run.drivers, end, input=name, **NET) for end in ("low", "high")]
            assert found == pytest.approx(wanted, rel=1e-9)
    high = expected_of(decision(factor=1.1), **UNDRAWN)
    found = run.drivers.query("scenario == 'programme'").set_index(["input", "result"])["high"]
    assert found[EFFECT, "disabled"] == pytest.approx(disabled_in(high, "programme", year=2024))
    care = pick(high.amounts, scenario="programme", amount="care", year=2024)
    assert found[EFFECT, "care"] == pytest.approx(care)
    assert run.drivers[["variance_share", "evppi"]].isna().all(axis=None)


def test_among_several_scenarios_the_value_is_that_of_choosing_the_best():
    """Two programmes do alike, at costs that are uniform and independent."""
    study = decision(cost=between(0, 10))
    study["amounts"]["other"] = {}
    study["appraisal"]["costs"].append("other")
    own_cost = {"other": {"per_state": {"s0": between(0, 10)}}}
    study["scenarios"]["twin"] = study["scenarios"]["programme"] | {"amounts": own_cost}
    per_unit = net_benefit(decision(cost=0)) - net_benefit(decision(cost=1))
    found = microsim.run(study, replications=3000).drivers
    assert pick(found, "evppi", input=COST, **NET) == pytest.approx(per_unit * 10 / 8, rel=0.08)
    assert pick(found, "evppi", input="all", **NET) == pytest.approx(per_unit * 10 / 6, rel=0.08)


@pytest.mark.parametrize("most", [1000, 150])
def test_a_whole_has_the_range_and_the_share_of_the_result_when_it_alone_is_drawn(
    most, monkeypatch
):
    monkeypatch.setattr(drivers, "_MOST_DRAWN_ALONE", most)
    study = with_series(SERIES, scenarios={"a": {"prevalence_trend": "fitted"}})
    study["amounts"] = {"care": {"per_state": {"s1": 1}}}
    keys = {"persons": 0, "replications": 400}
    alone = microsim.run(study, uncertainty="parameters", **keys | {"replications": min(most, 400)})
    wanted = alone.amounts.iloc[-1][["lower", "upper"]].astype(float)
    study["amounts"]["care"]["factor"] = normal(1, 0.2)
    run = microsim.run(study, uncertainty="all", **keys)
    rows = run.drivers.query("result == 'care'").set_index("input")
    assert list(rows.index) == ["trend", "mortality", "amounts.care.factor", TURNOVER, "all"]
    np.testing.assert_allclose(rows.loc["trend", ["low", "high"]].astype(float), wanted)
    variances = (rows["high"] - rows["low"])[:3] ** 2
    np.testing.assert_allclose(rows["variance_share"][:3], variances / variances.sum(), atol=0.1)


def test_drivers_do_not_depend_on_the_persons():
    study = decision(cost=normal(40, 5), factor=between(0.4, 0.8))
    exact, noisy = (
        microsim.run(study, persons=persons, replications=40).drivers for persons in (0, 50)
    )
    assert exact.equals(noisy) and exact["variance_share"].notna().all()


def test_turnover_is_always_a_row_of_moves_from_prevalence():
    study = decision(
        from_prevalence((0.3, 0.1), alignment={"relative_mortality": {"s1": 2, "s2": 4}})
    )
    found = expected_of(study, **UNDRAWN).drivers
    for end, ratios in [("low", {"s1": 1.5, "s2": 2.5}), ("high", {"s1": 6, "s2": 16})]:
        wanted = net_benefit(study, alignment__relative_mortality=ratios)
        assert pick(found, end, input=TURNOVER, **NET) == pytest.approx(wanted, rel=1e-9)
    assert found[["variance_share", "evppi"]].isna().all(axis=None)

    study["alignment"]["relative_mortality"] = {"s1": estimate(2, 1.5, 3), "s2": estimate(4, 3, 9)}
    found = microsim.run(study).drivers
    wanted = net_benefit(study, alignment__relative_mortality={"s1": 3, "s2": 9})
    assert pick(found, "high", input=TURNOVER, **NET) == pytest.approx(wanted, rel=1e-9)
    assert pick(found, "variance_share", input=TURNOVER, **NET) > 0.99


def test_an_amount_may_have_the_name_of_another_result():
    study = decision(cost=between(0, 1))
    study["amounts"]["disabled"] = {}
    results = set(microsim.run(study, replications=2).drivers["result"])
    assert results == {"disabled", "care", "programme", "health", "amounts.disabled", "net_benefit"}


def test_the_first_screen_names_what_matters_most_and_what_would_reverse_the_verdict():
    keys = {"factor": estimate(0.6, 0.3, 1.1), "care": normal(100, 1)}
    said = first_screen(microsim.run(decision(cost=between(4, 6), **keys)))
    assert f"matters most is the effect of exercise [{EFFECT}]" in said
    assert "On its own, the effect of exercise could reverse" in said and "as certain" not in said
    assert "find out first about the effect of exercise" in said
    said = first_screen(microsim.run(decision(cost=between(0, 30), **keys)))
    assert "matters most is the rate of programme (s0)" in said
    assert "Any one of these could reverse the verdict: the rate of programme" in said
    said = first_screen(microsim.run(decision(care=normal(100, 1))))
    assert "No single one" in said and "find out" not in said
    assert "all of 200 simulations, which take its effect and its cost as certain" in said


def test_a_verdict_that_the_mean_of_the_draws_contradicts_says_so():
    skewed = microsim.run(decision(cost=estimate(8, 7.9, 40)))
    assert "is a close call" in repr(skewed) and "but -" in first_screen(skewed)
    assert "is worth choosing" in first_screen(microsim.run(decision(cost=estimate(8, 7.9, 8.1))))


@pytest.mark.parametrize("persons", [2000, 20_000])
def test_with_nothing_uncertain_there_is_no_chance_whatever_the_persons(persons):
    run = microsim.run(FORECASTS / "nothing-uncertain.toml", persons=persons, replications=40)
    assert pick(run.appraisal, "mean", measure="chance_best").tolist() == [0, 1]
    page = page_of(run.tables, run.manifest)
    assert "No chance of being the best is given" in page.answer[0] and "%" not in page.answer[0]
    assert "the turnover of the disabled could reverse the verdict" in page.answer[1]
    (table,) = page.beside["Value for money"].values()
    assert "Chance of being the best" not in table
    assert not any("chance" in chart.title for chart in page.charts)


def test_the_example_draws_its_effect_costs_qualities_and_turnover():
    run = microsim.run(EXAMPLE, replications=100)
    rows = run.drivers.query("result == 'net_benefit'").set_index("input")
    for words in ("exercise.factor", "programme", "other care", "quality of life", TURNOVER):
        assert run.draws["input"].str.contains(words).any(), words
        assert (rows["high"] - rows["low"]).filter(like=words).abs().max() > 1e9, words
    assert 0.1 < pick(run.appraisal, "mean", scenario="prevention", measure="chance_best") < 0.9
    assert "matters most is the effect of exercise" in first_screen(run)
    (chart,) = [x for x in page_of(run.tables, run.manifest).charts if x.name == "drivers"]
    bars = run.plot("drivers").axes[0].patches
    effect = rows.loc["scenarios.prevention.interventions.exercise.factor"]
    assert bars[0].get_x() + bars[0].get_width() == pytest.approx(effect["low"] / 1e9)
    assert chart.reference * 1e9 == pytest.approx(
        pick(run.appraisal, scenario="prevention", measure="net_benefit")
    )


@pytest.mark.parametrize(
    ("section", "key", "other"),
    [
        ("appraisal", "discount_rate", 0.03),
        ("scenarios.programme", "total_mortality", "free"),
        ("alignment", "recovery", 0.2),
    ],
)
def test_a_verdict_that_rests_on_a_default_is_warned_of(section, key, other):
    def study(cost):
        keys = decision(from_prevalence((0.3,)), cost=cost)
        del keys["appraisal"]["discount_rate"], keys["scenarios"]["programme"]["total_mortality"]
        return keys

    stated = {f"{section}.{key}": other}
    # The programme just pays at one cost under the default, and at another under the other value.
    free_of_cost = [net_benefit(study(0), **keys) for keys in ({}, stated)]
    at_1 = [net_benefit(study(1), **keys) for keys in ({}, stated)]
    cost = np.mean(free_of_cost / np.subtract(free_of_cost, at_1))
    words = f"the default of {key if key == 'total_mortality' else f'{section}.{key}'}"
    assert warned(expected_of(study(cost), **UNDRAWN), words)
    assert not warned(expected_of(study(cost), **UNDRAWN, **stated), words)
    assert not warned(expected_of(study(0), **UNDRAWN), words)


@pytest.mark.parametrize("key", ["prevalence_trend", "life_expectancy_shift"])
def test_another_future_is_no_choice(key):
    keys = {
        "study": toy(2, (2020, 2024), (64, 70)),
        "cost": between(0, 20),
        "factor": estimate(0.6, 0.3, 1.1),
    }
    policies = microsim.run(decision(**keys))
    run = microsim.run(decision(**keys, luck={key: between(-0.2, 0.2)}))
    chances = pick(run.appraisal, "mean", measure="chance_best")
    assert chances[:2].tolist() == pick(policies.appraisal, "mean", measure="chance_best").tolist()
    assert np.isnan(chances[2]) and len(run.plot("acceptability").legends[0].texts) == 2
    for name in (COST, EFFECT, "all"):
        wanted = pick(policies.drivers, "evppi", input=name, **NET)
        assert pick(run.drivers, "evppi", input=name, **NET) == pytest.approx(wanted)
    assert pick(run.drivers, "evppi", input=f"scenarios.luck.{key}", **NET) == 0
    assert key in warned(run, "is not a policy's alone")[0] and "luck is" not in first_screen(run)


def test_among_rivals_the_page_names_the_best_and_has_the_drivers_of_each():
    study = decision(cost=between(0, 2))
    rival = {"programme": {"per_state": {"s0": 0.5}}}
    study["scenarios"]["rival"] = study["scenarios"]["programme"] | {"amounts": rival}
    study["amounts"]["care"]["growth"] = between(0, 0.01)
    run = microsim.run(study)
    assert "Of them all, rival has the highest net benefit" in repr(run).replace("\n", " ")
    said = first_screen(run)
    assert (
        "the rate of programme (s0) in programme could reverse a verdict, or change which" in said
    )
    assert {"drivers", "drivers-2"} <= set(run.plot())


def saving(rate):
    """A scenario that only makes care cheaper."""
    return {"amounts": {"care": {"per_state": {"s1": rate}}}}


def test_an_input_of_a_scenario_that_is_not_the_best_is_named_if_it_could_make_it_so():
    rivals = {name: saving(rate) for name, rate in zip("abc", (90, 91, 92), strict=True)}
    run = microsim.run(decision(factor=estimate(0.6, 0.1, 1.1), **rivals))
    said = first_screen(run)
    assert "scenario programme is" not in said and "Of them all, a has" in said
    assert "matters most is the effect of exercise" in said
    assert "On its own, the effect of exercise in programme could" in said
    assert "find out first about the effect of exercise" in said


def test_the_page_says_if_another_scenario_is_the_best_on_average():
    # The sure saving is what the programme gives at a cost of 1.3, and its mean cost is about 2.5.
    rate = 100 - net_benefit(decision(cost=1.3)) / net_benefit(decision(sure=saving(99)), "sure")
    run = microsim.run(decision(cost=estimate(1, 0.99, 12), sure=saving(rate)))
    assert (
        "programme has the highest net benefit at the central values, but sure has"
        in first_screen(run)
    )


def test_an_input_counts_even_if_it_does_nothing_while_an_effect_is_at_its_central_1():
    def shares(value):
        study = decision(cost=0, care=between(0, 2000), factor=estimate(value, 0.3, 1.01))
        run = microsim.run(study, replications=1000)
        return pick(run.drivers, "variance_share", **NET), first_screen(run)

    (at_1, said), (near_1, _) = shares(1), shares(0.9999)
    assert at_1 == pytest.approx(near_1, abs=1e-3) and at_1[0] > 0.05
    assert "has the same cost and effect" in said and "in the mean of the simulations" in said


def test_the_page_says_which_wholes_were_not_varied():
    study = with_series(
        SERIES,
        scenarios={"a": {"prevalence_trend": "fitted", "life_expectancy_shift": normal(0, 0.1)}},
    )
    keys = {"persons": 0, "uncertainty": "all"}
    left_out = "leaves out the future trend in prevalence and future mortality"
    assert left_out in first_screen(microsim.run(study, replications=0, **keys))
    said = first_screen(microsim.run(study, replications=40, **keys))
    assert "leaves out" not in said and "the future trend in prevalence matters most" in said


def test_staying_autonomous_is_an_effect_that_may_be_taken_as_certain():
    study = decision(cost=between(0, 1))
    study["scenarios"]["programme"] |= {"interventions": [], "stay_autonomous": 1.2}
    assert "take its effect as certain" in first_screen(microsim.run(study))
    study["scenarios"]["programme"]["stay_autonomous"] = between(1.1, 1.3)
    assert "as certain" not in first_screen(microsim.run(study))
