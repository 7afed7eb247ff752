"""A scenario's keys in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

from microsim.model.scenario import Scenario

_GAINS = {
    "homogeneous": "Falling mortality benefits every state alike",
    "autonomy": "Falling mortality benefits those who are not disabled",
    "disability": "Falling mortality benefits the disabled",
}
_DEPENDENCY_YEARS = {
    "constant-prevalence": "Prevalence at each age stays as it is.",
    "proportional": "Years in dependency grow in step with life expectancy.",
    "constant": "Years in dependency stay as they are, so every year gained is a healthy one.",
    "shrinking": "Years in dependency fall, at half the rate at which life expectancy grows.",
}


def _stated(value: Any, form: str, less: float = 0.0) -> str:
    if isinstance(value, Mapping):
        return f"an uncertain amount ({value['distribution']})"
    return format(value - less, form)


def _clauses(keys: Mapping[str, Any]) -> Iterator[str]:
    usual, gains = Scenario(), keys["survival_gains"]
    if isinstance(gains, str):
        yield _GAINS[gains]
    else:
        yield f"Those who are not disabled get {_stated(gains, '.0%')} of the fall in mortality"
    if (odds := keys["stay_autonomous"]) != usual.stay_autonomous:
        yield f"the odds of staying healthy move by {_stated(odds, '+.1%', 1)} a year"
    if (rate := keys["entrant_improvement"]) != usual.entrant_improvement:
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
            else f"the odds of {origins} to {one['to']}"
        )
        years = f" in {one['years'][0]}-{one['years'][1]}" if "years" in one else ""
        yield f"{what} times {one['factor']:g}{years}"
    if keys["interventions"] and keys["total_mortality"] == "free":
        yield "total mortality moves with that"


def described(keys: Mapping[str, Any]) -> str:
    if "dependency_years" in keys:
        return _DEPENDENCY_YEARS[keys["dependency_years"]]
    first, *others = _clauses(keys)
    return (
        "; ".join(others if others and first == _GAINS["homogeneous"] else [first, *others]) + "."
    )
