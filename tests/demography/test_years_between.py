"""The population between the years that a table gives, and within its oldest age groups."""

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.api.arguments import open_study
from microsim.demography.net_migration import RateSmoother, yearly_factors
from microsim.study.built_in.un import countries
from tests.helpers.populations import (
    AGES,
    as_table,
    coarse,
    demography_of,
    mortality_of,
    population_of,
)
from tests.helpers.random_studies import seeds

YEARS = range(2020, 2051)
FALLING = mortality_of(YEARS, improvement=0.015)
GULF = ["ARE", "BHR", "KWT", "OMN", "QAT", "SAU"]


def inputs_of(population, q=FALLING):
    mortality = as_table(q[[0, -1]], [YEARS[0], YEARS[-1]], "q")
    return {"population": population, "mortality": mortality, "mortality_age": "january"}


def rebuilt(population, first_year=2020, last_year=2050, q=FALLING):
    return demography_of(inputs_of(population, q), first_year, last_year)[0][..., AGES]


def aged(persons, age):
    return persons[..., age <= AGES].sum(axis=(1, 2))


def test_rates_that_are_the_same_at_every_age_and_in_every_year_are_found_exactly():
    counted = np.ones((1, 2, 2, 121))
    survived = counted * np.exp(0.03 * np.array([4, 10]))[:, None, None]
    survived[..., :10] = np.nan
    rates = RateSmoother([2016, 2020, 2030], counted, survived).rates(counted, survived)
    np.testing.assert_allclose(rates[..., 10:100], -0.03, rtol=0.005)


def test_rates_go_in_a_straight_line_through_the_middles_of_the_years():
    factors = yearly_factors(np.zeros((1, 1, 1)), np.full((1, 1, 1), 0.8), span=4)
    np.testing.assert_allclose(np.log(factors).ravel(), [0.1, 0.3, 0.5, 0.7])


def test_without_migration_single_ages_give_back_every_year_exactly():
    q = mortality_of(YEARS)
    truth = population_of(q, entrants=np.random.default_rng(0).uniform(5e3, 2e4, len(YEARS)))
    table = as_table(truth, YEARS, "population").query("year in [2020, 2023, 2030, 2050]")
    np.testing.assert_allclose(rebuilt(table, q=q), truth, rtol=1e-9)


@pytest.mark.parametrize("seed", seeds(quick=2, long=12))
def test_a_coarse_table_gives_nearly_the_true_years_with_no_kink_and_meets_every_count(seed):
    random, time = np.random.default_rng(seed), np.linspace(0, 1, len(YEARS))
    hump = np.exp(-(((AGES - random.uniform(52, 68)) / random.uniform(4, 8)) ** 2))
    strength = random.uniform(-0.12, 0.05) * (1 + random.uniform(-0.5, 0.5) * time)
    entrants = 1e4 * np.exp(random.uniform(-0.3, 0.3) * np.sin(random.uniform(2, 6) * time))
    truth = population_of(FALLING, strength[:, None, None] * hump, entrants)
    shape = {"every": [10, 5][seed % 2], "open_age": int(random.choice([85, 95, 100]))}
    table = coarse(as_table(truth, YEARS, "population"), **shape)
    found = rebuilt(table)

    again = coarse(as_table(found, YEARS, "population"), **shape)
    np.testing.assert_allclose(again["population"], table["population"], rtol=1e-10)
    for age, tolerance in {60: 0.015, 85: 0.015, 95: 0.05}.items():
        np.testing.assert_allclose(aged(found, age), aged(truth, age), rtol=tolerance)
    assert np.abs(np.diff(np.log(aged(found, 60) / aged(truth, 60)), 2)).max() < 0.005


@pytest.mark.parametrize("every", [1, 5])
def test_an_open_group_is_split_as_the_cohorts_that_reach_it(every):
    entrants = np.random.default_rng(1).uniform(5e3, 2e4, len(YEARS))
    truth = population_of(mortality_of(YEARS))
    for year in range(len(YEARS)):
        # The cohorts aged 59 to 89 in the first year are of very different sizes.
        truth[year, :, 19 + year : 50 + year] *= (entrants / 1e4)[: len(AGES) - 19 - year]
    table = coarse(as_table(truth, YEARS, "population"), every, width=1, open_age=90)
    table["age"] = table["age"].str.replace(r"-\d+", "", regex=True)
    found = rebuilt(table, first_year=2040, q=mortality_of(YEARS))
    np.testing.assert_allclose(found, truth[20:], rtol=1e-9)


def test_and_with_those_who_leave_on_the_way_to_it():
    q = mortality_of(YEARS)
    truth = population_of(q, np.where((AGES >= 55) & (AGES < 65), -0.15, 0.0))
    table = coarse(as_table(truth, YEARS, "population"), open_age=70)

    np.testing.assert_allclose(aged(rebuilt(table, q=q), 80)[10], aged(truth, 80)[10], rtol=0.15)


def smooth_table():
    migration = -0.05 * np.exp(-(((AGES - 60) / 6) ** 2)) * np.linspace(0, 2, 31)[:, None, None]
    return coarse(as_table(population_of(FALLING, migration), YEARS, "population"))


def test_a_years_population_does_not_depend_on_the_studys_years():
    whole = rebuilt(smooth_table())
    np.testing.assert_array_equal(rebuilt(smooth_table(), 2033, 2036), whole[13:17])


