"""Measures taken over the lives of all replications together."""

import numpy as np
import pytest

import microsim
from microsim.results import pooling
from tests.helpers.saving import tiny
from tests.helpers.studies import pick


def test_the_pooled_sd_is_that_of_all_the_lives():
    lives = np.random.default_rng(0).exponential(size=(6, 20))
    pooled = pooling.pooled_sd(lives.mean(axis=1), lives.std(axis=1))
    assert pooled.estimate == pytest.approx(lives.std(), rel=1e-12)
    variances = np.square(lives - lives.mean()).mean(axis=1)
    assert pooled.error == pytest.approx(variances.std(ddof=1) / 6**0.5 / (2 * lives.std()))
    assert pooling.pooled_sd(np.ones(3), np.zeros(3)) == (0, 0)


def test_the_pooled_ratio_is_that_of_the_sums():
    """The residuals are 0, -1 and 1, and the mean denominator is 2."""
    pooled = pooling.pooled_ratio(np.array([np.nan, 5, 13]), np.array([0.0, 2, 4]))
    assert pooled == pytest.approx((3, 1 / 3**0.5 / 2))


def test_a_quantile_is_the_first_value_that_reaches_its_level():
    lives = pooling.BinnedLives(np.arange(6) / 2, np.array([0, 0.5, 0.25, 0, 0.25, 0]), None)
    quantiles = [lives.quantile(np.array(level)) for level in (-0.1, 0.5, 0.51, 0.75, 0.9, 1.2)]
    assert quantiles == [0.5, 0.5, 1, 1, 2, 2]


def test_a_pooled_quantile_has_the_error_of_independent_lives_or_more():
    """For n lives spread evenly from 0 to 1, that error is sqrt(p(1 - p) / n)."""
    bins, replications, lives_each = 10_000, 5, 200
    shares = np.full(bins, 1 / bins)
    squares = (replications - 1) * shares * (1 - shares) / lives_each
    lives = pooling.BinnedLives(shares.cumsum(), shares, squares)
    pooled = pooling.pooled_quantile(lives, 0.75, of_each=np.zeros(replications))
    assert pooled == pytest.approx((0.75, (0.75 * 0.25 / 1000) ** 0.5), abs=0.5 / bins)
    far_apart = np.arange(replications)
    pooled = pooling.pooled_quantile(lives, 0.75, of_each=far_apart)
    assert pooled.error == pytest.approx(far_apart.std(ddof=1) / replications**0.5)


def test_the_table_has_the_pooled_measures_of_each_scenario():
    study = tiny(
        scenarios={
            "base": {},
            "better": {"interventions": [{"from": "s0", "to": "s1", "factor": 0.2}]},
        },
        costs={"per_state": {"s1": 10}},
        simulation={"persons": 50},
    )
    results = microsim.run(study, replications=5)
    for scenario in ("base", "better"):
        cell = {"scenario": scenario, "sex": "female", "state": "s1"}
        shares = pick(results.lifetime_years, "mean", **cell)
        years = pick(results.lifetime_years, "years", **cell)
        sd = np.sqrt(shares @ (years - shares @ years) ** 2)
        assert pick(results.lifetimes, "mean", measure="years_sd", **cell) == pytest.approx(sd)
        median = years[np.searchsorted(shares.cumsum(), 0.5 - 1e-9)]
        assert pick(results.lifetimes, "mean", measure="years_median", **cell) == median
        ever, ages = (
            pick(results.replications_lifetimes, "value", measure=measure, **cell)
            for measure in ("ever", "onset_age")
        )
        onset = pick(results.lifetimes, "mean", measure="onset_age", **cell)
        assert onset == pytest.approx(np.nansum(ever * ages) / ever.sum(), rel=1e-12)
