"""A past cross-section is split into single ages, or its counts divided, by its own population."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import microsim
from microsim.api.arguments import open_study
from tests.helpers.studies import SEXES, disabled_in, expected_of, from_prevalence, table, warned

SCENARIOS = {"trend": {"prevalence_trend": "fitted"}, "flat": {"prevalence_trend": 0}}
PAST = range(2020, 2029)


def ageing_study(measure, groups=None):
    """Prevalence at each age never changes, while a large cohort ages within an age group."""
    study = from_prevalence((0.3,), (2020, 2034), scenarios=SCENARIOS, study={"first_year": 2028})
    rows = study["inputs"]["population"]
    rows["population"] *= 1 + 2 * np.exp(-(((rows["year"] - rows["age"] - 1954) / 3) ** 2))
    rows = rows[rows["year"].isin(PAST)]
    rows = rows.assign(count=rows["population"] * expit(0.15 * (rows["age"] - 88)))
    rows = rows.assign(age=np.where(rows["age"] < 77, "65-76", "77+"))
    sums = rows.groupby(["year", "sex", "age"], as_index=False).sum()
    sums["share"] = sums["count"] / sums["population"]
    prevalence = sums[["year", "sex", "age", measure]]
    if groups:
        parts = groups.items() if measure == "count" else dict.fromkeys(groups, 1).items()
        prevalence = pd.concat(
            prevalence.assign(group=name, **{measure: part * prevalence[measure]})
            for name, part in parts
        )
    study["inputs"]["prevalence"] = prevalence
    return study


def shifts_of(study):
    return open_study(study, None).model.trends["disabled"].shifts


@pytest.mark.parametrize("measure", ["share", "count"])
def test_ageing_within_an_age_group_is_no_trend(measure):
    study = ageing_study(measure)
    np.testing.assert_allclose(shifts_of(study), 0, atol=0.005)
    run = expected_of(study)
    assert disabled_in(run, "trend") == pytest.approx(disabled_in(run, "flat"), rel=0.003)
    assert not warned(run, "ageing within")


def test_without_past_populations_wide_age_groups_get_a_warning():
    study = ageing_study("share")
    rows = study["inputs"]["population"]
    study["inputs"]["population"] = rows[rows["year"] >= 2024]
    run = expected_of(study)
    assert warned(run, "has no population of 2020, so ageing within")
    assert set(run.observed.dropna()["year"]) == set(range(2024, 2029))
    assert not warned(expected_of(study, trend__since=2024), "ageing within")
    np.testing.assert_allclose(shifts_of(study)[4:], 0, atol=0.005)


def test_groups_with_mortality_of_their_own_have_their_given_shares_in_each_past_year():
    groups = {"frail": 0.6, "fit": 0.4}
    shifts = []
    for measure in ("share", "count"):
        study = ageing_study(measure, groups)
        inputs, q = study["inputs"], study["inputs"]["mortality"]
        study["study"]["groups"] = list(groups)
        inputs["groups"] = pd.DataFrame(groups.items(), columns=["group", "share"])
        inputs["mortality"] = pd.concat(
            [q.assign(group="frail", q=3 * q["q"]), q.assign(group="fit")]
        )
        shifts.append(shifts_of(study))
    np.testing.assert_allclose(*shifts, atol=1e-9)


def test_a_slip_in_a_population_that_divides_past_counts_gets_a_warning():
    study = ageing_study("count")
    rows = study["inputs"]["population"]
    rows.loc[(rows["year"] == 2022) & (rows["age"] == 70), "population"] *= 10
    assert warned(expected_of(study), "Check both counts")


def test_entrants_that_are_not_used_get_a_warning():
    study = from_prevalence(years=(2020, 2022))
    study["inputs"]["entrants"] = table(year=[2021, 2022], sex=SEXES, entrants=[4000])
    assert warned(expected_of(study), "inputs.entrants is not used")
    rows = study["inputs"]["population"]
    study["inputs"]["population"] = rows[rows["year"] == 2020]
    assert "is not used" not in microsim.check(study).to_string()


def test_no_year_of_frances_oldest_is_far_from_those_around_it():
    rows = microsim.read("france-2021", "population").query("age == 95 and year <= 2026")
    persons = rows.pivot(index="year", columns="sex", values="population").to_numpy()
    # The hollow cohorts of the First World War bend the series by up to 9%.
    np.testing.assert_allclose(persons[1:-1], (persons[:-2] + persons[2:]) / 2, rtol=0.15)
