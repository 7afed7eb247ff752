"""Random studies that mix every feature: against the plain reference, and by what cannot matter."""

from copy import deepcopy
from itertools import product

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.random_studies import YEARS, random_study, seeds, with_durations
from tests.helpers.references.lives import lifetimes_of
from tests.helpers.references.study import Reference
from tests.helpers.studies import SEXES, assert_same, expected_of, job_of, standardised


def values_of(results, name, keys, column="expected"):
    """A table and its twin for groups, by the group and some other labels."""
    table = pd.concat(
        [results.tables[name].assign(group="all"), results.tables.get(f"{name}_by_group")]
    )
    labels = table[["scenario", "group", *keys]].itertuples(index=False, name=None)
    return dict(zip(labels, table[column], strict=True))


@pytest.mark.mostly_long
@pytest.mark.parametrize("seed", seeds(quick=8, long=30))
def test_every_exact_result_is_that_of_the_reference(seed):
    assert_like_the_reference(random_study(seed))


@pytest.mark.parametrize("seed", seeds(quick=1, long=12))
def test_so_is_every_exact_result_with_durations(seed):
    assert_like_the_reference(with_durations(random_study(seed + 40), seed))


def assert_like_the_reference(study):
    run, states = microsim.run(study), study["study"]["states"]
    by_age = values_of(run, "stocks_by_age", ["year", "sex", "age", "state"])
    stocks = values_of(run, "stocks", ["year", "sex", "state"])
    years = values_of(run, "expectancies", ["year", "sex", "age", "measure"])
    lifetimes = values_of(run, "lifetimes", ["cohort", "sex", "state", "measure"])
    budget = values_of(run, "budget", ["year", "measure"])
    cohort_years = values_of(
        run, "multistate", ["basis", "year", "sex", "age", "from", "state"], "years"
    )
    pairs = []
    for name in study["scenarios"]:
        plain = Reference(study, name)
        levels = {"all": plain.groups} | {
            group: [group] for group in study["study"].get("groups", ())
        }
        for (level, groups), year in product(levels.items(), range(YEARS[0], YEARS[1] + 1)):
            cost = 0.0
            for sex in SEXES:
                cell = name, level, year, sex
                persons = [
                    plain.by_state(sum(plain.stocks[g, year, sex, age] for g in groups))
                    for age in plain.ages
                ]
                found = [[by_age[(*cell, age, state)] for state in states] for age in plain.ages]
                pairs += [
                    (found, persons),
                    (stocks[(*cell, "disabled")], sum(persons) @ plain.disabled_states),
                ]
                cost += (sum(persons)[0] + 30 * sum(persons)[-1]) * 1.04 ** (year - 2020)
                for age in (63, 65):
                    found = [years[(*cell, age, measure)] for measure in ("le", "dfle")]
                    pairs.append((found, plain.expectancies(groups, year, sex, age)))
                if year in study["lifetimes"]["cohorts"]:
                    wanted = lifetimes_of(plain, groups, year, sex)
                    for measure, value in wanted.items():
                        state = "all" if measure in ("cost", "yearly_premium") else "disabled"
                        pairs.append((lifetimes[(*cell, state, measure)], value))
                    key = name, level, "cohort", year, sex, 63, "all", "disabled"
                    pairs.append((cohort_years[key], wanted["years"]))
            pairs.append((budget[name, level, year, "total_cost"], cost))
    found, wanted = (
        np.concatenate([np.ravel(one) for one in side]) for side in zip(*pairs, strict=True)
    )
    np.testing.assert_allclose(found, wanted, rtol=1e-8, atol=1e-7)


@pytest.mark.parametrize("seed", seeds(quick=1, long=6))
def test_simulated_means_are_the_exact_values(seed):
    run = microsim.run(random_study(seed), replications=80, persons=20_000)
    rows = pd.concat(
        [
            run.tables.get("stocks_by_group", run.stocks).query("year == 2023"),
            run.expectancies.query("year == 2023 and measure == 'dfle'"),
            run.lifetimes.query("measure in ['years', 'spells', 'cost', 'onset_age', 'years_sd']"),
        ]
    ).query("se > 1e-9")
    assert len(rows) > 100 and np.abs(standardised(rows)).max() < 4.5


def stocks_of(study, **overrides):
    table = expected_of(study, **overrides).stocks
    return table.set_index(["scenario", "year", "sex", "state"])["expected"].sort_index()


@pytest.mark.mostly_long
@pytest.mark.parametrize("seed", seeds(quick=2, long=8))
def test_what_must_not_change_expected_stocks(seed):
    study = random_study(seed + 100, groups=[])
    for keys in study["scenarios"].values():
        keys.get("life_expectancy_shift", {}).setdefault("year", 2023)
        keys["interventions"] = [
            one for one in keys["interventions"] if one.get("years", [0])[0] < 2023
        ]
    if seed % 2:
        study["scenarios"]["two"].pop("prevalence_trend", None)
        study["scenarios"]["two"]["dependency_years"] = ["proportional", "constant"][seed // 2 % 2]
    stocks = stocks_of(study)

    halves = pd.DataFrame({"group": ["a", "b", "c"], "share": [0.7, 0.299, 0.001]})
    grouped = stocks_of(study, study__groups=["a", "b", "c"], inputs__groups=halves)
    pd.testing.assert_series_equal(grouped, stocks, rtol=1e-9)
    backwards = study | {"scenarios": dict(reversed(study["scenarios"].items()))}
    pd.testing.assert_series_equal(stocks_of(backwards), stocks, check_exact=True)
    idle = deepcopy(study)
    for keys in idle["scenarios"].values():
        keys["interventions"] += [{"from": "all", "to": to, "factor": 1} for to in ("dead", "s0")]
    pd.testing.assert_series_equal(stocks_of(idle), stocks, check_exact=True)
    shorter = stocks_of(study, study__last_year=2022)
    pd.testing.assert_series_equal(shorter, stocks[shorter.index], rtol=1e-10)


@pytest.mark.long
def test_the_number_of_histories_changes_no_other_table():
    none, *others = (
        microsim.run(random_study(3), replications=3, histories=n) for n in (0, 7, "all")
    )
    for other in others:
        assert_same(none, other)


@pytest.mark.parametrize("seed", seeds(quick=1, long=3))
def test_groups_taken_a_few_at_a_time_give_the_same_results(seed, monkeypatch):
    study = random_study(2 * seed + 1)
    whole = microsim.run(study, replications=2, histories=300)
    # Long tables and histories are made when they are first asked for, which must be now.
    lives = whole.histories
    dict(whole.tables)
    monkeypatch.setattr("microsim.projection.projection._MOVES_AT_A_TIME", 1)
    apart = microsim.run(study, replications=2, histories=300)
    assert_same(apart, whole)
    pd.testing.assert_frame_equal(apart.histories, lives)


@pytest.mark.mostly_long
@pytest.mark.parametrize("seed", range(4))
def test_a_draw_has_the_same_exact_lifetimes_with_or_without_persons(seed):
    study = random_study(seed)
    study["lifetimes"]["cohorts"] = [[2020], [2021, 2022], [2023], [2020, 2023]][seed]
    for keys in study["scenarios"].values():
        keys["stay_autonomous"] = {"distribution": "uniform", "low": 0.8, "high": 1.3}
    alone, among = (
        job_of(study, simulation__uncertainty="parameters", simulation__persons=persons).replicate(
            1
        )
        for persons in (0, 50)
    )
    np.testing.assert_array_equal(alone["lifetimes"], among["given_lifetimes"])
