"""Amounts as arrays of rates: anything that persons need, cost or enjoy."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from microsim.keys.distributions import Assumed
from microsim.keys.sums import Schedule
from microsim.model.laws import Levels, values_of
from microsim.model.stages import Stages
from microsim_kernels.arrays import Floats, Integers


def _in_force(starts: Sequence[int], years: Sequence[int]) -> Integers:
    """`[year]`: the position of the latest of some `starts`. Before the first, that one's."""
    return np.maximum(np.searchsorted(starts, years, side="right") - 1, 0)


def in_years(amount: float | Mapping[int, float], years: Sequence[int]) -> Floats:
    """A sum in each year."""
    if not isinstance(amount, Mapping):
        return np.full(len(years), amount, float)
    starts = sorted(amount)
    return np.array([amount[start] for start in starts], float)[_in_force(starts, years)]


def grown(growth: float | Floats, years: Sequence[int], first_year: int) -> Floats:
    """`[…, year]`: what 1 in the first year has grown to, at each rate of `growth[…]`."""
    factors: Floats = np.power.outer(1 + np.asarray(growth), np.array(years) - first_year)
    return factors


@dataclass(frozen=True, eq=False)
class Sums:
    """An array of sums, some of which may be uncertain."""

    #: Those that are not.
    known: Floats
    #: Each that is, and an array that is 1 wherever it applies.
    uncertain: tuple[tuple[Assumed, Floats], ...] = ()

    @classmethod
    def of(
        cls, schedules: Iterable[tuple[Schedule, Floats]], years: Sequence[int], *shape: int
    ) -> "Sums":
        """`[year, *shape]`, from schedules that each come with where in `shape` they apply."""
        known, uncertain = np.zeros((len(years), *shape)), []
        for schedule, applies in schedules:
            starts = sorted(schedule)
            in_force = _in_force(starts, years)
            for position, start in enumerate(starts):
                places = np.multiply.outer(in_force == position, applies)
                if schedule[start].is_uncertain:
                    uncertain.append((schedule[start], places))
                else:
                    known += values_of(schedule[start], {}) * places
        return cls(known, tuple(uncertain))

    def under(self, levels: Levels) -> Floats:
        """`[draw, …]`."""
        sums = self.known[None]
        for assumed, places in self.uncertain:
            sums = sums + np.multiply.outer(values_of(assumed, levels), places)
        return sums

    def taken(self, index: Any) -> "Sums":
        """With an index applied to the array."""
        uncertain = tuple((assumed, places[index]) for assumed, places in self.uncertain)
        return Sums(self.known[index], uncertain)


def by_state(rates: Mapping[str, Schedule], states: Sequence[str], years: Sequence[int]) -> Sums:
    """`[year, state]`. A state that is not named has nothing."""
    is_state = np.eye(len(states))
    schedules = [(rates[state], is_state[at]) for at, state in enumerate(states) if state in rates]
    return Sums.of(schedules, years, len(states))


class DrawnRates(NamedTuple):
    """`Rates` as numbers, growth included, with the draw as a first axis."""

    per_state: Floats
    per_move: Floats | None


@dataclass(frozen=True, eq=False)
class Rates:
    """One amount in one scenario."""

    #: `[group, year, sex, age, stage]`, for a person on 1 January. An axis of length 1 is for all.
    per_state: Sums
    stages: Stages
    growth: Assumed
    factor: Assumed | None = None
    #: `[year, from, state or death]`, if there are any one-off sums.
    per_move: Sums | None = None
    #: `[year]`: what the amount is also given as a share of, in the study's own years.
    whole: Floats | None = None

    def assumed(self) -> Iterator[Assumed]:
        """Its numbers that may be uncertain."""
        for sums in filter(None, (self.per_state, self.per_move)):
            yield from (assumed for assumed, _ in sums.uncertain)
        yield from filter(None, (self.growth, self.factor))

    def in_stages(self, stages: Stages) -> "Rates":
        """For states that are split at least as finely."""
        per_state = self.per_state.taken(np.s_[..., stages.within(self.stages)])
        return replace(self, per_state=per_state, stages=stages)

    def under(self, levels: Levels) -> DrawnRates:
        return self._central if self._draws.isdisjoint(levels) else self._drawn(levels)

    @cached_property
    def _draws(self) -> set[str]:
        return {assumed.draw for assumed in self.assumed() if assumed.is_uncertain}

    @cached_property
    def _central(self) -> DrawnRates:
        return self._drawn({})

    def _drawn(self, levels: Levels) -> DrawnRates:
        years = self.per_state.known.shape[1]
        # `[draw, year]`.
        scale = grown(values_of(self.growth, levels), range(years), 0)
        if self.factor is not None:
            scale = scale * values_of(self.factor, levels)[:, None]
        per_state = self.per_state.under(levels) * scale[:, None, :, None, None, None]
        if self.per_move is None:
            return DrawnRates(per_state, None)
        return DrawnRates(per_state, self.per_move.under(levels) * scale[..., None, None])
