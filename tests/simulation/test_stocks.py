"""Stocks, expectancies and standardised shares, against plain sums."""

from dataclasses import replace

import numpy as np
import pytest

from microsim.model.sullivan import expected_years
from microsim.projection.plan import as_cells
from microsim.simulation.people import People
from microsim.simulation.result_arrays import one_of
from microsim.simulation.standardising import standardised_prevalence
from microsim.simulation.stocks import expected_stocks, simulated_stocks
from tests.helpers.planned_study import planned
from tests.helpers.studies import job_of

FIRST_AGE = np.array([0])


@pytest.fixture(scope="module")
def job():
    """Two groups and three states, of which only the first is not disabled."""
    return job_of(planned())


def simulated(job, persons):
    people = [People.projected(projection.among) for projection in job.projections]
    mortality = [projection.among.cohorts.mortality for projection in job.projections]
    return one_of(simulated_stocks(job.spec, people, mortality, persons[None]), 0)


def test_everyones_life_table_weighs_groups_by_size_and_alike_where_there_is_nobody(job):
    usual = job.projections[0]
    sizes = usual.sizes.copy()
    sizes[:, :, :, 3] = 0
    sizes[0, :, :, 5] = 0
    people = replace(People.projected(usual.among), sizes=as_cells(sizes)[None])
    results = one_of(expected_stocks(job.spec, [people], [usual.among.cohorts.mortality]), 0)

    weights = sizes.copy()
    weights[:, :, :, 3] = 1
    q = np.average(usual.mortality, axis=0, weights=weights)
    healthy = np.average(usual.shares[..., 0], axis=0, weights=weights)
    for measure, share in enumerate([1.0, healthy]):
        wanted = expected_years(q, share, FIRST_AGE)
        np.testing.assert_allclose(results["expectancies"][0, 0, ..., measure], wanted, rtol=1e-12)
    by_age = sizes[..., None] * usual.shares
    np.testing.assert_allclose(results["stocks_by_age"][0], [by_age.sum(axis=0), *by_age])
    np.testing.assert_allclose(results["stocks"], results["stocks_by_age"].sum(axis=-2))


def test_simulated_expectancies_have_the_persons_shares_and_the_expected_life_table(job):
    persons = np.random.default_rng(0).uniform(1, 9, (2, 3, 11, 2, 13, 3))
    results = simulated(job, persons)
    np.testing.assert_allclose(results["stocks"], persons.sum(axis=-2))
    for scenario, projection in enumerate(job.projections):
        groups = persons[scenario, 1:]
        wanted = expected_years(projection.mortality, groups[..., 0] / groups.sum(-1), FIRST_AGE)
        np.testing.assert_allclose(results["expectancies"][scenario, 1:, ..., 1], wanted)


def test_an_age_with_no_simulated_survivor_takes_the_expected_share(job):
    expected = job.expected(job.projections)
    nobody = np.zeros_like(expected["stocks_by_age"])
    results = simulated(job, nobody)
    np.testing.assert_allclose(results["expectancies"], expected["expectancies"], rtol=1e-12)


def test_standardised_shares_are_those_of_the_first_years_population(job):
    first_year = job.model.population[:, :1]
    results = [
        standardised_prevalence(job.model, People.projected(x.among))[0] for x in job.projections
    ]
    for by_level, projection in zip(results, job.projections, strict=True):
        disabled = (first_year * (1 - projection.shares[..., 0])).sum(axis=(2, 3))
        np.testing.assert_allclose(by_level[0], disabled.sum(axis=0) / first_year.sum())
        np.testing.assert_allclose(by_level[1:], disabled / first_year.sum(axis=(2, 3)))
