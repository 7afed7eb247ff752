"""Life expectancy by degree of dependency, after Albarrán et al. (2021).

Each degree has a score from 0 to 100. Its mortality is graded by that score from two life tables:
everyone's, and that of disabled pensioners. The grading rests on an assumption `k`, the survival at
a score of 100 over that at the mean score, so results are the mean and the range over several `k`.

Ages are exact ages, and the tables are those of the study's first year.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.axes import DEAD, SEXES
from microsim.demography.life_table import single_age_hazards
from microsim.frames import long_table
from microsim.keys.specs.dependants import DependantsSpec
from microsim.measures.grading import graded_mortality, smoothed, split_by_sex
from microsim.measures.multistate import state_years
from microsim.methods import needs
from microsim.methods.result_tables import ResultTables
from microsim.readers.schemas import DISABLED_MORTALITY, MOVES, SCORES
from microsim.study.inputs.degrees import build_moves, build_scores
from microsim.study.inputs.score_histories import count_histories
from microsim.study.study import Study
from microsim_kernels.arrays import Floats

#: The paper's summary of each degree stops at this age.
_LAST_AGE_SUMMARISED = 100


@dataclass(frozen=True, eq=False)
class PreparedDependants:
    """A study's inputs, read and checked."""

    spec: DependantsSpec
    #: `[sex, age]`: the probability of death of everyone, and of disabled pensioners.
    general_q: Floats
    disabled_q: Floats
    #: `[sex, age, degree]`.
    scores: Floats
    #: `[sex, age, from, to]`, among those who survive the year.
    moves: Floats
    #: The score of the average disabled pensioner.
    mean_score: float


def _check_memory(study: Study, spec: DependantsSpec) -> None:
    degrees, assumptions = len(study.axes.states), len(spec.dependants.k)
    # A sex, an age and a degree have a row for each `k`, and in two tables for each other degree.
    rows = len(SEXES) * len(study.axes.ages) * degrees * (assumptions + 2 * degrees)
    sizes = {"study.states": degrees, "ages": len(study.axes.ages), "dependants.k": assumptions}
    cure = "Make one of those smaller"
    needs.check_room_for_tables(needs.ROW_BYTES * rows, sizes, cure, study.error)


def _disabled_mortality(study: Study, spec: DependantsSpec, general_q: Floats) -> Floats:
    """`[sex, age]`, from the disabled pensioners' table for both sexes together."""
    axes = study.axes
    table = study.read(spec.inputs.disabled_mortality, DISABLED_MORTALITY)
    youngest, hazards = single_age_hazards(table, "both sexes", table.frame, axes)
    if youngest > axes.ages[0]:
        raise table.error(f"age {axes.ages[0]} is missing. Add it, or raise study.first_age")
    population = study.demography.population[0, 0][:, axes.ages]
    disabled_q = split_by_sex(-np.expm1(-hazards[axes.ages]), general_q, population)
    is_lower = (disabled_q < general_q).any(axis=0)
    if is_lower.any():
        table.reading.warn(
            f"is lower than the general population's, first at age {axes.ages[is_lower.argmax()]}"
        )
    return disabled_q


def prepare(study: Study) -> PreparedDependants:
    """Scores, moves and the mean score are each counted from histories, unless they are given."""
    spec, axes = study.spec, study.axes
    assert isinstance(spec, DependantsSpec)
    inputs, grading = spec.inputs, spec.dependants
    # The method has one group and one year.
    general_q = study.demography.mortality.q(axes.years[:1], "exact")[0, 0][:, axes.ages]
    disabled_q = _disabled_mortality(study, spec, general_q)

    scores = moves = mean_score = None
    if inputs.score_histories:
        reading = study.start_reading("score_histories")
        counted = count_histories(inputs.score_histories, grading.thresholds, axes, reading)
        scores, moves, mean_score = counted.scores, counted.moves, counted.mean_score
    if inputs.scores:
        scores = build_scores(study.read(inputs.scores, SCORES), axes)
    if inputs.moves:
        moves = build_moves(study.read(inputs.moves, MOVES), axes)
    if grading.mean_score is not None:
        mean_score = grading.mean_score
    # The checks on a study's keys see to it that each has come from one place or the other.
    assert scores is not None and moves is not None and mean_score is not None
    if not 0 < mean_score < 100:
        raise study.error(f"the mean score is {mean_score:g}; it must lie between 0 and 100")
    # The inputs are small, but the libraries that read them take room that a limit counts.
    _check_memory(study, spec)
    return PreparedDependants(spec, general_q, disabled_q, scores, moves, mean_score)


