"""Following a population table: between its years, and in groups that it does not count."""

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.random_studies import random_study, seeds
from tests.helpers.studies import FORECASTS, expected_of, pick, standardised

SHARES = pd.DataFrame({"group": ["a", "b"], "share": [0.3, 0.7]})


def test_the_same_population_every_tenth_year_stays_the_same_in_between():
    people = pick(microsim.run(FORECASTS / "stationary.toml").stocks, sex="all", state="all")
    np.testing.assert_allclose(people, 93_407, rtol=0.01)


def test_a_frail_group_thins_out_as_it_does_without_alignment():
    run = microsim.run(FORECASTS / "frail-and-fit.toml", scenarios="constant-prevalence")
    disabled = pick(run.stocks_by_group, year=2060, sex="all", state="disabled")
    assert disabled == pytest.approx([3_814_561, 1_826_402], abs=1)


def with_shares(seed):
    """A random study whose population is for both groups together."""
    study = random_study(seed, groups=["a", "b"])
    population = study["inputs"]["population"].query("group == 'a'").drop(columns="group")
    study["inputs"] |= {"population": population, "groups": SHARES}
    return study


def by_group_and_age(study, aligned):
    """`[scenario, group, year, sex, age, state]`."""
    rows = expected_of(study, alignment__population=aligned).stocks_by_age_by_group
    return rows["expected"].to_numpy().reshape([rows[key].nunique() for key in rows.columns[:6]])


@pytest.mark.mostly_long
@pytest.mark.parametrize("seed", seeds(quick=3, long=12))
def test_groups_share_the_migration_of_their_total_in_every_scenario(seed):
    study = with_shares(seed)
    study["scenarios"]["plain"] = {}
    aligned, closed = by_group_and_age(study, True), by_group_and_age(study, False)
    table = study["inputs"]["population"].query("year <= 2023")["population"].to_numpy()
    migration = table.reshape(4, 2, 5) / closed[-1].sum(axis=(0, -1))
    np.testing.assert_allclose(aligned, closed * migration[..., None], rtol=1e-9)


def test_groups_that_a_table_counts_thin_out_once_it_has_ended():
    study = random_study(0, groups=["a", "b"])
    inputs = study["inputs"]
    inputs["mortality"] = inputs["mortality"].drop_duplicates(["year", "sex", "age"])
    inputs["mortality"] = inputs["mortality"].drop(columns="group", errors="ignore")
    inputs["entrants"] = inputs["population"].query("age == 63 and year > 2021")
    inputs["entrants"] = inputs["entrants"].rename(columns={"population": "entrants"})
    inputs["population"] = inputs["population"].query("year <= 2021")
    study["scenarios"] = {"plain": {}}
    run = expected_of(study, alignment__population=True)
    sizes = by_group_and_age(study, True)[0]
    deaths = run.matrices.query("to == 'dead'")["probability"].to_numpy().reshape(sizes.shape)
    counted = inputs["population"]["population"].to_numpy().reshape(2, 2, 2, 5)
    np.testing.assert_allclose(sizes.sum(axis=-1)[:, :2], counted)
    survivors = (sizes * (1 - deaths)).sum(axis=-1)
    np.testing.assert_allclose(sizes.sum(axis=-1)[:, 2:, :, 1:], survivors[:, 1:-1, :, :-1])


def test_simulated_groups_that_share_migration_have_the_exact_means():
    overrides = {"alignment.population": True}
    run = microsim.run(with_shares(1), replications=40, persons=20_000, overrides=overrides)
    assert np.abs(standardised(run.stocks_by_group.query("year == 2023"))).max() < 4.5
