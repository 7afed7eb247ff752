"""What is refused or doubted, and the keys that are then proposed."""

import pytest

import microsim
from microsim import InputError
from microsim.keys.source import Source
from microsim.readers.reading import Reading
from microsim.readers.tidy.table import read_tidy
from microsim.study.inputs.amounts import RATES
from tests.helpers.tables.made_up import (
    SEXES,
    as_text,
    persons,
)


def test_only_a_decimal_mark_that_works_is_proposed(tmp_path):
    rows = [
        ["year", "sex", "age", "population"],
        [2020, "F", 60, "1.250"],
        [2020, "F", 61, "1.100"],
    ]
    with pytest.raises(microsim.InputError, match=r'decimal = "\.", or decimal = ","$'):
        microsim.read(as_text(tmp_path / "either", rows, ";"), "population")
    rows += [[2020, "F", "0-59", 900], [2020, "F", "Total", "3.250"]]
    with pytest.raises(microsim.InputError, match=r'with decimal = ","$'):
        microsim.read(as_text(tmp_path / "one", rows, ";"), "population")


@pytest.mark.parametrize(("top", "hinted"), [("95", False), ("95-99", True)])
def test_open_age_is_proposed_only_for_a_count_that_could_be_open(top, hinted, path):
    rows = [["year", "sex", "age", "population"]]
    for sex in SEXES:
        rows += [[2020, sex, age, persons(sex, age)] for age in range(95)]
        rows.append([2020, sex, top, persons(sex, 94) // 2])
    inputs = {"demography": "un:FRA", "population": as_text(path, rows)}
    study = {"first_year": 2020, "last_year": 2021}
    checked = microsim.check({"study": study, "inputs": inputs, "scenarios": {"b": {}}})
    said = " ".join(checked.astype(str).to_numpy().ravel())
    assert "has nobody over" in said
    assert ("open_age = 95" in said) == hinted


def test_open_age_opens_a_group(path):
    rows = [["sex", "age", "population"], ["F", "80-84", 50000], ["F", "85-89", 40000]]
    table = microsim.read(as_text(path, rows), "population", year=2020, open_age=85)
    assert table["age_end"].tolist() == [84, 999]


@pytest.mark.parametrize("at", range(3))
@pytest.mark.parametrize("cell", ["", "#DIV/0!"])
def test_a_named_row_without_a_number_is_not_dropped(at, cell, path):
    rows = [["mild", 10], ["moderate", 20], ["severe", 30]]
    rows[at][1] = cell
    sources = [Source(file=as_text(path, [["state", "amount"], *rows]))]
    if cell:
        with pytest.raises(InputError, match=f"row {at + 2}, amount"):
            read_tidy(sources, RATES, Reading(""))
    else:
        frame = read_tidy(sources, RATES, Reading("")).frame
        assert frame["state"][frame["amount"].isna()].tolist() == [rows[at][0]]
