"""A microsimulation study's tables, put together as the model that its scenarios share."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from microsim.axes import SEXES
from microsim.keys.scenario import FITTED
from microsim.keys.source import Source
from microsim.keys.spec import MicrosimulationSpec
from microsim.model.model import Model
from microsim.model.steady_state import with_steady_durations, within_states
from microsim.model.template import Template
from microsim.model.transitions import Transitions
from microsim.model.trend import Trend
from microsim.readers.schemas import TRANSITION_ERRORS, TRANSITIONS
from microsim.study.built_in import france
from microsim.study.inputs.beneficiaries import TOTALS, fitted_prevalence
from microsim.study.inputs.transitions import build_errors, build_matrices

if TYPE_CHECKING:
    from microsim.study.study import Study


def _tabled_transitions(study: "Study", spec: MicrosimulationSpec) -> Transitions:
    axes, table = study.axes, study.read(spec.inputs.transitions, TRANSITIONS)
    population, span = study.demography.population[:, 0], spec.inputs.transition_years
    matrices, stages = build_matrices(table, axes, population, study.known_until)
    if stages.hidden and span > 1:
        raise study.error(
            "transitions by duration must be yearly, as a duration grows by one each year. Remove "
            "inputs.transition_years, or the duration column"
        )
    if not matrices[..., -1].any():
        table.reading.warn("has no deaths, so every state gets the same mortality")
    errors, sources = None, spec.inputs.transition_errors
    if spec.simulation.uncertainty == "parameters":
        if not sources and table.reading.built_in == france.ORIGIN:
            sources = (Source(file="france"),)
        if sources:
            tidy = study.read(sources, TRANSITION_ERRORS)
            errors = build_errors(tidy, axes, stages, study.known_until)
        elif study.known_until or any(one.is_drawn for one in spec.scenarios.values()):
            table.reading.warn("has no inputs.transition_errors, so it is taken to be exact")
        else:
            raise study.error(
                'uncertainty = "parameters" finds nothing to draw. Give '
                "inputs.transition_errors, which `microsim estimate` writes, a distribution "
                'for a scenario\'s parameter, or prevalence_trend = "fitted"'
            )
    transitions = Transitions.of(matrices, errors, span, stages)
    if span > 1:
        residuals = transitions.residuals
        *_, sex, age = np.unravel_index(residuals.argmax(), residuals.shape)
        table.reading.warn(
            f"turned from {span}-year matrices into the closest yearly ones; their power misses by "
            f"at most {residuals.max():.4f} ({SEXES[sex]}, age {axes.ages[age]}), and by "
            f"{residuals.mean():.4f} in the mean cell"
        )
    return transitions


def fit_trend(study: "Study") -> Trend:
    """The trend of the cross-sections up to the one that the first year takes."""
    sections, axes = study.cross_sections, study.axes
    years = [year for year in sections.tables if year <= sections.start]
    shares = np.array([study.standardised(year) @ np.array(axes.is_disabled) for year in years])
    for year, share in zip(years, shares, strict=True):
        if not 1e-12 < share < 1 - 1e-12:
            raise sections.tables[year].error(
                f"has {'everyone' if share > 0.5 else 'nobody'} disabled in {year}, so no trend in "
                "the odds can be fitted. Correct or remove that year"
            )
    return Trend.fit(years, np.log(shares / (1 - shares)), axes.years[0])


def _with_durations(study: "Study", model: Model) -> Model:
    """The prevalence's own durations stand; its last in each state is spread over longer ones."""
    sections, stages = study.cross_sections, model.transitions.stages
    given = sections.by_stage(sections.start, study.demography.population[:, 0])
    given, own = within_states(given, sections.stages), sections.stages
    known = np.zeros((*given.shape[:-1], len(stages.states)))
    is_open = np.ones(len(stages.states))
    for state, first in enumerate(stages.firsts):
        count = min(own.durations[state], stages.durations[state]) - 1
        known[..., first : first + count] = given[..., own.firsts[state] :][..., :count]
        is_open[first : first + count] = 0
    return with_steady_durations(model, known, is_open)


def build_model(study: "Study") -> Model:
    spec, axes, demography = study.spec, study.axes, study.demography
    assert isinstance(spec, MicrosimulationSpec)
    prevalence = study.prevalence
    template = Template(study.axes, *spec.turnover) if spec.turnover else None
    population = np.ascontiguousarray(demography.population[..., axes.ages])
    if spec.inputs.beneficiaries:
        totals = study.read(spec.inputs.beneficiaries, TOTALS)
        prevalence = fitted_prevalence(totals, axes, prevalence, population[:, 0])
    transitions = template.transitions if template else _tabled_transitions(study, spec)
    model = Model(
        axes,
        population,
        study.mortality,
        prevalence,
        transitions,
        {year: demography.mortality.q([year])[:, 0][..., axes.ages] for year in spec.later_years},
        aligns_prevalence=spec.aligns_prevalence,
        aligns_population=spec.alignment.population,
        template=template,
        rates=study.rates(transitions.allowed),
    )
    if study.known_until or any(one.prevalence_trend == FITTED for one in spec.scenarios.values()):
        model = replace(model, trend=fit_trend(study))
    if transitions.stages.hidden:
        return _with_durations(study, model)
    if study.cross_sections.stages.hidden:
        table = study.cross_sections.tables[study.cross_sections.start]
        table.reading.note("added up its durations, as the transitions have none")
    return model
