"""The microsimulation: every person's state, year after year.

A *cell* is a group, year, sex and age, as a flat index. Its table of `thresholds` turns a person's
last state and a draw into their state in this cell. In the cell where a cohort enters, every
living state has the thresholds of the prevalence.

A cohort walks through cells a fixed stride apart. A block of its persons is taken through all of
them while it sits in the processor's cache, so memory does not grow with the number of persons.
All scenarios use the same draws.
"""

import numpy as np

from microsim_kernels.compiling import Bytes, Disabled, Floats, Integers, Words, kernel, part
from microsim_kernels.lanes import (
    AVX512,
    LANES,
    Lanes,
    add,
    comparable,
    count_bits,
    lanes_below,
    load,
    minimum,
    pick,
    spread,
    squeeze,
    store,
    sums_of_bytes,
    where_over,
)
from microsim_kernels.philox import DRAWS_PER_CALL, fill_draws

#: Persons in a block. Tallies are bytes in each lane, so it must stay under 256 vectors.
BLOCK = 128 * LANES
#: A block's rows leave room for one more vector, which also keeps them off each other's cache sets.
ROW = BLOCK + LANES
#: Thresholds are loaded a vector at a time, so their array needs this much room after its end.
PADDING = 16

#: Three vectors. Picked by state, the first two add 1 to the byte that counts it: states 0-3, and
#: states 4-7. The last is all 1.
_CONSTANTS = np.zeros(3 * LANES, np.uint32)
_CONSTANTS[:4] = _CONSTANTS[LANES + 4 : LANES + 8] = 256 ** np.arange(4)
_CONSTANTS[2 * LANES :] = 1


