"""A few of the fuzzer's inputs: each gives a result or an InputError. `make fuzz` tries many."""

import pytest

import microsim
from fuzz import samples, targets
from fuzz.mutations import as_toml

CASES = {
    "tables": 60, "labels": 60, "numbers": 60, "studies": 50, "mappings": 15, "formulas": 10,
    "results": 25,
}  # fmt: skip
QUICK = ("labels", "formulas")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "target",
    [
        target if target in QUICK else pytest.param(target, marks=pytest.mark.long)
        for target in targets.TARGETS
    ],
)
def test_mangled_input_is_read_or_refused(target, tmp_path_factory):
    accepted = {
        targets.attempt(target, 0, case, tmp_path_factory.mktemp(f"{target}-{case}-"))
        for case in range(CASES[target])
    }
    assert accepted == {True, False}


@pytest.mark.long
def test_the_samples_are_sound_before_they_are_mangled(tmp_path):
    targets.write_tables(tmp_path)
    for study in samples.STUDIES:
        targets.run_study(tmp_path, as_toml(study).encode())
    for kind, rows in samples.TABLES:
        targets.read_table(tmp_path, kind, targets.as_csv(rows, "\t").encode())


def test_a_column_of_numbers_named_as_a_label_is_refused(tmp_path):
    text = "freq,unit,sex,age,geo\\TIME_PERIOD;A,NR,F,Y60,FR\n2020;100 p\n2021;101\n"
    with pytest.raises(microsim.InputError):
        targets.read_table(tmp_path, "population", text.encode())


@pytest.mark.parametrize(
    ("name", "row", "message"),
    [
        ("mortality", "2020/21,male,64,0.27", "the same year as an earlier row"),
        ("population", "2016,male,64,1e308", r"1e\+308 is too large"),
    ],
)
def test_rows_that_gave_infinities_are_refused(name, row, message, tmp_path):
    targets.write_tables(tmp_path)
    with (tmp_path / f"{name}.csv").open("a") as file:
        print(row, file=file)
    with pytest.raises(microsim.InputError, match=message):
        targets.run_study(tmp_path, as_toml(samples.STUDIES[2]).encode())


@pytest.mark.parametrize(("row", "column", "sign"), [(2, 3, "9"), (2, 2, "(")])
def test_a_very_long_cell_is_refused(row, column, sign, tmp_path):
    """A pattern whose time grew with the square of a cell's length would take minutes here."""
    rows = [[*cells] for cells in samples.STUDY_TABLES["population"][:9]]
    rows[row][column] = "1" + sign * 120_000 + "x!"
    with pytest.raises(microsim.InputError):
        targets.read_table(tmp_path, "population", targets.as_csv(rows, ";").encode())


@pytest.mark.parametrize(
    ("items", "message"), [({"adl": []}, "adl is empty"), ({"iadl_women": ["b"]}, "in both")]
)
def test_a_mapping_with_no_items_or_one_twice_is_refused(items, message):
    items = {"rosow": ["a"], "iadl": ["b"], "adl": ["c"]} | items
    with pytest.raises(microsim.InputError, match=message):
        microsim.classify("survey.csv", mapping={"id": "i", "sex": "s", "age": "x", "items": items})
