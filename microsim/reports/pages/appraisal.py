"""Whether each scenario is worth its cost: in a sentence, a table and two figures."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from microsim.keys.choices import choices
from microsim.reports.numbers import (
    amount,
    roughly,
    to_three_figures,
    unit_for,
    with_interval,
)
from microsim.reports.page import Chart
from microsim.reports.pages.projected import ProjectionRun
from microsim.reports.selecting import PER_CENT, rows, series

SECTION = "Value for money"
#: The plane shows this many replications.
_DOTS = 500
#: The page opens with a sentence for this many scenarios, and its table has them all.
_SENTENCES = 3
_COLUMNS = {
    "extra_cost": "Extra cost",
    "extra_effect": "Extra effect",
    "cost_per_effect": "Cost per effect",
    "net_benefit": "Net benefit",
}


def _keys(run: ProjectionRun) -> Any:
    return run.manifest["study"]["appraisal"]


def currency(run: ProjectionRun) -> str:
    """The unit of the costs, or nothing if they have none or several."""
    amounts = run.manifest["study"]["amounts"]
    units = {amounts.get(name, {}).get("unit", "") for name in _keys(run)["costs"]} - {""}
    return units.pop() if len(units) == 1 else ""


def _unit_of_effect(run: ProjectionRun) -> str:
    effect = _keys(run)["effect"]
    return run.manifest["study"]["amounts"].get(effect, {}).get("unit") or f"units of {effect}"


def _by_scenario(run: ProjectionRun, column: str) -> pd.DataFrame:
    """A column of the appraisal for each scenario but the baseline, with its measures across."""
    table = run.tables["appraisal"].pivot(index="scenario", columns="measure", values=column)
    return table.loc[run.scenarios[1:]]


def _dominance(measures: pd.Series) -> str | None:
    """The verdict on a scenario that needs no threshold, if there is one."""
    cost, effect = measures["extra_cost"], measures["extra_effect"]
    if cost == 0 and effect == 0:
        return "no difference"
    if cost <= 0 and effect >= 0:
        return "dominates"
    if cost >= 0 and effect <= 0:
        return "dominated"
    return None


def _trade(run: ProjectionRun, measures: pd.Series) -> str:
    """What a scenario costs and gains and, unless it wins or loses on both, at what price."""
    cost, effect = measures["extra_cost"], measures["extra_effect"]
    unit = f" {currency(run)}" if currency(run) else ""
    sum_of_money = amount(abs(cost)) + unit
    spends = f"costs {sum_of_money} more" if cost > 0 else f"saves {sum_of_money}"
    health = f"{amount(to_three_figures(abs(effect)))} {_unit_of_effect(run)}"
    gains = f"gains {health}" if effect >= 0 else f"loses {health}"
    years = f"over {run.first_year}-{run.last_year}"
    if run.outline.get("follow_up"):
        years += " and the rest of those people's lives"
    trade = f"{years} it {spends} and {gains}"
    if _dominance(measures):
        return trade
    return f"{trade}, or {amount(to_three_figures(measures['cost_per_effect']))}{unit} for each"


def _verdict(run: ProjectionRun, name: str, measures: pd.Series) -> str:
    baseline, trade = run.baseline, _trade(run, measures)
    dominance, threshold = _dominance(measures), _keys(run).get("threshold")
    if dominance == "no difference":
        return (
            f"The scenario {name} has the same cost and effect as {baseline}.{_chance(run, name)}"
        )
    if dominance == "dominates":
        return f"The scenario {name} dominates {baseline}: {trade}.{_chance(run, name)}"
    if dominance == "dominated":
        return f"The scenario {name} is dominated by {baseline}: {trade}.{_chance(run, name)}"
    if threshold is None:
        return f"The scenario {name} is a trade-off against {baseline}: {trade}."

    stands = "worth choosing over" if measures["net_benefit"] > 0 else "not worth choosing over"
    if _contradiction(run, name):
        stands = "a close call against"
    verdict = f"The scenario {name} is {stands} {baseline}: {trade}"
    return f"{verdict}, against a threshold of {amount(threshold)}.{_chance(run, name)}"


def is_drawn(run: ProjectionRun) -> bool:
    """Whether the draws differ in any cost or effect. If not, a chance would be 0 or 1."""
    if run.replications < 2 or not run.manifest.get("drawn"):
        return False
    table = rows(_of_each_draw(run), measure=["extra_cost", "extra_effect"])
    return bool(table.groupby(["scenario", "measure"], observed=True)["value"].nunique().max() > 1)


def _of_each_draw(run: ProjectionRun) -> pd.DataFrame:
    """Each draw's expected `value`. Earlier releases kept only that of its simulated persons."""
    table = run.tables["replications_appraisal"]
    return table.assign(value=table["expected"]) if "expected" in table else table


