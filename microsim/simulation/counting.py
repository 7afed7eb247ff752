"""Counting a replication's simulated persons in every cell."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from microsim.model.axes import SEXES, Floats, Integers
from microsim.model.projection import Projection
from microsim.simulation.sampling import Sample, pieces, thresholds_of
from microsim_kernels.compiling import Words
from microsim_kernels.persons import count_states

#: Persons in one call of the kernel: a few hundredths of a second, so that Ctrl-C is heard.
_CALL = 2**21


def _arrivals(part: Projection) -> Floats:
    """`[group, year, sex, age, from, to]`: the chance of each stage, given last year's."""
    pattern, shares = part.plan.pattern, part.stage_shares
    arrivals = np.zeros((*shares.shape, shares.shape[-1]))
    moves = part.moves[:, : shares.shape[1] - 1, :, :-1]
    arrivals[:, 1:, :, 1:, pattern.origins, pattern.destinations] = moves
    arrivals[:, 0] = shares[:, 0, :, :, None]
    arrivals[:, :, :, 0] = shares[:, :, :, 0, None]
    return arrivals


@dataclass(frozen=True, eq=False)
class Counter:
    sample: Sample
    seed: int
    #: The projections of replications that draw no parameters.
    central: Sequence[Projection]
    _calls: dict[int, list[Integers]] = field(default_factory=dict)

    @cached_property
    def reach(self) -> tuple[bool, ...]:
        """The `reach` of `count_states`."""
        pattern = self.sample.model.transitions.pattern
        runs = np.split(pattern.destinations, pattern.starts[1:-1])
        return (True,) * max(int(np.ptp(run)) + 1 for run in runs)

    @cached_property
    def _central_thresholds(self) -> Words:
        return thresholds_of([_arrivals(next(one.parts())) for one in self.central])

    def _calls_of(self, groups: slice) -> list[Integers]:
        """The `cohorts` argument of each call of `count_states`."""
        if groups.start not in self._calls:
            sample, load = self.sample, _CALL
            calls: list[list[tuple[int, ...]]] = []
            for cohort in sample.cohorts(groups):
                within = cohort._replace(group=cohort.group - groups.start)
                cell = int(np.ravel_multi_index(within, sample.model.axes.shape))
                for first, number in pieces(sample.sizes[cohort], _CALL):
                    if load + number > _CALL:
                        calls.append([])
                        load = 0
                    calls[-1].append(
                        (sample.identity(cohort), cell, sample.steps(cohort), first, number)
                    )
                    load += number
            self._calls[groups.start] = [np.array(call, np.int64) for call in calls]
        return self._calls[groups.start]

    def count(
        self, projections: Sequence[Projection], replication: int, carry_on: Callable[[], None]
    ) -> Iterator[tuple[Sequence[Projection], Floats]]:
        """A few groups at a time: their parts, and `[scenario, group, year, sex, age, stage]`."""
        axes = self.sample.model.axes
        # From a cell to the one a year later and a year older.
        stride = len(SEXES) * len(axes.ages) + 1
        for parts in zip(*(one.parts() for one in projections), strict=True):
            if projections is self.central and len(parts[0].sizes) == len(axes.groups):
                thresholds = self._central_thresholds
            else:
                thresholds = thresholds_of([_arrivals(part) for part in parts])
            counts = np.zeros((len(parts), *parts[0].stage_shares.shape))
            flags, flat = (
                (False,) * counts.shape[-1],
                counts.reshape(len(parts), -1, counts.shape[-1]),
            )
            for cohorts in self._calls_of(parts[0].groups):
                carry_on()
                count_states(
                    thresholds, cohorts, stride, replication, self.seed, flags, self.reach, flat
                )
            yield parts, counts
