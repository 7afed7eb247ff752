"""The value of a scenario's parameter at which an expected result meets a target."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from microsim.errors import InputError
from microsim.keys.distributions import BOUNDS
from microsim.keys.scenario import Scenario, Shift
from microsim.model.scenario_model import ScenarioModel
from microsim.results.precision import Choice
from microsim.results.tabulating import Tabulator
from microsim.simulation.job import Job
from microsim.simulation.summary import summary

INTERVENTION = "intervention"
#: `intervention` is the factor of the scenario's first one.
RANGES = {name: BOUNDS[name] for name in BOUNDS if name in Scenario.model_fields}
RANGES[INTERVENTION] = (0.0, 20.0)
FIRST_YEAR = "first-year"


def _with(scenario: Scenario, parameter: str, value: float) -> Scenario:
    update: dict[str, Any] = {parameter: value}
    if parameter == "life_expectancy_shift":
        update = {
            parameter: Shift(female=value, male=value, year=scenario.life_expectancy_shift.year)
        }
    elif parameter == "prevalence_trend":
        update["dependency_years"] = None
    elif parameter == INTERVENTION:
        first, *others = scenario.interventions
        update = {"interventions": (first.model_copy(update={"factor": value}), *others)}
    return scenario.model_copy(update=update)


def solve(
    job: Job, tabulator: Tabulator, parameter: str, choice: Choice, target: float | str
) -> float:
    """With `choice.compared`, the baseline is the first scenario as the study has it."""
    axes, names = job.model.axes, list(job.spec.scenarios)
    name = choice.scenario or names[0]
    scenario = job.spec.scenarios[name]
    if parameter == INTERVENTION and not scenario.interventions:
        raise InputError(f"scenario {name} has no intervention whose factor could be solved for")
    both = replace(
        tabulator, spec=job.spec.model_copy(update={"scenarios": {"": None, name: None}})
    )
    choice = replace(choice, scenario=name)

    def outcome(value: float) -> tuple[float, float]:
        future = ScenarioModel(job.model, _with(scenario, parameter, value))
        results = summary(job.spec, [job.projections[0], future.project()])
        wanted = (
            replace(choice, year=axes.years[0]).read(both, results)
            if isinstance(target, str)
            else target
        )
        return choice.read(both, results), wanted

    def gap(value: float) -> float:
        reached, wanted = outcome(value)
        return reached - wanted

    _, wanted = outcome(sum(RANGES[parameter]) / 2)
    # A result need not be monotone, and the ends of the range may be out of a life table's reach.
    tried = {}
    for value in np.linspace(*RANGES[parameter], 25).tolist():
        try:
            tried[value] = gap(value)
        except InputError:
            continue
    tried = {value: missed for value, missed in tried.items() if not math.isnan(missed)}
    lowest, highest = min(tried.values(), default=0.0), max(tried.values(), default=0.0)
    if highest - lowest <= 1e-12 * abs(wanted):
        raise InputError(
            f"{choice.result} does not depend on {parameter} here. Choose another parameter, "
            "result or year"
        )
    for low, high in pairwise(tried):
        if tried[low] * tried[high] <= 0:
            return float(brentq(gap, low, high, xtol=1e-13))
    raise InputError(
        f"the target {wanted:,.6g} is out of reach: as {parameter} goes from {min(tried):g} to "
        f"{max(tried):g}, {choice.result} stays between {wanted + lowest:,.9g} and "
        f"{wanted + highest:,.9g}. Choose a target in that range, or another parameter"
    )
