"""A replication's numbers do not depend on those that are made with it."""

import numpy as np
import pytest

import microsim
from microsim.simulation.job import Job
from microsim.simulation.result_arrays import one_of
from tests.helpers.decisions import between
from tests.helpers.planned_study import planned
from tests.helpers.random_studies import random_study, seeds
from tests.helpers.studies import assert_same, from_prevalence, job_of, toy


def assert_same_in_any_batch(job):
    together = job.replicate_all(range(2, 13))
    assert np.ptp(together["stocks"], axis=0).max() > 0
    for number in (2, 7, 12):
        np.testing.assert_equal(job.replicate(number), one_of(together, number - 2))


@pytest.mark.parametrize("seed", seeds(quick=3, long=20))
def test_any_study_has_the_same_numbers_in_any_batch(seed):
    study = random_study(seed + 400)
    study["scenarios"]["two"] |= {
        "survival_gains": between(0, 1),
        "stay_autonomous": between(0.9, 1.1),
        "life_expectancy_shift": between(-0.02, 0.02),
    }
    study["costs"] = {"per_state": {"s1": between(1, 2)}, "price_growth": between(0, 0.1)}
    persons = 200 * (seed % 2)
    assert_same_in_any_batch(
        job_of(study, simulation__uncertainty="all", simulation__persons=persons)
    )


@pytest.mark.parametrize("study", ["france", "france-apa"])
def test_so_has_a_built_in_study(study):
    assert_same_in_any_batch(job_of(study, simulation__uncertainty="all", simulation__persons=0))


def test_so_have_drawn_amounts_of_every_kind():
    study = planned(simulation={"uncertainty": "all", "persons": 0})
    for amount in study["amounts"].values():
        amount |= {"factor": between(0.5, 2), "growth": between(0, 0.1)}
    assert_same_in_any_batch(job_of(study))


@pytest.mark.parametrize("mortality", ["aligned", "free"])
@pytest.mark.parametrize("future", [{}, {"prevalence_trend": between(-0.02, 0)}])
def test_a_policy_builds_on_the_scenario_that_lacks_it_and_is_the_same_alone(future, mortality):
    policy = future | {
        "interventions": [{"from": "s0", "to": "s1", "factor": between(0.5, 1)}],
        "total_mortality": mortality,
    }
    keys = {
        "improvement": 0.01,
        "simulation": {"uncertainty": "all", "persons": 0},
        "alignment": {"population": True, "relative_mortality": between(2, 4)},
    }
    other_future = {"survival_gains": "autonomy"}
    scenarios = {"other": other_future, "base": future, "policy": policy}
    together = job_of(from_prevalence(scenarios=scenarios, **keys))
    alone = job_of(from_prevalence(scenarios={"policy": policy}, **keys))
    assert together._without_policy == [None, None, 1]
    for name, values in alone.replicate(3).items():
        np.testing.assert_array_equal(together.replicate(3)[name][2], values[0])


def test_a_run_stops_at_the_same_replication_with_any_batches(monkeypatch):
    precision = {"relative_se": 0.004}
    study = toy(simulation={"uncertainty": "all", "persons": 0, "precision": precision})
    batched = microsim.run(study, workers=2)
    assert batched.manifest["replications"] % job_of(study).batch_size > 0
    monkeypatch.setattr(Job, "batch_size", 1)
    assert_same(batched, microsim.run(study, workers=1))
