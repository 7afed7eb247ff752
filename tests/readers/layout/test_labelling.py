"""Each number's value, unit and place, and which blocks of a file are taken for its table."""

import numpy as np
import pytest

from microsim import InputError, limits
from microsim.readers.layout.labelling import cell_address
from microsim.readers.schemas import MORTALITY, POPULATION


@pytest.mark.parametrize(
    ("row", "column", "address"), [(0, 0, "A1"), (4, 25, "Z5"), (9, 26, "AA10"), (0, 702, "AAA1")]
)
def test_cell_address(row, column, address):
    assert cell_address(row, column) == address


def test_the_reading_says_where_the_numbers_are_and_what_was_not_used(label):
    read = label("Persons|zq;age;Men;Women|ab;60;1;2|cd;61;3;4|Source: us", POPULATION)
    assert read.rows("row ~zq value") == [(3, "ab", 1), (3, "ab", 2), (4, "cd", 3), (4, "cd", 4)]
    assert read.reading.places[0].endswith("table: numbers from C3 to D4, under row 2")
    assert read.reading.notes[-3:] == [
        "read sex from the column headers Men to Women",
        "did not use the columns zq",
        "found no numbers in rows 5",
    ]
    assert read.table.frame.to_dict("list") == {"zq": ["ab"], "age": ["60"]}


@pytest.mark.parametrize(
    ("text", "schema", "units"),
    [
        ("age;qx (per 1000)|60;5|61;6%", MORTALITY, [(1000, 0), (-1, 0)]),
        ("Per 100,000|age;qx|60;5", MORTALITY, [(0, 100_000)]),
        ("age;unit;pop|60;thousands;5|61;persons;6", POPULATION, [(1000, 0), (0, 0)]),
        ("age;UNIT_MULT;pop|60;6;5|61;0;6", POPULATION, [(1e6, 0), (0, 0)]),
        ("age;pop|60;5|Note: in thousands", POPULATION, [(0, 1000)]),
    ],
)
def test_units_of_labels_and_of_titles(label, text, schema, units):
    assert label(text, schema).rows("label_unit title_unit") == units


def test_only_a_fault_in_the_measure_that_is_read_is_refused(label):
    values = label("age;qx;ex|60;1;20|61;2;oops|62;3;18", MORTALITY).rows("value")
    np.testing.assert_array_equal(values, [1, np.nan, 2, np.nan, 3, np.nan])
    with pytest.raises(InputError, match="row 3, qx"):
        label("age;qx;ex|60;1;20|61;oops;19|62;3;18", MORTALITY)


def test_the_sources_measure_renames_a_column_or_chooses_between_two(label):
    assert label("age;qx|60;1", MORTALITY, measure="mx").rows("measure") == ["mx"]
    both = label("age;qx;mx|60;1;2", MORTALITY, measure="mx")
    assert both.rows("measure primary") == [("q", False), ("mx", True)]


def test_a_key_that_is_summed_over_is_a_mere_label(label):
    read = label("group;age;pop|a;60;5", POPULATION, sum_over="group")
    assert "group" not in read.frame
    assert read.rows("~group") == ["a"]


def test_a_row_that_lacks_a_usual_label_is_odd(label):
    text = "age;zq;pop|60;a;1|61;b;2|62;c;3|63;;4"
    assert label(text, POPULATION).rows("lacks_label") == [False, False, False, True]


def test_the_limit_counts_only_the_numbers_that_are_chosen(label, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_NUMBERS", 2)
    text = "age;Men;Women|60;1;2|61;3;4"
    assert label(text, POPULATION, where={"age": "61"}).rows("value") == [3, 4]
    with pytest.raises(InputError, match="has 4 numbers, and the limit is 2"):
        label(text, POPULATION)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"where": {"zq": ["a", "b", "c", "d", "e"]}}, "no row has zq = 'b'. Check its spelling"),
        ({"where": {"zq": "b"}}, "no row has zq = 'b'"),
        ({"where": {"wk": "a"}}, "has no column 'wk'"),
        ({"country": "Oz"}, "no row has country = 'Oz'. Remove country"),
        ({"columns": {"age": "wk"}}, "has no column 'wk'"),
        ({"columns": {"q": "pop"}}, "columns has 'q', which it cannot use"),
        ({"sheet": "Data"}, "is not a workbook; remove sheet = 'Data'"),
    ],
)
def test_keys_that_name_nothing_are_refused(label, keys, message):
    with pytest.raises(InputError, match=message):
        label("zq;age;pop|a;60;5", POPULATION, **keys)


@pytest.mark.parametrize(
    "other",
    ["age;Men;Women|60;7;8", "age;pop|60;7", "price;weight|1.5;2.5"],
    ids=["names no measure", "has fewer keys", "is another table"],
)
def test_a_lesser_sheet_is_passed_over(label, other):
    read = label({"Other": other, "Data": "sex;age;pop|F;60;5"}, POPULATION)
    assert read.rows("value") == [5]
    assert "passed over the sheets Other" in read.reading.notes


def test_a_faulty_sheet_is_passed_over_only_if_others_hold_each_sex(label):
    sheets = {"Men": "age;pop|60;5", "Faulty": "age;pop|60;5|6l;6|62;7"}
    with pytest.raises(InputError, match="sheet Faulty, row 3") as refusal:
        label(sheets, POPULATION)
    assert refusal.value.options[0] == {"sheet": "Men"}
    assert label(sheets | {"Women": "age;pop|60;6"}, POPULATION).rows("value") == [5, 6]


def test_another_table_in_a_sheet_of_counts_gets_a_warning(label):
    other = "price;weight|1.5;2.5|1.6;2.6|1.7;2.7"
    (warning,) = label(f"age;pop|60;5|{other}", POPULATION).reading.warnings
    assert "has other tables beside it, which are left out: rows 4 to 6 of" in warning
    rates = label(f"age;qx|60;5|{other}", MORTALITY).reading
    assert not rates.warnings
    assert any("has other tables beside it" in note for note in rates.notes)
