"""Other programs' estimates of transitions, with a column for each pair of states."""

import pandas as pd
import pytest

import microsim
from tests.helpers.panels.continuous_panels import TWO
from tests.helpers.studies import pick


@pytest.fixture(scope="module")
def moves():
    rows = [TWO.solved(age, age + 1)[0][:2].ravel() for age in range(65, 115)]
    return pd.DataFrame(rows, pd.RangeIndex(65, 115, name="age"))


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    "names",
    [
        "HH HU HD UH UU UD",
        "p11 p12 p13 p21 p22 p23",
        "p_1_1 p_1_2 p_1_3 p_2_1 p_2_2 p_2_3",
        "well->well well->ill well->dead ill->well ill->ill ill->dead",
        "well_well well_ill well_dead ill_well ill_ill ill_dead",
        "- HU HD UH - UD",
        "pHH pHU - pUH pUU -",
    ],
)
def test_a_column_for_each_pair_of_states(moves, names, tmp_path):
    table = moves.set_axis(names.split(), axis=1).drop(columns="-", errors="ignore")
    pd.concat({"F": table, "M": table}, names=["sex"]).to_csv(tmp_path / "moves.csv")
    found = microsim.multistate(tmp_path / "moves.csv")
    mine = pick(found.expectancies, "years", sex="male", age=65)
    assert mine == pytest.approx(TWO.years().ravel(), abs=0.04) and not found.warnings


def test_a_fault_in_pair_columns_is_named_by_its_file_and_row(moves, tmp_path):
    table = moves.set_axis(["HH", "HU", "HD", "UH", "UU", "UD"], axis=1)
    table.loc[70, "UU"] = 0.1
    table.to_csv(tmp_path / "moves.csv")
    with pytest.raises(microsim.InputError, match=r"moves\.csv, row 7 .*sums to"):
        microsim.multistate(tmp_path / "moves.csv")
    table.rename(index={70: "old"}).to_csv(tmp_path / "moves.csv")
    with pytest.raises(microsim.InputError, match=r"moves\.csv, row 7: the age 'old'"):
        microsim.multistate(tmp_path / "moves.csv")
