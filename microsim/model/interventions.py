"""A scenario's interventions, as the policy that the projection applies."""

from collections.abc import Iterable, Sequence

import numpy as np

from microsim.axes import ALL, DEAD, DISABLED, SEXES, Axes
from microsim.errors import InputError, suggest
from microsim.keys.scenario import Intervention
from microsim.model.transitions import Transitions
from microsim_kernels.arrays import Flags
from microsim_kernels.expected.policy import Policy


def _chosen(names: Iterable[str], known: Sequence[str], key: str) -> Flags:
    for name in names:
        if name not in known:
            raise InputError(f"an intervention has {key} = {name!r}. {suggest(name, known)}")
    return np.array([name in names for name in known])


def _within(span: tuple[int, int] | None, known: range, key: str) -> Flags:
    first, last = span or (known[0], known[-1])
    inside = np.array([first <= value <= last for value in known])
    if not inside.any():
        raise InputError(
            f"an intervention has {key} = [{first}, {last}]; give the first and the last, "
            f"with some in the study's {known[0]}-{known[-1]}"
        )
    return inside


def origins_of(names: Sequence[str], to: str, axes: Axes) -> Flags:
    """`[state]`. A set of origins leaves out the destination: only its own name means staying."""
    chosen = _chosen(names, (*axes.states, DISABLED, ALL), "from")
    origins: Flags = chosen @ axes.membership > 0
    if to in axes.states and {*names} != {to}:
        origins[axes.states.index(to)] = False
    return origins


def _horizon(interventions: Sequence[Intervention], axes: Axes) -> range:
    """The study's years, and those after them until no intervention changes any more.

    Lives are followed past the last year, where an intervention must still end or phase in.
    """
    everyone_dead, changes = axes.years[-1] + len(axes.ages), [axes.years[-1]]
    for one in interventions:
        first, last = one.years or (axes.years[0], everyone_dead)
        changes.append(min(first + one.phase_in - 1, last, everyone_dead))
        changes += [last + 1] if last < everyone_dead else []
    return range(axes.years[0], max(changes) + 1)


def policy_of(
    interventions: Sequence[Intervention], axes: Axes, transitions: Transitions
) -> Policy:
    """The interventions as arrays, with nothing yet done to staying autonomous.

    Interventions that overlap multiply. One that is phased in over `n` years has the fraction
    1/n of its effect in its first year, and all of it from the n-th.
    """
    pattern, count = transitions.pattern, len(interventions)
    years = np.array(_horizon([one for one in interventions if one.factor != 1], axes))
    policy = Policy(
        stay_autonomous=np.ones(len(years)),
        factors=np.ones((count, len(years))),
        groups=np.zeros((count, len(axes.groups)), bool),
        cells=np.zeros((count, len(SEXES) * len(axes.ages)), bool),
        moves=np.zeros((count, len(pattern.origins)), bool),
        deaths=np.zeros((count, len(pattern.states)), bool),
    )
    for row, one in enumerate(interventions):
        to = _chosen([one.to], (*axes.states, DEAD), "to")
        origins = origins_of(one.origins, one.to, axes)
        if one.to != DEAD and not transitions.allowed[origins][:, to].any():
            raise InputError(
                f"an intervention scales the move from {', '.join(one.origins)} to {one.to}, "
                "which the transitions never allow; choose a move that they have"
            )
        _within(one.years, axes.years, "years")
        first, last = one.years or (years[0], years[-1])
        phase = np.clip((years - first + 1) / one.phase_in, 0, 1) * (years <= last)
        policy.factors[row] += phase * (one.factor - 1)
        policy.groups[row] = _chosen(one.groups or axes.groups, axes.groups, "groups")
        policy.cells[row] = np.outer(
            _chosen(one.sexes, SEXES, "sexes"), _within(one.ages, axes.ages, "ages")
        ).ravel()
        policy.deaths[row] = origins[pattern.states] & to[-1]
        policy.moves[row] = (
            origins[pattern.states[pattern.origins]] & to[pattern.states[pattern.destinations]]
        )
    return policy
