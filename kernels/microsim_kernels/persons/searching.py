"""From a person's word and draw to their next word: the ways to search a table of `thresholds`.

Each function here writes the code that loads a table, and returns one that writes its search.
"""

from collections.abc import Callable
from typing import TypeAlias

from microsim_kernels.persons.lanes import (
    AVX2,
    LOOKUP_ENTRIES,
    Lookup,
    child_node,
    has_highest_bit,
    is_over,
    lookup,
    spread,
)
from microsim_kernels.persons.staging import LONG, Array, Value, where
from microsim_kernels.persons.thresholds import level_start
from microsim_kernels.persons.words import LOWEST_BYTE, dead_word

#: From words and draws to the next words.
Search: TypeAlias = Callable[[Value, Value], Value]

#: The fewest entries that the form has a lookup instruction for.
_SMALLEST_LOOKUP = 4 if AVX2 else LOOKUP_ENTRIES


def is_dead(words: Value) -> Value:
    return has_highest_bit(words)


def search_at_entry(table: Array, stages: int) -> Search:
    """For a vector of persons. There is no tree: each threshold is tried in turn."""
    thresholds, outcomes = table, table + (stages + 1)

    def search(words: Value, draws: Value) -> Value:
        entered = spread(outcomes[0])
        for stage in range(stages):
            is_past_stage = is_over(draws, spread(thresholds[stage]))
            entered = where(is_past_stage, spread(outcomes[stage + 1]), entered)
        # The lanes that fill up a block's last vector are dead from the start, and must stay so.
        return where(is_dead(words), words, entered)

    return search


def search_in_memory(table: Array, stages: int, depth: int) -> Search:
    """For one person at a time, without a branch."""
    levels = [table + level_start(stages, level) for level in range(depth + 1)]

    def search(word: Value, draw: Value) -> Value:
        node = (word & LOWEST_BYTE).to(LONG)
        for thresholds in levels[:-1]:
            node = child_node(node, draw, thresholds[node])
        return levels[-1][node]

    return search


def search_in_registers(table: Array, stages: int, depth: int) -> Search:
    """For a vector of persons, whose words serve as indices since their columns are the low bits.

    The first turns are *indexed*: they are added to the index, for as long as one lookup can hold
    all the rows that they lead to. After each later turn, both ways are looked up and one is
    selected.
    """
    columns = stages + 1
    # Where the living just fill the registers, the column of the dead would take another lookup.
    skips_dead = _is_power_of_two(stages) and stages >= _SMALLEST_LOOKUP
    indexed_turns = 0 if skips_dead else _turns_in_one_lookup(columns, depth)

    levels: list[list[Lookup]] = []
    for level in range(depth + 1):
        rows_together = 2 ** min(level, indexed_turns)
        entries = stages if skips_dead else rows_together * columns
        first_rows = range(0, 2**level, rows_together)
        start = table + level_start(stages, level)
        levels.append([lookup(start + row * columns, entries) for row in first_rows])
    if indexed_turns == 0:
        # The last outcome of every column is death, which need not be looked up.
        levels[-1][-1] = lambda _: spread(dead_word(stages))

    def search(words: Value, draws: Value) -> Value:
        index = words
        later_turns: list[Value] = []
        for level in range(depth):
            turns_right = is_over(draws, _entry_reached(levels[level], index, later_turns))
            if level < indexed_turns:
                index = where(turns_right, index + columns * 2**level, index)
            else:
                later_turns.append(turns_right)
        outcomes = _entry_reached(levels[depth], index, later_turns)
        return where(is_dead(words), words, outcomes) if skips_dead else outcomes

    return search


def _is_power_of_two(number: int) -> bool:
    return number.bit_count() == 1


def _turns_in_one_lookup(columns: int, depth: int) -> int:
    """The most turns after which a level's rows still fit in one lookup."""
    turns = 0
    while turns < depth and columns * 2 ** (turns + 1) <= LOOKUP_ENTRIES:
        turns += 1
    return turns


def _entry_reached(lookups: list[Lookup], index: Value, turns: list[Value]) -> Value:
    """Make all of a level's lookups, and let each turn halve the candidates."""
    candidates = [look_up(index) for look_up in lookups]
    for turns_right in turns:
        pairs = zip(candidates[0::2], candidates[1::2], strict=True)
        candidates = [where(turns_right, right, left) for left, right in pairs]
    [reached] = candidates
    return reached
