"""The persons that each cohort is simulated with, and the batches in which they are counted."""

import numpy as np
import pytest

from microsim import limits
from microsim.errors import InputError
from microsim.simulation import counting
from microsim.simulation.sampling import Cohort, PersonSample
from tests.helpers.sparse_study import sparse_study
from tests.helpers.studies import counts_of, job_of, toy


@pytest.fixture(scope="module")
def job():
    return job_of(toy(lifetimes={"cohorts": [2020, 2028]}))


def test_every_cohort_is_sampled_at_the_first_years_rate(job):
    in_first_year = 2 * sum(9000 - 70 * age + 2020 % 7 for age in range(80, 93))
    sizes = job.sample.sizes
    assert len(sizes) == 2 * (13 + 10)
    assert sizes[Cohort(0, 0, 1, 12)] == round((9000 - 70 * 92 + 2020 % 7) * 2000 / in_first_year)
    assert sizes[Cohort(0, 5, 0, 0)] == round((9000 - 70 * 80 + 2025 % 7) * 2000 / in_first_year)
    assert set(PersonSample(job.model, 1).sizes.values()) == {1}
    assert PersonSample(job.model, "all").sizes[Cohort(0, 5, 0, 0)] == 9000 - 70 * 80 + 2025 % 7


def test_a_person_keeps_the_weight_that_their_cohort_entered_with(job):
    real, simulated = 9000 - 70 * 80 + 2025 % 7, job.sample.sizes[Cohort(0, 5, 1, 0)]
    assert [job.sample.weights[0, 5 + age, 1, age] for age in range(6)] == [real / simulated] * 6


def test_a_cohorts_identity_is_its_group_year_of_birth_and_sex(job):
    """It is part of the random stream, which is released."""
    assert job.sample.identity(Cohort(group=3, year=0, sex=1, age=4)) == 3 * 65536 + 2 * 1935 + 1
    assert job.sample.identity(Cohort(group=0, year=7, sex=0, age=0)) == 2 * 1946


def test_too_many_persons_are_refused(job, monkeypatch):
    monkeypatch.setattr(limits, "PERSONS", 2000)
    assert PersonSample(job.model, 2000).sizes
    with pytest.raises(InputError, match="over 2,000 persons would be simulated"):
        assert PersonSample(job.model, 2002).sizes


def test_a_cohort_of_entrants_that_is_too_large_is_refused(monkeypatch):
    job = job_of(sparse_study(2, 1, 100))
    monkeypatch.setattr(limits, "PERSONS", 200)
    with pytest.raises(InputError, match="over 200 persons would be simulated"):
        assert PersonSample(job.model, 100).sizes


@pytest.mark.parametrize(
    ("limit", "value", "fewest_batches"),
    [("_PERSONS_IN_BATCH", 37, 3000 // 37), ("_TABLE_WORDS_IN_BATCH", 1, 46)],
)
def test_batches_change_no_result_and_each_may_be_the_last(
    job, monkeypatch, limit, value, fewest_batches
):
    usual = job.replicate(2)
    monkeypatch.setattr(counting, limit, value)
    in_small_batches, chances_to_stop = type(job)(job.model, job.spec), []
    for _ in range(2):
        chances_to_stop.clear()
        results = in_small_batches.replicate(2, lambda: chances_to_stop.append(None))
        np.testing.assert_equal(results, usual)
    assert len(chances_to_stop) >= fewest_batches


@pytest.mark.parametrize(("room", "times_made"), [(counting.KEPT_THRESHOLDS, 1), (100, 3)])
def test_tables_are_made_once_if_there_is_room_to_keep_them(job, monkeypatch, room, times_made):
    usual, made = counting.tables_of, []
    monkeypatch.setattr(counting, "KEPT_THRESHOLDS", room)
    monkeypatch.setattr(counting, "tables_of", lambda *given: made.append(None) or usual(*given))
    fresh = type(job)(job.model, job.spec)
    for replication in range(3):
        counts_of(fresh, replication)
    assert len(made) == times_made


def test_the_size_of_a_study_is_counted_in_the_moves_that_exist(monkeypatch):
    cells, moves = 2 * 6 * 2 * 13, 3 * 17 - 2
    monkeypatch.setattr(limits, "CALIBRATED_MOVES", cells * moves)
    job_of(sparse_study(17, 1, 100))
    monkeypatch.setattr(limits, "CALIBRATED_MOVES", cells * moves - 1)
    with pytest.raises(InputError, match=f"{cells * moves:,} probabilities would be calibrated"):
        job_of(sparse_study(17, 1, 100))
