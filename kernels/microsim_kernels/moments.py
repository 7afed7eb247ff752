"""Means and variances of values that are too many to keep."""

from microsim_kernels.arrays import Floats
from microsim_kernels.compiling import kernel


@kernel
def add_to_moments(values: Floats, count: int, mean: Floats, squares: Floats) -> None:
    """Welford's update of a mean and a sum of squared deviations by their `count`-th values."""
    scale = 1 / count
    for one in range(len(values)):
        deviation = values[one] - mean[one]
        mean[one] += deviation * scale
        squares[one] += deviation * (values[one] - mean[one])
