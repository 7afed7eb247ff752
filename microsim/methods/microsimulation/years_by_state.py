"""The years that a study's people can expect in each state, from each state."""

import numpy as np
import pandas as pd

from microsim.axes import ALL, SEXES
from microsim.model.labelled import long_table
from microsim.model.projection import Projection
from microsim.simulation.job import Job
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.multistate import count_visits


def _weighted_years(job: Job, part: Projection) -> tuple[Floats, Floats]:
    """`[basis, group, year, sex, age, from, state]` times the persons, and those persons."""
    axes, stages, moves = job.model.axes, part.plan.stages, part.cohorts.moves
    ages = np.subtract(job.spec.study.expectancy_ages, axes.ages[0])
    members = np.ascontiguousarray(axes.membership[:, stages.states].T)
    visits = np.empty((2, *part.sizes.shape[:3], len(ages), *members.shape))
    room = np.empty((2, *members.shape, moves.shape[1] + 1))
    for by_cohort, own in enumerate(visits):
        count_visits(part.pattern, moves, members, ages, by_cohort, room, own)
    # The first 1 January counts as half a year.
    lived = visits - members / 2
    # Where there is nobody in a state, groups count by their size, or else alike.
    persons = (part.sizes[..., ages, None] + 1e-100) * (part.stage_shares[..., ages, :] + 1e-100)
    weighted, persons = stages.by_state(lived * persons[..., None], -2), stages.by_state(persons)
    return (
        np.concatenate([weighted, weighted.sum(axis=-2, keepdims=True)], axis=-2),
        np.concatenate([persons, persons.sum(axis=-1, keepdims=True)], axis=-1),
    )


def multistate(job: Job) -> pd.DataFrame:
    """Years in each state by period and by cohort, from each state and from the expected mix."""
    axes, scenarios = job.model.axes, []
    for one in job.projections:
        weighted, persons = zip(*(_weighted_years(job, part) for part in one.parts()), strict=True)
        years = axes.with_total(np.concatenate(weighted, axis=1), 1)
        scenarios.append(years / axes.with_total(np.concatenate(persons))[..., None])
    labels = {
        "scenario": list(job.spec.scenarios),
        "basis": ("period", "cohort"),
        "group": axes.levels,
        "year": axes.years,
        "sex": SEXES,
        "age": job.spec.study.expectancy_ages,
        "from": (*axes.states, ALL),
        "state": axes.reported_states,
    }
    return long_table(labels, years=np.array(scenarios))
