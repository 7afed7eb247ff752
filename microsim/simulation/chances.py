"""The probabilities that persons meet, on their way from a projection to the kernel's tables."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from microsim.projection.projection import Projection
from microsim.simulation.sampling import Cohort, PersonSample
from microsim_kernels.arrays import Floats, Integers, Words
from microsim_kernels.moves import Pattern
from microsim_kernels.persons.pieces import Pieces
from microsim_kernels.persons.thresholds import fill_tables
from microsim_kernels.persons.workspace import aligned


def parts_together(projections: Sequence[Projection]) -> Iterator[Sequence[Projection]]:
    """A few groups at a time: the part of each scenario's projection that has their moves."""
    return zip(*(projection.parts() for projection in projections), strict=True)


@lru_cache(maxsize=4096)
def _life_cells(cohort: Cohort, years: int, ages: int) -> tuple[Integers, int, Integers]:
    """The year, sex and age of each 1 January on which a cohort faces a year of moves.

    The last of `years` holds after it. Nobody moves on from the last of `ages`.
    """
    steps = np.arange(ages - cohort.age - 1)
    return np.minimum(cohort.year + steps, years - 1), cohort.sex, cohort.age + steps


class CohortChances(NamedTuple):
    """What a cohort meets over its whole life, in one scenario."""

    pattern: Pattern
    #: `[stage]`.
    entry_shares: Floats
    #: `[step, move]`: from each step to the next.
    moves: Floats

    @classmethod
    def of(cls, part: Projection, cohort: Cohort) -> "CohortChances":
        group = cohort.group - part.groups.start
        _, years, _, ages, _ = part.moves.shape
        entry_shares = part.stage_shares[group, cohort.year, cohort.sex, cohort.age]
        moves = part.moves[group][_life_cells(cohort, years, ages)]
        return cls(part.pattern, entry_shares.copy(), np.ascontiguousarray(moves))

    @property
    def steps(self) -> int:
        return len(self.moves) + 1


class CellChances(NamedTuple):
    """One scenario's chances, as the kernel has them: `[group, year, stage or move, cell]`."""

    shares: Floats
    moves: Floats

    @classmethod
    def of_part(cls, part: Projection) -> "CellChances":
        return cls(part.cohorts.shares, part.cohorts.moves)

    @classmethod
    def of_cohort(cls, chances: CohortChances) -> "CellChances":
        """As a study of one group and one cell, whose years are the cohort's steps."""
        return cls(chances.entry_shares.reshape(1, 1, -1, 1), chances.moves[None, :, :, None])


def tables_of(sample: PersonSample, pieces: Pieces, scenarios: Sequence[CellChances]) -> Words:
    """`[scenario, table, place]`: the kernel's tables for each step of each piece."""
    pattern, layout = sample.model.transitions.pattern, sample.layout
    tables = aligned(len(scenarios), int(pieces["steps"].sum()), layout.blank.size)
    for scenario, chances in enumerate(scenarios):
        fill_tables(pattern, layout, chances.shares, chances.moves, pieces, tables[scenario])
    return tables
