"""Counts by single age, the years between and after them, and entrants."""

import numpy as np
import pytest

from microsim.demography.cohorts import back_to_january, roughly_between, survive, years_between
from microsim.demography.entrants import build_entrants, entry_age
from microsim.demography.hazards import Mortality
from microsim.demography.population import build_population, population_years
from microsim.labels.ages import OPEN
from tests.helpers.studies import SEXES
from tests.helpers.tables.tidy_tables import axes_of, refused, tidy

AXES = axes_of(ages=(88, 105))
HALF_DIE = Mortality(np.array([2020]), np.full((1, 1, 2, 122), np.log(2)), "january", 0)
HALVES = 0.5 ** np.arange(21) / (0.5 ** np.arange(21)).sum()


def population_of(ages, counts, years=(2020,)):
    table = tidy(year=years, sex=SEXES, age=ages, population=lambda t: np.resize(counts, len(t)))
    return build_population(table, years, HALF_DIE, AXES)[years[0]][0], table.reading


def test_an_open_group_is_spread_to_110_by_its_survival():
    persons, _ = population_of([88, 89, (90, OPEN)], [9.0, 8.0, 5.0])
    np.testing.assert_allclose(persons[0, 88:], [9, 8, *5 * HALVES, *[0] * 10])
    assert np.isnan(persons[:, :88]).all()


@pytest.mark.parametrize(("age", "warned"), [(74, True), (75, False)])
def test_an_open_group_that_starts_young_gets_a_warning(age, warned):
    _, reading = population_of([(age, OPEN)], [5.0])
    assert any("how old those aged" in warning for warning in reading.warnings) == warned


def test_a_last_age_that_outnumbers_the_one_before_is_open_in_that_series_alone():
    persons, reading = population_of([88, 89, 90], [9.0, 8.0, 20.0, 9.0, 8.0, 8.0])
    np.testing.assert_allclose(persons[:, 90:111], [20 * HALVES, [8] + [0] * 20])
    assert "read age 90 as 90+" in reading.notes[0] and "open_age = 90" in reading.warnings[0]
    assert population_of([88, 89, 90], [9.0, 8.0, 7.0])[1].warnings == [
        "has nobody over 90. Add them"
    ]


@pytest.mark.parametrize(("factor", "warned"), [(2.3, False), (2.4, True), (1 / 2.4, True)])
def test_a_jump_between_two_counts_gets_a_warning(factor, warned):
    _, reading = population_of([(88, OPEN)], [1.0, 1.0, factor, factor], years=(2020, 2022))
    assert any("Check their units" in warning for warning in reading.warnings) == warned


def test_a_population_must_be_dated_by_the_first_year():
    with refused("Set study.first_year = 2021"):
        population_years(tidy(year=[2021], population=lambda t: 1), AXES)
    with refused("a population has one date"):
        population_years(tidy(year=[(2019, 2020)], population=lambda t: 1), AXES)


def test_a_cohort_goes_steadily_from_one_count_to_the_next_and_the_young_are_taken_back():
    start = np.where(np.arange(121) >= 60, 80.0, np.nan)[None, None]
    end = np.full((1, 1, 121), 10.0)
    start[..., 85] = start[..., 101:] = end[..., 83] = end[..., 101:] = 0
    end[..., 73] = 80
    first, second = (year[0, 0] for year in years_between(start, end, np.full((1, 3, 1, 121), 0.5)))
    # Those aged 70 double each year against their survival, those of 80 die out and those of 85
    # appear. Those of 98 and 99 pass the table's last age, and nothing is known of their end.
    np.testing.assert_allclose(first[[60, 70, 71, 81, 86]], [40, 40, 80, 40 * 2 / 3, 40 / 3])
    np.testing.assert_allclose(second[[60, 71, 72, 82, 87]], [20, 20, 80, 20 / 3, 20 * 2 / 3])
    np.testing.assert_allclose([first[99:102], second[99:102]], [[40, 40, 0], [20, 20, 0]])


def test_roughly_a_gap_builds_up_evenly_and_centenarians_follow_those_aged_99():
    start = np.where(np.arange(121) >= 60, 80.0, np.nan)[None, None]
    end = np.full((1, 1, 121), 10.0)
    end[..., [73, 99, 105]] = 40, 25, 1000
    first, second = (roughly_between(start, end, np.full((1, 3, 1, 121), 0.5), n) for n in (1, 2))
    np.testing.assert_allclose(first[0, 0, [60, 70, 71, 96, 97, 103]], [40, 40, 80, 40, 60, 60])
    np.testing.assert_allclose(second[0, 0, [60, 71, 72, 97, 98, 104]], [20, 20, 60, 20, 40, 40])


def test_survival_and_the_move_from_july_to_january():
    persons = np.arange(121.0)
    later = survive(persons, np.full(121, 0.25), youngest=60)
    assert np.isnan(later[:61]).all() and later[61] == 45
    january = back_to_january(persons, np.full(121, 0.75))
    assert (january[70], january[120]) == (141, 120)


def entrants_of(years, counts):
    table = tidy(sex=SEXES, year=years, entrants=lambda t: counts * 2)
    return build_entrants(table, range(2021, 2025), AXES)[0, :, 0]


def test_entrants_are_interpolated_between_years_and_graduated_within_periods():
    np.testing.assert_allclose(entrants_of([2024, 2020], [50.0, 10.0]), [20, 30, 40, 50])
    yearly = entrants_of([(2021, 2022), (2023, 2024)], [10.0, 30.0])
    np.testing.assert_allclose(yearly.reshape(2, 2).sum(axis=1), [10, 30])
    with refused("the year 2024 is missing"):
        entrants_of([2020, 2023], [1.0, 1.0])
    with refused("must start as the period before ends"):
        entrants_of([(2020, 2021), (2023, 2024)], [1.0, 1.0])


def test_entrants_have_one_age_and_it_is_not_over_the_first():
    assert [entry_age(tidy(age=[age]), AXES) for age in (80, 88)] == [80, 88]
    for ages in ([89], [80, 81], [(80, 84)]):
        with refused("entrants must all be of one age"):
            entry_age(tidy(age=ages), AXES)
