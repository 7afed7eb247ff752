"""Probabilities as the integers that 32-bit draws are compared with.

Each step of a cohort has a table, with a column for each stage of a year before and one for the
dead. A column has `2 ** depth` *outcomes*, which are words: the stage's moves in their order, and
then death. It is a tree for bisection, whose level `n` has `2 ** n` rows. The first level has the
highest draw that stays in the first half of the outcomes, the next splits each half, and the last
has the outcomes themselves. For moves to A, B and C with chances of 0.1, 0.6 and 0.2:

    level 0              0.7            each times 2 ** 32, less 1
    level 1        0.1         0.9
    level 2      A     B     C    dead

The table of the step of entry has two rows, and a column for each stage that one may enter in:
its highest draw, and its word.

No threshold can keep a draw of 0 from the first outcome. So an outcome that comes before the first
possible one is replaced by that one, which keeps probabilities of 0 and 1 exact.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Flags, Floats, Integers, Words, unsigned
from microsim_kernels.compiling import kernel, part, step
from microsim_kernels.moves import Pattern
from microsim_kernels.persons.lanes import LOOKUP_ENTRIES, MOST_LOOKUPS, SIGN_FLIP
from microsim_kernels.persons.pieces import Pieces
from microsim_kernels.persons.words import CODE_SHIFT, DISABLED, dead_word

_DRAWS = 2**32
_LEFT, _RIGHT = 0, 1


def fits_registers(stages: int, depth: int) -> bool:
    """Whether tables are searched in vector registers, or else in memory."""
    lookups: int = math.ceil(stages / LOOKUP_ENTRIES) * 2**depth
    return lookups <= MOST_LOOKUPS


def level_start(stages: int, level: int) -> int:
    """The words of a table that come before one of its levels."""
    rows_before: int = 2**level - 1
    return rows_before * (stages + 1)


def table_size(stages: int, depth: int) -> int:
    return level_start(stages, depth + 1)


def _places_after(turns: Sequence[int], stages: int, depth: int) -> Integers:
    """`[stage]`: the place in a table that its tree leads to after some turns.

    Within a level, the order is whichever makes a turn cheapest for `searching`. In registers, a
    right turn adds a constant to the index. In memory, a turn is a new lowest bit.
    """
    within_level: Integers = np.arange(stages, dtype=np.int64)
    for level, turn in enumerate(turns):
        if fits_registers(stages, depth):
            within_level = within_level + turn * (stages + 1) * 2**level
        else:
            within_level = 2 * within_level + turn
    return within_level + level_start(stages, len(turns))


def _before_last_left_turn(turns: Sequence[int]) -> Sequence[int]:
    """The way to the threshold that parts an outcome from the next one."""
    last_left = max(level for level, turn in enumerate(turns) if turn == _LEFT)
    return turns[:last_left]


class TableLayout(NamedTuple):
    """What all tables of a study have in common. A move's *rank* is its place among its stage's."""

    depth: int
    #: `[stage or death]`: its word.
    words: Words
    #: `[stage, rank]`: where a table has the highest draw of a move, and where its outcome.
    threshold_places: Words
    outcome_places: Words
    #: A table with its outcomes, in which no draw passes a threshold.
    blank: Words

    @classmethod
    def of(cls, pattern: Pattern, is_disabled: Flags) -> "TableLayout":
        """`is_disabled` is by stage."""
        stages = len(pattern.states)
        # There must be more outcomes than any stage has moves, since death is one too.
        depth = int(np.diff(pattern.starts).max()).bit_length()
        codes = np.arange(stages) + np.where(is_disabled, DISABLED, 0)
        words = np.append((codes << CODE_SHIFT) | np.arange(stages), dead_word(stages))

        to_outcomes = list(product((_LEFT, _RIGHT), repeat=depth))
        to_thresholds = [_before_last_left_turn(turns) for turns in to_outcomes[:-1]]
        outcome_places = np.column_stack([_places_after(way, stages, depth) for way in to_outcomes])
        threshold_places = np.column_stack(
            [_places_after(way, stages, depth) for way in to_thresholds]
        )

        blank = np.full(table_size(stages, depth), dead_word(stages), np.uint32)
        blank[: level_start(stages, depth)] = _threshold(_DRAWS)
        ranks = np.arange(len(pattern.origins)) - pattern.starts[pattern.origins]
        blank[outcome_places[pattern.origins, ranks]] = words[pattern.destinations]
        return cls(
            depth=depth,
            words=words.astype(np.uint32),
            threshold_places=threshold_places.astype(np.uint32, order="C"),
            outcome_places=outcome_places.astype(np.uint32, order="C"),
            blank=blank,
        )

    @property
    def stages(self) -> int:
        return len(self.words) - 1

    @property
    def codes(self) -> Words:
        """`[stage]`."""
        return self.words[:-1] >> np.uint32(CODE_SHIFT)


@part
def _draws_within(chance: float) -> int:
    """How many of the possible draws a cumulated chance takes."""
    # Rounding absorbs the error of a sum, so a certain move takes every draw.
    draws = int(chance * _DRAWS + 0.5)
    return draws if draws < _DRAWS else _DRAWS


@part
def _threshold(draws: int) -> int:
    """The highest of the first so many draws, as a table has it."""
    highest = draws - 1 if draws > 0 else 0
    return highest ^ SIGN_FLIP


@kernel
def fill_tables(
    pattern: Pattern,
    layout: TableLayout,
    shares: Floats,
    moves: Floats,
    pieces: Pieces,
    tables: Words,
) -> None:
    """Fill `tables[table, place]` from `shares` and `moves[group, year, stage or move, cell]`.

    The last year and the last cell of the moves stand for any later one.
    """
    _fill_entry_tables(layout.words, shares, pieces, tables)
    _fill_move_tables(pattern.starts, layout, moves, pieces, tables)


@step
def _fill_entry_tables(words: Words, shares: Floats, pieces: Pieces, tables: Words) -> None:
    columns = len(words)
    for piece in pieces:
        table = piece.first_table
        cumulated, first_possible = 0.0, 0
        for stage in range(columns - 1):
            cumulated += shares[piece.group, piece.year, stage, piece.cell]
            draws = _draws_within(cumulated)
            tables[table, stage] = _threshold(draws)
            if draws == 0:
                first_possible += 1
        for column in range(columns):
            tables[table, columns + column] = words[max(column, first_possible)]


@step
def _fill_move_tables(
    starts: Integers, layout: TableLayout, moves: Floats, pieces: Pieces, tables: Words
) -> None:
    _, words, threshold_places, outcome_places, blank = layout
    _, years, _, cells = moves.shape
    for piece in pieces:
        group = unsigned(piece.group)
        for age_since_entry in range(piece.steps - 1):
            table = unsigned(piece.first_table + 1 + age_since_entry)
            year = unsigned(min(piece.year + age_since_entry, years - 1))
            cell = unsigned(min(piece.cell + age_since_entry, cells - 1))
            for place in range(len(blank)):
                tables[table, place] = blank[place]
            for origin in range(len(words) - 1):
                first_move = starts[origin]
                cumulated, first_possible = 0.0, 0
                for rank in range(starts[origin + 1] - first_move):
                    cumulated += moves[group, year, unsigned(first_move + rank), cell]
                    draws = _draws_within(cumulated)
                    tables[table, threshold_places[origin, rank]] = _threshold(draws)
                    if draws == 0:
                        first_possible += 1
                for rank in range(first_possible):
                    possible = blank[outcome_places[origin, first_possible]]
                    tables[table, outcome_places[origin, rank]] = possible
