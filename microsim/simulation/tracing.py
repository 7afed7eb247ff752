"""The stage of each simulated person on every 1 January, for histories and for costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from microsim.simulation.chances import CellChances, CohortChances, tables_of
from microsim.simulation.sampling import Cohort, PersonSample, split_persons
from microsim_kernels.arrays import Bytes
from microsim_kernels.persons.cohorts import simulator
from microsim_kernels.persons.histories import read_record
from microsim_kernels.persons.pieces import PIECE, Piece
from microsim_kernels.persons.tallying import Tally
from microsim_kernels.persons.words import DEAD_THROUGHOUT
from microsim_kernels.persons.workspace import BLOCK, new_workspace


class TracedBlock(NamedTuple):
    """The lives of some persons of a cohort, whose numbers in it follow one another."""

    first_person: int
    #: `[scenario, person, step]`: their stages. The one after the last is death.
    histories: Bytes


@dataclass(frozen=True, eq=False)
class Tracer:
    """It simulates again the very lives that a replication counts, and keeps their stages."""

    sample: PersonSample
    seed: int
    replication: int

    def trace(
        self, cohort: Cohort, persons: int, scenarios: Sequence[CohortChances]
    ) -> Iterator[TracedBlock]:
        """The lives of a cohort's first so many persons."""
        layout, steps = self.sample.layout, scenarios[0].steps
        # The chances are this cohort's alone, so it enters in their first cell.
        piece = Piece(
            group=0,
            year=0,
            cell=0,
            identity=self.sample.identity(cohort),
            first_person=0,
            persons=persons,
            steps=steps,
            first_table=0,
            is_recorded=True,
            tallied_as=0,
        )
        batch = np.array([piece], PIECE)
        tables = tables_of(self.sample, batch, list(map(CellChances.of_cohort, scenarios)))
        simulate = simulator(layout.stages, layout.depth)
        work = new_workspace(len(scenarios), layout.stages, recorded_steps=steps)
        # With no years and no sets, nothing is counted or tallied.
        counts = np.zeros((len(scenarios), 1, 0, 0, layout.stages))
        tally = Tally.of_no_sets(len(scenarios), cohorts=1)

        for first_person, size in split_persons(persons, BLOCK):
            batch["first_person"], batch["persons"] = first_person, size
            # The kernel stops once all are dead, and would leave the last block's later steps.
            work.record[..., :size] = DEAD_THROUGHOUT
            simulate(batch, tables, layout.words, self.replication, self.seed, work, counts, tally)
            histories = np.empty((len(scenarios), size, steps), np.uint8)
            read_record(work.record, layout.stages, histories)
            yield TracedBlock(first_person, histories)
