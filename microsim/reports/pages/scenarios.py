"""A scenario's keys in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

from microsim.errors import listed
from microsim.keys.scenario import FITTED, Scenario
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


def _stated(value: Any, form: str, less: float = 0.0) -> str:
    if isinstance(value, Mapping):
        return f"an uncertain amount ({value['distribution']})"
    return format(value - less, form)


def _path(keys: Mapping[str, Any]) -> str | None:
    trend = keys.get("prevalence_trend")
    if "dependency_years" in keys or trend == 0:
        return _DEPENDENCY_YEARS[keys.get("dependency_years", "constant-prevalence")]
    if trend == FITTED:
        return "Prevalence at each age follows the trend of past years"
    if trend is None:
        return None
    return f"The odds of being disabled move by {_stated(trend, '+.1%')} a year at every age"


def _clauses(keys: Mapping[str, Any]) -> Iterator[str]:
    usual, gains = Scenario(), keys["survival_gains"]
    if path := _path(keys):
        yield path
    if gains != usual.survival_gains:
        share = "" if isinstance(gains, str) else _stated(gains, ".0%")
        yield (
            f"those who are not disabled get {share} of the fall in mortality"
            if share
            else _GAINS[gains]
        )
    if (odds := keys["stay_autonomous"]) != usual.stay_autonomous:
        yield f"the odds of staying healthy move by {_stated(odds, '+.1%', 1)} a year"
    if (rate := keys["entrant_improvement"]) not in (0, usual.entrant_improvement) and not path:
        yield f"limitations among entrants fall by {_stated(rate, '.1%')} a year"
    if (shift := keys["life_expectancy_shift"])["female"] or shift["male"]:
        women, men = (_stated(shift[sex], "+.2f") for sex in ("female", "male"))
        when = f"by {shift['year']}" if "year" in shift else "by the last year"
        yield f"life expectancy at 65 is moved {when}: {women} years for women, and {men} for men"
    for one in keys["interventions"]:
        origins = " or ".join(one["from"])
        what = (
            f"mortality ({origins})"
            if one["to"] == "dead"
            else f"the odds of moving from {origins} to {one['to']}"
        )
        first, last = one.get("years", (None, None))
        years = f" from {first}" + f" to {last}" * (last < first + 120) if first else ""
        limits = [
            *["at ages " + "-".join(map(str, one.get("ages", ())))] * ("ages" in one),
            *[f"for {PEOPLE[one['sexes'][0]]}"] * (len({*one["sexes"]}) == 1),
            *[f"in {listed(one.get('groups', ()))}"] * ("groups" in one),
            *[f"phased in over {one['phase_in']} years"] * (one["phase_in"] > 1),
        ]
        yield ", ".join([f"{what}: {one['factor'] - 1:+.0%}{years}", *limits])
    if keys["interventions"] and keys["total_mortality"] == "free":
        yield "life expectancy changes with that"


def described(keys: Mapping[str, Any]) -> str:
    clauses = list(_clauses(keys)) if "survival_gains" in keys else [str(_path(keys))]
    return "; ".join(clauses or [_USUAL]) + "."
