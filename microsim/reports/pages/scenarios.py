"""A scenario's keys in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

from microsim.errors import listed
from microsim.keys.scenario import FITTED, Scenario
from microsim.keys.section import as_list
from microsim.reports.page import PEOPLE

_USUAL = (
    "Rates of onset and recovery stay as they are, and falling mortality benefits everyone alike"
)
_GAINS = {
    "autonomy": "falling mortality benefits those who are not disabled",
    "disability": "falling mortality benefits the disabled",
}
_DEPENDENCY_YEARS = {
    "constant-prevalence": "Prevalence at each age stays as it is",
    "proportional": "Years disabled grow in step with life expectancy",
    "constant": "Years disabled stay as they are, so every year gained is a healthy one",
    "shrinking": "Years disabled fall, at half the rate at which life expectancy grows",
}
#: An intervention that lasts this many years outlives everyone, so its end is not worth saying.
_FOR_GOOD = 120


def described(keys: Mapping[str, Any]) -> str:
    """A scenario's keys, as a manifest has them, in one sentence."""
    path = _path(keys)
    clauses = [path] if path else []
    # A scenario of the prevalence method has no keys but that of its path.
    if "survival_gains" in keys:
        clauses += _changed_assumptions(keys, has_path=path is not None)
        clauses += map(_intervention, keys["interventions"])
        has_policy = keys["interventions"] or keys["stay_autonomous"] != 1
        if has_policy and keys["total_mortality"] == "free":
            clauses.append("life expectancy changes with that")
    return "; ".join(clauses or [_USUAL]) + "."


def _stated(value: Any, form: str, less: float = 0.0) -> str:
    """A number in a format, with any interval, or a distribution by its name."""
    if isinstance(value, Mapping) and "distribution" in value:
        return f"an uncertain amount ({value['distribution']})"
    if isinstance(value, Mapping):
        central, lower, upper = (_stated(value[x], form, less) for x in ("value", "lower", "upper"))
        return f"{central} ({lower} to {upper})"
    return format(value - less, form)


def _path(keys: Mapping[str, Any]) -> str | None:
    trend = keys.get("prevalence_trend")
    if "dependency_years" in keys:
        return _DEPENDENCY_YEARS[keys["dependency_years"]]
    if trend is None:
        return None
    if trend in (0, {}):
        return _DEPENDENCY_YEARS["constant-prevalence"]
    if trend == FITTED:
        return "Prevalence at each age follows the trend of past years"
    if by_state := Scenario(prevalence_trend=trend).trends_by_state:
        moves = [
            f"of {state} follow their own past trend"
            if own == FITTED
            else f"of {state} move by {_stated(trend[state], '+.1%')} a year"
            for state, own in by_state.items()
        ]
        return f"Against not being disabled, the odds {', and those '.join(moves)}"
    return f"The odds of being disabled move by {_stated(trend, '+.1%')} a year at every age"


def _changed_assumptions(keys: Mapping[str, Any], has_path: bool) -> Iterator[str]:
    usual = Scenario()

    gains = keys["survival_gains"]
    if not isinstance(gains, str):
        yield f"those who are not disabled get {_stated(gains, '.0%')} of the fall in mortality"
    elif gains != usual.survival_gains:
        yield _GAINS[gains]

    odds = keys["stay_autonomous"]
    if odds != usual.stay_autonomous:
        yield f"the odds of staying healthy move by {_stated(odds, '+.1%', less=1)} a year"

    # A path sets the entrants' health too.
    improvement = keys["entrant_improvement"]
    if improvement not in (0, usual.entrant_improvement) and not has_path:
        yield f"limitations among entrants fall by {_stated(improvement, '.1%')} a year"

    shift = keys["life_expectancy_shift"]
    if shift["female"] or shift["male"]:
        women, men = _stated(shift["female"], "+.2f"), _stated(shift["male"], "+.2f")
        when = f"by {shift['year']}" if "year" in shift else "by the last year"
        yield f"life expectancy at 65 is moved {when}: {women} years for women, and {men} for men"


def _intervention(keys: Mapping[str, Any]) -> str:
    origins = " or ".join(keys["from"])
    if "chance" in keys:
        text = f"the share of survivors sent from {origins} to {keys['to']} each year: "
        text += _stated(keys["chance"], ".1%")
    elif keys["to"] == "dead":
        text = f"mortality ({origins}): {_stated(keys['factor'], '+.0%', less=1)}"
    else:
        text = f"the odds of moving from {origins} to {' or '.join(as_list(keys['to']))}: "
        text += _stated(keys["factor"], "+.0%", less=1)
    if "years" in keys:
        first, last = keys["years"]
        text += f" from {first} to {last}" if last < first + _FOR_GOOD else f" from {first}"
    if "ages" in keys:
        youngest, oldest = keys["ages"]
        text += f", at ages {youngest}-{oldest}"
    if len(set(keys["sexes"])) == 1:
        text += f", for {PEOPLE[keys['sexes'][0]]}"
    if "groups" in keys:
        text += f", in {listed(keys['groups'])}"
    if keys["phase_in"] > 1:
        text += f", phased in over {keys['phase_in']} years"
    return text