@kernel
def aligned(size: int) -> Words:
    """Words that start on a cache line: a vector that straddles two costs twice as much."""
    words = np.zeros(size + 16, np.uint32)
    skip = (16 - np.int64(words.ctypes.data) // 4 % 16) % 16
    return words[skip : skip + size]


@kernel
def _start_block(first: int, size: int, dead: int, persons: Words, states: Words) -> None:
    for at in range(size):
        persons[at] = np.uint32(first) + np.uint32(at)
    states[:] = 0
    for row in range(0, len(states), ROW):
        store(states, row + size, spread(np.uint32(dead)))


@part
def _table(thresholds: Words, cell: int, dead: int) -> tuple[Lanes, ...]:
    """A cell's thresholds in registers. Rows that are not used are never loaded."""

    def row(k: int) -> Lanes:
        values = load(thresholds, (cell * (dead + 1) + min(k, dead)) * (dead + 1))
        return comparable(values) if k else values

    return row(0), row(1), row(2), row(3), row(4), row(5), row(6), row(7), row(8)


@part
def _advance(
    table: tuple[Lanes, ...],
    reach: int,
    dead: int,
    size: int,
    draws: Words,
    constants: Words,
    states: Words,
) -> tuple[int, int]:
    """Draw the next states, from `reach` neighbouring living ones; return their counts."""
    low_tally, high_tally = load(constants, 0), load(constants, LANES)
    # Knowing that it is 1, LLVM subtracts the comparison, which is slower than a masked addition.
    one = load(constants, 2 * LANES) if AVX512 else spread(np.uint32(1))
    death = spread(np.uint32(dead))
    # Where the living states just fill a vector or half of one, the dead are not looked up.
    highest = dead - 1 if dead % 4 == 0 and not AVX512 else dead
    low = high = spread(np.uint32(0))
    for at in range(0, size, LANES):
        last, draw = load(states, at), comparable(load(draws, at))
        state = pick(table[0], last, highest)
        for row in range(2, reach + 1):
            state = where_over(draw, pick(table[row], last, highest), add(state, one), state)
        state = where_over(draw, pick(table[1], last, highest), death, state)
        if highest < dead:
            state = where_over(death, last, state, death)
        store(states, at, state)
        low, high = add(low, pick(low_tally, state, dead)), add(high, pick(high_tally, state, dead))
    return sums_of_bytes(low), sums_of_bytes(high)


@part
def _drop_dead(size: int, dead: int, persons: Words, states: Words) -> int:
    """Close the ranks over those who are dead in every scenario, and return the new size."""
    kept, death = 0, spread(np.uint32(dead))
    for at in range(0, size, LANES):
        first = healthiest = load(states, at)
        for row in range(ROW, len(states), ROW):
            healthiest = minimum(healthiest, load(states, row + at))
        keep = lanes_below(healthiest, death)
        store(persons, kept, squeeze(load(persons, at), keep))
        store(states, kept, squeeze(first, keep))
        for row in range(ROW, len(states), ROW):
            store(states, row + kept, squeeze(load(states, row + at), keep))
        kept += count_bits(keep)
    for row in range(0, len(states), ROW):
        store(states, row + kept, death)
    return kept


@kernel
def count_states(
    thresholds: Words,
    cohorts: Integers,
    stride: int,
    replication: int,
    seed: int,
    disabled: Disabled,
    reach: tuple[bool, ...],
    counts: Floats,
) -> None:
    """Simulate persons, and add their numbers to `counts[scenario, cell, state]`.

    `thresholds` is `[scenario, cell, row, from]`, flat and padded. A row of `cohorts` is
    (identity, first cell, steps, first person, persons). `reach` is as long as the widest run of
    living states that one state can lead to: 3, where moves are to a neighbour.
    """
    dead = len(disabled)
    scenarios, cells, _ = counts.shape
    persons, states, draws = aligned(ROW), aligned(scenarios * ROW), aligned(4 * ROW)
    constants = _CONSTANTS.copy()
    for cohort in range(len(cohorts)):
        identity, first_cell, steps, first_person, number = cohorts[cohort]
        for done in range(0, number, BLOCK):
            size = min(BLOCK, number - done)
            _start_block(first_person + done, size, dead, persons, states)
            for step in range(steps):
                call, turn = divmod(step, DRAWS_PER_CALL)
                if turn == 0:
                    if step:
                        size = _drop_dead(size, dead, persons, states)
                    if size == 0:
                        break
                    fill_draws(persons, size, identity, call, replication, seed, draws)
                cell = first_cell + step * stride
                for scenario in range(scenarios):
                    table = _table(thresholds, scenario * cells + cell, dead)
                    drawn, row = draws[turn * ROW :], states[scenario * ROW :]
                    # Two calls, so that each has a constant reach and its own unrolled loop.
                    if step:
                        sums = _advance(table, len(reach), dead, size, drawn, constants, row)
                    else:
                        sums = _advance(table, dead, dead, size, drawn, constants, row)
                    for i in range(dead):
                        counts[scenario, cell, i] += sums[i // 4] >> 16 * (i % 4) & 0xFFFF


@kernel
def trace_states(
    thresholds: Words,
    identity: int,
    first_person: int,
    replication: int,
    seed: int,
    disabled: Disabled,
    histories: Bytes,
) -> None:
    """Fill `histories[scenario, step, person]` with the lives that `count_states` counts.

    `thresholds` is `[scenario, step, row, from]` along one cohort, flat and padded.
    """
    dead = len(disabled)
    scenarios, steps, number = histories.shape
    persons, states, draws = aligned(ROW), aligned(scenarios * ROW), aligned(4 * ROW)
    constants = _CONSTANTS.copy()
    for done in range(0, number, BLOCK):
        size = min(BLOCK, number - done)
        _start_block(first_person + done, size, dead, persons, states)
        for step in range(steps):
            call, turn = divmod(step, DRAWS_PER_CALL)
            if turn == 0:
                fill_draws(persons, size, identity, call, replication, seed, draws)
            for scenario in range(scenarios):
                row, record = states[scenario * ROW :], histories[scenario, step, done:]
                table = _table(thresholds, scenario * steps + step, dead)
                _advance(table, dead, dead, size, draws[turn * ROW :], constants, row)
                for at in range(size):
                    record[at] = row[at]
