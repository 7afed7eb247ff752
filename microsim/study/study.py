"""A study with its tables read."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from microsim.axes import Axes
from microsim.demography.series import read_for
from microsim.errors import InputError, listed
from microsim.keys.amounts import Amount
from microsim.keys.source import Source
from microsim.keys.spec import MicrosimulationSpec, PrevalenceSpec, ScenarioSpec, Spec
from microsim.model.amounts import Rates
from microsim.model.model import Model
from microsim.readers.reading import Reading
from microsim.readers.schemas import PREVALENCE, Schema
from microsim.readers.tidy.table import Tidy
from microsim.study.built_in import france
from microsim.study.built_in.names import PREVALENCE_YEARS, STARTER, resolved
from microsim.study.inputs.amounts import build_rates
from microsim.study.inputs.demography import Demography, read_demography
from microsim.study.inputs.prevalence import CrossSections, read_cross_sections
from microsim.study.modelling import build_model
from microsim.study.study_file import StudyFile
from microsim_kernels.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Study:
    """Each input is read when a method first asks for it, and leaves a record in `readings`."""

    file: StudyFile
    readings: list[Reading] = field(default_factory=list)
    #: In a back-test, the last year whose figures on disability may be used.
    known_until: int | None = None
    #: What preparing the study found that bears on how to read its results.
    cautions: list[str] = field(default_factory=list)
    #: The tables read so far. Studies that differ only in their years may share them.
    tables: dict[str, Tidy] = field(default_factory=dict)
    _standardised: dict[int, Floats] = field(default_factory=dict, init=False)

    @property
    def spec(self) -> Spec:
        return self.file.spec

    @cached_property
    def axes(self) -> Axes:
        return self.spec.study.axes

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
        stated = getattr(self.spec.inputs, name, None)
        key = "transitions" if name == "transition_errors" else "demography"
        key = name if stated or "." in name else key
        self.readings.append(Reading(name, fallback=key in self.file.fallbacks))
        return self.readings[-1]

    def read(self, sources: Sequence[Source], schema: Schema) -> Tidy:
        reading = next((one for one in self.readings if one.name == schema.name), None)
        reading = reading or self.start_reading(schema.name)
        if schema.name not in self.tables:
            self.tables[schema.name] = read_for(
                resolved(sources, reading), schema, self.axes, reading
            )
        table = self.tables[schema.name]
        for fact in ("built_in", "files", "layout", "ranges"):
            setattr(reading, fact, getattr(table.reading, fact))
        return replace(table, reading=reading)

    @cached_property
    def demography(self) -> Demography:
        later = self.spec.later_years if isinstance(self.spec, MicrosimulationSpec) else []
        return read_demography(self.spec.inputs, self.axes, self.read, max(later, default=0))

    @cached_property
    def mortality(self) -> Floats:
        """`[pool, year, sex, age]` over the study's ages."""
        return np.ascontiguousarray(
            self.demography.mortality.q(self.axes.years)[..., self.axes.ages]
        )

    @cached_property
    def cross_sections(self) -> CrossSections:
        assert isinstance(self.spec, MicrosimulationSpec | PrevalenceSpec)
        sources = self.spec.inputs.prevalence
        table = self.read(sources, PREVALENCE)
        if (
            hashlib.sha256((STARTER / "prevalence.csv").read_bytes()).hexdigest()
            in table.reading.files.values()
        ):
            table.reading.warn(
                "is the made-up table that `microsim init` wrote. Put your own in it"
            )
        year = PREVALENCE_YEARS.get(sources[0].file) if table.reading.built_in else None
        return read_cross_sections(table, self.axes, year)

    @cached_property
    def prevalence(self) -> Floats:
        """`[group, sex, age, state]` in the first year."""
        population = self.demography.population[:, 0]
        return self.cross_sections.by_state(self.cross_sections.start, population)

    def standardised(self, year: int) -> Floats:
        """`[state]`: a cross-section's shares, had it had the first year's population."""
        if year not in self._standardised:
            population = self.demography.population[:, 0]
            shares, persons = (
                self.cross_sections.by_state(year, population),
                population[..., self.axes.ages],
            )
            self._standardised[year] = np.einsum("gsa,gsai->i", persons, shares) / persons.sum()
        return self._standardised[year]

    def rates(self, allowed: Flags | None) -> dict[str, list[Rates]]:
        """Each scenario's rates of each amount. `allowed` are the moves, if the method has any."""
        assert isinstance(self.spec, ScenarioSpec)

        def built(name: str, amount: Amount, scenario: str = "") -> Rates:
            place = f"scenarios.{scenario}." * bool(scenario) + f"amounts.{name}"

            def read(key: str, sources: Sequence[Source], schema: Schema) -> Tidy:
                usual = sources is getattr(amounts[name], key)
                return self.read(
                    sources, replace(schema, name=f"{f'amounts.{name}' if usual else place}.{key}")
                )

            with self.naming(f"{place}: "):
                return build_rates(amount, self.axes, allowed, read)

        amounts = self.spec.every_amount
        usual = {name: built(name, amount) for name, amount in amounts.items()}
        return {
            scenario: [
                built(name, amounts[name].changed(keys.amounts[name]), scenario)
                if name in (keys.amounts or ())
                else rates
                for name, rates in usual.items()
            ]
            for scenario, keys in self.spec.scenarios.items()
        }

    @cached_property
    def model(self) -> Model:
        return build_model(self)

    @property
    def warnings(self) -> list[str]:
        """What the inputs read so far give cause to know."""
        warnings = [f"{one.name} {text}" for one in self.readings for text in one.warnings]
        french = [one for one in self.readings if one.built_in == france.ORIGIN]
        if french and (len(french) < len(self.readings) or any(one.fallback for one in french)):
            names = listed(one.name for one in french)
            warnings.insert(0, f"these inputs are the built-in French ones: {names}")
        return warnings + self.cautions
