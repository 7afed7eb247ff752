"""Whether each scenario is worth its cost, and how sure that is, in sentences."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.numbers import (
    amount,
    roughly,
    to_three_figures,
)
from microsim.reports.pages.decision.appraised import (
    appraisal_keys,
    by_scenario,
    candidates,
    chance_in_words,
    currency,
    dominance_of,
    is_drawn,
    judged,
    money,
    of_each_draw,
    unit_of_effect,
)
from microsim.reports.pages.projected import ProjectionRun


def _trade(run: ProjectionRun, measures: pd.Series) -> str:
    """What a scenario costs and gains and, unless it wins or loses on both, at what price."""
    cost, effect = measures["extra_cost"], measures["extra_effect"]
    unit = f" {currency(run)}" if currency(run) else ""
    sum_of_money = amount(abs(cost)) + unit
    spends = f"costs {sum_of_money} more" if cost > 0 else f"saves {sum_of_money}"
    health = f"{amount(to_three_figures(abs(effect)))} {unit_of_effect(run)}"
    gains = f"gains {health}" if effect >= 0 else f"loses {health}"
    years = f"over {run.first_year}-{run.last_year}"
    if run.outline.get("follow_up"):
        years += " and the rest of those people's lives"
    trade = f"{years} it {spends} and {gains}"
    if dominance_of(measures):
        return trade
    return f"{trade}, or {amount(to_three_figures(measures['cost_per_effect']))}{unit} for each"


def _verdict(run: ProjectionRun, name: str, measures: pd.Series) -> str:
    baseline, trade = run.baseline, _trade(run, measures)
    dominance, threshold = dominance_of(measures), appraisal_keys(run).get("threshold")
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


def _benefits(run: ProjectionRun) -> pd.DataFrame:
    """Each draw's net benefit, with the scenarios across."""
    draws = of_each_draw(run).pivot(index="replication", columns=["measure", "scenario"])["value"]
    return appraisal_keys(run)["threshold"] * draws["extra_effect"] - draws["extra_cost"]


def _chance(run: ProjectionRun, name: str) -> str:
    """What follows a verdict, with the space before it."""
    if appraisal_keys(run).get("threshold") is None or not is_drawn(run):
        return ""
    chance = by_scenario(run, "mean").loc[name, "chance_best"]
    share = chance_in_words(run, chance) + ("" if chance in (0, 1) else " of")
    said = f"{_contradiction(run, name)} It is the best choice in {share} simulations"
    if certain := _taken_as_certain(run, name):
        said += f", which take {certain} as certain"
    return said + "."


def _contradiction(run: ProjectionRun, name: str) -> str:
    """A sentence, with the space before it, if the mean of the draws has the opposite verdict."""
    if not is_drawn(run):
        return ""
    benefits = _benefits(run)[name]
    central = by_scenario(run, "expected").loc[name, "net_benefit"]
    if (benefits.mean() > 0) == (central > 0):
        return ""
    return (
        f" Its net benefit is {money(run, central)} at the central values, but "
        f"{money(run, benefits.mean())} in the mean of the simulations, which is the better guide "
        f"and has a standard error of {roughly(benefits.sem())}."
    )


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
    own_costs = [cost for cost in appraisal_keys(run)["costs"] if cost in keys.get("amounts", ())]
    places = [f"{owner}amounts.{x}." for x in own_costs for owner in ("", f"scenarios.{name}.")]
    if own_costs and not is_uncertain(*places):
        certain.append("its cost")
    return " and ".join(certain)


def _why_no_chance(run: ProjectionRun) -> list[str]:
    if appraisal_keys(run).get("threshold") is None or is_drawn(run):
        return []
    return [
        "No chance of being the best is given, since nothing that it depends on is drawn. That "
        "takes a microsimulation with distributions for its effects and costs, replications, and "
        'uncertainty = "parameters".'
    ]


def _best_of_all(run: ProjectionRun) -> Iterator[str]:
    rivals, expected = candidates(run), by_scenario(run, "expected")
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
    expected = by_scenario(run, "expected")
    *better, last = (_verdict(run, name, expected.loc[name]) for name in judged(run))
    return [*better, " ".join([last, *_best_of_all(run), *_why_no_chance(run)])]
