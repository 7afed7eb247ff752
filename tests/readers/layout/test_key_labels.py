"""Labels as sexes, ages and years, where each is read beside the others."""

import pandas as pd
import pytest

from microsim import InputError
from microsim.labels.ages import OPEN, REMAINDER
from microsim.labels.text import TOTAL
from microsim.readers.layout.age_labels import read_ages
from microsim.readers.layout.keys import (
    SKIPPED,
    UNKNOWN,
    not_understood,
    parse_sexes,
    read_sexes,
    read_years,
)
from microsim.readers.reading import Reading
from microsim.readers.schemas import MORTALITY, POPULATION, PREVALENCE
from tests.helpers.tables.small_sheets import table_with

F, M = "female", "male"


@pytest.mark.parametrize(
    ("labels", "keys", "sexes"),
    [
        ("1;2;9", {}, [M, F, TOTAL]),
        ("1.0;2.0", {}, [M, F]),
        ("1;2;7", {}, [M, F, None]),
        ("1;2;0;9", {}, [M, F, None, None]),
        ("2", {}, [F]),
        ("1", {}, [None]),
        ("M", {}, [M]),
        ("H;M", {}, [M, F]),
        ("H;M;F", {}, [M, M, F]),
        ("M;K", {}, [M, F]),
        ("4000;3000", {}, [F, M]),
        ("Women;U;unknown", {}, [F, UNKNOWN, UNKNOWN]),
        ("A1: Women;M: ?;H: Women", {}, [F, M, F]),
        ("1;0;Total", {"female": "1"}, [F, M, TOTAL]),
    ],
)
def test_sexes(labels, keys, sexes):
    assert read_sexes(labels.split(";"), table_with(**keys), Reading("")) == sexes


def test_a_stated_code_of_women_leaves_room_for_one_other():
    with pytest.raises(InputError, match=r"the sexes are a, b, c\. Keep two with where"):
        read_sexes(["a", "b", "c"], table_with(female="a"), Reading(""))


@pytest.mark.parametrize("third", ["9", "U", "other"])
def test_a_person_has_one_of_two_sexes(third):
    cells = pd.Series(["1", "2", third], index=[2, 3, 4])
    assert parse_sexes(table_with(), cells[:2], Reading("")).tolist() == [M, F]
    with pytest.raises(InputError, match=f"row 4: the sex '{third}' is not understood"):
        parse_sexes(table_with(), cells, Reading(""))


SEVENTIES = [(77, 77), (78, 78), (79, 79)]


@pytest.mark.parametrize(
    ("labels", "ages"),
    [
        ("60-65;65-70;70-75", [(60, 64), (65, 69), (70, 74)]),
        ("60-65;65-70;70+", [(60, 64), (65, 69), (70, OPEN)]),
        ("60-65;65-70", [(60, 64), (65, 69)]),
        ("60-64;64-69", [(60, 64), (64, 69)]),
        ("60-65;65-70;70-75;80-85", [(60, 65), (65, 70), (70, 75), (80, 85)]),
        ("0-1;1-4;5-9", [(0, 0), (1, 4), (5, 9)]),
        ("999;400;110;unknown;Total", [TOTAL, None, (110, 110), UNKNOWN, TOTAL]),
        ("77 zq;78 zq;79 zq;80 zq wk", [*SEVENTIES, (80, OPEN)]),
        ("77 zq;78 zq;79 zq;81 zq wk", [*SEVENTIES, None]),
        ("77 zq;78 zq", [None, None]),
        ("7;8;9;10 wk", [(7, 7), (8, 8), (9, 9), None]),
        ("wk 5;5-9;10-14;15-19", [(0, 4), (5, 9), (10, 14), (15, 19)]),
        ("wk 77;77;78;79", [None, *SEVENTIES]),
        ("80-85;85-90;90-95;95 wk", [(80, 84), (85, 89), (90, 94), (95, OPEN)]),
        ("0-4;05-Sep;Oct-14;15-19;20-24", [(0, 4), (5, 9), (10, 14), (15, 19), (20, 24)]),
        ("5-9;2024-09-05;15-19;20-24", [(5, 9), None, (15, 19), (20, 24)]),
        ("0-4;05-Sep;15-19", [(0, 4), None, (15, 19)]),
        ("65.5", [None]),
    ],
)
def test_ages(labels, ages):
    assert read_ages(labels.split(";"), table_with(), Reading("")) == ages


def test_ages_that_became_dates_are_told_of():
    reading = Reading("")
    read_ages(["0-4", "05-Sep", "10-14", "15-19"], table_with(), reading)
    assert reading.warnings == ["has age groups under 15 that a spreadsheet turned into dates"]
    assert "turned into a date" in str(not_understood("here", "age", "05-Sep"))
    assert str(not_understood("here", "group", "")) == "here: has no group. Fill it in"


def test_fractional_ages():
    assert read_ages(["65,5", "66"], table_with(), Reading(""), True) == [(65.5, 65.5), (66, 66)]


def test_open_age_opens_the_narrowest_group_unless_there_is_an_open_class():
    table = table_with(open_age=85)
    assert read_ages(["84", "85-89", "85"], table, Reading("")) == [(84, 84), (85, 89), (85, OPEN)]
    assert read_ages(["85", "Open-ended age class"], table, Reading("")) == [(85, 85), REMAINDER]


@pytest.mark.parametrize(
    ("labels", "years", "mid_year", "warns"),
    [
        ("2019-12-31;2021-01-01", [2020, 2021], False, False),
        ("2020-07-01;2020-01-01", [SKIPPED, 2020], False, False),
        ("2020-04-01;2020-07-01;2021-06-30", [SKIPPED, 2020, 2021], True, False),
        ("2020-01-01;2020-01-10", [2020, SKIPPED], False, False),
        ("2020-01-10", [2020], False, False),
        ("2020-01-20", [2020], False, True),
        ("2020-11-01", [2021], False, True),
        ("2019;2020-04-01", [2019, None], False, False),
    ],
)
def test_a_population_is_read_for_one_day_of_each_year(labels, years, mid_year, warns):
    reading = Reading("")
    spans = [(year, year) if isinstance(year, int) else year for year in years]
    assert read_years(labels.split(";"), reading, POPULATION, across=False) == (spans, mid_year)
    assert bool(reading.warnings) == warns


def test_a_census_among_the_years_of_a_header_is_skipped():
    read = read_years(["2020-04-01", "2021", "Base"], Reading(""), POPULATION, across=True)
    assert read.years == [SKIPPED, (2021, 2021), None]


def test_the_last_day_of_a_year_starts_the_next_except_for_deaths():
    dates = ["2019-12-31", "2021-07-01"]
    read = read_years(dates, Reading(""), PREVALENCE, across=False)
    assert read == ([(2020, 2020), (2021, 2021)], False)
    read = read_years(["2019-12-31", "2020-07-01"], Reading(""), MORTALITY, across=False)
    assert read == ([(2019, 2019), (2020, 2020)], False)
