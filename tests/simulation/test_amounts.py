"""Age groups, amounts and appraisals, against plain sums over the stocks and the matrices."""

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.reports.pages.scenarios import described
from tests.helpers.planned_study import GDP, HOURS, PREVENTION, planned
from tests.helpers.studies import (
    assert_same,
    expected_of,
    pick,
    standardised,
    toy,
)


@pytest.fixture(scope="module")
def run():
    return microsim.run(planned(), replications=120)


def plain_amounts(run):
    """By scenario, group and year."""
    keys = ["scenario", "group", "year"]
    texts = dict.fromkeys(["scenario", "group", "sex", "state"], str)
    rows = run.stocks_by_age_by_group.astype(texts)
    hours = HOURS.pivot(index=["group", "sex", "age", "state"], columns="year", values="amount")
    banded = rows.assign(age=np.where(rows["age"] < 85, "80-84", "85+"))
    ends = hours.reindex(pd.MultiIndex.from_frame(banded[hours.index.names])).fillna(0).to_numpy()
    cost = rows["state"].map({"s0": 0, "s1": 100, "s2": 500}) + 120 * rows.eval(
        "scenario == 'programme' and state == 's0'"
    )
    rates = {
        "hours": ends[:, 0] + (ends[:, 1] - ends[:, 0]) * (rows["year"] - 2020) / 10,
        "public": cost,
        "qalys": rows["state"].map({"s0": 0.9, "s1": 0.6, "s2": 0.3}),
    }
    sums = (
        pd.DataFrame(rates).mul(rows["expected"], axis=0).groupby([rows[key] for key in keys]).sum()
    )
    moves = run.matrices.rename(columns={"from": "state"}).astype(texts | {"to": str}).merge(rows)
    each = 70 * moves.eval("to == 's2' and state != 's2'")
    each += moves.eval("to == 'dead' and state != 's0'") * np.where(moves["year"] < 2025, 300, 400)
    sums["public"] += (
        (each * moves["probability"] * moves["expected"])
        .groupby([moves[key] for key in keys])
        .sum()
    )
    sums["public"] *= 1.02 ** (sums.index.get_level_values("year") - 2020)
    return sums


def test_amounts_are_plain_sums(run):
    sums = plain_amounts(run)
    total = sums.groupby(["scenario", "year"]).sum()
    for name in sums:
        np.testing.assert_allclose(
            pick(run.amounts, amount=name, measure="total"), total[name], rtol=1e-12
        )
        np.testing.assert_allclose(
            pick(run.amounts_by_group, amount=name, measure="total"), sums[name], rtol=1e-12
        )
    share = total["public"] / np.tile(GDP["amount"], 2)
    np.testing.assert_allclose(pick(run.amounts, measure="share"), share, rtol=1e-12)
    assert list(run.amounts)[:4] == ["scenario", "year", "amount", "measure"]


def test_age_groups_are_plain_sums_and_add_up_in_every_replication(run):
    rows = run.stocks_by_age.query("scenario == 'programme' and year == 2027 and state != 's0'")
    cell = {"scenario": "programme", "year": 2027, "state": "disabled"}
    for ages, chosen in {"80-84": "age < 85", "85+": "age >= 85", "83+": "age >= 83"}.items():
        women = rows.query(f"{chosen} and sex == 'female'")["expected"].sum()
        found = pick(run.stocks_by_age_group, **cell, ages=ages)
        assert found[[0, 2]] == pytest.approx(
            [women, rows.query(chosen)["expected"].sum()], rel=1e-12
        )
    split = run.replications_stocks_by_age_group.query("ages != '83+'")
    added = split.groupby(["replication", "scenario", "year", "sex", "state"], observed=True)[
        "value"
    ]
    np.testing.assert_allclose(added.sum(), run.replications_stocks["value"], rtol=1e-12)
    assert list(run.stocks_by_age_group)[:5] == ["scenario", "year", "sex", "ages", "state"]


def test_the_appraisal_is_a_plain_sum(run):
    sums = plain_amounts(run)
    present = (
        sums.div(1.03 ** (sums.index.get_level_values("year") - 2020), axis=0)
        .groupby("scenario")
        .sum()
    )
    cost, effect = present["public"] + present["hours"], present["qalys"]
    extra_cost, extra_effect = cost.diff().iloc[1], effect.diff().iloc[1]
    assert extra_cost > 0 < extra_effect
    benefit = 2500 * extra_effect - extra_cost
    wanted = [
        cost.iloc[1],
        effect.iloc[1],
        extra_cost,
        extra_effect,
        extra_cost / extra_effect,
        benefit,
        float(benefit > 0),
    ]
    assert pick(run.appraisal, scenario="programme") == pytest.approx(wanted, rel=1e-9)


