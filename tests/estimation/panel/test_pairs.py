"""Persons' rows in order, the gaps between them, and the pairs that they make."""

import numpy as np
import pandas as pd
import pytest

from microsim import InputError
from microsim.estimation.panel.deaths import FOUND
from tests.helpers.panels.written_panels import paired, table

DATED = "id,age,state,t"


def test_rows_that_cannot_be_right_are_left_out_and_listed():
    rows = table(
        "1,70.1,well,F 1,71.1,dead,F 1,72.1,ill,F 2,70.1,well,F 2,70.1,ill,F 2,73.1,ill,F "
        "3,70.1,well,F 3,69.9,ill,F 4,70.1,well,F 4,72.1,well,M",
        "id,age,state,sex",
    )
    made = paired(rows, "found")
    backwards, changes = (
        "is of a person whose age goes backwards",
        "is of a person whose sex changes",
    )
    assert made.problems == {
        4: "follows a death",
        6: "repeats an interview",
        8: backwards,
        9: backwards,
        10: changes,
        11: changes,
    }
    assert made.links == [(1, FOUND), (3, 0)]


def test_a_file_that_is_not_sorted_is_sorted_by_age_or_by_date():
    rows = table("1,75,dead,2005 1,70,well,2000 1,72,ill,2002", DATED)
    by_age = paired(rows, "found")
    assert "sorted each person's rows by age" in by_age.said
    assert by_age.links == paired(rows, "found", time="t").links == [(2, 0), (3, FOUND)]


def test_a_death_in_the_year_or_month_of_the_last_interview_comes_after_it():
    assert paired(table("1,70.6,well 1,70,dead"), "dated").links == [(-0.1, 1)]
    rows = table("1,70,dead,2000.04 1,70,well,2000.08", DATED)
    assert paired(rows, "dated", time="t").links == [(-0.04, 0)]


@pytest.mark.parametrize("age", [69, 73])
def test_a_made_up_age_at_a_missed_wave_costs_only_its_row(age):
    made = paired(
        table(f"1,70,well 1,{age}, 1,72,ill 1,74,dead 1,76, 2,70,ill 2,71, 2,72,ill"), "found"
    )
    assert not made.problems and made.links == [(2, 0), (2, FOUND), (2, 0)]


def test_someone_may_be_alive_late_in_the_year_of_age_in_which_they_die():
    assert paired(table("1,70.5,well 1,72.5, 1,72,dead"), "dated").links == [(2, 0), (0, 1)]


def test_a_pair_is_a_chain_in_which_merely_being_alive_joins_the_next_link():
    rows = table("1,70,a 1,71, 1,73,b|c 1,74, 1,75,c 1,77, 1,78,dead 2,60, 2,61,a 2,63,")
    states = {"a": "a", "b": "b", "c": "c"}
    pairs = paired(rows, "found", states=states).pairs
    assert pairs.frame["origin"].to_dict() == {2: 0, 6: 2, 10: 0}
    assert pairs.links[["pair", "gap", "possible"]].to_numpy().tolist() == [
        [2, 3, 6],
        [2, 2, 4],
        [6, 2, 7],
        [6, 1, 0],
        [10, 2, 7],
    ]
    assert paired(rows, real_gaps=False, states=states).links == [(5, 0), (3, 0)]


def test_a_pair_needs_the_weight_of_its_first_interview():
    made = paired(table("1,70,well,0 1,71,ill,2 1,73,well,", "id,age,state,w"), weight="w")
    assert made.pairs.frame["weight"].tolist() == [2] and "1 observations without" in made.said


@pytest.mark.parametrize(
    ("text", "gap"),
    [
        ("1,70,well,2000.2 1,72,ill,2002.1", 1.9),
        ("1,70.2,well,2000 1,72.3,ill,2002", 2.1),
        ("1,70.2,well,2000.2 1,72.3,ill,2002.1", 1.9),
        ("1,70,well,2000.2 1,72,ill,", 2),
    ],
)
def test_a_gap_comes_from_the_dates_unless_the_ages_say_more(text, gap):
    assert paired(table(text, DATED), time="t").links == [(gap, 0)]


def test_gaps_that_cannot_be_years_are_refused():
    with pytest.raises(InputError, match=r"dates are 1\.00 apart on average, and its ages 2\.00"):
        paired(table("1,70,well,1 1,72,ill,2", DATED), time="t")
    with pytest.raises(InputError, match="person 1 has a gap of over 60 years"):
        paired(table("1,10,well 1,71,ill"))


def test_gaps_within_one_year_of_age_are_evened_out():
    made = paired(table("1,70,well 1,70,ill 1,72,well 2,80,well 2,81,well"))
    # The places within the years minimise 12 place² + pull (gap - 1)², a linear problem.
    steps = np.array([[-1, 1, 0, 0, 0], [0, -1, 1, 0, 0], [0, 0, 0, -1, 1]])
    whole = np.array([0, 2, 1])
    pull = 1 / (whole.var() - 0.25)
    places = np.linalg.solve(12 * np.eye(5) + pull * steps.T @ steps, pull * steps.T @ (1 - whole))
    assert made.pairs.links["gap"].to_numpy() == pytest.approx(whole + steps @ places)
    assert "1 interviews in the same whole year" in made.said


