"""The microsimulation: every person's stage, year after year.

A block of one cohort's persons is taken through all its years while it sits in the processor's
cache, so memory does not grow with the number of persons. All scenarios use the same draws.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats, Integers, Words, unsigned
from microsim_kernels.compiling import kernel, part, step
from microsim_kernels.persons.advancing import (
    advance,
    drop_dead,
    pack_codes,
    start_block,
    take_tally,
    tallies_by_step,
)
from microsim_kernels.persons.lanes import ENTRIES, LANES
from microsim_kernels.persons.philox import CHUNK, DRAWS_PER_CALL, fill_draws
from microsim_kernels.persons.tallying import tally_lives
from microsim_kernels.persons.thresholds import DEAD, Pieces

#: Persons in a block. Tallies are bytes in each lane, so it must stay under 256 vectors.
BLOCK = 240 * LANES
ROW = BLOCK + 4 * LANES
#: Lives that are tallied at a time, from the first cache.
_TILE = 256
#: The dead are dropped once they are one in this many. Before that, they cost less to carry.
_DROP = 10 if LANES > 4 else 24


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
    #: `[step, person]`, for a chunk of them: their draws, and their words before the fourth step.
    draws: Words
    earlier: Words
    #: `[scenario, person]`: their codes in the last four steps, a byte each.
    codes: Words
    #: `[scenario, step or stage, lane]`.
    tallies: Words
    #: `[scenario, call, person]`: the codes of those whose lives are tallied, the dead included.
    record: Words
    #: `[set, person]`.
    half_years: Words

    @classmethod
    def of(cls, scenarios: int, stages: int, steps: int, sets: int) -> "Block":
        return cls(
            aligned(ROW),
            aligned(scenarios, ROW),
            aligned(DRAWS_PER_CALL, CHUNK),
            aligned(DRAWS_PER_CALL - 1, CHUNK),
            aligned(scenarios, ROW),
            aligned(scenarios, max(DRAWS_PER_CALL, stages), LANES),
            aligned(scenarios, -(-steps // DRAWS_PER_CALL), ROW),
            aligned(sets, _TILE),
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
def _record(block: Block, call: int, first: int, entered: int, size: int) -> None:
    """Put each person's codes in the place that they entered the block with."""
    persons = block.persons
    for scenario in range(len(block.codes)):
        codes, record = block.codes[scenario], block.record[scenario, call]
        copied = size if size == entered else 0
        for at in range(copied):
            record[at] = codes[at]
        for at in range(entered + LANES - copied):
            record[unsigned(copied + at)] = DEAD * 0x01010101
        for at in range(size - copied):
            record[unsigned(persons[at] - first)] = codes[at]


@step
def _add_lives(block: Block, calls: int, size: int, tally: Tally, place: int) -> None:
    sets, each = tally.sets, block.half_years
    for scenario in range(len(block.record)):
        record, sums = block.record[scenario], tally.sums[scenario, place]
        half_years = tally.half_years[scenario, place]
        for done in range(0, size, _TILE):
            some, own = min(_TILE, size - done), record[0, done:]
            for one in range(len(sets)):
                tally_lives(own, ROW, calls, some, sets[one], each[one], sums[one])
            # Most have no time in a set. Adding to one number again and again is slow, so sets
            # and persons take turns.
            for at in range(0, some, 2):
                for one in range(len(sets)):
                    half_years[one, each[one, at]] += 1
                    half_years[one, each[one, unsigned(at + 1)]] += at + 1 < some


@part
def _count(
    tallies: Words, by_step: bool, group: int, year: int, cell: int, steps: int, counts: Floats
) -> int:
    """Empty the tallies into the counts of some steps; return the most survivors of a scenario."""
    living = 0
    for scenario in range(len(tallies)):
        cells, survivors = counts[scenario, group], 0
        for one in range(tallies.shape[1]):
            four = take_tally(tallies[scenario, one])
            for byte in range(4):
                turn, stage = (one, byte) if by_step else (byte, one)
                number = four >> 16 * byte & 0xFFFF
                survivors += number * (turn == DRAWS_PER_CALL - 1)
                if turn < steps and stage < cells.shape[2]:
                    cells[unsigned(year + turn), unsigned(cell + turn), stage] += number
        living = max(living, survivors)
    return living


@cache
def simulator(stages: int, depth: int) -> Callable[..., None]:
    """The kernel for tables of one size."""
    by_step = tallies_by_step(stages, depth)

    def simulate(
        pieces: Pieces,
        tables: Words,
        outcomes: Words,
        replication: int,
        seed: int,
        block: Block,
        counts: Floats,
        tally: Tally,
    ) -> None:
        """Add the pieces' persons to `counts[scenario, group, year, cell, stage]` and `tally`.

        `tables` is `[scenario, table, place]`.
        """
        persons, words, draws, earlier, codes, tallies = block[:6]
        scenarios, years = len(tables), counts.shape[2]
        for piece in pieces:
            for done in range(0, piece.persons, BLOCK):
                first = piece.first_person + done
                size = entered = min(BLOCK, piece.persons - done)
                start_block(first, size, scenarios, ROW, outcomes[-1], persons, words)
                for now in range(0, piece.steps, DRAWS_PER_CALL):
                    call, steps = now // DRAWS_PER_CALL, min(DRAWS_PER_CALL, piece.steps - now)
                    for at in range(0, size, CHUNK):
                        some = min(CHUNK, size - at)
                        fill_draws(
                            persons[at:], some, piece.identity, call, replication, seed, draws
                        )
                        for scenario in range(scenarios):
                            table, own = tables[scenario, piece.table + now], words[scenario, at:]
                            sums, packed = tallies[scenario], codes[scenario, at:]
                            advance(
                                stages,
                                depth,
                                table,
                                call == 0,
                                steps,
                                some,
                                draws,
                                own,
                                earlier,
                                sums,
                            )
                            if piece.tally >= 0 or not by_step:
                                pack_codes(
                                    stages, depth, outcomes, steps, some, own, earlier, packed, sums
                                )
                    year, cell = piece.year + now, piece.cell + now
                    living = _count(
                        tallies, by_step, piece.group, year, cell, min(steps, years - year), counts
                    )
                    if piece.tally >= 0:
                        _record(block, call, first, entered, size)
                    if not living or now + steps == piece.steps:
                        break
                    if (size - living) * _DROP >= size:
                        size = drop_dead(size, scenarios, ROW, outcomes[-1], persons, words)
                if piece.tally >= 0:
                    _add_lives(block, call + 1, entered, tally, piece.tally)

    return kernel(simulate)