def _benefits(run: ProjectionRun) -> pd.DataFrame:
    """Each draw's net benefit, with the scenarios across."""
    draws = _of_each_draw(run).pivot(index="replication", columns=["measure", "scenario"])["value"]
    return _keys(run)["threshold"] * draws["extra_effect"] - draws["extra_cost"]


def _percent(run: ProjectionRun, chance: float) -> str:
    """No number of draws shows that something cannot happen."""
    if math.isnan(chance):
        return "no choice"
    if chance in (0, 1):
        return f"{'all' if chance else 'none'} of {run.replications:,}"
    if chance < 0.005:
        return "under 1%"
    return "over 99%" if chance >= 0.995 else f"{chance:.0%}"


def _chance(run: ProjectionRun, name: str) -> str:
    """What follows a verdict, with the space before it."""
    if _keys(run).get("threshold") is None or not is_drawn(run):
        return ""
    chance = _by_scenario(run, "mean").loc[name, "chance_best"]
    share = _percent(run, chance) + ("" if chance in (0, 1) else " of")
    said = f"{_contradiction(run, name)} It is the best choice in {share} simulations"
    if certain := _taken_as_certain(run, name):
        said += f", which take {certain} as certain"
    return said + "."


def _contradiction(run: ProjectionRun, name: str) -> str:
    """A sentence, with the space before it, if the mean of the draws has the opposite verdict."""
    if not is_drawn(run):
        return ""
    benefits = _benefits(run)[name]
    central = _by_scenario(run, "expected").loc[name, "net_benefit"]
    if (benefits.mean() > 0) == (central > 0):
        return ""
    return (
        f" Its net benefit is {money(run, central)} at the central values, but "
        f"{money(run, benefits.mean())} in the mean of the simulations, which is the better guide "
        f"and has a standard error of {roughly(benefits.sem())}."
    )


def money(run: ProjectionRun, value: float) -> str:
    return f"{roughly(value)} {currency(run)}".rstrip()


def _taken_as_certain(run: ProjectionRun, name: str) -> str:
    """Those of a scenario's own effect and cost that no draw changes."""
    keys, uncertain = run.manifest["study"]["scenarios"][name], run.manifest.get("uncertain", ())

    def is_uncertain(*starts: str) -> bool:
        return any(key.startswith(starts) for key in uncertain)

    certain = []
    first = run.manifest["study"]["scenarios"][run.baseline]
    effects = [key for key in ("interventions", "stay_autonomous") if keys[key] != first[key]]
    if effects and not is_uncertain(*(f"scenarios.{name}.{key}" for key in effects)):
        certain.append("its effect")
    own_costs = [cost for cost in _keys(run)["costs"] if cost in keys.get("amounts", ())]
    places = [f"{owner}amounts.{x}." for x in own_costs for owner in ("", f"scenarios.{name}.")]
    if own_costs and not is_uncertain(*places):
        certain.append("its cost")
    return " and ".join(certain)


def _why_no_chance(run: ProjectionRun) -> list[str]:
    if _keys(run).get("threshold") is None or is_drawn(run):
        return []
    return [
        "No chance of being the best is given, since nothing that it depends on is drawn. That "
        "takes a microsimulation with distributions for its effects and costs, replications, and "
        'uncertainty = "parameters".'
    ]


def candidates(run: ProjectionRun) -> list[str]:
    """The scenarios that could be chosen over the first, from the best."""
    expected = _by_scenario(run, "expected").loc[choices(run.manifest["study"]["scenarios"])[1:]]
    if "net_benefit" in expected:
        expected = expected.sort_values("net_benefit", ascending=False, kind="stable")
    return list(expected.index)


def judged(run: ProjectionRun) -> list[str]:
    """Those that get a verdict."""
    return candidates(run)[:_SENTENCES]


