"""The trend that is fitted to past cross-sections."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import microsim
from microsim.api.arguments import open_study
from microsim.model.trend import Trend
from microsim.reports.pages import page_of
from tests.helpers.cross_sections import SCENARIOS, SERIES, with_series
from tests.helpers.references.backtest import SDS, forecast
from tests.helpers.studies import (
    FORECASTS,
    assert_same,
    disabled_in,
    expected_of,
    from_prevalence,
    pick,
    shares_of,
    table,
    warned,
)
from tests.helpers.tables.tidy_tables import refused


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


def series_from_the_model(random, years):
    step_sd, noise_sd = random.choice(SDS, 2)
    level, drift, series = 0.0, random.normal(0, 0.02), []
    for _ in range(years):
        series.append(level + random.normal(0, noise_sd))
        level += drift + random.normal(0, step_sd)
        drift = 0.95 * drift + random.normal(0, 0.02 * np.sqrt(1 - 0.95**2))
    return np.array(series)


@pytest.mark.long
def test_intervals_hold_95_percent_of_series_from_the_model_and_1_percent_surprise():
    random, ahead, held, surprises = np.random.default_rng(0), np.array([1, 8, 25]), [], 0
    for _ in range(1000):
        series = series_from_the_model(random, 8 + 25)
        trend = Trend.fit(range(8), series[:8], 7, 0.95)
        draws = np.array([sum(trend.outlook(26, [random]))[0, ahead] for _ in range(39)])
        change = series[7 + ahead] - series[7]
        # The lowest and highest of 39 draws hold a fortieth with a chance of 95%.
        held.append((draws.min(axis=0) < change) & (change < draws.max(axis=0)))
        surprises += len(trend.surprises)
    np.testing.assert_allclose(np.mean(held, axis=0), 0.95, atol=0.02)
    assert surprises == pytest.approx(70, abs=3 * 70**0.5)


@pytest.mark.parametrize(
    ("study", "wanted"),
    [
        ("france-apa", [-0.033, -0.083, -0.101]),
        pytest.param("france-gali", [-0.042, -0.083, -0.098], marks=pytest.mark.long),
    ],
)
def test_frances_mean_paths_are_those_of_an_independent_implementation(study, wanted):
    trend = open_study(study, None).model.trends["disabled"]
    np.testing.assert_allclose(trend.outlook(47).path[0, [6, 26, 46]], wanted, atol=0.02)


def opening_of(run):
    return " ".join(page_of(run.tables, run.manifest).answer)


@pytest.mark.long
def test_a_known_trend_is_found_whole_and_fades_unless_it_is_to_persist():
    study = FORECASTS / "steady-fall.toml"
    lasting = expected_of(study, trend__persistence=1)
    truth = disabled_in(lasting, "truth", year=2060)
    assert disabled_in(lasting, "fitted", year=2060) == pytest.approx(truth, rel=0.01)
    assert truth == pytest.approx(2.13e6, rel=0.01) and not lasting.warnings
    opening = opening_of(expected_of(study))
    assert "fell by 2.0% a year. In the fitted scenario they fall by 0.9% a year" in opening


def test_the_report_gives_the_past_rate_and_the_forecasts():
    series = {2020: -2.0, 2022: -1.95, 2024: -1.92}
    change, _ = forecast(series, 2040)
    assert (
        "From 2020 to 2024, the odds of being disabled at a given age rose by 2.0% a year. In the "
        f"trend scenario they rise by {np.expm1(change / 16):.1%} a year on average until 2040, "
        f"or {np.expm1(change):.0%} in all; at the past rate they would rise by 38%. No band "
        "covers a change of rules"
    ) in opening_of(microsim.run(with_series(series, first=2024)))


def by_age(changes, states=("s1",)):
    """A study whose odds rise steeply with age. `changes[year]` are those of each state's logs."""
    study = from_prevalence((0.1,) * len(states), scenarios=SCENARIOS)
    wide = table(year=list(changes), age=range(65, 86))
    shifts = np.array([np.atleast_1d(changes[year]) for year in wide["year"]])
    odds = np.exp(shifts + np.outer(wide["age"] - 78, [0.3, 0.15][: len(states)]))
    weights = np.column_stack([np.ones(len(odds)), odds])
    wide[["s0", *states]] = weights / weights.sum(axis=1, keepdims=True)
    long = wide.melt(["year", "age"], var_name="state", value_name="share")
    study["inputs"]["prevalence"] = {"file": long, "sex": "both"}
    study["study"]["first_year"] = max(changes)
    return study


def test_the_past_is_measured_as_a_shift_at_every_age():
    run = microsim.run(by_age({2020: 0.4, 2021: -0.1, 2023: 0.1}))
    np.testing.assert_allclose(run.manifest["trend"]["shifts"], [0.3, -0.2, 0], atol=1e-10)


