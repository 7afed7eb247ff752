"""A microsimulation study's tables, put together as the `Model` that its scenarios share."""

from dataclasses import replace

import numpy as np

from microsim import limits
from microsim.axes import DISABLED, SEXES, Axes
from microsim.keys.source import Source
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.model.amounts import Rates
from microsim.model.model import GivenDurations, Model
from microsim.model.stages import Stages
from microsim.model.template import Template
from microsim.model.transitions import Transitions
from microsim.model.trend import Trend
from microsim.projection.interventions import forced_moves
from microsim.projection.steady_state import with_steady_durations
from microsim.readers.reading import Reading
from microsim.readers.schemas import TRANSITION_ERRORS, TRANSITIONS
from microsim.study.built_in import france
from microsim.study.follow_up import projected_demography
from microsim.study.inputs.beneficiaries import TOTALS, fitted_prevalence
from microsim.study.inputs.transitions import build_errors, build_matrices
from microsim.study.study_tables import StudyTables
from microsim.study.trends import fitted_trends
from microsim_kernels.arrays import Floats


def build_model(study: StudyTables) -> Model:
    """Read every input of a microsimulation."""
    spec = study.spec
    assert isinstance(spec, MicrosimulationSpec)
    axes = study.axes
    has_rules = any(scenario.dependency_years for scenario in spec.scenarios.values())
    demography = projected_demography(study, has_rules)
    prevalence = study.prevalence
    if spec.inputs.beneficiaries:
        totals = study.read(spec.inputs.beneficiaries, TOTALS)
        prevalence = fitted_prevalence(totals, axes, prevalence, demography.population[:, 0])
    template = Template(axes, *spec.turnover) if spec.turnover else None
    transitions = template.transitions if template else _tabled_transitions(study, spec)
    transitions, rates = _with_rates(study, spec, transitions)
    later_mortality = {
        year: study.demography.mortality.q([year])[:, 0][..., axes.ages]
        for year in spec.later_years
    }
    keeps_first_moves = not all(scenario.has_path for scenario in spec.scenarios.values())
    if spec.aligns_prevalence and keeps_first_moves:
        study.warn_of_lasting_shocks(
            axes.years[:1],
            "Moves that are aligned under it have too many onsets in every later year. Start in an "
            "ordinary year, or set prevalence_trend",
        )
    model = Model(
        axes=axes,
        population=demography.population,
        mortality=demography.mortality,
        prevalence=prevalence,
        transitions=transitions,
        later_mortality=later_mortality,
        mortality_for_rules=demography.mortality_for_rules,
        usual_first_mortality=study.usual_first_mortality(),
        aligns_prevalence=spec.aligns_prevalence,
        aligns_population=spec.alignment.population,
        years_by_group=demography.years_by_group,
        template=template,
        rates=rates,
        trends=_trends(study, spec),
        follow_up_years=len(study.years) - len(axes.years),
    )
    if transitions.stages.hidden:
        return _with_durations(study, model)
    sections = study.cross_sections
    if sections.stages.hidden:
        reading = sections.by_year[sections.start].reading
        reading.note("added up its durations, as the transitions have none")
    return model


def _with_rates(
    study: StudyTables, spec: MicrosimulationSpec, transitions: Transitions
) -> tuple[Transitions, dict[str, list[Rates]]]:
    """Each scenario's rates, and transitions that have the moves and the durations they need."""
    states = len(study.axes.states)
    forced = np.zeros((states, states), bool)
    for name, scenario in spec.scenarios.items():
        with study.naming(f"scenarios.{name}: "):
            forced |= forced_moves(scenario.interventions, study.axes)
    rates = study.rates(transitions.allowed[:, :states] | forced)

    durations = [rate.stages.durations for by_amount in rates.values() for rate in by_amount]
    stages = Stages(tuple(np.max([transitions.stages.durations, *durations], axis=0).tolist()))
    if len(stages.states) > limits.STATES:
        raise study.error(
            f"its transitions and amounts have {len(stages.states)} durations in all their states, "
            f"and the limit is {limits.STATES}. Give fewer"
        )
    by_stage = {name: [rate.in_stages(stages) for rate in rates[name]] for name in rates}
    return transitions.refined(stages, forced), by_stage


