"""The labels of a study's arrays, which are indexed `[group, year, sex, age, state]`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim_kernels.arrays import Floats

SEXES = ("female", "male")
DEAD = "dead"
DISABLED = "disabled"
ALL = "all"


@dataclass(frozen=True)
class Axes:
    """Years and ages are those of 1 January. A study without groups has one, named `ALL`."""

    years: range
    ages: range
    states: tuple[str, ...]
    disabled: tuple[str, ...]
    groups: tuple[str, ...] = (ALL,)

    @cached_property
    def shape(self) -> tuple[int, int, int, int]:
        """The shape of an array with one number a cell."""
        return len(self.groups), len(self.years), len(SEXES), len(self.ages)

    @property
    def grouped(self) -> bool:
        return self.groups != (ALL,)

    @property
    def levels(self) -> tuple[str, ...]:
        """What results are given for: everyone, and then each group."""
        return (ALL, *self.groups) if self.grouped else (ALL,)

    @cached_property
    def is_disabled(self) -> tuple[bool, ...]:
        """For each state."""
        return tuple(state in self.disabled for state in self.states)

    @property
    def group_levels(self) -> slice:
        """Where the groups are among the levels."""
        return slice(1, None) if self.grouped else slice(None)

    @property
    def reported_states(self) -> tuple[str, ...]:
        """What results are given for: each state, and then the disabled and everyone."""
        return (*self.states, DISABLED, ALL)

    @cached_property
    def membership(self) -> Floats:
        """`[reported state, state]`: 1 where the second is part of the first."""
        return np.vstack([np.eye(len(self.states)), self.is_disabled, np.ones(len(self.states))])

    def members_of(self, reported_state: str) -> Floats:
        """`[state]`: its row of `membership`."""
        members: Floats = self.membership[self.reported_states.index(reported_state)]
        return members

    def ages_in(self, first: int, last: int) -> slice:
        """The positions of some ages."""
        return slice(max(first - self.ages[0], 0), max(last + 1 - self.ages[0], 0))

    def with_total(self, values: Floats, axis: int = 0) -> Floats:
        """An array by group as one by level."""
        if not self.grouped:
            return values
        return np.concatenate([values.sum(axis=axis, keepdims=True), values], axis=axis)

    def fill_in_everyone(self, values: Floats) -> None:
        """Set the first level of `values[draw, scenario, level, ...]` to the sum of any groups."""
        if self.grouped:
            values[:, :, 0] = values[:, :, 1:].sum(axis=2)
