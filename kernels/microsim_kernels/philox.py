"""Philox4x32-10, the counter-based generator of Salmon, Moraes, Dror and Shaw (2011).

Four random words are a pure function of a counter and a key. The key is the seed, and the counter
is (person, cohort, step // 4, replication), so a life depends on nothing but who lives it.
"""

import numpy as np

from microsim_kernels.compiling import Words, kernel, part
from microsim_kernels.lanes import (
    LANES,
    Lanes,
    exclusive_or,
    load,
    multiply_firsts,
    pair_firsts,
    seconds_first,
    spread,
    store,
)

DRAWS_PER_CALL = 4


@part
def _round(words: tuple[Lanes, ...], key0: Lanes, key1: Lanes) -> tuple[Lanes, ...]:
    """Only the first lane of each pair counts, as those are the ones that processors multiply."""
    product0 = multiply_firsts(words[0], np.uint64(0xD2511F53))
    product1 = multiply_firsts(words[2], np.uint64(0xCD9E8D57))
    return (
        exclusive_or(seconds_first(product1), words[1], key0),
        product1,
        exclusive_or(seconds_first(product0), words[3], key1),
        product0,
    )


@part
def _two_rounds(
    even: tuple[Lanes, ...], odd: tuple[Lanes, ...], seed: int, first: int
) -> tuple[tuple[Lanes, ...], ...]:
    """The even and odd lanes take turns, so that one multiplies while the other waits."""
    for turn in range(2):
        key0 = spread(np.uint32(seed + (first + turn) * 0x9E3779B9))
        key1 = spread(np.uint32((seed >> 32) + (first + turn) * 0xBB67AE85))
        even, odd = _round(even, key0, key1), _round(odd, key0, key1)
    return even, odd


@part
def philox(c0: Lanes, c1: Lanes, c2: Lanes, c3: Lanes, seed: int) -> tuple[Lanes, ...]:
    """The four words for each lane of `c0`; the other counters are the same in every lane.

    The seed's low word is the first of the key.
    """
    # For some processors LLVM would leave a loop rolled up, and make the keys again in each turn.
    even, odd = _two_rounds((c0, c1, c2, c3), (seconds_first(c0), c1, c2, c3), seed, 0)
    even, odd = _two_rounds(even, odd, seed, 2)
    even, odd = _two_rounds(even, odd, seed, 4)
    even, odd = _two_rounds(even, odd, seed, 6)
    even, odd = _two_rounds(even, odd, seed, 8)
    return (
        pair_firsts(even[0], odd[0]),
        pair_firsts(even[1], odd[1]),
        pair_firsts(even[2], odd[2]),
        pair_firsts(even[3], odd[3]),
    )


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
            store(draws, step * quarter + at, words[step])


@kernel
def draw_repeatedly(persons: Words, calls: int, seed: int, draws: Words) -> None:
    """Run the generator alone: its rate is the ceiling of the simulation's."""
    for call in range(calls):
        fill_draws(persons, len(persons), seed >> 7, call, seed >> 9, seed, draws)
