"""The keys of `[amounts.NAME]` and of `[appraisal]`.

An amount is anything that is added up over persons and years: euros, hours of care, beds, QALYs.
"""

from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from microsim.axes import ALL, DEAD, DISABLED
from microsim.errors import suggest
from microsim.keys.distributions import Parameter, check_bounds
from microsim.keys.section import Names, Section
from microsim.keys.source import Sources
from microsim.keys.sums import Growth, Rate, SignedYearly, Sum

NET_BENEFIT = "net_benefit"


def _check_state(key: str, state: str, known: tuple[str, ...]) -> None:
    if state not in known:
        raise ValueError(f"{key} has {state!r}, which is not a state. {suggest(state, known)}")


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
    growth: Growth | None = None
    #: On all its rates at once, so that one doubt can cover them, or those of a table.
    factor: Parameter | None = None
    share_of: Sources | None = None

    @model_validator(mode="after")
    def _check_one_rate_by_state(self) -> Self:
        if self.per_state is not None and self.table is not None:
            raise ValueError("per_state and table each give the rate by state; keep one")
        check_bounds("factor", self.factor)
        return self

    @property
    def stated(self) -> dict[str, Any]:
        """The keys that it gives."""
        return {key: value for key, value in self if value is not None}

    def check_states(self, place: str, states: tuple[str, ...]) -> None:
        """Refuse a state that the study does not have. `place` is the amount's dotted key."""
        for state in self.per_state or ():
            _check_state(f"{place}.per_state", state, states)
        for move in self.per_move or ():
            for origin in move.origins:
                _check_state(f"{place}.per_move.from", origin, (*states, DISABLED, ALL))
            _check_state(f"{place}.per_move.to", move.to, (*states, DEAD))


class Amount(AmountChange):
    """`[amounts.NAME]`. Its unit is the one key that no scenario may replace."""

    unit: Annotated[str, Field(max_length=100)] = ""

    def changed(self, change: AmountChange | None) -> "Amount":
        """The amount in a scenario. Either form of the rate by state replaces the other."""
        replaced = change.stated if change else {}
        if "per_state" in replaced or "table" in replaced:
            replaced = {"per_state": None, "table": None} | replaced
        return self.model_copy(update=replaced)


class Appraisal(Section):
    """`[appraisal]`: which amounts are costs, which is the effect, and what its unit is worth."""

    costs: Names
    effect: str
    discount_rate: Rate = 0.0
    threshold: Sum | None = None

    def check_names(self, known: Collection[str]) -> None:
        """Refuse an amount that the study does not have, or one that is named twice."""
        used = (*self.costs, self.effect)
        for name in used:
            if name not in known:
                hint = suggest(name, known) if known else f"Add [amounts.{name}]"
                raise ValueError(f"appraisal has {name!r}, which is not an amount. {hint}")
        if len(set(used)) < len(used):
            raise ValueError("appraisal names an amount twice; name each once")
