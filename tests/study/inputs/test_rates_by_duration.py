"""A `duration` in an amount's table."""

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.decisions import between
from tests.helpers.random_studies import with_durations
from tests.helpers.references.study import Reference
from tests.helpers.studies import (
    FORECASTS,
    expected_of,
    from_prevalence,
    job_of,
    pick,
    standardised,
    toy,
)


def rates(state, by_duration):
    rows = {"state": state, "duration": list(by_duration), "amount": list(by_duration.values())}
    return {"table": pd.DataFrame(rows)}


def test_a_benefit_that_starts_in_the_second_year_leaves_out_the_first():
    study = FORECASTS / "waiting-period.toml"
    results, (projection,) = expected_of(study), job_of(study).projections
    in_first_year = (projection.sizes * projection.stage_shares[..., 1]).sum(axis=(0, 2, 3))
    later, at_once = (pick(results.amounts, amount=name) for name in ("after_a_year", "at_once"))
    np.testing.assert_allclose(at_once - later, 25_000 * in_first_year)
    assert (later < 0.9 * at_once).all()


def test_a_rate_holds_from_its_duration_on_and_is_0_before():
    study = with_durations(toy(years=(2020, 2023), ages=(80, 84)), seed=0)
    moves = study["inputs"]["transitions"]
    # The table has more durations than the moves, which the reference must be given in full.
    longest = moves.query("`from` == 's2' and duration == 2")
    in_full = pd.concat([moves, longest.assign(duration=3), longest.assign(duration=4)])
    plain = Reference(study | {"inputs": study["inputs"] | {"transitions": in_full}}, "base")
    wanted = np.zeros(4)
    for (_, year, _, _), persons in plain.stocks.items():
        wanted[year - 2020] += persons[-5:] @ [0, 10, 10, 10, 3]
    study["amounts"] = {"benefit": rates("s2", {"4+": 3, "1": 10})}
    np.testing.assert_allclose(pick(expected_of(study).amounts), wanted, rtol=1e-8)


@pytest.mark.parametrize(
    "study",
    [from_prevalence(), toy(inputs={"transition_years": 2})],
    ids=["from prevalence", "two-year"],
)
def test_moves_without_durations_get_them_and_no_other_result_changes(study):
    keys = {"replications": 12, "uncertainty": "all"}
    plain = microsim.run(study, **keys)
    timed = microsim.run(study | {"amounts": {"new": rates("s1", {0: 1, 1: 0})}}, **keys)
    for name in ("stocks", "lifetimes"):
        pd.testing.assert_frame_equal(plain.tables[name], timed.tables[name], rtol=1e-9)

    # Those at duration 0 are the last year's arrivals, but for the entrants among them.
    (projection,) = job_of(study).projections
    arrivals = projection.stocks[..., [0, 2]] * projection.matrices[..., [0, 2], 1]
    (staged,) = job_of(study | {"amounts": {"new": rates("s1", {0: 1, 1: 0})}}).projections
    entrants = (staged.sizes * staged.stage_shares[..., 1])[0, 1:, :, 0].sum(axis=-1)
    wanted = arrivals[0, :-1, :, :-1].sum(axis=(1, 2, 3)) + entrants
    np.testing.assert_allclose(pick(timed.amounts)[1:], wanted, rtol=1e-9)
    assert np.abs(standardised(timed.amounts)).max() < 4


def test_what_cannot_be_counted_is_refused():
    study = toy(amounts={"benefit": rates("s1", {"six months": 1})})
    with pytest.raises(microsim.InputError, match="duration in whole years"):
        microsim.check(study)
    study["amounts"] = {"one": rates("s1", {40: 1}), "other": rates("s2", {40: 1})}
    with pytest.raises(microsim.InputError, match="83 durations in all"):
        microsim.check(study)
    with pytest.raises(microsim.InputError, match="has durations, which need moves"):
        microsim.check("belgium", overrides={"amounts.benefit": rates("dependent", {1: 1})})


def test_a_duration_that_is_not_in_years_is_refused_or_said_to_be_unread():
    def with_header(header):
        table = rates("s1", {12: 1})["table"].rename(columns={"duration": header})
        return expected_of(toy(amounts={"benefit": {"table": table}}))

    with pytest.raises(microsim.InputError, match="is not in years"):
        with_header("duration (months)")
    assert "'Duration in months', which is not read" in " ".join(
        with_header("Duration in months").warnings
    )
    assert "duration" not in " ".join(with_header("duration (years)").warnings)


def test_the_first_years_durations_follow_a_drawn_turnover():
    laws = {"relative_mortality": between(2, 9), "recovery": between(0, 0.3)}
    study = from_prevalence((0.3,), alignment=laws, amounts={"late": rates("s1", {3: 1})})
    run = microsim.run(study, persons=0, replications=5, uncertainty="parameters")
    drawn = run.draws.query("replication == 3").set_index("input")["value"].to_dict()
    found = pick(run.replications_amounts, "value", replication=3)
    np.testing.assert_allclose(found, pick(expected_of(study, **drawn).amounts), rtol=1e-9)
    assert abs(found[0] / pick(run.amounts, year=2020) - 1) > 0.02
    alone = job_of(study, simulation__persons=0, simulation__uncertainty="parameters").replicate(3)
    np.testing.assert_array_equal(alone["amounts"].ravel(), found)
