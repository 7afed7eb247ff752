"""A study's demography through the years that it projects, which a follow-up takes past its last.

Those years are read as a study that ended later would read them, so that a cohort meets the same
future whatever the last year. The study's own years stay as it has them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from microsim.demography.shocks import without_shocks
from microsim.readers.schemas import MORTALITY, POPULATION
from microsim.study.inputs.demography import read_demography
from microsim.study.study_tables import StudyTables
from microsim_kernels.arrays import Floats


class ProjectedDemography(NamedTuple):
    """As `Model` has them, at the study's ages."""

    population: Floats
    mortality: Floats
    mortality_for_rules: Floats | None
    years_by_group: int | None


def projected_demography(study: StudyTables, has_rules: bool) -> ProjectedDemography:
    axes, years = study.axes, study.years
    own = ProjectedDemography(
        np.ascontiguousarray(study.demography.population[..., axes.ages]),
        study.mortality,
        study.mortality_for_rules if has_rules else None,
        study.demography.years_by_group,
    )
    if years == axes.years:
        return own

    # This has records of its own, since most of what it is told would repeat the study's.
    longer = StudyTables(study.file, tables=study.tables)
    with study.naming("study.follow_up needs the years after the last: "):
        demography = read_demography(
            study.spec.inputs, replace(axes, years=years), longer.read, years[-1], axes.years[-1]
        )
    for text in longer.reading_of(POPULATION.name).warnings:
        study.reading_of(POPULATION.name).warn(text)
    mortality = demography.mortality
    if mortality.years[-1] < years[-1] and mortality.trend is None:
        held = f"kept its level of {mortality.years[-1]} to the end of the follow-up"
        study.reading_of(MORTALITY.name).note(held)

    def continued(values: Floats, later: Floats) -> Floats:
        return np.concatenate([values, later[:, values.shape[1] :][..., axes.ages]], axis=1)

    for_rules = own.mortality_for_rules
    if for_rules is not None:
        for_rules = continued(for_rules, without_shocks(mortality, range(years[0], years.stop + 1)))
    return ProjectedDemography(
        continued(own.population, demography.population),
        continued(own.mortality, mortality.q(years)),
        for_rules,
        demography.years_by_group,
    )
