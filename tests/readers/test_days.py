"""The day of the year that a table is of, from its title, its notes or a column of months."""

import pytest

from microsim.readers.schemas import MORTALITY, PREVALENCE
from tests.helpers.tables.small_sheets import read_with_warnings, saved

COUNTS = "year;sex;age;Number|2020;F;60+;7000"
BY_MONTH = "year;month;sex;age;Number|2020;{};F;60+;7000"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"Bénéficiaires en décembre|{COUNTS}", "its title speaks of December"),
        (f"Pflegebedürftige, Stichtag 15.12.|{COUNTS}", "its title speaks of December"),
        (f"{COUNTS}||Note: figures are as at 31 December.", "speaks of the end of the year"),
        (f"{COUNTS}||Note: figures are as at 30 June.", "speaks of mid-year"),
        (BY_MONTH.format("12"), "has a column 'month'"),
        (BY_MONTH.format("October"), "has a column 'month'"),
    ],
)
def test_a_sign_of_another_day_gets_a_warning_that_a_key_settles(tmp_path, text, words):
    file = saved(tmp_path / "t", text)
    frame, warnings = read_with_warnings(file, PREVALENCE)
    assert frame["year"].tolist() == [2020]
    assert words in warnings
    for end_of_year, year in ((True, 2021), (False, 2020)):
        frame, warnings = read_with_warnings(file, PREVALENCE, end_of_year=end_of_year)
        assert (frame["year"].tolist(), warnings) == ([year], "")


@pytest.mark.parametrize(
    ("text", "schema"),
    [
        (f"Recipients, revised each December|{COUNTS}", PREVALENCE),
        (f"{COUNTS}||Last updated on 31 December 2023.", PREVALENCE),
        (f"Recipients on 1 January|{COUNTS}||Claims of 31 December are included.", PREVALENCE),
        (BY_MONTH.format("01"), PREVALENCE),
        (BY_MONTH.format("January"), PREVALENCE),
        ("January to December|year;sex;age;qx|2020;F;80;0.05", MORTALITY),
    ],
)
def test_other_dates_get_no_warning(tmp_path, text, schema):
    frame, warnings = read_with_warnings(saved(tmp_path / "t", text), schema)
    assert (frame["year"].tolist(), warnings) == ([2020], "")


def test_a_title_that_dates_counts_to_mid_year_gets_a_warning(tmp_path):
    file = saved(tmp_path / "t", "Recipients on 1 July 2021|sex;age;Number|F;60+;7000")
    assert "is read as of mid-year, as its title says" in read_with_warnings(file, PREVALENCE)[1]
    assert read_with_warnings(file, PREVALENCE, mid_year=True)[1] == ""
