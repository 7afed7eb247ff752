"""The keys of `[simulation]` and of `[lifetimes]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from microsim import limits
from microsim.axes import DISABLED
from microsim.keys.section import Number, Section, Whole, Year


def _count_or_all(most: int) -> Any:
    return Annotated[
        Annotated[Whole, Field(ge=0, le=most), Tag("<number>")]
        | Annotated[Literal["all"], Tag("<word>")],
        Discriminator(lambda value: "<word>" if value == "all" else "<number>"),
    ]


class Precision(Section):
    """A result, and the standard error at which to stop replicating."""

    result: str = DISABLED
    scenario: str | None = None
    year: Year | None = None
    sex: Literal["female", "male", "all"] = "all"
    compared: bool = False
    se: Annotated[Number, Field(gt=0)] | None = None
    relative_se: Annotated[Number, Field(gt=0, lt=1)] | None = None
    at_most: Annotated[Whole, Field(ge=10, le=limits.REPLICATIONS)] = 10_000

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if (self.se is None) == (self.relative_se is None):
            raise ValueError("give either se or relative_se")
        return self


class Simulation(Section):
    persons: _count_or_all(limits.PERSONS)  # type: ignore[valid-type]
    replications: Annotated[Whole, Field(ge=0, le=limits.REPLICATIONS)]
    seed: Annotated[Whole, Field(ge=0, lt=2**63)]
    uncertainty: Literal["persons", "parameters"] = "persons"
    histories: _count_or_all(limits.HISTORIES) = 0  # type: ignore[valid-type]
    precision: Precision | None = None

    @model_validator(mode="after")
    def _something_to_simulate(self) -> Self:
        replicated = self.replications or self.precision
        if self.persons == 0 and replicated and self.uncertainty == "persons":
            raise ValueError('persons is 0; give more, or set uncertainty = "parameters"')
        if self.histories and not (self.persons and replicated):
            raise ValueError("histories are of simulated persons; give persons and replications")
        return self


class Lifetimes(Section):
    #: Years of entry; the default is the first.
    cohorts: tuple[Year, ...] | None = None
