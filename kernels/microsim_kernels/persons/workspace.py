"""Room for a block of persons, which is small enough to stay in the processor's cache."""

import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from microsim_kernels.arrays import Words
from microsim_kernels.persons.lanes import LANES, LOOKUP_ENTRIES
from microsim_kernels.persons.philox import CHUNK, DRAWS_PER_CALL, VECTORS_AT_ONCE
from microsim_kernels.persons.words import BYTES_IN_WORD

#: Persons in a block. Each lane counts its own in bytes, so it must stay under 256 vectors.
BLOCK = 240 * LANES
#: Lives that are tallied at a time, from the first cache.
TILE = 256
#: Loops take whole vectors, and so read and write a little past a block's last person.
_PADDED_BLOCK = BLOCK + VECTORS_AT_ONCE * LANES
_CACHE_LINE_BYTES = 64

#: `Words` in Python and in Numba, and an `Array` in a staged function.
Rows = TypeVar("Rows")


class Workspace(NamedTuple, Generic[Rows]):
    """The persons in hand. As the dead are dropped, the others move up in all but the `record`."""

    #: `[person]`: their numbers in their cohort.
    persons: Rows
    #: `[scenario, person]`: their words after the last step of a call.
    words: Rows
    #: `[step, person]`, for a chunk of them: their draws, and their words at a call's other steps.
    draws: Rows
    earlier_words: Rows
    #: `[scenario, person]`: their packed codes in the latest call.
    codes: Rows
    #: `[scenario, step or stage, lane]`: see `counters`.
    counters: Rows
    #: `[scenario, call, person]`: the packed codes of all who entered the block, in that order.
    record: Rows
    #: `[set, person]`, for a tile of the record: their half-years in each set of stages.
    half_years: Rows


def new_workspace(
    scenarios: int, stages: int, recorded_steps: int = 0, sets: int = 0
) -> Workspace[Words]:
    return Workspace(
        persons=aligned(_PADDED_BLOCK),
        words=aligned(scenarios, _PADDED_BLOCK),
        draws=aligned(DRAWS_PER_CALL, CHUNK),
        earlier_words=aligned(DRAWS_PER_CALL - 1, CHUNK),
        codes=aligned(scenarios, _PADDED_BLOCK),
        counters=aligned(scenarios, max(DRAWS_PER_CALL, stages), LANES),
        record=aligned(scenarios, math.ceil(recorded_steps / DRAWS_PER_CALL), _PADDED_BLOCK),
        half_years=aligned(sets, TILE),
    )


def aligned(*shape: int) -> Words:
    """Zeros that start on a cache line, since a vector that straddles two costs twice as much.

    A lookup may read a little past their end.
    """
    size = math.prod(shape)
    words = np.zeros(_CACHE_LINE_BYTES // BYTES_IN_WORD + size + LOOKUP_ENTRIES, np.uint32)
    bytes_to_next_line = -words.ctypes.data % _CACHE_LINE_BYTES
    start = bytes_to_next_line // BYTES_IN_WORD
    return words[start : start + size].reshape(shape)
