"""The microsimulation: every person's state, year after year.

A *cell* is a group, year, sex and age, as a flat index. Its `thresholds[k, i]` cut the range of a
draw for someone who was in state `i` a year before: the state in this cell is the number of `k`
whose threshold the draw reaches. The last state is death, and its thresholds are all 0. In the
cell where a cohort enters, every living state has the thresholds of the prevalence.

A cohort walks through cells a fixed stride apart. A block of its persons is taken through all of
them while it sits in the processor's cache, so memory does not grow with the number of persons.
All scenarios use the same draws.
"""

import numpy as np

from microsim_kernels.compiling import Bytes, Disabled, Floats, Integers, Words, kernel, part
from microsim_kernels.lanes import (
    LANES,
    Lanes,
    add,
    add_one_if_at_least,
    count_bits,
    lanes_below,
    load,
    minimum,
    pick,
    spread,
    squeeze,
    store,
    sum_of_byte,
)
from microsim_kernels.philox import DRAWS_PER_CALL, fill_draws

#: Persons in a block. Tallies are bytes in each lane, so it must stay under 256 vectors.
BLOCK = 1024
#: A block's rows leave room for one more vector, which also keeps them off each other's cache sets.
ROW = BLOCK + LANES
#: Thresholds are loaded a vector at a time, so their array needs this much room after its end.
PADDING = 16

#: Picked by state, these add one to the byte that counts it: states 0-3, then states 4-7.
_TALLIES = np.zeros(2 * LANES, np.uint32)
_TALLIES[:4] = _TALLIES[LANES + 4 : LANES + 8] = 256 ** np.arange(4)


@kernel
def aligned(size: int) -> Words:
    """Words that start on a cache line: a vector that straddles two costs twice as much."""
    words = np.zeros(size + 16, np.uint32)
    skip = (16 - np.int64(words.ctypes.data) // 4 % 16) % 16
    return words[skip : skip + size]


@part
def _start_block(first: int, size: int, dead: int, persons: Words, states: Words) -> None:
    for at in range(size):
        persons[at] = first + at
    for row in range(0, len(states), ROW):
        for at in range(0, size, LANES):
            store(states, row + at, spread(np.uint32(0)))
        store(states, row + size, spread(np.uint32(dead)))


@part
def _next_state(state: Lanes, draw: Lanes, thresholds: Words, cell: int, dead: int) -> Lanes:
    following = spread(np.uint32(0))
    for k in range(dead):
        column = load(thresholds, (cell * dead + k) * (dead + 1))
        following = add_one_if_at_least(following, draw, pick(column, state, dead))
    return following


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
    counts: Floats,
) -> None:
    """Simulate persons, and add their numbers to `counts[scenario, cell, state]`.

    `thresholds` is `[scenario, cell, k, state or death]`, flat and padded. A row of `cohorts` is
    (identity, first cell, steps, first person, persons).
    """
    dead = len(disabled)
    scenarios, cells, _ = counts.shape
    persons, states, draws = aligned(ROW), aligned(scenarios * ROW), aligned(4 * ROW)
    low_tally, high_tally = load(_TALLIES.copy(), 0), load(_TALLIES.copy(), LANES)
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
                    table = scenario * cells + cell
                    low = high = spread(np.uint32(0))
                    for at in range(0, size, LANES):
                        state = load(states, scenario * ROW + at)
                        draw = load(draws, turn * ROW + at)
                        state = _next_state(state, draw, thresholds, table, dead)
                        store(states, scenario * ROW + at, state)
                        low = add(low, pick(low_tally, state, dead))
                        high = add(high, pick(high_tally, state, dead))
                    for i in range(dead):
                        counts[scenario, cell, i] += sum_of_byte(low if i < 4 else high, i % 4)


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

    `thresholds` is `[scenario, step, k, state or death]` along one cohort, flat and padded.
    """
    dead = len(disabled)
    scenarios, steps, number = histories.shape
    persons, states, draws = aligned(ROW), aligned(scenarios * ROW), aligned(4 * ROW)
    for done in range(0, number, BLOCK):
        size = min(BLOCK, number - done)
        _start_block(first_person + done, size, dead, persons, states)
        for step in range(steps):
            call, turn = divmod(step, DRAWS_PER_CALL)
            if turn == 0:
                fill_draws(persons, size, identity, call, replication, seed, draws)
            for scenario in range(scenarios):
                row, record = states[scenario * ROW :], histories[scenario, step, done:]
                table = scenario * steps + step
                for at in range(0, size, LANES):
                    draw = load(draws, turn * ROW + at)
                    store(row, at, _next_state(load(row, at), draw, thresholds, table, dead))
                for at in range(size):
                    record[at] = row[at]
