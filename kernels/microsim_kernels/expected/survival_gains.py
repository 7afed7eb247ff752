"""The two ways of sharing a fall in mortality among the states.

Both take `reference[row, cell]`, the probabilities of death to start from, and fill `death` with
them, scaled so that their mean by `weights[row, cell]` is `q[cell]`. The *gain* is the reference's
mean less `q`. Both set `bounded[cell]` where 0 or 1 was in the way.
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.compiling import part, step

#: A difference under this is a rounding error.
_ROUNDING = 1e-15


class Scaling(NamedTuple):
    """The deaths to scale, and what they must meet."""

    reference: Floats
    weights: Floats
    q: Floats
    #: `[row]`.
    is_disabled: Flags
    bounded: Flags


class GainsScratch(NamedTuple):
    """Room to work in: `[cell]`."""

    #: The deaths of the able and those of the disabled, as shares of everyone.
    able: Floats
    disabled: Floats
    #: The factors on them.
    on_able: Floats
    on_disabled: Floats
    #: 1 where the factors miss the target. A float, as the rest are, fits in the same vectors.
    is_stuck: Floats


@step
def gains_scratch(cells: int) -> GainsScratch:
    return GainsScratch(
        np.empty(cells), np.empty(cells), np.empty(cells), np.empty(cells), np.empty(cells)
    )


@step
def scale_alike(scaling: Scaling, death: Floats, room: GainsScratch) -> None:
    """Scale every state by one factor (the paper's lambda, λ)."""
    able, disabled, on_able, _, is_stuck = room
    q = scaling.q
    _add_up_deaths(scaling, able, disabled)
    for cell in range(len(q)):
        deaths = able[cell] + disabled[cell]
        factor = q[cell] / deaths if deaths > 0 else 1.0
        # A cell that meets its target already must not change even in its last digit, or an
        # intervention on other cells would change it.
        on_able[cell] = factor if abs(factor - 1) > _ROUNDING else 1.0
        is_stuck[cell] = (deaths == 0) & (q[cell] > 0)
    _scale(scaling, on_able, on_able, is_stuck, death)


@step
def scale_by_side(
    scaling: Scaling, gains_of_the_able: float, death: Floats, room: GainsScratch
) -> None:
    """Give a part of the gain (the paper's mu, μ) to the able, and the rest to the disabled."""
    able, disabled, on_able, on_disabled, is_stuck = room
    q = scaling.q
    _add_up_deaths(scaling, able, disabled)
    for cell in range(len(q)):
        gain = able[cell] + disabled[cell] - q[cell]
        able_gain = gains_of_the_able * gain
        disabled_gain = (1 - gains_of_the_able) * gain
        on_able[cell] = 1 - able_gain / able[cell] if able[cell] > 0 else 1.0
        on_disabled[cell] = 1 - disabled_gain / disabled[cell] if disabled[cell] > 0 else 1.0
        able_are_stuck = (able[cell] == 0) & (able_gain != 0)
        disabled_are_stuck = (disabled[cell] == 0) & (disabled_gain != 0)
        is_stuck[cell] = able_are_stuck | disabled_are_stuck
    _scale(scaling, on_able, on_disabled, is_stuck, death)


@part
def _add_up_deaths(scaling: Scaling, able: Floats, disabled: Floats) -> None:
    reference, weights = scaling.reference, scaling.weights
    rows, cells = reference.shape
    for cell in range(cells):
        able[cell] = 0.0
        disabled[cell] = 0.0
    for row in range(rows):
        side = disabled if scaling.is_disabled[row] else able
        for cell in range(cells):
            side[cell] += weights[row, cell] * reference[row, cell]


@part
def _scale(
    scaling: Scaling, on_able: Floats, on_disabled: Floats, is_stuck: Floats, death: Floats
) -> None:
    """Fill `death` with the reference times each side's factors, and then keep it within bounds."""
    reference = scaling.reference
    rows, cells = reference.shape
    stuck = 0
    for row in range(rows):
        factors = on_disabled if scaling.is_disabled[row] else on_able
        for cell in range(cells):
            risk = reference[row, cell] * factors[cell]
            death[row, cell] = risk
            is_stuck[cell] = 1.0 if (risk < 0) | (risk > 1) else is_stuck[cell]
            stuck += is_stuck[cell] != 0
    if stuck == 0:
        return
    for cell in range(cells):
        if is_stuck[cell]:
            scaling.bounded[cell] = True
            _keep_in_bounds(reference, scaling.weights, scaling.q[cell], cell, death)


@step
def _keep_in_bounds(reference: Floats, weights: Floats, q: float, cell: int, death: Floats) -> None:
    """Stop a cell's `death` at 0 and 1, and spread the rest in proportion to `reference`."""
    rows = len(death)
    # Each round either meets the target or brings one more row to its bound.
    for _ in range(rows + 2):
        missing = q
        for row in range(rows):
            death[row, cell] = min(max(death[row, cell], 0.0), 1.0)
            missing -= weights[row, cell] * death[row, cell]
        if abs(missing) < _ROUNDING:
            return

        bound = 1.0 if missing > 0 else 0.0
        free_people = 0.0
        free_deaths = 0.0
        for row in range(rows):
            if death[row, cell] != bound:
                free_people += weights[row, cell]
                free_deaths += weights[row, cell] * reference[row, cell]
        if free_people == 0:
            return

        for row in range(rows):
            if death[row, cell] == bound:
                continue
            if free_deaths > 0:
                death[row, cell] += missing / free_deaths * reference[row, cell]
            else:
                # Only when nobody else can die does a state that had no deaths get some.
                death[row, cell] += missing / free_people
