"""Whether a scenario is worth its cost. Scenarios are paired replication by replication."""

import numpy as np
import pandas as pd

from microsim.keys.spec import ScenarioSpec
from microsim.measures.lifetimes import ratio
from microsim.model.amounts import grown
from microsim.model.labelled import long_table
from microsim.results.aggregation import STATISTICS, split_by_group, statistics
from microsim.simulation.result_arrays import Labels
from microsim_kernels.arrays import Floats

#: A difference under this share of the totals is their rounding.
_ROUNDING = 1e-13
_THRESHOLDS = 61


def _extra(totals: Floats) -> Floats:
    extra = totals - totals[:, :1]
    return np.where(np.abs(extra) > _ROUNDING * np.abs(totals), extra, 0.0)


def _measures(spec: ScenarioSpec, amounts: Floats) -> dict[str, Floats]:
    """`[replication, scenario, level]`, from amounts by those, by year and by amount."""
    assert spec.appraisal
    names, years = list(spec.every_amount), spec.study.axes.years
    costs, effect = spec.appraisal.amounts_in(spec.every_amount)
    present = (amounts / grown(spec.appraisal.discount_rate, years, years[0])[:, None]).sum(axis=-2)
    cost = present[..., [names.index(name) for name in costs]].sum(axis=-1)
    gain = present[..., names.index(effect)]
    return {"cost": cost, "effect": gain, "extra_cost": _extra(cost), "extra_effect": _extra(gain)}


def _cost_per_effect(cost: Floats, effect: Floats) -> Floats:
    """There is none where one scenario dominates: it costs no more, and does no less."""
    return np.where(cost * effect > 0, ratio(cost, effect), np.nan)


def _ratio_statistics(costs: Floats, effects: Floats) -> dict[str, Floats]:
    """The ratio of the means. It has no interval where the effect may go either way."""
    cost, effect = (statistics(one)["mean"] for one in (costs, effects))
    value, each = _cost_per_effect(cost, effect), statistics(ratio(costs, effects))
    steady = (effects * effect > 0).all(axis=0) & ~np.isnan(value)
    return {
        "mean": value,
        "se": ratio(statistics(costs - value * effects)["se"], np.abs(effect)),
        **{end: np.where(steady, each[end], np.nan) for end in ("lower", "upper")},
    }


def _net_benefit(measures: dict[str, Floats], threshold: float) -> Floats:
    return threshold * measures["extra_effect"] - measures["extra_cost"]


def _best(measures: dict[str, Floats], threshold: float) -> Floats:
    """1 for the scenario with the highest net benefit. Those that tie share it."""
    benefit = _net_benefit(measures, threshold)
    best = benefit == benefit.max(axis=1, keepdims=True)
    shares: Floats = best / best.sum(axis=1, keepdims=True)
    return shares


def _thresholds(measures: dict[str, Floats], stated: float | None) -> Floats:
    """From 0 to past the stated threshold and the point at which the choice usually turns."""
    ratios = _cost_per_effect(measures["extra_cost"], measures["extra_effect"])[..., 0]
    turning = np.median(ratios[np.isfinite(ratios)]) if np.isfinite(ratios).any() else 0.0
    reach = 2 * max(stated or 0.0, float(turning)) or 1.0
    return np.union1d(np.linspace(0, float(f"{reach:.1g}") * 1.5, _THRESHOLDS), [stated or 0.0])


def appraise(spec: ScenarioSpec, expected: Floats, replications: Floats) -> dict[str, pd.DataFrame]:
    """The tables of an appraisal, from the expected amounts and those of each replication."""
    assert spec.appraisal
    threshold = spec.appraisal.threshold
    exact, drawn = _measures(spec, expected[None]), _measures(spec, replications)
    found = {name: {"expected": exact[name][0], **statistics(drawn[name])} for name in exact}
    found["cost_per_effect"] = {
        "expected": _cost_per_effect(exact["extra_cost"], exact["extra_effect"])[0],
        **_ratio_statistics(drawn["extra_cost"], drawn["extra_effect"]),
    }
    if threshold is not None:
        for name, measure in (("net_benefit", _net_benefit), ("chance_best", _best)):
            found[name] = {
                "expected": measure(exact, threshold)[0],
                **statistics(measure(drawn, threshold)),
            }
        found["chance_best"] |= dict.fromkeys(("lower", "upper"), found["cost"]["mean"] * np.nan)
    scenarios: Labels = {"scenario": list(spec.scenarios)}
    columns = {
        column: np.stack([one[column] for one in found.values()], axis=-1)
        for column in ("expected", *STATISTICS)
    }
    labels = scenarios | {"group": spec.study.axes.levels, "measure": list(found)}
    tables = split_by_group({"appraisal": long_table(labels, **columns)})
    if len(replications):
        labels = {"replication": range(len(replications)), **scenarios, "measure": list(drawn)}
        values = np.stack(list(drawn.values()), axis=-1)[:, :, 0]
        tables["replications_appraisal"] = long_table(labels, value=values)
        everyone = {name: one[..., :1] for name, one in drawn.items()}
        thresholds = _thresholds(everyone, threshold).tolist()
        chances = np.hstack([_best(everyone, one).mean(axis=0) for one in thresholds])
        tables["acceptability"] = long_table(
            scenarios | {"threshold": thresholds}, chance_best=chances
        )
    return tables
