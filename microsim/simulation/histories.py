"""The lives of some of the first replication's persons, a row for each 1 January."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from microsim import limits
from microsim.axes import DEAD, SEXES
from microsim.errors import InputError
from microsim.model.draws import Stream, generator
from microsim.model.projection import Projection
from microsim.simulation.job import Job
from microsim.simulation.sampling import Cohort, Course
from microsim.simulation.tracing import traced
from microsim_kernels.arrays import Floats, Integers

_ROW_GROUP = 2**19


def allotted(job: Job) -> tuple[Integers, Floats]:
    """How many histories each cohort has, and the number that their weights are worked out on.

    Each has its share of those asked for, rounded up or down. A cohort whose share is under one
    has that chance of a history, which then weighs as much more.
    """
    sizes = np.array(list(job.sample.sizes.values()))
    total, asked = int(sizes.sum()), job.spec.simulation.histories
    number = total if asked == "all" else asked
    if number > min(total, limits.HISTORIES):
        raise InputError(
            f"{number:,} histories are asked for; the run has {total:,} persons, entrants "
            "included, "
            f"and the limit is {limits.HISTORIES:,}. Ask for fewer"
        )
    chances = sizes * (number / total)
    random = generator(job.spec.simulation.seed, 0, Stream.HISTORIES)
    start = int(random.integers(total)) if (chances < 1).any() else 0
    reached = [(int(before) * number + start) // total for before in sizes.cumsum()]
    numbers = np.diff(reached, prepend=0)
    return numbers, np.where(chances < 1, chances, numbers)


def _labels(codes: NDArray[np.integer], names: tuple[str, ...]) -> pa.Array:
    return pa.DictionaryArray.from_arrays(
        codes.astype(np.int8 if len(names) < 128 else np.int16), list(names)
    )


def _cohort_batches(
    job: Job,
    parts: Sequence[Projection],
    cohort: Cohort,
    number: int,
    numbered: int,
    weights: Floats,
) -> Iterator[pa.RecordBatch]:
    """`weights` are by scenario and step, and `numbered` persons come before the cohort's."""
    axes, sample = job.model.axes, job.sample
    states = np.append(job.model.transitions.stages.states, len(axes.states))
    courses = [Course.of(part, cohort) for part in parts]
    for first, histories in traced(sample, cohort, number, courses, 0, job.spec.simulation.seed):
        for scenario, lives in enumerate(histories):
            # A life ends with one row for the first 1 January after the death.
            listed = np.insert(lives[:, :-1] != len(states) - 1, 0, True, axis=1)
            person, step = np.nonzero(listed)
            same = np.ones(len(step), np.int16)
            columns = {
                "scenario": _labels(same * scenario, tuple(job.spec.scenarios)),
                "person": numbered + first + person,
                "group": _labels(same * cohort.group, axes.groups),
                "sex": _labels(same * cohort.sex, SEXES),
                "birth_year": same * sample.birth_year(cohort),
                "year": (axes.years[cohort.year] + step).astype(np.int16),
                "age": (axes.ages[cohort.age] + step).astype(np.int16),
                "state": _labels(states[lives[person, step]], (*axes.states, DEAD)),
                "weight": weights[scenario, step],
            }
            if not axes.grouped:
                del columns["group"]
            yield pa.record_batch(columns)


def _batches(job: Job) -> Iterator[pa.RecordBatch]:
    sample, numbered, ages = job.sample, 0, len(job.model.axes.ages)
    allotment = zip(*(values.tolist() for values in allotted(job)), strict=True)
    for parts in zip(*(one.parts() for one in job.projections_of(0)), strict=True):
        weights = np.array([sample.weights_in(part) for part in parts])
        for cohort in sample.cohorts(parts[0].groups):
            (number, divisor), size = next(allotment), sample.sizes[cohort]
            if number:
                # After the last year nobody migrates, so a weight stays as it was then.
                steps = np.minimum(np.arange(ages - cohort.age), sample.steps(cohort) - 1)
                own = weights[:, cohort.group - parts[0].first_group]
                own = own[:, cohort.year + steps, cohort.sex, cohort.age + steps] * (size / divisor)
                yield from _cohort_batches(job, parts, cohort, number, numbered, own)
            numbered += size


def write_histories(job: Job, path: Path) -> None:
    """Write Parquet a row group at a time, so that memory does not grow with the histories."""
    batches = _batches(job)
    waiting = [next(batches)]
    rows = len(waiting[0])
    with pq.ParquetWriter(path, waiting[0].schema, compression="zstd") as writer:
        for batch in batches:
            if rows >= _ROW_GROUP:
                writer.write_table(pa.Table.from_batches(waiting))
                waiting, rows = [], 0
            waiting.append(batch)
            rows += len(batch)
        writer.write_table(pa.Table.from_batches(waiting))
