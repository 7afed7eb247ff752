"""States split by the time already spent in them, and the moves between the parts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.arithmetic import ratio
from microsim_kernels.arrays import Flags, Floats, Integers
from microsim_kernels.moves import Pattern


@dataclass(frozen=True)
class Stages:
    """A stage is one duration of a state. Where durations do not matter, it is the whole state."""

    #: For each state, its number of stages. The last stands for all longer durations.
    durations: tuple[int, ...]

    @classmethod
    def whole(cls, states: int) -> "Stages":
        """One for each state."""
        return cls((1,) * states)

    @cached_property
    def states(self) -> Integers:
        """`[stage]`: its state."""
        return np.repeat(np.arange(len(self.durations)), self.durations)

    @cached_property
    def firsts(self) -> Integers:
        """`[state]`: the stage of those who have just arrived."""
        return np.cumsum([0, *self.durations[:-1]])

    @cached_property
    def lasts(self) -> Integers:
        """`[state]`: the stage of those who have been there longest."""
        return np.cumsum(self.durations, dtype=np.int64) - 1

    @property
    def hidden(self) -> bool:
        """Whether any state has several stages."""
        return len(self.states) > len(self.durations)

    def within(self, coarser: "Stages") -> Integers:
        """`[stage]`: the one that it is part of, among some that have no more durations."""
        durations = np.arange(len(self.states)) - self.firsts[self.states]
        return np.minimum(coarser.firsts[self.states] + durations, coarser.lasts[self.states])

    def by_state(self, values: Floats, axis: int = -1) -> Floats:
        """Values by stage, added up by state."""
        return np.add.reduceat(values, self.firsts, axis=axis) if self.hidden else values

    def within_states(self, values: Floats) -> Floats:
        """`values[..., stage]` as shares of their states. An empty one is all in its last stage."""
        all_in_last = np.zeros(len(self.states))
        all_in_last[self.lasts] = 1.0
        return ratio(values, self.by_state(values)[..., self.states], if_empty=all_in_last)

    def pattern(self, allowed: Flags) -> Pattern:
        """The moves that `allowed[stage, state]` has, and staying, which is always allowed."""
        is_own_state = self.states[:, None] == np.arange(len(self.durations))
        origins, to_states = np.nonzero(allowed | is_own_state)
        is_stay = to_states == self.states[origins]
        a_year_longer = np.minimum(origins + 1, self.lasts[to_states])
        return Pattern(
            states=self.states,
            starts=np.searchsorted(origins, np.arange(len(self.states) + 1)),
            stays=np.flatnonzero(is_stay),
            # NumPy gives these as a view with gaps, for which kernels would be compiled again.
            origins=origins.copy(),
            destinations=np.where(is_stay, a_year_longer, self.firsts[to_states]),
        )