def test_simulated_means_agree(run):
    rows = pd.concat(
        [
            run.amounts_by_group.query("year in [2022, 2030]"),
            run.stocks_by_age_group.query("year == 2030"),
            run.appraisal.query("scenario == 'programme' and measure != 'chance_best'"),
        ]
    )
    assert np.abs(standardised(rows)).max() < 4


def test_an_appraisal_is_paired_by_replication(run):
    each = run.replications_appraisal.pivot(
        index="replication", columns=["scenario", "measure"], values="value"
    )
    cost, effect = (each["programme", name] - each["base", name] for name in ("cost", "effect"))
    cell = {"scenario": "programme"}
    assert pick(run.appraisal, "se", **cell, measure="extra_cost") == pytest.approx(cost.sem())
    assert pick(run.appraisal, "mean", **cell, measure="cost_per_effect") == pytest.approx(
        cost.mean() / effect.mean()
    )


@pytest.mark.parametrize("uncertainty", ["persons", "all"])
def test_the_chance_of_being_the_best_is_of_the_draws_whatever_the_number_of_persons(uncertainty):
    study = planned(simulation={"replications": 12, "uncertainty": uncertainty, "seed": 1})
    # The programme just pays, so the noise of a few persons would often say that it does not.
    price = pick(
        expected_of(study, simulation__persons=9).appraisal,
        scenario="programme",
        measure="cost_per_effect",
    )
    threshold = study["appraisal"]["threshold"] = 1.001 * price
    few, many = (microsim.run(study, persons=persons) for persons in (300, 3000))
    each = few.replications_appraisal.query("scenario == 'programme'")
    cost, effect = (pick(each, measure=name) for name in ("extra_cost", "extra_effect"))
    noisy_cost, noisy_effect = (
        pick(each, "value", measure=x) for x in ("extra_cost", "extra_effect")
    )
    chance = (threshold * effect > cost).mean()
    assert (0 < chance < 1) == (uncertainty == "all")
    assert ((threshold * effect > cost) != (threshold * noisy_effect > noisy_cost)).any()
    for run in (few, many):
        assert pick(run.appraisal, "mean", measure="chance_best") == pytest.approx(
            [1 - chance, chance]
        )
        curve = run.acceptability.query("scenario == 'programme'")
        assert curve["chance_best"].tolist() == [
            (x * effect > cost).mean() for x in curve["threshold"]
        ]
        assert curve["chance_best"].iloc[[0, -1]].tolist() == [0, 1]
        assert run.replications_appraisal["expected"].equals(few.replications_appraisal["expected"])


def test_twins_differ_in_no_replication_and_a_dominant_scenario_has_no_ratio():
    scenarios = {
        "base": {},
        "twin": {},
        "free": {"interventions": [PREVENTION]},
        "worse": {"interventions": [PREVENTION | {"factor": 2}]},
    }
    run = microsim.run(planned(scenarios=scenarios), replications=10)
    twin = run.replications_appraisal.query(
        "scenario == 'twin' and measure in ['extra_cost', 'extra_effect']"
    )
    assert len(twin) == 20 and not twin["value"].any()
    assert run.appraisal.query("measure == 'cost_per_effect'").iloc[:, 2:].isna().all(axis=None)
    page = run._repr_html_()
    assert "free dominates base" in page and "worse is dominated by base" in page
    tied = microsim.run(planned(scenarios={"base": {}, "twin": {}}), replications=2)
    assert pick(tied.appraisal, "mean", measure="chance_best").tolist() == [0.5, 0.5]


def test_costs_are_an_amount():
    keys = {"per_state": {"s2": {2020: 5, 2026: 8}}}
    study = toy(costs=keys | {"price_growth": 0.1}, amounts={"same": keys | {"growth": 0.1}})
    run = microsim.run(study | {"appraisal": {"costs": "costs", "effect": "same"}}, replications=3)
    for column in ("expected", "mean"):
        np.testing.assert_array_equal(
            pick(run.budget, column, measure="total_cost"), run.amounts[column]
        )
    assert pick(run.appraisal, measure="cost") == pytest.approx(run.amounts["expected"].sum())


def test_the_prevalence_method_has_amounts_too():
    amounts = {"places": {"per_state": {"dependent": 0.25}}}
    run = microsim.run("belgium", overrides={"amounts": amounts, "study.last_year": 2010})
    np.testing.assert_allclose(
        run.amounts["expected"], pick(run.budget, measure="beneficiaries") / 4
    )


