"""The mix of covariates at each age, and the matrices and errors of fits that are known."""

import numpy as np
import pytest
from scipy.special import expit

from microsim.estimation.fit.covariate_mix import CovariateMix
from microsim.estimation.fit.prediction import predict, undetermined
from tests.helpers.panels.small_fits import known_fit, pairs_of

DYING = np.array([[0, 1]])


def mean_by_cell(mix, name, ages):
    rows, cells, shares = mix.representatives(np.array(ages, float))
    np.testing.assert_allclose(np.bincount(cells, shares), 1)
    return np.bincount(cells, shares * rows[name])


def nearness(years):
    return np.exp(-((years / 2) ** 2) / 2) + 0.001 / (1 + (years / 2) ** 2)


def test_the_mix_is_of_those_in_the_state_by_their_weight_and_nearness_in_age():
    pairs = pairs_of({"x": [0, 1, 5]}, age=[70.2, 73.6, 70], origin=[0, 0, 1], weight=[1.0, 3, 2])
    means = mean_by_cell(CovariateMix(pairs, {}, living=3), "x", [71.4, 100]).reshape(2, 3)
    for (well, ill, unseen), age in zip(means, (71, 74), strict=True):
        weights = np.array([1, 3, 2]) * nearness(np.array([70, 74, 70]) - age)
        assert well == pytest.approx(np.average([0, 1], weights=weights[:2]))
        assert ill == 5
        assert unseen == pytest.approx(np.average([0, 1, 5], weights=weights))


def test_a_fixed_covariate_is_everyones():
    mix = CovariateMix(pairs_of({"x": [0, 1]}), {"x": 7}, living=1)
    assert list(mean_by_cell(mix, "x", [70])) == [7]


@pytest.mark.parametrize(("years", "profiles"), [(1, 200), (2, 100), (30, 40)])
def test_many_profiles_are_drawn_evenly(years, profiles):
    values = np.random.default_rng(0).permutation(600)
    mix = CovariateMix(pairs_of({"x": values}), {}, living=1, years=years)
    rows, _, shares = mix.representatives(np.array([70.0]))
    assert len(rows) == profiles
    assert shares @ rows["x"] == pytest.approx(299.5, abs=0.501)


def test_yearly_matrices_are_the_mean_of_the_profiles_at_the_age_and_date():
    covariates = {"x": [0, 1, 1, 0], "year": [2000.0, 2005, 2001, 2009]}
    pairs = pairs_of(covariates, ("year",), age=[60.0, 60, 90, 90], weight=[1.0, 3, 3, 1])
    fit = known_fit(pairs, "age + x + I(year - 2000)", [-8, 0.1, 1, -0.2], moves=DYING)
    matrices = predict(fit, CovariateMix(pairs, {}, 1), [70, 80], start=2005).matrices
    dying = 0.25 * expit([-2, -1]) + 0.75 * expit([-1, 0])
    np.testing.assert_allclose(matrices[:, 0], np.column_stack([1 - dying, dying]))


@pytest.mark.parametrize(("span", "middles"), [(1.0, [0.25, 0.75]), (0.25, [0.125])])
def test_rates_are_those_of_the_middle_of_each_half_year(span, middles):
    pairs = pairs_of({"year": [2000.0, 2009, 2001]}, ("year",), age=[60.0, 70, 90])
    fit = known_fit(pairs, "age + I(year - 2000)", [-8, 0.1, -0.3], moves=DYING, continuous=True)
    matrices = predict(fit, CovariateMix(pairs, {}, 1), [80], 2002, span).matrices
    rates = np.exp(-0.6 - 0.2 * np.array(middles))
    assert matrices[0, 0, 0] == pytest.approx(np.exp(-span * rates.mean()))


@pytest.mark.parametrize(("error", "of_dying"), [(0.2, 0.15), (6.6, 4.95), (6.7, 0)])
def test_errors_are_those_of_the_log_probabilities_unless_they_are_undetermined(error, of_dying):
    pairs = pairs_of(age=[70.0, 80.0])
    fit = known_fit(pairs, "1", [np.log(1 / 3)], moves=np.array([[0, 2]]), errors=error)
    errors = predict(fit, CovariateMix(pairs, {}, 2), [70]).errors(fit)
    assert errors.shape == (1, 1, 2, 3)
    wanted = [[error / 4, 0, -of_dying], [0, 0, 0]]
    np.testing.assert_allclose(errors[0, 0] * np.sign(errors[0, 0, 0, 0]), wanted, atol=1e-12)


def test_a_move_is_undetermined_by_its_error_among_those_who_could_make_it():
    pairs = pairs_of({"x": [0, 0, 1, 1]}, origin=[0, 0, 1, 1], age=[60.0, 80, 60, 80])
    # Only those who are ill have x, and the mean age is 70.
    errors = [[4.9, 9, 9], [5.1, 0, 0], [3, 3.9, 9], [3, 4.1, 0]]
    fit = known_fit(pairs, "x + I(age - 70)", np.zeros((4, 3)), errors=errors)
    assert undetermined(fit, CovariateMix(pairs, {}, 2)) == [False, True, False, True]
