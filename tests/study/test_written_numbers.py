"""A number written as in a report is named, with its line and the way to write it."""

import pytest

from microsim import InputError
from microsim.cli.options import overrides
from microsim.study.study_file import read_study_file
from tests.helpers.tables.tidy_tables import refused

CURES = {
    "20,000": "without commas, as 20000",
    "-1,234,567.89": "without commas, as -1234567.89",
    "1,00,000": "without commas, as 100000",
    "20 000": "without spaces, as 20000",
    "20\u202f000,5": "without spaces, as 20000.5",
    "1.000.000": "without points between its thousands, as 1000000",
    "1.000,5": "without points between its thousands, as 1000.5",
    "20'000": "without apostrophes, as 20000",
    "20\u2019000": "without apostrophes, as 20000",
    "0,5": "with a decimal point, as 0.5",
    "0,125": "with a decimal point, as 0.125",
    "5%": "as a fraction, 0.05",
    "2,5 %": "as a fraction, 0.025",
}


def message_of(text, folder):
    (folder / "study.toml").write_text(text, "utf-8")
    with pytest.raises(InputError) as error:
        read_study_file(folder, {})
    return str(error.value)


@pytest.mark.parametrize(("number", "cure"), CURES.items())
def test_in_a_file(number, cure, tmp_path):
    for line in (
        "cap = X",
        "cap = X # 1,000 more\r\n",
        "per_state = { medium = 4500, high = X }\n",
        "per_state = {'a 1,000'=X, high = 3}",
        "per_state = { high = { 2015 = 1, 2030 = X } }",
    ):
        message = message_of("[costs]\n" + line.replace("X", number), tmp_path)
        assert "line 2, " in message and f"has the number {number}. Write it {cure}" in message


@pytest.mark.parametrize(("number", "cure"), CURES.items())
def test_in_an_option(number, cure):
    for key in (
        "simulation.persons",
        "amounts.care.per_state.high",
        "scenarios.a.stay_autonomous",
        "scenarios.a.survival_gains",
    ):
        with refused(f"{key} is {number}; write it {cure}"):
            read_study_file("france", overrides([f"{key}={number}"]))
    with refused(f"costs.per_state has the number {number}; write it {cure}"):
        read_study_file("france", overrides([f"costs.per_state={{ high = {number} }}"]))


@pytest.mark.parametrize(
    ("items", "number"),
    [
        ("[1, 20,000]", "20,000"),
        ("[2030,20,000]", "20,000"),
        ("[1,500,000]", "1,500,000"),
        ("[20 000, 3]", "20 000"),
        ("[20'500,30'500]", "20'500"),
        ("[\n  1.500.500,\n]", "1.500.500"),
        ("[80%,90%]", "80%"),
        ("[0,05]", "0,05"),
    ],
)
def test_in_a_list(items, number, tmp_path):
    assert f"has the number {number}. Write it" in message_of(f"k = {items}", tmp_path)
    with refused(f"has the number {number}; write it"):
        read_study_file("spain", overrides([f"dependants.k={items}"]))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("ages = [65 100]", "lacks a comma"),
        ("a = { years = [0,5 }", "lacks a comma"),
        ("a = { 2015 = 100 2030 = 120 }", "lacks a comma"),
        ('title = "Costs of 20,000\n', "not closed"),
        ("cap = 5 euros # 20,000", "goes on after its value"),
        ("ages = 65,80", "or, if it is a list, as [65, 80]"),
    ],
)
def test_another_mistake_is_not_blamed_on_a_number(line, words, tmp_path):
    assert words in message_of(line, tmp_path)


def test_text_that_looks_like_a_number_is_left_to_keys_that_take_text():
    assert read_study_file("france", overrides(["study.title=5%"])).spec.study.title == "5%"
    with refused("give a list"):
        read_study_file("france", overrides(["study.expectancy_ages=65,80"]))
