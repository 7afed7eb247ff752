"""Tables of transitions and of their errors, as `[group, year, sex, age, stage, to]`.

A table without groups or years has one of each, which stands for all.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from microsim.axes import DEAD, SEXES, Axes
from microsim.demography.series import by_age, each_series, groups_of, require_ages, years_around
from microsim.labels import OPEN
from microsim.model.stages import Stages
from microsim.readers.tidy.table import Tidy
from microsim.study.inputs.durations import stage_names, with_stages
from microsim.study.inputs.shares import (
    by_single_age,
    dense,
    each_year,
    living_moves,
    summing_to_one,
)
from microsim_kernels.arrays import Floats


def _needed(tidy: Tidy, axes: Axes, known_until: int | None) -> dict[int, Tidy]:
    tables = each_year(tidy, axes.years[0])
    years = years_around(list(tables), axes.years[0], axes.years[-1])
    if known_until is not None:
        years = [year for year in years if year <= known_until] or years[:1]
    return {year: tables[year] for year in years}


def _in_each_year(given: Mapping[int, Floats], axes: Axes) -> Floats:
    """`[..., year, sex, age, stage, to]`: linear between the years given, and level past them."""
    values = np.stack(list(given.values()), axis=-5)
    if len(given) == 1:
        return values
    places = np.interp(axes.years, list(given), range(len(given)))
    before, after = (values.take(side(places).astype(int), axis=-5) for side in (np.floor, np.ceil))
    between: Floats = before + (after - before) * (places % 1)[:, None, None, None, None]
    return between


def build_matrices(
    tidy: Tidy, axes: Axes, population: Floats, known_until: int | None
) -> tuple[Floats, Stages]:
    """A move without a row is not allowed. Years after `known_until` are passed over."""
    tidy, stages = with_stages(living_moves(tidy, axes.states), "from", axes.states)
    if "age" not in tidy.keys:
        tidy.reading.warn("has no ages, so the same matrix is used at every age")
        tidy = replace(tidy, frame=tidy.frame.assign(age=axes.ages[0], age_end=OPEN))
    parts = {"from": stage_names(stages, axes.states), "to": (*axes.states, DEAD)}
    given = {
        year: by_single_age(
            summing_to_one(table, "probability", "to"), "probability", parts, axes, population
        )
        for year, table in _needed(tidy, axes, known_until).items()
    }
    if "year" in tidy.keys:
        first, last = min(given), max(given)
        if len(given) <= last - first:
            tidy.reading.note("interpolated linearly between the years given")
        if first > axes.years[0]:
            tidy.reading.note(f"used the matrices of {first} for the years before it")
        if last < axes.years[-1]:
            tidy.reading.note(f"used the matrices of {last} for the years after it")
    return _in_each_year(given, axes), stages


def build_errors(tidy: Tidy, axes: Axes, stages: Stages, known_until: int | None) -> Floats:
    """With the component first, as `estimate` writes them."""
    tidy, own = with_stages(living_moves(tidy, axes.states), "from", axes.states)
    if own.hidden and own != stages:
        raise tidy.error("has other durations than the transitions. Give it the same, or none")
    frame = tidy.frame
    tidy.refuse(frame[frame["error"].isna()], "the error is empty. Fill it in")
    tidy.refuse(frame[frame["age"] != frame["age_end"]], "errors need single ages")
    for _, name, rows in each_series(tidy, axes):
        require_ages(tidy, name, by_age(tidy, name, rows), axes.ages[0], 0)
    # Tables of different groups come from different fits, whatever their components are called.
    frame = frame.assign(component=frame.groupby(["file", "component"]).ngroup())
    ages = range(frame["age"].min(), frame["age"].max() + 1)
    labels: dict[str, Sequence[object]] = {
        "component": range(frame["component"].max() + 1),
        "group": groups_of(tidy, axes),
        "sex": SEXES,
        "age": ages,
        "from": stage_names(own, axes.states),
        "to": (*axes.states, DEAD),
    }
    given = {
        year: dense(table.frame, "error", labels)[
            :, :, :, np.minimum(axes.ages, ages[-1]) - ages[0]
        ]
        for year, table in _needed(replace(tidy, frame=frame), axes, known_until).items()
    }
    errors = _in_each_year(given, axes)
    return np.ascontiguousarray(errors if own == stages else errors[..., stages.states, :])
