"""Groups to single ages, sparse years to all, old ages, conventions and forecasts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import microsim
from microsim.api.arguments import open_study
from microsim.arithmetic import normalised
from microsim.demography.graduation import (
    spread_counts,
    spread_hazards,
    spread_rates,
    spread_shares,
)
from microsim.demography.kannisto import close_hazards
from microsim.demography.lee_carter import yearly_change
from tests.helpers.studies import SEXES, table, toy


@st.composite
def groups(draw):
    widths = draw(st.lists(st.integers(1, 10), min_size=1, max_size=8))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    return 60 + np.cumsum([0, *widths]), random


def sums(edges, values):
    return np.add.reduceat(values, edges[:-1] - 60)


@given(groups())
def test_counts_and_hazards_keep_their_totals(case):
    edges, random = case
    totals = random.random(len(edges) - 1) * (random.random(len(edges) - 1) > 0.2)
    for spread in (spread_counts, spread_hazards):
        singles = spread(edges, totals)
        assert (singles >= 0).all()
        np.testing.assert_allclose(sums(edges, singles), totals, atol=1e-12)


@given(groups())
def test_shares_keep_their_weighted_means_and_their_zeros(case):
    edges, random = case
    shares = normalised(random.uniform(0.05, 1, (len(edges) - 1, 4)) * [1, 0, 1, 1])
    weights = random.uniform(0.1, 1, edges[-1] - 60)
    singles = spread_shares(edges, shares, weights)
    np.testing.assert_allclose(singles.sum(axis=1), 1)
    np.testing.assert_allclose(
        sums(edges, singles * weights[:, None]) / sums(edges, weights)[:, None], shares, atol=1e-9
    )
    assert not singles[:, 1].any()


def test_counts_that_rise_evenly_and_hazards_that_grow_evenly_come_back():
    edges = np.array([60, 65, 70, 75])
    np.testing.assert_allclose(spread_counts(edges, np.full(3, 10.0)), 2)
    hazards = 0.01 * np.exp(0.1 * np.arange(15))
    np.testing.assert_allclose(spread_hazards(edges, sums(edges, hazards)), hazards, rtol=1e-12)


def test_gompertz_rates_come_back_from_their_groups():
    edges, rates = np.arange(60, 101, 5), 0.005 * np.exp(0.11 * np.arange(40))
    lived = np.append(1, np.cumprod(1 - rates / (1 + rates / 2)))[:-1] / (1 + rates / 2)
    np.testing.assert_allclose(
        spread_rates(edges, sums(edges, lived * rates) / sums(edges, lived)), rates, rtol=0.01
    )


def test_kannistos_curve_is_continued_exactly():
    hazards = expit(-4 + 0.12 * np.arange(140))
    np.testing.assert_allclose(close_hazards(hazards[:25], 30), hazards[25:55])
    rate = 1 / (0.5 + np.exp(-hazards[25:].cumsum()).sum())
    np.testing.assert_allclose(close_hazards(hazards[24:25], 30, rate), hazards[25:55], rtol=1e-6)


def test_the_three_age_conventions():
    study = toy(ages=(80, 93), study={"last_age": 92})
    q = study["inputs"]["mortality"].query("year == 2020 and sex == 'male'")["q"].to_numpy()
    wanted = {"january": q[:-1], "reached": q[1:], "exact": 1 - np.sqrt((1 - q[:-1]) * (1 - q[1:]))}
    for convention, values in wanted.items():
        np.testing.assert_allclose(
            open_study(study, {"inputs.mortality_age": convention}).mortality[0, 0, 1], values
        )


def test_years_between_those_given_are_interpolated_with_a_note():
    study = toy()
    given_ = study["inputs"]["mortality"].query("year in [2020, 2030]").copy()
    given_.loc[given_.eval("year == 2020 and age == 81"), "q"] = 0.0
    opened = open_study(study, {"inputs.mortality": given_, "inputs.mortality_age": "january"})
    hazards = -np.log1p(-opened.mortality[0, :, 0])
    np.testing.assert_allclose(hazards[5, 2:], np.sqrt(hazards[0] * hazards[10])[2:])
    assert opened.mortality[0, 5, 0, 1] == pytest.approx(opened.mortality[0, 10, 0, 1] / 2)
    assert "interpolated" in opened.readings[1].notes[-1]


def test_population_is_interpolated_along_cohorts():
    """A large cohort keeps its place, where interpolating by age would smear it."""
    cells = {"year": range(2020, 2031), "sex": SEXES, "age": range(70, 111)}
    truth = table(
        **cells,
        population=lambda t: 1e6 * 0.9 ** t["age"] * np.where(t["year"] - t["age"] == 1944, 3, 1),
    )
    inputs = {
        "population": truth.query("year in [2020, 2030]"),
        "mortality": table(**cells, q=lambda t: 0.1),
    }
    study = toy(inputs=inputs)
    wanted = truth["population"].to_numpy().reshape(11, 2, -1)[..., 10:23]
    np.testing.assert_allclose(open_study(study, None).demography.population[0, ..., 80:93], wanted)
    # With the first year alone, entrants are its younger cohorts.
    alone = open_study(study, {"inputs.population": truth.query("year == 2020")})
    np.testing.assert_allclose(alone.demography.population[0, ..., 80:93], wanted)
    assert "without migration" in alone.warnings[0]


def test_mid_year_counts_are_moved_to_january():
    cells = {"year": range(2020, 2031), "sex": SEXES, "age": range(70, 111)}
    counts = {"file": table(**cells, population=lambda t: 1e6 * 0.98 ** t["age"]), "mid_year": True}
    study = open_study(
        toy(inputs={"population": counts, "mortality": table(**cells, q=lambda t: 0.02)}), None
    )
    # A stationary population is the same on any date.
    np.testing.assert_allclose(
        study.demography.population[0, 0, 0, 80:93], 1e6 * 0.98 ** np.arange(80, 93), rtol=1e-4
    )


def test_lee_carter_continues_a_surface_of_its_own_form():
    def q(t):
        return -np.expm1(
            -np.exp(-9 + 0.08 * t["age"] - (0.05 - 0.0004 * t["age"]) * (t["year"] - 2000))
        )

    surface = table(year=range(2000, 2031), sex=SEXES, age=range(80, 93), q=q)
    keys = {"inputs.mortality_age": "january", "inputs.mortality_forecast": "lee-carter"}
    forecast = open_study(
        toy(), keys | {"inputs.mortality": surface.query("year <= 2018")}
    ).mortality
    np.testing.assert_allclose(forecast.ravel(), surface.query("year >= 2020")["q"])
    with pytest.raises(microsim.InputError, match="needs 10"):
        microsim.check(toy(), overrides=keys | {"inputs.mortality": surface.query("year <= 2005")})


def test_lee_carters_drift_is_by_the_year_whatever_the_gaps_between_its_figures():
    years, falls = np.array([2000, 2002, 2004, 2010]), np.array([0.03, 0.02, 0.01])
    hazards = np.array([0.01, 0.02, 0.05]) * np.exp(-np.outer(years - 2000, falls))
    np.testing.assert_allclose(yearly_change(years, hazards, range(3)), -falls)
