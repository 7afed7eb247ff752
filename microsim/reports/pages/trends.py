"""A fitted trend in words: how fast the odds of disability moved, and how fast they are to."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from microsim.axes import DISABLED
from microsim.errors import listed
from microsim.reports.pages.projected import ProjectionRun

_NO_BAND = "No band covers a change of rules, or of the way that disability is measured."
#: The opening has the trends of this many states at most.
_MOST_STATES = 4


def sentences(run: ProjectionRun) -> Iterator[str]:
    """Results that were saved without their trend's path get the last sentence alone."""
    trends = dict(list(run.manifest.get("trends_by_state", {}).items())[:_MOST_STATES])
    if "trend" in run.manifest:
        trends = {DISABLED: run.manifest["trend"]} | trends
    for whose, trend in trends.items():
        if "path" in trend and len(trend["years"]) > 1:
            yield _past_and_future(run, whose, trend)
    if trends:
        yield _NO_BAND


def _percent(log_change: float, rise: str, fall: str, digits: int) -> str:
    """As in "rose by 1.2%"."""
    return f"{rise if log_change > 0 else fall} by {abs(math.expm1(log_change)):.{digits}%}"


def _past_and_future(run: ProjectionRun, whose: str, trend: Mapping[str, Any]) -> str:
    odds_of = "being disabled" if whose == DISABLED else f"the state {whose}"
    scenarios = [name for name in run.scenarios if whose in run.fitted_in(name)]
    first, last = trend["years"][0], trend["years"][-1]
    past_rate = (trend["shifts"][-1] - trend["shifts"][0]) / (last - first)
    text = (
        f"From {first} to {last}, the odds of {odds_of} at a given age "
        f"{_percent(past_rate, 'rose', 'fell', 1)} a year."
    )
    years_ahead = run.last_year - run.first_year
    if years_ahead == 0:
        return text
    change = trend["path"][-1]
    yearly = _percent(change / years_ahead, "rise", "fall", 1)
    at_past_rate = _percent(past_rate * years_ahead, "rise", "fall", 0)
    where = f"{scenarios[0]} scenario"
    if len(scenarios) > 1:
        where = f"scenarios with this trend ({listed(scenarios, 3)})"
    return (
        f"{text} In the {where} they {yearly} a year on average until "
        f"{run.last_year}, or {abs(math.expm1(change)):.0%} in all; at the past rate they would "
        f"{at_past_rate}."
    )
