"""The mortality forecast of Lee and Carter (1992): log hazards are `a(age) + b(age) k(year)`."""

import numpy as np

from microsim.model.axes import Floats, Integers

#: The fit takes this many of the latest years, and needs at least the second number of them.
WINDOW = 40
FEWEST_YEARS = 10


def yearly_change(years: Integers, hazards: Floats) -> Floats:
    """The forecast change a year in the log of `hazards[year, age]`: `b` times the drift of `k`."""
    logs = np.log(np.clip(hazards, 1e-6, 10.0))
    left, singular, right = np.linalg.svd(logs - logs.mean(axis=0), full_matrices=False)
    index = left[:, 0] * singular[0]
    change: Floats = right[0] * (index[-1] - index[0]) / (years[-1] - years[0])
    return change