def test_nor_does_it_where_mortality_is_forecast_only_after_the_last_year():
    inputs = inputs_of(smooth_table()) | {"mortality_forecast": "lee-carter"}
    inputs["mortality"] = as_table(FALLING[:11], YEARS[:11], "q")
    short, whole = (demography_of(inputs, 2020, last)[0] for last in (2027, 2050))
    np.testing.assert_array_equal(short, whole[:8])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rows: rows[rows["age"] != "70-74"],
        lambda rows: rows[~rows["age"].isin(["95-99", "100+"])],
        lambda rows: rows.assign(population=rows["population"] / 1000),
    ],
    ids=["a hole", "cut short", "another unit"],
)
def test_a_fault_in_a_year_that_the_study_does_not_need_only_leaves_that_year_out(spoil):
    table = smooth_table()
    sound = table[table["year"] < 2050]
    spoilt = pd.concat([sound, spoil(table[table["year"] == 2050])])
    found, study = demography_of(inputs_of(spoilt), 2020, 2029)
    np.testing.assert_array_equal(found[..., AGES], rebuilt(sound, 2020, 2029))
    assert "left out 2050, which has a fault, and any later year" in study.readings[0].notes
    assert not study.warnings


@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_digit_too_many_or_too_few_in_one_count_gets_a_warning(factor):
    table = smooth_table()
    table.loc[table.eval("year == 2050 and sex == 'male' and age == '70-74'"), "population"] *= (
        factor
    )
    (warning,) = demography_of(inputs_of(table), 2020, 2050)[1].warnings
    assert "for year 2050, sex male, where" in warning and "counted in 2040" in warning


def test_a_needless_year_of_mortality_with_a_fault_is_left_out():
    inputs = inputs_of(smooth_table())
    sound = inputs["mortality"] = as_table(FALLING[[0, 10, 20]], [2020, 2030, 2040], "q")
    spoilt = pd.concat([sound, as_table(FALLING[30:], [2050], "q").query("age != 70")])
    found, _ = demography_of(inputs | {"mortality": spoilt}, 2020, 2029)
    np.testing.assert_array_equal(found, demography_of(inputs, 2020, 2029)[0])


def test_a_total_is_split_under_its_groups_mortality_by_their_shares():
    q = mortality_of(YEARS)
    frail_q = np.where(AGES >= 60, 1 - (1 - q) ** 3, q)
    truth = population_of(q, entrants=9e3) + population_of(frail_q, entrants=1e3)
    by_group = {"fit": inputs_of(None, q), "frail": inputs_of(None, frail_q)}
    inputs = inputs_of(coarse(as_table(truth, YEARS, "population"), open_age=80)) | {
        "mortality": pd.concat(
            one["mortality"].assign(group=name) for name, one in by_group.items()
        ),
        "groups": pd.DataFrame({"group": list(by_group), "share": [0.9, 0.1]}),
    }
    outline = {"first_year": 2020, "last_year": 2050, "groups": list(by_group)}
    population = open_study({"study": outline, "inputs": inputs}, None).demography.population
    np.testing.assert_allclose(
        aged(population.sum(axis=0)[..., AGES], 90), aged(truth, 90), rtol=0.01
    )


def test_empty_cohorts_and_an_empty_region_stay_finite_and_leave_other_regions_alone():
    table = smooth_table()
    few = table.assign(population=(table["population"] / 4000).round())
    regions = {"large": table, "small": few, "empty": table.assign(population=0.0)}
    inputs = inputs_of(pd.concat(rows.assign(group=name) for name, rows in regions.items()))
    outline = {"first_year": 2020, "last_year": 2050, "groups": list(regions)}
    study = open_study({"study": outline, "inputs": inputs}, None)
    large, small, empty = study.demography.population[..., AGES]
    np.testing.assert_allclose(large, rebuilt(table), rtol=1e-10)
    np.testing.assert_allclose(aged(small, 60), aged(large, 60) / 4000, rtol=0.05)
    assert not empty.any()


@pytest.mark.long
def test_insees_projection_comes_back_from_five_year_ages_at_every_tenth_year(reference):
    workbook = reference / "insee" / "00_central.xlsx"
    table = microsim.read(workbook, "population").query("2020 <= year <= 2070")
    found, _ = demography_of({"demography": workbook, "population": coarse(table)}, 2020, 2070)
    for age, tolerance in {85: 0.03, 95: 0.08}.items():
        own = table[table["age"] >= age].groupby("year")["population"].sum()
        np.testing.assert_allclose(found[..., age:].sum(axis=(1, 2)), own, rtol=tolerance)


def test_frances_oldest_do_not_jump_at_the_years_given():
    found, _ = demography_of({"demography": "france-2021"}, 2039, 2045)
    # INSEE's workbook has these in 2044 and 2045.
    assert found[-2:, :, 100:].sum(axis=(1, 2)) == pytest.approx([82_990, 86_520], rel=0.03)
    over_95 = found[..., 95:].sum(axis=(1, 2))
    assert (np.diff(over_95) > 0).all()


def largest_change_in_growth(country):
    """In points, of those who are disabled at a constant prevalence from 2025 to 2065."""
    persons, _ = demography_of({"demography": f"un:{country}"}, 2025, 2065)
    prevalence = 1 / (1 + np.exp(-0.13 * (np.arange(60, 111) - 90)))
    disabled = persons[..., 60:111].sum(axis=1) @ prevalence
    return 100 * np.abs(np.diff(disabled[1:] / disabled[:-1])).max()


def test_qatar_grows_smoothly():
    assert largest_change_in_growth("QAT") < 1


@pytest.mark.long
def test_so_do_the_other_gulf_states_and_a_tenth_of_all_countries():
    assert max(map(largest_change_in_growth, [*GULF, *countries()["iso3"][::10]])) < 2
