"""The built-in tables of the Belgian study, from Karakaya (2009)."""

from functools import cache

import numpy as np
import pandas as pd

from microsim import limits
from microsim.axes import SEXES, Axes
from microsim.demography.mortality import build_mortality
from microsim.demography.population import build_population, population_years
from microsim.demography.series import read_for
from microsim.frames import long_table
from microsim.labels.ages import OPEN, parse_age
from microsim.readers.reading import Reading
from microsim.readers.schemas import MORTALITY, POPULATION
from microsim.study.built_in.package_data import DATA
from microsim.study.built_in.un import un_source
from microsim_kernels.arrays import Floats

#: The dependants were counted at the end of the year before.
PREVALENCE_YEAR = 2003
_FIRST_AGE = 45


def _dependants() -> pd.DataFrame:
    """The paper's Table 3. `year` is that of the first 1 January after each count."""
    return pd.read_csv(DATA / "belgium_dependants.csv")


def beneficiaries() -> pd.DataFrame:
    """The beneficiaries in Flanders by age: those known, and the paper's estimate."""
    table = _dependants()[["year", "age", "known", "Flanders"]]
    return table.rename(columns={"Flanders": "estimated"})


@cache
def _population() -> Floats:
    """`[age]` from 0: the UN's Belgians of both sexes in `PREVALENCE_YEAR`."""
    axes = Axes(range(PREVALENCE_YEAR, PREVALENCE_YEAR + 1), range(_FIRST_AGE, 111), (), ())
    reading = Reading("")
    population_table = read_for(
        [un_source("BEL", "population", reading)], POPULATION, axes, reading
    )
    mortality_table = read_for([un_source("BEL", "mx", reading)], MORTALITY, axes, reading)
    years = population_years(population_table, axes)
    # As in a study, every count of the table bears on the years between two of them.
    needed = range(population_table.frame["year"].min(), population_table.frame["year"].max() + 1)
    mortality = build_mortality(mortality_table, axes, needed, convention="exact", forecast=None)
    by_year = build_population(population_table, years, mortality, axes)
    persons: Floats = by_year[PREVALENCE_YEAR].sum(axis=(0, 1))
    return persons


def prevalence() -> pd.DataFrame:
    """The dependants over the UN's population, log-linear between the middles of age groups."""
    population = _population()
    table = _dependants()
    table = table[table["year"] == PREVALENCE_YEAR]
    middles = []
    rates = []
    for label, dependants in zip(table["age"], table["Belgium"], strict=True):
        span = parse_age(label)
        if isinstance(span, tuple) and span[0] >= _FIRST_AGE:
            first, last = span
            # The open group is placed as one of five years would be.
            middles.append(first + 2 if last == OPEN else (first + last) / 2)
            rates.append(dependants / population[first : last + 1].sum())
    ages = range(_FIRST_AGE, limits.AGE + 1)
    shares = np.exp(np.interp(ages, middles, np.log(rates)))
    return long_table({"sex": SEXES, "age": ages}, share=shares)
