"""Each step from labelled numbers to a tidy table, on tables small enough to work out by hand."""

import numpy as np
import pandas as pd
import pytest

from microsim import InputError
from microsim.keys.source import Source
from microsim.labels.ages import OPEN, REMAINDER
from microsim.readers import schemas
from microsim.readers.reading import Reading
from microsim.readers.tidy import life_tables
from microsim.readers.tidy.age_groups import with_open_classes, without_broad_groups
from microsim.readers.tidy.key_columns import numbered
from microsim.readers.tidy.subtotals import subtotals, sum_of_the_rest
from microsim.readers.tidy.table import read_tidy
from microsim.readers.tidy.totals import TotalsCheck
from microsim.readers.tidy.units import mortality_at_80, warn_if_in_thousands


def by_age(rows, *measures):
    """A tidy frame from rows of a first age, a last age and numbers."""
    frame = pd.DataFrame(rows, columns=["age", "age_end", *measures])
    return frame.astype(dict.fromkeys(measures, float)).assign(file="t", row=range(len(rows)))


def check_on_ages():
    return TotalsCheck(["age"], "population", Source(file="t"), Reading("population"))


def read(schema, *texts, **keys):
    """The tidy table of sources that are written as `a,b / 1,2`."""
    sources = []
    for text in texts:
        header, *rows = (line.split(",") for line in text.split(" / "))
        sources.append(Source(file=pd.DataFrame(rows, columns=header), **keys))
    return read_tidy(sources, schema, Reading(schema.name))


def test_rows_are_numbered_in_order_however_many_columns_they_have():
    frame = pd.DataFrame(0, range(4), range(70))
    frame.loc[1] = 1
    frame.loc[2, 0] = 1
    assert numbered(frame, list(frame)).tolist() == [0, 1, 2, 0]


def test_an_open_class_starts_after_the_last_age_with_a_number():
    frame = by_age([(88, 88, None), (89, 89, 4), (90, 90, None), (*REMAINDER, 9)], "population")
    assert with_open_classes(frame, ["age"], "population")["age"].tolist() == [88, 89, 90]
    assert with_open_classes(frame, ["age"], "population")["age_end"].tolist() == [88, 89, OPEN]


def test_groups_that_add_up_or_cut_across_others_are_left_out():
    finest = [(0, 4, 101), (5, 9, 200), (10, 14, 300), (15, OPEN, 400)]
    broad = [(0, 14, 601), (0, 9, 301), (3, 11, 380)]
    kept = without_broad_groups(by_age(broad + finest, "population"), check_on_ages())
    assert kept["population"].tolist() == [101, 200, 300, 400]
    with pytest.raises(InputError, match=r"total of 351 \(age 0-9\), and its ages add up to 301"):
        without_broad_groups(by_age([*finest, (0, 9, 351)], "population"), check_on_ages())


def test_a_broad_group_stays_if_its_parts_are_not_all_there():
    frame = by_age([(0, 4, 100), (0, 9, 300), (10, OPEN, 400)], "population")
    assert without_broad_groups(frame, check_on_ages())["population"].tolist() == [300, 400]


