"""Which moves are allowed, seen, made and reassigned."""

import numpy as np

from microsim.estimation.panel import moves
from tests.helpers.panels.written_panels import paired, table

STATES = ("a", "b", "c", "d")
NEIGHBOURS = moves.within_reach(4, 1)


def letters(chosen):
    """Rows of origins and destinations as a text, in which x is death."""
    return " ".join("abcdx"[origin] + "abcdx"[to] for origin, to in chosen)


def pairs_of(text, **options):
    return paired(table(text), "found", states={state: state for state in STATES}, **options).pairs


def test_moves_within_reach():
    assert letters(np.argwhere(NEIGHBOURS)) == "ab ax ba bc bx cb cd cx dc dx"


def test_listed_moves_lead_to_death_from_every_state_unless_some_are_listed():
    def allowed(*texts):
        return letters(np.argwhere(moves.listed_moves(texts, STATES, {"1": "a", "9": "dead"})))

    assert allowed("a:c,c:b", "b:b") == "ac ax bx cb cx dx"
    assert allowed("1:d", "d:9") == "ad dx"


def test_a_jump_makes_the_moves_on_its_shortest_way():
    seen = moves.seen_moves(pairs_of("1,70,a 1,72,c 1,74,c 1,76,dead 2,70,d 2,72,a|c"), 4)
    assert letters(np.argwhere(seen)) == "ac cx dc"
    assert letters(moves.made_moves(NEIGHBOURS, seen)) == "ab bc cx dc"


def test_a_jump_is_reassigned_to_the_nearest_state_that_is_allowed():
    pairs = pairs_of("1,70,a 1,72,d 1,75,b 1,76,c 1,78,dead", real_gaps=False)
    changed, jumps = moves.reassigned(pairs, NEIGHBOURS, STATES)
    assert changed.links["possible"].tolist() == changed.frame["possible"].tolist() == [2, 4, 4, 0]
    assert changed.links["gap"].tolist() == [1] * 4
    assert jumps.to_numpy().tolist() == [["a", "d", "b", 1, 0.25], ["d", "b", "c", 1, 0.25]]
