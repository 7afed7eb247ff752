"""A year of some persons' lives, in vector registers.

Each person has a word: the outcome of their last step, as `thresholds` describes it.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from microsim_kernels.persons.lanes import (
    AVX2,
    ENTRIES,
    LANES,
    constants,
    load,
    lookup,
    negative,
    over,
    spread,
    store,
    store_kept,
    total,
    turned,
)
from microsim_kernels.persons.philox import CHUNK, DRAWS_PER_CALL
from microsim_kernels.persons.staging import (
    BYTE,
    LONG,
    WORD,
    Array,
    Value,
    Variable,
    either,
    loop,
    number,
    staged,
    where,
)
from microsim_kernels.persons.thresholds import DEAD, fits_registers

#: From last words and draws to the next words.
Move: TypeAlias = Callable[[Value, Value], Value]


def tallies_by_step(stages: int, depth: int) -> bool:
    """Whether each tally is a step's, with a byte for each stage, or a stage's, with one a step."""
    return stages <= 4 < ENTRIES and fits_registers(stages, depth)


def _in_registers(table: Array, stages: int, depth: int) -> Move:
    """Load a table, to search it for a vector of persons at a time."""
    columns = stages + 1
    # Where the living just fill the registers, the dead are not looked up.
    filled = stages & stages - 1 == 0 and stages >= (4 if AVX2 else ENTRIES)
    # The first turns are added to the index, for as long as one lookup will do. After each later
    # one, both ways are looked up and one is selected.
    added = 0 if filled else min(max((ENTRIES // columns).bit_length() - 1, 0), depth)
    levels = []
    for level in range(depth + 1):
        together = 2 ** min(level, added)
        rows = range(2**level - 1, 2 ** (level + 1) - 1, together)
        levels.append([lookup(table + row * columns, together * columns - filled) for row in rows])
    if not added:
        death = spread(table[(2 ** (depth + 1) - 2) * columns])
        levels[-1][-1] = lambda _: death

    def move(last: Value, draw: Value) -> Value:
        index, turns = last, list[Value]()
        for level, lookups in enumerate(levels):
            found = [one(index) for one in lookups]
            for turn in turns:
                found = [where(turn, *two) for two in zip(found[1::2], found[::2], strict=True)]
            if level < added:
                index = where(over(draw, found[0]), index + (columns << level), index)
            elif level < depth:
                turns.append(over(draw, found[0]))
        return where(negative(last), last, found[0]) if filled else found[0]

    return move


def _in_memory(table: Array, stages: int, depth: int) -> Move:
    """Search a table for one person at a time, without a branch."""

    def move(last: Value, draw: Value) -> Value:
        index, row = (last & 255).to(LONG), table
        for level in range(depth):
            index = turned(index, draw, row[index])
            row += stages + 1 << level
        return row[index]

    return move


def _entered(table: Array, stages: int, last: Value, draw: Value) -> Value:
    outcomes = table + (stages + 1)
    found = spread(outcomes[0])
    for stage in range(stages):
        found = where(over(draw, spread(table[stage])), spread(outcomes[stage + 1]), found)
    return where(negative(last), last, found)


@staged
def start_block(
    first: Value,
    size: Value,
    scenarios: Value,
    row: Value,
    dead: Value,
    persons: Array,
    words: Array,
) -> None:
    """Number the persons. Each scenario's `row` of words has them living, and then the `dead`."""
    with loop(size, LANES) as at:
        store(persons + at, spread(first + at) + load(constants(list(range(LANES)))))
    with loop(scenarios) as scenario:
        with loop(size, LANES) as at:
            store(words + scenario * row + at, spread(0))
        store(words + scenario * row + size, spread(dead))


@staged
def advance(
    stages: int,
    depth: int,
    tables: Array,
    entering: Value,
    steps: Value,
    size: Value,
    draws: Array,
    words: Array,
    earlier: Array,
    tallies: Array,
) -> None:
    """Take `words` through up to four steps, those but the fourth going to `earlier[3, CHUNK]`."""
    counted, fits = tallies_by_step(stages, depth), fits_registers(stages, depth)

    def take(step: Value, move: Move, in_vectors: bool) -> None:
        last = either(step > 0, earlier + (step - 1) * CHUNK, words)
        following = either(step < DRAWS_PER_CALL - 1, earlier + step * CHUNK, words)
        drawn, counts = draws + step * CHUNK, Variable(spread(0))
        with loop(size, LANES) as at:
            if not in_vectors:
                for one in (at + lane for lane in range(LANES)):
                    following[one] = move(last[one], drawn[one])
                return
            word = move(load(last + at), load(drawn + at))
            store(following + at, word)
            if counted:
                marks = constants([256**stage for stage in range(stages)])
                counts.value += lookup(marks, stages + 1)(word)
        if counted:
            store(tallies + step * LANES, load(tallies + step * LANES) + counts.value)

    with loop(entering) as step:
        take(step, partial(_entered, tables, stages), True)
    with loop(steps - entering) as later:
        table = tables + (later + entering) * ((2 ** (depth + 1) - 1) * (stages + 1))
        take(later + entering, (_in_registers if fits else _in_memory)(table, stages, depth), fits)


@staged
def pack_codes(
    stages: int,
    depth: int,
    outcomes: Array,
    steps: Value,
    size: Value,
    words: Array,
    earlier: Array,
    codes: Array,
    tallies: Array,
) -> None:
    """Fill `codes` with what `advance` left, a byte for each step. Past its steps, all are dead."""
    tallied = range(0 if tallies_by_step(stages, depth) else stages)
    wanted = [spread((outcomes[stage] >> 24) * 0x01010101).read_as(BYTE) for stage in tallied]
    counts = [Variable(load(tallies + stage * LANES).read_as(BYTE)) for stage in tallied]
    unlived = spread(number(DEAD * 0x01010101) << steps * 8)
    with loop(size, LANES) as at:
        packed = load(words + at) & 0xFF000000 | unlived
        for step in range(DRAWS_PER_CALL - 1):
            packed |= load(earlier + step * CHUNK + at) >> 24 << 8 * step
        store(codes + at, packed)
        for count, code in zip(counts, wanted, strict=True):
            count.value = where(packed.read_as(BYTE).equals(code), count.value + 1, count.value)
    for stage, count in enumerate(counts):
        store(tallies + stage * LANES, count.value.read_as(WORD))


@staged
def take_tally(tally: Array) -> Value:
    """Empty a tally, and return the sums of its four bytes in 16 bits each."""
    counts = load(tally)
    store(tally, spread(0))
    even, odd = total(counts & 0x00FF00FF), total(counts >> 8 & 0x00FF00FF)
    return even & 0xFFFF | (odd & 0xFFFF) << 16 | even >> 16 << 32 | odd >> 16 << 48


@staged
def drop_dead(
    size: Value, scenarios: Value, row: Value, dead: Value, persons: Array, words: Array
) -> Value:
    """Close the ranks over those who are dead in every row of `words`; return how many are left."""
    kept = Variable(number(0))
    with loop(size, LANES) as at:
        first = load(words + at)
        common = Variable(first)
        with loop(scenarios - 1) as other:
            common.value &= load(words + (other + 1) * row + at)
        keep, end = negative(common.value) ^ 1, kept.value
        kept.value = end + store_kept(persons + end, load(persons + at), keep)
        store_kept(words + end, first, keep)
        with loop(scenarios - 1) as other:
            own = words + (other + 1) * row
            store_kept(own + end, load(own + at), keep)
    with loop(scenarios) as scenario:
        store(words + scenario * row + kept.value, spread(dead))
    return kept.value
