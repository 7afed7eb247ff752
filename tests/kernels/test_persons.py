"""The vectorised kernel against the plain reference, draw for draw."""

import numpy as np
import pytest

from microsim.simulation.chances import CohortChances
from microsim.simulation.sampling import Cohort
from microsim_kernels.persons.cohorts import simulator
from microsim_kernels.persons.workspace import BLOCK, aligned
from tests.helpers.references import basics as reference
from tests.helpers.sparse_study import sparse_study
from tests.helpers.studies import job_of, toy


def reference_lives(job, projection, cohort, replication):
    """`[person, step]`, with death as the state after the last."""
    _, years, _, ages = job.model.axes.shape
    group, year, sex, age = cohort
    matrices = [
        projection[group, min(year + step, years - 1), sex, age + step].tolist()
        for step in range(ages - age - 1)
    ]
    identity, seed = job.sample.identity(cohort), job.spec.simulation.seed
    start = job.projections[0].shares[cohort].tolist()
    lives = np.full((job.sample.sizes[cohort], ages - age), len(start))
    for person, row in enumerate(lives):
        life = reference.life(person, identity, replication, seed, start, matrices)
        row[: len(life)] = life
    return lives


#: States, the longest move, and persons. Between them they take every way of looking up a table.
SHAPES = {
    "2": (2, 1, 100),
    "4": (4, 1, BLOCK // 3),
    "9": (9, 8, 100),
    "16": (16, 1, 100),
    "17": (17, 2, 100),
    "64": (64, 1, 100),
    "64 with every move": (64, 63, 100),
}


@pytest.mark.parametrize(
    "shape",
    [
        pytest.param(shape, marks=pytest.mark.long) if shape in ("16", "17", "64") else shape
        for shape in SHAPES
    ],
)
def test_lives_match_the_reference_draw_for_draw(shape):
    job = job_of(sparse_study(*SHAPES[shape]))
    axes, states, followed = job.model.axes, SHAPES[shape][0], Cohort(0, 1, 1, 0)
    assert job.sample.sizes[followed] > (BLOCK if shape == "4" else 300)
    tally = job.lives.empty_tally(2)
    [(_, counts)] = job.counter.count(job.projections, 7, lambda: None, tally)
    chances = [CohortChances.of(projection, followed) for projection in job.projections]
    blocks = job.tracer(7).trace(followed, job.sample.sizes[followed], chances)
    histories = np.concatenate([block.histories for block in blocks], axis=1)
    for scenario, projection in enumerate(job.projections):
        matrices, counted = projection.matrices, np.zeros((*axes.shape, states + 1))
        lives = {one: reference_lives(job, matrices, one, 7) for one in job.sample.sizes}
        for (_, year, sex, age), own in lives.items():
            for step, column in enumerate(own.T[: len(axes.years) - year]):
                counted[0, year + step, sex, age + step] = np.bincount(column, None, states + 1)
        np.testing.assert_array_equal(counts[scenario], counted[..., :-1])
        np.testing.assert_array_equal(histories[scenario], lives[followed])
        for state, members in enumerate(axes.membership):
            inside = np.append(members, 0).astype(int)[lives[followed]]
            half_years = np.bincount(2 * inside.sum(axis=1) - inside[:, 0], None, 26)
            spells = (np.diff(inside, prepend=0) == 1).sum()
            assert tally.half_years[scenario, 1, state].tolist() == half_years.tolist()
            assert tally.spells[scenario, 1, state] == spells
            assert tally.onset_steps[scenario, 1, state] == inside.argmax(axis=1).sum()


def test_a_lane_can_tally_a_whole_block_in_one_state():
    study = toy(2, (2020, 2021), simulation={"persons": 26 * 3 * BLOCK})
    study["inputs"]["prevalence"]["share"] = 1.0 * (study["inputs"]["prevalence"]["state"] == "s0")
    job = job_of(study)
    [(_, counts)] = job.counter.count(job.projections, 0, lambda: None)
    assert counts[0, 0, 0, 0, 0].tolist() == [job.sample.sizes[Cohort(0, 0, 0, 0)], 0]


def test_a_block_that_dies_out_early_shows_nothing_of_the_block_before():
    job = job_of(toy(2))
    cohort = Cohort(group=0, year=0, sex=0, age=0)
    chances = [CohortChances.of(job.projections[0], cohort)]
    first, last = job.tracer(0).trace(cohort, BLOCK + 1, chances)
    assert (first.first_person, last.first_person) == (0, BLOCK)
    # Every replication's second block is one person, whose place had another in the first.
    is_outlived = False
    for replication in range(20):
        first, last = job.tracer(replication).trace(cohort, BLOCK + 1, chances)
        is_dead, was_dead = last.histories[0, 0] == 2, first.histories[0, 0] == 2
        assert (is_dead == np.maximum.accumulate(is_dead)).all()
        is_outlived |= is_dead[3] and not was_dead[4]
    assert is_outlived


def test_each_size_of_table_has_a_cache_of_its_own():
    sizes = [(2, 2), (3, 2), (3, 1)]
    assert len({simulator(*size).py_func.__qualname__ for size in sizes}) == len(sizes)


@pytest.mark.parametrize("shape", [(1,), (3, 5), (2, 0, 7)])
def test_room_starts_on_a_cache_line(shape):
    for room in [aligned(*shape) for _ in range(8)]:
        assert room.shape == shape and not room.any()
        assert room.size == 0 or room.ctypes.data % 64 == 0
