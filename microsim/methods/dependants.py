"""Life expectancy by degree of dependency, after Albarrán et al. (2021).

Ages are exact ages, and the tables are those of the study's first year.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.axes import DEAD, SEXES
from microsim.demography.mortality import single_age_hazards
from microsim.execution.replications import Execution
from microsim.keys.spec import DependantsSpec
from microsim.measures.grading import graded_mortality, smoothed, split_by_sex
from microsim.measures.multistate import state_years
from microsim.methods.result_tables import ResultTables
from microsim.model.labelled import long_table
from microsim.readers.schemas import DISABLED_MORTALITY, MOVES, SCORES
from microsim.study.inputs.degrees import build_moves, build_scores, count_histories
from microsim.study.study import Study
from microsim_kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class Prepared:
    spec: DependantsSpec
    #: `q[sex, age]` of everyone, and of disabled pensioners.
    general: Floats
    disabled: Floats
    scores: Floats
    mean_score: float
    moves: Floats


def prepare(study: Study) -> Prepared:
    spec, axes = study.spec, study.axes
    assert isinstance(spec, DependantsSpec)
    inputs, grading = spec.inputs, spec.dependants
    general = study.demography.mortality.q(axes.years[:1], "exact")[0, 0][:, axes.ages]
    table = study.read(inputs.disabled_mortality, DISABLED_MORTALITY)
    youngest, hazards = single_age_hazards(table, "both sexes", table.frame, axes)
    if youngest > axes.ages[0]:
        raise table.error(f"age {axes.ages[0]} is missing. Add it, or raise study.first_age")
    population = study.demography.population[0, 0][:, axes.ages]
    disabled = split_by_sex(-np.expm1(-hazards[axes.ages]), general, population)
    if (lighter := (disabled < general).any(axis=0)).any():
        table.reading.warn(
            f"is lower than the general population's, first at age {axes.ages[lighter.argmax()]}"
        )

    counted = None
    if inputs.score_histories:
        counted = count_histories(
            inputs.score_histories, grading.thresholds, axes, study.start_reading("score_histories")
        )
    scores = (
        build_scores(study.read(inputs.scores, SCORES), axes)
        if inputs.scores
        else counted and counted.scores
    )
    moves = (
        build_moves(study.read(inputs.moves, MOVES), axes)
        if inputs.moves
        else counted and counted.moves
    )
    mean_score = grading.mean_score or (counted.mean_score if counted else 0)
    assert isinstance(scores, np.ndarray) and isinstance(moves, np.ndarray)
    if not 0 < mean_score < 100:
        raise study.error(f"the mean score is {mean_score:g}; it must lie between 0 and 100")
    return Prepared(spec, general, disabled, scores, mean_score, moves)


def _degrees(expectancies: pd.DataFrame) -> pd.DataFrame:
    """The summary of the paper's Tables 1 and 2, over the ages up to 100."""
    table = expectancies.assign(
        below=expectancies["le"] - expectancies["minimum"],
        above=expectancies["maximum"] - expectancies["le"],
    )
    cell = ["sex", "state"]
    summary = (
        table[table["age"] <= max(100, table["age"].min())]
        .groupby(cell, observed=True)
        .agg(
            le=("le", "mean"),
            below=("below", "mean"),
            below_sd=("below", "std"),
            above=("above", "mean"),
            above_sd=("above", "std"),
        )
    )
    under = table[table["le"] < 1].groupby(cell, observed=True)["age"].min()
    return summary.assign(age_under_one_year=under.astype("Int64")).reset_index()


def answer(ready: Prepared, how: Execution) -> ResultTables:
    axes, grading = ready.spec.study.axes, ready.spec.dependants
    q = graded_mortality(
        ready.general, ready.disabled, ready.scores, ready.mean_score, np.array(grading.k)
    )
    q = smoothed(q) if grading.smooth else q
    living = ready.moves * (1 - q[..., None])
    # Nobody is carried past the last age.
    years = state_years(living[..., :-1, :, :])
    total = years.sum(axis=-1)
    general = state_years(1 - ready.general[:, :-1, None, None])[..., 0]

    cell = {"sex": SEXES, "age": axes.ages}
    expectancies = long_table(
        cell | {"state": axes.states},
        le=total.mean(axis=0),
        minimum=total.min(axis=0),
        maximum=total.max(axis=0),
        general=general,
        gap=general - total.mean(axis=0),
    )
    matrices = np.concatenate([living, q[..., None]], axis=-1).mean(axis=0)
    transitions = long_table(
        cell | {"from": axes.states, "to": (*axes.states, DEAD)}, probability=matrices
    )
    tables = {
        "expectancies": expectancies,
        "degrees": _degrees(expectancies),
        "by_k": long_table({"k": grading.k, **cell, "state": axes.states}, q=q, le=total),
        "mortality": long_table(cell, general=ready.general, disabled=ready.disabled),
        "multistate": long_table(
            cell | {"from": axes.states, "state": axes.states}, years=years.mean(axis=0)
        ),
        "transitions": transitions[transitions["probability"] > 0],
    }
    return ResultTables(tables, facts={"mean_score": ready.mean_score})
