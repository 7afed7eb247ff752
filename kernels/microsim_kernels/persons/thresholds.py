"""Probabilities as the integers that 32-bit draws are compared with.

Each step of a cohort has a table, with a column for each stage of a year before and one for the
dead. A column has `2 ** depth` *outcomes*: the stage's moves in their order, and then death. It is
a tree for bisection. The first level has the highest draw that stays in the first half of the
outcomes, the next splits each half, and the last has the outcomes themselves. The table of
the step of entry has two rows and a column for each outcome: its highest draw, and itself.

An outcome that comes before the first possible one is replaced by that one. This keeps
probabilities of 0 and 1 exact.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from microsim_kernels.arrays import Flags, Floats, Integers, Words, unsigned
from microsim_kernels.compiling import kernel, part
from microsim_kernels.moves import Pattern
from microsim_kernels.persons.lanes import ENTRIES, LOOKUPS, SIGN

#: An outcome is a word whose lowest byte is its column. The highest is its *code*: a living stage
#: with or without the first of these bits, or the second bit alone.
DISABLED, DEAD = 64, 128
_DRAWS = 2**32

#: Some persons of one cohort.
PIECE = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("group", "year", "cell"),  # where the cohort enters
            *("identity", "first_person", "persons"),
            "steps",  # how long they are followed
            "table",  # the first of their tables, one for each step
            "tally",  # where their lifetimes are added up, or -1
        )
    ]
)
Pieces: TypeAlias = NDArray[Any]


def fits_registers(stages: int, depth: int) -> bool:
    """Whether tables are searched in vector registers, or else in memory."""
    return -(-stages // ENTRIES) << depth <= LOOKUPS


def _place(stages: int, depth: int, turns: str) -> Integers:
    """`[column]`: where its tree is after some turns, "0" to the left and "1" to the right.

    In registers, a right turn adds a constant to the index. In memory, a turn is a new lowest bit.
    """
    columns, level = np.arange(stages + 1), (2 ** len(turns) - 1) * (stages + 1)
    within: Integers = (
        int("0" + turns[::-1], 2) * (stages + 1) + columns
        if fits_registers(stages, depth)
        else (columns << len(turns)) + int("0" + turns, 2)
    )
    return within + np.int64(level)


class Layout(NamedTuple):
    """What all tables of a study have in common."""

    depth: int
    #: `[stage or death]`.
    outcomes: Words
    #: `[stage, rank of a move, 2]`: where a table has its highest draw, and its outcome.
    places: Words
    #: A table with its outcomes, in which no draw passes a threshold.
    blank: Words

    @classmethod
    def of(cls, pattern: Pattern, disabled: Flags) -> "Layout":
        stages = np.arange(len(pattern.states))
        depth, columns = int(np.diff(pattern.starts).max()).bit_length(), len(stages) + 1
        outcomes = np.append(stages + DISABLED * disabled, DEAD) << 24 | np.arange(columns)
        paths = [f"{rank:0{depth}b}" for rank in range(2**depth)]
        # An outcome is parted from the next one at its last turn to the left.
        nodes = [(path.rstrip("1")[:-1], path) for path in paths]
        places = np.array([[_place(len(stages), depth, one) for one in two] for two in nodes])
        blank = np.full((2 ** (depth + 1) - 1) * columns, outcomes[-1], np.uint32)
        blank[: (2**depth - 1) * columns] = _DRAWS - 1 ^ SIGN
        ranks = np.arange(len(pattern.origins)) - pattern.starts[pattern.origins]
        blank[places[ranks, 1, pattern.origins]] = outcomes[pattern.destinations]
        by_stage = np.ascontiguousarray(places.transpose(2, 0, 1), np.uint32)
        return cls(depth, outcomes.astype(np.uint32), by_stage, blank)


@part
def _draws_within(chance: float) -> int:
    # Rounding absorbs the error of a sum, so a certain move takes every draw.
    draws = int(chance * _DRAWS + 0.5)
    return draws if draws < _DRAWS else _DRAWS


@kernel
def fill_tables(
    pattern: Pattern, layout: Layout, shares: Floats, moves: Floats, pieces: Pieces, tables: Words
) -> None:
    """Fill `tables[table, place]` from `[group, year, stage or move, cell]`.

    The last year and the last cell of the moves stand for any later one.
    """
    outcomes, places, blank = layout.outcomes, layout.places, layout.blank
    stages = len(outcomes) - 1
    for piece in pieces:
        entry, cumulated, impossible = tables[piece.table], 0.0, 0
        for stage in range(stages):
            cumulated += shares[piece.group, piece.year, stage, piece.cell]
            draws = _draws_within(cumulated)
            entry[stage] = (draws - (draws > 0)) ^ SIGN
            impossible += draws == 0
        for stage in range(stages + 1):
            entry[stages + 1 + stage] = outcomes[max(stage, impossible)]

        for step in range(1, piece.steps):
            table = tables[piece.table + step]
            chances = moves[piece.group, min(piece.year + step, moves.shape[1]) - 1]
            cell = unsigned(min(piece.cell + step, moves.shape[3]) - 1)
            for at in range(len(blank)):
                table[at] = blank[at]
            for origin in range(stages):
                first, cumulated, impossible = pattern.starts[origin], 0.0, 0
                for rank in range(pattern.starts[origin + 1] - first):
                    cumulated += chances[unsigned(first + rank), cell]
                    draws = _draws_within(cumulated)
                    table[places[origin, rank, 0]] = (draws - (draws > 0)) ^ SIGN
                    impossible += draws == 0
                for rank in range(impossible):
                    table[places[origin, rank, 1]] = blank[places[origin, impossible, 1]]