@pytest.mark.long
def test_a_reform_is_named_and_can_be_left_out():
    study = FORECASTS / "reform.toml"
    (warning,) = microsim.run(study).warnings
    assert "in 2018 is outside the 99% interval" in warning and "trend.since = 2018" in warning
    after = expected_of(study, trend__since=2018)
    assert not after.warnings and after.manifest["trend"]["years"][0] == 2018
    trend, constant = (disabled_in(after, name, year=2060) for name in ("trend", "constant"))
    assert trend == pytest.approx(constant, rel=0.05)


def test_a_sudden_fall_is_named_in_a_back_test_too_and_since_leaves_out_earlier_origins():
    study = with_series({2020: -2.0, 2021: -2.01, 2022: -2.0, 2023: -2.5, 2024: -2.5, 2025: -2.5})
    assert warned(microsim.backtest(study, origins=2024, replications=0), "in 2023 is outside")
    run = microsim.backtest(study | {"trend": {"since": 2023}}, replications=0)
    assert {*run.backtest["origin"]} == {2023, 2024} and not warned(run, "is outside")
    assert warned(run, "leaves out the origins before 2023")
    with refused("not before trend.since, and 2021 is not"):
        microsim.backtest(study | {"trend": {"since": 2023}}, origins=2021)
    with refused("leaves no year to start from"):
        microsim.backtest(study | {"trend": {"since": 2025}})


@pytest.mark.long
def test_states_that_drift_apart_get_a_warning_and_may_have_a_trend_each():
    study = FORECASTS / "grades-apart.toml"
    (warning,) = microsim.run(study).warnings
    assert 'prevalence_trend = { light = "fitted", heavy = "fitted" }' in warning
    apart = {"light": "fitted", "heavy": "fitted"}
    run = expected_of(study, scenarios__trend__prevalence_trend=apart)
    none, light, heavy = shares_of(run, "trend")[:, 0, 20].T
    np.testing.assert_allclose(heavy / none, heavy[0] / none[0], rtol=0.02)
    assert light[-1] / none[-1] > 2 * light[0] / none[0] and not warned(
        run, "every disabled state alike"
    )
    assert "the odds of the state light at a given age rose by 6.2% a year" in opening_of(run)


TWO_STATES = {2020: [0.3, -0.2], 2022: [0.2, 0.0], 2023: [0.0, 0.0]}


def test_each_state_has_its_own_series_and_one_that_is_not_named_keeps_its_odds():
    uncertain = {"distribution": "uniform", "low": 0.0, "high": 0.02}
    study = by_age(TWO_STATES, ("s1", "s2")) | {"alignment": {"recovery": 0.0}}
    study["scenarios"] = {
        "both": {"prevalence_trend": {"s2": "fitted", "s1": uncertain}},
        "one": {"prevalence_trend": {"s1": "fitted"}},
    }
    run = microsim.run(study)
    fitted = run.manifest["trends_by_state"]
    shifts = np.transpose([fitted[state]["shifts"] for state in ("s1", "s2")])
    np.testing.assert_allclose(shifts, list(TWO_STATES.values()), atol=1e-9)
    wanted = {
        "both": [0.01 * np.arange(18), fitted["s2"]["path"]],
        "one": [fitted["s1"]["path"], np.zeros(18)],
    }
    for name, changes in wanted.items():
        shares = shares_of(run, name)[:, 0, 5]
        log_odds = np.log(shares[:, 1:] / shares[:, :1])
        np.testing.assert_allclose((log_odds - log_odds[0]).T, changes, atol=1e-9)
    words = page_of(run.tables, run.manifest).glossary["one"]
    assert words == "Against not being disabled, the odds of s1 follow their own past trend."


@pytest.mark.parametrize(("change", "is_warned"), [(0.45, True), (0.25, False)])
def test_a_states_share_of_the_disabled_may_move_by_a_fifth(change, is_warned):
    run = microsim.run(by_age({2020: [0.0, 0.0], 2030: [0.0, change]}, ("s1", "s2")))
    seen = run.observed.pivot(index="year", columns="state", values="standardised")
    before, after = seen["s2"] / seen["disabled"]
    assert (after > 1.2 * before) == is_warned
    assert bool(warned(run, f"s2 went from {before:.1%} to {after:.1%}")) == is_warned


@pytest.mark.parametrize(("key", "names"), [("sex", ["female", "male"]), ("group", ["a", "b"])])
def test_sexes_and_groups_that_drift_apart_get_a_warning(key, names):
    study = with_series({2020: -2.0, 2027: -2.0})
    rows = study["inputs"]["prevalence"]["file"]
    falling = rows.assign(share=rows["share"] * np.where(rows["year"] == 2020, 3, 1))
    study["inputs"]["prevalence"]["file"] = pd.concat(
        [rows.assign(**{key: names[0]}), falling.assign(**{key: names[1]})]
    )
    if key == "group":
        study["study"]["groups"] = names
        study["inputs"]["groups"] = pd.DataFrame({"group": names, "share": 0.5})
    (warning,) = warned(microsim.run(study), "one trend is fitted")
    assert f"{names[0]} went from 25.0% to 50.0%, {names[1]} went from 75.0% to 50.0%" in warning


