"""Tables and keys that few users have: each is read rightly, or refused for its cause."""

import pandas as pd
import pytest

import microsim
from microsim.api.arguments import open_study
from microsim.labels.dates import parse_date
from tests.helpers.saving import tiny
from tests.helpers.studies import SEXES, table
from tests.helpers.tables.tidy_tables import refused

AGES = range(60, 70)
PEOPLE = table(year=[2020], sex=SEXES, age=AGES, population=lambda t: 9000 - 70 * t["age"])
DEATHS = table(year=[2020], sex=SEXES, age=AGES, q=lambda t: t["age"] / 5000)


def in_places(column, names):
    return pd.concat(
        PEOPLE.assign(**{column: name}, population=PEOPLE["population"] + 7 * number**2)
        for number, name in enumerate(names)
    )


@pytest.mark.parametrize(
    ("frame", "kind", "keys", "words"),
    [
        (PEOPLE, "population", {"year": 2021}, "has none of the year that was asked for"),
        (PEOPLE, "population", {"sum_over": "town"}, "has no column 'town'"),
        (
            pd.concat(DEATHS.assign(town=name) for name in "AB"),
            "mortality",
            {"sum_over": "town"},
            "only counts can be added up",
        ),
        (PEOPLE.assign(population=-5), "population", {}, "the population is negative"),
        (PEOPLE, "population", {"unit": "furlongs"}, "is not a unit of population"),
        (DEATHS, "mortality", {"unit": {"qq": "per 1000"}}, "unit has 'qq'"),
        (in_places("country", ["BE", "FR"]), "population", {}, "has the countries BE, FR"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_it_is_refused_for_its_cause(frame, kind, keys, words):
    with refused(words):
        microsim.read(frame, kind, **keys)


def test_a_sheet_that_is_not_there_is_refused_with_the_nearest(tmp_path):
    PEOPLE.to_excel(tmp_path / "people.xlsx", sheet_name="People", index=False)
    with refused("has no sheet 'Peple'. Did you mean 'People'?"):
        microsim.read(tmp_path / "people.xlsx", "population", sheet="Peple")


def test_any_column_that_has_the_studys_groups_is_taken_for_them():
    people = tiny()["inputs"]["population"]
    parts = {"basic": 1, "higher": 2, "Total": 3}
    rows = pd.concat(
        people.assign(schooling=name, population=people["population"] * times)
        for name, times in parts.items()
    )
    study = open_study(tiny(), {"study.groups": ["higher", "basic"], "inputs.population": rows})
    higher, basic = study.demography.population[..., 80:83].reshape(2, -1)
    assert basic.tolist() == people["population"].tolist() and (higher == 2 * basic).all()
    assert "took schooling for the group" in study.readings[0].notes


def test_a_series_is_read_as_a_table_of_one_column():
    series = PEOPLE.set_index(["year", "sex", "age"])["population"]
    assert microsim.read(series, "population").equals(microsim.read(PEOPLE, "population"))


def test_the_end_of_a_year_is_its_last_moment():
    assert parse_date("2020, end of year") == (2020, 1.0)


MOVES = "age,from,to,probability\n"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("60-69,a,a,1 65-74,a,a,1", "two groups hold age 65"),
        ("60,a,a,1 60,b,b,1 61,a,b,1", "age 61 has no row from 'b'"),
    ],
)
def test_transitions_with_an_age_twice_or_an_origin_missing_are_refused(rows, words, tmp_path):
    (tmp_path / "moves.csv").write_text(MOVES + rows.replace(" ", "\n"))
    with refused(words):
        microsim.multistate(tmp_path / "moves.csv")
