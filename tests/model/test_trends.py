"""The trend that is fitted to past cross-sections."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

import microsim
from microsim.model.trend import Trend
from tests.helpers.cross_sections import SCENARIOS, SERIES, with_series
from tests.helpers.studies import (
    assert_same,
    expected_of,
    from_prevalence,
    pick,
    shares_of,
    warned,
)

WALKS, NOISES = 0.01 * 2.0 ** np.arange(5), 0.005 * 2.0 ** np.arange(6)


def forecast(log_odds, year):
    """The mean and deviation of the change to a year, by conditioning one large normal law."""
    times = np.array([*log_odds, year], float) - min(log_odds)
    seen, moments, weights = np.array(list(log_odds.values())), [], []
    for walk in WALKS:
        for noise in NOISES:
            law = 1e4 + 0.02**2 * np.outer(times, times) + walk**2 * np.minimum.outer(times, times)
            past = law[:-1, :-1] + noise**2 * np.eye(len(seen))
            gain = np.linalg.solve(past, law[-1, :-1])
            moments.append([gain @ seen, law[-1, -1] - gain @ law[-1, :-1] + (gain @ seen) ** 2])
            weights.append(stats.multivariate_normal(cov=past).pdf(seen))
    mean, squares = np.average(moments, axis=0, weights=weights)
    return mean - seen[-1], np.sqrt(squares - mean**2)


@pytest.mark.parametrize("first", [pytest.param(2027, marks=pytest.mark.long), 2030])
def test_the_path_is_the_posteriors_and_leaves_the_noise_behind_in_four_years(first):
    run = microsim.run(
        with_series(SERIES | {2035: 0.0}, first),
        persons=0,
        replications=400,
        uncertainty="parameters",
    )
    path = logit(shares_of(run, "trend")[:, 0, 3, 1]) - SERIES[2027]
    means = np.array([forecast(SERIES, year)[0] for year in range(first, first + 6)])
    np.testing.assert_allclose(
        path[:6], means - means[0] * np.array([4, 3, 2, 1, 0, 0]) / 4, atol=1e-5
    )
    drawn = logit(pick(run.replications_standardised, "value", scenario="trend", year=2040))
    mean, deviation = forecast(SERIES, 2040)
    assert abs(drawn.mean() - SERIES[2027] - mean) < 4 * deviation / 20
    assert drawn.std() == pytest.approx(deviation, rel=0.2)
    assert pick(run.stocks, "se", scenario="flat").max() == 0


def test_one_cross_section_leaves_the_prior_alone():
    run = microsim.run(with_series({2027: -2.0}))
    assert warned(run, "the prior alone") and run.manifest["trend"]["drift_sd"] == pytest.approx(
        0.02
    )
    np.testing.assert_allclose(shares_of(run, "trend"), shares_of(run, "flat"))


def test_cross_sections_are_standardised_on_the_first_years_population():
    study = from_prevalence(scenarios=SCENARIOS, study={"first_year": 2022})
    tables = {2020: from_prevalence((0.4, 0.2)), 2022: from_prevalence((0.3, 0.1))}
    shares = pd.concat(
        one["inputs"]["prevalence"].assign(year=year) for year, one in tables.items()
    )
    run, population = expected_of(study, inputs__prevalence=shares), study["inputs"]["population"]
    rows = shares.query("state != 's0'")
    for year in tables:
        own, first = (
            rows[rows["year"] == year].merge(population[population["year"] == y], on=["sex", "age"])
            for y in (year, 2022)
        )
        seen = run.observed.query("year == @year and state == 'disabled'").iloc[0]
        assert seen["persons"] == pytest.approx(own["share"] @ own["population"])
        assert seen["standardised"] == pytest.approx(
            first["share"] @ first["population"] / first["population"].sum() * 2
        )
    assert pick(run.standardised, scenario="flat") == pytest.approx(seen["standardised"])


@pytest.mark.parametrize(
    "ahead", [pytest.param(1, marks=pytest.mark.long), 3, pytest.param(8, marks=pytest.mark.long)]
)
def test_intervals_hold_95_percent_of_series_from_the_model(ahead):
    random, held = np.random.default_rng(ahead), []
    for _ in range(1000):
        times = np.arange(8 + ahead)
        series = (
            random.normal(0, 0.02) * times
            + random.normal(0, random.choice(WALKS), len(times)).cumsum()
        )
        series += random.normal(0, random.choice(NOISES), len(times))
        trend = Trend.fit(range(8), series[:8], 7)
        draws = [sum(trend.outlook(ahead + 1, random))[-1] for _ in range(39)]
        # The lowest and highest of 39 draws hold a fortieth with a chance of 95%.
        held.append(min(draws) < series[-1] - series[7] < max(draws))
    assert 0.93 <= np.mean(held) <= 0.97


@pytest.mark.long
def test_drawn_paths_are_resumed_and_do_not_depend_on_the_last_year(tmp_path):
    study, keys = with_series(SERIES), {"uncertainty": "parameters", "report": False}
    microsim.run(study, replications=2, out=tmp_path / "out", **keys)
    longer = microsim.run(study, replications=4, out=tmp_path / "out", resume=True, **keys)
    assert_same(longer, microsim.run(study, replications=4, **keys))
    shorter = microsim.run(study, replications=4, overrides={"study.last_year": 2031}, **keys)
    pd.testing.assert_frame_equal(
        shorter.stocks, longer.stocks.query("year <= 2031").reset_index(drop=True)
    )
