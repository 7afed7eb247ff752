"""The very draws at which one outcome gives way to the next."""

import numba
import numpy as np
import pytest

from microsim.model.stages import Stages
from microsim_kernels.persons import lanes
from microsim_kernels.persons.advancing import Chunk, take_steps
from microsim_kernels.persons.pieces import PIECE
from microsim_kernels.persons.staging import Array, as_value, staged
from microsim_kernels.persons.thresholds import TableLayout, fill_tables
from microsim_kernels.persons.words import LOWEST_BYTE
from microsim_kernels.persons.workspace import Workspace, aligned, new_workspace

STAGES, DEPTH = 4, 3
PATTERN = Stages((1,) * STAGES).pattern(np.ones((STAGES, STAGES), bool))
LAYOUT = TableLayout.of(PATTERN, np.zeros(STAGES, bool))


@staged
def _enter_and_move(work: Workspace[Array], tables: Array) -> None:
    zero = as_value(0)
    chunk = Chunk.of(work, scenario=zero, start=zero, size=as_value(1))
    take_steps(STAGES, DEPTH, chunk, tables, is_entering=zero.equals(0), steps=as_value(2))


@numba.njit
def enter_and_move(work, tables):
    _enter_and_move(work, tables)


def stages_after(entry_shares, moves, draws):
    """One person's stage at entry and a year later, given their two draws."""
    piece = np.zeros(1, PIECE)
    piece["steps"] = 2
    tables, work = aligned(2, LAYOUT.blank.size), new_workspace(1, STAGES)
    shares, moves = entry_shares.reshape(1, 1, -1, 1), moves.reshape(1, 1, -1, 1)
    fill_tables(PATTERN, LAYOUT, shares, moves, piece, tables)
    work.draws[:2, 0] = np.array(draws) ^ lanes.SIGN_FLIP
    enter_and_move(work, tables)
    return (work.earlier_words[:2, 0] & LOWEST_BYTE).tolist()


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_impossible_moves_have_no_draw_and_certain_ones_have_all(precision):
    rows = np.array([[0.1, 0, 0.7, 0.2], [0, 0, 0, 1], [1, 0, 0, 0], [0, 0, 0, 0]], precision)
    rows = rows.astype(float) / np.maximum(rows.sum(axis=1, dtype=float), 0.5)[:, None]
    last, cut = 2**32 - 1, int(rows[0, 0] * 2**32 + 0.5)
    for draw, wanted in {0: [0, 3, 0, 4], last: [3, 3, 0, 4], cut - 1: [0], cut: [2]}.items():
        for origin, state in enumerate(wanted):
            assert stages_after(rows[origin], rows, [draw, 0])[0] == state
            assert stages_after(np.eye(4)[origin], rows, [0, draw]) == [origin, state]


@pytest.mark.parametrize(("chance", "draws"), [(2.4 / 2**32, 2), (2.6 / 2**32, 3)])
def test_a_chance_is_rounded_to_the_nearest_number_of_draws(chance, draws):
    rows = np.tile([chance, 0.5, 0, 0], (4, 1))
    assert stages_after(rows[0], rows, [draws - 1, draws]) == [0, 1]
    assert stages_after(rows[0], rows, [draws, draws - 1]) == [1, 0]


def test_chances_that_add_up_to_a_little_over_one_take_every_draw():
    rows = np.tile([0.5, 0.5 + 1e-9, 0, 0], (4, 1))
    assert stages_after(rows[0], rows, [2**32 - 1, 2**32 - 1]) == [1, 1]
