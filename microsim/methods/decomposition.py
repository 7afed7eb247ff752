"""Why the number of disabled people changes, and which transitions it is most sensitive to."""

from dataclasses import replace
from itertools import product
from math import comb
from typing import Any

import numpy as np
import pandas as pd

from microsim.axes import ALL, DEAD, SEXES
from microsim.keys.scenario import Intervention, Scenario, Shift
from microsim.model.labelled import long_table
from microsim.model.migration import resized
from microsim.model.model import Model
from microsim.model.scenario_model import ScenarioModel
from microsim_kernels.arrays import Floats

CAUSES = ("cohort_sizes", "longer_lives", "entrants_health", "transitions")


def _disabled(model: Model, scenario: Scenario) -> Floats:
    """`[year, sex or all]`."""
    stocks = ScenarioModel(model, scenario).project().stocks
    by_sex = (stocks @ np.array(model.axes.is_disabled)).sum(axis=(0, 3))
    return np.column_stack([by_sex, by_sex.sum(axis=1)])


def _only(model: Model, scenario: Scenario, active: tuple[bool, ...]) -> Floats:
    """The projection in which each of the other `CAUSES` stays as it is in the first year."""
    sizes, lives, health, transitions = active
    changes: dict[str, Any] = {}
    if not lives:
        q = np.repeat(model.mortality[:, :1], len(model.axes.years), axis=1)
        model = replace(
            model, mortality=q, population=resized(model.population, model.mortality, q)
        )
        changes["life_expectancy_shift"] = Shift()
    if not sizes:
        # Migration is part of a cohort's size.
        first = np.repeat(model.population[:, :1], len(model.axes.years), axis=1)
        model = replace(model, population=first, aligns_population=False)
    if not health or scenario.has_path:
        changes["entrant_improvement"] = 0.0
    if not transitions:
        # A path acts through the moves. Without it, they stay as aligned to the first year.
        aligned = model.aligns_prevalence or scenario.has_path
        model = replace(
            model, transitions=model.transitions.in_first_year(), aligns_prevalence=aligned
        )
        changes |= {"stay_autonomous": 1.0, "interventions": ()}
        changes |= {"prevalence_trend": None, "dependency_years": None}
    return _disabled(model, scenario.model_copy(update=changes))


def decomposition(model: Model, scenario: Scenario) -> pd.DataFrame:
    """The change since the first year, as momentum and each cause's Shapley value.

    Momentum is the change with all four causes frozen: the first year's cohorts growing old. A
    Shapley value is a cause's effect, averaged over every order in which they could be let go.
    """
    count = len(CAUSES)
    runs = {
        active: _only(model, scenario, active) for active in product((False, True), repeat=count)
    }
    values = np.zeros((count, len(model.axes.years), len(SEXES) + 1))
    for active, without in runs.items():
        for cause in (cause for cause in range(count) if not active[cause]):
            added = (*active[:cause], True, *active[cause + 1 :])
            values[cause] += (runs[added] - without) / (count * comb(count - 1, sum(active)))
    frozen, actual = runs[(False,) * count], runs[(True,) * count]
    parts = np.stack([frozen - actual[0], *values, actual - actual[0]], axis=-1)
    labels = {
        "year": model.axes.years,
        "sex": (*SEXES, ALL),
        "component": ("momentum", *CAUSES, "total"),
    }
    return long_table(labels, change=parts)


def sensitivity(model: Model, scenario: Scenario, size: float) -> pd.DataFrame:
    """The last year's disabled people when each allowed move has lower and higher odds."""
    states, central, rows = model.axes.states, _disabled(model, scenario)[-1, -1], []
    allowed = model.transitions.allowed
    for (origin, to), factor in product(np.argwhere(allowed), (1 - size, 1 + size)):
        move = {"from": states[origin], "to": (*states, DEAD)[to], "factor": factor}
        changed = scenario.model_copy(
            update={"interventions": (*scenario.interventions, Intervention.model_validate(move))}
        )
        disabled = _disabled(model, changed)[-1, -1]
        percent = 100 * (disabled / central - 1) if central else np.nan
        rows.append(move | {"disabled": disabled, "change": disabled - central, "percent": percent})
    return pd.DataFrame(rows)
