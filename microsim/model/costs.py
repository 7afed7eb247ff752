"""What care costs, and who pays for it."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from microsim.model.axes import Floats
from microsim.model.scenario import Number, Section, Span

Amount = Annotated[Number, Field(ge=0, le=1e18)]


def _form(value: Any) -> str:
    return "<table>" if isinstance(value, Mapping) else "<number>"


#: One amount, or the amounts that hold from some years on.
Yearly = Annotated[
    Annotated[Amount, Tag("<number>")]
    | Annotated[dict[int, Amount], Field(min_length=1), Tag("<table>")],
    Discriminator(_form),
]
Rate = Annotated[Number, Field(ge=-0.5, le=0.5)]


def in_years(amount: float | Mapping[int, float], years: Sequence[int]) -> Floats:
    """An amount in each year. Before the first year of a table, that year's holds."""
    if not isinstance(amount, Mapping):
        return np.full(len(years), amount, float)
    starts = sorted(amount)
    latest = np.maximum(np.searchsorted(starts, years, side="right") - 1, 0)
    return np.array([amount[starts[at]] for at in latest], float)


class Costs(Section):
    """Amounts are a person's for a year, in the prices of the study's first year."""

    per_state: dict[str, Yearly]
    price_growth: Rate = 0.0
    discount_rate: Rate = 0.0
    threshold: Amount | None = None
    cap: Amount | None = None
    contribution: Yearly = 0.0
    contributors: Yearly | None = None
    contributor_ages: Span | None = None

    def by_state(self, states: Sequence[str], years: Sequence[int]) -> Floats:
        """`[year, state]`, before price growth."""
        return np.column_stack(
            [in_years(self.per_state.get(state, 0.0), years) for state in states]
        )

    def prices(self, years: Sequence[int], first_year: int) -> Floats:
        prices: Floats = (1 + self.price_growth) ** (np.array(years) - first_year)
        return prices
