"""The value of a scenario's parameter at which an expected result meets a target.

A result need not rise or fall steadily with a parameter. So values are first tried across the
parameter's whole range, and the root is then sought between the first two that bracket the target.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from microsim.axes import Axes
from microsim.errors import InputError, listed, suggest
from microsim.keys.distributions import BOUNDS
from microsim.keys.scenario import Scenario, Shift
from microsim.log import logger
from microsim.projection.scenario_model import ScenarioModel
from microsim.results.precision import Choice
from microsim.results.tabulating import Tabulator
from microsim.simulation.job import Job
from microsim.simulation.people import People
from microsim.simulation.result_arrays import one_of
from microsim.simulation.stocks import expected_stocks

#: The parameter that is the factor, or the chance, of a scenario's first intervention.
INTERVENTION = "intervention"
#: The lowest and highest value that is tried, for each parameter that can be solved for.
RANGES = {name: bounds for name, bounds in BOUNDS.items() if name in Scenario.model_fields}
RANGES[INTERVENTION] = (0.0, 20.0)
#: The target that is the result's own value in the first year.
FIRST_YEAR = "first-year"

#: Before a state's name, this is its entry in a scenario's table of trends.
_OF_A_STATE = "prevalence_trend."
_VALUES_TRIED = 25
#: A result that varies by less than this share of the target varies by rounding alone.
_ROUNDING = 1e-12


def _range_of(parameter: str, name: str, scenario: Scenario, axes: Axes) -> tuple[float, float]:
    """Refuse a parameter that the scenario of that name has no place for."""
    ranges = dict(RANGES)
    if scenario.trends_by_state:
        of_states = [_OF_A_STATE + state for state in axes.disabled]
        if parameter == "prevalence_trend":
            raise InputError(
                f"scenario {name} has a trend for each state. Choose {listed(of_states)}"
            )
        ranges |= dict.fromkeys(of_states, RANGES["prevalence_trend"])
    elif parameter.startswith(_OF_A_STATE):
        raise InputError(
            f"scenario {name} has no trends by state. Make its prevalence_trend a table"
        )
    if parameter not in ranges:
        raise InputError(f"parameter is {parameter!r}. {suggest(parameter, ranges)}")
    if parameter == INTERVENTION and not scenario.interventions:
        raise InputError(f"scenario {name} has no intervention whose size could be solved for")
    if parameter == INTERVENTION and scenario.interventions[0].chance is not None:
        return BOUNDS["chance"]
    if parameter == "prevalence_trend" and scenario.dependency_years:
        logger.warning(f"the trend takes the place of scenario {name}'s dependency_years")
    return ranges[parameter]


def _with_parameter(scenario: Scenario, parameter: str, value: float) -> Scenario:
    changes: dict[str, object]
    if parameter == "life_expectancy_shift":
        year = scenario.life_expectancy_shift.year
        changes = {parameter: Shift(female=value, male=value, year=year)}
    elif parameter == "prevalence_trend":
        # A rule would set the future of prevalence too, and the trend would be ignored.
        changes = {parameter: value, "dependency_years": None}
    elif parameter.startswith(_OF_A_STATE):
        state = parameter.removeprefix(_OF_A_STATE)
        changes = {"prevalence_trend": scenario.trends_by_state | {state: value}}
    elif parameter == INTERVENTION:
        first, *others = scenario.interventions
        changes = {
            "interventions": (first.model_copy(update={first.size("").kind: value}), *others)
        }
    else:
        changes = {parameter: value}
    return scenario.model_copy(update=changes)


def _for_a_trial(tabulator: Tabulator, name: str) -> Tabulator:
    """A tabulator of two scenarios: the study's first as "baseline", and another as "trial"."""
    spec = tabulator.spec
    roles = {"baseline": next(iter(spec.scenarios)), "trial": name}
    scenarios = {role: spec.scenarios[scenario] for role, scenario in roles.items()}
    rates = {role: tabulator.rates[scenario] for role, scenario in roles.items()}
    return replace(tabulator, spec=spec.model_copy(update={"scenarios": scenarios}), rates=rates)


def _gaps_across(bounds: tuple[float, float], gap: Callable[[float], float]) -> dict[float, float]:
    """The gap from the target at evenly spaced values, in order, wherever there is a result."""
    gaps = {}
    for value in np.linspace(*bounds, _VALUES_TRIED).tolist():
        try:
            gap_here = gap(value)
        except InputError:
            # The ends of the range may be out of a life table's reach.
            continue
        if not math.isnan(gap_here):
            gaps[value] = gap_here
    return gaps


def solve(
    job: Job, tabulator: Tabulator, parameter: str, choice: Choice, target: float | str
) -> float:
    """With `choice.compared`, the baseline is the first scenario as the study has it."""
    name = choice.scenario or next(iter(job.spec.scenarios))
    scenario = job.spec.scenarios[name]
    bounds = _range_of(parameter, name, scenario, job.model.axes)
    baseline = job.scenario_models[0].project()
    tabulator = _for_a_trial(tabulator, name)
    choice = replace(choice, scenario="trial")

    def result_and_target(value: float) -> tuple[float, float]:
        trial = ScenarioModel(job.model, _with_parameter(scenario, parameter, value)).project()
        both = baseline.among, trial.among
        people = [People.projected(one) for one in both]
        mortality = [one.cohorts.mortality for one in both]
        arrays = one_of(expected_stocks(job.spec, people, mortality), 0)
        if isinstance(target, str):
            in_first_year = replace(choice, year=job.model.axes.years[0])
            wanted = in_first_year.read(tabulator, arrays)
        else:
            wanted = target
        return choice.read(tabulator, arrays), wanted

    def gap(value: float) -> float:
        reached, wanted = result_and_target(value)
        return reached - wanted

    # This first try also refuses a result that does not exist, which the search would pass over.
    _, wanted = result_and_target(sum(bounds) / 2)
    gaps = _gaps_across(bounds, gap)
    lowest = min(gaps.values(), default=0.0)
    highest = max(gaps.values(), default=0.0)
    if highest - lowest <= _ROUNDING * abs(wanted):
        raise InputError(
            f"{choice.result} does not depend on {parameter} here. Choose another parameter, "
            "result or year"
        )
    for low, high in pairwise(gaps):
        if gaps[low] * gaps[high] <= 0:
            return float(brentq(gap, low, high, xtol=1e-13))
    raise InputError(
        f"the target {wanted:,.6g} is out of reach: as {parameter} goes from {min(gaps):g} to "
        f"{max(gaps):g}, {choice.result} stays between {wanted + lowest:,.9g} and "
        f"{wanted + highest:,.9g}. Choose a target in that range, or another parameter"
    )
