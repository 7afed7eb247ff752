"""The vectorised kernel against the plain reference, draw for draw."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest

from microsim import limits
from microsim.errors import InputError
from microsim.model.stages import Stages
from microsim.simulation.sampling import Cohort, Course
from microsim.simulation.tracing import traced
from microsim_kernels.persons import lanes
from microsim_kernels.persons.advancing import advance
from microsim_kernels.persons.cohorts import BLOCK, Block, aligned
from microsim_kernels.persons.philox import CHUNK, draw_repeatedly
from microsim_kernels.persons.thresholds import PIECE, Layout, fill_tables
from tests.helpers import reference
from tests.helpers.studies import job_of, toy

# From Random123's kat_vectors: counter, key, result.
KNOWN = [
    "00000000 00000000 00000000 00000000 00000000 00000000 6627e8d5 e169c58d bc57ac4c 9b00dbd8",
    "ffffffff ffffffff ffffffff ffffffff ffffffff ffffffff 408f276d 41c83b0e a20bc7c6 6d5451fd",
    "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0 d16cfe09 94fdcceb 5001e420 24126ea1",
]
LIKELIHOOD = "test_the_likelihood_and_its_derivatives_match_slow_ones[True]"
TWO_SCENARIOS = {"base": {}, "other": {"survival_gains": "autonomy", "stay_autonomous": 1.2}}


@pytest.mark.parametrize("line", KNOWN)
def test_philox_gives_the_known_answers_in_every_lane(line):
    numbers = [int(word, 16) for word in line.split()]
    counter, key, answer = numbers[:4], numbers[4:6], numbers[6:]
    assert list(reference.philox(counter, key)) == answer
    persons, words = np.arange(CHUNK, dtype=np.uint32) ^ np.uint32(counter[0]), aligned(4, CHUNK)
    seed, calls = np.array(key, "<u4").view("<i8")[0], (counter[2], counter[2] + 1)
    draw_repeatedly(persons, counter[1], calls, counter[3], seed, words)
    for person, found in zip(persons.tolist(), (words ^ lanes.SIGN).T.tolist(), strict=True):
        assert found == list(reference.philox([person, *counter[1:]], key))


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


def sparse_study(states, jump, persons):
    """Moves of up to `jump` states, a fifth of which are impossible, and one large cohort."""
    simulation = {"persons": persons, "seed": 2**40 + 5}
    study = toy(states, (2020, 2025), scenarios=TWO_SCENARIOS, simulation=simulation)
    study["study"]["disabled"] = study["study"]["states"][1::2]
    study["lifetimes"] = {"cohorts": [2021]}
    random, inputs = np.random.default_rng(states), study["inputs"]
    moves, shares = inputs["transitions"], inputs["prevalence"]
    origin, to = (pd.to_numeric(moves[key].str[1:], errors="coerce") for key in ("from", "to"))
    unlucky = (random.random(len(moves)) < 0.2) & (origin != to) & to.notna()
    moves.loc[((origin - to).abs() > jump) | unlucky, "probability"] = 0.0
    moves["probability"] /= moves.groupby(["sex", "age", "from"])["probability"].transform("sum")
    shares.loc[shares.eval("state == 's0' and age > 88"), "share"] = 0.0
    shares["share"] /= shares.groupby(["sex", "age"])["share"].transform("sum")
    large = inputs["population"].eval("year == 2021 and age == 80 and sex == 'male'")
    inputs["population"].loc[large, "population"] *= 100
    return study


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


@pytest.mark.parametrize("shape", SHAPES)
def test_lives_match_the_reference_draw_for_draw(shape):
    job = job_of(sparse_study(*SHAPES[shape]))
    axes, states, followed = job.model.axes, SHAPES[shape][0], Cohort(0, 1, 1, 0)
    assert job.sample.sizes[followed] > (BLOCK if shape == "4" else 300)
    tally = job.lives.tally(2)
    [(_, counts)] = job.counter.count(job.projections, 7, lambda: None, tally)
    courses = [Course.of(one, followed) for one in job.projections]
    pieces = traced(job.sample, followed, job.sample.sizes[followed], courses, 7, 2**40 + 5)
    histories = np.concatenate([piece for _, piece in pieces], axis=1)
    for scenario, projection in enumerate(job.projections):
        matrices, counted = projection.matrices, np.zeros((*axes.shape, states + 1))
        lives = {one: reference_lives(job, matrices, one, 7) for one in job.sample.sizes}
        for (_, year, sex, age), own in lives.items():
            for step, column in enumerate(own.T[: len(axes.years) - year]):
                counted[0, year + step, sex, age + step] = np.bincount(column, None, states + 1)
        np.testing.assert_array_equal(counts[scenario], counted[..., :-1])
        np.testing.assert_array_equal(histories[scenario], lives[followed])
        for one, members in enumerate(axes.membership):
            inside = np.append(members, 0).astype(int)[lives[followed]]
            half_years = np.bincount(2 * inside.sum(axis=1) - inside[:, 0], None, 26)
            spells = (np.diff(inside, prepend=0) == 1).sum()
            assert tally.half_years[scenario, 1, one].tolist() == half_years.tolist()
            assert tally.sums[scenario, 1, one].tolist() == [spells, inside.argmax(axis=1).sum()]


@numba.njit
def two_steps(tables, block):
    advance(4, 3, tables, 1, 2, 1, block.draws, block.words, block.earlier, block.tallies)


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_impossible_moves_have_no_draw_and_certain_ones_have_all(kind):
    rows = np.array([[0.1, 0, 0.7, 0.2], [0, 0, 0, 1], [1, 0, 0, 0], [0, 0, 0, 0]], kind)
    rows = rows.astype(float) / np.maximum(rows.sum(axis=1, dtype=float), 0.5)[:, None]
    pattern = Stages((1,) * 4).pattern(np.ones((4, 4), bool))
    layout, piece = Layout.of(pattern, np.zeros(4, bool)), np.zeros(1, PIECE)
    piece["steps"] = 2

    def outcomes(entry, first_draw, draw):
        tables, block = aligned(4, layout.blank.size), Block.of(1, 4, 0, 0)
        shares, moves = entry.reshape(1, 1, 4, 1), rows.reshape(1, 1, 16, 1)
        fill_tables(pattern, layout, shares, moves, piece, tables)
        block.draws[:2] = np.array([[first_draw], [draw]]) ^ lanes.SIGN
        two_steps(tables, block)
        return (block.earlier[:2, 0] & 255).tolist()

    last, cut = 2**32 - 1, int(rows[0, 0] * 2**32 + 0.5)
    for draw, wanted in {0: [0, 3, 0, 4], last: [3, 3, 0, 4], cut - 1: [0], cut: [2]}.items():
        for origin, state in enumerate(wanted):
            assert outcomes(rows[origin], draw, 0)[0] == state
            assert outcomes(np.eye(4)[origin], 0, draw) == [origin, state]


def test_a_lane_can_tally_a_whole_block_in_one_state():
    study = toy(2, (2020, 2021), simulation={"persons": 26 * 3 * BLOCK})
    study["inputs"]["prevalence"]["share"] = 1.0 * (study["inputs"]["prevalence"]["state"] == "s0")
    job = job_of(study)
    [(_, counts)] = job.counter.count(job.projections, 0, lambda: None)
    assert counts[0, 0, 0, 0, 0].tolist() == [job.sample.sizes[Cohort(0, 0, 0, 0)], 0]


#: The code for ARM uses nothing that only ARM has, so any processor can run it.
AS_MACHINE = """
import os, platform, sys, numba, pytest
machine = os.environ.get("MACHINE", platform.machine())
platform.machine = lambda: machine
sys.exit(pytest.main())
"""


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
        {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "MACHINE": "arm64"},
    ],
    ids=["portable-with-bounds-checks", "avx2", "portable-as-written-for-arm"],
)
def test_other_processors_give_the_same_lives(environment, tmp_path):
    tests = [f"{__file__}::test_impossible_moves_have_no_draw_and_certain_ones_have_all[float64]"]
    tests += [
        f"{__file__}::test_lives_match_the_reference_draw_for_draw[{shape}]"
        for shape in ("2", "4", "9", "17", "64")
    ]
    if "MACHINE" in environment:
        del tests[3:]
    if "NUMBA_BOUNDSCHECK" in environment:
        tests += [f"tests/estimation/test_likelihood.py::{LIKELIHOOD}"]
    done = subprocess.run(
        [sys.executable, "-c", AS_MACHINE, "-q", "-p", "no:cacheprovider", *tests],
        env=os.environ | environment | {"NUMBA_CACHE_DIR": str(tmp_path)},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:]
    assert f"{len(tests)} passed" in done.stdout


def test_the_size_of_a_study_is_counted_in_the_moves_that_exist(monkeypatch):
    cells, moves = 2 * 6 * 2 * 13, 3 * 17 - 2
    monkeypatch.setattr(limits, "CALIBRATED_MOVES", cells * moves)
    job_of(sparse_study(17, 1, 100))
    monkeypatch.setattr(limits, "CALIBRATED_MOVES", cells * moves - 1)
    with pytest.raises(InputError, match=f"{cells * moves:,} probabilities would be calibrated"):
        job_of(sparse_study(17, 1, 100))
