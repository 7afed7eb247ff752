"""Whether each scenario is worth its cost: in a sentence, a table and two figures."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from microsim.reports.page import (
    Chart,
    amount,
    rows,
    series,
    unit_for,
    with_interval,
)
from microsim.reports.pages.projected import Projected

SECTION = "Value for money"
#: The plane shows this many replications.
_DOTS = 500
#: The page opens with a sentence for this many scenarios, and its table has them all.
_SENTENCES = 3


def _units(run: Projected) -> tuple[str, str]:
    """Of the costs, after a space if they have one; and of the effect."""
    keys, amounts = run.manifest["study"]["appraisal"], run.manifest["study"]["amounts"]
    money = {amounts.get(name, {}).get("unit", "") for name in keys["costs"]} - {""}
    effect = amounts.get(keys["effect"], {}).get("unit") or f"units of {keys['effect']}"
    return f" {money.pop()}" if len(money) == 1 else "", effect


def _wide(run: Projected, column: str) -> pd.DataFrame:
    table = run.tables["appraisal"].pivot(index="scenario", columns="measure", values=column)
    return table.loc[run.scenarios]


def _dominance(found: Any) -> str | None:
    cost, effect = found["extra_cost"], found["extra_effect"]
    if cost == effect == 0:
        return "no difference"
    return "dominates" if cost <= 0 <= effect else "dominated" if effect <= 0 <= cost else None


def _verdict(run: Projected, name: str, found: Any, chance: float) -> str:
    (money, unit), first = _units(run), run.baseline
    cost, effect = found["extra_cost"], found["extra_effect"]
    spent = f"costs {amount(cost)}{money} more" if cost > 0 else f"saves {amount(abs(cost))}{money}"
    gained = (
        f"{'gains' if effect >= 0 else 'loses'} {amount(float(format(abs(effect), '.3g')))} {unit}"
    )
    trade = f"over {run.first}-{run.last} it {spent} and {gained}"
    if dominance := _dominance(found):
        return {
            "no difference": f"The scenario {name} has the same cost and effect as {first}.",
            "dominates": f"The scenario {name} dominates {first}: {trade}.",
            "dominated": f"The scenario {name} is dominated by {first}: {trade}.",
        }[dominance]
    trade += f", or {amount(float(format(found['cost_per_effect'], '.3g')))}{money} for each"
    threshold = run.manifest["study"]["appraisal"].get("threshold")
    if threshold is None:
        return f"The scenario {name} is a trade-off against {first}: {trade}."
    worth = "worth" if found["net_benefit"] > 0 else "not worth"
    best = f" It is the best choice in {chance:.0%} of simulations." if run.replications > 1 else ""
    return (
        f"The scenario {name} is {worth} choosing over {first}: {trade}, against a threshold of "
        f"{amount(threshold)}.{best}"
    )


def verdicts(run: Projected) -> list[str]:
    if "appraisal" not in run.tables:
        return []
    expected = _wide(run, "expected")[1:]
    chances = _wide(run, "mean").get("chance_best", {})
    # Another future for prevalence is nobody's choice, so it gets no sentence if a policy does.
    keys = run.manifest["study"]["scenarios"]
    scenario_models = {
        name: [keys[name].get(key) for key in ("prevalence_trend", "dependency_years")]
        for name in keys
    }
    if choices := [
        name for name in expected.index if scenario_models[name] == scenario_models[run.baseline]
    ]:
        expected = expected.loc[choices]
    if "net_benefit" in expected:
        expected = expected.sort_values("net_benefit", ascending=False, kind="stable")
    return [
        _verdict(run, str(name), found, chances.get(name, 0.0))
        for name, found in expected[:_SENTENCES].iterrows()
    ]


def tables(run: Projected) -> dict[str, pd.DataFrame]:
    if "appraisal" not in run.tables or len(run.scenarios) == 1:
        return {}
    expected, lower, upper = (_wide(run, column)[1:] for column in ("expected", "lower", "upper"))
    cells = pd.DataFrame(
        {
            name: [*map(with_interval, expected[name], lower[name], upper[name])]
            for name in expected
        },
        expected.index,
    )
    words = expected.apply(_dominance, axis=1)
    cells["cost_per_effect"] = cells["cost_per_effect"].where(words.isna(), words)
    names = {
        "extra_cost": "Extra cost",
        "extra_effect": "Extra effect",
        "cost_per_effect": "Cost per effect",
    }
    if "net_benefit" in cells:
        names["net_benefit"] = "Net benefit"
        if run.replications > 1:
            cells["chance_best"] = _wide(run, "mean")["chance_best"].map("{:.0%}".format)
            names["chance_best"] = "Chance of being the best"
    rate = run.manifest["study"]["appraisal"]["discount_rate"]
    title = f"Value for money against {run.baseline}, discounted at {100 * rate:g}% a year"
    return {title: cells[list(names)].rename(columns=names).rename_axis("Scenario").reset_index()}


def charts(run: Projected) -> Iterator[Chart]:
    if "acceptability" not in run.tables or len(run.scenarios) == 1:
        return
    money, unit = _units(run)
    each = rows(
        run.tables["replications_appraisal"],
        scenario=run.scenarios[1:],
        replication=list(range(_DOTS)),
    )
    effects, costs = (rows(each, measure=name) for name in ("extra_effect", "extra_cost"))
    (across, across_unit), (up, up_unit) = (
        unit_for(one["value"].abs().max()) for one in (effects, costs)
    )
    data = series(
        costs.assign(x=effects["value"].to_numpy() / across), "x", "scenario", "value", up
    )
    threshold = run.manifest["study"]["appraisal"].get("threshold")
    line = " Those below the dashed line are worth their cost." * (threshold is not None)
    yield Chart(
        "cost-effectiveness-plane",
        SECTION,
        f"Extra cost and effect, against {run.baseline}",
        data,
        f"Extra {unit}{across_unit}",
        f"Extra cost{money and ',' + money}{up_unit}",
        "cloud",
        caption=f"Each dot is one simulation.{line}",
        reference=None if threshold is None else threshold * across / up,
        colours=run.scenarios,
    )
    curve = run.tables["acceptability"]
    scale, words = unit_for(curve["threshold"].max())
    yield Chart(
        "acceptability",
        SECTION,
        "The chance that each scenario is the best choice",
        series(curve.assign(x=curve["threshold"] / scale), "x", "scenario", "chance_best", 0.01),
        f"What one unit of effect is worth{money and ',' + money}{words}",
        "Share of simulations (%)",
    )
