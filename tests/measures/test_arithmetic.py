"""Divisions by nothing."""

import numpy as np

from microsim.arithmetic import ratio, weighted_mean


def test_a_ratio_says_what_it_gives_for_nothing():
    above, below = np.array([1.0, 0.0, 6.0]), np.array([0.0, 0.0, -3.0])
    np.testing.assert_array_equal(ratio(above, below), [np.nan, np.nan, -2])
    assert ratio(above, below, if_empty=np.array([7.0, 8.0, 9.0])).tolist() == [7, 8, -2]


def test_values_without_weight_count_alike():
    values, weights = np.array([[1.0, 1.0], [5.0, 5.0]]), np.array([[3.0, 0.0], [1.0, 0.0]])
    assert weighted_mean(values, weights).tolist() == [2, 3]