def _best_of_all(run: ProjectionRun) -> Iterator[str]:
    rivals, expected = candidates(run), _by_scenario(run, "expected")
    if len(rivals) == 1 or "net_benefit" not in expected:
        return

    def best_by(benefits: pd.Series) -> str:
        return str(benefits[rivals].idxmax()) if benefits[rivals].max() > 0 else run.baseline

    best = best_by(expected["net_benefit"])
    on_average = best_by(_benefits(run).mean()) if is_drawn(run) else best
    if on_average == best:
        yield f"Of them all, {best} has the highest net benefit."
    else:
        yield (
            f"Of them all, {best} has the highest net benefit at the central values, but "
            f"{on_average} has in the mean of the simulations, which is the better guide."
        )


def verdicts(run: ProjectionRun) -> list[str]:
    """A sentence for each of the best few scenarios."""
    if "appraisal" not in run.tables or len(run.scenarios) == 1:
        return []
    expected = _by_scenario(run, "expected")
    *better, last = (_verdict(run, name, expected.loc[name]) for name in judged(run))
    return [*better, " ".join([last, *_best_of_all(run), *_why_no_chance(run)])]


def tables(run: ProjectionRun) -> dict[str, pd.DataFrame]:
    if "appraisal" not in run.tables or len(run.scenarios) == 1:
        return {}
    expected, lower, upper = (_by_scenario(run, name) for name in ("expected", "lower", "upper"))
    cells = pd.DataFrame(index=expected.index)
    for measure, column in _COLUMNS.items():
        if measure in expected:
            cells[column] = list(
                map(with_interval, expected[measure], lower[measure], upper[measure])
            )
    dominance = expected.apply(_dominance, axis=1)
    cells["Cost per effect"] = cells["Cost per effect"].where(dominance.isna(), dominance)
    if "net_benefit" in expected and is_drawn(run):
        chances = _by_scenario(run, "mean")["chance_best"]
        cells["Chance of being the best"] = [_percent(run, chance) for chance in chances]
    rate = _keys(run)["discount_rate"]
    title = f"Value for money against {run.baseline}, discounted at {100 * rate:g}% a year"
    return {title: cells.rename_axis("Scenario").reset_index()}


def charts(run: ProjectionRun) -> Iterator[Chart]:
    if "acceptability" in run.tables and len(run.scenarios) > 1:
        yield _plane(run)
        yield _acceptability(run)


def in_currency(run: ProjectionRun, label: str) -> str:
    return f"{label}, {currency(run)}" if currency(run) else label


def _plane(run: ProjectionRun) -> Chart:
    dots = rows(
        _of_each_draw(run),
        scenario=run.scenarios[1:],
        replication=list(range(_DOTS)),
    )
    effects = rows(dots, measure="extra_effect")["value"]
    costs = rows(dots, measure="extra_cost")
    effect_scale, effect_unit = unit_for(effects.abs().max())
    cost_scale, cost_unit = unit_for(costs["value"].abs().max())
    costs = costs.assign(effect=effects.to_numpy() / effect_scale)

    caption = "Each dot is the expected result of one draw."
    if not is_drawn(run):
        caption = "Nothing that matters here is drawn, so each scenario has one dot."
    slope = None
    threshold = _keys(run).get("threshold")
    if threshold is not None:
        caption += (
            f" Those below the dashed line are worth their cost, at {amount(threshold)} each."
        )
        slope = threshold * effect_scale / cost_scale
    return Chart(
        name="cost-effectiveness-plane",
        section=SECTION,
        title=f"Extra cost and effect, against {run.baseline}",
        data=series(costs, "effect", "scenario", "value", cost_scale),
        x_label=f"Extra {_unit_of_effect(run)}{effect_unit}",
        y_label=in_currency(run, "Extra cost") + cost_unit,
        kind="cloud",
        caption=caption,
        reference=slope,
        colours=run.scenarios,
    )


def _acceptability(run: ProjectionRun) -> Chart:
    curve, threshold = run.tables["acceptability"].dropna(), _keys(run).get("threshold")
    scale, unit = unit_for(curve["threshold"].max())
    curve = curve.assign(threshold=curve["threshold"] / scale)
    title, y_label = "The chance that each scenario is the best choice", "Share of simulations (%)"
    if not is_drawn(run):
        title, y_label = "The best choice, if the assumptions hold", "100 where it is the best"
    return Chart(
        name="acceptability",
        section=SECTION,
        title=title,
        data=series(curve, "threshold", "scenario", "chance_best", PER_CENT),
        x_label=in_currency(run, "What one unit of effect is worth") + unit,
        y_label=y_label,
        caption="" if threshold is None else "The dashed line is the study's threshold.",
        turning_point=None if threshold is None else threshold / scale,
        colours=run.scenarios,
    )
