"""Rates of amounts, the inputs of the dependants method, and a column for each pair of states."""

import numpy as np
import pandas as pd
import pytest

from microsim.keys.amounts import Amount
from microsim.keys.source import Source
from microsim.labels.ages import OPEN
from microsim.readers.reading import Reading
from microsim.study.inputs.amounts import AmountKeys, build_rates
from microsim.study.inputs.degrees import build_moves, build_scores
from microsim.study.inputs.pair_columns import read_moves
from microsim.study.inputs.score_histories import count_histories
from tests.helpers.tables.tidy_tables import axes_of, refused, tidy

AXES = axes_of(years=(2020, 2023))


def rates_of(read=None, allowed=None, **keys):
    return build_rates(
        AmountKeys("care", Amount(**keys)), AXES, AXES.years, allowed, lambda *_: read
    )


def whole_of(years):
    return rates_of(tidy(year=years, amount=lambda t: t["year"] - 2000.0), share_of="t").whole


def test_a_table_of_rates_is_level_within_age_groups_and_grows():
    table = tidy(state=["ill"], age=[(70, 80), (81, OPEN)], amount=lambda t: [2.0, 4.0])
    rates = rates_of(table, table="t", growth=0.5).under({}).per_state[0]
    np.testing.assert_allclose(rates[0, :, 0, :, 1], np.outer(1.5 ** np.arange(4), [2, 4, 4]))
    assert not rates[..., 0].any()


def test_sparse_years_are_interpolated_and_periods_are_level():
    for years in ([2020, 2023], [2010, 2021, 2030], [2019, 2020, 2022, 2025]):
        np.testing.assert_allclose(whole_of(years), [20, 21, 22, 23])
    np.testing.assert_allclose(whole_of([(2019, 2021), (2022, 2023)]), [19, 19, 22, 22])


@pytest.mark.parametrize(
    ("years", "words"),
    [
        ([2020, 2021, 2023], "the year 2022 is missing"),
        ([2020, 2022, 2023], "the year 2021 is missing"),
        ([2021, 2030], "the year 2020 is missing"),
        ([2010, 2022], "the year 2023 is missing"),
        ([(2020, 2022), (2022, 2023)], "periods that overlap"),
        ([2000, 2030], "needs an amount over 0"),
    ],
)
def test_wrong_years_are_refused(years, words):
    with refused(words):
        whole_of(years)


def test_one_off_sums_add_up_and_need_their_move():
    moves = [{"from": "well", "to": "ill", "amount": sums} for sums in (1, {2020: 2, 2022: 4})]
    sums = rates_of(allowed=np.ones((2, 2), bool), per_move=moves, growth=0.5).under({}).per_move[0]
    np.testing.assert_allclose(sums[:, 0, 1], 1.5 ** np.arange(4) * [3, 3, 5, 5])
    assert np.count_nonzero(sums) == 4
    with refused("never allow"):
        rates_of(allowed=np.eye(2, dtype=bool), per_move=moves)


def test_scores_and_moves_are_linear_between_the_middles_of_age_groups():
    ages = [(78, 80), (83, OPEN)]
    scores = build_scores(tidy(state=AXES.states, age=ages, score=lambda t: [10, 14, 50, 90]), AXES)
    np.testing.assert_allclose(scores[1], [[11, 60], [12, 70], [13, 80]])
    labels = {"age": ages, "from": AXES.states, "to": AXES.states}
    moves = build_moves(tidy(**labels, probability=lambda t: [1, 0, 0, 1, 0.6, 0.4, 0, 1]), AXES)
    np.testing.assert_allclose(moves[0, 0], [[0.9, 0.1], [0, 1]])
    with refused("is a recovery"):
        build_moves(tidy(**labels, probability=lambda t: 0.5), AXES)
    for wrong in ([50, 10], [0.1, 0.5], [50, 101]):
        with refused("0 to 100"):
            build_scores(tidy(state=AXES.states, score=lambda t, wrong=wrong: wrong), AXES)


def test_histories_are_counted_with_their_weights():
    rows = [
        (1, 80, 10, 3), (1, 81, 40, 3),
        (2, 80, 30, 1), (2, 81, 20, 1),
        (3, 80, 60, 2), (3, 81, 20, 2),
        (4, 80, 15, 4), (4, 82, 90, 4),
    ]  # fmt: skip
    frame = pd.DataFrame(rows, columns=["id", "age", "score", "weight"]).assign(sex="female")
    reading = Reading("score_histories")
    counted = count_histories([Source(file=frame)], [40], AXES, reading)
    np.testing.assert_allclose(counted.scores[0], [[15, 60], [20, 40], [20, 90]])
    np.testing.assert_allclose(counted.scores[1, 0], [20, 70])
    np.testing.assert_allclose(counted.moves[:, 0], [[[0.25, 0.75], [0, 1]], np.eye(2)])
    assert counted.mean_score == pytest.approx(39) and len(reading.warnings) == 3
    assert any("counted 1 recoveries" in note for note in reading.notes)


@pytest.mark.parametrize(
    "text",
    [
        "age,HU,HD,UH,UD\n80,0.2,0.1,0.3,0.4\n81,0.2,0.1,0.3,0.4",
        "age,H->H,H->U,U->H,U->U\n80,70,20,30,30\n81,70,20,30,30",
    ],
)
def test_a_column_that_is_left_out_has_the_rest(text, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    frame = read_moves(Source(file=tmp_path / "t.csv"), Reading("transitions")).frame
    rows = frame[frame["age"] == 81].sort_values(["from", "to"])
    assert rows["to"].tolist() == ["H", "U", "dead"] * 2 and set(rows["row"]) == {3}
    np.testing.assert_allclose(rows["probability"], [0.7, 0.2, 0.1, 0.3, 0.3, 0.4])
