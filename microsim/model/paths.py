"""Paths of prevalence: a trend in its log odds, or a rule of Karakaya (2009) for years disabled.

Both set the share who are disabled. Within the disabled, and within the others, states keep their
first-year proportions. A path is `[group, year, sex, age, state]`, with ages on 1 January.
"""

import numpy as np

from microsim.axes import Axes
from microsim.model.sullivan import expected_years
from microsim_kernels.arrays import Flags, Floats


def with_odds_times(factors: Floats, shares: Floats, axes: Axes) -> Floats:
    """`shares[..., state]` with the odds of being disabled multiplied by `factors[...]`."""
    flags = np.array(axes.is_disabled)
    scale = 1 / (shares @ ~flags + factors * (shares @ flags))
    # State by state, NumPy's loops are long ones.
    changed = [
        shares[..., state] * (scale * factors if disabled else scale)
        for state, disabled in enumerate(axes.is_disabled)
    ]
    return np.moveaxis(np.array(changed), 0, -1)


def path_by_trend(changes: Floats, first: Floats, axes: Axes) -> Floats:
    """The path on which the log odds of being disabled move by `changes[year]` at every age."""
    return with_odds_times(np.exp(changes)[:, None, None], first[:, None], axes)


def path_by_rule(rule: str, first: Floats, q: Floats, axes: Axes) -> tuple[Floats, Flags]:
    """The path of a rule of `dependency_years`, and the cells where it stopped at 0 or 1."""
    flags, first = np.array(axes.is_disabled), first[:, None]
    path = np.broadcast_to(first, (*axes.shape, len(flags))).copy()
    if rule == "constant-prevalence":
        return path, np.zeros(axes.shape, bool)
    solved, bounded = solve_prevalence(q, target_years(rule, q, first @ flags))
    for members, total in ((flags, solved), (~flags, 1 - solved)):
        within = first[..., members] + 1e-300
        shares = total[..., None] * within / within.sum(axis=-1, keepdims=True)
        path[:, 1:][..., members] = shares[:, 1:]
    return path, bounded


def a_year_on(path: Floats) -> Floats:
    """For each cell, the path a year later and a year older. Its last year and age hold."""
    by_state = path.transpose(0, 1, 4, 2, 3)
    later = np.empty(by_state.shape)
    for years, source in ((slice(-1), slice(1, None)), (slice(-1, None), slice(-1, None))):
        later[:, years, ..., :-1] = by_state[:, source, ..., 1:]
        later[:, years, ..., -1] = by_state[:, source, ..., -1]
    return later.transpose(0, 1, 3, 4, 2)


def target_years(rule: str, q: Floats, prevalence: Floats) -> Floats:
    """The years disabled (EVD) that a rule sets at each exact age, from the first `prevalence`."""
    total = expected_years(q)
    start = expected_years(q[..., :1, :, :], prevalence)
    growth = np.divide(
        total, total[..., :1, :, :], out=np.ones_like(total), where=total[..., :1, :, :] > 0
    )
    if rule == "proportional":
        return start * growth
    if rule == "constant":
        return start * np.ones_like(growth)
    progress = np.linspace(0, 1, q.shape[-3])[:, None, None]
    shrunk: Floats = start * np.maximum(1 - (growth[..., -1:, :, :] - 1) / 2, 0) ** progress
    return shrunk


def solve_prevalence(q: Floats, target: Floats) -> tuple[Floats, Flags]:
    """The prevalence that gives the target EVD, and where it had to stop at 0 or 1.

    It is solved back from the oldest age. Each age takes the years ahead as they turned out, so a
    bound at one age leaves the target met at younger ones.
    """
    q = np.broadcast_to(q, target.shape)
    prevalence, bounded = np.empty(target.shape), np.empty(target.shape, bool)
    ahead = np.zeros(target.shape[:-1])
    for age in reversed(range(q.shape[-1])):
        survival = np.maximum(1 - q[..., max(age - 1, 0)], 1e-12)
        later = (1 - q[..., age]) * ahead
        wanted = target[..., age] * (1 + survival) / (2 * survival) - later
        prevalence[..., age] = np.clip(wanted, 0, 1)
        bounded[..., age] = np.abs(wanted - prevalence[..., age]) > 1e-9
        ahead = prevalence[..., age] + later
    return prevalence, bounded
