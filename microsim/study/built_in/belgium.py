"""The built-in tables of the Belgian study."""

import numpy as np
import pandas as pd

from microsim import limits
from microsim.axes import SEXES, Axes
from microsim.demography.mortality import build_mortality
from microsim.demography.population import build_population, population_years
from microsim.demography.series import read_for
from microsim.labels import OPEN, parse_age
from microsim.model.labelled import long_table
from microsim.readers.reading import Reading
from microsim.readers.schemas import MORTALITY, POPULATION
from microsim.study.built_in.un import DATA, un_source

_AGES = range(limits.AGE + 1)


def _karakaya() -> pd.DataFrame:
    """Karakaya (2009), Table 3. `year` is that of the first 1 January after each count."""
    return pd.read_csv(DATA / "belgium_dependants.csv")


def beneficiaries() -> pd.DataFrame:
    return _karakaya()[["year", "age", "known", "Flanders"]].rename(
        columns={"Flanders": "estimated"}
    )


def prevalence() -> pd.DataFrame:
    """Dependants at the end of 2002 over the UN's population, log-linear between age groups."""
    axes, reading = Axes(range(2003, 2004), range(45, 111), (), ()), Reading("")
    counts = read_for([un_source("BEL", "population", reading)], POPULATION, axes, reading)
    risks = read_for([un_source("BEL", "mx", reading)], MORTALITY, axes, reading)
    years = population_years(counts, axes)
    mortality = build_mortality(risks, axes, range(years[0], years[-1] + 1), "exact", None)
    population = build_population(counts, years, mortality, axes)[2003].sum(axis=(0, 1))
    table = _karakaya().query("year == 2003")
    middles, rates = [], []
    for span, dependants in zip(map(parse_age, table["age"]), table["Belgium"], strict=True):
        if isinstance(span, tuple) and span[0] >= axes.ages[0]:
            middles.append(span[0] + 2 if span[1] == OPEN else sum(span) / 2)
            rates.append(dependants / population[span[0] : span[1] + 1].sum())
    ages = _AGES[axes.ages[0] :]
    return long_table(
        {"sex": SEXES, "age": ages}, share=np.exp(np.interp(ages, middles, np.log(rates)))
    )
