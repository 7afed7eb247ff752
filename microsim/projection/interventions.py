"""A scenario's interventions, as the policy that the projection applies."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from microsim.axes import ALL, DEAD, DISABLED, SEXES, Axes
from microsim.errors import InputError, suggest
from microsim.keys.distributions import Assumed
from microsim.keys.intervention import Intervention
from microsim.model.laws import Levels, values_of
from microsim.model.model import Model
from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.expected.policy import Policy

_ROUNDING = 1e-12


class Interventions(NamedTuple):
    """A scenario's interventions as arrays, but for their sizes, which may be drawn."""

    #: What each applies to. Nothing is changed yet.
    idle: Policy
    sizes: list[Assumed]
    #: `[intervention, year]`: the part of its full effect that it has.
    strengths: Floats

    def policy(self, levels: Levels) -> Policy:
        """With nothing yet done to staying autonomous."""
        if not self.sizes:
            return self.idle
        sizes = np.column_stack(np.broadcast_arrays(*(values_of(x, levels) for x in self.sizes)))
        sizes = sizes[..., None]
        is_chance = np.array([[size.kind == "chance"] for size in self.sizes])
        factors = np.where(is_chance, 1.0, 1 + self.strengths * (sizes - 1))
        if not is_chance.any():
            return self.idle._replace(factors=factors)
        chances = np.where(is_chance, self.strengths * sizes, 0.0)
        return self.idle._replace(factors=factors, chances=chances)


def interventions_of(
    interventions: Sequence[Intervention], model: Model, scenario: str = ""
) -> Interventions:
    axes, transitions = model.axes, model.transitions
    pattern, count = transitions.pattern, len(interventions)
    years = _years_of_change(interventions, model)
    strengths = np.empty((count, len(years)))
    policy = Policy(
        stay_autonomous=np.ones((1, len(years))),
        factors=np.ones((1, count, len(years))),
        chances=np.zeros((1, count, 0)),
        groups=np.zeros((len(axes.groups), count), bool),
        cells=np.zeros((count, len(SEXES) * len(axes.ages)), bool),
        moves=np.zeros((count, len(pattern.origins)), bool),
        deaths=np.zeros((count, len(pattern.states)), bool),
    )
    for row, intervention in enumerate(interventions):
        if intervention.to == DEAD:
            policy.deaths[row] = origins_of(intervention.origins, DEAD, axes)[pattern.states]
        else:
            is_chosen = moves_of(intervention, axes)
            if intervention.chance is None and not transitions.allowed[:, :-1][is_chosen].any():
                raise InputError(
                    f"an intervention scales the move from {', '.join(intervention.origins)} to "
                    f"{', '.join(intervention.destinations)}, which the transitions never allow; "
                    "choose a move that they have, or give a chance in the place of the factor"
                )
            ends = pattern.states[pattern.origins], pattern.states[pattern.destinations]
            policy.moves[row] = is_chosen[ends]
        _check_overlap(intervention.years, model.years, "years")
        strengths[row] = _strengths(intervention, years)
        policy.groups[:, row] = _chosen(intervention.groups or axes.groups, axes.groups, "groups")
        policy.cells[row] = _cells(intervention, axes)
    sizes = [intervention.size(scenario) for intervention in interventions]
    arrays = Interventions(policy, sizes, strengths)
    if too_many := too_many_sent(arrays.policy({}), model):
        raise InputError(f"{too_many}. Each is a share of all its survivors, so give at most 1")
    return arrays


def too_many_sent(policy: Policy, model: Model) -> str | None:
    """Words for chances, of one draw, that take more than all of some state's survivors."""
    pattern, (chances,) = model.transitions.pattern, policy.chances
    for stage, state in enumerate(pattern.states):
        own = policy.moves[:, pattern.origins == stage].any(axis=1)
        if chances[own].sum(axis=0).max(initial=0) <= 1:
            continue
        groups, cells = np.unique(policy.groups[:, own], axis=0), policy.cells[own]
        sent = np.einsum("gi,ic,it->gct", groups, cells, chances[own]).max()
        if sent > 1 + _ROUNDING:
            name = model.axes.states[state]
            return f"the chances of leaving {name} add up to {sent:.3g} for some people"
    return None


def forced_moves(interventions: Iterable[Intervention], axes: Axes) -> Flags:
    """`[from, to]`: the moves between states that a chance brings about, possible or not."""
    forced = np.zeros((len(axes.states), len(axes.states)), bool)
    for intervention in interventions:
        if intervention.chance is not None and intervention.to != DEAD:
            forced |= moves_of(intervention, axes)
    return forced


def moves_of(intervention: Intervention, axes: Axes) -> Flags:
    """`[from, to]`: the moves between states that it names.

    With several destinations, it is on the odds of reaching any of them from outside them.
    """
    is_named = _chosen(intervention.destinations, (*axes.states, DISABLED, DEAD), "to")
    is_destination = (is_named[:-1] @ axes.membership[:-1]) > 0
    if intervention.to in axes.states:
        is_origin = origins_of(intervention.origins, str(intervention.to), axes)
    else:
        is_origin = origins_of(intervention.origins, DISABLED, axes) & ~is_destination
    return np.outer(is_origin, is_destination)


def origins_of(names: Sequence[str], to: str, axes: Axes) -> Flags:
    """`[state]`: those that a `from` names, where `disabled` and `all` stand for several.

    The destination is left out of several origins: only its own name alone means staying.
    """
    is_named = _chosen(names, (*axes.states, DISABLED, ALL), "from")
    is_origin: Flags = (is_named @ axes.membership) > 0
    if to in axes.states and set(names) != {to}:
        is_origin[axes.states.index(to)] = False
    return is_origin


def _years_of_change(interventions: Sequence[Intervention], model: Model) -> range:
    """The projected years, and those after them until no intervention changes any more.

    Lives are followed past the last year, where an intervention must still end or phase in.
    """
    axes = model.axes
    everyone_dead = axes.years[-1] + len(axes.ages)
    last_change = model.years[-1]
    for intervention in interventions:
        if intervention.factor == 1 or intervention.chance == 0:
            continue
        first, last = intervention.years or (axes.years[0], everyone_dead)
        fully_in = min(first + intervention.phase_in - 1, last, everyone_dead)
        last_change = max(last_change, fully_in)
        if last < everyone_dead:
            last_change = max(last_change, last + 1)
    return range(axes.years[0], last_change + 1)


def _strengths(intervention: Intervention, years: range) -> Floats:
    """`[year]`. Phased in over `n` years, it has 1/n of its effect at first and all in the n-th."""
    first, last = intervention.years or (years[0], years[-1])
    calendar = np.array(years)
    phased_in = np.clip((calendar - first + 1) / intervention.phase_in, 0, 1)
    return np.where(calendar <= last, phased_in, 0.0)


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
