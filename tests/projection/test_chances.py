"""An intervention's `chance`, and a policy for some groups."""

import numpy as np
import pytest

import microsim
from tests.helpers.decisions import between
from tests.helpers.random_studies import with_durations
from tests.helpers.studies import FORECASTS, expected_of, job_of, pick, standardised, toy, warned

BACK = {"from": "s2", "to": "s0", "chance": 0.3}


def matrices(*interventions, study=None):
    """`[year, sex, age, stage, stage or death]` in the first year, without a policy and with it."""
    policy = {"interventions": interventions, "total_mortality": "free"}
    job = job_of((study or toy()) | {"scenarios": {"base": {}, "policy": policy}})
    return [projection.matrices[0] for projection in job.projections]


def test_it_sends_its_share_of_the_survivors_and_the_rest_move_as_they_would_have():
    limited = {"years": [2022, 2024], "phase_in": 2, "ages": [85, 90], "sexes": "male"}
    before, after = matrices(BACK | limited)
    chance = np.zeros(before.shape[:3])
    chance[2:5, 1, 5:11] = np.array([[0.15], [0.3], [0.3]])
    wanted = before.copy()
    wanted[..., 2, :3] *= 1 - chance[..., None]
    wanted[..., 2, 0] += chance * (1 - before[..., 2, 3])
    np.testing.assert_allclose(after, wanted, rtol=1e-12)


def test_chances_add_up_and_come_after_factors_in_any_order():
    others = [{"from": "s2", "to": "s1", "chance": 0.5}, {"from": "s2", "to": "s0", "factor": 3}]
    _, scaled = matrices(others[1])
    survival = 1 - scaled[..., 2, 3:]
    wanted = 0.2 * scaled[..., 2, :3] + survival * [0.3, 0.5, 0]
    for interventions in ([BACK, *others], [*reversed(others), BACK]):
        np.testing.assert_allclose(matrices(*interventions)[1][..., 2, :3], wanted, rtol=1e-12)


def test_with_death_as_its_destination_it_takes_that_share_of_the_survivors():
    before, after = matrices({"from": "disabled", "to": "dead", "chance": 0.25})
    np.testing.assert_allclose(after[..., 1:, :3], 0.75 * before[..., 1:, :3], rtol=1e-12)
    np.testing.assert_allclose(after[..., 0, :], before[..., 0, :], rtol=1e-12)
    np.testing.assert_allclose(after.sum(axis=-1), 1)


def test_those_who_are_sent_start_at_duration_0_from_every_duration():
    study = with_durations(toy(), seed=1)
    before, after = matrices(BACK | {"chance": 1}, study=study)
    np.testing.assert_allclose(after[..., -3:, 0], 1 - before[..., -3:, -1], rtol=1e-12)
    assert not after[..., -3:, 1:-1].any()


@pytest.mark.parametrize("to", ["home", "none"])
def test_it_makes_a_move_that_nobody_made_and_no_other_scenario_changes(to):
    trend, move = {"prevalence_trend": "fitted"}, {"from": "institution", "to": to}
    keys = {"persons": 20_000, "replications": 12, "uncertainty": "persons"}
    overrides = {"study.last_year": 2032, "scenarios": {"trend": trend}}
    alone = microsim.run("france-apa", overrides=overrides, **keys)
    home_again = trend | {"interventions": [move | {"chance": 0.1, "years": [2030, 2030]}]}
    overrides |= {
        "scenarios": {"trend": trend, "policy": home_again},
        "amounts.moving.per_move": [move | {"amount": 1}],
    }
    run = microsim.run("france-apa", overrides=overrides, **keys)
    np.testing.assert_array_equal(
        pick(run.stocks, "mean", scenario="trend"), pick(alone.stocks, "mean", scenario="trend")
    )
    made = pick(run.matrices, "probability", scenario="policy", from_="institution", to=to)
    deaths = pick(
        run.matrices, "probability", scenario="trend", from_="institution", to="dead", year=2030
    )
    np.testing.assert_allclose(made, 0.1 * (1 - deaths[deaths < 1]))
    moved = pick(run.amounts, scenario="policy")
    assert moved[6] > 30_000 and moved.sum() == moved[6]
    assert np.abs(standardised(run.stocks.query("year == 2031"))).max() < 4

    overrides["scenarios"]["policy"] = trend | {"interventions": [move | {"factor": 2}]}
    del overrides["amounts.moving.per_move"]
    with pytest.raises(microsim.InputError, match=r"never allow.*give a chance"):
        microsim.check("france-apa", overrides=overrides)


