"""What must hold of any forecast, over random studies of a whole population."""

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.populations import AGES, as_table, coarse, mortality_of, population_of
from tests.helpers.random_studies import seeds
from tests.helpers.studies import assert_same, expected_of, pick

YEARS = range(2010, 2051)
STATES = ["none", "light", "heavy"]
SCENARIOS = {
    "fitted": {"prevalence_trend": "fitted"},
    "apart": {"prevalence_trend": {"light": "fitted", "heavy": -0.005}},
    "flat": {"prevalence_trend": 0},
    "moves": {"entrant_improvement": 0},
    "proportional": {"dependency_years": "proportional"},
    "constant": {"dependency_years": "constant"},
}
ONSETS = {"per_move": [{"from": "none", "to": "light", "amount": 1}]}
#: The tables of what happens in a year, as against over a life.
YEARLY = ("stocks", "expectancies", "comparisons", "amounts", "standardised", "carers")


def prevalence_of(random, changes):
    """By single age, in the years of `changes`, which are those of the log odds."""
    slope, age_at_even_odds = random.uniform(0.08, 0.12), random.uniform(88, 95)
    cells = pd.MultiIndex.from_product([changes, range(60, 111)], names=["year", "age"])
    rows = cells.to_frame(index=False)
    odds = np.exp(slope * (rows["age"] - age_at_even_odds) + rows["year"].map(changes))
    disabled = odds / (1 + odds)
    return rows.assign(none=1 - disabled, light=0.6 * disabled, heavy=0.4 * disabled)


def random_forecast(seed, *, changing=True, shock=(), drift=None):
    """Its population is given for every year and age, and its prevalence for 2016 to 2022."""
    random, pace = np.random.default_rng(seed), float(changing)
    q = mortality_of(YEARS, pace * random.uniform(0.005, 0.02))
    shocked = np.where(np.isin(YEARS, shock), random.uniform(1.1, 1.3), 1)[:, None, None]
    time = np.linspace(0, pace, len(YEARS))
    hump = np.exp(-(((AGES - random.uniform(55, 65)) / 6) ** 2))
    migration = random.uniform(-0.05, 0.03) * (1 + time)[:, None, None] * hump
    persons = population_of(q * shocked, migration, 1e4 * np.exp(random.uniform(-0.3, 0.3) * time))
    drift = pace * random.uniform(-0.02, 0.02) if drift is None else drift
    changes = {year: drift * (year - 2022) for year in range(2016, 2023)}
    return {
        "study": {"first_year": 2022, "last_year": 2045, "states": STATES, "disabled": STATES[1:]},
        "inputs": {
            "population": as_table(persons, YEARS, "population"),
            "mortality": as_table((q * shocked)[:25], YEARS[:25], "q"),
            "mortality_age": "january",
            "mortality_forecast": "lee-carter",
            "prevalence": {"file": prevalence_of(random, changes), "sex": "both"},
        },
        "alignment": {"population": bool(random.random() < 0.7)},
        "simulation": {"uncertainty": "all", "persons": 0, "replications": 0},
        "lifetimes": {"cohorts": []},
        "amounts": {"onsets": ONSETS},
        "scenarios": SCENARIOS,
    }


def coarser(study, **shape):
    inputs = study["inputs"]
    return study | {"inputs": inputs | {"population": coarse(inputs["population"], **shape)}}


def disabled(run, column="expected", **labels):
    """`[scenario, year]`."""
    values = pick(run.stocks, column, sex="all", state="disabled", **labels)
    return np.reshape(values, (run.stocks["scenario"].nunique(), -1))


@pytest.mark.long
@pytest.mark.parametrize("seed", seeds(quick=1, long=5))
def test_a_later_last_year_moves_nothing_that_was_reported_for_a_year(seed):
    study = coarser(random_forecast(seed, shock=[2026, 2029]), every=[5, 10][seed % 2])
    keys = {"replications": 2, "persons": 500}
    last_year = 2027 + 2 * seed
    short, long = (
        microsim.run(study, overrides={"study.last_year": year}, **keys)
        for year in (last_year, 2041)
    )
    for name in YEARLY:
        shared = long.tables[name].query("year <= @last_year").reset_index(drop=True)
        pd.testing.assert_frame_equal(short.tables[name], shared, rtol=1e-9, atol=1e-9, obj=name)
    periods = [
        run.multistate.query(f"basis == 'period' and year == {last_year}") for run in (short, long)
    ]
    np.testing.assert_allclose(periods[0]["years"], periods[1]["years"], rtol=1e-9)


