"""Who survives a year, and where they are on the next 1 January.

A cell's people are then in the next cell, which is the next age of the same sex. The loops run over
both sexes at once, so the oldest women land among the youngest men, where `let_in` replaces them.
"""

import numpy as np

from microsim_kernels.arrays import Floats, unsigned
from microsim_kernels.compiling import kernel, part, step, uncounted
from microsim_kernels.expected.arguments import (
    SEXES,
    Cohorts,
    Entering,
    Recording,
    held,
    study_year,
)
from microsim_kernels.moves import Pattern


@step
def start(entering: Entering, cohorts: Cohorts, group: int) -> None:
    """Fill in a group's first year, and its sizes in the later years that have them given."""
    _, years, stages, cells = cohorts.shares.shape
    for year in range(min(entering.given_years, years)):
        for cell in range(cells):
            cohorts.sizes[group, year, cell] = entering.sizes[group, year, cell]
    for stage in range(stages):
        for cell in range(cells):
            cohorts.shares[group, 0, stage, cell] = entering.first_shares[group, stage, cell]


@part
def survive(
    death: Floats, cohorts: Cohorts, group: int, year: int, survival: Floats, survivors: Floats
) -> None:
    """Fill a group's `survival[cell]`, and the shares of its `survivors[stage, cell]`.

    Its own rows of `death[group and stage, cell]`, and their mean, are kept on the way.
    """
    shares = cohorts.shares[group, study_year(cohorts, year)]
    own_death = cohorts.death[held(cohorts.death, group, year)]
    mortality = cohorts.mortality[group, year]
    stages, cells = shares.shape
    for cell in range(cells):
        mortality[cell] = 0.0
        survival[cell] = 0.0
    for stage in range(stages):
        row = unsigned(group * stages + stage)
        for cell in range(cells):
            risk = death[row, cell]
            own_death[stage, cell] = risk
            mortality[cell] = min(mortality[cell] + shares[stage, cell] * risk, 1.0)
            survival[cell] += shares[stage, cell] * (1 - risk)

    for stage in range(stages):
        for cell in range(cells):
            # A cohort that has died out keeps its shares, since the life table still needs them.
            kept = (1 - own_death[stage, cell]) / survival[cell] if survival[cell] != 0 else 1.0
            survivors[stage, cell] = shares[stage, cell] * kept


@part
def grow_older(pattern: Pattern, survivors: Floats, moves: Floats, later: Floats) -> None:
    """Fill the next year's shares, `later[stage, cell]`."""
    stages, cells = later.shape
    for stage in range(stages):
        for cell in range(cells):
            later[stage, cell] = 0.0
    for move in range(len(moves)):
        origin, destination = pattern.origins[move], pattern.destinations[move]
        for cell in range(cells - 1):
            later[destination, unsigned(cell + 1)] += survivors[origin, cell] * moves[move, cell]


@part
def let_in(entering: Entering, survival: Floats, cohorts: Cohorts, group: int, year: int) -> None:
    """Complete a year: its entrants, and its sizes from the `survival` of the year before."""
    sizes, shares = cohorts.sizes[group], cohorts.shares[group, year]
    stages, cells = shares.shape
    if year >= entering.given_years:
        for cell in range(cells - 1):
            sizes[year, unsigned(cell + 1)] = sizes[year - 1, cell] * survival[cell]
    for sex in range(SEXES):
        youngest = sex * cells // SEXES
        sizes[year, youngest] = entering.sizes[group, year, youngest]
        for stage in range(stages):
            shares[stage, youngest] = entering.entrant_shares[group, year, stage, sex]


@part
def record_moves(
    pattern: Pattern, moves: Floats, recording: Recording, cohorts: Cohorts, group: int, year: int
) -> None:
    """Keep the probability of surviving and then making each move, where that is asked for."""
    youngest = recording.youngest[year]
    count = recording.past_oldest[year] - youngest
    if count == 0:
        return
    recorded, death = cohorts.moves[group, year], cohorts.death[held(cohorts.death, group, year)]
    ages = moves.shape[1] // SEXES
    # With every age, the two sexes make one run of cells, and a long loop is the quicker.
    runs, length = (1, SEXES * ages) if count == ages else (SEXES, count)
    for move in range(len(moves)):
        origin = pattern.origins[move]
        for run in range(runs):
            for older_by in range(length):
                cell = unsigned(run * ages + youngest + older_by)
                recorded[move, cell] = moves[move, cell] * (1 - death[origin, cell])


@kernel
def compare_survival(sizes: Floats, q: Floats, other_q: Floats, resized: Floats) -> None:
    """Fill `resized` with `sizes`, times the survival under `other_q` over that under `q`.

    All are `[draw, group, year, cell]`, and a single draw or group stands for all. Survival is
    from the first year or the first age. A cohort that `q` lets die out has nobody.
    """
    sizes, q, other_q, resized = uncounted((sizes, q, other_q, resized))
    draws, groups, years, cells = resized.shape
    factors, a_year_on = np.empty(cells), np.empty(cells)
    for draw, group in np.ndindex(draws, groups):
        own_sizes, own_q = sizes[held(sizes, draw, group)], q[held(q, draw, group)]
        own_other, filled = other_q[held(other_q, draw, group)], resized[draw, group]
        for cell in range(cells):
            factors[cell] = 1.0
        for year in range(years):
            for cell in range(cells):
                filled[year, cell] = own_sizes[year, cell] * factors[cell]
                survival = 1 - own_q[year, cell]
                change = (1 - own_other[year, cell]) / survival if survival != 0 else 0.0
                a_year_on[cell] = factors[cell] * change
            for cell in range(cells - 1):
                factors[unsigned(cell + 1)] = a_year_on[cell]
            for sex in range(SEXES):
                factors[sex * cells // SEXES] = 1.0
