"""Moves aligned to prevalence, paths of prevalence, and sizes aligned to a population."""

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.api.arguments import open_study
from microsim.model.template import Template
from tests.helpers.studies import (
    assert_same,
    expected_of,
    from_prevalence,
    job_of,
    other_warnings,
    pick,
    shares_of,
    standardised,
    toy,
    warned,
)

STILL = {"still": {"entrant_improvement": 0}}
ONSET = {"from": "s0", "to": "s1", "factor": 0.7}


def disabled(run, scenario):
    return pick(run.stocks, scenario=scenario, sex="all", state="disabled")


@pytest.mark.parametrize("shares", [(0.3,), (0.3, 0.1), (0.2, 0.15, 0.1, 0.1)])
def test_aligned_moves_keep_prevalence_as_it_is(shares):
    run = microsim.run(from_prevalence(shares, scenarios=STILL))
    assert run.manifest["unaligned_cells"] == {"still": 0} and not other_warnings(run)
    found = shares_of(run, "still")
    np.testing.assert_allclose(found, np.broadcast_to(found[0], found.shape), atol=1e-12)


def test_a_table_of_transitions_is_aligned_up_to_its_first_bound():
    mortality = microsim.read("france", "mortality").query("year == 2015")
    mortality["age"] = mortality["age"].astype(str) + "-" + mortality["age_end"].astype(str)
    inputs = {"mortality": mortality[["sex", "age", "q"]], "mortality_age": "january"}
    shares = microsim.read("france", "prevalence").drop(columns="age_end")
    # Nobody can come from the first state to the last in a year, so this cannot be met.
    shares.loc[shares["age"] == 90, "share"] = np.tile([0.01, 0.01, 0.01, 0.97], 2)
    study = {"inputs": inputs | {"prevalence": shares}, "alignment": {"prevalence": True}}
    run = expected_of(study | {"scenarios": STILL})
    found = shares_of(run, "still")
    gaps = np.abs(found - found[0]).max(axis=(0, 1, 3))
    assert gaps[:30].max() < 1e-9 and gaps[30] > 0.1
    assert run.manifest["unaligned_cells"]["still"] >= 2 and warned(run, "cannot hold")
    assert not len(run.matrices.query("`from` == 'autonomous' and to in ['medium', 'high']"))


def test_alignment_leaves_recoveries_and_deaths_alone():
    plain, aligned = (
        expected_of(toy(years=(2020, 2020)), alignment__prevalence=on).matrices
        for on in (False, True)
    )
    kept = (plain["to"] == "dead") | (plain["to"].astype(str) < plain["from"].astype(str))
    np.testing.assert_allclose(aligned["probability"][kept], plain["probability"][kept], rtol=1e-12)
    assert not np.allclose(aligned["probability"], plain["probability"], atol=0.05)


def test_half_the_prevalence_gives_half_the_disabled():
    whole, half = (microsim.run(from_prevalence((x,), scenarios=STILL)) for x in (0.4, 0.2))
    np.testing.assert_allclose(disabled(half, "still") / disabled(whole, "still"), 0.5, rtol=1e-9)


def test_the_template_has_its_stated_mortality_and_recovery():
    alignment = {"relative_mortality": {"s2": 5}, "recovery": {"s1": 0.25}}
    study = from_prevalence((0.2, 0.1, 0.1), alignment=alignment)
    study["study"]["disabled"] = ["s2", "s3"]
    rows = microsim.run(study).matrices.query("year == 2020 and sex == 'male'")
    for age, power in ((80, 1), (65, 1.6)):
        matrix = rows[rows["age"] == age].pivot(index="from", columns="to", values="probability")
        death = matrix["dead"].to_numpy()
        np.testing.assert_allclose(death / death[0], np.array([1, 1.5, 5, 3]) ** power)
        np.testing.assert_allclose(np.diag(matrix, -1) / (1 - death[1:]), [0.25, 0.1, 0.1])
        assert np.isnan(matrix.loc["s3", "s1"])
    given = job_of(study).model.transitions.given[0, 0, 0, 0]
    np.testing.assert_allclose(given[0, :4] / given[0, 0], [1, 0.05, 0.025, 0.0125])


def test_the_templates_excess_mortality_is_bounded_at_both_ends():
    study = from_prevalence((0.3,))
    spec = open_study(study, {"study.first_age": 40, "study.last_age": 110}).spec
    death = Template(spec.study.axes, *spec.turnover).matrices({})[0, 0, 0, 0, ..., -1]
    assert (death[:, 1] / death[:, 0])[[0, 10, 65, 70]] == pytest.approx([3**2.2, 3**2.2, 1, 1])


