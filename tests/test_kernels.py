"""The vectorised kernel against the plain reference, draw for draw."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest

from microsim.simulation.lives import traced
from microsim.simulation.sampling import Cohort, Course, thresholds_of
from microsim_kernels import lanes
from microsim_kernels.lanes import load, spread, store
from microsim_kernels.persons import BLOCK, count_states
from microsim_kernels.philox import philox
from tests import reference
from tests.studies import counts_of, job_of, toy

# From Random123's kat_vectors: counter, key, result.
KNOWN = [
    "00000000 00000000 00000000 00000000 00000000 00000000 6627e8d5 e169c58d bc57ac4c 9b00dbd8",
    "ffffffff ffffffff ffffffff ffffffff ffffffff ffffffff 408f276d 41c83b0e a20bc7c6 6d5451fd",
    "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0 d16cfe09 94fdcceb 5001e420 24126ea1",
]
TWO_SCENARIOS = {"base": {}, "other": {"survival_gains": "autonomy", "stay_autonomous": 1.2}}


@numba.njit
def words_of(persons, counter, seed, words):
    found = philox(
        load(persons, 0), spread(counter[1]), spread(counter[2]), spread(counter[3]), seed
    )
    for at in range(4):
        store(words, at * len(persons), found[at])


@pytest.mark.parametrize("line", KNOWN)
def test_philox_gives_the_known_answers_in_every_lane(line):
    numbers = [int(word, 16) for word in line.split()]
    counter, key, answer = numbers[:4], numbers[4:6], numbers[6:]
    assert list(reference.philox(counter, key)) == answer
    persons = np.array([counter[0] ^ lane for lane in range(lanes.LANES)], np.uint32)
    words = np.empty(4 * lanes.LANES, np.uint32)
    words_of(persons, np.array(counter, np.uint32), np.array(key, "<u4").view("<i8")[0], words)
    for person, found in zip(persons.tolist(), words.reshape(4, -1).T.tolist(), strict=True):
        assert found == list(reference.philox([person, *counter[1:]], key))


def reference_lives(job, projection, cohort, persons, replication):
    _, years, _, ages = job.model.axes.shape
    group, year, sex, age = cohort
    every = projection.matrices
    matrices = [
        every[group, min(year + step, years - 1), sex, age + step].tolist()
        for step in range(ages - age - 1)
    ]
    identity, seed = job.sample.identity(cohort), job.spec.simulation.seed
    start = projection.shares[cohort].tolist()
    return [reference.life(p, identity, replication, seed, start, matrices) for p in range(persons)]


@pytest.mark.parametrize(
    ("states", "jump"), [(2, 1), (4, 1), (4, 3), (8, 2)], ids=["2", "4 adjacent", "4", "8"]
)
def test_counts_match_the_reference_draw_for_draw(states, jump):
    study = toy(states, scenarios=TWO_SCENARIOS, simulation={"persons": 600, "seed": 2**40 + 5})
    moves = study["inputs"]["transitions"]
    origin, to = (pd.to_numeric(moves[key].str[1], errors="coerce") for key in ("from", "to"))
    moves.loc[(origin - to).abs() > jump, "probability"] = 0.0
    moves["probability"] /= moves.groupby(["sex", "age", "from"])["probability"].transform("sum")
    # One cohort spans several blocks, and ends within a vector.
    population = study["inputs"]["population"]
    population.loc[
        population.eval("year == 2021 and age == 80 and sex == 'male'"), "population"
    ] *= 170
    job = job_of(study)
    assert len(job.counter.reach) == min(2 * jump + 1, states)
    assert max(job.sample.sizes.values()) > 2 * BLOCK
    counts = np.zeros((2, *job.model.axes.shape, states))
    for scenario, projection in enumerate(job.projections):
        for cohort, size in job.sample.sizes.items():
            for life in reference_lives(job, projection, cohort, size, 7):
                for step, state in enumerate(life[: counts.shape[2] - cohort.year]):
                    counts[
                        scenario, 0, cohort.year + step, cohort.sex, cohort.age + step, state
                    ] += 1
    np.testing.assert_array_equal(counts_of(job, 7), counts)


@pytest.mark.parametrize("states", [2, 8])
def test_traces_match_the_reference_draw_for_draw(states):
    job, cohort, number = (
        job_of(toy(states, scenarios=TWO_SCENARIOS)),
        Cohort(0, 6, 1, 0),
        BLOCK + 37,
    )
    courses = [Course.of(one, cohort) for one in job.projections]
    pieces = traced(job.sample, cohort, number, courses, 2, job.spec.simulation.seed)
    histories = np.concatenate([piece for _, piece in pieces], axis=-1)
    for projection, lives in zip(job.projections, histories, strict=True):
        expected = reference_lives(job, projection, cohort, number, 2)
        assert lives.T.tolist() == [life + [states] * (len(lives) - len(life)) for life in expected]


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_impossible_moves_have_no_draw_and_certain_ones_have_all(kind):
    rows = np.array([[0.1, 0, 0.7, 0.2], [0, 0, 0, 1], [1, 0, 0, 0], [0, 0, 0, 0]], kind).astype(
        float
    )
    rows[0] /= rows[0].sum()
    first, surviving, *cuts = thresholds_of([rows])[:25].reshape(5, 5).astype(np.int64)

    def outcomes(draw):
        return np.where(draw > surviving, 4, first + (draw > np.array(cuts)).sum(axis=0)).tolist()

    assert outcomes(0) == [0, 3, 0, 4, 4]
    assert outcomes(2**32 - 1) == [3, 3, 0, 4, 4]
    assert [outcomes(cuts[0][0] + step)[0] for step in (0, 1)] == [0, 2]
    assert (cuts[0][0] + 1) / 2**32 == pytest.approx(0.1)


def test_a_lane_can_tally_a_whole_block_in_one_state():
    counts = np.zeros((1, 1, 8))
    thresholds = thresholds_of([np.tile(np.eye(8)[7], (8, 1))])
    count_states(
        thresholds, np.array([[0, 0, 1, 0, 5 * BLOCK]]), 1, 0, 1, (False,) * 8, (True,), counts
    )
    assert counts.ravel().tolist() == [0] * 7 + [5 * BLOCK]


@pytest.mark.long
@pytest.mark.parametrize(
    "environment",
    [
        {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_BOUNDSCHECK": "1"},
        pytest.param(
            {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2"},
            marks=pytest.mark.skipif(
                not lanes.AVX512, reason="AVX2 is absent, or what all tests use"
            ),
        ),
    ],
    ids=["portable-with-bounds-checks", "avx2"],
)
def test_other_processors_give_the_same_lives(environment, tmp_path):
    tests = [
        f"{__file__}::test_{name}_match_the_reference_draw_for_draw[{case}]"
        for name, case in (("counts", "4 adjacent"), ("counts", "8"), ("traces", "8"))
    ]
    if "NUMBA_BOUNDSCHECK" in environment:
        tests += ["tests/test_lifetimes.py::test_measures_agree_with_the_exported_histories"]
        tests += ["tests/test_likelihood.py::test_derivatives_match_finite_differences"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests],
        env=os.environ | environment | {"NUMBA_CACHE_DIR": str(tmp_path)},
        cwd=Path(__file__).parent.parent,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:]
    assert f"{len(tests)} passed" in done.stdout
