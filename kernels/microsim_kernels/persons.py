"""The microsimulation: every person's stage, year after year.

A block of one cohort's persons is taken through all its years while it sits in the processor's
cache, so memory does not grow with the number of persons. All scenarios use the same draws.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from microsim_kernels.advancing import VECTORS, advance, drop_dead, take_tally
from microsim_kernels.compiling import Floats, Integers, Words, kernel, step, unsigned
from microsim_kernels.lanes import ENTRIES, LANES
from microsim_kernels.philox import CHUNK, DRAWS_PER_CALL, fill_draws
from microsim_kernels.tallying import tally_lives
from microsim_kernels.thresholds import Pieces

#: Persons in a block. Tallies are bytes in each lane, so it must stay under 256 vectors.
BLOCK = 248 * LANES
#: The dead who fill the last vectors of a block.
_FILLING = VECTORS * LANES
ROW = BLOCK + _FILLING + LANES
#: The dead are dropped once they are one in this many.
_DROP = 24


def aligned(*shape: int) -> Words:
    """Zeros that start on a cache line, since a vector that straddles two costs twice as much.

    A lookup may read a little past their end.
    """
    size = int(np.prod(shape))
    words = np.zeros(size + 16 + ENTRIES, np.uint32)
    return words[-words.ctypes.data // 4 % 16 :][:size].reshape(shape)


class Block(NamedTuple):
    """Room for the persons in hand."""

    #: `[person]`: their numbers in their cohort; and `[scenario, person]`.
    persons: Words
    words: Words
    #: `[step, person]`, and `[scenario, stage, lane]`.
    draws: Words
    tallies: Words
    #: `[scenario, call, person]`: the words of those whose lives are tallied, the dead included.
    record: Words
    #: `[set, person]`.
    half_years: Words

    @classmethod
    def of(cls, scenarios: int, stages: int, steps: int, sets: int) -> "Block":
        return cls(
            aligned(ROW),
            aligned(scenarios, ROW),
            aligned(DRAWS_PER_CALL, CHUNK),
            aligned(scenarios, stages, LANES),
            aligned(scenarios, -(-steps // DRAWS_PER_CALL), ROW),
            aligned(sets, ROW),
        )


class Tally(NamedTuple):
    """Lifetimes in some *sets* of stages."""

    #: `[set, 2]`: its codes are those from the first number up to the second.
    sets: Words
    #: `[scenario, tally, set, n]`: the persons with `n` half-years in the set.
    half_years: Integers
    #: `[scenario, tally, set, 2]`: the sums of their spells, and of the steps of their onsets.
    sums: Integers

    @classmethod
    def of_nothing(cls, scenarios: int, tallies: int) -> "Tally":
        return cls(aligned(0, 2), *np.zeros((2, scenarios, tallies, 0, 2), np.int64))


@step
def _fill(words: Words, start: int, stop: int, word: int) -> None:
    for at in range(stop - start):
        words[unsigned(start + at)] = word


@step
def _record(block: Block, call: int, first: int, entered: int, size: int, dead: int) -> None:
    """Put each person's word in the place that they entered the block with."""
    for scenario in range(len(block.words)):
        words, record = block.words[scenario], block.record[scenario, call]
        _fill(record, 0, entered + LANES, dead)
        if size == entered:
            for at in range(size):
                record[at] = words[at]
        else:
            for at in range(size):
                record[unsigned(block.persons[at] - first)] = words[at]


@step
def _add_lives(block: Block, calls: int, size: int, tally: Tally, place: int) -> None:
    sets, each = tally.sets, block.half_years
    for scenario in range(len(block.record)):
        record, sums = block.record[scenario], tally.sums[scenario, place]
        for one in range(len(sets)):
            tally_lives(record, ROW, calls, size, sets[one], each[one], sums[one])
        half_years = tally.half_years[scenario, place]
        for at in range(size):
            for one in range(len(sets)):
                half_years[one, each[one, at]] += 1


@cache
def simulator(stages: int, depth: int) -> Callable[..., None]:
    """The kernel for tables of one size."""

    def simulate(
        pieces: Pieces,
        tables: Words,
        codes: Words,
        replication: int,
        seed: int,
        block: Block,
        counts: Floats,
        tally: Tally,
    ) -> None:
        """Add the pieces' persons to `counts[scenario, group, year, cell, stage]` and `tally`.

        `tables` is `[scenario, table, row and column]`.
        """
        persons, words, draws, tallies = block.persons, block.words, block.draws, block.tallies
        scenarios, years, dead = len(tables), counts.shape[2], codes[stages] * 0x01010101
        for piece in pieces:
            for done in range(0, piece.persons, BLOCK):
                first = piece.first_person + done
                size = entered = min(BLOCK, piece.persons - done)
                for at in range(size):
                    persons[at] = first + at
                for scenario in range(scenarios):
                    _fill(words[scenario], 0, size, 0)
                call = 0
                while size and call * DRAWS_PER_CALL < piece.steps:
                    now = call * DRAWS_PER_CALL
                    for scenario in range(scenarios):
                        _fill(words[scenario], size, size + _FILLING, dead)
                    for at in range(0, size, CHUNK):
                        some = min(CHUNK, size - at)
                        fill_draws(
                            persons[at:], some, piece.identity, call, replication, seed, draws
                        )
                        for scenario in range(scenarios):
                            table, own = tables[scenario, piece.table + now], words[scenario, at:]
                            counted = tallies[scenario]
                            advance(
                                stages, depth, table, codes, call == 0, some, draws, own, counted
                            )

                    counted_steps = min(DRAWS_PER_CALL, min(piece.steps, years - piece.year) - now)
                    living = 0
                    for scenario in range(scenarios):
                        cells, survivors = counts[scenario, piece.group], 0
                        for stage in range(stages):
                            four = take_tally(tallies[scenario, stage])
                            survivors += four >> 48
                            for turn in range(counted_steps):
                                year, cell = piece.year + now + turn, piece.cell + now + turn
                                cells[unsigned(year), unsigned(cell), stage] += (
                                    four >> 16 * turn & 0xFFFF
                                )
                        living = max(living, survivors)
                    if piece.tally >= 0:
                        _record(block, call, first, entered, size, dead)
                    call += 1
                    if (size - living) * _DROP >= size and now + DRAWS_PER_CALL < piece.steps:
                        size = drop_dead(size, scenarios, ROW, persons, words)
                if piece.tally >= 0:
                    _add_lives(block, call, entered, tally, piece.tally)

    return kernel(simulate)