@pytest.mark.parametrize(("printed", "allowed"), [(1001, 15.01), (1100, 11 + 100 * (3 + 1) / 2)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_total_may_be_off_by_one_per_cent_and_by_rounding_or_blur(printed, allowed, sign):
    total, terms = by_age([(0, 9, printed)], "population"), np.array([3])
    check_on_ages().compare(total, np.array([printed + sign * (allowed - 0.1)]), terms, "ages")
    with pytest.raises(InputError, match="gives a total"):
        check_on_ages().compare(total, np.array([printed + sign * (allowed + 0.1)]), terms, "ages")


def by_area(counts):
    rows = [
        (area, age, age, float(count * (1 + age)))
        for area, count in counts.items()
        for age in range(0, 50, 10)
    ]
    return pd.DataFrame(rows, columns=["area", "age", "age_end", "value"]).assign(
        file="t", lacks_label=False
    )


@pytest.mark.parametrize(
    ("counts", "totals"),
    [
        ({"a": 101, "b": 203, "c": 407, "sum": 711, "d": 53}, {"sum"}),
        ({"d": 53, "sum": 711, "a": 101, "b": 203, "c": 407}, {"sum"}),
        ({"a": 101, "b": 203, "c": 407, "nearly": 713}, set()),
        # Two parts may add up to a third by chance, unless its code is that of a total.
        ({"a": 101, "b": 203, "c": 304}, set()),
        ({"1": 101, "2": 203, "99": 306}, {"99"}),
        ({"1": 101, "2": 203, "99": 310}, set()),
    ],
)
def test_subtotals_are_told_by_their_sums(counts, totals):
    assert subtotals(by_area(counts), "area", ["age"]) == totals


def test_the_sum_of_all_the_rest():
    assert sum_of_the_rest(by_area({"a": 100, "all": 300, "b": 200}), "area", ["age"]) == ["all"]
    for counts in ({"a": 100, "c": 303, "b": 200}, {"a": 100, "b": 100}, {"a": 1, "b": 2, "c": 3}):
        assert sum_of_the_rest(by_area(counts), "area", ["age"]) == []


def test_mortality_is_brought_to_age_80():
    frame = by_age([(50, 54, 0.9), (70, 74, 0.1), (90, OPEN, 1)], "q")
    assert mortality_at_80(frame, "q") == pytest.approx(0.1 / 5 * np.exp(0.8))
    assert mortality_at_80(frame.rename(columns={"q": "mx"}), "mx") == pytest.approx(
        0.1 * np.exp(0.8)
    )


@pytest.mark.parametrize(
    ("persons", "is_doubted"),
    [
        (9_999, True),
        (9_000, True),
        (10_001, False),
        (399_999.9, True),
        (400_000.1, False),
        (0, False),
    ],
)
def test_a_small_population_may_be_in_thousands(persons, is_doubted):
    reading = Reading("population")
    warn_if_in_thousands(pd.DataFrame({"year": [2020, 2021], "population": persons}), reading)
    assert bool(reading.warnings) == is_doubted


def test_probabilities_from_survivors():
    frame = by_age([(1, 1, 80), (0, 0, 100), (2, 2, 20), (3, 3, 0)], "lx")
    np.testing.assert_allclose(
        life_tables.q_from_survivors(frame, ["age"]), [0.75, 0.2, np.nan, np.nan]
    )


@pytest.mark.parametrize(
    ("columns", "rate"),
    [
        ({"ex": [np.nan, np.nan, 4]}, 0.25),
        ({"mx": [0.1054, 0.1054, 0.3]}, 0.3),
        ({"mx": [0.2, 0.2, 0.3]}, np.nan),
        ({"lx": [100, 90, 81], "Lx": [95, 85, 405]}, 0.2),
    ],
)
def test_the_death_rate_of_an_open_group(columns, rate):
    frame = by_age([(83, 83, 0.1), (84, 84, 0.1), (85, OPEN, 1)], "q").assign(**columns)
    frame, is_abridged = life_tables.checked(frame, ["age"], "q", Source(file="t"), Reading("q"))
    np.testing.assert_allclose(frame["open_rate"], [np.nan, np.nan, rate])
    assert not is_abridged


def test_life_expectancy_follows_grevilles_rule():
    # Of those aged 65, 80% live all 5 years and then 10 more. The others live a part of the 5.
    part = 0.5 - (-np.log(0.8) - 0.1 * 5) / 12
    years = 0.8 * 15 + 0.2 * 5 * part
    tiny = 1e-9 / 3  # So that the numbers do not look rounded.

    def check(printed):
        frame = by_age([(65, 69, 0.2 + tiny / 10, printed), (70, OPEN, 1 / 3, 10)], "q", "ex")
        life_tables.checked(frame, ["age"], "q", Source(file="t"), Reading("q"))

    check(years + 0.149)
    with pytest.raises(
        InputError, match=rf"of {years:.2f} \(age 65-69\), and the file prints 12\.37"
    ):
        check(years - 0.151)


def test_the_reading_shows_ranges_and_first_rows():
    tidy = read(
        schemas.PREVALENCE, "sex,age,share / F,60-79,0.1 / F,80+,0.4", "sex,age,share / M,60+,0.25"
    )
    assert tidy.reading.ranges == "sex female, male; age 60 to 80+"
    assert tidy.reading.first_rows == [
        "sex female, age 60-79: share 0.1",
        "sex female, age 80+: share 0.4",
        "sex male, age 60+: share 0.25",
    ]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (
            "sex,age,share / M,60,0.2 / F,60,0.3",
            "row 3: gives sex female, age 60 again, after row 2",
        ),
        ("sex,age,year,share / M,60,2020,0.2", "in year, year_end; give both the same columns"),
    ],
)
def test_sources_must_fit_together(second, message):
    with pytest.raises(InputError, match=message):
        read(schemas.PREVALENCE, "sex,age,share / F,60,0.1", second)


def test_a_column_of_states_that_has_only_totals_is_no_key():
    tidy = read(schemas.PREVALENCE, "sex,age,state,share / F,60+,total,0.1 / M,60+,total,0.2")
    assert tidy.keys == ("sex", "age") and tidy.frame["share"].tolist() == [0.1, 0.2]


def test_those_of_unknown_age_and_sex_are_told_of_in_that_order():
    text = (
        "year,sex,age,population / 2020,F,60,90000 / 2020,unknown,60,10000 / 2020,F,unknown,30000"
    )
    assert read(schemas.POPULATION, text).reading.warnings == [
        "has 30,000 of unknown age (25.0%), who are left out",
        "has 10,000 of unknown sex (10.0%), who are left out",
    ]


def test_a_period_is_chosen_by_its_middle_year():
    text = "year,sex,age,qx / 2016-2020,F,60,0.01 / 2021-2025,F,60,0.02"
    assert read(schemas.MORTALITY, text, year=2023).frame["q"].tolist() == [0.02]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sex,age,share / F,60,0.1 / F,61,0.2 / F,62,1.03", r"age 62\): the share is over 1"),
        ("sex,age,share / F,60,1e31", r"1e\+31 is too large"),
        ("sex,age,share / F,Total,0.1", "has only totals over age"),
        ("sex,age,share (%) / F,80,0.4", "could be a proportion or, as the table has it, per 100"),
    ],
)
def test_impossible_shares_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(schemas.PREVALENCE, text)


def test_a_proposal_names_one_example_of_each_key_but_both_decimal_marks():
    text = "year,sex,age,area,population / 2020,F,60,a,1.234 / 2020,F,60,b,2.345"
    with pytest.raises(InputError, match=r'with decimal = "\.", or decimal = ","$'):
        read(schemas.POPULATION, text)
    with pytest.raises(InputError, match=r'as in where = { area = "a" }, or sum_over = "area"$'):
        read(schemas.POPULATION, text, decimal=",")


@pytest.mark.parametrize(("keys", "persons"), [({}, 5000), ({"unit": "persons"}, 5)])
def test_the_users_unit_outranks_a_titles(keys, persons, tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(
        "Population in thousands\n\nyear,sex,age,population\n2020,F,60,5\n2020,M,60,5\n"
    )
    table = read_tidy([Source(file=path, **keys)], schemas.POPULATION, Reading("population"))
    assert table.frame["population"].tolist() == [persons] * 2
