"""The fitted trend, and back-tests."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

import microsim
from microsim.methods.backtest import _as_observed
from microsim.model.draws import Draw
from microsim.model.trend import Trend
from tests.helpers.studies import (
    assert_same,
    expected_of,
    from_prevalence,
    job_of,
    pick,
    shares_of,
    toy,
    warned,
)

WALKS, NOISES = 0.01 * 2.0 ** np.arange(5), 0.005 * 2.0 ** np.arange(6)
SCENARIOS = {"trend": {"prevalence_trend": "fitted"}, "flat": {"prevalence_trend": 0}}
SERIES = {2020: -2.0, 2021: -2.06, 2023: -2.03, 2024: -2.15, 2027: -2.2}


def with_series(log_odds, first=2027, **sections):
    """The same share at every age, so the standardised share is that one."""
    study = from_prevalence((0.3,), **({"scenarios": SCENARIOS} | sections))
    rows = [(year, "65+", expit(value)) for year, value in log_odds.items()]
    study["inputs"]["prevalence"] = {
        "file": pd.DataFrame(rows, columns=["year", "age", "share"]),
        "sex": "both",
    }
    study["study"]["first_year"] = first
    return study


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


@pytest.mark.parametrize("first", [2027, 2030])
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


@pytest.mark.parametrize("ahead", [1, 3, 8])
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


def test_a_back_tests_draws_are_the_path_and_the_noise():
    job = job_of(with_series(SERIES))
    outlook = job.model.trend.outlook(14, np.random.default_rng(0))
    draws, years = [Draw(job.model.transitions, {"": 0.5}, outlook)], [1, 6]
    for scenario, change in zip(
        job.spec.scenarios.values(), (sum(outlook), outlook.noise), strict=True
    ):
        well, ill = _as_observed(job.model, scenario, draws, years)[1].T
        np.testing.assert_allclose(np.log(ill / well), SERIES[2027] + change[years], atol=1e-9)


def test_nothing_after_an_origin_reaches_its_forecast():
    scenarios = SCENARIOS | {"moves": {}, "rule": {"dependency_years": "shrinking"}}
    runs = []
    for later in (0.0, 0.5):
        series = {year: value + later * (year > 2023) for year, value in SERIES.items()}
        moves = [
            toy(2, ages=(65, 85), seed=seed)["inputs"]["transitions"]
            for seed in (1, int(2 + 2 * later))
        ]
        study = with_series(series, scenarios=scenarios)
        study["inputs"]["transitions"] = pd.concat(
            [moves[0].assign(year=2022), moves[1].assign(year=2025)]
        )
        runs.append(microsim.backtest(study, origins=[2023], replications=20).backtest)
    first, second = (run.drop(columns="observed") for run in runs)
    pd.testing.assert_frame_equal(first, second, check_exact=True)
    assert (runs[0]["observed"] != runs[1]["observed"]).all()


def test_a_back_test_compares_shares_on_the_studys_population(tmp_path):
    study = with_series(SERIES)
    run = microsim.backtest(study, replications=100)
    assert list(run.backtest) == [
        "scenario",
        "origin",
        "year",
        "state",
        "observed",
        "expected",
        "mean",
        "se",
        "lower",
        "upper",
    ]
    rows = run.backtest.query("scenario == 'flat' and state == 'disabled'")
    persons = rows["year"].map(study["inputs"]["population"].groupby("year")["population"].sum())
    np.testing.assert_allclose(rows["observed"], persons * expit(rows["year"].map(SERIES)))
    np.testing.assert_allclose(rows["expected"], persons * expit(rows["origin"].map(SERIES)))
    errors = 100 * (rows["expected"] / rows["observed"] - 1)
    held = (rows["lower"] <= rows["observed"]) & (rows["observed"] <= rows["upper"])
    assert 0 < held.mean() < 1
    assert run.scores.iloc[1].tolist() == pytest.approx(
        ["flat", 10, errors.mean(), errors.abs().mean(), held.mean()]
    )
    run.save(tmp_path / "out")
    assert_same(run, microsim.load(tmp_path / "out"))
    assert (tmp_path / "out" / "figures" / "backtest-2.png").exists()


@pytest.mark.parametrize(
    ("study", "keys", "message"),
    [
        ("france", {}, "of 2015 alone"),
        ("belgium", {}, "microsimulation"),
        (with_series(SERIES), {"origins": 2027}, "Choose from: 2020, 2021, 2023, 2024"),
        (with_series(SERIES), {"replications": -1}, "replications is -1"),
    ],
)
def test_a_back_test_without_a_meaning_is_refused(study, keys, message):
    with pytest.raises(microsim.InputError, match=message):
        microsim.backtest(study, **keys)


def test_drawn_paths_are_resumed_and_do_not_depend_on_the_last_year(tmp_path):
    study, keys = with_series(SERIES), {"uncertainty": "parameters", "report": False}
    microsim.run(study, replications=2, out=tmp_path / "out", **keys)
    longer = microsim.run(study, replications=4, out=tmp_path / "out", resume=True, **keys)
    assert_same(longer, microsim.run(study, replications=4, **keys))
    shorter = microsim.run(study, replications=4, overrides={"study.last_year": 2031}, **keys)
    pd.testing.assert_frame_equal(
        shorter.stocks, longer.stocks.query("year <= 2031").reset_index(drop=True)
    )


def test_an_origin_before_the_population_is_named():
    with pytest.raises(microsim.InputError, match=r"to start in 2015: .*later origins"):
        microsim.backtest(with_series({2015: -2.0} | SERIES))
