"""The keys of `[amounts.NAME]` and of `[appraisal]`."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from microsim.axes import ALL, DEAD, DISABLED
from microsim.errors import suggest
from microsim.keys.section import Names, Number, Section
from microsim.keys.source import Sources
from microsim.keys.sums import Rate, SignedYearly

#: The amount that `[costs]` is. No name of a study's own can be empty.
CARE_COSTS = ""


class OneOff(Section):
    """A sum for each move or, with `to = "dead"`, each death."""

    origins: Names = Field(alias="from")
    to: str
    amount: SignedYearly


class AmountChange(Section):
    """The keys of an amount that a scenario may replace."""

    per_state: dict[str, SignedYearly] | None = None
    table: Sources | None = None
    per_move: tuple[OneOff, ...] | None = None
    growth: Rate | None = None
    share_of: Sources | None = None

    @model_validator(mode="after")
    def _one_rate_by_state(self) -> Self:
        if self.per_state is not None and self.table is not None:
            raise ValueError("per_state and table each give the rate by state; keep one")
        return self

    def check_states(self, place: str, states: tuple[str, ...]) -> None:
        named = [("per_state", state, states) for state in self.per_state or ()]
        for move in self.per_move or ():
            named += [("per_move.from", state, (*states, DISABLED, ALL)) for state in move.origins]
            named.append(("per_move.to", move.to, (*states, DEAD)))
        for key, state, known in named:
            if state not in known:
                raise ValueError(
                    f"{place}.{key} has {state!r}, which is not a state. {suggest(state, known)}"
                )


class Amount(AmountChange):
    unit: Annotated[str, Field(max_length=100)] = ""

    def changed(self, change: AmountChange | None) -> "Amount":
        """The amount in a scenario. Either form of the rate by state replaces the other."""
        keys = {key: value for key, value in change or () if value is not None}
        cleared = {"per_state": None, "table": None} if keys.keys() & {"per_state", "table"} else {}
        return self.model_copy(update=cleared | keys)


class Appraisal(Section):
    """Which amounts are a scenario's costs and its effect, and what a unit of effect is worth."""

    costs: Names
    effect: str
    discount_rate: Rate = 0.0
    threshold: Annotated[Number, Field(ge=0, le=1e18)] | None = None

    def amounts_in(self, known: Mapping[str, Amount]) -> tuple[list[str], str]:
        """The names of the costs and of the effect. `"costs"` may stand for `[costs]`."""
        names = ({"costs": CARE_COSTS} if CARE_COSTS in known else {}) | {n: n for n in known if n}
        for name in (*self.costs, self.effect):
            if name not in names:
                hint = suggest(name, names) if names else f"Add [amounts.{name}]"
                raise ValueError(f"appraisal has {name!r}, which is not an amount. {hint}")
        if len({*self.costs, self.effect}) <= len(self.costs):
            raise ValueError("appraisal names an amount twice; name each once")
        return [names[name] for name in self.costs], names[self.effect]
