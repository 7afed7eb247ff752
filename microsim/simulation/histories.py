"""The lives of some of the first replication's persons, a row for each 1 January."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from microsim import limits
from microsim.axes import DEAD, SEXES
from microsim.errors import InputError
from microsim.model.draws import Stream, generator
from microsim.projection.projection import Projection
from microsim.simulation.chances import CohortChances, parts_together
from microsim.simulation.job import Job
from microsim.simulation.sampling import Cohort
from microsim_kernels.arrays import Bytes, Floats, Integers

_REPLICATION = 0
#: A row group is written once it has this many rows.
_ROW_GROUP = 2**19


class Allotment(NamedTuple):
    """`[cohort]`, in the order of the sample's."""

    histories: Integers
    #: The number of histories among which the cohort's weight is shared. Where it has only a
    #: chance of one, this is that chance.
    divisors: Floats


class _CohortHistories(NamedTuple):
    """Those to be written of one cohort, which are its first persons'."""

    cohort: Cohort
    persons: int
    #: The simulated persons of all earlier cohorts. Persons are numbered on from there.
    persons_before: int
    #: By scenario.
    chances: Sequence[CohortChances]
    #: `[scenario, step]`: the real persons that one history stands for.
    weights: Floats


def write_histories(job: Job, path: Path) -> None:
    """Write Parquet a row group at a time, so that memory does not grow with the histories."""
    batches = (batch for cohort in _cohorts_to_write(job) for batch in _batches(job, cohort))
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


def allotted(job: Job) -> Allotment:
    """Share out the histories among the cohorts, in proportion to their simulated persons.

    Each has its share of those asked for, rounded up or down. A cohort whose share is under one
    has that chance of a history, which then weighs as much more.
    """
    sizes = np.array(list(job.sample.sizes.values()))
    persons, asked = int(sizes.sum()), job.spec.simulation.histories
    wanted = persons if asked == "all" else asked
    if wanted > min(persons, limits.HISTORIES):
        raise InputError(
            f"{wanted:,} histories are asked for; the run has {persons:,} persons, entrants "
            f"included, and the limit is {limits.HISTORIES:,}. Ask for fewer"
        )
    shares = sizes * (wanted / persons)
    # This is systematic sampling, whose random start gives the small cohorts their chance.
    start = 0
    if (shares < 1).any():
        random = generator(job.spec.simulation.seed, _REPLICATION, Stream.HISTORIES)
        start = int(random.integers(persons))
    # Python's own integers do not overflow in the product.
    cumulated = [(so_far * wanted + start) // persons for so_far in sizes.cumsum().tolist()]
    histories = np.diff(cumulated, prepend=0)
    return Allotment(histories, np.where(shares < 1, shares, histories))


def _cohorts_to_write(job: Job) -> Iterator[_CohortHistories]:
    sample, allotment = job.sample, allotted(job)
    histories = dict(zip(sample.sizes, allotment.histories.tolist(), strict=True))
    divisors = dict(zip(sample.sizes, allotment.divisors.tolist(), strict=True))
    persons_before = 0
    for parts in parts_together(job.projections_of(_REPLICATION)):
        cell_weights = np.array([sample.weights_in(part) for part in parts])
        for cohort in sample.cohorts(parts[0].groups):
            size = sample.sizes[cohort]
            if histories[cohort] > 0:
                weights = _weights_by_step(job, parts[0], cohort, cell_weights)
                yield _CohortHistories(
                    cohort=cohort,
                    persons=histories[cohort],
                    persons_before=persons_before,
                    chances=[CohortChances.of(part, cohort) for part in parts],
                    weights=weights * (size / divisors[cohort]),
                )
            persons_before += size


def _weights_by_step(job: Job, part: Projection, cohort: Cohort, cell_weights: Floats) -> Floats:
    """`[scenario, step]`, from the part's `cell_weights[scenario, group, year, sex, age]`."""
    whole_life = np.arange(len(job.model.axes.ages) - cohort.age)
    # After the last projected year nobody migrates, so a weight stays as it was then.
    steps = np.minimum(whole_life, len(job.model.years) - cohort.year - 1)
    in_group = cell_weights[:, cohort.group - part.groups.start]
    return in_group[:, cohort.year + steps, cohort.sex, cohort.age + steps]


def _batches(job: Job, written: _CohortHistories) -> Iterator[pa.RecordBatch]:
    for block in job.tracer(_REPLICATION).trace(written.cohort, written.persons, written.chances):
        first_person = written.persons_before + block.first_person
        for scenario, lives in enumerate(block.histories):
            yield _rows(job, written, scenario, first_person, lives)


def _rows(
    job: Job, written: _CohortHistories, scenario: int, first_person: int, lives: Bytes
) -> pa.RecordBatch:
    """From the stages in `lives[person, step]`."""
    axes, cohort = job.model.axes, written.cohort
    dead = job.sample.layout.stages
    state_of_stage = np.append(job.model.transitions.stages.states, len(axes.states))
    # A life ends with one row for the first 1 January after the death.
    has_row = np.ones(lives.shape, bool)
    has_row[:, 1:] = lives[:, :-1] != dead
    person, step = np.nonzero(has_row)

    def in_every_row(value: int) -> NDArray[np.int16]:
        return np.full(len(step), value, np.int16)

    columns = {
        "scenario": _labels(in_every_row(scenario), tuple(job.spec.scenarios)),
        "person": first_person + person,
        "group": _labels(in_every_row(cohort.group), axes.groups),
        "sex": _labels(in_every_row(cohort.sex), SEXES),
        "birth_year": in_every_row(job.sample.birth_year(cohort)),
        "year": (axes.years[cohort.year] + step).astype(np.int16),
        "age": (axes.ages[cohort.age] + step).astype(np.int16),
        "state": _labels(state_of_stage[lives[person, step]], (*axes.states, DEAD)),
        "weight": written.weights[scenario, step],
    }
    if not axes.grouped:
        del columns["group"]
    return pa.record_batch(columns)


def _labels(positions: NDArray[np.integer], names: tuple[str, ...]) -> pa.Array:
    """A column of categories."""
    index_type = np.int8 if len(names) <= np.iinfo(np.int8).max else np.int16
    return pa.DictionaryArray.from_arrays(positions.astype(index_type), list(names))
