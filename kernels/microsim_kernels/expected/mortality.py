"""Each state's probability of death, calibrated to the mortality of everyone together.

Arrays are `[row, cell]`, with a row for each stage of each group that shares a mortality table.
"""

import numpy as np

from microsim_kernels.arrays import Floats
from microsim_kernels.compiling import step
from microsim_kernels.expected.arguments import (
    Cohorts,
    GivenChances,
    MortalityTarget,
    held,
    study_year,
)
from microsim_kernels.expected.survival_gains import scale_alike, scale_by_side


@step
def first_years_deaths(given: GivenChances, target: MortalityTarget, cohorts: Cohorts) -> Floats:
    """The first year's deaths, all scaled by one factor. Later gains are measured from them."""
    death = _given_deaths(given, cohorts, 0)
    if not target.applies:
        return death
    # The yearly loop comes to the first year too, and records its bounds then.
    bounded = np.zeros(death.shape[1], np.bool_)
    return scale_alike(death, _weights(cohorts, 0), target.base_q, target.is_disabled, bounded)


@step
def meet_mortality(
    given: GivenChances, first_death: Floats, target: MortalityTarget, cohorts: Cohorts, year: int
) -> Floats:
    """A year's probabilities of death, whose mean over the people alive is the target."""
    if not target.applies:
        return _given_deaths(given, cohorts, year)
    now = study_year(cohorts, year)
    if target.gains_from_input or now == 0:
        reference = _given_deaths(given, cohorts, now)
    else:
        reference = _moved_with_input(first_death, given, now)

    weights, q, bounded = _weights(cohorts, now), target.q[now], target.bounded[year]
    # The first year has no gain to share, unless gains are measured from the given deaths.
    has_gain = target.gains_from_input or now > 0
    if target.gains_are_homogeneous or not has_gain:
        return scale_alike(reference, weights, q, target.is_disabled, bounded)
    return scale_by_side(
        reference, weights, q, target.gains_of_the_able, target.is_disabled, bounded
    )


@step
def meet_it_again(death: Floats, target: MortalityTarget, cohorts: Cohorts, year: int) -> Floats:
    """Bring the mean back to the target, after an intervention has changed some states' deaths."""
    if not target.applies:
        return death
    now = study_year(cohorts, year)
    weights = _weights(cohorts, now)
    return scale_alike(death, weights, target.q[now], target.is_disabled, target.bounded[year])


@step
def _given_deaths(given: GivenChances, cohorts: Cohorts, year: int) -> Floats:
    groups, _, stages, cells = cohorts.shares.shape
    death = np.empty((groups * stages, cells))
    for group in range(groups):
        own = given.death[held(given.death, group, year)]
        for stage in range(stages):
            row = group * stages + stage
            for cell in range(cells):
                death[row, cell] = own[stage, cell]
    return death


@step
def _moved_with_input(first_death: Floats, given: GivenChances, year: int) -> Floats:
    """The first year's calibrated deaths, changed as the given ones have changed since then."""
    rows, cells = first_death.shape
    stages = given.death.shape[2]
    reference = np.empty((rows, cells))
    for group in range(rows // stages):
        now = given.death[held(given.death, group, year)]
        then = given.death[held(given.death, group, 0)]
        for stage in range(stages):
            row = group * stages + stage
            for cell in range(cells):
                if then[stage, cell] != 0:
                    moved = first_death[row, cell] * (now[stage, cell] / then[stage, cell])
                else:
                    moved = first_death[row, cell] + now[stage, cell]
                reference[row, cell] = min(moved, 1.0)
    return reference


@step
def _weights(cohorts: Cohorts, year: int) -> Floats:
    """Each row as a share of its cell's people. Where there is nobody, groups count alike."""
    sizes, shares = cohorts.sizes, cohorts.shares
    groups, _, stages, cells = shares.shape
    everyone = np.zeros(cells)
    for group in range(groups):
        for cell in range(cells):
            everyone[cell] += sizes[group, year, cell]

    weights = np.empty((groups * stages, cells))
    for group in range(groups):
        for stage in range(stages):
            row = group * stages + stage
            for cell in range(cells):
                size = sizes[group, year, cell]
                in_group = size / everyone[cell] if everyone[cell] > 0 else 1 / groups
                weights[row, cell] = in_group * shares[group, year, stage, cell]
    return weights
