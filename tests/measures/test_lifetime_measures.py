"""Measures of years and of costs, on a few lives."""

import numpy as np
import pytest

from microsim.axes import Axes
from microsim.keys.costs import Costs
from microsim.measures.lifetime_costs import (
    COST_MEASURES,
    cost_bins,
    cost_measures,
    stated_cost_measures,
    valuation,
)
from microsim.measures.lifetimes import MEASURES, lifetime_measures

AXES = Axes(range(2020, 2025), range(60, 63), ("well", "ill"), ("ill",))
COSTS = Costs(per_state={"ill": {2020: 100, 2023: 200}}, price_growth=0.1, discount_rate=0.25)
WORTH = valuation(COSTS, AXES, 2021, np.array([0, 1, 1]), {})


def test_measures_of_years():
    shares = np.array([0.5, 0.25, 0, 0, 0.2, 0.05])
    found = lifetime_measures(shares, np.array([0.6, 3.5]), first_age=60)
    years = np.repeat([0, 0.5, 2, 2.5], [10, 5, 4, 1])
    assert dict(zip(MEASURES, found, strict=True)) == pytest.approx(
        {
            "ever": 0.5,
            "onset_age": 67,
            "spells": 0.6,
            "years": years.mean(),
            "years_sd": years.std(),
            "years_median": 0,
            "years_p75": 0.5,
            "years_p90": 2,
            "years_p99": 2.5,
        }
    )


def test_a_state_that_nobody_reaches_has_no_age_at_onset():
    found = lifetime_measures(np.array([1.0, 0, 0]), np.zeros(2), first_age=60)
    assert [name for name, x in zip(MEASURES, found, strict=True) if np.isnan(x)] == ["onset_age"]


def test_a_life_is_valued_from_half_its_first_year():
    assert WORTH.costs[0].tolist() == [[0, 50, 50, 0], [0, 100, 100, 0], [0, 200, 200, 0]]
    np.testing.assert_allclose(WORTH.factors[0], [1.1, 1.1**2 * 0.8, 1.1**3 * 0.64])
    np.testing.assert_allclose(WORTH.annuity, np.outer([0.5, 0.8, 0.64], [1, 0, 0, 0]))
    well_then_ill = np.array([[1, 0, 0], [0.5, 0.5, 0], [0, 0, 0.25]])
    assert (well_then_ill * WORTH.of_the_living[0]).sum(axis=(1, 2)) == pytest.approx(
        [50 * 1.1**2 * 0.8 + 50 * 1.1**3 * 0.64, 0.5 + 0.4]
    )


@pytest.mark.parametrize(
    ("weights", "wanted"),
    [
        ([1, 1, 1, 1], [35, 14, 10, 100, 100, 100, 0.25, 12.5]),
        ([50, 42, 6, 2], [8, 8 / 3.4, 0, 10, 30, 100, 0.02, 1]),
    ],
)
def test_measures_of_costs(weights, wanted):
    values = np.array([[0, 10, 30, 100], [0, 0, 0, 50], [4, 3, 2, 1]], float)
    costs = Costs(per_state={}, threshold=30)
    is_last = np.arange(len(weights)) == len(weights) - 1
    found = cost_measures(values, np.array(weights, float), is_last, costs)
    assert found == pytest.approx([*wanted, values[0, -1] / values[2, -1]])


def test_bins_keep_the_mean_and_tell_costs_apart_to_their_width():
    dearest = WORTH.costs[0].max(axis=1) @ WORTH.factors[0]
    values = np.array([0, 1e-9, dearest / 4, dearest / 2, dearest / 1.13, dearest])
    shares, sums = cost_bins(values, np.arange(1.0, 7), WORTH, bits=3)
    filled = np.flatnonzero(shares)
    assert len(shares) == 128 and [*filled[:4], filled[5]] == [0, 1, 110, 118, 126]
    np.testing.assert_allclose(shares[filled], np.arange(1, 7) / 21)
    np.testing.assert_allclose(sums[filled] / shares[filled], values)


@pytest.mark.parametrize(
    ("keys", "left_out"),
    [({"cap": 0}, "cost_over_threshold"), ({"threshold": 0}, "cap_cost")],
)
def test_a_measure_needs_its_key(keys, left_out):
    stated = stated_cost_measures(Costs(per_state={}, **keys))
    assert stated == [name for name in COST_MEASURES if name != left_out]
