"""Means and variances of values that are too many to keep."""

from microsim_kernels.arrays import Floats
from microsim_kernels.compiling import kernel


@kernel
def add_to_moments(values: Floats, count: int, mean: Floats, squares: Floats) -> None:
    """Update each cell's mean and sum of squared deviations by its `count`-th value.

    All three arrays are `[cell]`. This is Welford's method, which loses no digits where the mean
    is large beside the spread.
    """
    weight = 1 / count
    for cell in range(len(values)):
        deviation = values[cell] - mean[cell]
        mean[cell] += deviation * weight
        squares[cell] += deviation * (values[cell] - mean[cell])
