"""The keys of an entry of a scenario's `interventions`."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, Tag, model_validator

from microsim.axes import DEAD, DISABLED
from microsim.keys.distributions import (
    Assumed,
    Parameter,
    check_bounds,
)
from microsim.keys.forms import NUMBER, WORD, AsWord, by_form
from microsim.keys.section import (
    Names,
    Section,
    Sex,
    Span,
    Whole,
    as_names,
    check_names,
)

Sexes = Annotated[tuple[Sex, ...], BeforeValidator(as_names), Field(min_length=1)]


def move_name(origins: Iterable[str], to: str) -> str:
    """What stands for an entry of a list of moves in a dotted key, whatever its place there."""
    return f"{' or '.join(sorted(origins))} to {to}"


def _alone_or_listed(names: Any) -> Any:
    """A list of one is that one, as a manifest has always had it."""
    listed = as_names(names)
    return listed[0] if len(listed) == 1 else listed


Destinations = Annotated[
    AsWord[str] | Annotated[Names, Tag(NUMBER)],
    by_form(WORD, NUMBER),
    BeforeValidator(_alone_or_listed),
]


class Intervention(Section):
    """A change in a move among survivors or, with `to = "dead"`, in mortality."""

    origins: Names = Field(alias="from")
    to: Destinations
    #: Either multiplies its odds, or sends this share of the survivors whatever they would do.
    factor: Parameter | None = None
    chance: Parameter | None = None
    years: Span | None = None
    ages: Span | None = None
    sexes: Sexes = ("female", "male")
    groups: Names | None = None
    #: The years that it takes to reach its full effect.
    phase_in: Annotated[Whole, Field(ge=1, le=10**6)] = 1
    #: Interventions with the same name rest on the same evidence, and share a draw.
    name: str | None = None

    @model_validator(mode="after")
    def _check_size_and_name(self) -> Self:
        if (self.factor is None) == (self.chance is None):
            raise ValueError("give either factor or chance")
        is_one_state = self.to != DISABLED and len(self.destinations) == 1
        if not is_one_state and (self.chance is not None or DEAD in self.destinations):
            raise ValueError("only a factor on moves between states may have several destinations")
        check_bounds("factor", self.factor)
        check_bounds("chance", self.chance)
        if self.name is not None:
            check_names("name", (self.name,))
        return self

    @property
    def destinations(self) -> tuple[str, ...]:
        return (self.to,) if isinstance(self.to, str) else self.to

    def size(self, scenario: str) -> Assumed:
        """Its factor or its chance, in the scenario of that name."""
        kind, given = ("chance", self.chance) if self.factor is None else ("factor", self.factor)
        assert given is not None
        move = move_name(self.origins, " or ".join(sorted(self.destinations)))
        draw = self.name or f"{scenario}: {move}"
        key = f"scenarios.{scenario}.interventions.{self.name or move}.{kind}"
        return Assumed(given, kind, f"interventions.{draw}", key)
