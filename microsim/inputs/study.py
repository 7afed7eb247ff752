"""A study with its tables read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from microsim.errors import InputError, listed
from microsim.inputs import france
from microsim.inputs.built_in import resolved
from microsim.inputs.demography import Demography, read_demography
from microsim.inputs.series import read_for
from microsim.inputs.shares import build_errors, build_matrices, build_prevalence
from microsim.inputs.spec import MicrosimulationSpec, PrevalenceSpec, Spec
from microsim.inputs.study_file import StudyFile
from microsim.inputs.tables.schemas import PREVALENCE, TRANSITION_ERRORS, TRANSITIONS, Schema
from microsim.inputs.tables.source import Reading, Source
from microsim.inputs.tables.tidy import Tidy
from microsim.model.axes import SEXES, Axes, Floats
from microsim.model.projection import Model
from microsim.model.transitions import Transitions


@dataclass(frozen=True, eq=False)
class Study:
    """Each input is read when a method first asks for it, and leaves a record in `readings`."""

    file: StudyFile
    readings: list[Reading] = field(default_factory=list)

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
        key = name if stated else "transitions" if name == "transition_errors" else "demography"
        self.readings.append(Reading(name, fallback=key in self.file.fallbacks))
        return self.readings[-1]

    def read(self, sources: Sequence[Source], schema: Schema) -> Tidy:
        reading = self.start_reading(schema.name)
        if schema in (PREVALENCE, TRANSITIONS, TRANSITION_ERRORS):
            timeless = tuple(key for key in schema.optional if key not in ("year", "duration"))
            schema = replace(schema, optional=timeless)
        return read_for(resolved(sources, reading), schema, self.axes, reading)

    @cached_property
    def demography(self) -> Demography:
        return read_demography(self.spec.inputs, self.axes, self.read)

    @cached_property
    def mortality(self) -> Floats:
        """`[pool, year, sex, age]` over the study's ages."""
        return np.ascontiguousarray(
            self.demography.mortality.q(self.axes.years)[..., self.axes.ages]
        )

    @cached_property
    def prevalence(self) -> Floats:
        assert isinstance(self.spec, MicrosimulationSpec | PrevalenceSpec)
        population = self.demography.population[:, 0]
        table = self.read(self.spec.inputs.prevalence, PREVALENCE)
        return build_prevalence(table, self.axes, population)

    def _transitions(self, spec: MicrosimulationSpec) -> Transitions:
        table = self.read(spec.inputs.transitions, TRANSITIONS)
        matrices = build_matrices(table, self.axes, self.demography.population[:, 0])
        if not matrices[..., -1].any():
            table.reading.warn("has no deaths, so every state gets the same mortality")
        errors, sources = None, spec.inputs.transition_errors
        if spec.simulation.uncertainty == "parameters":
            if not sources and table.reading.built_in == france.ORIGIN:
                sources = (Source(file="france"),)
            if sources:
                errors = build_errors(self.read(sources, TRANSITION_ERRORS), self.axes)
            elif any(scenario.uncertain for scenario in spec.scenarios.values()):
                table.reading.warn("has no inputs.transition_errors, so it is taken to be exact")
            else:
                raise self.error(
                    'uncertainty = "parameters" finds nothing to draw. Give '
                    "inputs.transition_errors, which `microsim estimate` writes, or a distribution "
                    "for a scenario's parameter"
                )
        transitions = Transitions(matrices, errors, spec.inputs.transition_years)
        if transitions.years > 1:
            residuals = transitions.residuals
            _, sex, age = np.unravel_index(residuals.argmax(), residuals.shape)
            table.reading.warn(
                f"turned from {transitions.years}-year matrices into the closest yearly ones; "
                "their "
                f"power misses by at most {residuals.max():.4f} ({SEXES[sex]}, age "
                f"{self.axes.ages[age]}), and by {residuals.mean():.4f} in the mean cell"
            )
        return transitions

    @cached_property
    def model(self) -> Model:
        assert isinstance(self.spec, MicrosimulationSpec)
        population = self.demography.population[..., self.axes.ages]
        entering = np.zeros(self.axes.shape)
        entering[:, 0], entering[..., 0] = population[:, 0], population[..., 0]
        return Model(
            self.axes, entering, self.mortality, self.prevalence, self._transitions(self.spec)
        )

    @property
    def warnings(self) -> list[str]:
        """What the inputs read so far give cause to know."""
        warnings = [f"{one.name} {text}" for one in self.readings for text in one.warnings]
        french = [one for one in self.readings if one.built_in == france.ORIGIN]
        if french and (len(french) < len(self.readings) or any(one.fallback for one in french)):
            names = listed(one.name for one in french)
            warnings.insert(0, f"these inputs are the built-in French ones: {names}")
        return warnings
