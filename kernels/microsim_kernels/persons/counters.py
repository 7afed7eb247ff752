"""Counting a block's persons in each stage, at each of a call's four steps.

A *counter* is a vector in which each lane counts its own persons, in four separate bytes. There are
two ways to use them:

- *By step*: each step has a counter, with a byte for each stage. One lookup and one addition count
  a vector of persons as soon as they have moved. This is quicker, but holds only four stages.
- *By stage*: each stage has a counter, with a byte for each step. One comparison with the packed
  codes counts a stage at all four steps.
"""

from microsim_kernels.arrays import Floats, Words, unsigned
from microsim_kernels.compiling import part
from microsim_kernels.persons.lanes import (
    LOOKUP_ENTRIES,
    constants,
    load,
    lookup,
    spread,
    store,
    total,
)
from microsim_kernels.persons.philox import DRAWS_PER_CALL
from microsim_kernels.persons.pieces import Piece
from microsim_kernels.persons.staging import BYTE, WORD, Array, Value, Variable, staged, where
from microsim_kernels.persons.thresholds import fits_registers
from microsim_kernels.persons.words import BITS_IN_BYTE, BYTES_IN_WORD, CODE_SHIFT, IN_EVERY_BYTE

_EVERY_OTHER_BYTE = 0x00FF_00FF
_LOW_HALF = 0xFFFF


def counts_by_step(stages: int, depth: int) -> bool:
    """Whether tables of this size are counted by step, or else by stage."""
    has_lookup_instruction = LOOKUP_ENTRIES > 1
    return stages <= BYTES_IN_WORD and has_lookup_instruction and fits_registers(stages, depth)


class StepCounter:
    """One step's counter, which is held in a register until it is put back."""

    def __init__(self, counter: Array, stages: int) -> None:
        self._counter = counter
        self._counts = Variable(load(counter))
        one_in_own_byte = [1 << (BITS_IN_BYTE * stage) for stage in range(stages)]
        nothing_for_the_dead = [0]
        self._increment_of = lookup(constants(one_in_own_byte + nothing_for_the_dead), stages + 1)

    def add(self, words: Value) -> None:
        self._counts.value += self._increment_of(words)

    def put_back(self) -> None:
        store(self._counter, self._counts.value)


class StageCounter:
    """One stage's counter, which is held in a register until it is put back."""

    def __init__(self, counter: Array, word: Value) -> None:
        self._counter = counter
        self._counts = Variable(load(counter).read_as(BYTE))
        self._code = spread((word >> CODE_SHIFT) * IN_EVERY_BYTE).read_as(BYTE)

    def add(self, packed_codes: Value) -> None:
        counts = self._counts.value
        is_in_stage = packed_codes.read_as(BYTE).equals(self._code)
        self._counts.value = where(is_in_stage, counts + 1, counts)

    def put_back(self) -> None:
        store(self._counter, self._counts.value.read_as(WORD))


@staged
def _empty(counters: Array, scenario: Value, row: Value) -> tuple[Value, Value, Value, Value]:
    """Set a counter to zero, and return what each of its four bytes came to over all lanes."""
    counter = counters.row(scenario).row(row)
    counts = load(counter)
    store(counter, spread(0))
    # Two bytes are added up at a time, each with the empty byte above it to carry into.
    even = total(counts & _EVERY_OTHER_BYTE)
    odd = total((counts >> BITS_IN_BYTE) & _EVERY_OTHER_BYTE)
    return even & _LOW_HALF, odd & _LOW_HALF, even >> 16, odd >> 16


@part
def add_to_counts(
    counters: Words, by_step: bool, piece: Piece[int], call: int, counts: Floats
) -> int:
    """Empty the counters into `counts[scenario, group, year, cell, stage]`.

    Steps past its last year are left out. Return the most survivors that any scenario has at the
    call's last step.
    """
    scenarios, _, years, _, stages = counts.shape
    group, first_step = unsigned(piece.group), call * DRAWS_PER_CALL
    year, cell = piece.year + first_step, piece.cell + first_step
    counted_steps = min(DRAWS_PER_CALL, piece.steps - first_step, years - year)
    most_survivors = 0
    for scenario in range(scenarios):
        survivors = 0
        for row in range(counters.shape[1]):
            persons = _empty(counters, scenario, row)
            for byte in range(BYTES_IN_WORD):
                step, stage = (row, byte) if by_step else (byte, row)
                if step == DRAWS_PER_CALL - 1:
                    survivors += persons[byte]
                if step < counted_steps and stage < stages:
                    then, older = unsigned(year + step), unsigned(cell + step)
                    counts[scenario, group, then, older, stage] += persons[byte]
        most_survivors = max(most_survivors, survivors)
    return most_survivors
