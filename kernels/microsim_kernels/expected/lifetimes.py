"""Lives in expectation, and what simulated ones cost.

A 1 January counts as a year in that day's state, and the one of entry as half a year.
"""

from microsim_kernels.arrays import Bytes, Flags, Floats, Words, unsigned
from microsim_kernels.compiling import kernel, step
from microsim_kernels.moves import Pattern
from microsim_kernels.persons.philox import DRAWS_PER_CALL
from microsim_kernels.persons.thresholds import DEAD, DISABLED


@kernel
def read_record(record: Words, dead: int, histories: Bytes) -> None:
    """Fill `histories[scenario, person, step]` with the stages in a block's record."""
    for scenario in range(len(histories)):
        for year in range(histories.shape[2]):
            words, shift = record[scenario, year // DRAWS_PER_CALL], year % DRAWS_PER_CALL * 8
            for person in range(histories.shape[1]):
                code = words[person] >> shift
                histories[scenario, person, year] = dead if code & DEAD else code & DISABLED - 1


@kernel
def value_lives(
    histories: Bytes, costs: Floats, factors: Floats, annuity: Floats, cap: float, values: Floats
) -> None:
    """Fill `values[3, person]`: present values of all costs, of those past `cap`, and of `annuity`.

    `histories` is `[person, step]`, and `costs` and `annuity` are `[step, stage or death]`. Costs
    count towards the cap as they are, and towards present values times `factors[step]`.
    """
    dead = costs.shape[1] - 1
    for person in range(len(histories)):
        spent = worth = capped = premiums = 0.0
        for year in range(histories.shape[1]):
            stage = histories[person, year]
            if stage == dead:
                break
            cost = costs[year, stage]
            spent += cost
            worth += cost * factors[year]
            capped += min(cost, max(spent - cap, 0.0)) * factors[year]
            premiums += annuity[year, stage]
        values[0, person], values[1, person], values[2, person] = worth, capped, premiums


#: Loops over years go on into zeros up to a multiple of this, and so stay in whole vectors.
_ROUND = 8


@step
def _add(source: Floats, span: int, factor: float, shift: int, destination: Floats) -> None:
    for n in range(span):
        destination[unsigned(n + shift)] += factor * source[n]


@kernel
def expect_lives(
    pattern: Pattern,
    moves: Floats,
    members: Flags,
    present: Floats,
    chances: Floats,
    half_years: Floats,
    sums: Floats,
) -> None:
    """What one person adds to a `Tally` on average, from `moves[step, move]`.

    `members` is `[set, stage]`. `present[step, stage]` is filled from its first row, and
    `chances[2, stage, 2 * steps + 2]` is room to work in.
    """
    for year in range(len(present) - 1):
        for move in range(len(pattern.origins)):
            arriving = present[year, pattern.origins[move]] * moves[year, move]
            present[year + 1, pattern.destinations[move]] += arriving
    for one in range(len(members)):
        _expect_years(pattern, moves, members[one], present[0], chances, half_years[one])
        _expect_spells(pattern, moves, members[one], present, chances, sums[one])


@step
def _expect_years(
    pattern: Pattern,
    moves: Floats,
    inside: Flags,
    start: Floats,
    chances: Floats,
    half_years: Floats,
) -> None:
    """From the last age back: each stage's chance of each number of years still to come."""
    steps, room = len(half_years) // 2, chances.shape[2]
    for year in range(steps - 1, -1, -1):
        now, later = chances[year % 2], chances[1 - year % 2]
        span = min(-(-(steps - 1 - year) // _ROUND) * _ROUND, room - 1)
        for origin in range(len(start)):
            for n in range(min(span + _ROUND, room)):
                now[origin, n] = 0.0
            death = 1.0
            # Nobody is carried past the last age.
            stop = pattern.starts[origin + 1] if year + 1 < steps else 0
            for move in range(pattern.starts[origin], stop):
                chance, to = moves[year, move], pattern.destinations[move]
                death -= chance
                _add(later[to], span, chance, 1 * inside[to], now[origin])
            now[origin, 0] += max(death, 0.0)
    for stage in range(len(start)):
        for years in range(steps):
            half_years[2 * years + inside[stage]] += start[stage] * chances[0, stage, years]


@step
def _expect_spells(
    pattern: Pattern, moves: Floats, inside: Flags, present: Floats, chances: Floats, sums: Floats
) -> None:
    """Add up the entries into a set, and the step of each life's first."""
    steps, stages = present.shape
    # By stage and step: the chance of being there without ever having been in the set.
    never = chances[0]
    for stage in range(stages):
        for year in range(steps):
            never[stage, year] = 0.0
        never[stage, 0] = 0.0 if inside[stage] else present[0, stage]
        sums[0] += present[0, stage] if inside[stage] else 0.0
    for year in range(steps - 1):
        for move in range(len(pattern.origins)):
            origin, to, chance = (
                pattern.origins[move],
                pattern.destinations[move],
                moves[year, move],
            )
            if inside[origin]:
                continue
            if inside[to]:
                sums[0] += present[year, origin] * chance
                sums[1] += never[origin, year] * chance * (year + 1)
            else:
                never[to, year + 1] += never[origin, year] * chance
