"""The table of years in each state, from fits that are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.linalg import expm

from microsim.estimation.estimates.expectancies import state_expectancies
from microsim.estimation.estimates.observed_shares import ObservedShares
from microsim.estimation.fit.covariate_mix import CovariateMix
from tests.helpers.panels.small_fits import known_fit, pairs_of

PAIRS = pairs_of({"year": [2000.0, 2020, 2001] * 4}, ("year",), age=np.linspace(40, 120, 12))
RATES = np.array([0.03, 0.4, 0.02, 0.45])
AMONG_LIVING = np.array([[-0.43, 0.03], [0.02, -0.47]])
KNOWN_SHARES = ObservedShares(
    np.array([[0.7, 0.3]]), np.array([[0.5]]), np.zeros((2, 2)), np.zeros((2, 4))
)


def table_of(fit, shares=KNOWN_SHARES, age=60, offset=0.0, start=2010.0, gap=1.0):
    """Each column as `[from, state]`: well, ill, observed and stable, by well, ill and all."""
    shares = replace(
        shares,
        covariance_with_parameters=np.resize(
            shares.covariance_with_parameters, (2, len(fit.parameters))
        ),
    )
    mix = CovariateMix(PAIRS, {}, 2)
    options = {"ages": range(age, age + 1), "offset": offset, "start": start, "gap": gap}
    table = state_expectancies(fit, mix, shares, ("well", "ill"), **options)
    assert list(table["from"][::3]) == ["well", "ill", "observed", "stable"]
    assert list(table["state"][:3]) == ["well", "ill", "all"]
    return {
        name: table[name].to_numpy().reshape(4, 3) for name in ("years", "se", "lower", "upper")
    }


def constant_rates(log_rates=None, errors=0.0):
    log_rates = np.log(RATES) if log_rates is None else log_rates
    return known_fit(PAIRS, "1", log_rates, continuous=True, errors=errors)


def test_years_from_each_state_and_from_each_mix_of_them():
    years = np.linalg.inv(-AMONG_LIVING)
    # The stable cohort starts at 15, which is 25 years before the youngest age in the data.
    survivors = expm(45 * AMONG_LIVING)[0]
    wanted = np.array([[1, 0], [0, 1], [0.7, 0.3], survivors / survivors.sum()]) @ years
    wanted = np.column_stack([wanted, wanted.sum(axis=1)])
    np.testing.assert_allclose(table_of(constant_rates())["years"], wanted, atol=1e-4)


def test_rates_are_those_of_the_age_as_the_data_count_it_and_of_the_middle_of_the_year():
    dying = np.array([[0, 2]])
    fit = known_fit(PAIRS, "age + I(year - 2010)", [-9, 0.1, -0.4], moves=dying, continuous=True)
    rate = np.exp(-9 + 0.1 * 59.5 - 0.4 * 0.5)
    wanted, _ = quad(lambda years: np.exp(-rate * np.expm1(0.1 * years) / 0.1), 0, 61)
    assert table_of(fit, offset=0.5)["years"][0, 0] == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("gap", [0.4, 1.0, 2.5])
def test_a_yearly_step_spans_the_gap(gap):
    fit = known_fit(PAIRS, "1", [np.log(1.5)], moves=np.array([[0, 2]]))
    # Six in ten die at each step.
    steps = 1 / 0.6 - 0.5 - 0.6 / 12 - 0.6**2 / 24
    assert table_of(fit, gap=gap)["years"][0, 0] == pytest.approx(gap * steps)


def test_errors_are_those_of_the_delta_method():
    errors = np.array([0.1, 0.2, 0.3, 0.15])
    fit = constant_rates(errors=errors)
    years = table_of(fit)["years"]
    nudged = [table_of(constant_rates(np.log(RATES) + nudge)) for nudge in 1e-6 * np.eye(4)]
    slopes = np.array([(table["years"] - years) / 1e-6 for table in nudged])
    variances = np.einsum("p,pij->ij", errors**2, slopes**2)

    # The share who are ill has a variance of 0.01, and varies with the second parameter.
    shares = replace(
        KNOWN_SHARES,
        covariance=np.array([[0.04, -0.04], [-0.04, 0.04]]),
        covariance_with_parameters=np.outer([-1, 1], [0, 0.02, 0, 0]) / fit.design.basis.item(),
    )
    by_share = years[1] - years[0]
    variances[2] += 0.01 * by_share**2 + 2 * 0.01 * by_share * slopes[1, 2]
    table = table_of(fit, shares)
    np.testing.assert_allclose(table["se"], np.sqrt(variances), rtol=1e-4)
    factors = np.exp(stats.t.ppf(0.975, 11) * table["se"] / years)
    np.testing.assert_allclose(table["lower"], years / factors)
    np.testing.assert_allclose(table["upper"], years * factors)


def test_no_interval_reaches_past_the_end_of_life():
    table = table_of(constant_rates(errors=1000.0), age=100)
    np.testing.assert_allclose(table["upper"], 21.25)
    assert (table["lower"] > 0).all()
