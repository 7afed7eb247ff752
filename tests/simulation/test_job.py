"""What a replication returns, and which projections it follows."""

import pickle

import numpy as np
import pytest

from microsim.simulation.result_kinds import RESULTS
from tests.helpers.planned_study import planned
from tests.helpers.studies import job_of, toy

UNCERTAIN = {"stay_autonomous": {"distribution": "uniform", "low": 1, "high": 1.5}}
COSTS = {"per_state": {"s2": 100}}


def test_a_worker_elsewhere_gives_the_same_replication():
    scenarios = planned()["scenarios"]
    scenarios["programme"]["prevalence_trend"] = "fitted"
    job = job_of(
        planned(scenarios=scenarios, alignment={"population": True}),
        simulation__uncertainty="parameters",
    )
    sent = pickle.loads(
        pickle.dumps(type(job)(job.model, job.spec.model_copy(update={"inputs": None})))
    )
    np.testing.assert_equal(sent.replicate(3), job.replicate(3))


def test_every_result_has_the_shape_that_its_labels_declare():
    study = planned(costs=COSTS, lifetimes={"cohorts": [2020, 2024, 2025]})
    study["scenarios"]["programme"]["prevalence_trend"] = 0.01
    job = job_of(study)
    results = job.replicate(0)
    assert set(results) == {kind.name for kind in RESULTS} - {"later_amounts", "prices"}
    for kind in RESULTS:
        if kind.labels:
            lengths = [len(labels) for labels in kind.labels_in(job.spec).values()]
            assert results[kind.name].shape == (2, 3, *lengths), kind.name
    assert results["annuities"].shape == (2, 3, 3, 2, 2)
    assert results["cost_bins"].shape == (2, 3, 3, 2, 2, 16 * 2**9)


@pytest.mark.parametrize("persons", [0, 500])
def test_a_draw_has_the_expected_results_of_the_value_that_it_drew(persons):
    """Without persons, only the moves of the followed cohorts are kept."""
    sections = {"costs": COSTS, "lifetimes": {"cohorts": [2022, 2027]}}
    simulation = {"persons": persons, "uncertainty": "parameters"}
    job = job_of(
        toy(scenarios={"fixed": {}, "drawn": UNCERTAIN}, simulation=simulation, **sections)
    )
    fixed, drawn = job.projections_of(4)
    assert fixed.among is job.projections[0].among
    odds = float(drawn.among.plan.policy.stay_autonomous[0, 1])
    assert 1 < odds < 1.5 and odds != 1.25

    given = job_of(toy(scenarios={"fixed": {}, "drawn": {"stay_autonomous": odds}}, **sections))
    expected, results = given.expected(given.projections), job.replicate(4)
    if persons:
        names = {name.removeprefix("given_") for name in results if name.startswith("given_")}
        assert names == {"stocks", "expectancies", "amounts", "lifetimes", "costs"}
        results = {name: results["given_" + name] for name in names}
    for name, values in results.items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-12, err_msg=name)