class _Lives(NamedTuple):
    #: `[k, sex, age, degree]`.
    life_expectancy: Floats
    #: `[sex, age, from, degree]`: the years expected in each degree, as the mean over `k`.
    years: Floats
    #: `[sex, age, from, to]`, whose last destination is death, as the mean over `k`.
    matrices: Floats


def _lives(moves: Floats, q: Floats) -> _Lives:
    """From `moves[sex, age, from, to]` among survivors, and `q[k, sex, age, degree]`.

    One `k` is worked out at a time, since the matrices of them all can take gigabytes.
    """
    life_expectancy = np.empty(q.shape)
    summed_years = np.zeros(moves.shape)
    summed_living = np.zeros(moves.shape)
    for position, q_under_k in enumerate(q):
        living = moves * (1 - q_under_k[..., None])
        # Nobody is carried past the last age.
        years = state_years(living[:, :-1])
        life_expectancy[position] = years.sum(axis=-1)
        summed_years += years
        summed_living += living
    matrices = np.concatenate([summed_living / len(q), q.mean(axis=0)[..., None]], axis=-1)
    return _Lives(life_expectancy, summed_years / len(q), matrices)


def _degrees(expectancies: pd.DataFrame) -> pd.DataFrame:
    """The summary of each sex and degree that the paper's Tables 1 and 2 give."""
    table = expectancies.assign(
        below=expectancies["le"] - expectancies["minimum"],
        above=expectancies["maximum"] - expectancies["le"],
    )
    # A study that starts later still has its first age summarised.
    last_age = max(_LAST_AGE_SUMMARISED, table["age"].min())
    summary = (
        table[table["age"] <= last_age]
        .groupby(["sex", "state"], observed=True)
        .agg(
            le=("le", "mean"),
            below=("below", "mean"),
            below_sd=("below", "std"),
            above=("above", "mean"),
            above_sd=("above", "std"),
        )
    )
    first_age = table[table["le"] < 1].groupby(["sex", "state"], observed=True)["age"].min()
    return summary.assign(age_under_one_year=first_age.astype("Int64")).reset_index()


def tabulate(inputs: PreparedDependants) -> ResultTables:
    axes, grading = inputs.spec.study.axes, inputs.spec.dependants
    q = graded_mortality(
        inputs.general_q, inputs.disabled_q, inputs.scores, inputs.mean_score, np.array(grading.k)
    )
    if grading.smooth:
        q = smoothed(q)
    lives = _lives(inputs.moves, q)
    # `[sex, age, 1]`: everyone's life table is that of a single living state.
    general_expectancy = state_years(1 - inputs.general_q[:, :-1, None, None])[..., 0]
    mean_expectancy = lives.life_expectancy.mean(axis=0)

    cell = {"sex": SEXES, "age": axes.ages}
    expectancies = long_table(
        cell | {"state": axes.states},
        le=mean_expectancy,
        minimum=lives.life_expectancy.min(axis=0),
        maximum=lives.life_expectancy.max(axis=0),
        general=general_expectancy,
        gap=general_expectancy - mean_expectancy,
    )
    transitions = long_table(
        cell | {"from": axes.states, "to": (*axes.states, DEAD)}, probability=lives.matrices
    )
    tables = {
        "expectancies": expectancies,
        "degrees": _degrees(expectancies),
        "by_k": long_table(
            {"k": grading.k, **cell, "state": axes.states}, q=q, le=lives.life_expectancy
        ),
        "mortality": long_table(cell, general=inputs.general_q, disabled=inputs.disabled_q),
        "multistate": long_table(
            cell | {"from": axes.states, "state": axes.states}, years=lives.years
        ),
        "transitions": transitions[transitions["probability"] > 0],
    }
    return ResultTables(tables, facts={"mean_score": inputs.mean_score})
