"""A scenario's interventions, as the policy that the projection applies."""

from collections.abc import Iterable, Sequence

import numpy as np

from microsim.axes import ALL, DEAD, DISABLED, SEXES, Axes
from microsim.errors import InputError, suggest
from microsim.keys.scenario import Intervention
from microsim.model.transitions import Transitions
from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.expected.policy import Policy


def policy_of(
    interventions: Sequence[Intervention], axes: Axes, transitions: Transitions
) -> Policy:
    """The interventions as arrays, with nothing yet done to staying autonomous."""
    pattern, count = transitions.pattern, len(interventions)
    years = _years_of_change(interventions, axes)
    policy = Policy(
        stay_autonomous=np.ones(len(years)),
        factors=np.ones((count, len(years))),
        groups=np.zeros((count, len(axes.groups)), bool),
        cells=np.zeros((count, len(SEXES) * len(axes.ages)), bool),
        moves=np.zeros((count, len(pattern.origins)), bool),
        deaths=np.zeros((count, len(pattern.states)), bool),
    )
    for row, intervention in enumerate(interventions):
        is_destination = _chosen([intervention.to], (*axes.states, DEAD), "to")
        is_origin = origins_of(intervention.origins, intervention.to, axes)
        if intervention.to == DEAD:
            policy.deaths[row] = is_origin[pattern.states]
        elif transitions.allowed[is_origin][:, is_destination].any():
            from_origin = is_origin[pattern.states[pattern.origins]]
            policy.moves[row] = from_origin & is_destination[pattern.states[pattern.destinations]]
        else:
            raise InputError(
                f"an intervention scales the move from {', '.join(intervention.origins)} to "
                f"{intervention.to}, which the transitions never allow; choose a move that they "
                "have"
            )
        _check_overlap(intervention.years, axes.years, "years")
        policy.factors[row] = _factors(intervention, years)
        policy.groups[row] = _chosen(intervention.groups or axes.groups, axes.groups, "groups")
        policy.cells[row] = _cells(intervention, axes)
    return policy


def origins_of(names: Sequence[str], to: str, axes: Axes) -> Flags:
    """`[state]`: those that a `from` names, where `disabled` and `all` stand for several.

    The destination is left out of several origins: only its own name alone means staying.
    """
    is_named = _chosen(names, (*axes.states, DISABLED, ALL), "from")
    is_origin: Flags = (is_named @ axes.membership) > 0
    if to in axes.states and set(names) != {to}:
        is_origin[axes.states.index(to)] = False
    return is_origin


def _years_of_change(interventions: Sequence[Intervention], axes: Axes) -> range:
    """The study's years, and those after them until no intervention changes any more.

    Lives are followed past the last year, where an intervention must still end or phase in.
    """
    everyone_dead = axes.years[-1] + len(axes.ages)
    last_change = axes.years[-1]
    for intervention in interventions:
        if intervention.factor == 1:
            continue
        first, last = intervention.years or (axes.years[0], everyone_dead)
        fully_in = min(first + intervention.phase_in - 1, last, everyone_dead)
        last_change = max(last_change, fully_in)
        if last < everyone_dead:
            last_change = max(last_change, last + 1)
    return range(axes.years[0], last_change + 1)


def _factors(intervention: Intervention, years: range) -> Floats:
    """`[year]`. Phased in over `n` years, it has 1/n of its effect at first and all in the n-th."""
    first, last = intervention.years or (years[0], years[-1])
    calendar = np.array(years)
    phased_in = np.clip((calendar - first + 1) / intervention.phase_in, 0, 1)
    strength = np.where(calendar <= last, phased_in, 0.0)
    return 1 + strength * (intervention.factor - 1)


def _cells(intervention: Intervention, axes: Axes) -> Flags:
    """`[cell]`: whether it is of the intervention's sexes and ages."""
    _check_overlap(intervention.ages, axes.ages, "ages")
    youngest, oldest = intervention.ages or (axes.ages[0], axes.ages[-1])
    is_of_age = [youngest <= age <= oldest for age in axes.ages]
    return np.outer(_chosen(intervention.sexes, SEXES, "sexes"), is_of_age).ravel()


def _chosen(names: Iterable[str], known: Sequence[str], key: str) -> Flags:
    """For each of the `known`, whether it is named. Any other name is refused."""
    for name in names:
        if name not in known:
            raise InputError(f"an intervention has {key} = {name!r}. {suggest(name, known)}")
    return np.array([name in names for name in known])


def _check_overlap(span: tuple[int, int] | None, known: range, key: str) -> None:
    if span is not None and (span[1] < known[0] or span[0] > known[-1]):
        raise InputError(
            f"an intervention has {key} = [{span[0]}, {span[1]}]; give the first and the last, "
            f"with some in the study's {known[0]}-{known[-1]}"
        )
