"""The 1 Januarys that someone can expect in each set of stages, worked back from the last age."""

from microsim_kernels.arrays import Floats, Integers, unsigned
from microsim_kernels.compiling import kernel
from microsim_kernels.moves import Pattern


@kernel
def count_visits(
    pattern: Pattern,
    moves: Floats,
    members: Floats,
    wanted: Integers,
    lag: int,
    room: Floats,
    visits: Floats,
) -> None:
    """Fill `visits[group, year, sex, wanted age, stage, set]`, today's included.

    `moves` is `[group, year, move, cell]`, and `members[stage, set]` is 1 or 0. With a `lag` of 1,
    someone a year older meets the next year's moves, and the last year's hold after it. With 0
    they meet the same year's. `room` is `[2, stage, set, year of the moves + 1]`.
    """
    groups, years, sexes, _, stages, sets = visits.shape
    horizon, ages = moves.shape[1], moves.shape[3] // sexes
    for turn in range(groups * sexes * ages):
        group, sex, age = turn // ages // sexes, turn // ages % sexes, ages - 1 - turn % ages
        now, ahead, cell = room[age % 2], room[1 - age % 2], unsigned(sex * ages + age)
        for origin in range(stages):
            # Nobody is carried past the last age.
            stop = pattern.starts[origin + 1] if age + 1 < ages else 0
            for one in range(sets):
                own = now[origin, one]
                for year in range(horizon):
                    own[year] = members[origin, one]
                for move in range(pattern.starts[origin], stop):
                    later = ahead[pattern.destinations[move], one]
                    for year in range(horizon):
                        own[year] += moves[group, year, move, cell] * later[unsigned(year + lag)]
                own[horizon] = own[horizon - 1]
                for place in range(len(wanted)):
                    for year in range(years if wanted[place] == age else 0):
                        visits[group, year, sex, place, origin, one] = own[year]
