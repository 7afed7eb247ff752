"""A study's tables, each read when it is first asked for, as arrays over the study's axes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from microsim.axes import Axes
from microsim.demography.series import read_for
from microsim.demography.shocks import usual_first_year, warn_of_lasting_shocks, without_shocks
from microsim.errors import InputError
from microsim.keys.source import Source
from microsim.keys.specs.common import ScenarioSpec, Spec
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.keys.specs.prevalence import PrevalenceSpec
from microsim.model.amounts import Rates
from microsim.readers.reading import Reading
from microsim.readers.schemas import ENTRANTS, MORTALITY, POPULATION, PREVALENCE, Schema
from microsim.readers.tidy.result import Tidy
from microsim.study.built_in.names import PREVALENCE_YEARS, resolved, warn_if_made_up
from microsim.study.inputs.amounts import AmountKeys, build_rates, rates_of_costs
from microsim.study.inputs.demography import PopulationAndMortality, read_demography
from microsim.study.inputs.plausibility import warn_if_implausible
from microsim.study.inputs.prevalence import CrossSections, read_cross_sections
from microsim.study.study_file import StudyFile
from microsim_kernels.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class StudyTables:
    """The part of a `Study` that reads its inputs, and keeps a record of each in `readings`."""

    file: StudyFile
    readings: list[Reading] = field(default_factory=list)
    #: In a back-test, the last year whose figures on disability may be used.
    known_until: int | None = None
    #: The tables read so far, by input. Studies that differ only in their years may share them.
    tables: dict[str, Tidy] = field(default_factory=dict)
    _by_single_age: dict[int, Floats] = field(default_factory=dict, init=False)
    _other_populations: dict[int, Floats] = field(default_factory=dict, init=False)

    @property
    def spec(self) -> Spec:
        return self.file.spec

    @cached_property
    def axes(self) -> Axes:
        return self.spec.study.axes

    @property
    def years(self) -> range:
        """Those that are projected: the study's own, and any follow-up."""
        return self.spec.study.projected_years

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file.name}: {message}")

    @contextmanager
    def naming(self, place: str = "") -> Iterator[None]:
        """Put the study's name before the errors of code that knows nothing of files."""
        try:
            yield
        except InputError as error:
            raise self.error(f"{place}{error}") from error

    def start_reading(self, name: str) -> Reading:
        """A new record for an input."""
        reading = Reading(name, fallback=self._key_behind(name) in self.file.fallbacks)
        self.readings.append(reading)
        return reading

    def _key_behind(self, name: str) -> str:
        """The key that gives an input: its own or, if that is not set, the one it comes with."""
        is_of_an_amount = "." in name
        if is_of_an_amount or getattr(self.spec.inputs, name, None):
            return name
        return "transitions" if name == "transition_errors" else "demography"

    def reading_of(self, name: str) -> Reading:
        """An input's record, which is started if there is none yet."""
        for reading in self.readings:
            if reading.name == name:
                return reading
        return self.start_reading(name)

    def read(self, sources: Sequence[Source], schema: Schema) -> Tidy:
        """The table of the input that `schema` names. Its files are read only once."""
        reading = self.reading_of(schema.name)
        if schema.name not in self.tables:
            sources = resolved(sources, reading)
            self.tables[schema.name] = read_for(sources, schema, self.axes, reading)
        table = self.tables[schema.name]
        # Another study may have read it. This one needs to know where it is from, but has its own
        # notes and warnings, since those depend on its years.
        reading.built_in = table.reading.built_in
        reading.files = table.reading.files
        reading.layout = table.reading.layout
        reading.ranges = table.reading.ranges
        return replace(table, reading=reading)

    @cached_property
    def demography(self) -> PopulationAndMortality:
        mortality_until = self.axes.years[-1] if isinstance(self.spec, ScenarioSpec) else None
        if isinstance(self.spec, MicrosimulationSpec) and self.spec.later_years:
            mortality_until = self.spec.later_years[-1]
        demography = read_demography(self.spec.inputs, self.axes, self.read, mortality_until)
        if self.spec.inputs.entrants and all(x.name != ENTRANTS.name for x in self.readings):
            unused = "covers every year, so inputs.entrants is not used"
            self.reading_of(POPULATION.name).warn(unused)
        return demography

    @cached_property
    def mortality(self) -> Floats:
        """`[pool, year, sex, age]`: the probability of death, over the study's years and ages."""
        q = self.demography.mortality.q(self.axes.years)
        return np.ascontiguousarray(q[..., self.axes.ages])

    @cached_property
    def mortality_for_rules(self) -> Floats:
        """The same without its shocks, and to a year past the last, as a path needs it."""
        years = range(self.axes.years[0], self.axes.years[-1] + 2)
        self.warn_of_lasting_shocks(
            self.axes.years,
            "dependency_years follows it, and takes any recovery from it for a lasting gain. Leave "
            "those years out of the table, or start in an ordinary one",
        )
        q = without_shocks(self.demography.mortality, years)
        return np.ascontiguousarray(q[..., self.axes.ages])

    def usual_first_mortality(self) -> Floats | None:
        """`[pool, sex, age]`: the first year's without its shock, if it has one."""
        mortality = self.demography.mortality
        return usual_first_year(self.reading_of(MORTALITY.name), mortality, self.axes)

    def warn_of_lasting_shocks(self, years: Sequence[int], effect: str) -> None:
        """Of any among some years whose mortality the study builds on."""
        reading, mortality = self.reading_of(MORTALITY.name), self.demography.mortality
        warn_of_lasting_shocks(reading, mortality, self.axes, years, effect)

    @cached_property
    def cross_sections(self) -> CrossSections:
        """The table of `inputs.prevalence`, checked and split by year."""
        assert isinstance(self.spec, MicrosimulationSpec | PrevalenceSpec)
        sources = self.spec.inputs.prevalence
        table = self.read(sources, PREVALENCE)
        warn_if_made_up(table.reading)
        year = PREVALENCE_YEARS.get(sources[0].file) if table.reading.built_in else None
        return read_cross_sections(table, self.axes, year, self.population_in)

    def population_in(self, year: int) -> Floats:
        """`[group, sex, age]` from age 0, in a year that need not be one of the study's."""
        years = self.axes.years
        # The study's own demography is read first, so that its record has the notes on that.
        population = self.demography.population
        if year in years:
            return population[:, years.index(year)]
        if year not in self._other_populations:
            self._read_population(self._years_to_reach(year))
        return self._other_populations[year]

    def _years_to_reach(self, year: int) -> range:
        first = self.axes.years[0]
        if year > first:
            return range(first, year + 1)
        # Groups with mortality of their own have their given shares in the first year, and thin
        # out after it. Run on from an earlier year, they would reach it with other shares.
        thins_out = len(self.demography.mortality.hazards) > 1
        return range(year, (year if thins_out else first) + 1)

    def _read_population(self, years: range) -> None:
        """Only its warnings on the population are kept. The rest would be of years not studied."""
        other = StudyTables(self.file, tables=self.tables)
        axes = replace(self.axes, years=years)
        population = read_demography(self.spec.inputs, axes, other.read, years[-1]).population
        self._other_populations.update(zip(years, population.swapaxes(0, 1), strict=True))
        for text in other.reading_of(POPULATION.name).warnings:
            self.reading_of(POPULATION.name).warn(text)

    def by_single_age(self, year: int) -> Floats:
        """`[group, sex, age, state]`: a cross-section, as it is compared with the others.

        Wide age groups are graduated on their own year's population. On the first year's, ageing
        within them would pass for a change in health.
        """
        if year not in self._by_single_age:
            of_year = year if self.cross_sections.has_wide_groups else self.axes.years[0]
            population = self._population_nearest(of_year)
            self._by_single_age[year] = self.cross_sections.by_state(year, population)
        return self._by_single_age[year]

    def _population_nearest(self, year: int) -> Floats:
        """That of a year, or else of the nearest towards the study's that the demography has."""
        first, last = self.axes.years[0], self.axes.years[-1]
        for other in range(year, first) if year < first else range(year, last, -1):
            with suppress(InputError):
                return self.population_in(other)
        return self.population_in(min(max(year, first), last))

    @cached_property
    def prevalence(self) -> Floats:
        """`[group, sex, age, state]` in the first year."""
        population = self.demography.population[:, 0]
        sections = self.cross_sections
        shares = sections.by_state(sections.start, population)
        studied = population[..., self.axes.ages]
        warn_if_implausible(sections.by_year[sections.start], shares, studied, self.axes)
        return shares

    def standardised(self, year: int) -> Floats:
        """`[state]`: a cross-section's shares, had it had the first year's population."""
        persons = self.demography.population[:, 0][..., self.axes.ages]
        shares: Floats = np.einsum("gsa,gsai->i", persons, self.by_single_age(year)) / persons.sum()
        return shares

    def rates(self, allowed: Flags | None) -> dict[str, list[Rates]]:
        """Each scenario's rates of each amount. `allowed` are the moves, if the method has any."""
        assert isinstance(self.spec, ScenarioSpec)
        amounts, costs = self.spec.amounts, self.spec.costs
        usual = {name: self._rates_of(AmountKeys(name, amounts[name]), allowed) for name in amounts}
        # No scenario changes `[costs]`, so all share its rates.
        of_costs = [rates_of_costs(costs, self.axes, self.years)] if costs else []
        by_scenario = {}
        for scenario_name, scenario in self.spec.scenarios.items():
            rates = dict(usual)
            changes = scenario.amounts or {}
            for name in [name for name in amounts if name in changes]:
                changed, replaced = amounts[name].changed(changes[name]), changes[name].stated
                amount = AmountKeys(name, changed, scenario_name, replaced.keys())
                rates[name] = self._rates_of(amount, allowed)
            by_scenario[scenario_name] = [*rates.values(), *of_costs]
        return by_scenario

    def _rates_of(self, amount: AmountKeys, allowed: Flags | None) -> Rates:
        def read(key: str, sources: Sequence[Source], schema: Schema) -> Tidy:
            # A table that a scenario leaves as it is keeps its usual name, and so is read once.
            name = f"{amount.owner(key)}amounts.{amount.name}.{key}"
            return self.read(sources, replace(schema, name=name))

        owner = f"scenarios.{amount.scenario}." if amount.scenario else ""
        with self.naming(f"{owner}amounts.{amount.name}: "):
            return build_rates(amount, self.axes, self.years, allowed, read)
