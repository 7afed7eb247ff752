"""Population, entrants and mortality put together, for every year of a study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from microsim.axes import Axes
from microsim.demography.mortality import EVERY_AGE, Mortality, build_mortality
from microsim.demography.population import (
    build_entrants,
    build_population,
    entry_age,
    population_years,
    survive,
)
from microsim.errors import InputError
from microsim.keys.source import Source
from microsim.keys.spec import DemographyInputs
from microsim.readers.schemas import ENTRANTS, GROUPS, MORTALITY, POPULATION, Schema
from microsim.readers.tidy.table import Tidy
from microsim.study.built_in import france
from microsim.study.inputs.shares import build_group_shares
from microsim_kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class Demography:
    """Arrays over every age from 0."""

    #: `[group, year, sex, age]`, with NaN at ages that the inputs say nothing of.
    population: Floats
    mortality: Mortality

    def aged(self, first: int, last: int) -> Floats:
        """`[group, year]`: the persons of some ages."""
        persons: Floats = self.population[..., first : last + 1].sum(axis=(-2, -1))
        return persons


def _require_years(counts: Tidy, axes: Axes, inputs: DemographyInputs) -> None:
    """Nobody can add a row to a built-in table, so the message names another that goes further."""
    if counts.reading.built_in not in france.YEARS:
        return
    years = france.YEARS[counts.reading.built_in]
    early = axes.years[0] < years[0]
    if early or (axes.years[-1] > years[-1] and not inputs.entrants):
        key = (
            f"first_year = {years[0]} or later" if early else f"last_year = {years[-1]} or earlier"
        )
        raise InputError(
            f"the {counts.reading.built_in} demography covers {years[0]} to {years[-1]}, and the "
            f"study {axes.years[0]} to {axes.years[-1]}. Set study.{key}, or take the UN's "
            'figures, which reach 2100, with inputs.demography = "un:FRA"'
        )


def read_demography(
    inputs: DemographyInputs,
    axes: Axes,
    read: Callable[[Sequence[Source], Schema], Tidy],
    later_year: int,
) -> Demography:
    """The demography of a study, whose tables `read` gives. Mortality goes on to `later_year`."""
    counts = read(inputs.population or inputs.demography, POPULATION)
    risks = read(inputs.mortality or inputs.demography, MORTALITY)
    _require_years(counts, axes, inputs)
    given, first_age = population_years(counts, axes), axes.ages[0]
    convention: str | None = inputs.mortality_age
    if risks.reading.built_in:
        known = "exact" if risks.reading.built_in.startswith("UN") else "january"
        if convention not in (None, known):
            risks.reading.warn(f"has {known!r} ages, whatever inputs.mortality_age says")
        convention = known
    longer = replace(axes, years=range(axes.years[0], max(axes.years[-1], later_year) + 1))
    needed = range(given[0], max(given[-1], longer.years[-1]) + 1)
    mortality = build_mortality(risks, longer, needed, convention, inputs.mortality_forecast)

    def in_groups(persons: Floats, years: Sequence[int], ages: Sequence[int]) -> Floats:
        if len(persons) == len(axes.groups):
            return persons
        if shares is None:
            raise counts.error(
                "has no group column, and study.groups names some. Add one, also to any entrants, "
                "or give each group's share in inputs.groups"
            )
        return persons * build_group_shares(shares, axes, np.subtract.outer(years, ages) - 1.0)

    shares = read(inputs.groups, GROUPS) if inputs.groups else None
    if shares and not axes.grouped:
        raise shares.error("gives the shares of groups. Name them in study.groups")
    if shares and "group" in counts.keys:
        shares.reading.warn("is not used for the population, which has groups of its own")
    known_years = build_population(counts, given, mortality, axes)
    population = {
        year: in_groups(persons[:, None], [year], range(EVERY_AGE))[:, 0]
        for year, persons in known_years.items()
    }

    later, entrants = range(given[-1] + 1, axes.years[-1] + 1), None
    sources = inputs.entrants
    if not sources and counts.reading.built_in == france.ORIGIN:
        sources = (Source(file="france"),)
    if later and sources:
        table = read(sources, ENTRANTS)
        age = entry_age(table, axes)
        entrants = in_groups(build_entrants(table, later, axes)[..., None], later, [age])
        before, after = population[given[-1]][..., age].sum(), entrants[:, 0].sum()
        if max(before, after) > 1.5 * min(before, after):
            table.reading.warn(
                f"has {after:,.0f} in {later[0]}, where the population has {before:,.0f} aged "
                f"{age} a "
                "year before. Check their unit, and give their age in a column"
            )
    elif later:
        counts.reading.warn(
            f"ends in {given[-1]}: later entrants are its younger cohorts, without migration"
        )
    elif inputs.entrants:
        counts.reading.warn("covers every year, so inputs.entrants is not used")
    for at, year in enumerate(later):
        q = mortality.q([year - 1])[:, 0]
        population[year] = survive(population[year - 1], q, mortality.youngest)
        if entrants is not None:
            population[year][..., age] = entrants[:, at, :, 0]

    persons = np.stack([population[year] for year in axes.years], axis=1)
    if (unknown := np.isnan(persons[..., first_age]).any(axis=(0, 2))).any():
        raise counts.error(
            f"does not tell how many are aged {first_age} in {axes.years[unknown.argmax()]}. Give "
            "inputs.entrants, or the later years, or younger ages in both population and mortality "
            f'(which starts at {mortality.youngest}; that of demography = "un:…" starts at 15)'
        )
    start = persons[:, 0, :, first_age:]
    if not start[..., : len(axes.ages)].sum() > 0:
        raise InputError(
            f"{counts.label}: has nobody of the study's ages in {axes.years[0]}. Check it"
        )
    if (beyond := start[..., len(axes.ages) :].sum()) >= 1:
        counts.reading.note(f"left out {beyond:,.0f} persons over study.last_age")
    return Demography(persons, mortality)
