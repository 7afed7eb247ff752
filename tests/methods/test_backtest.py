"""Projections from past cross-sections, held against those that followed."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import microsim
from microsim.keys.scenario import Scenario
from microsim.methods.backtest import Forecast
from microsim.model.draws import TREND, Draws, draw_parameters
from microsim.model.trend import Outlook
from tests.helpers.cross_sections import SCENARIOS, SERIES, with_series
from tests.helpers.studies import assert_same, expected_of, job_of, pick, toy, warned


def with_moves(scenario, **sections):
    """A study of 2027 to 2040 whose prevalence follows from its transitions and its mortality."""
    study = with_series({2021: -2.0, 2027: -2.2}, scenarios={"only": scenario}, **sections)
    study["inputs"]["transitions"] = toy(2, ages=(65, 85))["inputs"]["transitions"]
    return study


def forecasts_of(study):
    """The expected number disabled in 2027, from 2021."""
    return pick(microsim.backtest(study, origins=2021, replications=0).backtest, state="disabled")


def run_from_the_origin(study):
    """The same number from a run that starts in 2021, and still ends in 2040."""
    run = expected_of(study, study__first_year=2021)
    by_age = run.stocks_by_age.query("year == 2027").pivot(
        index=["year", "sex", "age"], columns="state", values="expected"
    )
    population = study["inputs"]["population"].set_index(["year", "sex", "age"])["population"]
    shares = (by_age["s1"] / by_age.sum(axis=1)).rename("share").reset_index()
    shares = shares.astype({"year": int, "sex": str, "age": int}).set_index(population.index.names)
    return (shares["share"] * population).sum()


def test_a_back_tests_draws_are_the_path_and_the_noise():
    job = job_of(with_series(SERIES))
    outlook = job.model.trends["disabled"].outlook(15, [np.random.default_rng(0)])
    draw, years = Draws(outlooks={"disabled": outlook}), [1, 6]
    changes = (outlook.path + outlook.noise + outlook.pending, outlook.noise)
    for scenario_model, change in zip(job.scenario_models, changes, strict=True):
        forecast = Forecast(scenario_model, years, replications=1)
        forecast.add(range(1), draw)
        well, ill = forecast.as_observed()[1].T
        np.testing.assert_allclose(np.log(ill / well), SERIES[2027] + change[0, years], atol=1e-9)


@pytest.mark.long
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


@pytest.mark.long
def test_a_back_test_compares_shares_on_the_studys_population():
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


@pytest.mark.long
def test_a_back_test_is_saved_with_its_figures(tmp_path):
    run = microsim.backtest(with_series(SERIES), replications=100)
    run.save(tmp_path / "out")
    assert_same(run, microsim.load(tmp_path / "out"))
    assert (tmp_path / "out" / "figures" / "backtest-2.png").exists()


@pytest.mark.parametrize(
    ("study", "keys", "message"),
    [
        ("france", {}, "of 2015 alone"),
        ("belgium", {}, "microsimulation"),
        (with_series(SERIES), {"origins": 2027}, "Choose from: 2020, 2021, 2023, 2024"),
        (with_series(SERIES), {"origins": "2021"}, "and '2021' is not"),
        (with_series(SERIES), {"replications": 100_001}, "give from 0 to 100,000"),
        (with_series(SERIES), {"replications": -1}, "replications is -1"),
    ],
)
def test_a_back_test_without_a_meaning_is_refused(study, keys, message):
    with pytest.raises(microsim.InputError, match=message):
        microsim.backtest(study, **keys)


def test_an_origin_before_the_population_is_named():
    with pytest.raises(microsim.InputError, match=r"cannot start in 2015, so choose later years"):
        microsim.backtest(with_series({2015: -2.0} | SERIES))


def test_later_known_totals_do_not_reach_a_forecast_but_it_stays_aligned():
    with_totals = with_moves({})
    with_totals["inputs"]["beneficiaries"] = pd.DataFrame({"age": ["65+"], "known": [40_000]})
    aligned = forecasts_of(with_moves({}, alignment={"prevalence": True}))
    np.testing.assert_array_equal(forecasts_of(with_totals), aligned)
    assert not np.allclose(aligned, forecasts_of(with_moves({})), rtol=1e-3)


def policies(*spans):
    return [{"from": "s0", "to": "s1", "factor": 0.5, "years": years} for years in spans]


def test_a_scenario_is_dated_and_keeps_the_policies_that_touch_the_years():
    def moved(**keys):
        return Scenario.model_validate(keys).in_other_years(range(2021, 2028), 2040)

    shifts = [{"female": 2}, {"male": 2}, {"male": 2, "year": 2030}, {}]
    years = [moved(life_expectancy_shift=shift).life_expectancy_shift.year for shift in shifts]
    assert years == [2040, 2040, 2030, None]
    spans = [(2019, 2020), (2020, 2021), None, (2027, 2030), (2028, 2030)]
    kept = moved(interventions=policies(*spans)).interventions
    assert [intervention.years for intervention in kept] == spans[1:-1]


@pytest.mark.parametrize(
    "scenario",
    [
        {"life_expectancy_shift": 2, "survival_gains": "disability"},
        {"dependency_years": "shrinking"},
        pytest.param(
            {"interventions": policies([2020, 2021], [2026, 2028], [2035, 2040])},
            marks=pytest.mark.long,
        ),
    ],
    ids=["undated shift", "shrinking", "interventions"],
)
def test_a_scenario_keeps_its_pace_though_the_back_test_ends_sooner(scenario):
    study = with_moves(scenario)
    mortality = study["inputs"]["mortality"]
    mortality["q"] *= 0.98 ** (mortality["year"] - 2020)
    np.testing.assert_allclose(forecasts_of(study), run_from_the_origin(study), rtol=1e-10)


def test_each_replication_has_its_own_draw_of_the_studys_seed():
    study = with_series(SERIES, scenarios={"flat": {"prevalence_trend": 0}})
    run = microsim.backtest(study, origins=[2024], replications=3)
    model = job_of(with_series(SERIES, first=2024), study__last_year=2027).model
    outlooks = [
        Outlook(*rows)
        for rows in zip(
            *draw_parameters(model, 3, range(3), [TREND]).outlooks["disabled"], strict=True
        )
    ]
    noises = np.array([outlook.noise[3] for outlook in outlooks])
    persons = study["inputs"]["population"].query("year == 2027")["population"].sum()
    assert pick(run.backtest, "mean", state="disabled") == pytest.approx(
        persons * expit(SERIES[2024] + noises).mean(), rel=1e-10
    )
    assert warned(run, "3 replications are too few")


def test_forecasts_are_in_order_of_scenario_and_origin_and_have_no_score_of_bands_without_draws():
    run = microsim.backtest(with_series(SERIES), origins=[2024, 2023, 2024], replications=0)
    rows = run.backtest.query("state == 'disabled'")[["scenario", "origin", "year"]]
    years = [[2023, 2024], [2023, 2027], [2024, 2027]]
    assert rows.to_numpy().tolist() == [[name, *pair] for name in SCENARIOS for pair in years]
    assert run.scores["covered"].isna().all()


def test_a_cross_section_from_before_the_population_has_a_share_but_no_count():
    study = with_series({2015: -1.0} | SERIES)
    observed = microsim.backtest(study, origins=[2024], replications=0).observed
    persons = study["inputs"]["population"].query("year == 2020")["population"].sum()
    assert np.isnan(pick(observed, "persons", year=2015)).all()
    assert pick(observed, "standardised", year=2015, state="disabled") == pytest.approx(expit(-1))
    assert pick(observed, "persons", year=2020, state="disabled") == pytest.approx(
        persons * expit(SERIES[2020])
    )
