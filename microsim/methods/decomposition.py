"""Why the number of disabled people changes, and which transitions it is most sensitive to.

A cause is frozen by holding it as it is in the first year. Momentum is the change with all four
causes frozen: the first year's cohorts growing old. The rest of the change is shared among the
causes as Shapley values, so the parts add up to the whole.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.axes import ALL, DEAD, SEXES
from microsim.frames import long_table
from microsim.keys.intervention import Intervention
from microsim.keys.scenario import Scenario, Shift
from microsim.measures.shapley import shapley_values
from microsim.model.migration import resized
from microsim.model.model import Model
from microsim.projection.scenario_model import ScenarioModel
from microsim_kernels.arrays import Floats


class Causes(NamedTuple):
    """Whether each cause acts, or is frozen. The names are those of the table's components."""

    cohort_sizes: bool
    longer_lives: bool
    entrants_health: bool
    transitions: bool


def _disabled(model: Model, scenario: Scenario) -> Floats:
    """`[year, sex]`: the number disabled. After the two sexes comes their total."""
    stocks = ScenarioModel(model, scenario).project().stocks
    by_sex = (stocks @ np.array(model.axes.is_disabled)).sum(axis=(0, 3))
    return np.column_stack([by_sex, by_sex.sum(axis=1)])


def _first_year_repeated(values: Floats) -> Floats:
    """`values[group, year, sex, age]`, with the first year's in every year."""
    return np.repeat(values[:, :1], values.shape[1], axis=1)


def _disabled_under(causes: Causes, model: Model, scenario: Scenario) -> Floats:
    """`[year, sex]`: the number disabled if only some causes act."""
    changes: dict[str, object] = {}
    if not causes.longer_lives:
        mortality = model.mortality.copy()
        mortality[:, 1:] = model.base_mortality[:, None]
        population = resized(model.population, model.mortality, mortality)
        model = replace(model, mortality=mortality, population=population)
        if model.mortality_for_rules is not None:
            model = replace(
                model, mortality_for_rules=_first_year_repeated(model.mortality_for_rules)
            )
        changes["life_expectancy_shift"] = Shift()
    if not causes.cohort_sizes:
        # Migration is part of a cohort's size, so it stops too.
        population = _first_year_repeated(model.population)
        model = replace(model, population=population, aligns_population=False)
    # Entrants follow a scenario's path of prevalence, so their own improvement is not a cause then.
    if not causes.entrants_health or scenario.has_path:
        changes["entrant_improvement"] = 0.0
    if not causes.transitions:
        # A path acts through the moves. Without it, they stay as aligned to the first year.
        model = replace(
            model,
            transitions=model.transitions.in_first_year(),
            aligns_prevalence=model.aligns_prevalence or scenario.has_path,
        )
        changes |= {
            "stay_autonomous": 1.0,
            "interventions": (),
            "prevalence_trend": None,
            "dependency_years": None,
        }
    return _disabled(model, scenario.model_copy(update=changes))


def decomposition(model: Model, scenario: Scenario) -> pd.DataFrame:
    """The change since the first year, as momentum and each cause's Shapley value."""

    @cache
    def disabled(acting: frozenset[str]) -> Floats:
        causes = Causes(*(cause in acting for cause in Causes._fields))
        return _disabled_under(causes, model, scenario)

    frozen, actual = disabled(frozenset()), disabled(frozenset(Causes._fields))
    first_year = actual[0]
    components = {
        "momentum": frozen - first_year,
        **shapley_values(Causes._fields, disabled),
        "total": actual - first_year,
    }
    return long_table(
        {"year": model.axes.years, "sex": (*SEXES, ALL), "component": list(components)},
        change=np.stack(list(components.values()), axis=-1),
    )


def _disabled_at_the_end(model: Model, scenario: Scenario) -> float:
    """In the last year, and of both sexes."""
    return float(_disabled(model, scenario)[-1, -1])


def sensitivity(model: Model, scenario: Scenario, size: float) -> pd.DataFrame:
    """The last year's disabled people, with each allowed move's odds lower and higher by `size`."""
    origins, destinations = model.axes.states, (*model.axes.states, DEAD)
    central = _disabled_at_the_end(model, scenario)
    rows = []
    for origin, destination in np.argwhere(model.transitions.allowed):
        for factor in (1 - size, 1 + size):
            move = {"from": origins[origin], "to": destinations[destination], "factor": factor}
            interventions = (*scenario.interventions, Intervention.model_validate(move))
            changed = scenario.model_copy(update={"interventions": interventions})
            disabled = _disabled_at_the_end(model, changed)
            percent = 100 * (disabled / central - 1) if central else np.nan
            rows.append(
                {**move, "disabled": disabled, "change": disabled - central, "percent": percent}
            )
    return pd.DataFrame(rows)
