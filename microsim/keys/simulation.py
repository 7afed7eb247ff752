"""The keys of `[simulation]` and of `[lifetimes]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from microsim import limits
from microsim.axes import DISABLED
from microsim.keys.forms import NUMBER, WORD, AsNumber, AsWord, by_form
from microsim.keys.section import Number, Section, Whole, Year


def _form_of_count(value: Any) -> str:
    """Any other word is held to be a number, so that its error asks for one."""
    return WORD if value == "all" else NUMBER


PersonCount = Annotated[
    AsNumber[Annotated[Whole, Field(ge=0, le=limits.PERSONS)]] | AsWord[Literal["all"]],
    by_form(NUMBER, WORD, form_of=_form_of_count),
]
HistoryCount = Annotated[
    AsNumber[Annotated[Whole, Field(ge=0, le=limits.HISTORIES)]] | AsWord[Literal["all"]],
    by_form(NUMBER, WORD, form_of=_form_of_count),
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
    def _check_one_target(self) -> Self:
        if (self.se is None) == (self.relative_se is None):
            raise ValueError("give either se or relative_se")
        return self


class Simulation(Section):
    """`[simulation]`: how many persons are simulated, how often, and what is drawn."""

    persons: PersonCount
    replications: Annotated[Whole, Field(ge=0, le=limits.REPLICATIONS)]
    seed: Annotated[Whole, Field(ge=0, lt=2**63)]
    uncertainty: Literal["persons", "parameters", "all"] = "persons"
    histories: HistoryCount = 0
    precision: Precision | None = None

    @property
    def draws_parameters(self) -> bool:
        return self.uncertainty != "persons"

    @property
    def draws_mortality(self) -> bool:
        return self.uncertainty == "all"

    @model_validator(mode="after")
    def _check_something_to_simulate(self) -> Self:
        replicated = self.replications > 0 or self.precision is not None
        if self.persons == 0 and replicated and self.uncertainty == "persons":
            raise ValueError('persons is 0; give more, or set uncertainty = "parameters" or "all"')
        if self.histories != 0 and (self.persons == 0 or not replicated):
            raise ValueError("histories are of simulated persons; give persons and replications")
        return self


class Lifetimes(Section):
    """`[lifetimes]`: the entrants who are followed for life."""

    #: Years of entry; the default is the first.
    cohorts: tuple[Year, ...] | None = None
