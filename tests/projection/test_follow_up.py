"""Following those who are alive in the last year until they die."""

from copy import deepcopy

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.random_studies import random_study, seeds, with_durations
from tests.helpers.references.study import Reference
from tests.helpers.studies import FORECASTS, expected_of, from_prevalence, pick, toy, warned

HORIZON = FORECASTS / "programme-that-ends.toml"
FOLLOWED = {"study__follow_up": True}
YEARLY = ("stocks", "expectancies", "stocks_by_age", "amounts", "matrices")


def appraised(study, last_state):
    return study | {
        "amounts": {
            "care": {
                "per_state": {last_state: {2020: 50, 2025: 80}},
                "per_move": [{"from": "all", "to": "dead", "amount": 7}],
                "growth": 0.02,
            },
            "health": {"per_state": {"s0": 1}},
        },
        "appraisal": {"costs": ["care"], "effect": "health", "discount_rate": 0.05},
    }


def held_to(table, last_year):
    """A table by year, whose last year is repeated up to another."""
    if "year" not in table:
        return table
    last = table[table["year"] == table["year"].max()]
    later = range(table["year"].max() + 1, last_year + 1)
    return pd.concat([table, *(last.assign(year=year) for year in later)])


@pytest.mark.parametrize("seed", seeds(quick=3, long=24))
def test_an_appraisal_is_a_plain_sum_over_the_lives_of_those_who_entered(seed):
    """The population is known to 2026, and the oldest entrant of 2022 lives until then."""
    study = random_study(seed + 600)
    study = with_durations(study, seed) if seed % 6 == 2 else study
    study = appraised(study, last_state=study["study"]["states"][-1])
    study["study"] |= {"last_year": 2022, "follow_up": True}
    for scenario in study["scenarios"].values():
        if "life_expectancy_shift" in scenario:
            scenario["life_expectancy_shift"].setdefault("year", 2022)
    found = microsim.run(study).appraisal

    longer = deepcopy(study)
    longer["study"]["last_year"] = 2026
    longer["inputs"]["transitions"] = held_to(study["inputs"]["transitions"], 2026)
    for name in study["scenarios"]:
        plain, cost, effect = Reference(longer, name), 0.0, 0.0
        for (group, year, sex, age), persons in plain.stocks.items():
            if year - (age - 63) <= 2022:
                by_state = plain.by_state(persons)
                deaths = persons @ plain.matrices[group, year, sex, age][:, -1]
                care = by_state[-1] * (50 if year < 2025 else 80) + 7 * deaths
                cost += care * (1.02 / 1.05) ** (year - 2020)
                effect += by_state[0] / 1.05 ** (year - 2020)
        assert pick(found, scenario=name, measure="cost") == pytest.approx(cost, rel=1e-9)
        assert pick(found, scenario=name, measure="effect") == pytest.approx(effect, rel=1e-9)


@pytest.mark.parametrize("seed", seeds(quick=2, long=10))
def test_it_changes_no_yearly_table_even_of_drawn_and_simulated_persons(seed):
    study = appraised(random_study(seed + 700), "s1")
    keys = {"replications": 3, "uncertainty": "all"}
    plain = microsim.run(study, **keys)
    followed = microsim.run(study, overrides={"study.follow_up": True}, **keys)
    for name in (*YEARLY, "replications_stocks"):
        pd.testing.assert_frame_equal(plain.tables[name], followed.tables[name], rtol=1e-12)
    costs = [pick(run.appraisal, "mean", measure="cost") for run in (plain, followed)]
    assert (costs[1] > 1.05 * costs[0]).all()


ONE_COHORT = {
    "total_mortality": "free",
    "interventions": [
        {"from": "none", "to": "home", "factor": 0.5, "years": [2026, 2026], "ages": [60, 60]}
    ],
    "amounts": {"programme": {"per_state": {"none": {2024: 0, 2026: 1, 2027: 0}}}},
}


