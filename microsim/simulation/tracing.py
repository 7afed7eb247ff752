"""The stage of each simulated person on every 1 January, for histories and for costs."""

from collections.abc import Iterator, Sequence

import numpy as np

from microsim.simulation.sampling import Cohort, Course, Sample, pieces, tables_of
from microsim_kernels.arrays import Bytes
from microsim_kernels.expected.lifetimes import read_record
from microsim_kernels.persons.cohorts import BLOCK, Block, Tally, simulator
from microsim_kernels.persons.thresholds import DEAD, PIECE


def traced(
    sample: Sample,
    cohort: Cohort,
    number: int,
    courses: Sequence[Course],
    replication: int,
    seed: int,
) -> Iterator[tuple[int, Bytes]]:
    """A cohort's first lives in pieces: a first person, and `[scenario, person, step]`.

    They are the lives that are counted. The stage after the last is death.
    """
    layout, scenarios = sample.layout, len(courses)
    steps, stages = len(courses[0].moves) + 1, len(courses[0].shares)
    piece = np.array([(0, 0, 0, sample.identity(cohort), 0, 0, steps, 0, 0)], PIECE)
    chances = [(one.shares.reshape(1, 1, -1, 1), one.moves[None, :, :, None]) for one in courses]
    tables, simulate = tables_of(sample, piece, chances), simulator(stages, layout.depth)
    block, nothing = Block.of(scenarios, stages, steps, 0), Tally.of_nothing(scenarios, 1)
    uncounted = np.zeros((scenarios, 1, 0, 0, stages))
    for first, size in pieces(number, BLOCK):
        piece["first_person"], piece["persons"] = first, size
        block.record[..., :size] = DEAD * 0x01010101
        simulate(piece, tables, layout.outcomes, replication, seed, block, uncounted, nothing)
        histories = np.empty((scenarios, size, steps), np.uint8)
        read_record(block.record, stages, histories)
        yield first, histories
