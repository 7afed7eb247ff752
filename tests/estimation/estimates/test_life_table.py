"""Years and stable shares from matrices, against closed forms and numerical slopes."""

import numpy as np
import pytest
from scipy.linalg import expm

from microsim.estimation.estimates.life_table import WithSlopes, stable_shares, years_in_states

RATES = np.array([[-0.5, 0.4], [0.2, -0.6]])


def at_every_age(matrix, ages):
    values = np.tile(matrix, (ages, 1, 1))
    return WithSlopes(values, np.zeros((0, *values.shape)))


@pytest.mark.parametrize("stride", [1.0, 1.3, 2.0])
def test_constant_rates_give_the_years_of_continuous_time(stride):
    years = years_in_states(at_every_age(expm(RATES / 4), 800), 0.25, stride)
    np.testing.assert_allclose(years.values[0], np.linalg.inv(-RATES), atol=1e-4)


def test_a_step_that_ends_between_two_ages_takes_the_years_of_both():
    moves = WithSlopes(np.array([1.0, 0.0, 1.0]).reshape(3, 1, 1), np.zeros((0, 3, 1, 1)))
    # By trapezoids the later ages have 1 and 2 years left. All survive the first step, of 2 years.
    years = years_in_states(moves, step=2.0, stride=1.25)
    assert years.values[0].item() == pytest.approx(2 + 0.75 * 1 + 0.25 * 2)


def test_stable_shares_are_those_of_a_cohorts_survivors():
    matrix = expm(RATES)
    survivors = np.linalg.matrix_power(matrix, 4)[0]
    shares = stable_shares(at_every_age(matrix, 5), 1.0).values
    np.testing.assert_allclose(shares[4], survivors / survivors.sum())
    halfway = ([1, 0] + matrix[0]) / 2
    shares = stable_shares(at_every_age(matrix, 2), 2.0).values
    np.testing.assert_allclose(shares[1], halfway / halfway.sum())


def test_shares_stay_as_they_were_at_an_age_that_nobody_survives():
    moves = at_every_age([[0.6, 0.2], [0.0, 0.5]], 3)
    moves.values[1] = 0
    np.testing.assert_allclose(stable_shares(moves, 1.0).values[1:], [[0.75, 0.25]] * 2)


@pytest.mark.parametrize(
    "function",
    [lambda moves: years_in_states(moves, 0.7, 1.4), lambda moves: stable_shares(moves, 1.4)],
)
def test_slopes_are_the_numerical_ones(function):
    random = np.random.default_rng(0)
    values, slopes = random.uniform(0, 0.3, (8, 3, 3)), random.normal(size=(2, 8, 3, 3))
    for parameter, change in enumerate(1e-6 * slopes):
        higher = function(WithSlopes(values + change, slopes)).values
        lower = function(WithSlopes(values - change, slopes)).values
        worked_out = function(WithSlopes(values, slopes)).slopes[parameter]
        np.testing.assert_allclose(worked_out, (higher - lower) / 2e-6, atol=1e-7)