def test_a_stray_tie_changes_nobody_elses_gaps():
    others = " ".join(f"{n},70,well {n},{71 + n % 3},ill" for n in range(2, 300))
    gaps = paired(table(f"1,70,well 1,70,ill {others}")).pairs.links["gap"]
    assert gaps.iloc[0] > 0.05 and gaps.iloc[1:].isin([1, 2, 3]).all()


@pytest.mark.parametrize(
    ("alive", "died", "window"),
    [
        # Ages alone.
        ("70.2,", "71.5,", (1.3, 0)),
        ("70.2,", "71,", (1.3, 1)),
        ("70,", "71.8,", (1.3, 1)),
        ("70,", "71,", (1, 2)),
        # Dates, beside whole ages.
        ("70,2000.2", "71,2001.5", (1.3, 0)),
        ("70,2000.2", "71,2001", (1.3, 1)),
        ("70,2000", "72,2001.8", (1.3, 1)),
        ("70,2000", "71,2001", (1, 2)),
        ("70,2", "71,3", (1, 2)),
        ("70,0", "71,1.2", (1.2, 0)),
        # Months, and days whose count happens to look like a year.
        ("70,2", "72,29", (2.25, 0)),
        ("70,1900", "71,2265", (round(365 / 365.25, 6), 0)),
        # A death with no date is timed by its age, and one with no age is no finer than its year.
        ("70,2000.2", "71,", (1, 2)),
        ("70.2,2000", ",2001", (1, 2)),
    ],
)
def test_a_dated_death_is_blurred_by_each_end_that_is_a_whole_year(alive, died, window):
    rows = table(f"1,well,{alive} 1,dead,{died}", "id,state,age,t")
    assert paired(rows, "dated", time="t").links == [window]


def test_whole_ages_at_interview_are_exact_if_many_die_just_after_them():
    made = paired(table("1,70,well 1,70.2,dead 2,70,ill 2,70.7,dead"), "dated")
    assert made.links == [(0.2, 0), (0.7, 0)]


def test_a_death_found_at_the_age_of_the_last_interview_came_within_a_year():
    assert paired(table("1,70,well 1,70,dead"), "found").links == [(1, FOUND)]


def test_a_column_of_ages_at_death_dates_the_deaths_that_have_one():
    rows = table(
        "1,70.5,well, 1,72.5,dead,71.2 2,70.5,ill, 2,72.5,dead, 3,70.5,ill, 3,72.5,dead,60.3",
        "id,age,state,death_age",
    )
    made = paired(rows)
    assert made.links == [(0.7, 0), (2, FOUND), (2, FOUND)] and "not used: person 3" in made.said
    assert paired(rows, "found").links == [(2, FOUND)] * 3
    assert paired(rows, "dated").links == [(0.7, 0), (2, 0), (2, 0)]
    no_rows = table("1,70.5,well,73.2 1,72.5,ill, 2,70.5,ill,", "id,age,state,death_age")
    assert paired(no_rows).links == [(2, 0), (0.7, 0)]


def test_the_date_of_a_death_is_finer_than_the_same_age_in_whole_years():
    rows = table("1,70,well,2000.2, 1,71,dead,2001.4,71", f"{DATED},death_age")
    assert paired(rows, time="t").links == [(1.2, 0)]
    assert paired(rows.assign(death_age=70), time="t").links == [(0, 2)]


def survivors_and_deaths(gaps_to_deaths):
    """Thirty survivors, seen after 1 to 2 years, and some deaths."""
    gaps = np.append(np.linspace(1, 2, 30), gaps_to_deaths)
    first = pd.DataFrame({"id": range(len(gaps)), "sex": "F", "age": 70.25, "state": "well"})
    later = first.assign(age=70.25 + gaps, state=np.where(first["id"] < 30, "well", "dead"))
    return pd.concat([first, later])


@pytest.mark.parametrize(("early", "guess"), [(1, "found"), (2, "found"), (3, "dated")])
def test_deaths_are_guessed_to_be_dated_if_too_many_come_early(early, guess):
    # Of 20 deaths, 0.6 may be early, and three standard errors more make 2.9.
    rows = survivors_and_deaths([0.5] * early + [1.5] * (20 - early))
    made = paired(rows)
    assert f"--deaths {guess} confirms" in made.said and made.links == paired(rows, guess).links


def test_blurred_deaths_come_before_the_next_wave_unless_they_were_recorded_for_longer():
    soon = paired(survivors_and_deaths([0.75] * 5), "dated")
    assert soon.pairs.waves == pytest.approx(np.linspace(1.025, 1.975, 20))
    late = paired(survivors_and_deaths([2.75] * 5), "dated")
    assert late.pairs.waves == ()
    assert "5 deaths long after" in late.said and "long after" not in soon.said


def test_a_state_that_nobody_leaves_may_be_death():
    assert "No row follows 'ill': if that is death" in paired(table("1,70,well 1,72,ill")).said
    made = paired(table("1,70,well 1,72,ill 2,70,well 2,72,dead"), "found")
    assert "has no row that follows 'ill'" in made.said
