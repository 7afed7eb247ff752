"""A table's rows as series, and the ages of each."""

from dataclasses import replace

import pytest

from microsim.demography.ages import by_age, require_age_from, require_age_up_to
from microsim.demography.series import middle_years, require_same_last_age, with_names, years_around
from microsim.labels.ages import OPEN
from tests.helpers.studies import SEXES
from tests.helpers.tables.tidy_tables import axes_of, refused, tidy


def age_groups(ages, starts=False, source=None):
    table = tidy(source, age=ages)
    rows = by_age(table, "men", table.frame, starts=starts)
    return list(zip(rows["age"], rows["age_end"], strict=True))


def test_ages_are_put_in_order_without_their_subtotals():
    parts = [(60, 64), (65, 69), (70, OPEN)]
    assert age_groups([(60, OPEN), *parts[::-1], (60, 69)]) == parts


def test_ages_may_be_the_starts_of_groups():
    abridged = [(0, 0), (1, 4), (5, 9), (10, 14), (15, OPEN)]
    assert age_groups([0, 1, 5, 10, 15], starts=True) == abridged
    assert age_groups([60, 70], source={"age_groups": True}) == [(60, 69), (70, OPEN)]


@pytest.mark.parametrize(
    ("ages", "message"),
    [
        ([60, 61, 63], "age 62 is missing. Add it$"),
        ([(60, 64), (70, 74)], "age 65-69 is missing. Add it$"),
        ([60, 65], "age 61-64 is missing. Add it, or set age_groups = true"),
        ([60, 70, 80], "or set age_groups = true"),
        ([(60, 65), (65, 69)], "two groups hold age 65"),
        ([(60, 64), (60, OPEN)], r"age 60\+ overlaps others"),
    ],
)
def test_gaps_and_overlaps_are_refused(ages, message):
    with pytest.raises(ValueError, match=message):
        age_groups(ages, starts=True)


def test_a_series_must_reach_the_ages_that_are_needed():
    table = tidy(age=[(60, 64), (65, 69)])
    require_age_from(table, "men", table.frame, 60)
    require_age_up_to(table, "men", table.frame, 69)
    with refused("age 59 is missing"):
        require_age_from(table, "men", table.frame, 59)
    with refused("ages over 69 are missing"):
        require_age_up_to(table, "men", table.frame, 70)


def test_series_must_end_at_the_same_age_where_it_matters():
    table = tidy(sex=SEXES, age=[80, 81, 82], q=lambda t: 0.1)
    table = replace(table, frame=table.frame[:-1])
    require_same_last_age(table, axes_of(), None, "q", up_to=81)
    require_same_last_age(table, axes_of(ages=(80, 81)), None, "q")
    with refused("for sex male, ages over 81 are missing, unlike for sex female"):
        require_same_last_age(table, axes_of(), None, "q")


def test_labels_take_the_studys_spelling():
    def named(*labels):
        return with_names(tidy(state=labels), "state", ["Well", "ill"], "study.states").frame

    assert named("well", "ILL")["state"].tolist() == ["Well", "ill"]
    with refused("Did you mean 'ill'?"):
        named("il")
    with refused("in two spellings"):
        named("ill", "Ill")


def test_the_years_that_enclose_a_period():
    given = [2000, 2010, 2020, 2030]
    assert years_around(given, 2010, 2020) == [2010, 2020]
    assert years_around(given, 2009, 2021) == given
    assert years_around(given, 2040, 2050) == [2030]


def test_a_period_stands_for_its_middle_year_or_the_earlier_of_two():
    periods = tidy(None, year=[(2010, 2014), (2015, 2018), (2019, 2019)])
    assert middle_years(periods).tolist() == [2012, 2016, 2019]