def test_tables_are_found_beside_the_study_and_a_changed_one_is_not_resumed(tmp_path):
    (tmp_path / "rates.csv").write_text("state,amount\nhigh,2\n")
    (tmp_path / "dearer.csv").write_text("state,amount\nhigh,3\n")
    (tmp_path / "study.toml").write_text(
        "[study]\nlast_year = 2017\n[amounts.x]\ntable = 'rates.csv'\n"
        "[scenarios.a]\n[scenarios.b.amounts.x]\ntable = 'dearer.csv'\n"
    )
    keys = {"out": tmp_path / "out", "report": False, "persons": 1000}
    run = microsim.run(tmp_path / "study.toml", replications=2, **keys)
    high = pick(run.stocks, "mean", sex="all", state="high")
    np.testing.assert_allclose(run.amounts["mean"], high * np.repeat([2, 3], 3))
    assert_same(microsim.run(run.manifest["study"]), run)
    (tmp_path / "dearer.csv").write_text("state,amount\nhigh,4\n")
    with pytest.raises(microsim.InputError, match="different study"):
        microsim.run(tmp_path / "study.toml", replications=3, resume=True, **keys)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("amounts.qalys.per_state", {"s11": 1}, r"amounts\.qalys\.per_state has 's11'"),
        ("amounts.qalys.per_state", {"s1": "high"}, r"amounts\.qalys\.per_state\.s1"),
        ("amounts.qalys.per_state", {"s1": float("nan")}, r"amounts\.qalys\.per_state\.s1"),
        ("amounts.hours.table", HOURS.replace("s2", "s9"), r"amounts\.hours.*'s9'"),
        (
            "amounts.hours.table",
            HOURS.astype({"amount": str}).replace("3.0", "many"),
            r"amounts\.hours.*many",
        ),
        ("amounts.hours.table", HOURS.replace(2030, 2028), r"amounts\.hours.*year 2029 is missing"),
        (
            "amounts.hours.table",
            HOURS[HOURS["age"] == "85+"],
            r"amounts\.hours.*age 80-84 is missing",
        ),
        ("amounts.hours.table", HOURS[HOURS["sex"] == "male"], "nothing for group a, sex female"),
        (
            "amounts.public.share_of",
            GDP[GDP["year"] != 2024],
            r"amounts\.public.*year 2024 is missing",
        ),
        ("amounts.public.per_move", [{"from": "s0", "to": "gone", "amount": 1}], "'gone'"),
        ("scenarios.base.amounts.pubic", {"growth": 0}, "an amount that the study does not have"),
        ("appraisal.effect", "qaly", "Did you mean 'qalys'"),
        ("study.age_groups", ["65+"], "give ages of the study"),
    ],
)
def test_a_wrong_amount_is_refused_before_anything_runs(key, value, message):
    with pytest.raises(microsim.InputError, match=message):
        microsim.check(planned(), overrides={key: value})


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({}, None),
        ({"scenarios.programme.amounts.public": {"per_state": {"s0": 9}}}, "has none for s1, s2"),
        pytest.param(
            {"scenarios.programme.amounts.hours": {"per_state": {"s0": 9}}},
            "has none for s1, s2",
            marks=pytest.mark.long,
        ),
        ({"scenarios.base.prevalence_trend": 0}, "programme and base is not a policy's alone"),
        ({"amounts.public.share_of": GDP.assign(amount=2000)}, "not one in millions"),
        (
            {"inputs.beneficiaries": pd.DataFrame({"group": ["a", "b"], "known": 20})},
            "not of thousands",
        ),
        ({"inputs.prevalence": toy()["inputs"]["prevalence"].query("age < 85")}, "ends at age 84"),
    ],
)
def test_a_likely_slip_is_warned_of(overrides, words):
    warnings = microsim.run(planned(), overrides=overrides).warnings
    of_the_toy = ("disagree", "cannot hold", "misses its", "counted past age", "appraisal stops")
    slips = [text for text in warnings if not any(words in text for words in of_the_toy)]
    assert [words in text for text in slips] == [True] * bool(words)


def test_the_page_says_whom_a_policy_is_for():
    policy = PREVENTION | {"groups": "a", "sexes": "male", "ages": [80, 85], "phase_in": 3}
    keys = microsim.run(planned(scenarios={"s": {"interventions": [policy]}})).manifest["study"]
    assert described(keys["scenarios"]["s"]).endswith(
        "-40%, at ages 80-85, for men, in a, phased in over 3 years."
    )
