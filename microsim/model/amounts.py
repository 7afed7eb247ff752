"""Amounts as a study states them: anything that persons need, cost or enjoy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag

from microsim.keys.scenario import Number
from microsim_kernels.arrays import Floats


def _a_fraction(rate: float) -> float:
    if abs(rate) > 0.5:
        raise ValueError(
            f"{rate:g} is not from -0.5 to 0.5; write {rate:g}% a year as {rate / 100:g}"
        )
    return rate


Rate = Annotated[Number, AfterValidator(_a_fraction)]


def _form(value: Any) -> str:
    return "<table>" if isinstance(value, Mapping) else "<number>"


def _yearly(lowest: float) -> Any:
    """One sum, or the sums that hold from some years on."""
    number: Any = Annotated[Number, Field(ge=lowest, le=1e18)]
    return Annotated[
        Annotated[number, Tag("<number>")]
        | Annotated[dict[int, number], Field(min_length=1), Tag("<table>")],
        Discriminator(_form),
    ]


if TYPE_CHECKING:
    Yearly: TypeAlias = float | dict[int, float]
    SignedYearly: TypeAlias = Yearly
else:
    Yearly, SignedYearly = _yearly(0), _yearly(-1e18)


def in_years(amount: float | Mapping[int, float], years: Sequence[int]) -> Floats:
    """A sum in each year. Before the first year of a table, that year's holds."""
    if not isinstance(amount, Mapping):
        return np.full(len(years), amount, float)
    starts = sorted(amount)
    latest = np.maximum(np.searchsorted(starts, years, side="right") - 1, 0)
    return np.array([amount[starts[at]] for at in latest], float)


def by_state(per_state: Mapping[str, Any], states: Sequence[str], years: Sequence[int]) -> Floats:
    """`[year, state]`. A state that is not named has nothing."""
    return np.column_stack([in_years(per_state.get(state, 0.0), years) for state in states])


def grown(growth: float, years: Sequence[int], first_year: int) -> Floats:
    factors: Floats = (1 + growth) ** (np.array(years) - first_year)
    return factors


@dataclass(frozen=True, eq=False)
class Rates:
    """One amount in one scenario, growth included."""

    #: `[group, year, sex, age, state]`, for a person on 1 January. An axis of length 1 is for all.
    per_state: Floats
    #: `[year, from, state or death]`, if there are any one-off sums.
    per_move: Floats | None = None
    #: `[year]`: what the amount is also given as a share of.
    whole: Floats | None = None
