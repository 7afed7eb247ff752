"""Years expected in each state, from any table of transitions.

The table may hold several series, such as one for each sex. Each has a matrix for each of its age
groups, and a matrix spans `step` years. A table without ages has one matrix, which holds for ever.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim import limits
from microsim.axes import ALL, DEAD
from microsim.demography.series import each_labelled
from microsim.frames import long_table
from microsim.measures.multistate import state_years
from microsim.methods import needs
from microsim.methods.series_tables import SeriesTables
from microsim.model.yearly_root import square
from microsim.readers.tidy.result import Tidy
from microsim.study.inputs.deaths import living_moves
from microsim.study.inputs.shares import dense, summing_to_one
from microsim_kernels.arrays import Floats, Integers

#: A matrix that holds at every age is traced for this many steps.
_STEPS_WITHOUT_AGES = 100
#: Ages that differ by less than this many years are the same age, as printed ones are rounded.
_SAME_AGE = 1e-3
#: A table ends early if more than this share of those who start it are alive at its end.
_MOST_LEFT_ALIVE = 0.02
#: The keys that vary within a series. Any others tell series apart.
_WITHIN_SERIES = ("age", "from", "to")


class _Series(NamedTuple):
    name: str
    #: `[age group]`, in order.
    first_ages: Floats
    last_ages: Floats
    #: `[age group, from, to]`, whose last destination is death.
    matrices: Floats


def _read_series(tidy: Tidy, name: str, rows: pd.DataFrame, states: list[str]) -> _Series:
    first_ages, last_ages = np.unique(rows[["age", "age_end"]], axis=0).T
    overlaps = first_ages[1:] <= last_ages[:-1]
    if overlaps.any():
        age = first_ages[1:][overlaps][0]
        raise tidy.error(f"for {name}, two groups hold age {age:g}. Give each age once")
    labels = {"age": list(first_ages), "from": states, "to": [*states, DEAD]}
    matrices = dense(rows, "probability", labels)
    empty_rows = np.argwhere(matrices.sum(axis=-1) == 0)
    if len(empty_rows):
        age_group, origin = empty_rows[0]
        raise tidy.error(
            f"for {name}, age {first_ages[age_group]:g} has no row from {states[origin]!r}. Add it"
        )
    return _Series(name, first_ages, last_ages, matrices)


def _age_groups_met(tidy: Tidy, series: _Series, start: float, step: float) -> Integers:
    """`[step]`: the age group whose matrix applies, from the age `start` to the table's end."""
    # A whole age stands for its year; a fractional one only for itself.
    are_whole = (series.first_ages % 1 == 0).all()
    ends = np.minimum(series.last_ages, limits.AGE) + (1 - _SAME_AGE if are_whole else _SAME_AGE)
    ages = np.arange(start, max(ends[-1], start + _SAME_AGE), step)
    groups: Integers = np.searchsorted(series.first_ages, ages + _SAME_AGE) - 1
    is_missing = ages > np.maximum(ends[groups], series.first_ages[groups])
    if is_missing.any():
        raise tidy.error(
            f"for {series.name}, age {ages[is_missing][0]:g} is missing. Add it, or give the years "
            f"that a matrix spans as the step, which is now {step:g}"
        )
    return groups


def _years_by_age(tidy: Tidy, series: _Series, step: float) -> Floats:
    """`[age group, from, state]`: the years from the start of each group to the table's end."""
    living = series.matrices[..., :-1]
    years = np.empty(living.shape)
    for age_group, start in enumerate(series.first_ages):
        groups = _age_groups_met(tidy, series, start, step)
        years[age_group] = state_years(living[groups], step)[0]
    return years


def _years_for_ever(tidy: Tidy, series: _Series, step: float) -> Floats:
    """`[1, from, state]`: the sum of all the powers of one matrix, the first counting half."""
    living = series.matrices[..., :-1]
    # That sum is finite only if every eigenvalue is under 1, by more than rounding.
    if np.abs(np.linalg.eigvals(living[0])).max() > 1 - 1e-9:
        raise tidy.error(f"for {series.name}, some never die. Give ages, or a move to {DEAD}")
    identity = np.eye(living.shape[-1])
    years: Floats = step * (np.linalg.inv(identity - living) - identity / 2)
    return years


