"""Interventions as factors on every move of every cell."""

from collections.abc import Iterable, Sequence

import numpy as np

from microsim.errors import InputError, suggest
from microsim.model.axes import ALL, DEAD, DISABLED, SEXES, Axes, Floats
from microsim.model.scenario import Intervention

NO_FACTORS = np.empty((0,) * 6)


def _chosen(names: Iterable[str], known: Sequence[str], key: str) -> Floats:
    for name in names:
        if name not in known:
            raise InputError(f"an intervention has {key} = {name!r}. {suggest(name, known)}")
    return np.array([name in names for name in known], float)


def _within(span: tuple[int, int] | None, known: range, key: str) -> Floats:
    first, last = span or (known[0], known[-1])
    inside = np.array([first <= value <= last for value in known], float)
    if not inside.any():
        raise InputError(
            f"an intervention has {key} = [{first}, {last}]; give the first and the last, "
            f"with some in the study's {known[0]}-{known[-1]}"
        )
    return inside


def intervention_factors(
    interventions: Sequence[Intervention], axes: Axes, moves: Floats
) -> Floats:
    """`[group, year, sex, age, from, to]`, or `NO_FACTORS` where they would all be 1.

    Interventions that overlap multiply. One that is phased in over `n` years has the fraction
    1/n of its effect in its first year, and all of it from the n-th.
    """
    if not interventions:
        return NO_FACTORS
    factors = np.ones((*axes.shape, len(axes.states), len(axes.states) + 1))
    for one in interventions:
        origins = _chosen(one.origins, (*axes.states, DISABLED, ALL), "from") @ axes.membership > 0
        to = _chosen([one.to], (*axes.states, DEAD), "to")
        if one.to != DEAD and not moves[..., origins, axes.states.index(one.to)].any():
            raise InputError(
                f"an intervention scales the move from {', '.join(one.origins)} to {one.to}, "
                "which the transitions never allow; choose a move that they have"
            )
        start = one.years[0] if one.years else axes.years[0]
        phase = np.clip((np.array(axes.years) - start + 1) / one.phase_in, 0, 1)
        exposure = np.einsum(
            "g,t,s,a,i,j->gtsaij",
            _chosen(one.groups or axes.groups, axes.groups, "groups"),
            _within(one.years, axes.years, "years") * phase,
            _chosen(one.sexes, SEXES, "sexes"),
            _within(one.ages, axes.ages, "ages"),
            origins,
            to,
        )
        factors *= 1 + exposure * (one.factor - 1)
    return factors if (factors != 1).any() else NO_FACTORS
