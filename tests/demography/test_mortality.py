"""From a mortality table to the probability of death in any year."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from microsim.demography.hazards import Mortality
from microsim.demography.kannisto import close_hazards
from microsim.demography.life_table import single_age_hazards
from microsim.demography.mortality import build_mortality
from microsim.labels.ages import OPEN
from tests.helpers.studies import SEXES
from tests.helpers.tables.tidy_tables import axes_of, refused, tidy

AXES = axes_of(years=(2020, 2024), ages=(60, 110))


def gompertz(rows):
    return 0.01 * np.exp(0.09 * (rows["age"] - 65))


def hazards_of(**columns):
    table = tidy(**columns)
    return single_age_hazards(table, "all", table.frame, AXES)[1]


def mortality_of(q=gompertz, convention="january", **columns):
    table = tidy(**{"sex": SEXES, "age": range(60, 91)} | columns, q=q)
    return build_mortality(table, AXES, AXES.years, convention, None), table.reading


def test_years_outside_and_between_those_given():
    hazards = np.broadcast_to(np.reshape([0.01, 0.5, 0.16], (1, 3, 1, 1)), (1, 3, 2, 122))
    held = Mortality(np.array([2010, 2012, 2014]), hazards, "january", 0, exceptional=2012)

    def by_year(mortality):
        return -np.log1p(-mortality.q(range(2009, 2017))[0, :, 0, 70])

    wanted = [0.01, 0.01, 0.02, 0.5, 0.08, 0.16]
    np.testing.assert_allclose(by_year(held), [*wanted, 0.16, 0.16])
    halving = replace(held, trend=np.full((1, 2, 122), np.log(0.5)))
    np.testing.assert_allclose(by_year(halving), [*wanted, 0.08, 0.04])


def test_a_rate_is_of_deaths_spread_over_the_year_and_an_open_one_closes_the_table():
    hazards = hazards_of(age=[*range(60, 90), (90, OPEN)], mx=lambda t: [0.1] * 30 + [0.2])
    np.testing.assert_allclose(-np.expm1(-hazards[:90]), 0.1 / 1.05)
    assert 0.5 + np.exp(-hazards[90:].cumsum()).sum() == pytest.approx(1 / 0.2, rel=1e-6)


@pytest.mark.parametrize(("last", "is_open"), [(99, True), (100, False), ((100, 104), True)])
def test_an_age_at_which_all_die_is_open_unless_it_is_very_old(last, is_open):
    first = np.min(last)
    hazards = hazards_of(age=[*range(60, first), last], q=lambda t: np.where(t.age < first, 0.1, 1))
    assert np.isfinite(hazards[first]) == is_open


def test_age_groups_may_end_in_a_single_age_at_which_all_die():
    groups = [(age, age + 4) for age in range(60, 100, 5)]
    hazards = hazards_of(age=[*groups, 100], q=lambda t: np.where(t.age < 100, 5 * gompertz(t), 1))
    q = -np.expm1(-hazards[60:100].reshape(-1, 5).sum(axis=1))
    np.testing.assert_allclose(q, 0.05 * np.exp(0.09 * np.arange(-5, 35, 5)))
    assert -np.expm1(-hazards[100]) == pytest.approx(1) and np.isfinite(hazards).all()


def test_the_closing_curve_ignores_a_noisy_last_age_and_never_falls():
    log_odds = -4 + 0.1 * np.arange(25)
    log_odds[-1] += 2
    slope, level = np.polyfit(np.arange(-19, 1), log_odds[-20:], 1)
    np.testing.assert_allclose(close_hazards(expit(log_odds), 1), expit(level + slope))
    np.testing.assert_allclose(close_hazards(np.array([0.3, 0.2]), 2), 0.2)
    np.testing.assert_allclose(close_hazards(np.array([0.5]), 2), expit([0.1, 0.2]))


def test_a_period_stands_for_its_middle_year():
    mortality, reading = mortality_of(year=[(2010, 2014), (2019, 2023)])
    assert mortality.years.tolist() == [2012, 2021] and mortality.youngest == 60
    assert len(reading.warnings) == 1 and "level of 2021 until 2024" in reading.warnings[0]
    with refused("the same year as an earlier row"):
        mortality_of(year=[(2010, 2014), 2012])


def test_the_age_reached_is_one_more_than_that_on_1_january():
    assert mortality_of(age=range(61, 91), convention="reached")[0].youngest == 60
    with refused("age 60 is missing"):
        mortality_of(age=range(61, 91))
    with refused("does not say what its ages are"):
        mortality_of(convention=None)


@pytest.mark.parametrize(
    ("q", "years", "words"),
    [
        (gompertz, [2020, 2024], None),
        (gompertz, [2021, 2024], "starts in 2021"),
        (lambda t: 0.2, [2020, 2024], "a life expectancy at 65 of 4."),
        (lambda t: gompertz(t) / 10, [2020, 2024], "gives a life expectancy at 65"),
        (lambda t: gompertz(t) * np.where(t.sex == "male", 0.7, 1), [2020, 2024], "men outliving"),
        (lambda t: gompertz(t) * np.where(t.sex == "male", 1.5, 1), [2020, 2024], None),
    ],
)
def test_warnings(q, years, words):
    warnings = mortality_of(q, year=years)[1].warnings
    assert [words in warning for warning in warnings] == ([True] if words else [])


def test_impossible_and_missing_probabilities_are_refused():
    with refused("q is over 1"):
        hazards_of(age=range(60, 91), q=lambda t: np.where(t.age == 70, 1.01, 0.1))
    with refused("has no q"):
        hazards_of(age=range(60, 91), q=lambda t: np.where(t.age == 60, np.nan, 0.1))
    with refused("ages over 78 are missing"):
        hazards_of(age=range(60, 79), q=gompertz)
