"""Which moves can be made within a step. `allowed[from, to]` has death for its last state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from microsim.axes import DEAD
from microsim.errors import InputError, suggest
from microsim.estimation.panel.pairs import Pairs, single_links
from microsim.readers.surveys.microdata import label_of
from microsim_kernels.arrays import Integers

Allowed = NDArray[np.bool_]


def move_names(moves: Integers, states: Sequence[str]) -> list[str]:
    return [f"from {origin} to {to}" for origin, to in np.array([*states, DEAD])[moves]]


def within_reach(living: int, reach: int) -> Allowed:
    """Moves to the states up to `reach` away, and to death."""
    origins, destinations = np.indices((living + 1, living + 1))
    near = (np.abs(origins - destinations) <= reach) | (destinations == living)
    allowed: Allowed = near & (origins != destinations) & (origins < living)
    return allowed


def listed_moves(moves: Sequence[str], states: Sequence[str], labels: dict[str, str]) -> Allowed:
    """From texts like `well:ill`. Unless some lead to death, every state does."""
    names, allowed = [*states, DEAD], within_reach(len(states), 0) & False
    for move in (
        part for text in moves for part in ([text] if text.count(":") < 2 else text.split(","))
    ):
        ends = [str(label_of(end)) for end in move.split(":")]
        if len(ends) != 2:
            raise InputError(f"allow {move!r}: write it as FROM:TO, such as {names[0]}:{names[1]}")
        ends = [end if end in names else labels.get(end, end) for end in ends]
        for end in (end for end in ends if end not in names):
            raise InputError(f"allow {move!r}: there is no state {end!r}. {suggest(end, names)}")
        if ends[0] == DEAD:
            raise InputError(f"allow {move!r}: nobody leaves death. Remove it")
        allowed[names.index(ends[0]), names.index(ends[1])] = ends[0] != ends[1]
    if not allowed[:, -1].any():
        allowed[:-1, -1] = True
    return allowed


def seen_moves(pairs: Pairs, living: int) -> Allowed:
    """The changes that were seen over a pair. Of a set of states, the nearest counts."""
    origins = pairs.frame["origin"].loc[pairs.links["pair"]].to_numpy()
    seen = within_reach(living, 0) & False
    for code in np.unique(origins << living | pairs.links["possible"].to_numpy()):
        origin, possible = divmod(int(code), 2**living)
        members = [at for at in range(living) if possible >> at & 1] or [living]
        seen[origin, members[np.abs(np.array(members) - origin).argmin()]] = True
    np.fill_diagonal(seen, False)
    return seen


def made_moves(allowed: Allowed, seen: Allowed) -> Integers:
    """The allowed moves that someone made, or passed through on the shortest way to another."""
    steps = shortest_path(allowed, unweighted=True)
    made = allowed & seen
    for origin, to in np.argwhere(seen & ~allowed & np.isfinite(steps)):
        made |= allowed & (steps[origin][:, None] + 1 + steps[:, to] == steps[origin, to])
    return np.ascontiguousarray(np.argwhere(made), np.int64)


def reassigned(pairs: Pairs, allowed: Allowed, states: Sequence[str]) -> tuple[Pairs, pd.DataFrame]:
    """The paper's pairs, and a count of the jumps that went to the nearest allowed state.

    Every gap is set to 1.
    """
    frame, dead = pairs.frame, len(states)
    nearest = np.tile(np.arange(dead + 1), (dead, 1))
    for origin, to in np.ndindex(dead, dead):
        way = np.sign(origin - to)
        while nearest[origin, to] != origin and not allowed[origin, nearest[origin, to]]:
            nearest[origin, to] += way
    possible = pairs.links["possible"].to_numpy()
    observed = np.where(possible, np.log2(np.maximum(possible, 1)), dead).astype(int)
    reached = nearest[frame["origin"], observed]
    names = np.array([*states, DEAD])
    jumps = np.column_stack([frame["origin"], observed, reached])[observed != reached]
    kinds, counts = np.unique(jumps, axis=0, return_counts=True)
    table = pd.DataFrame(names[kinds], columns=["from", "observed", "to"], dtype=str)
    links = single_links(frame, 1.0, np.where(reached == dead, 0, 1 << reached))
    return (
        replace(pairs, frame=frame.assign(possible=links["possible"].to_numpy()), links=links),
        table.assign(pairs=counts, share=counts / len(frame)),
    )
