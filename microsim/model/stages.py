"""States split by the time already spent in them, and the moves between the parts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim_kernels.arrays import Flags, Floats, Integers
from microsim_kernels.moves import Pattern


@dataclass(frozen=True)
class Stages:
    """A stage is one duration of a state. Where durations do not matter, it is the whole state."""

    #: For each state, its number of stages. The last stands for all longer durations.
    durations: tuple[int, ...]

    @cached_property
    def states(self) -> Integers:
        """`[stage]`: its state."""
        return np.repeat(np.arange(len(self.durations)), self.durations)

    @cached_property
    def firsts(self) -> Integers:
        """`[state]`: the stage of those who have just arrived."""
        return np.cumsum([0, *self.durations[:-1]])

    @property
    def hidden(self) -> bool:
        """Whether any state has several stages."""
        return len(self.states) > len(self.durations)

    def by_state(self, values: Floats, axis: int = -1) -> Floats:
        """Values by stage, added up by state."""
        return np.add.reduceat(values, self.firsts, axis=axis) if self.hidden else values

    def pattern(self, allowed: Flags) -> Pattern:
        """The moves that `allowed[stage, state]` has, and staying, which is always allowed."""
        stages = np.arange(len(self.states))
        origins, to = np.nonzero(allowed | (self.states[:, None] == np.arange(len(self.durations))))
        staying = to == self.states[origins]
        longer = np.minimum(origins + 1, self.firsts[to] + np.take(self.durations, to) - 1)
        return Pattern(
            states=self.states,
            starts=np.searchsorted(origins, np.append(stages, len(stages))),
            stays=np.flatnonzero(staying),
            origins=origins.copy(),
            destinations=np.where(staying, longer, self.firsts[to]),
        )
