"""A study's population, entrants and mortality put together, for every one of its years."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from microsim.axes import Axes
from microsim.demography.ages import EVERY_AGE
from microsim.demography.cohorts import survive
from microsim.demography.entrants import build_entrants, entry_age
from microsim.demography.hazards import Mortality
from microsim.demography.life_table import HAZARD_AGES
from microsim.demography.mortality import build_mortality, is_from_un
from microsim.demography.population import (
    build_population,
    population_years,
    rough_population,
    surrounding_years,
)
from microsim.demography.shocks import years_to_tell_shocks
from microsim.errors import InputError
from microsim.keys.source import Source
from microsim.keys.specs.common import DemographyInputs
from microsim.model.migration import survival_since_entry, with_totals_of
from microsim.readers.schemas import ENTRANTS, GROUPS, MORTALITY, POPULATION, Schema
from microsim.readers.tidy.result import Tidy
from microsim.study.built_in import france
from microsim.study.inputs.groups import build_group_shares
from microsim_kernels.arrays import Floats

_ReadTable = Callable[[Sequence[Source], Schema], Tidy]
#: Far under any population, even one given as shares, and far over where dividing by it overflows.
_NOBODY = 1e-9


@dataclass(frozen=True, eq=False)
class PopulationAndMortality:
    """A study's demography over every age from 0, since contributors are younger than it."""

    #: `[group, year, sex, age]`, with NaN at ages that the inputs say nothing of.
    population: Floats
    mortality: Mortality
    #: As `Model.years_by_group`.
    years_by_group: int | None = None

    def aged(self, first: int, last: int) -> Floats:
        """`[group, year]`: the persons of some ages."""
        persons: Floats = self.population[..., first : last + 1].sum(axis=(-2, -1))
        return persons


@dataclass(frozen=True, eq=False)
class _Splitter:
    """Splits persons who are counted all together among the study's groups."""

    axes: Axes
    population_table: Tidy
    shares_table: Tidy | None

    def split(self, persons: Floats, years: Sequence[int], ages: Sequence[int]) -> Floats:
        """`persons[group, year, sex, age]` with every group, if they do not have them yet."""
        if len(persons) == len(self.axes.groups):
            return persons
        if self.shares_table is None:
            raise self.population_table.error(
                "has no group column, and study.groups names some. Add one, also to any entrants, "
                "or give each group's share in inputs.groups"
            )
        # Those aged 0 on 1 January were born the year before.
        births = np.subtract.outer(years, ages) - 1.0
        return persons * build_group_shares(self.shares_table, self.axes, births)

    def pooled(self, mortality: Mortality) -> Mortality:
        """That of all groups together, from that of each."""
        everyone = np.ones_like(mortality.hazards[:1])
        shares = self.split(everyone, mortality.years.tolist(), range(HAZARD_AGES))
        return mortality.of_everyone(shares, self.axes.ages[0])


@dataclass(frozen=True, eq=False)
class _Entrants:
    age: int
    #: `[group, year, sex]`, for the years after the population's last.
    counts: Floats