def _projected_axes(study: StudyTables) -> Axes:
    return replace(study.axes, years=study.years)


def _tabled_transitions(study: StudyTables, spec: MicrosimulationSpec) -> Transitions:
    table = study.read(spec.inputs.transitions, TRANSITIONS)
    population = study.demography.population[:, 0]
    matrices, stages = build_matrices(table, _projected_axes(study), population, study.known_until)
    span = spec.inputs.transition_years
    if stages.hidden and span > 1:
        raise study.error(
            "transitions by duration must be yearly, as a duration grows by one each year. Remove "
            "inputs.transition_years, or the duration column"
        )
    deaths = matrices[..., -1]
    if not deaths.any():
        table.reading.warn("has no deaths, so every state gets the same mortality")
    errors = None
    if spec.simulation.draws_parameters:
        errors = _transition_errors(study, spec, table.reading, stages)
    transitions = Transitions.of(matrices, errors, span, stages)
    if span > 1:
        _warn_of_residuals(table.reading, transitions.residuals, span, study.axes)
    return transitions


def _transition_errors(
    study: StudyTables, spec: MicrosimulationSpec, reading: Reading, stages: Stages
) -> Floats | None:
    """The sampling error of the transitions whose record is `reading`, if any is given."""
    sources = spec.inputs.transition_errors
    if not sources and reading.built_in == france.ORIGIN:
        sources = (Source(file="france"),)
    if sources:
        table = study.read(sources, TRANSITION_ERRORS)
        return build_errors(table, _projected_axes(study), stages, study.known_until)
    reading.warn("has no inputs.transition_errors, so it is taken to be exact")
    return None


def _warn_of_residuals(reading: Reading, residuals: Floats, span: int, axes: Axes) -> None:
    """`residuals[..., sex, age]`: by how much the yearly matrices miss the given ones."""
    *_, sex, age = np.unravel_index(residuals.argmax(), residuals.shape)
    reading.warn(
        f"turned from {span}-year matrices into the closest yearly ones; their power misses by "
        f"at most {residuals.max():.4f} ({SEXES[sex]}, age {axes.ages[age]}), and by "
        f"{residuals.mean():.4f} in the mean cell"
    )


def _trends(study: StudyTables, spec: MicrosimulationSpec) -> dict[str, Trend]:
    """Those up to the cross-section that the study starts from."""
    names = spec.fitted
    # A back-test's intervals have the noise of the trend's model, in every scenario.
    if study.known_until is not None and DISABLED not in names:
        names = [DISABLED, *names]
    return fitted_trends(study, names, until=study.cross_sections.start) if names else {}


def _with_durations(study: StudyTables, model: Model) -> Model:
    """The model with the first year's persons split among the durations of the transitions.

    The prevalence may give some durations, and those stand. Its last in each state, which is all
    of the state if it gives none, is spread over the longer ones.
    """
    sections = study.cross_sections
    shares = sections.by_stage(sections.start, study.demography.population[:, 0])
    given = sections.stages.within_states(shares)
    stages = model.transitions.stages
    known = np.zeros((*given.shape[:-1], len(stages.states)))
    is_open = np.ones(len(stages.states))
    for state, first in enumerate(stages.firsts):
        # A last duration stands for all longer ones, so only those before it are exact.
        exact = min(sections.stages.durations[state], stages.durations[state]) - 1
        first_given = sections.stages.firsts[state]
        known[..., first : first + exact] = given[..., first_given : first_given + exact]
        is_open[first : first + exact] = 0
    return with_steady_durations(model, GivenDurations(known, is_open))
