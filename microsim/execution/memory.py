"""The memory that a study will need, worked out from its keys before any is taken.

The sizes of arrays are exact. The factors on them allow for the copies that are made on the way,
and `python -m benchmarks needs` holds the sum against measured peaks. All sizes are in bytes.
"""

import math
from typing import NamedTuple

import numpy as np

from microsim import limits
from microsim.axes import SEXES
from microsim.errors import InputError
from microsim.keys.specs.common import ScenarioSpec
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.keys.specs.prevalence import PrevalenceSpec
from microsim.machine import room
from microsim.projection.projection import groups_at_a_time
from microsim.simulation.counting import KEPT_THRESHOLDS
from microsim.simulation.job import Job
from microsim.simulation.result_arrays import ResultKind
from microsim.simulation.result_kinds import LIFETIME_YEARS, RESULTS

_MB = 2**20
_FLOAT = 8
_THRESHOLD = 4
#: Libraries that are yet to be loaded, and the report.
_BASE = 130 * _MB
#: The pieces of a long table on their way to a file.
_PIECES = 150 * _MB
#: A thread's own heap, and the pieces that it works on.
_THREAD = 120 * _MB
#: A row of a table with labels as text, of one with categories, and of the matrices.
_ROW = 100
_LONG_ROW = 30
_MATRIX_ROW = 45
#: A row of the prevalence method's stocks by age, which is copied as it is split by group.
_BY_AGE_ROW = 110
#: What following one person's costs takes, whatever the number of scenarios.
_COSTED_PERSON = 60
#: A study that asks for a precision runs at least this many replications.
_FEWEST_FOR_PRECISION = 10


class Need(NamedTuple):
    """In bytes. Replications are over before the tables are made, so those two do not add up."""

    #: From the start to the end.
    held: float
    per_worker: float = 0
    tables: float = 0

    def peak(self, workers: int = 1) -> float:
        return self.held + max(workers * self.per_worker, self.tables)


def _populations(spec: ScenarioSpec) -> int:
    """Results are given for each scenario and each level: everyone, and then any groups."""
    return len(spec.scenarios) * len(spec.study.axes.levels)


def _cells(spec: ScenarioSpec) -> int:
    """Those of year, sex and age, in all the populations."""
    axes = spec.study.axes
    return _populations(spec) * len(axes.years) * len(SEXES) * len(axes.ages)


def _yearly_rows(spec: ScenarioSpec) -> int:
    """The rows of the tables that are by year."""
    study = spec.study
    stocks = (len(SEXES) + 1) * len(study.axes.reported_states)
    # Stocks come as persons, as an index, and in each age group.
    each_year = stocks * (2 + len(study.spans))
    # Three measures of expectancy, in years and as an index.
    each_year += 2 * 3 * len(SEXES) * len(study.expectancy_ages)
    # A total and a share.
    each_year += 2 * len(spec.amount_labels)
    return _populations(spec) * len(study.axes.years) * each_year


def of_prevalence(spec: PrevalenceSpec) -> Need:
    by_state = _cells(spec) * len(spec.study.states)
    # It holds shares, stocks, and stocks corrected to the number of beneficiaries.
    return Need(
        held=_BASE + 3 * _FLOAT * by_state,
        tables=_BY_AGE_ROW * by_state + _ROW * _yearly_rows(spec),
    )


def _values_of(result: ResultKind, spec: MicrosimulationSpec) -> int:
    """The numbers in one replication's array."""
    labels = result.labels_in(spec).values()
    return _populations(spec) * math.prod(len(axis) for axis in labels)


def _values(spec: MicrosimulationSpec, *, pooled: bool) -> int:
    """The numbers in one replication's pooled arrays, or in those that are kept."""
    results = (result for result in RESULTS if result.labels and result.pooled == pooled)
    return sum(_values_of(result, spec) for result in results)


def _follows_costs(spec: MicrosimulationSpec) -> bool:
    return bool(spec.costs and spec.cohorts and spec.simulation.persons)


