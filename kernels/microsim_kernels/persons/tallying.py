"""Recording a block's whole lives, and adding up their years in some *sets* of stages.

A 1 January counts as a year in that day's stage, and the one of entry as half a year. A *spell* is
an unbroken stay in a set, and a life's *onset* is the step at which its first spell starts.
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Flags, Integers, Words, unsigned
from microsim_kernels.compiling import part, step
from microsim_kernels.persons.lanes import LANES, load, spread, store, total
from microsim_kernels.persons.philox import DRAWS_PER_CALL
from microsim_kernels.persons.staging import (
    BYTE,
    WORD,
    Array,
    Value,
    Variable,
    llvm_function,
    loop,
    minimum,
    staged,
    where,
)
from microsim_kernels.persons.words import (
    BITS_IN_BYTE,
    DEAD_THROUGHOUT,
    IN_EVERY_BYTE,
    LOWEST_BYTE,
)
from microsim_kernels.persons.workspace import TILE, Workspace

#: The onset of a life that has none. It is later than any step.
_NEVER = 255
#: The steps of the first call, a byte each.
_FIRST_STEPS = int.from_bytes(bytes(range(DRAWS_PER_CALL)), "little")


class Tally(NamedTuple):
    """What the lives of some cohorts add up to."""

    #: `[set]`: its lowest code, and the number of codes from there to its highest.
    lowest_codes: Words
    code_widths: Words
    #: `[scenario, cohort, set, n]`: the persons with `n` half-years in the set.
    half_years: Integers
    #: `[scenario, cohort, set]`: the sums of their spells, and of their onsets.
    spells: Integers
    onset_steps: Integers

    @classmethod
    def of(cls, codes: Words, members: Flags, scenarios: int, cohorts: int, steps: int) -> "Tally":
        """An empty one, for `codes[stage]` and the sets `members[set, stage]`.

        No other stage may have a code between two of a set's. That holds for a state's stages, for
        all that are disabled, and for all stages.
        """
        lowest = np.array([codes[is_inside].min() for is_inside in members], np.uint32)
        highest = np.array([codes[is_inside].max() for is_inside in members], np.uint32)
        shape = scenarios, cohorts, len(members)
        return cls(
            lowest_codes=lowest,
            code_widths=highest - lowest + np.uint32(1),
            half_years=np.zeros((*shape, 2 * steps), np.int64),
            spells=np.zeros(shape, np.int64),
            onset_steps=np.zeros(shape, np.int64),
        )

    @classmethod
    def of_no_sets(cls, scenarios: int, cohorts: int) -> "Tally":
        """For a run of the kernel whose lifetimes are not wanted."""
        return cls.of(np.zeros(0, np.uint32), np.zeros((0, 0), bool), scenarios, cohorts, steps=0)


@part
def record_codes(
    persons: Words,
    codes: Words,
    record: Words,
    call: int,
    first_person: int,
    entered: int,
    size: int,
) -> None:
    """Put a call's codes in the record, each in the place that its person entered the block with.

    The arrays are the `Workspace`'s. Of the `entered` persons, `size` have not been dropped.
    """
    row = unsigned(call)
    for scenario in range(len(codes)):
        if size == entered:
            for place in range(size):
                record[scenario, row, place] = codes[scenario, place]
        else:
            for place in range(entered):
                record[scenario, row, place] = DEAD_THROUGHOUT
            for place in range(size):
                first_place = unsigned(persons[place] - first_person)
                record[scenario, row, first_place] = codes[scenario, place]
        # The record is read in whole vectors.
        for lane in range(LANES):
            record[scenario, row, unsigned(entered + lane)] = DEAD_THROUGHOUT


@step
def tally_block(work: Workspace[Words], calls: int, size: int, tally: Tally, cohort: int) -> None:
    """Add the first `size` lives of the record, which has `calls` rows, to one of the cohorts."""
    record, tile_half_years = work.record, work.half_years
    lowest_codes, code_widths, half_years, spells, onset_steps = tally
    for scenario in range(len(record)):
        histograms = half_years[scenario, cohort]
        for start in range(0, size, TILE):
            tile_size = min(TILE, size - start)
            for set_number in range(len(lowest_codes)):
                lowest, width = lowest_codes[set_number], code_widths[set_number]
                tile_spells, tile_onsets = _measure_tile(
                    work, scenario, calls, start, tile_size, set_number, lowest, width
                )
                spells[scenario, cohort, set_number] += tile_spells
                onset_steps[scenario, cohort, set_number] += tile_onsets

            # Most persons have no time in a set, and each addition to one number waits for the one
            # before. So the sets take turns, two persons at a time.
            for pair in range(tile_size // 2):
                first, second = unsigned(2 * pair), unsigned(2 * pair + 1)
                for set_number in range(len(lowest_codes)):
                    histograms[set_number, tile_half_years[set_number, first]] += 1
                    histograms[set_number, tile_half_years[set_number, second]] += 1
            if tile_size % 2 == 1:
                for set_number in range(len(lowest_codes)):
                    histograms[set_number, tile_half_years[set_number, tile_size - 1]] += 1


@staged
def _measure_tile(
    work: Workspace[Array],
    scenario: Value,
    calls: Value,
    start: Value,
    size: Value,
    set_number: Value,
    lowest_code: Value,
    code_width: Value,
) -> tuple[Value, Value]:
    """Fill one set's row of `work.half_years`, and return the sums of spells and of onsets."""
    record, half_years = work.record.row(scenario), work.half_years.row(set_number)
    lowest = spread(lowest_code * IN_EVERY_BYTE).read_as(BYTE)
    width = spread(code_width * IN_EVERY_BYTE).read_as(BYTE)
    spells, onsets = Variable(spread(0)), Variable(spread(0))
    with loop(size, by=LANES) as person:
        lives = _follow(record, calls, start + person, lowest, width)
        half_year_of_entry = lives.onset.equals(0).to(WORD)
        store(half_years + person, lives.steps_inside * 2 - half_year_of_entry)
        spells.value += lives.spells
        onsets.value += where(lives.onset.equals(_NEVER), spread(0), lives.onset)
    return total(spells.value), total(onsets.value)


