"""A study as the methods receive it: its keys, its tables, its model and its warnings."""

from dataclasses import dataclass, field
from functools import cached_property

from microsim.errors import listed
from microsim.model.model import Model
from microsim.study.built_in import france
from microsim.study.modelling import build_model
from microsim.study.study_tables import StudyTables


@dataclass(frozen=True, eq=False)
class Study(StudyTables):
    """Nothing is read or worked out until a method asks for it."""

    #: What preparing the study found that bears on how to read its results.
    cautions: list[str] = field(default_factory=list)

    @cached_property
    def model(self) -> Model:
        """What the scenarios of a microsimulation share."""
        return build_model(self)

    @property
    def warnings(self) -> list[str]:
        """What the user should know of the inputs that have been read so far."""
        warnings = []
        french = [reading for reading in self.readings if reading.built_in == france.ORIGIN]
        # A study that names the French figures for all its inputs is about France on purpose.
        is_mixed = 0 < len(french) < len(self.readings)
        if is_mixed or any(reading.fallback for reading in french):
            names = listed(reading.name for reading in french)
            warnings.append(f"these inputs are the built-in French ones: {names}")
        for reading in self.readings:
            warnings += [f"{reading.name} {text}" for text in reading.warnings]
        return warnings + self.cautions
