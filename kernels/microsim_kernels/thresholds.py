"""Probabilities as the integers that 32-bit draws are compared with.

Each step of a cohort has a table, with a column for each stage of a year before and one for the
dead. A column has `2 ** depth` *outcomes*: the stage's moves in their order, and then death. Its
first rows are the highest draw that goes no further than each outcome but the last. The others
have the outcomes' *codes*, four to a word. The table of the step of entry has just two rows, with a
column for each outcome: its highest draw, and its code.

An outcome that comes before the first possible one is given that one's code. This keeps
probabilities of 0 and 1 exact.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from microsim_kernels.compiling import Flags, Floats, Words, kernel, part, unsigned
from microsim_kernels.lanes import SIGN
from microsim_kernels.moves import Pattern
from microsim_kernels.philox import DRAWS_PER_CALL

#: A code is a byte: the stage, and these bits. The other bits of the dead mean nothing.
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
            "table",  # the first of their tables, which are a whole number of calls for draws
            "tally",  # where their lifetimes are added up, or -1
        )
    ]
)
Pieces: TypeAlias = NDArray[Any]


class Layout(NamedTuple):
    """What all tables of a study have in common."""

    depth: int
    #: `[stage or death]`.
    codes: Words
    #: `[row, column]`: a table with its codes, in which no draw passes a threshold.
    blank: Words

    @classmethod
    def of(cls, pattern: Pattern, disabled: Flags) -> "Layout":
        stages = len(pattern.states)
        depth = max(int(np.diff(pattern.starts).max()).bit_length(), 2)
        codes = np.append(np.arange(stages) + DISABLED * disabled, DEAD + stages % DISABLED)
        outcomes = np.full((stages + 1, 2**depth), codes[-1], np.uint8)
        ranks = np.arange(len(pattern.origins)) - pattern.starts[pattern.origins]
        outcomes[pattern.origins, ranks] = codes[pattern.destinations]
        thresholds = np.full((2**depth - 1, stages + 1), _DRAWS - 1 ^ SIGN, np.uint32)
        blank = np.ascontiguousarray(np.vstack([thresholds, outcomes.view(np.uint32).T]))
        return cls(depth, codes.astype(np.uint32), blank)


@part
def _draws_within(chance: float) -> int:
    # Rounding absorbs the error of a sum, so a certain move takes every draw.
    return np.int64(min(chance * _DRAWS + 0.5, _DRAWS + 0.0))  # type: ignore[return-value]


@kernel
def fill_tables(
    pattern: Pattern, layout: Layout, shares: Floats, moves: Floats, pieces: Pieces, tables: Words
) -> None:
    """Fill `tables[table, row and column]` from `[group, year, stage or move, cell]`.

    The last year and the last cell of the moves stand for any later one.
    """
    codes, blank = layout.codes, layout.blank
    (rows, columns), stages = blank.shape, len(codes) - 1
    for piece in pieces:
        entry, cumulated, impossible = tables[piece.table], 0.0, 0
        for stage in range(stages):
            cumulated += shares[piece.group, piece.year, stage, piece.cell]
            draws = _draws_within(cumulated)
            entry[stage] = max(draws - 1, 0) ^ SIGN
            impossible += draws == 0
        for outcome in range(columns):
            entry[columns + outcome] = codes[max(outcome, impossible)]

        for step in range(1, piece.steps):
            table = tables[piece.table + step]
            chances = moves[piece.group, min(piece.year + step, moves.shape[1]) - 1]
            cell = unsigned(min(piece.cell + step, moves.shape[3]) - 1)
            for at in range(rows * columns):
                table[at] = blank.flat[at]
            for origin in range(stages):
                first, stop = pattern.starts[origin], pattern.starts[origin + 1]
                cumulated, impossible = 0.0, 0
                for rank in range(stop - first):
                    cumulated += chances[unsigned(first + rank), cell]
                    draws = _draws_within(cumulated)
                    table[unsigned(rank * columns + origin)] = max(draws - 1, 0) ^ SIGN
                    impossible += draws == 0
                if impossible:
                    move = first + impossible
                    code = codes[pattern.destinations[move] if move < stop else stages]
                    for rank in range(impossible):
                        at = (2**layout.depth - 1 + rank // 4) * columns + origin
                        table[at] ^= (table[at] >> rank % 4 * 8 & 255 ^ code) << rank % 4 * 8

        # Nobody lives through the steps that only fill the last call.
        for step in range(piece.steps, piece.steps + -piece.steps % DRAWS_PER_CALL):
            for at in range(rows * columns):
                tables[piece.table + step, at] = codes[stages] * 0x01010101
