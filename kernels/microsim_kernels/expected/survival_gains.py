"""The two ways of sharing a fall in mortality among the states.

Both take `reference[row, cell]`, the probabilities of death to start from, and return them scaled
so that their mean by `weights[row, cell]` is `q[cell]`. The *gain* is the reference's mean less
`q`. Both set `bounded[cell]` where 0 or 1 was in the way.
"""

import numpy as np

from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.compiling import step

#: A difference under this is a rounding error.
_ROUNDING = 1e-15


@step
def scale_alike(
    reference: Floats, weights: Floats, q: Floats, is_disabled: Flags, bounded: Flags
) -> Floats:
    """Scale every state by one factor (the paper's lambda, λ)."""
    able, disabled = _deaths_by_side(reference, weights, is_disabled)
    factors = np.empty(len(q))
    is_stuck = np.empty(len(q), np.bool_)
    for cell in range(len(q)):
        deaths = able[cell] + disabled[cell]
        factor = q[cell] / deaths if deaths > 0 else 1.0
        # A cell that meets its target already must not change even in its last digit, or an
        # intervention on other cells would change it.
        factors[cell] = factor if abs(factor - 1) > _ROUNDING else 1.0
        is_stuck[cell] = (deaths == 0) & (q[cell] > 0)
    return _scaled(reference, weights, q, factors, factors, is_disabled, is_stuck, bounded)


@step
def scale_by_side(
    reference: Floats,
    weights: Floats,
    q: Floats,
    gains_of_the_able: float,
    is_disabled: Flags,
    bounded: Flags,
) -> Floats:
    """Give a part of the gain (the paper's mu, μ) to the able, and the rest to the disabled."""
    able, disabled = _deaths_by_side(reference, weights, is_disabled)
    on_able = np.empty(len(q))
    on_disabled = np.empty(len(q))
    is_stuck = np.empty(len(q), np.bool_)
    for cell in range(len(q)):
        gain = able[cell] + disabled[cell] - q[cell]
        able_gain = gains_of_the_able * gain
        disabled_gain = (1 - gains_of_the_able) * gain
        on_able[cell] = 1 - able_gain / able[cell] if able[cell] > 0 else 1.0
        on_disabled[cell] = 1 - disabled_gain / disabled[cell] if disabled[cell] > 0 else 1.0
        able_are_stuck = (able[cell] == 0) & (able_gain != 0)
        disabled_are_stuck = (disabled[cell] == 0) & (disabled_gain != 0)
        is_stuck[cell] = able_are_stuck | disabled_are_stuck
    return _scaled(reference, weights, q, on_able, on_disabled, is_disabled, is_stuck, bounded)


@step
def _deaths_by_side(
    reference: Floats, weights: Floats, is_disabled: Flags
) -> tuple[Floats, Floats]:
    """`[cell]`: the deaths of the able and those of the disabled, as shares of everyone."""
    rows, cells = reference.shape
    able = np.zeros(cells)
    disabled = np.zeros(cells)
    for row in range(rows):
        side = disabled if is_disabled[row] else able
        for cell in range(cells):
            side[cell] += weights[row, cell] * reference[row, cell]
    return able, disabled


@step
def _scaled(
    reference: Floats,
    weights: Floats,
    q: Floats,
    on_able: Floats,
    on_disabled: Floats,
    is_disabled: Flags,
    is_stuck: Flags,
    bounded: Flags,
) -> Floats:
    """The reference times each side's factors, and then kept within bounds.

    `is_stuck[cell]` says that the factors miss the target, since a side has no deaths to scale.
    """
    rows, cells = reference.shape
    death = np.empty((rows, cells))
    for row in range(rows):
        factors = on_disabled if is_disabled[row] else on_able
        for cell in range(cells):
            risk = reference[row, cell] * factors[cell]
            death[row, cell] = risk
            is_stuck[cell] |= (risk < 0) | (risk > 1)
    for cell in range(cells):
        if is_stuck[cell]:
            bounded[cell] = True
            _keep_in_bounds(reference, weights, q[cell], cell, death)
    return death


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
