"""Each state's probability of death, calibrated to the mortality of everyone together.

Arrays are `[row, cell]`, with a row for each state of each group that shares a mortality table.
"""

import numpy as np

from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.compiling import step

#: As `survival_gains`: every state benefits alike.
HOMOGENEOUS = -1.0


@step
def meet_mortality(
    death: Floats,
    weights: Floats,
    target: Floats,
    survival_gains: float,
    disabled: Flags,
    bounded: Flags,
    reference: Floats,
    work: Floats,
) -> None:
    """Scale `death` so that its mean by `weights` is the target. `reference` keeps what it was.

    The gain in survival is the reference's mean less the target. `survival_gains` (the paper's mu,
    μ) is the part of it that goes to those who are not disabled. If it is `HOMOGENEOUS`, every
    state is scaled by one factor (lambda, λ). `bounded` is set where 0 or 1 was in the way.
    """
    rows, cells = death.shape
    copy_rows(death, reference)
    # The deaths of the able and of the disabled, and then the factor on each.
    for cell in range(cells):
        work[0, cell] = work[1, cell] = 0.0
    for row in range(rows):
        side = np.int64(disabled[row])
        for cell in range(cells):
            work[side, cell] += weights[row, cell] * reference[row, cell]
    for cell in range(cells):
        able, unable = work[0, cell], work[1, cell]
        if survival_gains == HOMOGENEOUS:
            factor = target[cell] / (able + unable) if able + unable > 0 else 1.0
            # A cell that meets its target already keeps every bit.
            work[0, cell] = work[1, cell] = factor if abs(factor - 1) > 1e-15 else 1.0
            stuck = (able + unable == 0) & (target[cell] > 0)
        else:
            gain = able + unable - target[cell]
            able_gain, unable_gain = survival_gains * gain, (1 - survival_gains) * gain
            work[0, cell] = 1 - able_gain / able if able > 0 else 1.0
            work[1, cell] = 1 - unable_gain / unable if unable > 0 else 1.0
            stuck = (able == 0) & (able_gain != 0) | (unable == 0) & (unable_gain != 0)
        work[2, cell] = stuck
    for row in range(rows):
        side = np.int64(disabled[row])
        for cell in range(cells):
            risk = death[row, cell] = reference[row, cell] * work[side, cell]
            work[2, cell] += (risk < 0) | (risk > 1)
    for cell in range(cells):
        if work[2, cell]:
            bounded[cell] = True
            _keep_in_bounds(reference, weights, target[cell], cell, death)


@step
def _keep_in_bounds(
    reference: Floats, weights: Floats, target: float, cell: int, death: Floats
) -> None:
    """Stop a cell's `death` at 0 and 1, and spread the rest in proportion to `reference`."""
    # Each round either meets the target or brings one more state to its bound.
    for _ in range(len(death) + 2):
        rest = target
        for row in range(len(death)):
            death[row, cell] = min(max(death[row, cell], 0.0), 1.0)
            rest -= weights[row, cell] * death[row, cell]
        if abs(rest) < 1e-15:
            return
        bound = 1.0 if rest > 0 else 0.0
        free = deaths = 0.0
        for row in range(len(death)):
            if death[row, cell] != bound:
                free += weights[row, cell]
                deaths += weights[row, cell] * reference[row, cell]
        if free == 0:
            return
        # Only when nobody else can die does a state that had no deaths get some.
        slope, even = (rest / deaths, 0.0) if deaths > 0 else (0.0, rest / free)
        for row in range(len(death)):
            if death[row, cell] != bound:
                death[row, cell] += slope * reference[row, cell] + even


@step
def copy_rows(source: Floats, destination: Floats) -> None:
    """`destination[:] = source[: len(destination)]`, which Numba takes seconds to compile."""
    for row in range(len(destination)):
        for cell in range(destination.shape[1]):
            destination[row, cell] = source[row, cell]
