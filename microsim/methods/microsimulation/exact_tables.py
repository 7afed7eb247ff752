"""The tables of a microsimulation that come from its expected projection alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from microsim.axes import DEAD, SEXES
from microsim.frames import long_table
from microsim.model.draws import with_template
from microsim.model.template import Template
from microsim.projection.projection import Projection, Projections
from microsim.simulation.job import Job
from microsim.simulation.result_kinds import LIFETIMES


def _matrices_of(job: Job, scenario: int, part: Projection) -> pd.DataFrame:
    """A row for each probability that is not 0, in some groups of one scenario."""
    axes, pattern, stages = job.model.axes, part.pattern, job.model.transitions.stages
    every_stage = np.arange(len(stages.states))
    durations = every_stage - stages.firsts[stages.states]

    # Each stage's death joins the moves, as a move to one more state. They are then put in order.
    dead = np.full(len(every_stage), len(axes.states))
    origin_stages = np.append(pattern.origins, every_stage)
    destination_states = np.append(pattern.states[pattern.destinations], dead)
    order = np.lexsort((destination_states, origin_stages))
    probabilities = np.concatenate([part.moves, part.death], axis=-1)
    # The moves go on past the last year while an intervention is still changing them.
    probabilities = probabilities[:, : len(axes.years), ..., order]

    group, year, sex, age, move = np.nonzero(probabilities)
    origin = origin_stages[order][move]
    destination = destination_states[order][move]
    scenario_codes = np.full(len(move), scenario)
    columns = {
        "scenario": pd.Categorical.from_codes(scenario_codes, list(job.spec.scenarios)),
        "group": pd.Categorical.from_codes(group + part.groups.start, axes.groups),
        "year": (year + axes.years[0]).astype(np.int32),
        "sex": pd.Categorical.from_codes(sex, SEXES),
        "age": (age + axes.ages[0]).astype(np.int32),
        "from": pd.Categorical.from_codes(stages.states[origin], axes.states),
        "duration": durations[origin].astype(np.int32),
        "to": pd.Categorical.from_codes(destination, (*axes.states, DEAD)),
        "probability": probabilities[probabilities != 0],
    }
    if not axes.grouped:
        del columns["group"]
    if not stages.hidden:
        del columns["duration"]
    return pd.DataFrame(columns)


def matrices(job: Job) -> Iterator[pd.DataFrame]:
    """The calibrated probability of each move that is possible, a few groups at a time."""
    for scenario, projection in enumerate(job.projections):
        for part in projection.parts():
            yield _matrices_of(job, scenario, part)


def _first_scenario_under(template: Template, job: Job) -> Projections:
    """The first scenario's projection, had its transitions been made from another template."""
    return job.scenario_models[0].project_draws(with_template(job.model, template))


def lifetimes_by_turnover(job: Job) -> pd.DataFrame:
    """The first scenario's lifetimes under lower and higher mortality and recovery in its states.

    Transitions from prevalence give the same stocks under all three.
    """
    template = job.model.template
    assert template and job.lives
    projections = {
        "lower": _first_scenario_under(template.with_turnover(False), job),
        "assumed": job.projections[0].among,
        "higher": _first_scenario_under(template.with_turnover(True), job),
    }
    # `[turnover, level, ...]`, whose first level is everyone.
    lifetimes = job.lives.expected(list(projections.values()), {}, 1)[LIFETIMES.name][0]
    first_scenario = next(iter(job.spec.scenarios))
    labels = {"scenario": [first_scenario], "turnover": list(projections)}
    return long_table(labels | LIFETIMES.labels_in(job.spec), expected=lifetimes[:, 0])
