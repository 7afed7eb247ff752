"""IMaCh's lines become the interviews and deaths that they stand for."""

from pathlib import Path

import numpy as np
import pytest

from microsim import InputError
from microsim.readers.reading import Reading
from microsim.readers.surveys.imach import is_imach, read_imach

LINES = """# number, a covariate, weight, birth, death, and two waves with a covariate each
a 7 1.5 01/1930 99/9999 01/2000 1 10 07/2002  2 11
b 8 2   99/1920 04/2001 01/2000 2 20 07/2002  3 .
c 9 1   01/1930 01/2005 01/2000 1 30 99/9999 -1 31
d 6 1   01/1930 99/9999 01/2000 1 40 07/2002  3 41
e 5 1   01/1930 01/2001 01/2000 1 50 07/2002 -1 51
f 4 1   01/1930 99/9999 01/2000 1 60 07/2002 -2 61
"""
JANUARY, APRIL, JULY = 0.5 / 12, 3.5 / 12, 6.5 / 12


def read(text):
    reading = Reading("panel")
    return read_imach(Path("t"), text.encode(), reading), reading.notes


def test_interviews_and_deaths():
    assert is_imach(LINES.encode()) and not is_imach(b"id age state\n1 60 2\n")
    panel, notes = read(LINES)
    assert panel.groupby("id")["state"].agg(list).to_dict() == {
        "a": ["1", "2"],
        "b": ["2", "dead"],
        "c": ["1", "undetermined"],
        "d": ["1", "dead"],
        "e": ["1", "dead"],
        "f": ["1"],
    }
    last = panel.groupby("id").tail(1)
    np.testing.assert_allclose(
        last["date"] - 2000, [2 + JULY, 1 + APRIL, 2 + JULY, 2 + JULY, 1 + JANUARY, JANUARY]
    )
    np.testing.assert_allclose(last["age"], [72.5, 80.5 + APRIL, 72.5, 72.5, 71, 70])
    np.testing.assert_allclose(
        last["death_age"], [np.nan, 80.5 + APRIL, np.nan, np.nan, 71, np.nan]
    )
    assert panel.loc[:1, ["weight", "V1", "V2"]].to_numpy().tolist() == [[1.5, 7, 10], [1.5, 7, 11]]
    assert notes == [
        "left out 1 deaths after the last wave",
        "read IMaCh's layout, with the columns weight, V1, V2; state 3 is death",
    ]


@pytest.mark.parametrize(
    "line",
    [
        "g 1 1 01/1930 99/9999 01/2000 3 0 07/2002 1 0",
        "g 1 1 01/1930 01/2004 01/2000 1 0 07/2002 3 0",
    ],
    ids=["leaves it", "lives on in it"],
)
def test_the_highest_state_is_not_death_if_someone(line):
    panel, notes = read(LINES + line)
    assert "3" in set(panel["state"]) and "is death" not in notes[-1]


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("04/2001", "13/2001", "line 3: has '13/2001'"),
        (" 1.5 ", " x ", "line 2: has 'x'.* a weight"),
    ],
)
def test_a_wrong_cell_is_named(right, wrong, message):
    with pytest.raises(InputError, match=message):
        read(LINES.replace(right, wrong))