@pytest.mark.parametrize(
    ("interventions", "words"),
    [
        ([BACK | {"factor": 2}], "either factor or chance"),
        ([{"from": "s2", "to": "s0"}], "either factor or chance"),
        ([BACK | {"chance": 10}], "chance is 10; give a value from 0 to 1"),
        ([BACK | {"to": "disabled"}], "only a factor .* may have several destinations"),
        ([{"from": "s0", "to": ["s1", "dead"], "factor": 2}], "several destinations"),
        ([{"from": "s1", "to": "disabled", "factor": 2}], "never allow"),
        ([BACK | {"to": "s9"}], "scenarios.policy: an intervention has to = 's9'"),
        ([BACK, BACK | {"to": "s1", "chance": 0.8}], "leaving s2 add up to 1.1"),
    ],
)
def test_a_wrong_one_is_refused(interventions, words):
    with pytest.raises(microsim.InputError, match=words):
        matrices(*interventions)


def test_large_chances_for_different_people_are_not_too_many():
    women, men = (BACK | {"chance": 0.8, "sexes": sex} for sex in ("female", "male"))
    np.testing.assert_allclose(matrices(women, men)[1], matrices(BACK | {"chance": 0.8})[1])


def test_it_can_be_solved_for():
    study = toy(scenarios={"policy": {"interventions": [BACK]}})
    target = pick(expected_of(study).stocks, year=2030, sex="all", state="s2")
    study["scenarios"]["policy"]["interventions"] = [BACK | {"chance": 0.9}]
    solved = microsim.solve(study, parameter="intervention", result="s2", target=target)
    assert solved == pytest.approx(0.3)


def test_a_policy_for_one_group_leaves_the_others_alone_or_says_how_to():
    def change_for_the_untreated(results):
        years = results.expectancies_by_group.query("group == 'fit' and measure == 'le'")
        return np.abs(
            pick(years, scenario="programme") - pick(years, scenario="constant-prevalence")
        ).max()

    study = FORECASTS / "frail-and-fit.toml"
    aligned = expected_of(study)
    assert change_for_the_untreated(aligned) > 0.3
    assert "others (fit)" in warned(aligned, 'total_mortality = "free"')[0]
    free = expected_of(study, scenarios__programme__total_mortality="free")
    assert change_for_the_untreated(free) < 1e-9 and not warned(free, "total_mortality")


@pytest.mark.parametrize("to", ["disabled", ["s2", "s1"]])
def test_a_factor_with_several_destinations_is_on_the_odds_of_reaching_any_from_outside(to):
    before, after = matrices({"from": "all", "to": to, "factor": 0.6})
    odds = [matrix[..., 0, 1:3] / matrix[..., 0, :1] for matrix in (before, after)]
    np.testing.assert_allclose(odds[1], 0.6 * odds[0], rtol=1e-12)
    np.testing.assert_allclose(after[..., 1:, :], before[..., 1:, :], rtol=1e-12)


def test_drawn_chances_that_may_be_too_many_are_warned_of():
    def run(highest):
        drawn = {"from": "s2", "to": "s1", "chance": between(0, highest)}
        study = toy(scenarios={"policy": {"interventions": [BACK, drawn]}})
        return microsim.run(study, persons=0, replications=30, uncertainty="parameters")

    too_many = run(1)
    assert warned(too_many, "cut back in proportion") and not warned(run(0.7), "cut back")
    stocks = too_many.replications_stocks
    assert stocks["value"].min() >= 0
    np.testing.assert_allclose(too_many.stocks.query("state == 'all'")["se"], 0, atol=1e-6)
