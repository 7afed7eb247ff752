"""The 1 Januarys that someone can expect in each set of stages, worked back from the last age."""

import numpy as np

from microsim_kernels.arrays import Floats, Integers, unsigned
from microsim_kernels.compiling import kernel, step
from microsim_kernels.moves import Pattern


@kernel
def count_visits(
    pattern: Pattern,
    moves: Floats,
    members: Floats,
    wanted_ages: Integers,
    lag: int,
    visits: Floats,
) -> None:
    """Fill `visits[group, year, sex, wanted age, stage, set]`, today's included.

    `moves` is `[group, year, move, cell]`, and `members[stage, set]` is 1 or 0. With a `lag` of 1,
    someone a year older meets the next year's moves, and the last year's hold after it. With 0
    they meet the same year's.
    """
    groups, years, sexes, _, stages, sets = visits.shape
    ages = moves.shape[3] // sexes
    for group in range(groups):
        for sex in range(sexes):
            # Nobody is carried past the last age.
            ahead = np.zeros((stages, sets, moves.shape[1] + 1))
            for age in range(ages - 1, -1, -1):
                ahead = _a_year_younger(
                    pattern, moves[group], sex * ages + age, members, lag, ahead
                )
                for place in range(len(wanted_ages)):
                    if wanted_ages[place] != age:
                        continue
                    for year in range(years):
                        for stage in range(stages):
                            for counted in range(sets):
                                found = ahead[stage, counted, year]
                                visits[group, year, sex, place, stage, counted] = found


@step
def _a_year_younger(
    pattern: Pattern, moves: Floats, cell: int, members: Floats, lag: int, older: Floats
) -> Floats:
    """The visits `[stage, set, year]` of a cell, from those of the next age.

    Both have one more year than `moves[year, move, cell]`, which repeats the last.
    """
    stages, sets = members.shape
    years = len(moves)
    visits = np.empty((stages, sets, years + 1))
    for origin in range(stages):
        for counted in range(sets):
            for year in range(years):
                visits[origin, counted, year] = members[origin, counted]
            for move in range(pattern.starts[origin], pattern.starts[origin + 1]):
                destination = pattern.destinations[move]
                for year in range(years):
                    later = older[destination, counted, unsigned(year + lag)]
                    visits[origin, counted, year] += moves[year, move, cell] * later
            visits[origin, counted, years] = visits[origin, counted, years - 1]
    return visits
