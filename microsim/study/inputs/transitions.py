"""`inputs.transitions` and their errors, as arrays `[group, year, sex, age, stage, to]`.

`to` is each state, and then death. A table without groups or years has one of each, for all.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from microsim.axes import DEAD, SEXES, Axes
from microsim.demography.ages import by_age, require_age_from
from microsim.demography.series import each_series, groups_of, years_around
from microsim.labels.ages import OPEN
from microsim.model.stages import Stages
from microsim.readers.reading import Reading
from microsim.readers.tidy.result import Tidy
from microsim.study.inputs.deaths import living_moves
from microsim.study.inputs.durations import stage_names, with_stages
from microsim.study.inputs.shares import by_single_age, dense, summing_to_one
from microsim.study.inputs.years import each_year, interpolated
from microsim_kernels.arrays import Floats

#: Counted from the end, since errors have one more axis in front.
_YEAR_AXIS = -5


def build_matrices(
    tidy: Tidy, axes: Axes, population: Floats, known_until: int | None
) -> tuple[Floats, Stages]:
    """The probabilities, and the stages that they start from. A move without a row has 0.

    Age groups are graduated on `population[group, sex, age]`, from age 0.
    """
    tidy, stages = with_stages(living_moves(tidy, axes.states), "from", axes.states)
    if "age" not in tidy.keys:
        tidy.reading.warn("has no ages, so the same matrix is used at every age")
        tidy = replace(tidy, frame=tidy.frame.assign(age=axes.ages[0], age_end=OPEN))
    parts = {"from": stage_names(stages, axes.states), "to": (*axes.states, DEAD)}
    matrices = {}
    for year, table in _years_to_use(tidy, axes, known_until).items():
        table = summing_to_one(table, "probability", "to")
        matrices[year] = by_single_age(table, "probability", parts, axes, population)
    if "year" in tidy.keys:
        _tell_of_years(tidy.reading, list(matrices), axes.years)
    return _with_year_axis(matrices, axes), stages


def build_errors(tidy: Tidy, axes: Axes, stages: Stages, known_until: int | None) -> Floats:
    """`[component, ...]`: independent parts of the sampling error, as `estimate` writes them.

    `stages` are those of the transitions. Errors without durations hold for all of a state's.
    """
    tidy, error_stages = with_stages(living_moves(tidy, axes.states), "from", axes.states)
    if error_stages.hidden and error_stages != stages:
        raise tidy.error("has other durations than the transitions. Give it the same, or none")
    _require_every_error(tidy, axes)
    # Tables of different groups come from different fits, whatever their components are called.
    frame = tidy.frame.assign(component=tidy.frame.groupby(["file", "component"]).ngroup())
    ages = range(frame["age"].min(), frame["age"].max() + 1)
    labels: dict[str, Sequence[object]] = {
        "component": range(frame["component"].max() + 1),
        "group": groups_of(tidy, axes),
        "sex": SEXES,
        "age": ages,
        "from": stage_names(error_stages, axes.states),
        "to": (*axes.states, DEAD),
    }
    # The table's last age stands for any above it.
    studied_ages = np.minimum(axes.ages, ages[-1]) - ages[0]
    by_year = {
        year: dense(table.frame, "error", labels)[:, :, :, studied_ages]
        for year, table in _years_to_use(replace(tidy, frame=frame), axes, known_until).items()
    }
    errors = _with_year_axis(by_year, axes)
    if error_stages != stages:
        errors = errors[..., stages.states, :]
    return np.ascontiguousarray(errors)


def _require_every_error(tidy: Tidy, axes: Axes) -> None:
    frame = tidy.frame
    tidy.refuse(frame[frame["error"].isna()], "the error is empty. Fill it in")
    tidy.refuse(frame[frame["age"] != frame["age_end"]], "errors need single ages")
    for _, name, rows in each_series(tidy, axes):
        require_age_from(tidy, name, by_age(tidy, name, rows), axes.ages[0])


def _years_to_use(tidy: Tidy, axes: Axes, known_until: int | None) -> dict[int, Tidy]:
    """The years that bear on the study. A back-test passes over those after `known_until`."""
    tables = each_year(tidy, otherwise=axes.years[0])
    years = years_around(list(tables), axes.years[0], axes.years[-1])
    if known_until is not None:
        known = [year for year in years if year <= known_until]
        # There are no moves without some table, so the earliest is kept even if it is later.
        years = known or [years[0]]
    return {year: tables[year] for year in years}


def _with_year_axis(by_year: Mapping[int, Floats], axes: Axes) -> Floats:
    """The arrays in each of the study's years or, if there is only one, just that."""
    if len(by_year) == 1:
        return np.stack(list(by_year.values()), axis=_YEAR_AXIS)
    return interpolated(by_year, axes.years, axis=_YEAR_AXIS)


def _tell_of_years(reading: Reading, given: Sequence[int], studied: range) -> None:
    first, last = given[0], given[-1]
    if len(given) < last - first + 1:
        reading.note("interpolated linearly between the years given")
    if first > studied[0]:
        reading.note(f"used the matrices of {first} for the years before it")
    if last < studied[-1]:
        reading.note(f"used the matrices of {last} for the years after it")
