"""A fitted trend in words: how fast the odds of disability moved, and how fast they are to."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from microsim.reports.pages.projected import ProjectionRun

_NO_BAND = "No band covers a change of rules, or of the way that disability is measured."
#: The opening has the trends of this many states at most.
_MOST_STATES = 4


def sentences(run: ProjectionRun) -> Iterator[str]:
    """Results that were saved without their trend's path get the last sentence alone."""
    by_state = list(run.manifest.get("trends_by_state", {}).items())[:_MOST_STATES]
    trends = {f"being in {state}": trend for state, trend in by_state}
    if "trend" in run.manifest:
        trends = {"being disabled": run.manifest["trend"]} | trends
    if not trends:
        return
    told = [
        _past_and_future(run, odds_of, trend)
        for odds_of, trend in trends.items()
        if "path" in trend and len(trend["years"]) > 1
    ]
    yield " ".join([*told, _NO_BAND])


def _percent(log_change: float, rise: str, fall: str, digits: int) -> str:
    """As in "rose by 1.2%"."""
    return f"{rise if log_change > 0 else fall} by {abs(math.expm1(log_change)):.{digits}%}"


def _past_and_future(run: ProjectionRun, odds_of: str, trend: Mapping[str, Any]) -> str:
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
    return (
        f"{text} The fitted trend has them {_percent(change / years_ahead, 'rise', 'fall', 1)} a "
        f"year on average until {run.last_year}, or {abs(math.expm1(change)):.0%} in all; at the "
        f"past rate they would {_percent(past_rate * years_ahead, 'rise', 'fall', 0)}."
    )
