"""A multistate life table on a grid of ages, with the slopes of everything in the parameters.

`moves` are matrices `[age, from, to]` among the living, over a step of `step` years. A step may
cover several ages of the grid, and need not end on one: `stride` is its length in ages of the grid,
and is at least 1.
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats, Integers

#: If fewer than this share of a cohort survive an age, its mix of states stays as it was.
_FEWEST_SURVIVORS = 1e-12


class WithSlopes(NamedTuple):
    values: Floats
    #: The same axes, after a first one for the parameters.
    slopes: Floats

    def at_ages(self, places: Integers) -> "WithSlopes":
        """Those at some places of the grid of ages, which is the first axis of the values."""
        return WithSlopes(self.values[places], self.slopes[:, places])


def _by_trapezoids(moves: WithSlopes, step: float, stride: float) -> WithSlopes:
    """The years in each state, if half of every step is spent in the state at each of its ends."""
    parameters, ages, living, _ = moves.slopes.shape
    whole, fraction = int(stride), stride % 1
    half_step = step / 2 * np.eye(living)
    # Nobody has any years left at the ages past the grid.
    years = np.zeros((ages + whole + 1, living, living))
    slopes = np.zeros((parameters, *years.shape))
    for age in reversed(range(ages)):
        below, above = age + whole, age + whole + 1
        ahead = (1 - fraction) * years[below] + fraction * years[above] + half_step
        ahead_slopes = (1 - fraction) * slopes[:, below] + fraction * slopes[:, above]
        years[age] = moves.values[age] @ ahead + half_step
        slopes[:, age] = moves.slopes[:, age] @ ahead + moves.values[age] @ ahead_slopes
    return WithSlopes(years[:ages], slopes[:, :ages])


def years_in_states(moves: WithSlopes, step: float, stride: float) -> WithSlopes:
    """`[age, from, state]`: the years that someone in one state can expect to spend in each."""
    years = _by_trapezoids(moves, step, stride)
    # Counting half of the first step overstates a state that is soon left. Gregory's rule mends
    # that, from the first and second differences of the chances at the start.
    first = moves.values - np.eye(moves.values.shape[-1])
    second = first @ first
    second_slopes = moves.slopes @ first + first @ moves.slopes
    return WithSlopes(
        values=years.values + step * (first / 12 - second / 24),
        slopes=years.slopes + step * (moves.slopes / 12 - second_slopes / 24),
    )


def stable_shares(moves: WithSlopes, stride: float) -> WithSlopes:
    """`[age, state]`: the shares among the survivors of a cohort that starts in the first state."""
    parameters, ages, living, _ = moves.slopes.shape
    shares = np.zeros((ages, living))
    slopes = np.zeros((parameters, ages, living))
    shares[0, 0] = 1.0
    for age in range(ages - 1):
        before, before_slopes = shares[age], slopes[:, age]
        moved = before @ moves.values[age]
        moved_slopes = before @ moves.slopes[:, age] + before_slopes @ moves.values[age]
        # The next age of the grid is only a part of the way through the step.
        after = before + (moved - before) / stride
        after_slopes = before_slopes + (moved_slopes - before_slopes) / stride
        alive = after.sum()
        if alive < _FEWEST_SURVIVORS:
            after, after_slopes, alive = before, before_slopes, 1.0
        alive_slopes = after_slopes.sum(axis=1, keepdims=True)
        shares[age + 1] = after / alive
        slopes[:, age + 1] = (after_slopes - alive_slopes * after / alive) / alive
    return WithSlopes(shares, slopes)
