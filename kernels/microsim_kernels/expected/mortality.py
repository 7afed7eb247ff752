"""Each state's probability of death, calibrated to the mortality of everyone together.

Arrays are `[row, cell]`, with a row for each stage of each group that shares a mortality table.
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.compiling import part, step
from microsim_kernels.expected.arguments import (
    Cohorts,
    GivenChances,
    MortalityTarget,
    held,
    study_year,
)
from microsim_kernels.expected.survival_gains import (
    GainsScratch,
    Scaling,
    gains_scratch,
    scale_alike,
    scale_by_side,
)


class MortalityScratch(NamedTuple):
    """Room to work in."""

    #: The first year's deaths, all scaled by one factor. Later gains are measured from them.
    first_death: Floats
    #: The deaths that are being scaled, and each row as a share of its cell's people.
    reference: Floats
    weights: Floats
    #: `[cell]`: those people, and flags that nobody reads.
    everyone: Floats
    unread: Flags
    for_gains: GainsScratch


@step
def mortality_scratch(rows: int, cells: int) -> MortalityScratch:
    return MortalityScratch(
        np.empty((rows, cells)),
        np.empty((rows, cells)),
        np.empty((rows, cells)),
        np.empty(cells),
        np.empty(cells, np.bool_),
        gains_scratch(cells),
    )


@step
def calibrate_first_year(
    given: GivenChances, target: MortalityTarget, cohorts: Cohorts, room: MortalityScratch
) -> None:
    """Fill in `first_death`. The yearly loop comes to that year too, and records its bounds."""
    if not target.applies:
        return
    _take_given_deaths(given, 0, room.reference)
    weights = _weights(cohorts, 0, room)
    scaling = Scaling(room.reference, weights, target.base_q, target.is_disabled, room.unread)
    scale_alike(scaling, room.first_death, room.for_gains)


@part
def meet_mortality(
    given: GivenChances,
    target: MortalityTarget,
    cohorts: Cohorts,
    year: int,
    death: Floats,
    room: MortalityScratch,
) -> None:
    """Fill in a year's probabilities of `death`, whose mean over the people alive is the target."""
    if not target.applies:
        _take_given_deaths(given, year, death)
        return
    now = study_year(cohorts, year)
    reference = room.reference
    if target.gains_from_input or now == 0:
        _take_given_deaths(given, now, reference)
    elif given.death.shape[1] == 1:
        reference = room.first_death
    else:
        _move_with_input(room.first_death, given, now, reference)

    weights = _weights(cohorts, now, room)
    scaling = Scaling(reference, weights, target.q[now], target.is_disabled, target.bounded[year])
    # The first year has no gain to share, unless gains are measured from the given deaths.
    has_gain = target.gains_from_input or now > 0
    if target.gains_are_homogeneous or not has_gain:
        scale_alike(scaling, death, room.for_gains)
    else:
        scale_by_side(scaling, target.gains_of_the_able[0], death, room.for_gains)


@step
def meet_it_again(
    target: MortalityTarget, cohorts: Cohorts, year: int, death: Floats, room: MortalityScratch
) -> None:
    """Bring the mean back to the target, after an intervention has changed some states' deaths."""
    if not target.applies:
        return
    reference, now = room.reference, study_year(cohorts, year)
    for row in range(len(death)):
        for cell in range(death.shape[1]):
            reference[row, cell] = death[row, cell]
    weights = _weights(cohorts, now, room)
    scaling = Scaling(reference, weights, target.q[now], target.is_disabled, target.bounded[year])
    scale_alike(scaling, death, room.for_gains)


@step
def _take_given_deaths(given: GivenChances, year: int, death: Floats) -> None:
    _, _, stages, cells = given.death.shape
    for group in range(len(death) // stages):
        own = given.death[held(given.death, group, year)]
        for stage in range(stages):
            row = group * stages + stage
            for cell in range(cells):
                death[row, cell] = own[stage, cell]


@step
def _move_with_input(first_death: Floats, given: GivenChances, year: int, death: Floats) -> None:
    """The first year's calibrated deaths, changed as the given ones have changed since then."""
    rows, cells = first_death.shape
    stages = given.death.shape[2]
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
                death[row, cell] = min(moved, 1.0)


@part
def _weights(cohorts: Cohorts, year: int, room: MortalityScratch) -> Floats:
    """Each row as a share of its cell's people. Where there is nobody, groups count alike."""
    sizes, shares = cohorts.sizes, cohorts.shares
    groups, _, stages, cells = shares.shape
    if groups == 1:
        alone: Floats = shares[0, year]
        return alone

    everyone, weights = room.everyone, room.weights
    for cell in range(cells):
        everyone[cell] = 0.0
    for group in range(groups):
        for cell in range(cells):
            everyone[cell] += sizes[group, year, cell]
    for group in range(groups):
        for stage in range(stages):
            row = group * stages + stage
            for cell in range(cells):
                size = sizes[group, year, cell]
                in_group = size / everyone[cell] if everyone[cell] > 0 else 1 / groups
                weights[row, cell] = in_group * shares[group, year, stage, cell]
    return weights
