"""Death in a table of moves, which may have many names, and rows of its own."""

from collections.abc import Sequence
from dataclasses import replace

from microsim.axes import DEAD
from microsim.demography.series import with_names
from microsim.labels.text import fold
from microsim.readers.tidy.result import Tidy

#: As `fold` leaves them.
DEAD_NAMES = ("dead", "death", "died", "deceased", "deces", "decede", "mort", "muerto", "d")


def living_moves(tidy: Tidy, states: Sequence[str] | None = None) -> Tidy:
    """The table with death named `DEAD`, and without the rows in which the dead stay so.

    Its other labels must be among `states` or, without those, be ones that moves start from.
    """
    living = {fold(state) for state in states or ()}
    renamed = {
        label: DEAD
        for label in tidy.frame["to"].unique()
        if fold(label) in DEAD_NAMES and fold(label) not in living
    }
    frame = tidy.frame.replace({"from": renamed, "to": renamed})
    from_death = frame["from"] == DEAD
    if "probability" in frame:
        revived = frame[from_death & (frame["to"] != DEAD) & (frame["probability"] > 0)]
        tidy.refuse(revived, "is a move out of death. If that label is a living state, rename it")
    tidy = replace(tidy, frame=frame[~from_death])

    if states:
        stated_in = "study.states"
    else:
        states = list(tidy.frame["from"].unique())
        stated_in = "the states that moves start from"
    tidy = with_names(tidy, "from", states, stated_in)
    return with_names(tidy, "to", (*states, DEAD), stated_in)
