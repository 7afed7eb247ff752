"""Counting a replication's simulated persons in every cell."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from microsim.axes import SEXES
from microsim.model.projection import Projection
from microsim.simulation.sampling import Sample, pieces, tables_of, with_tables
from microsim_kernels.arrays import Floats, Words
from microsim_kernels.persons.cohorts import Block, Tally, simulator
from microsim_kernels.persons.thresholds import PIECE, Pieces

#: Persons in one call of the kernel: a few hundredths of a second, so that Ctrl-C is heard.
_CALL = 2**21
#: Words of a scenario's tables in one call, and of all that are kept for later replications.
_TABLES, KEPT_THRESHOLDS = 2**18, 2**24


@dataclass(frozen=True, eq=False)
class PersonCounter:
    sample: Sample
    seed: int
    #: The projections of replications that draw no parameters.
    central: Sequence[Projection]
    #: The years of entry of the cohorts whose lifetimes are tallied.
    followed: tuple[int, ...] = ()
    _calls: dict[int, list[Pieces]] = field(default_factory=dict)
    _kept: dict[tuple[int, int], Words] = field(default_factory=dict)

    def _calls_of(self, groups: slice) -> list[Pieces]:
        """The pieces of each call of the kernel."""
        if groups.start in self._calls:
            return self._calls[groups.start]
        sample, axes, ages = self.sample, self.sample.model.axes, len(self.sample.model.axes.ages)
        places = {year - axes.years[0]: place for place, year in enumerate(self.followed)}
        calls: list[list[tuple[int, ...]]] = []
        persons, words = _CALL, 0
        for cohort in sample.cohorts(groups):
            group, year, sex, age = cohort
            steps, place = sample.steps(cohort), -1
            if age == 0 and year in places:
                steps, place = ages, (group * len(places) + places[year]) * len(SEXES) + sex
            entry = group - groups.start, year, sex * ages + age, sample.identity(cohort)
            for first, number in pieces(sample.sizes[cohort], _CALL):
                if persons + number > _CALL or words > _TABLES:
                    calls.append([])
                    persons = words = 0
                calls[-1].append((*entry, first, number, steps, 0, place))
                persons, words = persons + number, words + steps * sample.layout.blank.size
        self._calls[groups.start] = [with_tables(np.array(call, PIECE)) for call in calls]
        return self._calls[groups.start]

    def count(
        self,
        projections: Sequence[Projection],
        replication: int,
        carry_on: Callable[[], None],
        tally: Tally | None = None,
    ) -> Iterator[tuple[Sequence[Projection], Floats]]:
        """A few groups at a time: their parts, and `[scenario, group, year, sex, age, stage]`.

        The lifetimes of the cohorts that are followed are added to `tally`.
        """
        sample, layout, scenarios = self.sample, self.sample.layout, len(projections)
        groups, years, sexes, ages = sample.model.axes.shape
        stages = len(layout.outcomes) - 1
        simulate = simulator(stages, layout.depth)
        tally = tally or Tally.of_nothing(scenarios, groups * len(self.followed) * sexes)
        block = Block.of(scenarios, stages, ages if self.followed else 0, len(tally.sets))
        size = scenarios * groups * years * sexes * ages * layout.blank.size
        kept = self._kept if projections is self.central and size <= KEPT_THRESHOLDS else None
        for parts in zip(*(one.parts() for one in projections), strict=True):
            counts = np.zeros((scenarios, *parts[0].stage_shares.shape))
            by_cell = counts.reshape(scenarios, -1, years, sexes * ages, stages)
            for number, some in enumerate(self._calls_of(parts[0].groups)):
                carry_on()
                key = parts[0].first_group, number
                tables = kept.get(key) if kept else None
                if tables is None:
                    chances = [(part.cohorts.shares, part.cohorts.moves) for part in parts]
                    tables = tables_of(sample, some, chances)
                    if kept is not None:
                        kept[key] = tables
                simulate(
                    some, tables, layout.outcomes, replication, self.seed, block, by_cell, tally
                )
            yield parts, counts
