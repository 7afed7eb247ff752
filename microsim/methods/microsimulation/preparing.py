"""Reading a microsimulation's inputs, and finding whatever is wrong with them before it runs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from microsim.execution.memory import check_memory, of_microsimulation
from microsim.methods import needs
from microsim.methods.cautions import comparison_warnings
from microsim.methods.microsimulation.alignment_checks import check_alignment
from microsim.methods.microsimulation.reading import read_job
from microsim.methods.microsimulation.scenario_checks import scenario_warnings
from microsim.methods.microsimulation.trend_checks import trend_warnings
from microsim.methods.oldest import cut_off_warnings
from microsim.projection.projection import Projection
from microsim.projection.scenario_model import ScenarioModel
from microsim.results.tabulating import Tabulator
from microsim.simulation.amounts import expected_amounts
from microsim.simulation.histories import allotted
from microsim.simulation.job import Job
from microsim.simulation.people import People
from microsim.study.study import Study
from microsim_kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class PreparedMicrosimulation:
    study: Study
    job: Job
    tabulator: Tabulator
    #: For each aligned scenario, the number of cells whose prevalence was out of reach.
    unaligned_cells: dict[str, int]


def _tried_out(study: Study, scenario_models: Mapping[str, ScenarioModel]) -> Iterator[Projection]:
    """Some mistakes show only against the tables, such as a policy on a move that nobody makes."""
    for name, scenario_model in scenario_models.items():
        with study.naming(f"scenarios.{name}: "):
            projection = scenario_model.project()
        yield projection


def prepare(study: Study, *, to_run: bool = True) -> PreparedMicrosimulation:
    """Raise any error that the study holds, and add its warnings to `study.cautions`.

    Without `to_run` only expected projections will be asked for, which need less memory.
    """
    job = read_job(study)
    spec = job.spec
    with study.naming():
        check_memory(spec, of_microsimulation(job) if to_run else needs.need_to_project(job))
        check_memory(spec, needs.need_to_prepare(job))

    scenario_models = dict(zip(spec.scenarios, job.scenario_models, strict=True))
    study.cautions.extend(cut_off_warnings(study, _tried_out(study, scenario_models)))
    with study.naming():
        if spec.simulation.histories:
            # This refuses more histories than can be written.
            allotted(job)
        alignment = check_alignment(job.model, scenario_models)
        study.cautions.extend(scenario_warnings(job))
        study.cautions.extend(trend_warnings(study, job))
        study.cautions.extend(comparison_warnings(spec))
        study.cautions.extend(alignment.warnings)
        tabulator = Tabulator.of(spec, study.demography, job.model.rates)
    return PreparedMicrosimulation(study, job, tabulator, alignment.unaligned_cells)


def first_amounts(prepared: PreparedMicrosimulation) -> dict[str, Floats]:
    """Each scenario's expected amounts in the first year, `[amount]`, if there are any."""
    job = prepared.job
    totals = {}
    for name, scenario_model in zip(job.spec.scenarios, job.scenario_models, strict=True):
        if rates := job.model.rates[name]:
            projections = scenario_model.project().among
            central = [rate.under({}) for rate in rates]
            amounts = expected_amounts(central, People.projected(projections), projections)
            totals[name] = amounts[0, :, 0].sum(axis=0)
    return totals