def read_demography(
    inputs: DemographyInputs,
    axes: Axes,
    read: _ReadTable,
    mortality_until: int | None,
    last_entry: int | None = None,
) -> PopulationAndMortality:
    """The demography of a study, whose tables `read` gives.

    `mortality_until` is the study's last year, or a later one whose mortality a scenario needs.
    It is None for a study of one year, which projects nothing. With a `last_entry`, the years after
    it are a follow-up, and have nobody who was still too young in that year.
    """
    with_entrants = (
        axes if last_entry is None else replace(axes, years=range(axes.years[0], last_entry + 1))
    )
    has_both = not inputs.population and not inputs.mortality
    if has_both and any(source.cells for source in inputs.demography):
        raise InputError(
            "inputs.demography is two tables, and cells points at one. Give inputs.population "
            "and inputs.mortality"
        )
    # Some keys of `inputs.demography` are meant for only one of its two tables.
    for_population = [source.without("measure") for source in inputs.demography]
    for_mortality = [source.without("mid_year", "end_of_year") for source in inputs.demography]
    population_table = read(inputs.population or for_population, POPULATION)
    mortality_table = read(inputs.mortality or for_mortality, MORTALITY)
    _require_built_in_years(population_table, with_entrants, inputs)
    counted_years = population_years(population_table, axes)
    projects = mortality_until is not None
    mortality_until = mortality_until or axes.years[-1]
    mortality = build_mortality(
        mortality_table,
        replace(axes, years=range(axes.years[0], mortality_until + 1)),
        needed=range(counted_years[0], max(counted_years[-1], mortality_until) + 1),
        convention=_age_convention(mortality_table, inputs.mortality_age),
        forecast=inputs.mortality_forecast,
        helpful=_helpful_years(population_table, counted_years, axes) if projects else None,
    )

    splitter = _Splitter(
        axes, population_table, _read_group_shares(inputs, axes, population_table, read)
    )
    is_split = axes.grouped and "group" not in population_table.keys
    has_pools = len(mortality.hazards) > 1
    of_the_table = splitter.pooled(mortality) if is_split and has_pools else mortality
    build = build_population if projects else rough_population
    by_year = build(population_table, counted_years, of_the_table, axes)
    for year, persons in by_year.items():
        by_year[year] = splitter.split(persons[:, None], [year], range(EVERY_AGE))[:, 0]

    if is_split and has_pools:
        by_year |= _thinned_out(by_year, mortality, axes)
    later_years = range(counted_years[-1] + 1, axes.years[-1] + 1)
    if later_years:
        last_count = by_year[counted_years[-1]]
        entry_years = range(later_years.start, with_entrants.years.stop)
        entrants = _read_entrants(inputs, entry_years, last_count, splitter, read)
        by_year |= _carried_on(last_count, later_years, mortality, entrants)

    population = np.stack([by_year[year] for year in axes.years], axis=1)
    own_years = len(with_entrants.years)
    _check_studied_ages(population_table, population[:, :own_years], axes, mortality.youngest)
    for years_since, year in enumerate(range(own_years, len(axes.years)), start=1):
        population[:, year, :, : axes.ages[0] + years_since] = 0
    years_by_group = None
    if axes.grouped and not has_pools:
        if is_split:
            years_by_group = 1
        elif later_years:
            years_by_group = max(len(axes.years) - len(later_years), 1)
    return PopulationAndMortality(population, mortality, years_by_group)


def _thinned_out(by_year: dict[int, Floats], mortality: Mortality, axes: Axes) -> dict[int, Floats]:
    """Counts that were split by `inputs.groups`, with each group thinned by its own mortality.

    A cohort has the given shares where it enters the study.
    """
    years = [year for year in axes.years if year in by_year]
    if not years:
        return {}
    persons = np.stack([by_year[year] for year in years], axis=1)
    studied = persons[..., axes.ages[0] :]
    survival = survival_since_entry(mortality.q(years)[..., axes.ages[0] :])
    studied[...] = with_totals_of(studied, studied * survival)
    return dict(zip(years, np.moveaxis(persons, 1, 0), strict=True))


def _helpful_years(population_table: Tidy, counted_years: list[int], axes: Axes) -> range:
    """Those of the counts around the study's, and those that tell a shock in mortality."""
    earlier, later = surrounding_years(population_table, counted_years)
    years = [*earlier, *counted_years, *later, *years_to_tell_shocks(axes.years)]
    return range(min(years), max(years) + 1)


def _require_built_in_years(population_table: Tidy, axes: Axes, inputs: DemographyInputs) -> None:
    """Nobody can add a row to a built-in table, so the message names another that goes further."""
    origin = population_table.reading.built_in
    if origin not in france.YEARS:
        return
    covered = france.YEARS[origin]
    if axes.years[0] < covered[0]:
        setting = f"first_year = {covered[0]} or later"
    elif axes.years[-1] > covered[-1] and not inputs.entrants:
        setting = f"last_year = {covered[-1]} or earlier"
    else:
        return
    raise InputError(
        f"the {origin} demography covers {covered[0]} to {covered[-1]}, and the "
        f"study {axes.years[0]} to {axes.years[-1]}. Set study.{setting}, or take the UN's "
        'figures, which reach 2100, with inputs.demography = "un:FRA"'
    )


