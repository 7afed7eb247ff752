"""The expected projection, a year at a time.

A *cell* is a sex and an age. It is the last axis of every array, so each step is a loop over cells
that the compiler turns into vector instructions, whatever the number of states or groups.
"""

from typing import NamedTuple

from microsim_kernels.arrays import Flags, Floats, Integers, unsigned
from microsim_kernels.compiling import kernel, part, step
from microsim_kernels.expected.alignment import align_moves
from microsim_kernels.expected.mortality import HOMOGENEOUS, copy_rows, meet_mortality
from microsim_kernels.expected.policy import Policy, apply_policy_to_deaths, apply_policy_to_moves
from microsim_kernels.moves import Pattern

_SEXES = 2
#: From a cell to that of the next age.
_NEXT = unsigned(1)


class Inputs(NamedTuple):
    """By `[group, year, …, cell]`. The last group or year of an array stands for any later one."""

    #: By stage, and by move.
    death: Floats
    moves: Floats


class Demography(NamedTuple):
    """What the groups together are made to meet."""

    #: `[year, cell]`. If it is empty, the inputs' deaths stand as they are.
    mortality: Floats
    survival_gains: float
    gains_from_input: bool
    #: `[group and stage]`: whether it counts as disabled.
    disabled: Flags
    #: Whether sizes are given in every year, and so are not those of the survivors.
    follows_sizes: bool


class Alignment(NamedTuple):
    """By `[group, year, state, cell]`, like the inputs."""

    #: The shares that a cell must have a year later. It has no state if the factors are given.
    prevalence: Floats
    #: The factors on the odds of entering each state from a better one.
    onset_odds: Floats
    #: `[group, year, cell]`: whether a factor met a bound.
    bounded: Flags


class Cohorts(NamedTuple):
    """By `[group, year, …, cell]`. Sizes and shares are given in the first year and at entry."""

    sizes: Floats
    shares: Floats
    #: The probabilities of death: by stage, and of all stages together. They go on past the last
    #: year for as long as an intervention changes.
    death: Floats
    mortality: Floats
    #: By move: its probability, survival included. This may be empty.
    moves: Floats
    #: `[year, cell]`: whether a probability of death met a bound.
    bounded: Flags


@kernel
def project_cohorts(
    pattern: Pattern,
    inputs: Inputs,
    demography: Demography,
    alignment: Alignment | None,
    policy: Policy,
    cohorts: Cohorts,
    recorded_ages: Integers,
    by_stage: Floats,
    by_move: Floats,
) -> None:
    """Carry the cohorts of some groups that share a mortality table through the years.

    Moves are recorded from the first of `recorded_ages[year]` up to the second.
    `by_stage[5, group and stage, cell]` and `by_move[4 + move, cell]` are room to work in.
    """
    groups, years, stages, _ = cohorts.shares.shape
    weights, first, reference, death = by_stage[0], by_stage[1], by_stage[2], by_stage[3]
    survivors, spare, moves = by_stage[4, :stages], by_move[:4], by_move[4:]
    calibrates, disabled = len(demography.mortality) > 0, demography.disabled
    for year in range(cohorts.death.shape[1]):
        # After the last year, that year is lived again under a later year's interventions.
        now, bounded = min(year, years - 1), cohorts.bounded[year]
        q = demography.mortality[now if calibrates else 0 :]
        from_input = now == 0 or demography.gains_from_input or not calibrates
        gains = demography.survival_gains if now or demography.gains_from_input else HOMOGENEOUS

        _start_from(inputs.death, first, now if calibrates else year, from_input, death)
        if calibrates:
            _weigh(cohorts.sizes, cohorts.shares, now, weights, spare[0])
            meet_mortality(death, weights, q[0], gains, disabled, bounded, reference, spare)
        if year == 0:
            copy_rows(death, first)
        if apply_policy_to_deaths(policy, year, death) and calibrates:
            meet_mortality(death, weights, q[0], HOMOGENEOUS, disabled, bounded, reference, spare)

        for group in range(groups):
            shares, sizes = cohorts.shares[group], cohorts.sizes[group]
            risks, survival = cohorts.death[group, year], spare[3]
            copy_rows(death[group * stages :], risks)
            copy_rows(inputs.moves[_held(inputs.moves, group, now)], moves)
            _survive(shares[now], risks, survivors, cohorts.mortality[group, year], survival)
            if year + 1 < years and not demography.follows_sizes:
                _thin(sizes[year], survival, sizes[year + 1])
            if alignment is not None:
                target = alignment.prevalence[_held(alignment.prevalence, group, now)]
                odds = alignment.onset_odds[_held(alignment.onset_odds, group, now)]
                missed = alignment.bounded[group, now]
                align_moves(pattern, survivors, target, moves, odds, missed, spare)
            apply_policy_to_moves(policy, pattern, group, year, moves, spare)
            if year + 1 < years:
                _grow_older(pattern, survivors, moves, shares[year + 1])
            if len(cohorts.moves):
                _record(pattern, moves, risks, recorded_ages[year], cohorts.moves[group, year])


