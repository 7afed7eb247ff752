"""A study's cross-sections as counts, to be drawn beside its projection or held against it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.errors import InputError
from microsim.frames import long_table
from microsim.study.study import Study
from microsim_kernels.arrays import Floats


def _over_years(study: Study, first_year: int, last_year: int) -> Study:
    """The same study over other years. It shares the tables that are already read."""
    outline = study.spec.study.model_copy(update={"first_year": first_year, "last_year": last_year})
    spec = study.spec.model_copy(update={"study": outline})
    return Study(replace(study.file, spec=spec), tables=study.tables)


def _covering(study: Study, years: list[int]) -> Study:
    """The study, stretched over as many of the years as its demography has."""
    first_year, last_year = study.axes.years[0], study.axes.years[-1]
    if first_year <= years[0] and years[-1] <= last_year:
        return study
    # A table of population may start after the first cross-section, so later starts are tried too.
    earlier_years = [year for year in years if year < first_year]
    for start in [*earlier_years, first_year]:
        stretched = _over_years(study, start, max(years[-1], first_year))
        try:
            stretched.demography  # noqa: B018 (reading it is the check)
        except InputError:
            continue
        return stretched
    return study


def observed_persons(study: Study, year: int, population: Floats) -> Floats:
    """`[state]`: a cross-section's shares, applied to `population[group, sex, age]` from age 0."""
    shares = study.cross_sections.by_state(year, population)
    persons: Floats = np.einsum("gsa,gsai->i", population[..., study.axes.ages], shares)
    return persons


def observed(study: Study) -> pd.DataFrame:
    """Each cross-section on the population of its own year, and as a share of the first year's.

    `persons` is empty in a year that the demography does not cover.
    """
    axes = study.axes
    years = list(study.cross_sections.by_year)
    # The study's own demography is read first, so that its record has the notes on that reading.
    study.demography  # noqa: B018
    covering = _covering(study, years)
    persons = np.full((len(years), len(axes.states)), np.nan)
    for row, year in enumerate(years):
        if year in covering.axes.years:
            population = covering.demography.population[:, covering.axes.years.index(year)]
            persons[row] = observed_persons(study, year, population)
    standardised = np.array([study.standardised(year) for year in years])
    return long_table(
        {"year": years, "state": axes.reported_states},
        persons=persons @ axes.membership.T,
        standardised=standardised @ axes.membership.T,
    )
