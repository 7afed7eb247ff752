"""Philox4x32-10, the counter-based generator of Salmon, Moraes, Dror and Shaw (2011).

Four random words are a pure function of a counter and a key. The key is the seed, and the counter
is (person, cohort, step // 4, replication), so a life depends on nothing but who lives it.
"""

import numpy as np

from microsim_kernels.compiling import Words, kernel, part
from microsim_kernels.lanes import LANES, Lanes, exclusive_or, halve, load, multiply, spread, store

#: Draws have 31 bits, so that a 32-bit threshold can stand for a probability of exactly 0 or 1.
DRAW_RANGE = 2**31
DRAWS_PER_CALL = 4


@part
def philox(c0: Lanes, c1: Lanes, c2: Lanes, c3: Lanes, seed: int) -> tuple[Lanes, ...]:
    """The four words for each lane's counter. The seed's low word is the first of the key."""
    key0, key1 = seed, seed >> 32
    for _ in range(10):
        high0, low0 = multiply(c0, np.uint64(0xD2511F53))
        high1, low1 = multiply(c2, np.uint64(0xCD9E8D57))
        c0, c1 = exclusive_or(high1, c1, spread(np.uint32(key0))), low1
        c2, c3 = exclusive_or(high0, c3, spread(np.uint32(key1))), low0
        key0 += 0x9E3779B9
        key1 += 0xBB67AE85
    return c0, c1, c2, c3


@part
def fill_draws(
    persons: Words, size: int, cohort: int, call: int, replication: int, seed: int, draws: Words
) -> None:
    """Four steps' draws for the first `size` persons, one step in each quarter of `draws`."""
    quarter = len(draws) // DRAWS_PER_CALL
    c1, c2, c3 = spread(np.uint32(cohort)), spread(np.uint32(call)), spread(np.uint32(replication))
    for at in range(0, size, LANES):
        words = philox(load(persons, at), c1, c2, c3, seed)
        for step in range(DRAWS_PER_CALL):
            store(draws, step * quarter + at, halve(words[step]))


@kernel
def draw_repeatedly(persons: Words, calls: int, seed: int, draws: Words) -> None:
    """Run the generator alone: its rate is the ceiling of the simulation's."""
    for call in range(calls):
        fill_draws(persons, len(persons), seed >> 7, call, seed >> 9, seed, draws)
