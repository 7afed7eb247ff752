"""What the lives of followed cohorts cost. Results are by `[scenario, level, entry, sex]`."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from microsim.arithmetic import ratio
from microsim.measures.lifetime_costs import (
    COST_MEASURES,
    PREMIUMS,
    Valuation,
    cost_bins,
    cost_measures,
)
from microsim.model.laws import Levels
from microsim.projection.projection import Projection
from microsim.simulation.followed import FollowedCohorts
from microsim.simulation.result_arrays import ResultArrays
from microsim.simulation.result_kinds import ANNUITIES, COST_BINS, COSTS
from microsim.simulation.tracing import Tracer
from microsim_kernels.arrays import Bytes, Flags, Floats
from microsim_kernels.persons.histories import PresentValues, value_lives

#: The bins for each doubling of costs that all levels and entries share. Each of those has a power
#: of two of them, within these bounds.
_SHARED_BINS, _FEWEST_BIN_BITS, _MOST_BIN_BITS = 2**13, 6, 9


class _WeightedLives(NamedTuple):
    """The simulated persons of one level, entry and sex."""

    #: `[scenario, value, person]`, where the values are the fields of `PresentValues`.
    values: Floats
    #: `[person]`.
    weights: Floats
    #: `[scenario, person]`: whether they entered in the first state.
    in_first_state: Flags


def expected_costs(followed: FollowedCohorts, values: Floats) -> Floats:
    """The `COST_MEASURES`, from mean present `values[scenario, group, entry, sex, 2, 2]`.

    Those are everyone's and the part of those who enter in the first state; of costs and of the
    annuity.

    Percentiles and other measures of the tail have no exact value, and are NaN.
    """
    costs, annuities = np.moveaxis(followed.with_mean(values), -1, 0)
    measures = np.full((*costs.shape[:-1], len(COST_MEASURES)), np.nan)
    measures[..., COST_MEASURES.index("cost")] = costs[..., 0]
    measures[..., list(map(COST_MEASURES.index, PREMIUMS))] = ratio(costs, annuities)
    return measures


def simulated_costs(
    followed: FollowedCohorts,
    projections: Sequence[Projection],
    levels: Levels,
    tracer: Tracer,
    stop_if_asked: Callable[[], None],
) -> ResultArrays:
    """Trace and value every life of the followed cohorts, for one entry and sex at a time."""
    assert followed.costs
    groups, entries, sexes = followed.shape
    chances, cap = followed.chances(projections), followed.costs.cap or 0.0
    stages_of_first_state = followed.sample.model.transitions.stages.durations[0]
    valuations, by_cohort = followed.valuations(levels), []
    for entry, sex in product(range(entries), range(sexes)):
        worth, by_group = valuations[entry], []
        for group in range(groups):
            cohort, values, first_stages = followed.cohort(group, entry, sex), [], []
            for block in tracer.trace(cohort, followed.sample.sizes[cohort], chances[cohort]):
                stop_if_asked()
                values.append(_present_values(block.histories, worth, cap))
                first_stages.append(block.histories[..., 0].copy())
            in_first_state = np.hstack(first_stages) < stages_of_first_state
            weights = np.ones(in_first_state.shape[-1])
            by_group.append(_WeightedLives(np.dstack(values), weights, in_first_state))
        by_cohort.append(_measures(followed, entry, _by_level(followed, entry, sex, by_group)))

    results = {}
    for name in by_cohort[0]:
        stacked = np.stack([measures[name] for measures in by_cohort], axis=2)
        results[name] = stacked.reshape(*stacked.shape[:2], entries, sexes, *stacked.shape[3:])
    return results


def _present_values(histories: Bytes, worth: Valuation, cap: float) -> Floats:
    """`[scenario, value, person]`, from `histories[scenario, person, step]`."""
    scenarios, persons, _ = histories.shape
    values = np.empty((scenarios, len(PresentValues._fields), persons))
    for lives, rows in zip(histories, values, strict=True):
        value_lives(
            lives, worth.costs[0], worth.factors[0], worth.annuity, cap, PresentValues(*rows)
        )
    return values


def _by_level(
    followed: FollowedCohorts, entry: int, sex: int, groups: list[_WeightedLives]
) -> list[_WeightedLives]:
    """Among everyone, a group's simulated persons share the weight of its real size."""
    if not followed.axes.grouped:
        return groups
    sizes = [len(group.weights) for group in groups]
    everyone = _WeightedLives(
        values=np.dstack([group.values for group in groups]),
        weights=np.repeat(followed.weights[:, entry, sex] / sizes, sizes),
        in_first_state=np.hstack([group.in_first_state for group in groups]),
    )
    return [everyone, *groups]


def _measures(followed: FollowedCohorts, entry: int, levels: list[_WeightedLives]) -> ResultArrays:
    """By `[scenario, level]`, for one entry and sex."""
    assert followed.costs
    bins_each = _SHARED_BINS / (len(levels) * len(followed.years))
    bin_bits = int(np.clip(np.log2(bins_each), _FEWEST_BIN_BITS, _MOST_BIN_BITS))
    scenarios = len(levels[0].values)
    measures, bins, annuities = [], [], []
    for scenario, (values, weights, in_first_state) in product(range(scenarios), levels):
        lives = PresentValues(*values[scenario])
        measures.append(
            cost_measures(values[scenario], weights, in_first_state[scenario], followed.costs)
        )
        bins.append(cost_bins(lives.cost, weights, followed.central_valuations[entry], bin_bits))
        of_each_premium = [lives.annuity, lives.annuity * in_first_state[scenario]]
        annuities.append(np.average(of_each_premium, axis=1, weights=weights))
    shape = scenarios, len(levels)
    return {
        COSTS.name: np.reshape(measures, (*shape, len(COST_MEASURES))),
        COST_BINS.name: np.reshape(bins, (*shape, *bins[0].shape)),
        ANNUITIES.name: np.reshape(annuities, (*shape, len(PREMIUMS))),
    }
