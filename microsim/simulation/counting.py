"""Counting a replication's simulated persons in every cell.

The kernel is run on a *batch* of pieces of cohorts at a time.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from math import prod
from typing import NamedTuple

import numpy as np

from microsim.projection.projection import Projection
from microsim.simulation.chances import CellChances, parts_together, tables_of
from microsim.simulation.followed import FollowedCohorts
from microsim.simulation.sampling import Cohort, PersonSample, split_persons
from microsim_kernels.arrays import Floats, Words
from microsim_kernels.persons.cohorts import simulator
from microsim_kernels.persons.pieces import PIECE, Piece, Pieces
from microsim_kernels.persons.tallying import Tally
from microsim_kernels.persons.workspace import new_workspace

#: A batch takes a few hundredths of a second at most, so that Ctrl-C is heard.
_PERSONS_IN_BATCH = 2**21
#: A batch ends once each scenario's tables have more words than this.
_TABLE_WORDS_IN_BATCH = 2**18
#: A study's tables are kept for later replications if they have no more words than this.
KEPT_THRESHOLDS = 2**24


class CountedGroups(NamedTuple):
    """The simulated persons of a few groups."""

    #: By scenario: the part of its projection that they followed.
    parts: Sequence[Projection]
    #: `[scenario, group, year, sex, age, stage]`, unweighted.
    counts: Floats


@dataclass(frozen=True, eq=False)
class PersonCounter:
    """It keeps what stays the same from one replication to the next."""

    sample: PersonSample
    seed: int
    #: The projections of replications that draw no parameters.
    central: Sequence[Projection]
    followed: FollowedCohorts | None = None
    #: By the first of a few groups; and by that and the number of a batch.
    _batches: dict[int, list[Pieces]] = field(default_factory=dict)
    _central_tables: dict[tuple[int, int], Words] = field(default_factory=dict)

    def count(
        self,
        projections: Sequence[Projection],
        replication: int,
        stop_if_asked: Callable[[], None],
        tally: Tally | None = None,
    ) -> Iterator[CountedGroups]:
        """Simulate a few groups at a time, and add the lives of followed cohorts to `tally`."""
        layout, scenarios = self.sample.layout, len(projections)
        _, years, sexes, ages = self.sample.model.axes.shape
        if tally is None:
            tally = Tally.of_no_sets(scenarios, len(self._tally_places))
        recorded_steps = ages if self.followed else 0
        work = new_workspace(scenarios, layout.stages, recorded_steps, len(tally.lowest_codes))
        simulate = simulator(layout.stages, layout.depth)
        keeps_tables = projections is self.central and self._tables_are_small

        for parts in parts_together(projections):
            counts = np.zeros((scenarios, *parts[0].stage_shares.shape))
            by_cell = counts.reshape(scenarios, -1, years, sexes * ages, layout.stages)
            for number, batch in enumerate(self._batches_of(parts[0].groups)):
                stop_if_asked()
                if keeps_tables:
                    tables = self._kept_tables(parts, number, batch)
                else:
                    tables = self._new_tables(parts, batch)
                simulate(batch, tables, layout.words, replication, self.seed, work, by_cell, tally)
            yield CountedGroups(parts, counts)

    @property
    def _tally_places(self) -> dict[Cohort, int]:
        return self.followed.places if self.followed else {}

    @property
    def _tables_are_small(self) -> bool:
        tables = len(self.central) * prod(self.sample.model.axes.shape)
        return tables * self.sample.layout.blank.size <= KEPT_THRESHOLDS

    def _new_tables(self, parts: Sequence[Projection], batch: Pieces) -> Words:
        return tables_of(self.sample, batch, [CellChances.of_part(part) for part in parts])

    def _kept_tables(self, parts: Sequence[Projection], number: int, batch: Pieces) -> Words:
        key = parts[0].groups.start, number
        if key not in self._central_tables:
            self._central_tables[key] = self._new_tables(parts, batch)
        return self._central_tables[key]

    def _batches_of(self, groups: slice) -> list[Pieces]:
        if groups.start not in self._batches:
            self._batches[groups.start] = list(self._in_batches(self._pieces_of(groups)))
        return self._batches[groups.start]

    def _pieces_of(self, groups: slice) -> Iterator[Piece[int]]:
        """Of all cohorts of some groups. Their tables have yet to be placed."""
        sample, places = self.sample, self._tally_places
        ages = len(sample.model.axes.ages)
        for cohort in sample.cohorts(groups):
            is_followed = cohort in places
            for first_person, persons in split_persons(sample.sizes[cohort], _PERSONS_IN_BATCH):
                yield Piece(
                    group=cohort.group - groups.start,
                    year=cohort.year,
                    cell=cohort.sex * ages + cohort.age,
                    identity=sample.identity(cohort),
                    first_person=first_person,
                    persons=persons,
                    steps=ages if is_followed else sample.steps(cohort),
                    first_table=0,
                    is_recorded=is_followed,
                    tallied_as=places.get(cohort, 0),
                )

    def _in_batches(self, pieces: Iterator[Piece[int]]) -> Iterator[Pieces]:
        """Each batch's tables are placed one after another."""
        table_words = self.sample.layout.blank.size
        batch: list[Piece[int]] = []
        persons = tables = 0
        for piece in pieces:
            has_too_many = persons + piece.persons > _PERSONS_IN_BATCH
            if has_too_many or tables * table_words > _TABLE_WORDS_IN_BATCH:
                yield np.array(batch, PIECE)
                batch = []
                persons = tables = 0
            batch.append(piece._replace(first_table=tables))
            persons += piece.persons
            tables += piece.steps
        yield np.array(batch, PIECE)