@pytest.mark.parametrize("seed", seeds(quick=0, long=4))
def test_a_higher_last_age_hardly_moves_the_disabled_or_there_is_a_warning(seed):
    study = random_forecast(seed)
    whole, cut = (expected_of(study, study__last_age=age) for age in (110, 98 + 2 * seed))
    lost = np.abs(disabled(cut) / disabled(whole) - 1).max()
    assert lost < 0.012 or any("counted past age" in warning for warning in cut.warnings)
    assert not whole.warnings


@pytest.mark.parametrize("seed", seeds(quick=0, long=4))
def test_a_first_year_across_a_shock_hardly_moves_the_far_future(seed):
    study = random_forecast(seed, shock=[2020], drift=0.0)
    runs = [expected_of(study, study__first_year=year) for year in (2019, 2020, 2021)]
    kept = [name != "apart" for name in SCENARIOS]
    far = np.array([disabled(run, year=2045)[kept] for run in runs])
    np.testing.assert_allclose(far / far[1], 1, atol=0.04)


@pytest.mark.parametrize("seed", seeds(quick=1, long=4))
def test_inputs_that_never_change_give_results_that_never_change(seed):
    study = random_forecast(seed, changing=False) | {"alignment": {"population": True}}
    study["scenarios"] = SCENARIOS | {"apart": {"prevalence_trend": {"heavy": "fitted"}}}
    for one, tolerance in ((study, 1e-7), (coarser(study), 0.003)):
        run = microsim.run(one)
        for series in (disabled(run), pick(run.amounts).reshape(len(SCENARIOS), -1)):
            np.testing.assert_allclose(series / series[0, 0], 1, atol=tolerance)


@pytest.mark.parametrize("seed", seeds(quick=0, long=5))
def test_coarser_ages_and_years_give_nearly_the_same_results_with_no_kink(seed):
    study = random_forecast(seed)
    rough = coarser(study, open_age=[100, 90, 85][seed % 3])
    rough["inputs"]["mortality"] = study["inputs"]["mortality"].query("year % 2 == 0")
    gaps = np.log(disabled(microsim.run(rough)) / disabled(microsim.run(study)))
    assert np.abs(gaps).max() < 0.01 and np.abs(np.diff(gaps, 2)).max() < 0.002


@pytest.mark.parametrize("seed", seeds(quick=0, long=4))
def test_a_known_trend_that_goes_on_is_inside_the_band(seed):
    drift = [-0.02, -0.01, 0.01, 0.02][seed]
    study = random_forecast(seed, drift=drift)
    study["scenarios"] = {"fitted": SCENARIOS["fitted"], "truth": {"prevalence_trend": drift}}
    run = microsim.run(study, replications=200)
    truth = disabled(run)[1, 1:]
    assert (disabled(run, "lower")[0, 1:] < truth).all()
    assert (truth < disabled(run, "upper")[0, 1:]).all()


@pytest.mark.long
def test_every_key_of_the_forecast_changes_it_and_the_order_of_keys_does_not():
    study = random_forecast(0, drift=0.01)
    study["scenarios"] = {"apart": {"prevalence_trend": {"light": "fitted", "heavy": -0.005}}}
    usual = microsim.run(study, replications=2)
    for key, value in {
        "trend.persistence": 0.9,
        "trend.since": 2018,
        "scenarios.apart.prevalence_trend.heavy": "fitted",
        "scenarios.apart.prevalence_trend.light": 0,
        "simulation.uncertainty": "parameters",
    }.items():
        other = microsim.run(study, replications=2, overrides={key: value})
        assert abs(disabled(other, "mean")[0, -1] / disabled(usual, "mean")[0, -1] - 1) > 1e-4, key
    study["scenarios"] = {"apart": {"prevalence_trend": {"heavy": -0.005, "light": "fitted"}}}
    study["study"]["title"] = "Another title"
    assert_same(microsim.run(dict(reversed(study.items())), replications=2), usual)


@pytest.mark.long
def test_japans_comparisons_agree_with_its_means(tmp_path):
    run = microsim.run(microsim.init(tmp_path / "japan", country="JPN"), persons=0)
    means = disabled(run, "mean", year=2060).ravel()
    index = pick(run.comparisons, "mean", year=2060, sex="all", measure="disabled")
    np.testing.assert_allclose(index, 100 * means / means[0])
