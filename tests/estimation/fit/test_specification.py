"""The parts of a survey that are fitted apart, and their names."""

import pandas as pd
import pytest

from microsim.estimation.fit.specification import Specification, cell_name, fitted_apart, sexes_for

ROWS = pd.DataFrame({"sex": ["female", "male", "male"], "group": ["north", "north", "south"]})


@pytest.mark.parametrize(
    ("rows", "options", "sizes"),
    [
        (ROWS, {}, {"north": 2, "south": 1}),
        (ROWS, {"by_sex": True}, {"female, north": 1, "male, north": 1, "male, south": 1}),
        (ROWS, {"group_term": "region"}, {"all": 3}),
        (ROWS, {"by_sex": True, "group_term": "region"}, {"female": 1, "male": 2}),
        (ROWS.assign(group="all"), {}, {"all": 3}),
        (ROWS.assign(group="all"), {"by_sex": True}, {"female": 1, "male": 2}),
    ],
)
def test_parts_are_named_by_what_sets_them_apart(rows, options, sizes):
    parts = fitted_apart(rows, Specification("age", range(60, 111), **options))
    assert {name: len(part) for name, part in parts} == sizes


def test_cells_are_named_and_a_survey_without_sexes_serves_both():
    assert [cell_name("all", "male"), cell_name("north", "male")] == ["male", "male, north"]
    assert [sexes_for("all"), sexes_for("male")] == [["female", "male"], ["male"]]