def _of_cost_bins(spec: MicrosimulationSpec) -> int:
    """One replication's bins of lifetime costs, each with a share and a sum."""
    if not _follows_costs(spec):
        return 0
    cohorts = len(spec.study.axes.levels) * len(spec.cohorts)
    # As where the bins are made, they are finest when few groups and cohorts share the room.
    bins = 16 * min(max(2**13 // cohorts, 2**6), 2**9)
    return _FLOAT * len(spec.scenarios) * cohorts * len(SEXES) * 2 * bins


def _of_costed_lives(job: Job) -> float:
    """The lifetime costs of the largest cohort of one sex, which are held person by person."""
    spec, axes = job.spec, job.model.axes
    if not _follows_costs(spec):
        return 0
    entering = job.model.entering
    sampled_share = 1.0
    if spec.simulation.persons != "all":
        sampled_share = spec.simulation.persons / entering[:, 0].sum()
    years_of_entry = np.subtract(spec.cohorts, axes.years[0])
    persons = sampled_share * entering[:, years_of_entry, :, 0].sum(axis=0).max()
    # Three values for each scenario, which are copied when joined, and again for all groups.
    copies = 3 if axes.grouped else 2
    return float(persons * (3 * _FLOAT * len(spec.scenarios) * copies + _COSTED_PERSON))


def of_projections(job: Job) -> float:
    """The expected projections, with their moves where those are kept."""
    pattern = job.model.transitions.pattern
    # By stage: the shares, the deaths and any aligned odds. Then a cell's size and its mortality.
    arrays_by_stage = 3 if job.model.aligns_prevalence else 2
    each_cell = arrays_by_stage * len(pattern.states) + 2
    if job.scenario_models[0].moves_fit:
        each_cell += len(pattern.origins)
    return _FLOAT * _projected_cells(job) * each_cell


def _projected_cells(job: Job) -> float:
    """With those of any follow-up."""
    return _cells(job.spec) * len(job.model.years) / len(job.model.axes.years)


def _of_counting(job: Job) -> float:
    """The moves of the groups that a worker simulates at a time, and their copies."""
    axes, pattern = job.model.axes, job.model.transitions.pattern
    at_a_time = groups_at_a_time(job.model.population.shape[1:], pattern)
    share_at_a_time = min(at_a_time, len(axes.groups)) / len(axes.levels)
    return 2.5 * _FLOAT * _projected_cells(job) * share_at_a_time * len(pattern.origins)


def _of_thresholds(job: Job) -> int:
    """The thresholds that decide persons' moves are kept between replications if they are few."""
    thresholds = _cells(job.spec) * job.sample.layout.blank.size
    return _THRESHOLD * thresholds if thresholds <= KEPT_THRESHOLDS else 0


def _of_tables(job: Job, yearly_rows: int, kept_values: int) -> float:
    spec, axes, pattern = job.spec, job.model.axes, job.model.transitions.pattern
    # By period and by cohort; from each state or from any; in each reported state.
    by_state = 2 * (len(axes.states) + 1) * len(axes.reported_states)
    multistate_rows = by_state * len(axes.years) * len(SEXES) * len(spec.study.expectancy_ages)
    rows = yearly_rows + _populations(spec) * multistate_rows + _values_of(LIFETIME_YEARS, spec)
    matrices = _MATRIX_ROW * _cells(spec) * (len(pattern.origins) + len(pattern.states))
    if axes.grouped:
        # These are written piece by piece.
        matrices = min(_PIECES, matrices)
    return _ROW * rows + _LONG_ROW * kept_values + matrices


def of_microsimulation(job: Job) -> Need:
    spec = job.spec
    replications = spec.simulation.replications
    if replications == 0 and spec.simulation.precision:
        replications = _FEWEST_FOR_PRECISION
    projections = of_projections(job)
    pooled = _FLOAT * _values(spec, pooled=True)
    held = _BASE + projections + pooled
    yearly_rows = _yearly_rows(spec)
    if replications == 0:
        return Need(held, tables=_of_tables(job, yearly_rows, kept_values=0))

    kept_values = replications * _values(spec, pooled=False)
    if kept_values > limits.KEPT_VALUES:
        # The run is refused for that reason, which says more than a lack of memory would.
        kept_values = 0
    # The ledger has two moments of each pooled array. A worker has one array, and one waiting.
    pooled += _of_cost_bins(spec)
    held += 2 * pooled + _FLOAT * kept_values + _of_thresholds(job)
    per_worker = _THREAD + 2 * pooled + _of_counting(job) + _of_costed_lives(job)
    if job.draws_parameters:
        # Each replication has projections and expected values of its own, and variance has a table.
        held += _FLOAT * kept_values
        batch = min(job.batch_size, replications)
        per_worker += batch * projections + 2 * (batch - 1) * pooled
        yearly_rows *= 2
    return Need(held, per_worker, _of_tables(job, yearly_rows, kept_values))


def _gigabytes(size: float) -> str:
    return f"{size / 2**30:,.1f} GB"


def _sizes_to_reduce(spec: MicrosimulationSpec | PrevalenceSpec) -> str:
    """The keys that the need grows with, as in "scenarios: 7, years: 46"."""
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
    return ", ".join(f"{key}: {size:,}" for key, size in sizes.items() if size > 1)


def check_memory(spec: MicrosimulationSpec | PrevalenceSpec, need: Need) -> None:
    """Refuse a study that would not fit even with one worker."""
    available = room()
    if need.peak() <= available.left:
        return
    raise InputError(
        f"needs about {_gigabytes(available.used + need.peak())} of memory, and {available.of} "
        f"{_gigabytes(available.limit)}. The need grows with its size ({_sizes_to_reduce(spec)}). "
        "Make one of those smaller, run a few scenarios at a time with --scenario, or give it "
        "more memory"
    )


def workers_that_fit(job: Job, workers: int) -> int:
    """As many of the workers as there is memory for, and at least one."""
    need = of_microsimulation(job)
    # The expected projections have been made by now, and are counted in what is used.
    yet_to_hold = need.held - of_projections(job)
    spare = room().left - yet_to_hold
    if workers * need.per_worker <= spare:
        return workers
    if spare < need.per_worker:
        return 1
    return int(spare / need.per_worker)
