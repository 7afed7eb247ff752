"""The lives of some of the first replication's persons, a row for each 1 January."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from microsim import limits
from microsim.errors import InputError
from microsim.model.axes import DEAD, SEXES, Integers
from microsim.simulation.job import Job
from microsim.simulation.lives import traced

_ROW_GROUP = 2**19


def allotted(job: Job) -> Integers:
    """How many persons of each cohort have their history written: its share of those asked for."""
    sizes = np.array(list(job.sample.sizes.values()))
    total, asked = int(sizes.sum()), job.spec.simulation.histories
    number = total if asked == "all" else asked
    if number > min(total, limits.HISTORIES):
        raise InputError(
            f"{number:,} histories are asked for; the run has {total:,} persons, entrants "
            "included, "
            f"and the limit is {limits.HISTORIES:,}. Ask for fewer"
        )
    reached = [int(before) * number // total for before in sizes.cumsum()]
    return np.diff(reached, prepend=0)


def _labels(codes: NDArray[np.integer], names: tuple[str, ...]) -> pa.Array:
    return pa.DictionaryArray.from_arrays(codes.astype(np.int8), list(names))


def _batches(job: Job) -> Iterator[pa.RecordBatch]:
    axes, sample, seed = job.model.axes, job.sample, job.spec.simulation.seed
    projections, dead = job.projections_of(0), len(axes.states)
    numbered = 0
    for (cohort, size), number in zip(sample.sizes.items(), allotted(job).tolist(), strict=True):
        for first, histories in traced(sample, cohort, number, projections, 0, seed):
            for scenario, lives in enumerate(histories):
                # A life ends with one row for the first 1 January after the death.
                listed = np.vstack([np.ones_like(lives[:1], bool), lives[:-1] != dead])
                person, step = np.nonzero(listed.T)
                same = np.ones(len(step), np.int16)
                columns = {
                    "scenario": _labels(same * scenario, tuple(job.spec.scenarios)),
                    "person": numbered + first + person,
                    "group": _labels(same * cohort.group, axes.groups),
                    "sex": _labels(same * cohort.sex, SEXES),
                    "birth_year": same * sample.birth_year(cohort),
                    "year": (axes.years[cohort.year] + step).astype(np.int16),
                    "age": (axes.ages[cohort.age] + step).astype(np.int16),
                    "state": _labels(lives[step, person], (*axes.states, DEAD)),
                    "weight": same * (job.model.entering[cohort] / number),
                }
                if not axes.grouped:
                    del columns["group"]
                yield pa.record_batch(columns)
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
