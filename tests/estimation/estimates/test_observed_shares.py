"""The sample's smoothed shares of the states, and the covariance of the sums behind them."""

import numpy as np
import pandas as pd
import pytest

from microsim.estimation.estimates.observed_shares import observed_shares
from tests.helpers.panels.small_fits import known_fit, pairs_of


def shares_of(at, **columns):
    interviews = pd.DataFrame({"weight": 1.0} | columns)
    fit = known_fit(pairs_of(age=interviews["age"]), "1", np.zeros(4), errors=1.0)
    interviews["number"] = range(len(interviews))
    return observed_shares(fit, interviews, np.array(at, float)), fit


@pytest.mark.parametrize(("age", "taken_for"), [(66.3, 66.3), (20, 59.75), (110, 79.25)])
def test_shares_are_local_straight_lines_that_end_with_the_data(age, taken_for):
    random = np.random.default_rng(0)
    ages = np.arange(60.25, 80).repeat(20)
    states, weights = random.integers(2, size=400), random.uniform(1, 5, 400)
    shares, _ = shares_of([age], age=ages, state=states, weight=weights)
    distance = (ages - taken_for) / 3
    weights = weights * np.exp(-(distance**2) / 2)
    terms = np.column_stack([np.ones(400), distance])
    products = terms.T * weights @ terms + np.diag([0, 0.001 * weights.sum()])
    height, _ = np.linalg.solve(products, terms.T * weights @ states)
    np.testing.assert_allclose(shares.values, [[1 - height, height]])


def test_a_line_that_falls_below_zero_gives_a_share_of_zero():
    shares, _ = shares_of([50], age=[60.0, 60, 61, 61], state=[0, 0, 0, 1])
    assert shares.values.tolist() == [[1, 0]]


def test_at_a_single_age_the_errors_are_those_of_a_proportion():
    states = np.array([1, 0, 1, 0, 0, 0, 0, 0])
    shares, fit = shares_of([70], age=70.0, state=states)
    np.testing.assert_allclose(shares.values, [[0.75, 0.25]])
    variance = 0.75 * 0.25 / 7
    covariance = shares.smoother.item() ** 2 * shares.covariance
    np.testing.assert_allclose(covariance, [[variance, -variance], [-variance, variance]])
    of_ill = 8 / 7 * (states - 0.25) @ fit.influence
    np.testing.assert_allclose(shares.covariance_with_parameters, [-of_ill, of_ill])
