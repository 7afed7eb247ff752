"""The years that a study's people can expect in each state, from each state.

By period, someone meets the moves of one calendar year at every age. By cohort, they meet each
later year's moves as they grow older.
"""

import numpy as np
import pandas as pd

from microsim.axes import ALL, SEXES
from microsim.frames import long_table
from microsim.projection.projection import Projection
from microsim.simulation.job import Job
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.multistate import count_visits

#: For each basis, the calendar years that pass with each year of age.
_BASES = {"period": 0, "cohort": 1}
#: Years are averaged over durations and groups by the persons in each. This is added to sizes and
#: to shares, so that there is a mean even where nobody is in a state: groups then count by their
#: size, or else alike. It is too small to change any other mean.
_NEARLY_NOBODY = 1e-100


def _years_by_stage(job: Job, part: Projection, ages: list[int]) -> Floats:
    """`[basis, group, year, sex, age, stage, reported state]`, at the positions `ages`."""
    moves = part.cohorts.moves
    # `[stage, reported state]`: 1 where the first is part of the second.
    membership = np.ascontiguousarray(job.model.axes.membership[:, part.among.plan.stages.states].T)
    groups, years, sexes, _ = part.sizes.shape
    visits = np.empty((len(_BASES), groups, years, sexes, len(ages), *membership.shape))
    for lag, of_basis in zip(_BASES.values(), visits, strict=True):
        count_visits(part.pattern, moves, membership, np.array(ages), lag, of_basis)
    # Each 1 January in a state counts as a year there, and the first as half a year.
    return visits - membership / 2


def _with_all_origins(values: Floats, axis: int) -> Floats:
    return np.concatenate([values, values.sum(axis=axis, keepdims=True)], axis=axis)


def _mean_years(job: Job, projection: Projection) -> Floats:
    """`[basis, level, year, sex, age, from, reported state]`. The last origin is everyone."""
    axes, stages = job.model.axes, job.model.transitions.stages
    ages = [axes.ages.index(age) for age in job.spec.study.expectancy_ages]
    total_years, persons = [], []
    for part in projection.parts():
        sizes = part.sizes[..., ages, None] + _NEARLY_NOBODY
        in_stage = sizes * (part.stage_shares[..., ages, :] + _NEARLY_NOBODY)
        years = _years_by_stage(job, part, ages) * in_stage[..., None]
        total_years.append(_with_all_origins(stages.by_state(years, -2), axis=-2))
        persons.append(_with_all_origins(stages.by_state(in_stage), axis=-1))
    years_by_level = axes.with_total(np.concatenate(total_years, axis=1), 1)
    persons_by_level = axes.with_total(np.concatenate(persons))
    return years_by_level / persons_by_level[..., None]


def years_by_state(job: Job) -> pd.DataFrame:
    """The `multistate` table: years in each state, from each state and from the expected mix."""
    axes = job.model.axes
    labels = {
        "scenario": list(job.spec.scenarios),
        "basis": list(_BASES),
        "group": axes.levels,
        "year": axes.years,
        "sex": SEXES,
        "age": job.spec.study.expectancy_ages,
        "from": (*axes.states, ALL),
        "state": axes.reported_states,
    }
    years = np.array([_mean_years(job, projection) for projection in job.projections])
    return long_table(labels, years=years)
