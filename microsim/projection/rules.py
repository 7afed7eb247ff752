"""The rules of Karakaya (2009) for the years that people will live disabled, as prevalence.

A rule says how the years disabled at each age (his EVD) follow life expectancy. The prevalence that
gives those years is then solved for. `q` is `[…, pool, year, sex, age]`, by age on 1 January,
where the dots are any draws. It has the years of a path, and so goes one past the last. It should
have no shocks: a pandemic shortens that year's life expectancy, and a rule would answer with a jump
in prevalence.
"""

from typing import NamedTuple

import numpy as np

from microsim.arithmetic import ratio
from microsim.axes import Axes
from microsim.model.sullivan import expected_years
from microsim_kernels.arrays import Flags, Floats

#: Where nobody survives an age, this stands in for their survival, so that it can be divided by.
_LEAST_SURVIVAL = 1e-12
#: A share that is further than this outside 0 to 1 has met a bound, and is not a rounding error.
_MISSED = 1e-9


class RulePath(NamedTuple):
    #: `[…, group, year, sex, age, state]`.
    shares: Floats
    #: `[…, group, year, sex, age]`, in the study's years: whether the share stopped at 0 or 1.
    bounded: Flags


def path_by_rule(rule: str, first: Floats, q: Floats, axes: Axes) -> RulePath:
    """The path of a rule of `dependency_years`, from the shares `first[group, sex, age, state]`."""
    is_disabled = np.array(axes.is_disabled)
    first = first[:, None]
    cells = np.broadcast_shapes(first.shape[:-1], q.shape)
    path = np.broadcast_to(first, (*cells, len(axes.states))).copy()
    study_years = len(axes.years)
    if rule == "constant-prevalence":
        return RulePath(path, np.zeros(cells, bool)[..., :study_years, :, :])

    target = target_years(rule, q, first @ is_disabled, last=study_years - 1)
    disabled, bounded = solve_prevalence(q, target)
    later, disabled = path[..., 1:, :, :, :], disabled[..., 1:, :, :]
    later[..., is_disabled] = _shared_out(disabled, first[..., is_disabled])
    later[..., ~is_disabled] = _shared_out(1 - disabled, first[..., ~is_disabled])
    return RulePath(path, bounded[..., :study_years, :, :])


def _shared_out(totals: Floats, proportions: Floats) -> Floats:
    """`totals[...]` among some states in `proportions[..., state]`, or evenly if all are 0."""
    totals = totals[..., None]
    evenly = totals / max(proportions.shape[-1], 1)
    return ratio(totals * proportions, proportions.sum(axis=-1, keepdims=True), if_empty=evenly)


def target_years(rule: str, q: Floats, prevalence: Floats, last: int) -> Floats:
    """The years disabled that a rule sets at each exact age, from the first year's `prevalence`.

    `last` is the position of the study's last year.
    """
    life_expectancy = expected_years(q)
    first_years_disabled = expected_years(q[..., :1, :, :], prevalence)
    growth = ratio(life_expectancy, life_expectancy[..., :1, :, :], if_empty=1.0)
    if rule == "proportional":
        return first_years_disabled * growth
    if rule == "constant":
        return first_years_disabled * np.ones_like(growth)
    # They shrink steadily, until in the last year they have lost half of what life has gained.
    left_at_the_end = np.maximum(1 - (growth[..., [last], :, :] - 1) / 2, 0)
    # The last year's moves lead one year further. In any follow-up after that, they shrink no more.
    progress = np.minimum(np.arange(q.shape[-3]), last + 1)[:, None, None] / max(last, 1)
    shrunk: Floats = first_years_disabled * left_at_the_end**progress
    return shrunk


def solve_prevalence(q: Floats, target: Floats) -> tuple[Floats, Flags]:
    """The prevalence that gives the `target` years disabled, and where it had to stop at 0 or 1.

    This is Sullivan's table backwards, from the oldest age. Each age takes the years ahead as they
    turned out, so a bound at one age leaves the target met at younger ones.
    """
    q = np.broadcast_to(q, target.shape)
    prevalence = np.empty(target.shape)
    bounded = np.empty(target.shape, bool)
    years_ahead = np.zeros(target.shape[:-1])
    for age in reversed(range(q.shape[-1])):
        # The target is for a birthday, which lies halfway between two ages on 1 January.
        survival = np.maximum(1 - q[..., max(age - 1, 0)], _LEAST_SURVIVAL)
        on_1_january = target[..., age] * (1 + survival) / (2 * survival)
        at_older_ages = (1 - q[..., age]) * years_ahead
        wanted = on_1_january - at_older_ages
        prevalence[..., age] = np.clip(wanted, 0, 1)
        bounded[..., age] = np.abs(wanted - prevalence[..., age]) > _MISSED
        years_ahead = prevalence[..., age] + at_older_ages
    return prevalence, bounded
