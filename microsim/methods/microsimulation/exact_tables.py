"""The tables of a microsimulation that come from its expected projection alone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.axes import DEAD, SEXES
from microsim.model.draws import Draw
from microsim.model.labelled import long_table
from microsim.model.projection import Projection
from microsim.simulation.job import Job
from microsim.simulation.lives import LIFETIMES


def _matrices_of(job: Job, scenario: int, part: Projection) -> pd.DataFrame:
    axes, pattern, stages = job.model.axes, part.pattern, part.plan.stages
    every = np.arange(len(stages.states))
    origins = np.append(pattern.origins, every)
    to = np.append(pattern.states[pattern.destinations], every * 0 + len(axes.states))
    order = np.lexsort((to, origins))
    values = np.concatenate([part.moves, part.death], axis=-1)[:, : len(axes.years), ..., order]
    group, year, sex, age, move = np.nonzero(values)
    origins, to = origins[order][move], to[order][move]
    columns = {
        "scenario": pd.Categorical.from_codes(group * 0 + scenario, list(job.spec.scenarios)),
        "group": pd.Categorical.from_codes(group + part.first_group, axes.groups),
        "year": (year + axes.years[0]).astype(np.int32),
        "sex": pd.Categorical.from_codes(sex, SEXES),
        "age": (age + axes.ages[0]).astype(np.int32),
        "from": pd.Categorical.from_codes(stages.states[origins], axes.states),
        "duration": (every - stages.firsts[stages.states])[origins].astype(np.int32),
        "to": pd.Categorical.from_codes(to, (*axes.states, DEAD)),
        "probability": values[values != 0],
    }
    unused = ["group"] * (not axes.grouped) + ["duration"] * (not stages.hidden)
    return pd.DataFrame({name: columns[name] for name in columns if name not in unused})


def matrices(job: Job) -> Iterator[pd.DataFrame]:
    """The calibrated probability of each move that is possible, a few groups at a time."""
    for scenario, one in enumerate(job.projections):
        for part in one.parts():
            yield _matrices_of(job, scenario, part)


def lifetimes_by_turnover(job: Job) -> pd.DataFrame:
    """The first scenario's lifetimes under lower and higher mortality and recovery in its states.

    Transitions from prevalence give the same stocks under all three.
    """
    template, transitions = job.model.template, job.model.transitions
    assert template and job.lives
    lower, higher = (
        job.scenario_models[0].project(Draw(replace(transitions, given=other.matrices({}))))
        for other in (template.with_turnover(False), template.with_turnover(True))
    )
    expected = job.lives.expected([lower, job.projections[0], higher])[LIFETIMES.name]
    start = {"scenario": list(job.spec.scenarios)[:1], "turnover": ("lower", "assumed", "higher")}
    return long_table(start | LIFETIMES.labels_in(job.spec), expected=expected[:, 0])
