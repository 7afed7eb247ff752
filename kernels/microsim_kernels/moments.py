"""Means and variances of values that are too many to keep."""

from microsim_kernels.arrays import Floats
from microsim_kernels.compiling import kernel


@kernel
def add_to_moments(values: Floats, count: int, mean: Floats, squares: Floats) -> None:
    """Update each cell's mean and sum of squared deviations, so far of `count` values.

    Those two are `[cell]`, and the next values are `[value, cell]`. This is Welford's method, which
    loses no digits where the mean is large beside the spread.
    """
    for row in range(len(values)):
        weight = 1 / (count + row + 1)
        for cell in range(len(mean)):
            deviation = values[row, cell] - mean[cell]
            mean[cell] += deviation * weight
            squares[cell] += deviation * (values[row, cell] - mean[cell])
