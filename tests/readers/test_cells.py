"""`cells`, `down` and `across` say where a table is, and nothing else in its file counts."""

import re
import tomllib

import pytest
import xlsxwriter

import microsim
from microsim.readers.schemas import MORTALITY, POPULATION, PREVALENCE
from tests.helpers.tables.small_sheets import read_with_warnings, saved
from tests.helpers.tables.tidy_tables import refused

SHEET = "Women, in thousands, 31 December|;2019;;2023;|Band;a;b;a;b|60-79;1;2;3;4||80+;5;6;7;8"
KEYS = {"cells": "B4:E6", "down": {"age": "A"}, "across": {"year": 2, "sex": ["male", "female"]}}


@pytest.fixture
def file(tmp_path):
    return saved(tmp_path / "men-1990.csv", SHEET)


def rows(frame, names):
    return list(frame[names.split()].itertuples(index=False, name=None))


def test_no_title_and_no_name_is_read(file):
    frame, warnings = read_with_warnings(file, POPULATION, **KEYS, unit="persons")
    assert not warnings and frame["population"].tolist() == [1, 2, 3, 4, 5, 6, 7, 8]
    assert rows(frame, "year sex age")[2:5] == [
        (2023, "male", 60),
        (2023, "female", 60),
        (2019, "male", 80),
    ]
    unstated, _ = read_with_warnings(file, POPULATION, **KEYS)
    assert unstated.equals(frame)


def test_keys_say_what_the_labels_do_not(file):
    keys = {"cells": "$c$4:C6", "down": {"age": ["65-84", "", "85+"]}, "sex": "female"}
    read = microsim.read(
        file, "prevalence", **keys, unit="thousands", state="ill", year=2019, end_of_year=True
    )
    assert rows(read, "year age state count") == [(2020, 65, "ill", 2000), (2020, 85, "ill", 6000)]


def test_several_blocks_are_a_list(file):
    blocks = [
        {"file": file, "cells": f"{at}4:{at}6", "sex": sex}
        for at, sex in (("B", "male"), ("E", "female"))
    ]
    read = microsim.read(blocks, "prevalence", down={"age": "A"}, unit="percent")
    assert rows(read, "sex share") == [
        ("male", 0.01),
        ("male", 0.05),
        ("female", 0.04),
        ("female", 0.08),
    ]


def test_a_range_may_start_under_a_merged_cell_far_from_the_corner(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        book.add_worksheet("Notes").write("A1", "none")
        sheet = book.add_worksheet("Table")
        sheet.merge_range("AA9:AB9", "Women")
        sheet.write_row("Z11", [65, 0.1, 0.2])
    keys = {"cells": "AB11", "down": {"age": "Z"}, "across": {"sex": 9}}
    with refused('Name one, as in sheet = "Notes"'):
        microsim.read(tmp_path / "t.xlsx", "prevalence", **keys)
    read = microsim.read(tmp_path / "t.xlsx", "prevalence", sheet="Table", **keys)
    assert rows(read, "sex age share") == [("female", 65, 0.2)]


def test_two_names_may_share_a_column(tmp_path):
    text = "Men|60-79;1|80+;2|Total;3|Women, 60-79;4|Women, 80+;5|Total|60-79;5|80+;7"
    keys = {"cells": "B1:B9", "down": {"sex": "A", "age": "A"}, "measure": "count"}
    read = microsim.read(saved(tmp_path / "t", text), "prevalence", **keys)
    assert rows(read, "sex age count") == [
        ("male", 60, 1),
        ("male", 80, 2),
        ("female", 60, 4),
        ("female", 80, 5),
    ]
    with refused("gives a total of 70"):
        microsim.read(saved(tmp_path / "t", text + "0"), "prevalence", **keys)


def test_states_may_stand_under_headings_of_ages(tmp_path):
    file = saved(tmp_path / "t", "Age 65-74|At home;1|In a home;2|Age 75+|At home;3|In a home;4")
    keys = {"cells": "B2:B6", "down": {"age": "A", "state": "A"}, "sex": "male", "unit": "persons"}
    read = microsim.read(file, "prevalence", **keys)
    assert rows(read, "age state count")[1:3] == [(65, "In a home", 2), (75, "At home", 3)]


def test_measures_and_other_labels(tmp_path):
    file = saved(tmp_path / "t", "north;80;5;100|south;80;7;50")
    keys = {"cells": "C1:D2", "down": {"area": "A", "age": "B"}, "sex": "male"}
    keys["across"] = {"measure": ["deaths", "population"]}
    frame, _ = read_with_warnings(file, MORTALITY, **keys, where={"area": "south"})
    assert frame["mx"].tolist() == [0.14]
    with refused("mortality is not by 'area'"):
        read_with_warnings(file, MORTALITY, **keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"cells": "B4-E6"}, 'as in "C7:H14"'),
        ({"cells": "B4:F6"}, "goes past its last cell, E6"),
        ({"cells": "A4:D6"}, "takes in the labels of age"),
        ({"cells": "B5:E5"}, "has no numbers"),
        ({"cells": None}, "down and across label the numbers of cells"),
        ({"down": {"age": ["60-79", "80+"]}}, "has 2 labels, and cells has 3 rows"),
        ({"down": {"age": 1}}, "the letter of the column"),
        ({"down": {"age": "Q"}}, "outside the sheet"),
        ({"down": {}}, "nothing gives the age"),
        ({"down": {"age": "A", "year": "A"}}, "in both down and across"),
        ({"across": {"sex": ["male", "female", "both"]}}, "has 3 labels, and cells has 4"),
        ({"across": {"sex": "female"}}, "the number of the row"),
        ({"across": {"sex": 3, "year": 2}}, "row 3: the sex 'a' is not understood"),
        ({"across": {"year": 2}}, "in two columns"),
        ({"columns": {"age": "Band"}}, "not in columns"),
        ({"across": {"unit": ["thousnads"]}}, "'thousnads' is no unit"),
        ({"across": {"unit": ["%"]}, "unit": "%"}, "both a key and a label"),
        ({}, "no unit is guessed"),
    ],
)
def test_a_slip_is_named(file, keys, words):
    with refused(words):
        read_with_warnings(file, PREVALENCE, **(KEYS | keys))


def test_a_refusal_shows_the_corner_and_keys_that_need_little_more(tmp_path):
    file = saved(tmp_path / "t", "\x1b[31mIn %|;Men;Women|young old;10;20|80+;30;40")
    with pytest.raises(microsim.InputError) as refusal:
        microsim.read(file, "prevalence")
    corner, keys = re.split("Or point at the numbers.*", str(refusal.value))
    assert [line.split() for line in corner.splitlines()[1:4:2]] == [
        ["|", "A", "|", "B", "|", "C"],
        ["2", "|", "|", "Men", "|", "Women"],
    ]
    assert "\x1b" not in corner
    keys = tomllib.loads(keys)
    assert keys.pop("unit") == "\x1b[31mIn %"
    assert keys == {"cells": "B3:C4", "down": {"age": "A"}, "across": {"sex": 2}}
    read = microsim.read(file, "prevalence", **keys | {"down": {"age": ["60-79", "80+"]}}, unit="%")
    assert read["share"].tolist() == [0.1, 0.2, 0.3, 0.4]
