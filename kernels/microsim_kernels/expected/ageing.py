"""Who survives a year, and where they are on the next 1 January.

A cell's people are then in the next cell, which is the next age of the same sex. Nobody is carried
past the last age.
"""

import numpy as np

from microsim_kernels.arrays import Floats, unsigned
from microsim_kernels.compiling import step
from microsim_kernels.expected.arguments import Cohorts, study_year
from microsim_kernels.moves import Pattern

_SEXES = 2


@step
def survive(death: Floats, cohorts: Cohorts, group: int, year: int) -> Floats:
    """`[stage, cell]`: the shares of a group's survivors, from `death[group and stage, cell]`.

    The group's deaths, its mortality and its sizes a year later are filled in on the way.
    """
    shares = cohorts.shares[group, study_year(cohorts, year)]
    own_death = cohorts.death[group, year]
    mortality = cohorts.mortality[group, year]
    stages, cells = shares.shape
    survival = np.zeros(cells)
    for cell in range(cells):
        mortality[cell] = 0.0
    for stage in range(stages):
        row = unsigned(group * stages + stage)
        for cell in range(cells):
            risk = death[row, cell]
            own_death[stage, cell] = risk
            mortality[cell] = min(mortality[cell] + shares[stage, cell] * risk, 1.0)
            survival[cell] += shares[stage, cell] * (1 - risk)

    if cohorts.given_years <= year + 1 < cohorts.sizes.shape[1]:
        _carry_sizes(cohorts.sizes[group, year], survival, cohorts.sizes[group, year + 1])

    survivors = np.empty((stages, cells))
    for stage in range(stages):
        for cell in range(cells):
            # A cohort that has died out keeps its shares, since the life table still needs them.
            kept = (1 - own_death[stage, cell]) / survival[cell] if survival[cell] != 0 else 1.0
            survivors[stage, cell] = shares[stage, cell] * kept
    return survivors


@step
def _carry_sizes(sizes: Floats, survival: Floats, later: Floats) -> None:
    ages = len(sizes) // _SEXES
    for sex in range(_SEXES):
        for age in range(ages - 1):
            cell, older = unsigned(sex * ages + age), unsigned(sex * ages + age + 1)
            later[older] = sizes[cell] * survival[cell]


@step
def grow_older(
    pattern: Pattern, survivors: Floats, moves: Floats, cohorts: Cohorts, group: int, year: int
) -> None:
    """Add the survivors to the next year's shares, which so far have only the entrants."""
    if year + 1 >= cohorts.shares.shape[1]:
        return
    later = cohorts.shares[group, year + 1]
    ages = survivors.shape[1] // _SEXES
    for move in range(len(moves)):
        origin, destination = pattern.origins[move], pattern.destinations[move]
        for sex in range(_SEXES):
            for age in range(ages - 1):
                cell, older = unsigned(sex * ages + age), unsigned(sex * ages + age + 1)
                later[destination, older] += survivors[origin, cell] * moves[move, cell]


@step
def record_moves(pattern: Pattern, moves: Floats, cohorts: Cohorts, group: int, year: int) -> None:
    """Keep the probability of surviving and then making each move, if that is asked for."""
    if not cohorts.records_moves:
        return
    recorded, death = cohorts.moves[group, year], cohorts.death[group, year]
    youngest = cohorts.recorded_from[year]
    count = cohorts.recorded_until[year] - youngest
    ages = moves.shape[1] // _SEXES
    for move in range(len(moves)):
        origin = pattern.origins[move]
        for sex in range(_SEXES):
            for older_by in range(count):
                cell = unsigned(sex * ages + youngest + older_by)
                recorded[move, cell] = moves[move, cell] * (1 - death[origin, cell])
