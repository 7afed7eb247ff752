"""The finer rules for headers, titles and totals, each with a table that it must leave alone."""

import pytest

from microsim import InputError
from microsim.labels.text import TOTAL
from microsim.readers.layout.keys import SPANLESS
from microsim.readers.schemas import LIFE_EXPECTANCY, MORTALITY, POPULATION, PREVALENCE

F, M = "female", "male"
ALL_AGES = SPANLESS[TOTAL]


def test_numbers_of_columns_under_the_ages_are_not_ages(label):
    read = label(";60-64;65-69;70-74;75+|sex;2;3;4;5|F;1500;1400;1300;1200", POPULATION)
    assert read.rows("age") == [60, 65, 70, 75]


def test_the_finest_row_of_ages_counts(label):
    text = ";60 years;61 years;62 years;63 years|sex;60-61;60-61;62-63;62-63|F;1500;1400;1300;1200"
    assert label(text, POPULATION).rows("age age_end") == [(age, age) for age in range(60, 64)]


def test_a_unit_stands_for_the_columns_after_it(label):
    text = "age;Men;Women;Men;Women|;Number;;%|60;500;600;5;6"
    assert label(text, PREVALENCE).rows("sex value label_unit") == [(M, 5, 100), (F, 6, 100)]


def test_shares_beside_counts_are_not_read(label):
    read = label("age;Men;Women;Men %;Women %|60;500;600;5;6", POPULATION)
    assert read.rows("value") == [500, 600]
    assert "did not use the columns Men %, Women %" in read.reading.notes


def test_only_the_parts_of_a_named_total_take_its_measure(label):
    read = label("age;Population;Men;Women;2|60;11;5;6;7", POPULATION)
    assert read.rows("value") == [11, 5, 6]
    assert not read.reading.warnings


def test_a_caption_names_its_row_of_the_header(label):
    text = "Area;North;North;South;South|age;Men;Women;Men;Women|60;1;2;3;4"
    assert label(text, POPULATION, where={"Area": "South"}).rows("value") == [3, 4]


def test_codes_of_sex_in_a_header_need_their_caption(label):
    assert label("sex;1;2|age;pop;pop|60;500;600", POPULATION).rows("sex") == [M, F]


def test_years_under_a_life_expectancy_are_a_unit(label):
    text = "period;age;Life expectancy|;;years|2020;65;20"
    assert label(text, LIFE_EXPECTANCY).rows("year value") == [(2020, 20)]


def test_a_stub_tells_measures_apart_and_another_rules_rows_out(label):
    text = "age;zq;wk;value|60;qx;qx;1|60;mx;qx;2|60;ex;qx;3|60;qx;px;4"
    assert label(text, MORTALITY).rows("measure value") == [("q", 1), ("mx", 2), ("ex", 3)]
    text = "age;zq;value|60;Probability of dying;1|60;wkwk;2"
    assert label(text, MORTALITY).rows("measure value") == [("q", 1)]


def test_a_row_among_the_ages_may_be_another_measure(label):
    text = "age;qx|60;1|61;2|Life expectancy at 60;20"
    assert label(text, MORTALITY).rows("age measure") == [(60, "q"), (61, "q"), (60, "ex")]


def test_words_before_each_series_of_ages_open_its_section(label):
    text = "age;pop|North;11|60;5|61;6|South;15|60;7|61;8"
    read = label(text, POPULATION)
    assert read.rows("~part") == ["North"] * 3 + ["South"] * 3
    assert read.rows("age") == [ALL_AGES, 60, 61] * 2


@pytest.mark.parametrize(
    ("title", "name", "measure", "unsaid"),
    [
        ("Mortality|Rates for each age", "table", "mx", False),
        ("Mortality", "death rates.csv", "mx", False),
        ("Mortality", "life expectancy.csv", "q", True),
        ("Life expectancy|Death rates", "table", "mx", False),
        ("Table of q(x)|Death rates", "table", "q", False),
    ],
)
def test_the_measure_in_a_title(label, title, name, measure, unsaid):
    read = label(f"{title}|age;Men;Women|60;1;2", MORTALITY, name=name)
    assert read.rows("measure measure_is_assumed") == [(measure, unsaid)] * 2


@pytest.mark.parametrize(
    ("title", "schema", "holds"),
    [
        ("Death rates", PREVALENCE, "death rates"),
        ("In per cent", POPULATION, "something else"),
        ("Mortality", POPULATION, "probabilities of death"),
    ],
)
def test_a_title_rules_a_table_out(label, title, schema, holds):
    with pytest.raises(InputError, match=f"holds {holds}, not"):
        label(f"{title}|age;Men;Women|60;1;2", schema)


def test_only_a_section_gives_an_age(label):
    with pytest.raises(InputError, match="has no column of age"):
        label("Aged 60-64|sex;pop|F;5", POPULATION)


@pytest.mark.parametrize(
    ("title", "keys", "year"),
    [
        ("Persons at end of year", {}, 2020),
        ("Persons at end of year", {"mid_year": False}, 2019),
        ("Persons on 1 January, aged as on 31 December", {}, 2019),
    ],
)
def test_a_count_at_the_end_of_a_year_is_of_the_next(label, title, keys, year):
    assert label(f"{title}|year;age;pop|2019;60;5", POPULATION, **keys).rows("year") == [year]


@pytest.mark.parametrize(
    ("rows", "ages"),
    [
        ("a;60;5|a;61;6|Total;;11|b;60;7", [60, 61, ALL_AGES, 60]),
        ("a;60;5|a;61;6|a;;11|b;60;7|b;61;8|b;;15", [60, 61, ALL_AGES] * 2),
    ],
    ids=["beside a total", "in every series"],
)
def test_an_empty_age_may_be_a_total(label, rows, ages):
    assert label(f"zq;age;pop|{rows}", POPULATION).rows("age") == ages


def test_an_empty_age_is_otherwise_refused(label):
    with pytest.raises(InputError, match="row 3: has no age"):
        label("zq;age;pop|a;60;5|a;;6|b;60;7|b;61;8", POPULATION)
    with pytest.raises(InputError, match="row 4: has no age"):
        label("zq;age;qx|a;60;5|a;61;6|a;;11|b;60;7|b;61;8|b;;15", MORTALITY)


def test_a_grand_total_at_the_foot_may_have_any_label(label):
    read = label("zq;sex;age;pop|a;F;60;5|a;M;60;6|a;M;61;7|Total;zz;Total;18", POPULATION)
    assert read.rows("sex") == [F, M, M, TOTAL]


def test_a_status_that_is_mostly_empty_holds_flags_and_not_states(label):
    assert "state" not in label("age;status;value|60;;1|61;E;2|62;;3", PREVALENCE).frame
    assert label("age;status;value|60;A;1|60;E;2", PREVALENCE).rows("state") == ["A", "E"]


def test_a_single_year_in_an_unnamed_column_is_a_key_only_where_one_is_needed(label):
    assert label("zq;age;pop|2020;60;5", POPULATION).rows("year") == [2020]
    assert "year" not in label("zq;age;qx|2020;60;5", MORTALITY).frame
