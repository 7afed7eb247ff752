"""An appraisal as a table, a cost-effectiveness plane and an acceptability curve."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.numbers import (
    amount,
    unit_for,
    with_interval,
)
from microsim.reports.page import Chart
from microsim.reports.pages.decision.appraised import (
    appraisal_keys,
    by_scenario,
    chance_in_words,
    dominance_of,
    in_currency,
    is_drawn,
    of_each_draw,
    unit_of_effect,
)
from microsim.reports.pages.projected import ProjectionRun
from microsim.reports.selecting import PER_CENT, rows, series

SECTION = "Value for money"
#: The plane shows this many replications.
_DOTS = 500
_COLUMNS = {
    "extra_cost": "Extra cost",
    "extra_effect": "Extra effect",
    "cost_per_effect": "Cost per effect",
    "net_benefit": "Net benefit",
}


def tables(run: ProjectionRun) -> dict[str, pd.DataFrame]:
    if "appraisal" not in run.tables or len(run.scenarios) == 1:
        return {}
    expected, lower, upper = (by_scenario(run, name) for name in ("expected", "lower", "upper"))
    cells = pd.DataFrame(index=expected.index)
    for measure, column in _COLUMNS.items():
        if measure in expected:
            cells[column] = list(
                map(with_interval, expected[measure], lower[measure], upper[measure])
            )
    dominance = expected.apply(dominance_of, axis=1)
    cells["Cost per effect"] = cells["Cost per effect"].where(dominance.isna(), dominance)
    if "net_benefit" in expected and is_drawn(run):
        chances = by_scenario(run, "mean")["chance_best"]
        cells["Chance of being the best"] = [chance_in_words(run, chance) for chance in chances]
    rate = appraisal_keys(run)["discount_rate"]
    title = f"Value for money against {run.baseline}, discounted at {100 * rate:g}% a year"
    return {title: cells.rename_axis("Scenario").reset_index()}


def charts(run: ProjectionRun) -> Iterator[Chart]:
    if "acceptability" in run.tables and len(run.scenarios) > 1:
        yield _plane(run)
        yield _acceptability(run)


def _plane(run: ProjectionRun) -> Chart:
    dots = rows(
        of_each_draw(run),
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
    threshold = appraisal_keys(run).get("threshold")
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
        x_label=f"Extra {unit_of_effect(run)}{effect_unit}",
        y_label=in_currency(run, "Extra cost") + cost_unit,
        kind="cloud",
        caption=caption,
        reference=slope,
        colours=run.scenarios,
    )


def _acceptability(run: ProjectionRun) -> Chart:
    curve, threshold = run.tables["acceptability"].dropna(), appraisal_keys(run).get("threshold")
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