def test_turnover_moves_lifetime_risk_and_not_years_disabled():
    """The report's lower and higher assumptions are 2 with no recovery, and 4 with 0.2."""
    table = microsim.run(from_prevalence((0.3,), scenarios=STILL)).lifetimes_by_turnover
    cell = {"sex": "female", "state": "disabled"}
    years, ever = (pick(table, **cell, measure=measure) for measure in ("years", "ever"))
    assert years == pytest.approx(years[1], rel=1e-9) and ever[0] < ever[1] < ever[2]
    for found, (ratio, recovery) in zip(ever[::2], ((2, 0), (4, 0.2)), strict=True):
        alignment = {"relative_mortality": ratio, "recovery": recovery}
        run = microsim.run(from_prevalence((0.3,), scenarios=STILL, alignment=alignment))
        assert pick(run.lifetimes, **cell, measure="ever") == pytest.approx(found)


def test_assumptions_may_be_drawn():
    law = {"distribution": "uniform", "low": 0.0, "high": 0.2}
    study = from_prevalence((0.3,), scenarios=STILL, alignment={"recovery": {"s1": law}})
    run = microsim.run(study, persons=0, replications=40, uncertainty="parameters")
    cell = {"column": "se", "sex": "male", "state": "disabled"}
    assert pick(run.lifetimes, **cell, measure="ever") > 0.005
    assert pick(run.lifetimes, **cell, measure="years") < 1e-9
    assert warned(microsim.run(study), "medians are used")


def test_transitions_that_disagree_with_the_prevalence_are_warned_of():
    moves = microsim.run(from_prevalence((0.3,), years=(2020, 2020))).matrices
    moves = moves.drop(columns=["scenario", "year"])
    agreeing, halved = (
        expected_of(from_prevalence((x,), scenarios=STILL), inputs__transitions=moves)
        for x in (0.3, 0.15)
    )
    assert not other_warnings(agreeing)
    (warning,) = warned(halved, "disagree")
    assert f"has {disabled(halved, 'still')[0]:,.0f} disabled" in warning


@pytest.mark.mostly_long
@pytest.mark.parametrize("rule", ["constant-prevalence", "proportional", "constant", "shrinking"])
def test_a_rule_gives_the_prevalence_of_the_prevalence_method(rule):
    study = from_prevalence(improvement=0.02, scenarios={"s": {"dependency_years": rule}})
    run = microsim.run(study)
    del study["simulation"]
    other = microsim.run(study, overrides={"study.method": "prevalence"})
    assert run.manifest["unaligned_cells"] == {"s": 0}
    np.testing.assert_allclose(shares_of(run, "s"), shares_of(other, "s"), atol=1e-9, rtol=0)


def test_a_rule_that_asks_for_more_than_everyone_is_reported():
    study = from_prevalence(
        (0.95,), improvement=-0.1, scenarios={"s": {"dependency_years": "constant"}}
    )
    assert "prevalence stopped at 0 or 1" in microsim.run(study).manifest["caveats"][-1]


def test_a_trend_moves_the_log_odds_and_keeps_the_states_proportions():
    run = microsim.run(
        from_prevalence(improvement=0.02, scenarios={"s": {"prevalence_trend": -0.02}})
    )
    shares = shares_of(run, "s")
    log_odds = np.log(1 / shares[..., 0] - 1)
    np.testing.assert_allclose(np.diff(log_odds, axis=0), -0.02, atol=1e-9)
    np.testing.assert_allclose(shares[..., 1] / shares[..., 2], 3, rtol=1e-9)


def test_a_path_out_of_reach_is_warned_of_with_its_gap():
    study = from_prevalence(scenarios={"s": {"prevalence_trend": -0.2}}, alignment={"recovery": 0})
    (warning,) = warned(microsim.run(study), "misses its path")
    assert "% of the disabled" in warning


@pytest.mark.mostly_long
@pytest.mark.parametrize("policy", [{"stay_autonomous": 1.02}, {"interventions": [ONSET]}])
def test_on_a_path_the_effect_of_a_policy_builds_up(policy):
    path = {"prevalence_trend": -0.01}
    run = microsim.run(from_prevalence(scenarios={"path": path, "policy": path | policy}))
    effect = 1 - disabled(run, "policy") / disabled(run, "path")
    assert (np.diff(effect[1:8]) > 0).all() and effect[7] > 2 * effect[2] > 0


def test_an_aligned_population_is_the_tables_and_longer_lives_still_add_to_it():
    scenarios = {"base": {}, "long": {"life_expectancy_shift": 0.5}}
    study = from_prevalence(scenarios=scenarios, alignment={"population": True})
    aligned, closed = microsim.run(study), expected_of(study, alignment__population=False)
    sizes = [pick(run.stocks_by_age).reshape(2, -1, 3).sum(axis=-1) for run in (aligned, closed)]
    np.testing.assert_allclose(sizes[0][0], study["inputs"]["population"]["population"], rtol=1e-12)
    np.testing.assert_allclose(sizes[0][1] / sizes[0][0], sizes[1][1] / sizes[1][0], rtol=1e-12)
    assert sizes[0][1].sum() > sizes[0][0].sum() > sizes[1][0].sum()