def test_the_trend_of_one_state_is_solved_for_and_the_others_keep_theirs():
    study = from_prevalence(scenarios={"one": {"prevalence_trend": {"s1": 0.01, "s2": -0.02}}})
    target = pick(microsim.run(study).stocks, year=2040, sex="all", state="s2")
    study["scenarios"]["one"]["prevalence_trend"] = {"s1": 0.01}
    solved = microsim.solve(study, parameter="prevalence_trend.s2", result="s2", target=target)
    assert solved == pytest.approx(-0.02)
    with refused("Choose prevalence_trend.s1, prevalence_trend.s2"):
        microsim.solve(study, parameter="prevalence_trend", result="s2", target=target)
    with refused("has no trends by state"):
        microsim.solve(from_prevalence(), parameter="prevalence_trend.s2", result="s2")


def test_the_trend_of_the_only_disabled_state_is_that_of_the_disabled_in_every_draw():
    trends = {"all": "fitted", "own": {"s1": "fitted"}}
    scenarios = {name: {"prevalence_trend": trend} for name, trend in trends.items()}
    study = with_series(SERIES, scenarios=scenarios)
    run = microsim.run(study, persons=0, replications=3, uncertainty="parameters")
    tested = microsim.backtest(study, origins=2023, replications=3)
    for rows, column in ((run.replications_stocks, "value"), (tested.backtest, "upper")):
        np.testing.assert_allclose(*(pick(rows, column, scenario=name) for name in scenarios))


def test_age_groups_that_differ_between_the_years_fitted_get_a_warning():
    study = with_series(SERIES)
    rows = study["inputs"]["prevalence"]["file"]
    rows.loc[rows["year"] == 2021, "age"] = ["65-79", "80+"]
    assert warned(microsim.run(study), "other age groups in 2021 than in 2027")
    assert not warned(expected_of(study, trend__since=2022), "other age groups")


@pytest.mark.parametrize("uncertainty", ["persons", "parameters"])
def test_a_band_that_leaves_the_trend_out_gets_a_warning(uncertainty):
    study = with_series(SERIES, simulation={"replications": 5, "uncertainty": uncertainty})
    details = " ".join(microsim.check(study)["detail"])
    assert ("follows the mean of its trend" in details) == (uncertainty == "persons")


def test_keys_of_the_trend_that_no_scenario_uses_get_a_warning():
    study = with_series(SERIES, trend={"persistence": 0.5})
    assert warned(microsim.run(study, scenarios="flat"), "[trend] is not used")
    assert not warned(microsim.run(study), "[trend] is not used")


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"trend.since": 2028}, "trend.since is 2028, and the study starts from the prevalence of"),
        ({"trend.persistence": 1.1}, "trend.persistence is 1.1; give 1 or less"),
        ({"trend.persistance": 1}, "Did you mean 'persistence'?"),
        ({"scenarios.trend.trend": 0}, "scenarios.trend.trend is not a known key"),
        ({"scenarios.trend.prevalence_trend.s0": 0}, "'s0', which is not in study.disabled"),
        ({"scenarios.trend.prevalence_trend.s1": 0.3}, "prevalence_trend is 0.3; give a value"),
        ({"scenarios.trend.prevalence_trend.s1": "fit"}, "prevalence_trend.s1 is 'fit'"),
    ],
)
def test_wrong_keys_of_a_trend_are_named(overrides, words):
    with refused(words):
        microsim.check(with_series(SERIES), overrides=overrides)


def test_a_series_without_odds_is_refused_with_the_way_on():
    study = by_age({2020: [0.0, -np.inf], 2022: [0.1, 0.0], 2023: [0.0, 0.0]}, ("s1", "s2"))
    study["scenarios"] = {"one": {"prevalence_trend": {"s1": "fitted"}}}
    fitted = microsim.run(study).manifest["trends_by_state"]["s1"]
    np.testing.assert_allclose(fitted["shifts"], [0, 0.1, 0], atol=1e-9)
    with refused("has nobody in 's2' in 2020"):
        expected_of(study, scenarios__one__prevalence_trend={"s2": "fitted"})


def test_a_survey_with_many_empty_ages_is_fitted_with_a_warning():
    study = with_series({2020: 2.0, 2021: 0.0})
    study["inputs"]["prevalence"]["file"]["share"] = [*expit([2.0, 2.0]), 0.0, 0.5]
    run = microsim.run(study)
    assert warned(run, "shares of 0 or 1 at many ages") and warned(run, "of all ages together")
    before, after = logit(pick(run.observed, "standardised", state="disabled"))
    np.testing.assert_allclose(run.manifest["trend"]["shifts"], [before - after, 0])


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
