"""A study's cross-sections as counts, to be drawn beside its projection or held against it."""

import dataclasses

import numpy as np
import pandas as pd

from microsim.errors import InputError
from microsim.model.labelled import long_table
from microsim.study.study import Study
from microsim_kernels.arrays import Floats


def _population(study: Study, years: list[int]) -> dict[int, Floats]:
    """`[group, sex, age]` from age 0, in those of the years that the demography covers."""
    known = study.axes.years
    demography = study.demography
    if years[0] < known[0] or years[-1] > known[-1]:
        # A table of population may start after the first cross-section.
        for first in [year for year in years if year < known[0]] + [known[0]]:
            outline = {"first_year": first, "last_year": max(years[-1], known[0])}
            spec = study.spec.model_copy(
                update={"study": study.spec.study.model_copy(update=outline)}
            )
            other = Study(dataclasses.replace(study.file, spec=spec), tables=study.tables)
            try:
                known, demography = other.axes.years, other.demography
                break
            except InputError:
                continue
    return {year: demography.population[:, known.index(year)] for year in years if year in known}


def observed_persons(study: Study, year: int, population: Floats) -> Floats:
    """`[state]`: a cross-section's shares, applied to `population[group, sex, age]` from age 0."""
    shares = study.cross_sections.by_state(year, population)
    persons: Floats = np.einsum("gsa,gsai->i", population[..., study.axes.ages], shares)
    return persons


def observed(study: Study) -> pd.DataFrame:
    """Each cross-section on the population of its own year, and as a share of the first year's."""
    axes, years = study.axes, list(study.cross_sections.tables)
    population, unknown = _population(study, years), np.full(len(axes.states), np.nan)
    persons = [
        observed_persons(study, year, population[year]) if year in population else unknown
        for year in years
    ]
    return long_table(
        {"year": years, "state": axes.reported_states},
        persons=np.array(persons) @ axes.membership.T,
        standardised=np.array([study.standardised(year) for year in years]) @ axes.membership.T,
    )
