"""The memory that a study will need, worked out from its keys before any is taken.

The sizes of arrays are exact. The factors on them allow for the copies that are made on the way,
and `python -m benchmarks needs` holds the sum against measured peaks.
"""

import math
from typing import NamedTuple

import numpy as np

from microsim import limits
from microsim.axes import SEXES
from microsim.errors import InputError
from microsim.keys.spec import MicrosimulationSpec, PrevalenceSpec
from microsim.machine import room
from microsim.model.projection import groups_at_a_time
from microsim.simulation.counting import KEPT_THRESHOLDS
from microsim.simulation.job import RESULTS, Job
from microsim.simulation.lives import LIFETIME_YEARS

_MB, _FLOAT = 2**20, 8
#: Libraries that are yet to be loaded, and the report.
_BASE = 130 * _MB
#: The pieces of a long table on their way to a file; a thread's own heap and pieces.
_PIECES, _THREAD = 150 * _MB, 120 * _MB
#: Bytes for a row of a table with labels as text, of one with categories, and of matrices.
_ROW, _LONG_ROW, _MATRIX_ROW = 100, 30, 45


class Need(NamedTuple):
    """In bytes. Replications are over before the tables are made."""

    held: float
    per_worker: float = 0
    tables: float = 0

    def peak(self, workers: int = 1) -> float:
        return self.held + max(workers * self.per_worker, self.tables)


def _counts(spec: MicrosimulationSpec | PrevalenceSpec) -> tuple[int, int, int]:
    """Scenarios times levels; their cells of year, sex and age; and their rows in yearly tables."""
    axes = spec.study.axes
    runs = len(spec.scenarios) * len(axes.levels)
    states, ages = len(axes.reported_states), len(spec.study.expectancy_ages)
    each_year = 3 * states * (2 + len(spec.study.spans)) + 2 * 6 * ages + 2 * len(spec.every_amount)
    return runs, runs * math.prod(axes.shape[1:]), runs * len(axes.years) * each_year


def of_prevalence(spec: PrevalenceSpec) -> Need:
    _, cells, rows = _counts(spec)
    by_state = cells * len(spec.study.states)
    return Need(_BASE + 3 * _FLOAT * by_state, tables=110 * by_state + _ROW * rows)


def _numbers(spec: MicrosimulationSpec, *, pooled: bool) -> int:
    """In the outcome of one scenario and level."""
    labelled = (one for one in RESULTS if one.labels and one.pooled == pooled)
    return sum(math.prod(map(len, one.labels_in(spec).values())) for one in labelled)


def _costed(job: Job) -> tuple[int, float]:
    """The numbers in a replication's bins of lifetime costs, and its bytes for one cohort's."""
    spec, axes = job.spec, job.model.axes
    if not (spec.costs and spec.cohorts and spec.simulation.persons):
        return 0, 0
    cohorts = len(axes.levels) * len(spec.cohorts)
    bins = 16 * min(max(2**13 // cohorts, 2**6), 2**9)
    entering = job.model.entering
    rate = 1 if spec.simulation.persons == "all" else spec.simulation.persons / entering[:, 0].sum()
    persons = rate * entering[:, np.subtract(spec.cohorts, axes.years[0]), :, 0].sum(axis=0).max()
    each = 3 * _FLOAT * len(spec.scenarios) * (2 + axes.grouped) + 60
    return len(spec.scenarios) * cohorts * len(SEXES) * 2 * bins, float(persons * each)


def of_projections(job: Job) -> float:
    """The expected projections, with their moves where those are kept."""
    axes, pattern = job.model.axes, job.model.transitions.pattern
    stages, aligned = len(pattern.states), job.model.aligns_prevalence
    moves = len(pattern.origins) * (groups_at_a_time(axes, pattern) >= len(axes.groups))
    return _FLOAT * _counts(job.spec)[1] * ((2 + aligned) * stages + 2 + moves)


def of_microsimulation(job: Job) -> Need:
    spec, axes, pattern = job.spec, job.model.axes, job.model.transitions.pattern
    (runs, cells, rows), simulation = _counts(spec), spec.simulation
    replications = simulation.replications or 10 * bool(simulation.precision)
    projections, pooled = of_projections(job), _FLOAT * runs * _numbers(spec, pooled=True)
    held, per_worker = _BASE + projections + pooled, 0.0
    kept = replications * runs * _numbers(spec, pooled=False)
    # More than can be kept is refused for that reason, which says more.
    kept *= kept <= limits.KEPT_VALUES
    if replications:
        bins, lives = _costed(job)
        pooled += _FLOAT * bins
        at_a_time = min(groups_at_a_time(axes, pattern), len(axes.groups)) / len(axes.levels)
        counting = 2.5 * _FLOAT * cells * at_a_time * len(pattern.origins)
        held += 2 * pooled + _FLOAT * kept * (1 + job.draws_parameters)
        thresholds = cells * job.sample.layout.blank.size
        held += 4 * thresholds * (thresholds <= KEPT_THRESHOLDS)
        per_worker = _THREAD + 2 * pooled + counting + lives + projections * job.draws_parameters
        rows *= 1 + job.draws_parameters
    states, ages = len(axes.states), len(spec.study.expectancy_ages)
    multistate = runs * len(axes.years) * 4 * ages * (states + 1) * (states + 2)
    lifetimes = runs * math.prod(map(len, LIFETIME_YEARS.labels_in(spec).values()))
    matrices = cells * (len(pattern.origins) + len(pattern.states))
    tables = _ROW * (rows + multistate + lifetimes) + _LONG_ROW * kept
    tables += min(_PIECES, _MATRIX_ROW * matrices) if axes.grouped else _MATRIX_ROW * matrices
    return Need(held, per_worker, tables)


def _gigabytes(size: float) -> str:
    return f"{size / 2**30:,.1f} GB"


def check_memory(spec: MicrosimulationSpec | PrevalenceSpec, need: Need) -> None:
    """Refuse a study that would not fit even with one worker."""
    if need.peak() <= (free := room()).left:
        return
    axes = spec.study.axes
    sizes = {
        "scenarios": len(spec.scenarios),
        "study.groups": len(axes.groups),
        "study.states": len(axes.states),
        "years": len(axes.years),
    }
    if isinstance(spec, MicrosimulationSpec):
        sizes["simulation.replications"] = spec.simulation.replications
        sizes["lifetimes.cohorts"] = len(spec.cohorts)
        if spec.costs and spec.simulation.replications and spec.simulation.persons != "all":
            sizes["simulation.persons"] = spec.simulation.persons
    large = ", ".join(f"{key}: {size:,}" for key, size in sizes.items() if size > 1)
    raise InputError(
        f"needs about {_gigabytes(free.used + need.peak())} of memory, and {free.of} "
        f"{_gigabytes(free.limit)}. The need grows with its size ({large}). Make one of those "
        "smaller, run a few scenarios at a time with --scenario, or give it more memory"
    )


def workers_that_fit(job: Job, workers: int) -> int:
    """As many of the workers as there is memory for, once the expected projection is held."""
    need = of_microsimulation(job)
    spare = room().left - (need.held - of_projections(job))
    return int(max(min(workers, spare / max(need.per_worker, 1)), 1))
