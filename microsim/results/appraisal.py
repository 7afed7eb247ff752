"""The tables that say whether a scenario is worth its cost."""

import numpy as np
import pandas as pd

from microsim.frames import long_table
from microsim.keys.specs.common import ScenarioSpec
from microsim.measures.appraisal import (
    PresentValues,
    cost_per_effect,
    cost_per_effect_statistics,
    is_best,
    net_benefit,
    present_values,
    thresholds_to_show,
)
from microsim.measures.statistics import STATISTICS, statistics
from microsim.results.aggregation import split_by_group
from microsim.simulation.result_arrays import Labels
from microsim_kernels.arrays import Floats


def _present_values(spec: ScenarioSpec, amounts: Floats) -> PresentValues:
    assert spec.appraisal
    positions = spec.amount_positions
    return present_values(
        amounts,
        spec.study.axes.years,
        spec.appraisal.discount_rate,
        costs=[positions[name] for name in spec.appraisal.costs],
        effect=positions[spec.appraisal.effect],
    )


def _columns(exact: Floats, replicated: Floats) -> dict[str, Floats]:
    """A measure's columns `[scenario, level]`. `exact` has the shape of a single replication."""
    return {"expected": exact[0], **statistics(replicated)}


def _summary_table(
    spec: ScenarioSpec, exact: PresentValues, replicated: PresentValues, threshold: float | None
) -> pd.DataFrame:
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
        chance = _columns(is_best(exact, threshold), is_best(replicated, threshold))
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


def _replications_table(spec: ScenarioSpec, everyone: PresentValues) -> pd.DataFrame:
    labels: Labels = {
        "replication": range(len(everyone.cost)),
        "scenario": list(spec.scenarios),
        "measure": list(PresentValues._fields),
    }
    return long_table(labels, value=np.concatenate(everyone, axis=-1))


def _acceptability_table(
    spec: ScenarioSpec, everyone: PresentValues, stated_threshold: float | None
) -> pd.DataFrame:
    """The share of replications in which each scenario is the best, at each threshold."""
    thresholds = thresholds_to_show(everyone, stated_threshold).tolist()
    chances = np.hstack([is_best(everyone, threshold).mean(axis=0) for threshold in thresholds])
    labels: Labels = {"scenario": list(spec.scenarios), "threshold": thresholds}
    return long_table(labels, chance_best=chances)


def appraise(spec: ScenarioSpec, expected: Floats, replications: Floats) -> dict[str, pd.DataFrame]:
    """The tables of an appraisal.

    `expected` are the amounts by `[scenario, level, year, amount]`. `replications` has the
    replication as a first axis before those, which may be empty.
    """
    assert spec.appraisal
    threshold = spec.appraisal.threshold
    exact = _present_values(spec, expected[np.newaxis])
    replicated = _present_values(spec, replications)
    tables = split_by_group({"appraisal": _summary_table(spec, exact, replicated, threshold)})
    if len(replications):
        everyone = replicated.for_everyone()
        tables["replications_appraisal"] = _replications_table(spec, everyone)
        tables["acceptability"] = _acceptability_table(spec, everyone, threshold)
    return tables
