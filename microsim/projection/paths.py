"""Paths of prevalence: the shares `[group, year, sex, age, state]` that a scenario sets.

A path comes from a trend in the log odds of being disabled, here, or from one of the `rules`. Both
set the share who are disabled. Within the disabled, and within the others, states keep their
first-year proportions.

A year's moves lead to the next year's shares, so a path runs one year past the study's last.
"""

import numpy as np

from microsim.axes import Axes
from microsim_kernels.arrays import Floats


def with_odds_times(factors: Floats, shares: Floats, axes: Axes) -> Floats:
    """`shares[..., state]` with the odds of being disabled multiplied by `factors[...]`."""
    is_disabled = np.array(axes.is_disabled)
    on_able = 1 / (shares @ ~is_disabled + factors * (shares @ is_disabled))
    on_disabled = on_able * factors
    # NumPy is slow along a short last axis, so the states are taken one at a time.
    by_state = [
        shares[..., state] * (on_disabled if is_disabled[state] else on_able)
        for state in range(len(axes.states))
    ]
    return np.moveaxis(np.array(by_state), 0, -1)


def path_by_trend(changes: Floats, first: Floats, axes: Axes) -> Floats:
    """The path from `first[group, sex, age, state]` whose log odds move by `changes[year]`."""
    return with_odds_times(np.exp(changes)[:, None, None], first[:, None], axes)


def a_year_on(path: Floats) -> Floats:
    """For each cell of all years but its last, the path a year later and a year older.

    The last age holds.
    """
    # This is worked out with the ages last, which is quicker, and is how the kernel takes it.
    by_state = path[:, 1:].transpose(0, 1, 4, 2, 3)
    later = np.empty(by_state.shape)
    later[..., :-1] = by_state[..., 1:]
    later[..., -1] = by_state[..., -1]
    return later.transpose(0, 1, 3, 4, 2)