@step
def _weigh(sizes: Floats, shares: Floats, year: int, weights: Floats, everyone: Floats) -> None:
    """Each group and stage as a share of its cell. Where there is nobody, groups count alike."""
    groups, _, stages, cells = shares.shape
    for cell in range(cells):
        everyone[cell] = 0.0
    for group in range(groups):
        for cell in range(cells):
            everyone[cell] += sizes[group, year, cell]
    for row in range(len(weights)):
        size, share = sizes[row // stages, year], shares[row // stages, year, row % stages]
        for cell in range(cells):
            mix = size[cell] / everyone[cell] if everyone[cell] > 0 else 1 / groups
            weights[row, cell] = mix * share[cell]


@step
def _start_from(
    given: Floats, first_death: Floats, year: int, from_input: bool, reference: Floats
) -> None:
    """The deaths that gains are measured from: the inputs, or the first year's calibrated ones.

    Where the inputs vary by year, the first year's move in step with them.
    """
    stages = given.shape[2]
    for row in range(len(reference)):
        now = given[_held(given, row // stages, year)][row % stages]
        then = given[_held(given, row // stages, 0)][row % stages]
        for cell in range(len(now)):
            first = first_death[row, cell]
            moved = first * (now[cell] / then[cell]) if then[cell] else first + now[cell]
            reference[row, cell] = now[cell] if from_input else min(moved, 1.0)


@step
def _survive(
    shares: Floats, death: Floats, survivors: Floats, mortality: Floats, survival: Floats
) -> None:
    """Fill the shares of the `survivors`, and each cell's `mortality` and `survival`."""
    stages, cells = shares.shape
    for cell in range(cells):
        mortality[cell] = survival[cell] = 0.0
    for stage in range(stages):
        for cell in range(cells):
            mortality[cell] = min(mortality[cell] + shares[stage, cell] * death[stage, cell], 1.0)
            survival[cell] += shares[stage, cell] * (1 - death[stage, cell])
    for stage in range(stages):
        for cell in range(cells):
            # An extinct cohort keeps its shares, since the life table still needs them.
            kept = (1 - death[stage, cell]) / survival[cell] if survival[cell] else 1.0
            survivors[stage, cell] = shares[stage, cell] * kept


@step
def _thin(sizes: Floats, survival: Floats, later: Floats) -> None:
    """The sizes a year later and a year older. Nobody is carried past the last age."""
    ages = len(sizes) // _SEXES
    for sex in range(_SEXES):
        for age in range(ages - 1):
            cell = unsigned(sex * ages + age)
            later[cell + _NEXT] = sizes[cell] * survival[cell]


@step
def _grow_older(pattern: Pattern, survivors: Floats, moves: Floats, later: Floats) -> None:
    """The shares a year later and a year older, which start at 0 but for the entrants'."""
    ages = survivors.shape[1] // _SEXES
    for turn in range(len(moves) * _SEXES):
        move, sex = turn // _SEXES, turn % _SEXES
        origin, destination = pattern.origins[move], pattern.destinations[move]
        for age in range(ages - 1):
            cell = unsigned(sex * ages + age)
            later[destination, cell + _NEXT] += survivors[origin, cell] * moves[move, cell]


@step
def _record(
    pattern: Pattern, moves: Floats, death: Floats, ages: Integers, recorded: Floats
) -> None:
    for turn in range(len(moves) * _SEXES):
        move, youngest = turn // _SEXES, turn % _SEXES * (moves.shape[1] // _SEXES) + ages[0]
        origin = pattern.origins[move]
        for age in range(ages[1] - ages[0]):
            cell = unsigned(youngest + age)
            recorded[move, cell] = moves[move, cell] * (1 - death[origin, cell])


@part
def _held(values: Floats, group: int, year: int) -> tuple[int, int]:
    """The index of a group and a year in an array whose last ones stand for all later ones."""
    return min(group, values.shape[0] - 1), min(year, values.shape[1] - 1)
