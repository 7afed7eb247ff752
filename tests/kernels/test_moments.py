"""Means and variances that are kept up one value at a time."""

import numpy as np

from microsim_kernels.moments import add_to_moments


def test_moments_are_numpys_even_where_the_mean_is_large():
    values = np.random.default_rng(0).normal([0, 5, 1e7], 1, (30, 3))
    mean, squares = np.zeros(3), np.zeros(3)
    for count in range(0, 30, 7):
        add_to_moments(values[count : count + 7], count, mean, squares)
    np.testing.assert_allclose(mean, values.mean(axis=0), rtol=1e-13)
    np.testing.assert_allclose(squares, 30 * values.var(axis=0), rtol=1e-7)
