"""Every table of a microsimulation, from its expected arrays and its ledger of replications.

Arrays are `[scenario, level, ...]`. The first level is everyone, and any groups follow it.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from microsim.execution.ledger import Ledger
from microsim.execution.memory import workers_that_fit
from microsim.frames import long_table
from microsim.methods.microsimulation import exact_tables
from microsim.methods.microsimulation.drivers import driver_tables
from microsim.methods.microsimulation.preparing import PreparedMicrosimulation
from microsim.methods.microsimulation.years_by_state import years_by_state
from microsim.methods.observations import observed
from microsim.results.aggregation import aggregate, split_by_group
from microsim.results.appraisal import appraise
from microsim.results.long_tables import LongTable
from microsim.results.pooling import pooled_lives
from microsim.results.results import is_long
from microsim.results.storage.table_files import with_plain_labels
from microsim.simulation.job import Job
from microsim.simulation.result_arrays import Labels, ResultArrays, ResultKind
from microsim.simulation.result_kinds import RESULTS
from microsim_kernels.arrays import Floats

_ROWS_AT_A_TIME = 2**18
#: With more groups than this, these tables too are saved as Parquet, being too long for CSV.
_FEW_GROUPS = 32
_LONG_WITH_MANY_GROUPS = ("multistate_by_group", "lifetime_years_by_group")

_EVERYONE = 0
_FIRST_GROUP = 1

_Tables = dict[str, pd.DataFrame | LongTable]


def _pooled_rows_by_group(
    job: Job, kind: ResultKind, expected: Floats, ledger: Ledger
) -> Iterator[pd.DataFrame]:
    """The groups' rows of a pooled result, a few groups of one scenario at a time."""
    scenarios, levels = list(job.spec.scenarios), job.model.axes.levels
    rows_of_a_group = expected[0, _EVERYONE].size
    groups_at_a_time = max(_ROWS_AT_A_TIME // rows_of_a_group, 1)
    for position, scenario in enumerate(scenarios):
        for first in range(_FIRST_GROUP, len(levels), groups_at_a_time):
            groups = slice(first, first + groups_at_a_time)
            cells = (slice(position, position + 1), groups)
            labels: Labels = {"scenario": [scenario], "group": levels[groups]}
            piece = long_table(
                labels | kind.labels_in(job.spec),
                expected=expected[cells],
                **ledger.mean_and_se(kind.name, cells),
            )
            # Pieces can be joined only if they have the same categories.
            piece["scenario"] = piece["scenario"].cat.set_categories(scenarios)
            piece["group"] = piece["group"].cat.set_categories(levels)
            yield piece


def _pooled_tables(job: Job, kind: ResultKind, expected: Floats, ledger: Ledger) -> _Tables:
    """A result too large to keep for each replication, of which only the mean and error are."""
    everyone = np.s_[:, _EVERYONE]
    labels: Labels = {"scenario": list(job.spec.scenarios), **kind.labels_in(job.spec)}
    tables: _Tables = {
        kind.name: long_table(
            labels, expected=expected[everyone], **ledger.mean_and_se(kind.name, everyone)
        )
    }
    if job.model.axes.grouped:
        by_group = LongTable(partial(_pooled_rows_by_group, job, kind, expected, ledger))
        tables[f"{kind.name}_by_group"] = by_group if is_long(kind.name) else by_group.whole()
    return tables


def _replication_tables(job: Job, kind: ResultKind, ledger: Ledger) -> _Tables:
    """A result's value in every replication."""
    axes = job.model.axes
    values = ledger.every(kind.name)
    runs: Labels = {"replication": range(len(ledger)), "scenario": list(job.spec.scenarios)}
    cells = kind.labels_in(job.spec)
    tables: _Tables = {
        f"replications_{kind.name}": long_table(runs | cells, value=values[:, :, _EVERYONE])
    }
    if axes.grouped:
        tables[f"replications_{kind.name}_by_group"] = long_table(
            runs | {"group": axes.groups} | cells, value=values[:, :, _FIRST_GROUP:]
        )
    return tables


def _tables_of_arrays(job: Job, expected: ResultArrays, ledger: Ledger) -> _Tables:
    """The result arrays as they are, with no totals, ratios or intervals."""
    tables: _Tables = {}
    for kind in RESULTS:
        if kind.labels is None or kind.name not in expected:
            continue
        if kind.pooled:
            tables |= _pooled_tables(job, kind, expected[kind.name], ledger)
        elif ledger.kept:
            tables |= _replication_tables(job, kind, ledger)
    return tables


def _in_pieces(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for first in range(0, len(table), _ROWS_AT_A_TIME):
        yield with_plain_labels(table[first : first + _ROWS_AT_A_TIME])


def make_tables(
    prepared: PreparedMicrosimulation, expected: ResultArrays, ledger: Ledger, workers: int
) -> _Tables:
    """The tables by name, in the order in which results list them."""
    job, axes = prepared.job, prepared.job.model.axes
    splits_variance = job.draws_parameters and len(ledger) > 0
    pooled = pooled_lives(ledger) if job.spec.simulation.persons else []
    of_each_draw = [job.without_noise(arrays, expected) for arrays in ledger.kept]
    tables: _Tables = {}
    tables |= aggregate(
        prepared.tabulator, expected, ledger.kept, with_variance=splits_variance, pooled=pooled
    )
    tables |= split_by_group({"multistate": years_by_state(job)})
    matrices = LongTable(partial(exact_tables.matrices, job))
    tables["matrices"] = matrices if axes.grouped else matrices.whole()
    tables |= _tables_of_arrays(job, expected, ledger)

    if job.spec.appraisal:
        tables |= appraise(job.spec, expected, ledger.kept, of_each_draw)
    tables |= driver_tables(job, expected, of_each_draw, workers_that_fit(job, workers))
    if job.model.template and job.lives:
        tables["lifetimes_by_turnover"] = exact_tables.lifetimes_by_turnover(job)
    if len(prepared.study.cross_sections.by_year) > 1:
        tables["observed"] = observed(prepared.study)

    if len(axes.groups) > _FEW_GROUPS:
        for name in _LONG_WITH_MANY_GROUPS:
            if name in tables:
                tables[name] = LongTable(partial(_in_pieces, tables[name]))
    return tables
