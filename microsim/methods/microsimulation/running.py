"""The projection of Ben Jelloul et al. (2023): exactly, and person by person."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from microsim.execution.checkpoint import open_checkpoint
from microsim.execution.ledger import Ledger
from microsim.execution.memory import Need, check_memory, of_microsimulation, of_projections
from microsim.execution.replications import Execution, run_replications
from microsim.execution.resuming import Identity
from microsim.keys.scenario import FITTED
from microsim.keys.spec import MicrosimulationSpec
from microsim.methods import cautions as diagnostics
from microsim.methods.microsimulation import exact_tables, years_by_state
from microsim.methods.observations import observed
from microsim.methods.result_tables import ResultTables
from microsim.model.labelled import long_table
from microsim.results.aggregation import aggregate, split_by_group
from microsim.results.appraisal import appraise
from microsim.results.long_tables import LongTable
from microsim.results.pooling import pooled_lives
from microsim.results.precision import Target
from microsim.results.results import is_long
from microsim.results.storage.manifest import CHECKPOINT, HISTORIES, read_manifest
from microsim.results.storage.table_files import with_plain_labels
from microsim.results.tabulating import Tabulator
from microsim.simulation.histories import allotted, write_histories
from microsim.simulation.job import RESULTS, Job
from microsim.simulation.result_arrays import Labels, ResultArrays, ResultKind
from microsim.simulation.totals import AMOUNTS
from microsim.study.fingerprint import fingerprint, is_recorded_in
from microsim.study.study import Study
from microsim_kernels.arrays import Floats

_ROWS_AT_A_TIME = 2**18
#: With more groups, two more of their tables are too long for CSV.
_FEW_GROUPS = 32


@dataclass(frozen=True, eq=False)
class Prepared:
    study: Study
    job: Job
    tabulator: Tabulator
    #: For each aligned scenario, the cells whose prevalence was out of reach.
    unaligned_cells: dict[str, int]


def prepare(study: Study, *, to_run: bool = True) -> Prepared:
    """Read the inputs and calibrate each scenario, which finds whatever is wrong with them."""
    spec = study.spec
    assert isinstance(spec, MicrosimulationSpec)
    with study.naming():
        # Staying is a move, so a study far too large is refused before its tables are read.
        spec.check_size(len(spec.study.states))
    job = Job(study.model, spec)
    with study.naming():
        spec.check_size(len(job.model.transitions.pattern.origins))
        check_memory(spec, of_microsimulation(job) if to_run else Need(2 * of_projections(job)))
    scenario_models = dict(zip(spec.scenarios, job.scenario_models, strict=True))
    for name, future in scenario_models.items():
        with study.naming(f"scenarios.{name}: "):
            future.project()
    with study.naming():
        if spec.simulation.histories:
            allotted(job)
        unaligned, warnings = diagnostics.alignment_findings(job.model, scenario_models)
        study.cautions.extend(
            [*diagnostics.scenario_warnings(job), *diagnostics.comparison_warnings(spec), *warnings]
        )
        return Prepared(
            study, job, Tabulator.of(spec, study.demography, job.model.rates), unaligned
        )


def _identity(ready: Prepared) -> Identity:
    spec, readings = ready.job.spec, [asdict(reading) for reading in ready.study.readings]

    def is_beside(checkpoint: Path) -> bool | None:
        manifest = read_manifest(checkpoint.parent) if checkpoint.name == CHECKPOINT else None
        return None if manifest is None else is_recorded_in(manifest, spec, readings)

    return Identity(fingerprint(spec, readings), is_beside)


def _by_group(
    job: Job, result: ResultKind, expected: Floats, ledger: Ledger
) -> Iterator[pd.DataFrame]:
    """The groups' rows of a result that has only its moments, a few groups at a time."""
    scenarios, levels = list(job.spec.scenarios), job.model.axes.levels
    step = max(_ROWS_AT_A_TIME // expected[0, 0].size, 1)
    for scenario, first in product(range(len(scenarios)), range(1, len(levels), step)):
        cells = np.s_[scenario : scenario + 1, first : first + step]
        labels: Labels = {"scenario": scenarios[cells[0]], "group": levels[cells[1]]}
        columns = {"expected": expected[cells], **ledger.mean_and_se(result.name, cells)}
        table = long_table(labels | result.labels_in(job.spec), **columns)
        for name, names in (("scenario", scenarios), ("group", levels)):
            table[name] = table[name].cat.set_categories(names)
        yield table


def _whole_results(job: Job, expected: ResultArrays, ledger: Ledger) -> dict[str, pd.DataFrame]:
    """Each result in every replication or, if it is too large for that, its mean and error."""
    axes, tables = job.model.axes, dict[str, pd.DataFrame]()
    scenarios: Labels = {"scenario": list(job.spec.scenarios)}
    for result in (one for one in RESULTS if one.labels and one.name in expected):
        name, labels = result.name, result.labels_in(job.spec)
        if result.pooled:
            columns = {"expected": expected[name][:, 0], **ledger.mean_and_se(name, np.s_[:, 0])}
            tables[name] = long_table(scenarios | labels, **columns)
            if axes.grouped:
                by_group = LongTable(partial(_by_group, job, result, expected[name], ledger))
                tables[f"{name}_by_group"] = by_group if is_long(name) else by_group.whole()
        elif ledger.kept:
            values, start = ledger.every(name), {"replication": range(len(ledger)), **scenarios}
            tables[f"replications_{name}"] = long_table(start | labels, value=values[:, :, 0])
            if axes.grouped:
                labels = start | {"group": axes.groups} | labels
                tables[f"replications_{name}_by_group"] = long_table(labels, value=values[:, :, 1:])
    return tables


def _in_pieces(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for first in range(0, len(table), _ROWS_AT_A_TIME):
        yield with_plain_labels(table[first : first + _ROWS_AT_A_TIME])


def _tables(ready: Prepared, expected: ResultArrays, ledger: Ledger) -> dict[str, pd.DataFrame]:
    job = ready.job
    split = job.draws_parameters and len(ledger) > 0
    pooled = pooled_lives(ledger) if job.spec.simulation.persons else []
    tables = aggregate(ready.tabulator, expected, ledger.kept, split=split, pooled=pooled)
    tables |= split_by_group({"multistate": years_by_state.multistate(job)})
    matrices = LongTable(partial(exact_tables.matrices, job))
    tables["matrices"] = matrices if job.model.axes.grouped else matrices.whole()
    tables |= _whole_results(job, expected, ledger)
    if job.spec.appraisal:
        amounts = expected[AMOUNTS.name]
        tables |= appraise(
            job.spec, amounts, ledger.every(AMOUNTS.name).reshape(-1, *amounts.shape)
        )
    if job.model.template and job.lives:
        tables["lifetimes_by_turnover"] = exact_tables.lifetimes_by_turnover(job)
    if len(ready.study.cross_sections.tables) > 1:
        tables["observed"] = observed(ready.study)
    if len(job.model.axes.groups) > _FEW_GROUPS:
        for name in tables.keys() & {"multistate_by_group", "lifetime_years_by_group"}:
            tables[name] = LongTable(partial(_in_pieces, tables[name]))
    return tables


def _facts(ready: Prepared, replications: int) -> dict[str, Any]:
    job, model, scenarios = ready.job, ready.job.model, ready.job.spec.scenarios
    bounded = {
        name: int(one.bounded_deaths.sum())
        for name, one in zip(scenarios, job.projections, strict=True)
    }
    drawn = {
        "the sampling error of the transitions": model.transitions.errors is not None,
        "the distributions of scenarios' parameters": any(
            one.uncertain for one in scenarios.values()
        ),
        "the distributions of mortality and recovery": model.template and model.template.uncertain,
        "the future trend in prevalence": any(
            one.prevalence_trend == FITTED for one in scenarios.values()
        ),
    }
    cells = job.projections[0].bounded_deaths.size
    facts: dict[str, Any] = {
        "seed": job.spec.simulation.seed,
        "replications": replications,
        "bounded_cells": bounded,
        "drawn": [what for what, happens in drawn.items() if happens and job.draws_parameters],
        "caveats": [
            *diagnostics.input_caveats(ready.study),
            *diagnostics.bounded_caveats(cells, bounded, ready.unaligned_cells),
        ],
    }
    for name, future in zip(scenarios, job.scenario_models, strict=True):
        if future.scenario.dependency_years:
            facts["caveats"] += diagnostics.bounded_rule(name, int(future.rule_path()[1].sum()))
    if ready.unaligned_cells:
        facts["unaligned_cells"] = ready.unaligned_cells
    if model.trend:
        drift, error = model.trend.drift
        facts["trend"] = {"years": model.trend.years, "drift": drift, "drift_sd": error}
    return facts


def _write_checkpoint(identity: Identity, ledger: Ledger, path: Path) -> None:
    with open_checkpoint(path, identity.fingerprint) as checkpoint:
        checkpoint.write(ledger)


def answer(ready: Prepared, how: Execution) -> ResultTables:
    job, identity = ready.job, _identity(ready)
    simulation, expected = job.spec.simulation, job.expected(job.projections)
    precision = simulation.precision
    target = Target(precision, ready.tabulator, expected) if precision else None
    ledger = run_replications(job, identity, expected, target, how)

    result = ResultTables(_tables(ready, expected, ledger), facts=_facts(ready, len(ledger)))
    if target and not target.met:
        result.warnings.append(
            f"after {len(ledger):,} replications the standard error is {target.se:.3g}, short of "
            f"{target.wanted:.3g}. Raise simulation.precision.at_most, or simulate more persons"
        )
    result.warnings += diagnostics.share_warnings(result.tables)
    result.warnings += diagnostics.few_replications(len(ledger))
    if ledger.kept:
        result.attachments[CHECKPOINT] = partial(_write_checkpoint, identity, ledger)
    if simulation.histories:
        result.attachments[HISTORIES] = partial(write_histories, job)
    return result
