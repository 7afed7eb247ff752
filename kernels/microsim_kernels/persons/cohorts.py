"""The microsimulation: every person's stage, year after year.

A block of one cohort's persons is taken through all its years while it sits in the processor's
cache, so memory does not grow with the number of persons. All scenarios use the same draws.
"""

from collections.abc import Callable
from functools import cache

from microsim_kernels.arrays import Floats, Words
from microsim_kernels.compiling import kernel
from microsim_kernels.persons.advancing import advance_block, drop_dead, start_block
from microsim_kernels.persons.counters import add_to_counts, counts_by_step
from microsim_kernels.persons.lanes import LANES
from microsim_kernels.persons.philox import DRAWS_PER_CALL
from microsim_kernels.persons.pieces import Pieces
from microsim_kernels.persons.tallying import Tally, record_codes, tally_block
from microsim_kernels.persons.workspace import BLOCK, Workspace

#: The dead are dropped once they are one in this many. Before that, they cost less to carry.
_DROP_AT_ONE_IN = 10 if LANES > 4 else 24


@cache
def simulator(stages: int, depth: int) -> Callable[..., None]:
    """The kernel for tables of one size."""
    by_step = counts_by_step(stages, depth)

    def simulate(
        pieces: Pieces,
        tables: Words,
        words: Words,
        replication: int,
        seed: int,
        work: Workspace[Words],
        counts: Floats,
        tally: Tally,
    ) -> None:
        """Add the pieces' persons to `counts[scenario, group, year, cell, stage]` and `tally`.

        `tables` is `[scenario, table, place]`, and `words[stage]` is from their layout.
        """
        # Numba counts a reference whenever an array is taken from a tuple, so that is done once.
        persons, codes, counters, record = work.persons, work.codes, work.counters, work.record
        for piece in pieces:
            last_call = (piece.steps - 1) // DRAWS_PER_CALL
            for done in range(0, piece.persons, BLOCK):
                first_person = piece.first_person + done
                size = entered = min(BLOCK, piece.persons - done)
                start_block(stages, work, first_person, size)

                for call in range(last_call + 1):
                    advance_block(
                        stages, depth, work, size, piece, call, tables, words, replication, seed
                    )
                    survivors = add_to_counts(counters, by_step, piece, call, counts)
                    if piece.is_recorded:
                        record_codes(persons, codes, record, call, first_person, entered, size)
                    if survivors == 0 or call == last_call:
                        break
                    if (size - survivors) * _DROP_AT_ONE_IN >= size:
                        size = drop_dead(stages, work, size)

                if piece.is_recorded:
                    tally_block(work, call + 1, entered, tally, piece.tallied_as)

    # Numba names the index of its cache for the function. Under one name, two processes that
    # compile different sizes at once could each file their code in the place of the other's.
    simulate.__qualname__ = f"simulate_{stages}_stages_depth_{depth}"
    return kernel(simulate)
