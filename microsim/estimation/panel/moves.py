"""Which moves between states can be made within a step, and which of them a panel shows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from microsim.axes import DEAD
from microsim.errors import InputError, suggest
from microsim.estimation.panel.pairs import Pairs, single_links
from microsim.estimation.panel.state_labels import members_of
from microsim.readers.surveys.microdata import label_of
from microsim_kernels.arrays import Integers

#: A set of moves, as `[from, to]` over the living states and then death. To stay is not a move.
Allowed = NDArray[np.bool_]


def move_names(moves: Integers, states: Sequence[str]) -> list[str]:
    """In words. `moves` has a row for each move, with its origin and its destination."""
    names = [*states, DEAD]
    return [f"from {names[origin]} to {names[to]}" for origin, to in moves]


def _no_moves(living: int) -> Allowed:
    return np.zeros((living + 1, living + 1), bool)


def within_reach(living: int, reach: int) -> Allowed:
    """Moves to the states up to `reach` away, and to death."""
    origins, destinations = np.indices((living + 1, living + 1))
    near = (np.abs(origins - destinations) <= reach) | (destinations == living)
    allowed: Allowed = near & (origins != destinations) & (origins < living)
    return allowed


def _parse_move(move: str, names: list[str], name_of_label: Mapping[str, str]) -> tuple[int, int]:
    """The positions of the two states in a text like `well:ill`, given by name or by label."""
    ends = [str(label_of(end)) for end in move.split(":")]
    if len(ends) != 2:
        raise InputError(f"allow {move!r}: write it as FROM:TO, such as {names[0]}:{names[1]}")
    origin, to = (end if end in names else name_of_label.get(end, end) for end in ends)
    for end in (origin, to):
        if end not in names:
            raise InputError(f"allow {move!r}: there is no state {end!r}. {suggest(end, names)}")
    if origin == DEAD:
        raise InputError(f"allow {move!r}: nobody leaves death. Remove it")
    return names.index(origin), names.index(to)


def listed_moves(
    texts: Sequence[str], states: Sequence[str], name_of_label: Mapping[str, str]
) -> Allowed:
    """The moves that `--allow` lists. Unless some of them lead to death, every state does."""
    dead = len(states)
    allowed = _no_moves(len(states))
    for text in texts:
        # A comma parts two moves, but in a text with only one it is part of a state's name.
        moves = text.split(",") if text.count(":") > 1 else [text]
        for move in moves:
            origin, to = _parse_move(move, [*states, DEAD], name_of_label)
            if origin != to:
                allowed[origin, to] = True
    if not allowed[:, dead].any():
        allowed[:dead, dead] = True
    return allowed


def seen_moves(pairs: Pairs, living: int) -> Allowed:
    """The changes that were seen over a pair. Of a set of states, the nearest counts."""
    origins = pairs.frame["origin"].loc[pairs.links["pair"]].to_numpy()
    changes = pd.DataFrame({"origin": origins, "possible": pairs.links["possible"].to_numpy()})
    seen, dead = _no_moves(living), living
    for origin, possible in changes.drop_duplicates().itertuples(index=False):
        destinations = np.array(members_of(possible, living) or [dead])
        nearest = destinations[np.abs(destinations - origin).argmin()]
        if nearest != origin:
            seen[origin, nearest] = True
    return seen


def made_moves(allowed: Allowed, seen: Allowed) -> Integers:
    """The allowed moves that someone made, or passed through on the shortest way to another.

    The result has a row for each move, with its origin and its destination.
    """
    distances = shortest_path(allowed, unweighted=True)
    made = allowed & seen
    for origin, to in np.argwhere(seen & ~allowed & np.isfinite(distances)):
        # `by_way_of[a, b]` is the length of the shortest way that includes the move from a to b.
        by_way_of = distances[origin][:, None] + 1 + distances[:, to]
        made |= allowed & (by_way_of == distances[origin, to])
    return np.ascontiguousarray(np.argwhere(made), np.int64)


def _nearest_allowed(allowed: Allowed, living: int) -> Integers:
    """`[from, to]`: the state nearest to `to`, on the way there, that one step can reach.

    A death stays a death.
    """
    nearest = np.tile(np.arange(living + 1), (living, 1))
    for origin, to in np.ndindex(living, living):
        towards_origin = np.sign(origin - to)
        reached = to
        while reached != origin and not allowed[origin, reached]:
            reached += towards_origin
        nearest[origin, to] = reached
    return nearest


def _table_of_jumps(jumps: Integers, pairs: int, states: Sequence[str]) -> pd.DataFrame:
    """`jumps` has a row for each: its origin, the state observed, and the state put instead."""
    kinds, counts = np.unique(jumps, axis=0, return_counts=True)
    names = np.array([*states, DEAD])
    table = pd.DataFrame(names[kinds], columns=["from", "observed", "to"], dtype=str)
    return table.assign(pairs=counts, share=counts / pairs)


def no_jumps() -> pd.DataFrame:
    """The table of reassigned jumps, for a fit that reassigns none."""
    return pd.DataFrame(columns=["from", "observed", "to"], dtype=str).assign(pairs=0, share=0.0)


def reassigned(pairs: Pairs, allowed: Allowed, states: Sequence[str]) -> tuple[Pairs, pd.DataFrame]:
    """The pairs as Ben Jelloul et al. (2023) take them, and a table of the jumps that changed.

    Every gap is set to 1, and a jump that is not allowed goes to the nearest state that is. Each
    pair must be one link, which ends in one known state or in death.
    """
    frame, dead = pairs.frame, len(states)
    origins = frame["origin"].to_numpy()
    possible = pairs.links["possible"].to_numpy()
    # The logarithm of a set of one state is that state's position.
    observed = np.where(possible == 0, dead, np.log2(np.maximum(possible, 1))).astype(int)
    reached = _nearest_allowed(allowed, len(states))[origins, observed]
    now_possible = np.where(reached == dead, 0, 1 << reached)
    changed = replace(
        pairs,
        frame=frame.assign(possible=now_possible),
        links=single_links(frame, 1.0, now_possible),
    )
    jumps = np.column_stack([origins, observed, reached])[observed != reached]
    return changed, _table_of_jumps(jumps, len(frame), states)
