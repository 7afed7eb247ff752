"""Made-up populations whose every year and age is known, and coarser tables of them."""

import numpy as np
import pandas as pd

from microsim.api.arguments import open_study
from tests.helpers.studies import SEXES

AGES = np.arange(40, 111)


def as_table(values, years, name):
    """From `values[year, sex, age]`."""
    cells = pd.MultiIndex.from_product([years, SEXES, AGES], names=["year", "sex", "age"])
    return pd.Series(np.ravel(values), cells, name=name).reset_index()


def mortality_of(years, improvement=0.0):
    """`[year, sex, age]`, by age on 1 January."""
    odds = np.exp(0.11 * (AGES - 100) + np.array([[-0.3], [0.0]]))
    odds = odds * np.exp(-improvement * (np.array(years) - years[0]))[:, None, None]
    return 0.8 * odds / (1 + odds)


def population_of(q, migration=0.0, entrants=1e4):
    """`[year, sex, age]`, from a first year in which nothing had ever changed.

    `migration[year, sex, age]` is the log of its factor, and `entrants[year]` are the youngest.
    """
    factors = (1 - q) * np.exp(migration)
    persons = np.empty(q.shape)
    persons[..., 0] = np.broadcast_to(entrants, len(q))[:, None]
    persons[0, :, 1:] = persons[0, :, :1] * factors[0, :, :-1].cumprod(axis=-1)
    for year in range(1, len(q)):
        persons[year, :, 1:] = persons[year - 1, :, :-1] * factors[year - 1, :, :-1]
    return persons


def coarse(table, every=10, width=5, open_age=100):
    """A table of population at every so many years, in age groups."""
    rows = table[table["year"] % every == 0]
    starts = np.minimum(rows["age"] // width * width, open_age)
    closed = starts.astype(str) + "-" + (starts + width - 1).astype(str)
    rows = rows.assign(age=closed.where(starts < open_age, f"{open_age}+"))
    return rows.groupby(["year", "sex", "age"], as_index=False, sort=False)["population"].sum()


def demography_of(inputs, first_year, last_year):
    """`[year, sex, age]` from age 0, as a study has it; and that study."""
    outline = {"first_year": first_year, "last_year": last_year}
    study = open_study({"study": outline, "inputs": inputs, "scenarios": {"one": {}}}, None)
    return study.demography.population.sum(axis=0), study
