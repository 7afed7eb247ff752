"""One cohort's lifetimes in expectation: the exact values of what `persons.tallying` adds up.

A *step* is a 1 January of the cohort's life, and step 0 is the one of entry. A 1 January counts as
a year in that day's stage, and the one of entry as half a year. Years are counted in *sets* of
stages, such as those of one state or all that are disabled.
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Flags, Floats, unsigned
from microsim_kernels.compiling import kernel, part, step
from microsim_kernels.moves import Pattern

#: Loops over numbers of years run on into zeros, up to a multiple of this. They then fill whole
#: vectors, which is quicker than stopping at the last number that can occur.
_VECTOR = 8


@part
def _in_whole_vectors(length: int) -> int:
    return (length + _VECTOR - 1) // _VECTOR * _VECTOR


class LifeScratch(NamedTuple):
    """Room for `expect_lives` to work in, which may serve many calls."""

    #: `[2, stage, n]`: the chance of `n` more years in a set, at a step and at the one after it.
    years_ahead: Floats
    #: `[step, stage]`: the chance of being there without ever having been in a set.
    never_inside: Floats

    @classmethod
    def of(cls, steps: int, stages: int) -> "LifeScratch":
        most_years = _in_whole_vectors(steps - 1) + _VECTOR
        return cls(np.empty((2, stages, most_years)), np.empty((steps, stages)))


@kernel
def expect_lives(
    pattern: Pattern,
    entry_shares: Floats,
    moves: Floats,
    members: Flags,
    scratch: LifeScratch,
    present: Floats,
    half_years: Floats,
    spells: Floats,
    onset_steps: Floats,
) -> None:
    """Fill the last four arrays from `entry_shares[stage]` and `moves[step, move]`.

    `members[set, stage]` says which stages are in each set.

    - `present[step, stage]` is the chance of being there.
    - `half_years[set, n]` is the chance of spending `n` half-years in the set.
    - `spells[set]` is the mean number of entries into it.
    - `onset_steps[set]` is the mean step of the first entry, with 0 for a life that has none.
    """
    _follow_cohort(pattern, entry_shares, moves, present)
    for set_number in range(len(members)):
        is_inside = members[set_number]
        _expect_half_years(
            pattern, entry_shares, moves, is_inside, scratch.years_ahead, half_years[set_number]
        )
        spells[set_number], onset_steps[set_number] = _expect_spells(
            pattern, present, moves, is_inside, scratch.never_inside
        )


@step
def _follow_cohort(pattern: Pattern, entry_shares: Floats, moves: Floats, present: Floats) -> None:
    steps, stages = present.shape
    for stage in range(stages):
        present[0, stage] = entry_shares[stage]
    for year in range(steps - 1):
        for stage in range(stages):
            present[year + 1, stage] = 0.0
        for move in range(len(pattern.origins)):
            arriving = present[year, pattern.origins[move]] * moves[year, move]
            present[year + 1, pattern.destinations[move]] += arriving


@step
def _expect_half_years(
    pattern: Pattern,
    entry_shares: Floats,
    moves: Floats,
    is_inside: Flags,
    years_ahead: Floats,
    half_years: Floats,
) -> None:
    """Work back from the last age to each stage's chance of each number of years still to come."""
    starts, destinations = pattern.starts, pattern.destinations
    steps, stages = len(moves) + 1, len(entry_shares)
    for year in range(steps - 1, -1, -1):
        # The two rows of `years_ahead` take turns, and the step of entry ends up in the first.
        now, later = year % 2, (year + 1) % 2
        span = _in_whole_vectors(steps - 1 - year)
        for origin in range(stages):
            for years in range(span + _VECTOR):
                years_ahead[now, origin, years] = 0.0
            death = 1.0
            # Nobody is carried past the last age.
            if year < steps - 1:
                for move in range(starts[origin], starts[origin + 1]):
                    chance, destination = moves[year, move], destinations[move]
                    death -= chance
                    gained = 1 if is_inside[destination] else 0
                    for years in range(span):
                        arriving = chance * years_ahead[later, destination, years]
                        years_ahead[now, origin, unsigned(years + gained)] += arriving
            years_ahead[now, origin, 0] += max(death, 0.0)

    for number in range(len(half_years)):
        half_years[number] = 0.0
    for stage in range(stages):
        at_entry = 1 if is_inside[stage] else 0
        for years in range(steps):
            half_years[2 * years + at_entry] += entry_shares[stage] * years_ahead[0, stage, years]


@step
def _expect_spells(
    pattern: Pattern, present: Floats, moves: Floats, is_inside: Flags, never_inside: Floats
) -> tuple[float, float]:
    """The mean number of entries into a set, and the mean step of the first."""
    origins, destinations = pattern.origins, pattern.destinations
    steps, stages = present.shape
    spells = onset_steps = 0.0
    for stage in range(stages):
        if is_inside[stage]:
            spells += present[0, stage]
            never_inside[0, stage] = 0.0
        else:
            never_inside[0, stage] = present[0, stage]

    for year in range(steps - 1):
        for stage in range(stages):
            never_inside[year + 1, stage] = 0.0
        for move in range(len(origins)):
            origin, destination = origins[move], destinations[move]
            if is_inside[origin]:
                continue
            chance = moves[year, move]
            if is_inside[destination]:
                spells += present[year, origin] * chance
                onset_steps += never_inside[year, origin] * chance * (year + 1)
            else:
                never_inside[year + 1, destination] += never_inside[year, origin] * chance
    return spells, onset_steps
