"""Amounts as arrays of rates: anything that persons need, cost or enjoy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from microsim_kernels.arrays import Floats


def in_years(amount: float | Mapping[int, float], years: Sequence[int]) -> Floats:
    """A sum in each year. Before the first year of a table, that year's holds."""
    if not isinstance(amount, Mapping):
        return np.full(len(years), amount, float)
    starts = sorted(amount)
    sums = np.array([amount[start] for start in starts], float)
    latest_start = np.maximum(np.searchsorted(starts, years, side="right") - 1, 0)
    return sums[latest_start]


def by_state(per_state: Mapping[str, Any], states: Sequence[str], years: Sequence[int]) -> Floats:
    """`[year, state]`. A state that is not named has nothing."""
    return np.column_stack([in_years(per_state.get(state, 0.0), years) for state in states])


def grown(growth: float, years: Sequence[int], first_year: int) -> Floats:
    """`[year]`: what 1 in the first year has grown to."""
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
