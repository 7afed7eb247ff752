"""Cohorts' lifetimes in expectation: the exact values of what `persons.tallying` adds up.

A *step* is a 1 January of the cohort's life, and step 0 is the one of entry. A 1 January counts as
a year in that day's stage, and the one of entry as half a year. Years are counted in *sets* of
stages, such as those of one state or all that are disabled.
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Flags, Floats, Integers, unsigned
from microsim_kernels.compiling import kernel, step
from microsim_kernels.expected.arguments import SEXES
from microsim_kernels.moves import Pattern


class ExpectedLives(NamedTuple):
    """To be filled in, by `[draw, group, entry, sex]` and then as follows."""

    #: `[set, n]`: the chance of spending `n` half-years in a set.
    half_years: Floats
    #: `[set]`: the mean number of entries into it, and the mean step of the first entry, with 0 for
    #: a life that has none.
    spells: Floats
    onset_steps: Floats
    #: `[2, value]`: the mean of each value of a life, and the part of that mean which comes from
    #: those who enter in the first state.
    values: Floats


@kernel
def expect_lives(
    pattern: Pattern,
    shares: Floats,
    moves: Floats,
    entry_years: Integers,
    members: Flags,
    worth: Floats,
    lives: ExpectedLives,
) -> None:
    """Follow those who reach the first age in the years at some positions.

    `shares` and `moves` are `[draw, group, year, stage or move, cell]`, and the last year's moves
    hold after it. `members[set, stage]` says which stages are in each set. A life's values are the
    sums of `worth[draw, entry, value, step, stage]` along it. A single draw stands for all.
    """
    stages, steps = shares.shape[3], shares.shape[4] // SEXES
    entry_shares, own_moves = np.empty(stages), np.empty((steps - 1, moves.shape[3]))
    # `[step, stage]`: the chance of being there, and of that without ever having been in a set.
    present, never_inside = np.empty((steps, stages)), np.empty((steps, stages))
    # For `_expect_half_years`: `[stage, n and set]`, and that for a step and the one after it.
    is_inside = np.empty((stages, (steps + 2) * len(members)), np.bool_)
    for stage, place in np.ndindex(is_inside.shape):
        is_inside[stage, place] = members[place % len(members), stage]
    years_from = np.empty((2, *is_inside.shape))
    years_after = np.empty(is_inside.shape)
    for life in np.ndindex(lives.spells.shape[:4]):
        draw, group, entry, sex = life
        own, year, cell = min(draw, len(shares) - 1), int(entry_years[entry]), sex * steps
        _take_cohort(
            shares[own, group, year], moves[own, group], year, cell, entry_shares, own_moves
        )
        _follow_cohort(pattern, entry_shares, own_moves, present)
        half_years, spells = lives.half_years[life], lives.spells[life]
        onset_steps = lives.onset_steps[life]
        _expect_half_years(
            pattern, entry_shares, own_moves, is_inside, years_from, years_after, half_years
        )
        for number in range(len(members)):
            spells[number], onset_steps[number] = _expect_spells(
                pattern, present, own_moves, members[number], never_inside
            )
        own_worth, values = worth[min(draw, len(worth) - 1), entry], lives.values[life]
        if len(own_worth) > 0:
            _expect_values(present, own_worth, values[0])
            for stage in range(stages):
                if pattern.states[stage] > 0:
                    entry_shares[stage] = 0.0
            _follow_cohort(pattern, entry_shares, own_moves, present)
            _expect_values(present, own_worth, values[1])


@step
def _take_cohort(
    shares: Floats, moves: Floats, year: int, cell: int, entry_shares: Floats, own_moves: Floats
) -> None:
    """Fill `entry_shares[stage]` and `own_moves[step, move]`, from where a cohort enters."""
    for stage in range(len(entry_shares)):
        entry_shares[stage] = shares[stage, cell]
    for older_by in range(len(own_moves)):
        then = min(year + older_by, len(moves) - 1)
        for move in range(own_moves.shape[1]):
            own_moves[older_by, move] = moves[then, move, cell + older_by]


@step
def _expect_values(present: Floats, worth: Floats, values: Floats) -> None:
    for value in range(len(worth)):
        total = 0.0
        for place in np.ndindex(present.shape):
            total += present[place] * worth[value][place]
        values[value] = total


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
    years_from: Floats,
    years_after: Floats,
    half_years: Floats,
) -> None:
    """Work back from the last age to each stage's chance of each number of years still to come.

    `years_after[stage]` has the chance of `n` more years in a set, at `(n + 1) * sets + set`, so
    that one long loop serves all sets. `years_from` counts the step's own year too. A year inside
    a set is thus a shift by `sets` places, into which the first `sets` places bring zeros.
    """
    starts, destinations = pattern.starts, pattern.destinations
    steps, stages, sets = len(moves) + 1, len(entry_shares), len(half_years)
    for year in range(steps - 1, -1, -1):
        # The two rows of `years_from` take turns.
        now, later = unsigned(year % 2), unsigned((year + 1) % 2)
        places = (steps - year) * sets
        for origin in range(stages):
            for place in range(places + 2 * sets):
                years_after[origin, place] = 0.0
            death = 1.0
            # Nobody is carried past the last age.
            end = starts[origin + 1] if year < steps - 1 else starts[origin]
            for move in range(starts[origin], end):
                chance, destination = moves[year, move], unsigned(destinations[move])
                if chance == 0:
                    continue
                death -= chance
                for place in range(places):
                    arriving = chance * years_from[later, destination, place]
                    years_after[origin, unsigned(place + sets)] += arriving
            for number in range(sets):
                years_after[origin, sets + number] += max(death, 0.0)
            for place in range(places + sets):
                inside = years_after[origin, place]
                outside = years_after[origin, unsigned(place + sets)]
                years_from[now, origin, place] = inside if is_inside[origin, place] else outside

    for number, half in np.ndindex(half_years.shape):
        half_years[number, half] = 0.0
    for stage, number in np.ndindex(stages, sets):
        at_entry = 1 if is_inside[stage, number] else 0
        for years in range(steps):
            chance = years_after[stage, (years + 1) * sets + number]
            half_years[number, 2 * years + at_entry] += entry_shares[stage] * chance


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
