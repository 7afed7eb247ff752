"""What the lives of followed cohorts cost. Results are by `[scenario, level, entry, sex]`."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from microsim.arithmetic import ratio
from microsim.measures.lifetime_costs import COST_MEASURES, Valuation, cost_bins, cost_measures
from microsim.model.laws import Levels
from microsim.projection.projection import Projection
from microsim.simulation.followed import FollowedCohorts
from microsim.simulation.result_arrays import ResultArrays
from microsim.simulation.result_kinds import ANNUITIES, COST_BINS, COSTS
from microsim.simulation.tracing import Tracer
from microsim_kernels.arrays import Bytes, Floats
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


def expected_costs(followed: FollowedCohorts, values: Floats) -> Floats:
    """The `COST_MEASURES`, from mean present `values[scenario, group, entry, sex, value]`.

    Percentiles and other measures of the tail have no exact value, and are NaN.
    """
    costs, annuities = np.moveaxis(followed.with_mean(values)[..., 0, :], -1, 0)
    measures = np.full((*costs.shape, len(COST_MEASURES)), np.nan)
    measures[..., COST_MEASURES.index("cost")] = costs
    measures[..., COST_MEASURES.index("yearly_premium")] = ratio(costs, annuities)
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
    valuations, by_cohort = followed.valuations(levels), []
    for entry, sex in product(range(entries), range(sexes)):
        worth, by_group = valuations[entry], []
        for group in range(groups):
            cohort, blocks = followed.cohort(group, entry, sex), []
            for block in tracer.trace(cohort, followed.sample.sizes[cohort], chances[cohort]):
                stop_if_asked()
                blocks.append(_present_values(block.histories, worth, cap))
            by_group.append(np.concatenate(blocks, axis=-1))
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
    followed: FollowedCohorts, entry: int, sex: int, by_group: list[Floats]
) -> list[_WeightedLives]:
    """Among everyone, a group's simulated persons share the weight of its real size."""
    sizes = [values.shape[-1] for values in by_group]
    groups = [_WeightedLives(values, np.ones(values.shape[-1])) for values in by_group]
    if not followed.axes.grouped:
        return groups
    weights = np.repeat(followed.weights[:, entry, sex] / sizes, sizes)
    return [_WeightedLives(np.concatenate(by_group, axis=-1), weights), *groups]


def _measures(followed: FollowedCohorts, entry: int, levels: list[_WeightedLives]) -> ResultArrays:
    """By `[scenario, level]`, for one entry and sex."""
    assert followed.costs
    bins_each = _SHARED_BINS / (len(levels) * len(followed.years))
    bin_bits = int(np.clip(np.log2(bins_each), _FEWEST_BIN_BITS, _MOST_BIN_BITS))
    scenarios = len(levels[0].values)
    measures, bins, annuities = [], [], []
    for scenario, (values, weights) in product(range(scenarios), levels):
        lives = PresentValues(*values[scenario])
        measures.append(cost_measures(values[scenario], weights, followed.costs))
        bins.append(cost_bins(lives.cost, weights, followed.central_valuations[entry], bin_bits))
        annuities.append(np.average(lives.annuity, weights=weights))
    shape = scenarios, len(levels)
    return {
        COSTS.name: np.reshape(measures, (*shape, len(COST_MEASURES))),
        COST_BINS.name: np.reshape(bins, (*shape, *bins[0].shape)),
        ANNUITIES.name: np.reshape(annuities, shape),
    }