def _age_convention(mortality_table: Tidy, stated: str | None) -> str | None:
    """That of a built-in table is known, whatever the study states."""
    reading = mortality_table.reading
    if not reading.built_in:
        return stated
    known = "exact" if is_from_un(reading) else "january"
    if stated not in (None, known):
        reading.warn(f"has {known!r} ages, whatever inputs.mortality_age says")
    return known


def _read_group_shares(
    inputs: DemographyInputs, axes: Axes, population_table: Tidy, read: _ReadTable
) -> Tidy | None:
    if not inputs.groups:
        return None
    if not axes.grouped:
        raise InputError("inputs.groups gives the shares of groups. Name them in study.groups")
    table = read(inputs.groups, GROUPS)
    if "group" in population_table.keys:
        table.reading.warn("is not used for the population, which has groups of its own")
    return table


def _read_entrants(
    inputs: DemographyInputs,
    years: range,
    last_count: Floats,
    splitter: _Splitter,
    read: _ReadTable,
) -> _Entrants | None:
    """Those of the `years` after `last_count[group, sex, age]`, if any table gives them."""
    if not years:
        return None
    population_reading = splitter.population_table.reading
    sources = inputs.entrants
    if not sources and population_reading.built_in == france.ORIGIN:
        sources = (Source(file="france"),)
    if not sources:
        population_reading.warn(
            f"ends in {years[0] - 1}: later entrants are its younger cohorts, without migration"
        )
        return None
    table = read(sources, ENTRANTS)
    age = entry_age(table, splitter.axes)
    counts = build_entrants(table, years, splitter.axes)
    counts = splitter.split(counts[..., None], years, [age])[..., 0]
    before = last_count[..., age].sum()
    after = counts[:, 0].sum()
    if max(before, after) > 1.5 * min(before, after):
        table.reading.warn(
            f"has {after:,.0f} in {years[0]}, where the population has {before:,.0f} aged {age} a "
            "year before. Check their unit, and give their age in a column"
        )
    return _Entrants(age, counts)


def _carried_on(
    persons: Floats, years: range, mortality: Mortality, entrants: _Entrants | None
) -> dict[int, Floats]:
    """`[group, sex, age]` in each of the `years` after a count: its survivors, and the entrants."""
    by_year = {}
    for index, year in enumerate(years):
        q = mortality.q([year - 1])[:, 0]
        persons = survive(persons, q, mortality.youngest)
        if entrants is not None and index < entrants.counts.shape[1]:
            persons[..., entrants.age] = entrants.counts[:, index]
        by_year[year] = persons
    return by_year


def _check_studied_ages(
    population_table: Tidy, population: Floats, axes: Axes, youngest_mortality: int
) -> None:
    """Refuse a `population[group, year, sex, age]` that leaves a year without known entrants."""
    first_age = axes.ages[0]
    lacks_entrants = np.isnan(population[..., first_age]).any(axis=(0, 2))
    if lacks_entrants.any():
        year = axes.years[lacks_entrants.argmax()]
        raise population_table.error(
            f"does not tell how many are aged {first_age} in {year}. Give "
            "inputs.entrants, or the later years, or younger ages in both population and mortality "
            f'(which starts at {youngest_mortality}; that of demography = "un:…" starts at 15)'
        )
    first_year = population[:, 0]
    if not first_year[..., axes.ages].sum() > _NOBODY:
        raise population_table.error(f"has nobody of the study's ages in {axes.years[0]}. Check it")
    too_old = first_year[..., axes.ages[-1] + 1 :].sum()
    if too_old >= 1:
        population_table.reading.note(f"left out {too_old:,.0f} persons over study.last_age")
