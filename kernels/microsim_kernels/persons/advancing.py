"""What is done to a block's persons: they are started, taken through four steps, and thinned out.

All of it is `staged`, and works on whole vectors. So each row of words ends with a vector of dead
persons, who fill up the last one and are never counted.
"""

from typing import NamedTuple

from microsim_kernels.persons.counters import StageCounter, StepCounter, counts_by_step
from microsim_kernels.persons.lanes import LANES, constants, load, spread, store, store_kept
from microsim_kernels.persons.philox import CHUNK, DRAWS_PER_CALL, fill_draws
from microsim_kernels.persons.pieces import Piece
from microsim_kernels.persons.searching import (
    Search,
    is_dead,
    search_at_entry,
    search_in_memory,
    search_in_registers,
)
from microsim_kernels.persons.staging import (
    Array,
    Value,
    Variable,
    as_value,
    either,
    loop,
    minimum,
    staged,
    when,
    where,
)
from microsim_kernels.persons.thresholds import fits_registers, table_size
from microsim_kernels.persons.words import (
    BITS_IN_BYTE,
    CODE_SHIFT,
    DEAD_THROUGHOUT,
    HIGHEST_BYTE,
    dead_word,
)
from microsim_kernels.persons.workspace import Workspace


class Chunk(NamedTuple):
    """One scenario's part of the `Workspace`, for the persons whose draws are in hand."""

    size: Value
    words: Array
    draws: Array
    earlier_words: Array
    codes: Array
    counters: Array

    @classmethod
    def of(cls, work: Workspace[Array], scenario: Value, start: Value, size: Value) -> "Chunk":
        return cls(
            size=size,
            words=work.words.row(scenario) + start,
            draws=work.draws,
            earlier_words=work.earlier_words,
            codes=work.codes.row(scenario) + start,
            counters=work.counters.row(scenario),
        )

    def words_before(self, step: Value) -> Array:
        return either(step > 0, self.earlier_words.row(step - 1), self.words)

    def words_after(self, step: Value) -> Array:
        return either(step < DRAWS_PER_CALL - 1, self.earlier_words.row(step), self.words)


@staged
def start_block(stages: int, work: Workspace[Array], first_person: Value, size: Value) -> None:
    """Number the persons, and give them a living word. Their stage is drawn at their first step."""
    lane_numbers = load(constants(list(range(LANES))))
    with loop(size, by=LANES) as person:
        store(work.persons + person, spread(first_person + person) + lane_numbers)
    with loop(work.words.shape[0]) as scenario, loop(size, by=LANES) as person:
        store(work.words.row(scenario) + person, spread(0))
    _end_rows(stages, work, size)


def _end_rows(stages: int, work: Workspace[Array], size: Value) -> None:
    with loop(work.words.shape[0]) as scenario:
        store(work.words.row(scenario) + size, spread(dead_word(stages)))


@staged
def advance_block(
    stages: int,
    depth: int,
    work: Workspace[Array],
    size: Value,
    piece: Piece[Value],
    call: Value,
    tables: Array,
    stage_words: Array,
    replication: Value,
    seed: Value,
) -> None:
    """Take a block through the steps of one call, in every scenario, and count it at each.

    `tables` is `[scenario, table, place]`, and `stage_words` is `[stage]`.
    """
    first_step = call * DRAWS_PER_CALL
    steps = minimum(piece.steps - first_step, as_value(DRAWS_PER_CALL))
    with loop(size, by=CHUNK) as start:
        chunk_size = minimum(size - start, as_value(CHUNK))
        persons = work.persons + start
        fill_draws(persons, chunk_size, piece.identity, call, replication, seed, work.draws)
        with loop(tables.shape[0]) as scenario:
            chunk = Chunk.of(work, scenario, start, chunk_size)
            call_tables = tables.row(scenario).row(piece.first_table + first_step)
            take_steps(stages, depth, chunk, call_tables, call.equals(0), steps)
            if counts_by_step(stages, depth):
                with when(piece.is_recorded > 0):
                    _pack_codes(chunk, steps, counters=[])
            else:
                counters = [
                    StageCounter(chunk.counters.row(stage), stage_words[stage])
                    for stage in range(stages)
                ]
                _pack_codes(chunk, steps, counters)


def take_steps(
    stages: int, depth: int, chunk: Chunk, tables: Array, is_entering: Value, steps: Value
) -> None:
    """Take a chunk through up to four steps, whose tables follow one another."""
    with when(is_entering):
        _step_in_vectors(stages, depth, chunk, as_value(0), search_at_entry(tables, stages))
    with loop(steps, start=where(is_entering, as_value(1), as_value(0))) as step:
        table = tables + step * table_size(stages, depth)
        if fits_registers(stages, depth):
            _step_in_vectors(stages, depth, chunk, step, search_in_registers(table, stages, depth))
        else:
            _step_one_by_one(chunk, step, search_in_memory(table, stages, depth))


def _step_in_vectors(stages: int, depth: int, chunk: Chunk, step: Value, search: Search) -> None:
    before, after, draws = chunk.words_before(step), chunk.words_after(step), chunk.draws.row(step)
    counter = None
    if counts_by_step(stages, depth):
        counter = StepCounter(chunk.counters.row(step), stages)
    with loop(chunk.size, by=LANES) as person:
        words = search(load(before + person), load(draws + person))
        store(after + person, words)
        if counter:
            counter.add(words)
    if counter:
        counter.put_back()


def _step_one_by_one(chunk: Chunk, step: Value, search: Search) -> None:
    before, after, draws = chunk.words_before(step), chunk.words_after(step), chunk.draws.row(step)
    with loop(chunk.size, by=LANES) as first_of_vector:
        for lane in range(LANES):
            person = first_of_vector + lane
            after[person] = search(before[person], draws[person])


def _pack_codes(chunk: Chunk, steps: Value, counters: list[StageCounter]) -> None:
    """Fill the chunk's `codes` from its words at each step, and add them to any counters."""
    # A life's last call may have under four steps. The words of the others are left over from
    # before, and are marked as dead so that nothing counts them.
    steps_not_taken = spread(as_value(DEAD_THROUGHOUT) << (steps * BITS_IN_BYTE))
    with loop(chunk.size, by=LANES) as person:
        packed = (load(chunk.words + person) & HIGHEST_BYTE) | steps_not_taken
        for step in range(DRAWS_PER_CALL - 1):
            codes = load(chunk.earlier_words.row(step) + person) >> CODE_SHIFT
            packed |= codes << (step * BITS_IN_BYTE)
        store(chunk.codes + person, packed)
        for counter in counters:
            counter.add(packed)
    for counter in counters:
        counter.put_back()


@staged
def drop_dead(stages: int, work: Workspace[Array], size: Value) -> Value:
    """Move the others up over those who are dead in every scenario. Return how many are left."""
    scenarios = work.words.shape[0]
    kept = Variable(as_value(0))
    with loop(size, by=LANES) as person:
        first_words = load(work.words.row(0) + person)
        bits_in_common = Variable(first_words)
        with loop(scenarios, start=1) as scenario:
            bits_in_common.value &= load(work.words.row(scenario) + person)
        keep = ~is_dead(bits_in_common.value)

        end = kept.value
        kept.value = end + store_kept(work.persons + end, load(work.persons + person), keep)
        store_kept(work.words.row(0) + end, first_words, keep)
        with loop(scenarios, start=1) as scenario:
            words = work.words.row(scenario)
            store_kept(words + end, load(words + person), keep)
    _end_rows(stages, work, kept.value)
    return kept.value
