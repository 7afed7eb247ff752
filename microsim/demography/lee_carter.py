"""The mortality forecast of Lee and Carter (1992): log hazards are `a(age) + b(age) k(year)`.

The index `k` goes on changing by its mean change a year, which is called its drift.
"""

import numpy as np

from microsim_kernels.arrays import Floats, Integers

#: The fit takes this many of the latest years.
WINDOW = 40
#: It needs figures for at least this many of them.
FEWEST_YEARS = 10


def yearly_change(years: Integers, hazards: Floats, fitted: range) -> Floats:
    """`[age]`: the change a year in the log of `hazards[year, age]`, which is `b` times the drift.

    `k` comes from the `fitted` ages, so that the fast decline of the young does not set it.
    """
    # A hazard of 0, or an infinite one, has no logarithm to fit.
    logs = np.log(np.clip(hazards, 1e-6, 10.0))
    logs -= logs.mean(axis=0)
    k = np.linalg.svd(logs[:, fitted], full_matrices=False).U[:, 0]
    # As `k` has a length of 1, this is each age's regression on it.
    b = k @ logs
    change: Floats = b * (k[-1] - k[0]) / (years[-1] - years[0])
    return change
