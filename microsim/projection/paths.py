"""Paths of prevalence: the shares `[group, year, sex, age, state]` that a scenario sets.

A path comes from a trend in log odds, here, or from one of the `rules`. Both set the share who are
disabled. Within the disabled, and within the others, states keep their first-year proportions,
unless they have trends of their own.

A year's moves lead to the next year's shares, so a path runs one year past the study's last.
"""

from typing import NamedTuple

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


class Path(NamedTuple):
    """Shares, and factors on their odds. A single draw or year of either stands for all.

    A trend has one year's shares, so its many draws take little room until they are multiplied out.
    """

    #: `[draw, group, year, sex, age, state]`.
    shares: Floats
    #: `[draw, year, state]`, for every year.
    factors: Floats

    def at(self, ages: slice = slice(None)) -> Floats:
        """`[draw, group, year, sex, age, state]`: its prevalence, in all years but its last."""
        factors = self.factors[:, None, :-1, None, None]
        return with_odds_times(factors, self.shares[:, :, : factors.shape[2], :, ages])

    def a_year_on(self) -> "Path":
        """For each cell of all years but its last, the path a year later and a year older.

        The last age holds.
        """
        later_years = self.shares[:, :, 1:] if self.shares.shape[2] > 1 else self.shares
        ages = self.shares.shape[4]
        older = np.minimum(np.arange(ages) + 1, ages - 1)
        return Path(later_years[:, :, :, :, older], np.ascontiguousarray(self.factors[:, 1:]))


def path_by_trend(changes: Floats, first: Floats) -> Path:
    """From `first[group, sex, age, state]`, and `changes[draw, year, state]` in log odds."""
    return Path(first[None, :, None], np.exp(changes))