class _LivesInSet(NamedTuple):
    """A word for each person of a vector."""

    steps_inside: Value
    spells: Value
    onset: Value


def _follow(record: Array, calls: Value, person: Value, lowest: Value, width: Value) -> _LivesInSet:
    """Go through the lives of a vector of persons, a call at a time.

    Each byte keeps count of its own one of a call's four steps, and they are joined at the end.
    """
    # This is 1. With AVX-512, LLVM has a slower way of adding what it knows to be 1.
    one = minimum(width, width.like(1))
    steps_inside, spells = Variable(width.like(0)), Variable(width.like(0))
    onsets = Variable(width.like(_NEVER))
    steps = Variable(spread(_FIRST_STEPS).read_as(BYTE))
    last_offsets = Variable(spread(DEAD_THROUGHOUT).read_as(BYTE))
    with loop(calls) as call:
        # A code under the set's lowest wraps round to a large offset, so one comparison will do.
        offsets = load(record.row(call) + person).read_as(BYTE) - lowest
        is_inside = offsets < width
        was_outside = _a_step_earlier(offsets, last_offsets.value) > width - 1
        steps_inside.value = where(is_inside, steps_inside.value + one, steps_inside.value)
        spells.value = where(is_inside & was_outside, spells.value + one, spells.value)
        onsets.value = where(is_inside, minimum(onsets.value, steps.value), onsets.value)
        last_offsets.value = offsets
        steps.value += DRAWS_PER_CALL
    return _LivesInSet(
        _sum_of_bytes(steps_inside.value), _sum_of_bytes(spells.value), _least_byte(onsets.value)
    )


def _a_step_earlier(this_call: Value, last_call: Value) -> Value:
    """Move each word's bytes up by one, and bring in the last byte of the call before."""
    words, last_words = this_call.read_as(WORD), last_call.read_as(WORD)
    name, by = f"fshl.v{LANES}i32", words.like(BITS_IN_BYTE)
    return llvm_function(name, words.llvm_type, words, last_words, by).read_as(BYTE)


def _sum_of_bytes(counts: Value) -> Value:
    """Of each word, whose bytes must add up to less than 256."""
    words = counts.read_as(WORD)
    words += words >> (2 * BITS_IN_BYTE)
    words += words >> BITS_IN_BYTE
    return words & LOWEST_BYTE


def _least_byte(numbers: Value) -> Value:
    """Of each word."""
    for bits in (2 * BITS_IN_BYTE, BITS_IN_BYTE):
        numbers = minimum(numbers, (numbers.read_as(WORD) >> bits).read_as(BYTE))
    return numbers.read_as(WORD) & LOWEST_BYTE