def _trace(series: _Series, groups: Integers, states: list[str], step: float) -> pd.DataFrame:
    """Where those who start in each state are after each step, through the matrices of `groups`."""
    matrices = square(series.matrices)
    shares = [np.eye(len(states), len(states) + 1)]
    for age_group in groups:
        shares.append(shares[-1] @ matrices[age_group])
    # Whole steps keep the column of ages whole.
    years_a_step = int(step) if step % 1 == 0 else step
    ages = series.first_ages[0] + np.arange(len(shares)) * years_a_step
    labels = {"age": list(ages), "from": states, "state": [*states, DEAD]}
    return long_table(labels, probability=shares)


def _left_alive(trace: pd.DataFrame) -> tuple[float, float]:
    """The largest share who are alive at the end of a trace, and the age at that end."""
    last_age = trace["age"].max()
    dead = trace[(trace["age"] == last_age) & (trace["state"] == DEAD)]
    return 1 - dead["probability"].min(), last_age


def _warn_of_no_deaths(tidy: Tidy, moves: pd.DataFrame, states: list[str]) -> None:
    left = set(moves["from"][moves["from"] != moves["to"]])
    never_left = [state for state in states if state not in left]
    warning = "has no deaths, so years add up to the whole span of its ages."
    if never_left:
        warning += f" Nobody leaves {never_left[0]!r}: if that is death, name it {DEAD}"
    tidy.reading.warn(warning)


def _check_memory(tidy: Tidy, states: int, step: float) -> None:
    """Results have a row for each pair of states at each step, however short the table is."""
    frame = tidy.frame
    series_keys = [key for key in tidy.keys if key not in _WITHIN_SERIES]
    series = len(frame.drop_duplicates(series_keys)) if series_keys else 1
    if "age" in tidy.keys:
        years = min(frame["age_end"].max(), limits.AGE) + 1 - frame["age"].min()
        steps = max(math.ceil(years / step), 1)
    else:
        steps = _STEPS_WITHOUT_AGES
    age_groups = len(frame.drop_duplicates([*series_keys, "age"]))
    rows = (series * (steps + 1) + age_groups) * states * (states + 1)
    sizes = {"series": series, "states": states, "steps": steps}
    cure = "Give fewer series or states"
    needs.check_room_for_tables(needs.ROW_BYTES * rows, sizes, cure, tidy.error)


def state_expectancies(tidy: Tidy, step: float) -> dict[str, pd.DataFrame]:
    """`expectancies` from each age, and the `trace` of those who start at the first."""
    tidy = summing_to_one(living_moves(tidy), "probability", "to")
    has_ages = "age" in tidy.keys
    if not has_ages:
        tidy.reading.note("has no ages, so its matrix holds for ever")
        tidy = replace(tidy, frame=tidy.frame.assign(age=0, age_end=0))
    states = list(tidy.frame["from"].unique())
    _check_memory(tidy, len(states), step)
    moves = tidy.frame[tidy.frame["probability"] > 0]
    has_deaths = (moves["to"] == DEAD).any()
    if not has_deaths:
        _warn_of_no_deaths(tidy, moves, states)

    expectancies, traces = SeriesTables(), SeriesTables()
    endings = []
    for labels, name, rows in each_labelled(tidy, _WITHIN_SERIES):
        series = _read_series(tidy, name, rows, states)
        if has_ages:
            years = _years_by_age(tidy, series, step)
            groups = _age_groups_met(tidy, series, series.first_ages[0], step)
        else:
            years = _years_for_ever(tidy, series, step)
            groups = np.zeros(_STEPS_WITHOUT_AGES, int)
        trace = _trace(series, groups, states, step)
        cells = {"age": list(series.first_ages), "from": states, "state": states}
        expectancies.add({"sex": ALL, **labels}, long_table(cells, years=years))
        traces.add({"sex": ALL, **labels}, trace)
        endings.append(_left_alive(trace))

    alive, last_age = max(endings)
    if has_ages and has_deaths and alive > _MOST_LEFT_ALIVE:
        tidy.reading.warn(
            f"table ends at age {last_age:g} with up to {alive:.0%} still alive, so these are the "
            "years up to that age, and not whole lives. Add older ages, as with estimate --ages "
            "60-110"
        )
    return {"expectancies": expectancies.joined(), "trace": traces.joined()}
