"""The mortality forecast of Lee and Carter (1992): log hazards are `a(age) + b(age) k(year)`."""

import numpy as np

from microsim_kernels.arrays import Floats, Integers

#: The fit takes this many of the latest years, and needs at least the second number of them.
WINDOW = 40
FEWEST_YEARS = 10


def yearly_change(years: Integers, hazards: Floats, fitted: range) -> Floats:
    """The forecast change a year in the log of `hazards[year, age]`: `b` times the drift of `k`.

    `k` comes from the `fitted` ages, so that the fast decline of the young does not set it.
    """
    logs = np.log(np.clip(hazards, 1e-6, 10.0))
    logs -= logs.mean(axis=0)
    index = np.linalg.svd(logs[:, fitted], full_matrices=False)[0][:, 0]
    change: Floats = index @ logs * (index[-1] - index[0]) / (years[-1] - years[0])
    return change
