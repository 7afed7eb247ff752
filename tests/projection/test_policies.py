"""Interventions, groups, solving and decomposition."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.reports.pages.scenarios import described
from tests.helpers.studies import (
    FORECASTS,
    SEXES,
    assert_same_files,
    expected_of,
    other_warnings,
    pick,
    standardised,
    table,
    toy,
    warned,
)

EXAMPLES = [
    Path(__file__).parents[2] / "configs" / "examples" / f"{name}.toml"
    for name in ("dementia", "pandemic", "prevention")
]
MOVE = {"from": "s0", "to": "s1", "factor": 0.5}
DEATH = {"from": "disabled", "to": "dead", "factor": 1.5}


def with_interventions(*interventions, total="aligned", **sections):
    changed = {
        "interventions": list(interventions),
        "total_mortality": total,
        "survival_gains": 0.7,
    }
    return toy(scenarios={"base": {"survival_gains": 0.7}, "changed": changed}, **sections)


@pytest.mark.mostly_long
@pytest.mark.parametrize("total", ["aligned", "free"])
def test_an_intervention_of_size_zero_changes_no_byte(total, tmp_path):
    studies = [
        with_interventions(),
        with_interventions(MOVE | {"factor": 1}, DEATH | {"factor": 1}, total=total),
    ]
    for name, study in zip("ab", studies, strict=True):
        microsim.run(study, replications=4, out=tmp_path / name, report=False)
    assert_same_files(tmp_path / "a", tmp_path / "b")


@pytest.mark.parametrize("total", ["aligned", "free"])
def test_one_that_starts_in_2030_changes_nothing_before(total):
    later = {"years": [2030, 2040]}
    run = microsim.run(
        with_interventions(MOVE | later, DEATH | later, total=total, years=(2020, 2035)),
        replications=4,
    )
    for name, last in (("stocks", 2030), ("expectancies", 2029)):
        base, changed = (
            rows.drop(columns="scenario").reset_index(drop=True)
            for _, rows in run.tables[name].groupby("scenario")
        )
        before = base["year"] <= last
        pd.testing.assert_frame_equal(base[before], changed[before], check_exact=True)
        assert not base[~before].equals(changed[~before])


def test_odds_are_scaled_only_where_and_as_far_as_asked():
    chosen = {"years": [2022, 2027], "ages": [82, 85], "sexes": "male", "phase_in": 4}
    matrices = expected_of(with_interventions(MOVE | chosen)).matrices.query(
        "`from` == 's0' and to != 'dead'"
    )
    wide = matrices.pivot(
        index=["year", "sex", "age"], columns=["scenario", "to"], values="probability"
    )
    odds = {
        name: wide[name, "s1"] / (wide[name, "s0"] + wide[name, "s2"])
        for name in ("base", "changed")
    }
    ratio = (odds["changed"] / odds["base"]).reset_index(name="ratio")
    inside = ratio.eval("2022 <= year <= 2027 and 82 <= age <= 85 and sex == 'male'")
    np.testing.assert_allclose(
        ratio["ratio"], np.where(inside, 1 - 0.5 * np.minimum((ratio["year"] - 2021) / 4, 1), 1)
    )


def test_life_expectancy_moves_only_when_total_mortality_is_free():
    aligned, free = (
        expected_of(with_interventions(DEATH, total=total)) for total in ("aligned", "free")
    )
    np.testing.assert_allclose(pick(aligned.comparisons, measure="le"), 100)
    assert "only moves deaths" in other_warnings(aligned)[0]
    assert (pick(free.comparisons, scenario="changed", measure="le") < 97).all()
    deaths = free.matrices.query("to == 'dead'").pivot(
        index=["year", "sex", "age", "from"], columns="scenario", values="probability"
    )
    np.testing.assert_allclose(
        deaths["changed"] / deaths["base"],
        np.where(deaths.index.get_level_values("from") == "s0", 1, 1.5),
    )


def test_scaling_everyones_mortality_is_the_same_as_a_worse_table():
    free = expected_of(
        toy(
            scenarios={
                "base": {"total_mortality": "free", "interventions": [DEATH | {"from": "all"}]}
            },
            years=(2020, 2020),
        )
    )
    study = toy(years=(2020, 2020))
    study["inputs"]["mortality"]["q"] *= 1.5
    np.testing.assert_allclose(
        free.expectancies["expected"], expected_of(study).expectancies["expected"]
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"to": "s11"}, "Did you mean 's1'"),
        ({"years": [2050, 2060]}, "2020-2030"),
        ({"groups": "north"}, "groups = 'north'"),
    ],
)
def test_an_intervention_that_cannot_apply_is_refused(keys, message):
    with pytest.raises(microsim.InputError, match=f"scenarios.changed: .*{message}"):
        expected_of(with_interventions(MOVE | keys))


@pytest.mark.mostly_long
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_lower_disability(path):
    index = expected_of(path).comparisons.query(
        "scenario != 'baseline' and measure == 'disabled' and sex == 'all'"
    )
    assert (index.query("year <= 2030")["expected"] == 100).all()
    assert index["expected"].min() < 99


def grouped(**inputs):
    shares = table(group=["a", "b"], birth_year=[1930, 1950])
    shares["share"] = [0.8, 0.3, 0.2, 0.7]
    return toy(
        study={"groups": ["a", "b"]},
        inputs={"groups": shares, **inputs},
        scenarios={"base": {"survival_gains": 1}},
        costs={"per_state": {"s2": 10}},
    )


def both(name, first, second):
    return pd.concat(
        [first["inputs"][name].assign(group="a"), second["inputs"][name].assign(group="b")]
    )


def test_two_identical_groups_give_the_ungrouped_projection():
    two = expected_of(grouped())
    one = expected_of(
        toy(scenarios={"base": {"survival_gains": 1}}, costs={"per_state": {"s2": 10}})
    )
    for name in ("stocks", "expectancies", "lifetimes", "multistate", "stocks_by_age", "budget"):
        pd.testing.assert_frame_equal(two.tables[name], one.tables[name], rtol=1e-10)
    entrants = (
        two.stocks_by_age_by_group.query("age == 80 and sex == 'male'")
        .groupby(["year", "group"], observed=True)["expected"]
        .sum()
        .unstack()
    )
    np.testing.assert_allclose(
        entrants["a"] / entrants.sum(axis=1),
        np.interp(entrants.index - 81, [1930, 1950], [0.8, 0.3]),
    )


def test_different_groups_meet_the_common_target_and_add_up():
    study = grouped(
        **{name: both(name, toy(), toy(seed=9)) for name in ("prevalence", "transitions")}
    )
    run = microsim.run(study, replications=100)
    np.testing.assert_allclose(
        pick(run.expectancies, measure="le"), pick(expected_of(toy()).expectancies, measure="le")
    )
    years = run.expectancies_by_group.query("measure == 'le'").groupby("group")["expected"].mean()
    assert abs(years["a"] - years["b"]) > 0.01
    added = run.stocks_by_group.groupby(["year", "sex", "state"], sort=False)["mean"].sum()
    np.testing.assert_allclose(added, run.stocks["mean"])
    assert np.abs(standardised(run.stocks_by_group.query("year == 2030"))).max() < 4
    for name in ("lifetimes", "lifetimes_by_group"):
        assert (
            np.abs(standardised(run.tables[name].query("measure in ['years', 'cost']"))).max() < 4
        )


def test_groups_with_their_own_mortality_are_separate_studies():
    frail = toy(seed=9)
    frail["inputs"]["mortality"]["q"] *= 1.4
    names = ("population", "mortality", "prevalence", "transitions")
    run = expected_of(
        toy(study={"groups": ["a", "b"]}, inputs={name: both(name, toy(), frail) for name in names})
    )
    for name in ("stocks", "expectancies"):
        np.testing.assert_allclose(
            pick(run.tables[f"{name}_by_group"], group="b"),
            expected_of(frail).tables[name]["expected"],
        )


@pytest.mark.mostly_long
@pytest.mark.parametrize(("sex", "alpha"), list(zip(SEXES, (1.021, 1.028), strict=True)))
def test_a_solved_alpha_holds_the_ratio_at_its_first_level(sex, alpha):
    value = microsim.solve(sex=sex)
    assert value == pytest.approx(alpha, abs=1e-3)
    run = expected_of({"scenarios": {"solved": {"stay_autonomous": value}}})
    ratios = pick(run.expectancies, sex=sex, measure="dfle_ratio")
    assert ratios[-1] == pytest.approx(ratios[0], abs=1e-10)


def test_an_interventions_size_is_solved_against_the_baseline():
    study = with_interventions(MOVE)
    factor = microsim.solve(
        study,
        parameter="intervention",
        scenario="changed",
        result="disabled",
        compared=True,
        target=95,
        year=2027,
    )
    run = expected_of(with_interventions(MOVE | {"factor": factor}))
    assert pick(
        run.comparisons, scenario="changed", year=2027, sex="all", measure="disabled"
    ) == pytest.approx(95)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--sex male --target 1.5", "out of reach: as stay_autonomous goes from 0.5 to 2"),
        ("--result le --sex male --target 30", "does not depend on"),
        ("--result dfle", "Give sex as female or male"),
        ("--parameter alpha", "parameter is 'alpha'"),
    ],
)
def test_a_target_that_cannot_be_met_gets_a_clear_message(cli, arguments, message):
    done = cli("solve", *arguments.split())
    assert done.status == 2 and message in done.err


def test_the_decomposition_sums_to_the_runs_change(france):
    parts = microsim.decompose(scenario="remain-3").decomposition
    wide = parts.query("sex == 'all'").pivot(index="year", columns="component", values="change")
    disabled = pick(france.stocks, scenario="remain-3", sex="all", state="disabled")
    np.testing.assert_allclose(wide["total"], disabled - disabled[0], atol=1e-6)
    np.testing.assert_allclose(wide.drop(columns="total").sum(axis=1), wide["total"], atol=1e-6)
    assert wide["transitions"][2060] < 0 < wide["longer_lives"][2060]


def test_two_causes_share_their_interaction_equally():
    def change(alpha, theta):
        study = toy(scenarios={"s": {"stay_autonomous": alpha, "entrant_improvement": theta}})
        for name in ("population", "mortality"):
            frame = study["inputs"][name]
            frame.iloc[:, -1] = frame.groupby(["sex", "age"])[frame.columns[-1]].transform("first")
        return study, np.diff(
            pick(expected_of(study).stocks, sex="all", state="disabled")[[0, -1]]
        )[0]

    (_, neither), (_, alpha), (_, theta), (study, together) = (
        change(a, t) for t in (0, 0.05) for a in (1, 1.1)
    )
    parts = pick(microsim.decompose(study).decomposition, "change", year=2030, sex="all")
    health, moves = (
        (theta - neither + together - alpha) / 2,
        (alpha - neither + together - theta) / 2,
    )
    assert parts == pytest.approx([neither, 0, 0, health, moves, together], abs=1e-7)


def test_sensitivity_covers_every_move_and_matches_a_run():
    found = microsim.decompose(toy(), size=0.2).sensitivity
    assert len(found) == 3 * 4 * 2
    run = expected_of(toy(scenarios={"s": {"interventions": [MOVE | {"factor": 1.2}]}}))
    assert pick(found, "disabled", from_="s0", to="s1", factor=1.2) == pytest.approx(
        pick(run.stocks, year=2030, sex="all", state="disabled")
    )


def test_staying_autonomous_lengthens_lives_where_mortality_is_free():
    run = microsim.run(FORECASTS / "free-mortality.toml")
    cell = {"year": 2060, "sex": "female", "measure": "le"}
    baseline, aligned, free = pick(run.expectancies, **cell)
    assert aligned == pytest.approx(baseline) and free > baseline + 1
    baseline, aligned, free = pick(run.stocks, year=2060, sex="all", state="all")
    assert aligned == pytest.approx(baseline) and free > 1.02 * baseline
    keys = run.manifest["study"]["scenarios"]
    assert ["life expectancy changes" in described(keys[name]) for name in keys] == [0, 0, 1]


def test_free_mortality_is_warned_of_where_it_does_nothing_or_confounds_a_policy():
    policy = [{"from": "s0", "to": "s1", "factor": 0.5}]
    free = {"total_mortality": "free"}
    scenarios = {
        "base": {"stay_autonomous": 1.02},
        "idle": free,
        "both": free | {"stay_autonomous": 1.02, "interventions": policy},
        "alike": {"stay_autonomous": 1.02, "interventions": policy},
        "longer": free | {"stay_autonomous": 1.02},
    }
    run = microsim.run(toy(years=(2020, 2021), scenarios=scenarios))
    (idle,), (confounded,) = warned(run, "changes nothing"), warned(run, "interventions' alone")
    assert "scenario idle" in idle and "between both and base" in confounded
