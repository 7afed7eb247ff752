"""Limitations as the four states of Ben Jelloul et al. (2023), after Pérès et al. (2005).

There are three domains, or kinds of limitation, which people usually meet in order: mobility
(Rosow), instrumental activities of daily living (IADL), and basic ones (ADL).
"""

from itertools import compress, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microsim.estimation.panel.state_labels import OR, UNDETERMINED, members_of, set_of_all
from microsim.study.built_in.france import STATES

DOMAINS = ("rosow", "iadl", "adl")
#: Every way in which a person may be limited or not in each domain.
_PATTERNS = list(product((False, True), repeat=len(DOMAINS)))


class Limitations(NamedTuple):
    """Both are `[person, domain]`. They differ where a missing answer leaves the matter open."""

    surely: NDArray[np.bool_]
    possibly: NDArray[np.bool_]


def _state_of(pattern: tuple[bool, ...], rule: str) -> int:
    """The position in `STATES` of someone who is limited in just these domains."""
    state = 0
    for domain, limited in enumerate(pattern):
        if limited:
            state = domain + 1
        elif rule == "cumulative":
            break
    return state


def _label_of_set(possible: int) -> str:
    if possible == set_of_all(len(STATES)):
        return UNDETERMINED
    return OR.join(STATES[state] for state in members_of(possible, len(STATES)))


def state_labels(limitations: Limitations, rule: str) -> NDArray[np.object_]:
    """`[person]`: each one's state, or all those that their missing answers leave possible."""
    surely, possibly = limitations
    possible = np.zeros(len(surely), np.int64)
    for pattern in _PATTERNS:
        could_be_so = np.where(pattern, possibly, ~surely).all(axis=1)
        possible[could_be_so] |= 1 << _state_of(pattern, rule)
    labels = np.array([_label_of_set(states) for states in range(2 ** len(STATES))], object)
    return labels[possible]


def out_of_order(limitations: Limitations) -> NDArray[np.object_]:
    """`[person]`: the limited domains of those who skip one, as in `rosow and adl`; else None."""
    surely, possibly = limitations
    skips_a_domain = (~possibly[:, :-1] & surely[:, 1:]).any(axis=1)
    names = np.full(len(surely), None, object)
    for pattern in _PATTERNS:
        has_pattern = (surely == pattern).all(axis=1)
        names[skips_a_domain & has_pattern] = " and ".join(compress(DOMAINS, pattern))
    return names