@pytest.mark.parametrize(
    ("demography", "future"),
    [
        (
            "france-2021",
            {"prevalence_trend": "fitted", "life_expectancy_shift": {"male": 2, "year": 2050}},
        ),
        pytest.param("un:FRA", {"dependency_years": "constant"}, marks=pytest.mark.long),
        pytest.param("france", {"survival_gains": "autonomy"}, marks=pytest.mark.long),
    ],
)
def test_one_cohort_has_the_same_results_for_any_last_year_that_includes_it(demography, future):
    def results(last_year):
        run = microsim.run(
            "france-apa",
            persons=0,
            replications=3,
            overrides={
                "study.last_year": last_year,
                "study.follow_up": True,
                "inputs.demography": demography,
                "lifetimes.cohorts": [2026],
                "costs": {"per_state": {"home": 10}, "price_growth": 0.01},
                "amounts": {"programme": {}, "years": {"per_state": {"none": 1}}},
                "appraisal": {"costs": ["costs", "programme"], "effect": "years"},
                "scenarios": {"base": future, "policy": future | ONE_COHORT},
            },
        )
        extras = run.appraisal[run.appraisal["measure"].isin(["extra_cost", "extra_effect"])]
        return pd.concat([extras, run.lifetimes])[["expected", "mean"]].to_numpy()

    shortest = results(2026)
    assert abs(shortest[3, 0]) > 100
    for last_year in (2041, 2060):
        np.testing.assert_allclose(results(last_year), shortest, rtol=1e-8)


def test_a_programme_that_is_cut_short_is_warned_of_and_is_worth_it_when_followed():
    cut_short, followed = expected_of(HORIZON), expected_of(HORIZON, **FOLLOWED)
    (warning,) = warned(cut_short, "study.follow_up = true")
    assert "15% of the extra effect of prevention" in warning and not followed.warnings
    price = {"scenario": "prevention", "measure": "cost_per_effect"}
    assert pick(cut_short.appraisal, **price) > 49_000 and "is not worth" in repr(cut_short)
    assert "is worth" in repr(followed) and followed.stocks["year"].max() == 2035
    # Those who enter later are not treated, so letting them in changes no difference.
    to_2100 = expected_of(HORIZON, study__last_year=2100)
    assert pick(followed.appraisal, **price) == pytest.approx(pick(to_2100.appraisal, **price))
    assert pick(followed.appraisal, **price) == pytest.approx(19_090, rel=0.002)
    assert not to_2100.warnings


def test_a_cost_that_is_cut_short_is_warned_of_too_by_either_method():
    dearer = {"amounts": {"care": {"per_state": {"s2": 99}}}}
    study = appraised(toy(scenarios={"base": {}, "dearer": dearer}), "s2")
    assert warned(microsim.run(study), "of the extra cost of dearer")
    by_rule = {"dependency_years": "constant"}
    study = appraised(toy(scenarios={"base": by_rule, "dearer": by_rule | dearer}), "s2")
    study["study"]["method"] = "prevalence"
    del study["simulation"], study["inputs"]["transitions"], study["amounts"]["care"]["per_move"]
    assert warned(microsim.run(study), "of the extra cost of dearer")
    with pytest.raises(microsim.InputError, match=r'follow_up needs study.method = "microsim'):
        expected_of(study, **FOLLOWED)


def test_a_table_of_rates_is_used_as_far_as_it_goes_and_then_holds():
    table = pd.DataFrame({"state": "s1", "year": [2020, 2030, 2035], "amount": [1.0, 1.0, 6.0]})
    by_year = {2020: 1} | {2030 + later: 1 + later for later in range(1, 6)}
    amounts = {"tabled": {"table": table}, "keyed": {"per_state": {"s1": by_year}}}
    study = toy(amounts=amounts, appraisal={"costs": ["tabled"], "effect": "keyed"})
    found = expected_of(study, **FOLLOWED).appraisal
    assert pick(found, measure="cost") == pytest.approx(pick(found, measure="effect"), rel=1e-12)


def test_simulated_lives_meet_the_later_years_too():
    study = from_prevalence(years=(2020, 2045), improvement=0.05, lifetimes={"cohorts": [2020]})
    study["study"]["last_year"] = 2021
    life = {"sex": "male", "state": "all", "measure": "years"}
    followed = microsim.run(
        study, persons=200_000, replications=10, overrides={"study.follow_up": True}
    )
    exact, mean, error = (pick(followed.lifetimes, x, **life) for x in ("expected", "mean", "se"))
    assert abs(mean - exact) < 4 * error
    assert exact - pick(expected_of(study).lifetimes, **life) > 20 * error
    assert exact == pytest.approx(pick(expected_of(study, study__last_year=2045).lifetimes, **life))
