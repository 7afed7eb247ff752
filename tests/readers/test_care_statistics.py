"""Habits of offices that count the people in care: grades, parts of a total, and odd units."""

import pytest

import microsim
from microsim.readers.schemas import PREVALENCE
from tests.helpers.tables.small_sheets import read_with_warnings, saved
from tests.helpers.tables.tidy_tables import refused

GRADES = (
    "Sex;Age;Total;Care grade;;;|;;;1;2;3;4|"
    "Men;65-79;10000;1000;2000;3000;4000|Men;80+;{};2000;4000;6000;8000"
)
BY_SEX = "Number of people in care|Age;Men;;Women;|;Total;{0};Total;{0}|65+;9000;200;9900;300"
SPREAD = "Sex;Age;Number;%|F;65-69;500;10|F;70-79;1000;{}|F;80-89;2000;{}|F;90+;1000;{}"


@pytest.fixture
def read(tmp_path):
    return lambda text, **keys: read_with_warnings(saved(tmp_path / "t", text), PREVALENCE, **keys)


def test_numbered_grades_are_states_and_not_the_numbers_of_columns(read):
    frame, _ = read(GRADES.format(20000))
    assert frame["state"].tolist() == list("1234") * 2
    assert read(GRADES.format(20000), sum_over="state")[0]["count"].tolist() == [10_000, 20_000]
    with refused("gives a total of 15,000"):
        read(GRADES.format(15000))


def test_numbered_grades_are_not_ages(read):
    with refused("age"):
        read("Band;Total;Care grade;;;|;;1;2;3;4|Young;10000;1000;2000;3000;4000")


@pytest.mark.parametrize("part", ["of which in homes", "darunter in Heimen"])
def test_a_part_is_not_read_for_its_total(read, part):
    with refused("only a part of its total"):
        read(BY_SEX.format(part))
    frame, warnings = read(BY_SEX.format(part), where={"header": "Total"})
    assert (frame["count"].tolist(), warnings) == ([9000, 9900], "")


def test_a_total_that_is_more_than_the_states_gets_a_warning(read):
    frame, warnings = read(BY_SEX.format("Severe"))
    assert frame["count"].tolist() == [200, 300]
    assert "has a total that is more than its states (Severe)" in warnings
    assert read(BY_SEX.format("Severe"), where={"header": "Severe"})[1] == ""


def test_a_total_of_100_percent_is_of_everyone(read):
    frame, warnings = read("Per cent|Sex;Age;Total;Mild;Severe|F;65-79;100;8;2|F;80+;100;20;15")
    assert frame["share"].tolist() == pytest.approx([0.08, 0.02, 0.2, 0.15])
    assert "more than its states" not in warnings


def test_shares_that_are_the_counts_over_their_sum_get_a_warning(read):
    assert "spread over ages" in read(SPREAD.format(20, 40, 20))[1]
    assert read(SPREAD.format(22, 50, 70))[1] == ""
    frame, warnings = read(SPREAD.format(20, 40, 20), measure="count")
    assert (frame["count"].sum(), warnings) == (4500, "")


def test_the_womens_part_of_a_count_is_no_prevalence(read):
    frame, _ = read("Âge;Effectifs;Part des femmes (%)|65-79;3500;57.9|80+;8000;70.1")
    assert frame[["sex", "count"]].to_numpy().tolist() == [["all", 3500], ["all", 8000]]


def test_men_are_the_total_less_the_women(read):
    text = "Anzahl|Alter;insgesamt;darunter weiblich|65-79;3500;2000|80+;8000;{}"
    frame, _ = read(text.format(6000))
    assert frame["count"][frame["sex"] == "male"].tolist() == [1500, 2000]
    assert set(read(text.format(6000), sex="female")[0]["sex"]) == {"female"}
    with refused("one sex is more than the total"):
        read(text.format(9000))


def test_men_are_not_worked_out_where_another_file_may_have_them(tmp_path):
    women = saved(tmp_path / "a", "Anzahl|Alter;insgesamt;weiblich|65+;3500;2000")
    men = saved(tmp_path / "b", "Anzahl|Alter;insgesamt;männlich|65+;3500;1500")
    assert microsim.read([women, men], "prevalence")["count"].tolist() == [2000, 1500]


@pytest.mark.parametrize(
    ("header", "count"),
    [("Number ('00)", 150), ("Number in hundreds", 150), ("人数 (万人)", 15_000)],
)
def test_counts_in_hundreds_and_ten_thousands(read, header, count):
    assert read(f"sex;age;{header}|F;65+;1.5")[0]["count"].tolist() == [count]


def test_a_rate_per_ten_times_ten_thousand_is_not_multiplied(read):
    frame, _ = read("sex;age;人口10万人当たり|F;65+;500", unit="per 100000")
    assert frame["share"].tolist() == [0.005]


def test_a_percentage_that_a_workbook_has_divided_already_gets_a_warning(read):
    text = "sex;age;value|F;65-79;0.031|F;80+;0.2"
    assert "is under 1% at every age" in read(text, unit="%")[1]
    assert read(text, unit="per 100")[1] == read(text, unit="proportion")[1] == ""


def test_standard_errors_are_no_prevalence(read):
    with refused("holds something else"):
        read("Age;Men;Women|RSE of estimate (%)|65-79;8.6;9.5|80+;7.7;8.5")


@pytest.mark.parametrize(
    ("dates", "years"), [("May-22;May-23", [2022, 2023]), ("31.12.2019;31.12.2021", [2020, 2022])]
)
def test_dates_over_the_columns_are_years(read, dates, years):
    frame, _ = read(f"Number in care|;;{dates}|Men;65-79;1300;1400|Men;80+;2300;2400")
    assert frame["year"].tolist() == years * 2
    assert "state" not in frame


def test_a_group_up_to_an_age_includes_it(read):
    frame, _ = read("Geschlecht;Alter;Anzahl|Frauen;bis 60 Jahre;5|Frauen;61 und älter;9")
    assert frame[["age", "age_end"]].to_numpy().tolist() == [[0, 60], [61, 999]]


@pytest.mark.parametrize(
    ("column", "sum_over"), [("degree", "state"), ("grade", "grade"), ("Disability Status",) * 2]
)
def test_shares_of_degrees_add_up(tmp_path, column, sum_over):
    file = saved(tmp_path / "t", f"sex;age;{column};share|F;65+;a;0.1|F;65+;b;0.2")
    assert microsim.read(file, "prevalence", sum_over=sum_over)["share"][0] == pytest.approx(0.3)
