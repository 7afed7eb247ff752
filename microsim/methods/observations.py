"""A study's cross-sections as counts, to be drawn beside its projection or held against it."""

from contextlib import suppress

import numpy as np
import pandas as pd

from microsim.errors import InputError
from microsim.frames import long_table
from microsim.study.study import Study
from microsim_kernels.arrays import Floats


def observed_persons(study: Study, year: int) -> Floats:
    """`[state]`: a cross-section's shares, applied to the population of its year."""
    population = study.population_in(year)
    shares = study.cross_sections.by_state(year, population)
    persons: Floats = np.einsum("gsa,gsai->i", population[..., study.axes.ages], shares)
    return persons


def observed(study: Study) -> pd.DataFrame:
    """Each cross-section on the population of its own year, and as a share of the first year's.

    `persons` is empty in a year that the demography does not cover.
    """
    axes = study.axes
    years = list(study.cross_sections.by_year)
    standardised = np.array([study.standardised(year) for year in years])
    persons = np.full_like(standardised, np.nan)
    for row, year in enumerate(years):
        with suppress(InputError):
            persons[row] = observed_persons(study, year)
    return long_table(
        {"year": years, "state": axes.reported_states},
        persons=persons @ axes.membership.T,
        standardised=standardised @ axes.membership.T,
    )
