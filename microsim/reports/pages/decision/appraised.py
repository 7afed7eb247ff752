"""An appraisal's tables and keys, as its sentences and its figures take them."""

import math
from typing import Any

import pandas as pd

from microsim.keys.choices import choices
from microsim.reports.numbers import (
    roughly,
)
from microsim.reports.pages.projected import ProjectionRun
from microsim.reports.selecting import rows

#: The page opens with a sentence for this many scenarios, and its table has them all.
_SENTENCES = 3


def appraisal_keys(run: ProjectionRun) -> Any:
    return run.manifest["study"]["appraisal"]


def currency(run: ProjectionRun) -> str:
    """The unit of the costs, or nothing if they have none or several."""
    amounts = run.manifest["study"]["amounts"]
    units = {amounts.get(name, {}).get("unit", "") for name in appraisal_keys(run)["costs"]} - {""}
    return units.pop() if len(units) == 1 else ""


def in_currency(run: ProjectionRun, label: str) -> str:
    return f"{label}, {currency(run)}" if currency(run) else label


def money(run: ProjectionRun, value: float) -> str:
    return f"{roughly(value)} {currency(run)}".rstrip()


def unit_of_effect(run: ProjectionRun) -> str:
    effect = appraisal_keys(run)["effect"]
    return run.manifest["study"]["amounts"].get(effect, {}).get("unit") or f"units of {effect}"


def by_scenario(run: ProjectionRun, column: str) -> pd.DataFrame:
    """A column of the appraisal for each scenario but the baseline, with its measures across."""
    table = run.tables["appraisal"].pivot(index="scenario", columns="measure", values=column)
    return table.loc[run.scenarios[1:]]


def dominance_of(measures: pd.Series) -> str | None:
    """The verdict on a scenario that needs no threshold, if there is one."""
    cost, effect = measures["extra_cost"], measures["extra_effect"]
    if cost == 0 and effect == 0:
        return "no difference"
    if cost <= 0 and effect >= 0:
        return "dominates"
    if cost >= 0 and effect <= 0:
        return "dominated"
    return None


def candidates(run: ProjectionRun) -> list[str]:
    """The scenarios that could be chosen over the first, from the best."""
    expected = by_scenario(run, "expected").loc[choices(run.manifest["study"]["scenarios"])[1:]]
    if "net_benefit" in expected:
        expected = expected.sort_values("net_benefit", ascending=False, kind="stable")
    return list(expected.index)


def judged(run: ProjectionRun) -> list[str]:
    """Those that get a verdict."""
    return candidates(run)[:_SENTENCES]


def of_each_draw(run: ProjectionRun) -> pd.DataFrame:
    """Each draw's expected `value`. Earlier releases kept only that of its simulated persons."""
    table = run.tables["replications_appraisal"]
    return table.assign(value=table["expected"]) if "expected" in table else table


def is_drawn(run: ProjectionRun) -> bool:
    """Whether the draws differ in any cost or effect. If not, a chance would be 0 or 1."""
    if run.replications < 2 or not run.manifest.get("drawn"):
        return False
    table = rows(of_each_draw(run), measure=["extra_cost", "extra_effect"])
    return bool(table.groupby(["scenario", "measure"], observed=True)["value"].nunique().max() > 1)


def chance_in_words(run: ProjectionRun, chance: float) -> str:
    """No number of draws shows that something cannot happen."""
    if math.isnan(chance):
        return "no choice"
    if chance in (0, 1):
        return f"{'all' if chance else 'none'} of {run.replications:,}"
    if chance < 0.005:
        return "under 1%"
    return "over 99%" if chance >= 0.995 else f"{chance:.0%}"
