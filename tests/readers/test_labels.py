"""The parsers of labels and numbers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microsim.errors import InputError
from microsim.labels.ages import OPEN, REMAINDER, parse_age, span_text
from microsim.labels.dates import parse_date, parse_year
from microsim.labels.sexes import parse_sex, sex_named_in
from microsim.labels.text import TOTAL, ends_in_total, fold, text_of
from microsim.readers.notation.meanings import Meaning, meaning
from microsim.readers.notation.numbers import (
    last_digit,
    parse_numbers,
)
from microsim.readers.notation.units import stated_divisor, stated_multiplier
from microsim.readers.schemas import is_called

ages = st.integers(1, 120)
disguises = st.sampled_from(
    [str, str.upper, " {} ".format, lambda text: text.replace(" ", "\u00a0")]
)


@given(
    ages,
    st.sampled_from(
        ["{}", "{}.0", "{} ans", "{} years", "Y{}", "age_{}", "{} años", "{} years old"]
    ),
    disguises,
)
def test_single_ages(age, form, disguise):
    assert parse_age(disguise(form.format(age))) == parse_age(float(age)) == (age, age)


@given(
    ages,
    st.integers(1, 20),
    st.sampled_from(
        ["{}-{}", "{} \u2013 {}", "Y{}-{}", "From {} to {} years", "{} à {} ans", "[{},{}]"]
    ),
    disguises,
)
def test_age_groups(age, width, form, disguise):
    assert parse_age(disguise(form.format(age, age + width))) == (age, age + width)


@given(
    ages,
    st.sampled_from(
        [
            "{}+",
            "{} et +",
            "Y_GE{}",
            "{} years and more",
            ">={}",
            "{} ans ou plus",
            "{} and over",
            "{} y más",
        ]
    ),
    disguises,
)
def test_open_ages(age, form, disguise):
    assert parse_age(disguise(form.format(age))) == (age, OPEN)


@pytest.mark.parametrize(
    ("label", "span"),
    [
        ("Y_LT1", (0, 0)),
        ("Less than 5 years", (0, 4)),
        ("[65,70)", (65, 69)),
        ("[65;70[", (65, 69)),
        ("[85,inf)", (85, OPEN)),
        ("65 to under 70", (65, 69)),
        ("<= 4", (0, 4)),
        ("4 or less", (0, 4)),
        ("6.5E+01", (65, 65)),
        ("65²", (65, 65)),
        ("85+ (a)", (85, OPEN)),
        ("Open-ended age class", REMAINDER),
        ("All ages", TOTAL),
        ("UNK", TOTAL),
    ]
    + [
        (label, None)
        for label in ("65.5", "-1", "69-65", "", "old", "over 85", "2015", "6 5", "05-Sep")
    ],
)
def test_other_ages(label, span):
    assert parse_age(label) == span


@given(
    st.integers(1800, 2300),
    st.sampled_from(
        [
            "{}",
            "{} (p)",
            "X{}",
            "{}.0",
            "Population on January 1st {}",
            "{}-01-01",
            "1er janvier {}",
        ]
    ),
)
def test_years(year, form):
    assert parse_year(form.format(year)) == (year, year)


@pytest.mark.parametrize(
    "label", ["31/12/2002", "2002-07-01", "31 December 2002", "per 1000", "15", "2020-2016"]
)
def test_what_is_not_a_first_of_january(label):
    assert parse_year(label) is None


@given(st.text(max_size=12))
def test_any_text_is_understood_or_not_but_never_crashes(text):
    for span in (parse_age(text), parse_year(text)):
        assert span in (None, TOTAL) or span[0] <= span[1]
    assert parse_sex(text) in (None, TOTAL, "female", "male")


@pytest.mark.parametrize(
    ("text", "sex"),
    [
        ("Belgium_female_2018", "female"),
        ("mltper_1x1", "male"),
        ("PERF2000C", "female"),
        ("men and women", None),
        ("table m", None),
    ],
)
def test_a_sex_in_a_name(text, sex):
    assert sex_named_in(text) == sex


def numbers(*cells, **options):
    return parse_numbers(
        pd.Series(cells, dtype=object), "cell {}".format, lambda note: None, **options
    )


@given(
    st.lists(st.integers(0, 10**11), min_size=1, max_size=8),
    st.sampled_from(
        [
            ("", "."),
            (",", "."),
            (" ", "."),
            ("'", "."),
            ("", ","),
            (".", ","),
            (" ", ","),
            ("\u202f", ","),
        ]
    ),
)
def test_numbers_in_any_convention(cents, marks):
    texts = [
        f"{value / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]}) for value in cents
    ]
    assert numbers(*texts, counts=True).tolist() == [value / 100 for value in cents]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_keeps_every_digit(value):
    assert numbers(repr(value), value).tolist() == [value, value]


@given(st.text("0123456789.,-+e %", max_size=9))
def test_digits_are_read_as_written_or_refused(text):
    try:
        (value,) = numbers(text, decimal=".")
    except InputError as error:
        assert "cell 0" in str(error)
    else:
        bare = text.replace(",", "").replace(" ", "")
        assert (
            np.isnan(value)
            if not bare.strip(".")
            else value == float(bare.rstrip("%")) / (100 if "%" in bare else 1)
        )


@pytest.mark.parametrize("cells", [("1,234", "12"), ("1.234", "12")])
def test_an_ambiguous_mark_is_refused_until_it_is_named(cells):
    with pytest.raises(InputError, match="decimal ="):
        numbers(*cells, counts=True, separator=";")
    assert {numbers(*cells, counts=True, decimal=mark)[0] for mark in ".,"} == {1.234, 1234}


def test_one_comma_among_points_is_the_cell_that_is_named():
    with pytest.raises(InputError, match="cell 1: '0,25'"):
        numbers("0.5", "0,25", "0.125")


def test_stated_units():
    titles = [
        "taux pour 10000",
        "per 100,000",
        "pour 100 000 survivants",
        "q (‰)",
        "share, %",
        "Table 1000",
    ]
    assert [stated_divisor(title) for title in titles] == [1e4, 1e5, 1e5, 1e3, 100, None]
    titles = ["Population (thousands)", "en milliers", "pop (000s)", "towns over 10 000", "in 2000"]
    assert [stated_multiplier(title) for title in titles] == [1e3, 1e3, 1e3, None, None]


def test_more_stated_units():
    assert [stated_divisor(text) for text in ("rate", "per 1", "95% limits")] == [1, None, None]
    assert [stated_multiplier(text) for text in ("in millions", "Persons")] == [1e6, 1]


def test_cells_as_text():
    cells = [65.0, 0.1, np.nan, None, pd.NA, " a \u200b b ", "\uff16\uff15"]
    assert [text_of(cell) for cell in cells] == ["65", "0.1", "", "", "", "a b", "65"]
    assert [fold(cell) for cell in ("Très_ÂGÉ (2)", "\u22121")] == ["tres age 2", "-1"]
    assert [span_text(65, last) for last in (65, 69, OPEN)] == ["65", "65-69", "65+"]


def test_sexes_and_totals():
    labels = ["2 Women", "Male sex", "Total males", "Men and women", "T", "Isle of Man", "1"]
    sexes = ["female", "male", "male", TOTAL, TOTAL, None, None]
    assert [parse_sex(label) for label in labels] == sexes
    assert all(map(ends_in_total, ["T: All", "Sex - Total", "Grand total"]))
    assert not ends_in_total("North: urban")


@pytest.mark.parametrize(
    ("label", "months_gone"),
    [
        ("2020-04-16", 3.5),
        ("16/04/2020", 3.5),
        ("04/16/2020", 3.5),
        ("16apr2020", 3.5),
        ("1/4/2020", 3),
        ("7/1/2020", 6),
        ("2020Q3", 6),
        ("2020M04", 3),
        ("April 2020", 3),
        ("June 2020", 6),
        ("December 2020", 12),
        ("mid-2020", 6),
    ],
)
def test_dates(label, months_gone):
    assert parse_date(label) == (2020, months_gone / 12)


def test_periods_and_what_is_no_date():
    assert parse_year("2016-20") == parse_year("2016 to 2020") == (2016, 2020)
    assert parse_year("2,020") == parse_year("2020 (1)") == (2020, 2020)
    assert not any(map(parse_date, ["2020", "2020M13", "June 2019 to June 2020"]))


@pytest.mark.parametrize(
    ("label", "said"),
    [
        ("POP_85", Meaning(age=(85, 85), measure="population")),
        ("Men, 2020", Meaning(sex="male", year="2020")),
        ("F_65", Meaning(sex="f", age=(65, 65))),
        ("qx M", Meaning(sex="m", measure="q", symbol=True)),
        ("5 L x", Meaning(measure="Lx", symbol=True, rest="5 l")),
        ("Life expectancy at birth", Meaning(age=(0, 0), measure="ex")),
        ("Urban women", Meaning(sex="female", rest="urban")),
        ("1 July 2020", Meaning(year="1 July 2020")),
    ],
)
def test_all_that_a_label_says(label, said):
    assert meaning(label) == said


def test_the_names_of_columns():
    assert is_called("Population (in thousands)", "population") and is_called("Age 1", "age")
    assert is_called("nLx", "Lx") and not is_called("Lx", "lx")
    assert not is_called("Population density", "population")


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (("1.234.567", "1.234"), {}, [1234567, 1234]),
        (("1,234", "12"), {"counts": True, "separator": ","}, [1234, 12]),
        (("1.234", "12"), {}, [1.234, 12]),
        (("1,234", "0,5"), {}, [1.234, 0.5]),
        (("12,5 %", "\u22123"), {}, [0.125, -3]),
    ],
)
def test_the_column_shows_which_mark_is_decimal(cells, options, expected):
    assert numbers(*cells, **options).tolist() == expected


def test_an_infinite_number_is_refused():
    with pytest.raises(InputError, match="cell 1: give a finite number"):
        numbers("1", "1e999")


def test_the_last_digit():
    columns = [[5e4, 2e4], [120, 50], [0.25, np.nan, 3], [0.12345678], [1 / 3]]
    assert [last_digit(np.array(values)) for values in columns] == [1000, 10, 0.01, 1e-8, 0]