def test_simulated_migrants_are_unbiased_and_in_the_histories():
    free = {"total_mortality": "free", "interventions": [{"from": "s2", "to": "dead", "factor": 2}]}
    study = from_prevalence(
        scenarios={"a": {"prevalence_trend": 0.01}, "b": free}, alignment={"population": True}
    )
    run = microsim.run(study, replications=100, persons=3000, histories="all")
    assert np.abs(standardised(run.stocks.query("year in [2025, 2040]"))).max() < 4
    living = run.histories.query("year <= 2040 and state != 'dead'")
    counts = living.groupby(["scenario", "year", "sex", "state"], observed=True)["weight"].sum()
    np.testing.assert_allclose(counts, run.replications_stocks.query("replication == 0")["value"])


def test_transitions_are_interpolated_between_their_years_and_hold_past_them():
    first, second = (toy(seed=seed)["inputs"]["transitions"] for seed in (1, 2))
    between = first.assign(probability=(first["probability"] + second["probability"]) / 2)
    given = pd.concat([first.assign(year=2022), second.assign(year=2024)])
    every = [first] * 3 + [between] + [second] * 7
    every = pd.concat(one.assign(year=year) for year, one in enumerate(every, 2020))
    sparse, full = (
        expected_of(toy(), inputs__transitions=table).stocks for table in (given, every)
    )
    pd.testing.assert_frame_equal(sparse, full, rtol=1e-12)
    assert not np.allclose(
        sparse["expected"], expected_of(toy(), inputs__transitions=first).stocks["expected"]
    )


def test_errors_by_year_act_in_their_own_years():
    moves = toy()["inputs"]["transitions"]
    errors = moves.query("to == 's2'").drop(columns="probability").assign(component=0)
    errors = pd.concat(errors.assign(year=year, error=0.3 * (year > 2024)) for year in (2024, 2025))
    study = toy(inputs={"transition_errors": errors})
    run = microsim.run(study, persons=0, replications=5, uncertainty="parameters")
    se = pick(run.stocks, "se", sex="all", state="s2")
    assert (se[:6] < 1e-8).all() and (se[6:] > 100).all()


def test_a_path_is_solved_for_and_decomposed():
    study = from_prevalence(
        improvement=0.02,
        scenarios={"s": {"prevalence_trend": -0.013}},
        alignment={"population": True},
    )
    found = disabled(microsim.run(study), "s")
    trend = microsim.solve(study, parameter="prevalence_trend", result="disabled", target=found[-1])
    assert trend == pytest.approx(-0.013)
    parts = microsim.decompose(study).decomposition.query("year == 2040 and sex == 'all'")
    parts = parts.set_index("component")["change"]
    assert parts["total"] == pytest.approx(found[-1] - found[0]) == parts.drop("total").sum()
    assert parts["transitions"] < 0 < parts["longer_lives"] and parts["entrants_health"] == 0


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"alignment.prevalence": False}, "only with a table of transitions"),
        ({"inputs.transition_years": 2}, "only with a table of transitions"),
        ({"alignment.recovery": {"s0": 0.1}}, "states after the first"),
        ({"alignment.recovery": 1.5}, "from 0 to 0.9"),
        (
            {"alignment.recovery": 0.1, "inputs.transitions": "france"},
            'only with .*"from-prevalence"',
        ),
    ],
)
def test_keys_without_a_meaning_are_refused(overrides, message):
    with pytest.raises(microsim.InputError, match=message):
        microsim.check(from_prevalence(), overrides=overrides)


@pytest.fixture(scope="module")
def observed():
    return {name: microsim.run(f"france-{name}", replications=0) for name in ("apa", "gali")}


@pytest.mark.long
def test_the_studies_of_france_as_observed_give_its_published_figures(observed):
    recipients = disabled(observed["apa"], "constant-prevalence")
    assert recipients[[0, 26]] == pytest.approx([1.380e6, 2.373e6], rel=0.01)
    free = pick(observed["gali"].expectancies, scenario="trend", year=2025, measure="dfle")
    assert free == pytest.approx([11.8, 10.5], abs=0.2)
    (warning,) = observed["apa"].warnings
    assert "other age groups in 2019" in warning


@pytest.mark.parametrize("name", ["apa", "gali"])
def test_no_scenario_jumps(name, observed):
    for scenario in observed[name].stocks["scenario"].unique():
        first, second = np.diff(np.log(disabled(observed[name], scenario)[:3]))
        assert abs(first - second) < 0.005


@pytest.mark.long
def test_a_study_runs_again_from_its_manifest(observed):
    assert_same(microsim.run(observed["apa"].manifest["study"]), observed["apa"])
