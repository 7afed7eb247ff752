"""Paths of prevalence: the shares `[group, year, sex, age, state]` that a scenario sets.

A path comes from a trend in log odds, here, or from one of the `rules`. Both set the share who are
disabled. Within the disabled, and within the others, states keep their first-year proportions,
unless they have trends of their own.

A year's moves lead to the next year's shares, so a path runs one year past the study's last.
"""

import numpy as np

from microsim_kernels.arrays import Floats


def with_odds_times(factors: Floats, shares: Floats) -> Floats:
    """`shares[..., state]`, each multiplied by its `factors[..., state]`, and summing to 1 again.

    A state whose factor is 1 keeps its odds against any other such state.
    """
    # NumPy is slow along a short last axis, so the states are taken one at a time.
    states = range(shares.shape[-1])
    weights = np.array([shares[..., state] * factors[..., state] for state in states])
    by_state: Floats = weights / weights.sum(axis=0)
    return np.moveaxis(by_state, 0, -1)


def path_by_trend(changes: Floats, first: Floats) -> Floats:
    """From `first[group, sex, age, state]`, with log odds that move by `changes[year, state]`."""
    return with_odds_times(np.exp(changes)[:, None, None], first[:, None])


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
