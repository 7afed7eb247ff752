"""Warnings of a study that stops too young, and of a table that has one figure for all ages."""

import re

import pandas as pd
import pytest

import microsim
from tests.helpers.populations import as_table, mortality_of, population_of
from tests.helpers.studies import FORECASTS, disabled_in, expected_of, table, warned

YEARS = range(2020, 2031)
CUT_OFF = "nobody is counted past age"


def study_to(last_age, method="microsimulation", table_ends=110):
    """A fifth are disabled at every age, so the share left out is that of all people."""
    q = mortality_of(YEARS, improvement=0.03)
    population = as_table(population_of(q), YEARS, "population").query("age <= @table_ends")
    shares = pd.DataFrame({"age": ["60-69", "70+"], "share": 0.2})
    outline = {"first_year": 2020, "last_year": 2030, "last_age": last_age, "method": method}
    study = {
        "study": outline | {"states": ["well", "ill"], "disabled": ["ill"]},
        "inputs": {
            "population": population,
            "mortality": as_table(q, YEARS, "q"),
            "mortality_age": "january",
            "prevalence": {"file": shares, "sex": "both"},
        },
        "scenarios": {"flat": {"dependency_years": "constant-prevalence"}},
    }
    return study, population


def warnings_of(study):
    return microsim.check(study).query("item == 'warning'")["detail"].tolist()


@pytest.mark.parametrize("method", ["microsimulation", "prevalence"])
def test_the_share_of_the_disabled_who_are_over_the_last_age_is_given(method):
    study, population = study_to(85, method)
    people = population.query("year == 2030 and age >= 60")
    share = people.query("age > 85")["population"].sum() / people["population"].sum()
    (warning,) = warnings_of(study)
    assert f"leaves out about {share:.0%} of the disabled in 2030" in warning
    assert "study.last_age = 110" in warning


def test_it_is_given_from_one_percent_on():
    _, population = study_to(110)
    by_age = population.query("year == 2030 and age >= 60").groupby("age")["population"].sum()
    share_over = 1 - by_age.cumsum() / by_age.sum()
    enough = int(share_over.index[share_over <= 0.01][0])
    assert not warnings_of(study_to(enough)[0])
    assert CUT_OFF in warnings_of(study_to(enough - 1)[0])[0]


def test_it_is_given_where_the_table_stops_at_that_age_too_and_for_the_longest_lives():
    study, _ = study_to(90, table_ends=90)
    (usual,) = warnings_of(study)
    study["scenarios"]["longer"] = {"life_expectancy_shift": 3}
    (longer,) = (warning for warning in warnings_of(study) if CUT_OFF in warning)
    percents = [int(re.search(r"about (\d+)%", warning)[1]) for warning in (usual, longer)]
    assert 1 < percents[0] < percents[1]


@pytest.mark.long
def test_japan_loses_a_third_of_its_disabled_at_90():
    study = FORECASTS / "last-age-90.toml"
    cut, whole = microsim.run(study), expected_of(study, study__last_age=110)
    assert disabled_in(whole, "constant-prevalence", year=2060) == pytest.approx(8.65e6, rel=0.01)
    assert warned(cut, CUT_OFF) and not whole.warnings


@pytest.mark.parametrize("ages", [["60+"], ["50-59", "60+"], ["60-110"]])
def test_one_figure_for_all_ages_gets_a_warning_that_says_what_to_give(ages):
    study, _ = study_to(110)
    study["inputs"]["prevalence"]["file"] = pd.DataFrame({"age": ages, "share": 0.2})
    (warning,) = warnings_of(study)
    assert "prevalence has one age group" in warning and "such as 60-74 and 75+" in warning


def test_so_do_transitions():
    study, _ = study_to(110)
    states = ["well", "ill"]
    moves = table(
        age=["60+"], **{"from": states}, to=[*states, "dead"], probability=lambda t: 1 / 3
    )
    study["inputs"]["transitions"] = {"file": moves, "sex": "both"}
    assert "transitions has one age group" in " ".join(warnings_of(study))


@pytest.mark.long
def test_and_korea_from_one_row():
    assert warned(microsim.run(FORECASTS / "one-age-group.toml"), "has one age group")
