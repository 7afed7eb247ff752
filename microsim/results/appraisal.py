"""The tables that say whether a scenario is worth its cost."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from microsim.frames import long_table
from microsim.keys.specs.common import ScenarioSpec
from microsim.measures.appraisal import (
    PresentValues,
    cost_per_effect,
    cost_per_effect_statistics,
    discounted,
    is_best,
    net_benefit,
    present_values,
    thresholds_to_show,
)
from microsim.measures.statistics import STATISTICS, statistics
from microsim.results.aggregation import split_by_group
from microsim.simulation.result_arrays import Batch, Labels, ResultArrays
from microsim.simulation.result_kinds import AMOUNTS, LATER_AMOUNTS
from microsim_kernels.arrays import Floats


def of_amounts(spec: ScenarioSpec, totals: Floats) -> PresentValues:
    """From discounted `totals[replication, scenario, level, amount]`."""
    assert spec.appraisal
    positions = spec.amount_positions
    costs = [positions[name] for name in spec.appraisal.costs]
    return present_values(totals, costs, positions[spec.appraisal.effect])


def appraised(spec: ScenarioSpec, batch: Batch) -> PresentValues:
    """Over the study's years, and any follow-up."""
    assert spec.appraisal
    totals = discounted(batch[AMOUNTS.name], spec.appraisal.discount_rate).sum(axis=-2)
    return of_amounts(spec, totals + batch.get(LATER_AMOUNTS.name, 0.0))


def _columns(exact: Floats, replicated: Floats) -> dict[str, Floats]:
    """A measure's columns `[scenario, level]`. `exact` has the shape of a single replication."""
    return {"expected": exact[0], **statistics(replicated)}


def _summary_table(
    spec: ScenarioSpec, exact: PresentValues, replicated: PresentValues, drawn: PresentValues
) -> pd.DataFrame:
    assert spec.appraisal
    threshold = spec.appraisal.threshold
    measures = {
        name: _columns(getattr(exact, name), getattr(replicated, name))
        for name in PresentValues._fields
    }
    measures["cost_per_effect"] = {
        "expected": cost_per_effect(exact.extra_cost, exact.extra_effect)[0],
        **cost_per_effect_statistics(replicated.extra_cost, replicated.extra_effect),
    }
    if threshold is not None:
        measures["net_benefit"] = _columns(
            net_benefit(exact, threshold), net_benefit(replicated, threshold)
        )
        chance = _columns(*(is_best(x, threshold, spec.is_a_choice) for x in (exact, drawn)))
        # In one replication a scenario is best or it is not, so an interval would say nothing.
        chance["lower"] = chance["upper"] = np.full_like(chance["mean"], np.nan)
        measures["chance_best"] = chance
    labels: Labels = {
        "scenario": list(spec.scenarios),
        "group": spec.study.axes.levels,
        "measure": list(measures),
    }
    columns = {
        column: np.stack([measure[column] for measure in measures.values()], axis=-1)
        for column in ("expected", *STATISTICS)
    }
    return long_table(labels, **columns)


def _replications_table(
    spec: ScenarioSpec, everyone: PresentValues, drawn: PresentValues
) -> pd.DataFrame:
    labels: Labels = {
        "replication": range(len(everyone.cost)),
        "scenario": list(spec.scenarios),
        "measure": list(PresentValues._fields),
    }
    return long_table(
        labels, value=np.concatenate(everyone, axis=-1), expected=np.concatenate(drawn, axis=-1)
    )


def _acceptability_table(
    spec: ScenarioSpec, everyone: PresentValues, stated_threshold: float | None
) -> pd.DataFrame:
    """The share of draws in which each scenario is the best, at each threshold."""
    thresholds = thresholds_to_show(everyone, stated_threshold).tolist()
    chances = np.hstack(
        [is_best(everyone, threshold, spec.is_a_choice).mean(axis=0) for threshold in thresholds]
    )
    labels: Labels = {"scenario": list(spec.scenarios), "threshold": thresholds}
    return long_table(labels, chance_best=chances)


def appraise(
    spec: ScenarioSpec,
    expected: ResultArrays,
    replications: Sequence[ResultArrays] = (),
    of_each_draw: Sequence[ResultArrays] = (),
) -> dict[str, pd.DataFrame]:
    """The tables of an appraisal.

    Which scenario is the best is told from the expected projection `of_each_draw`. The noise of
    simulated persons is no doubt about the world, and would tie that chance to their number.
    """
    assert spec.appraisal
    exact = appraised(spec, _amounts_in([expected], expected))
    replicated = appraised(spec, _amounts_in(replications, expected))
    drawn = appraised(spec, _amounts_in(of_each_draw, expected))
    tables = split_by_group({"appraisal": _summary_table(spec, exact, replicated, drawn)})
    if replications:
        everyone, drawn = replicated.for_everyone(), drawn.for_everyone()
        tables["replications_appraisal"] = _replications_table(spec, everyone, drawn)
        tables["acceptability"] = _acceptability_table(spec, drawn, spec.appraisal.threshold)
    return tables


def _amounts_in(replications: Sequence[ResultArrays], like: ResultArrays) -> Batch:
    """`like` has their shapes, which are needed even when there are no replications."""
    return {
        name: np.reshape([arrays[name] for arrays in replications], (-1, *like[name].shape))
        for name in (AMOUNTS.name, LATER_AMOUNTS.name)
        if name in like
    }
