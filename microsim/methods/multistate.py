"""Years expected in each state, from any table of transitions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from microsim import limits
from microsim.axes import ALL, DEAD
from microsim.demography.series import each_labelled
from microsim.measures.multistate import state_years
from microsim.model.labelled import long_table
from microsim.model.transitions import square
from microsim.readers.tidy.table import Tidy
from microsim.study.inputs.shares import dense, living_moves, summing_to_one
from microsim_kernels.arrays import Floats, Integers

#: A matrix that holds at every age is traced for this many steps.
_TRACED = 100
_CLOSE = 1e-3
#: A table ends early if more than this share of those who start it are alive at its end.
_LEFT = 0.02


def _path(tidy: Tidy, name: str, spans: Floats, start: float, step: float) -> Integers:
    """Which matrix applies at each step from an age on, up to the table's last."""
    first, last = spans.T
    # A whole age stands for its year; a fractional one only for itself.
    ends = np.minimum(last, limits.AGE) + (1 - _CLOSE if (first % 1 == 0).all() else _CLOSE)
    ages = np.arange(start, max(ends[-1], start + _CLOSE), step)
    path: Integers = np.searchsorted(first, ages + _CLOSE) - 1
    if (missing := ages > np.maximum(ends[path], first[path])).any():
        raise tidy.error(
            f"for {name}, age {ages[missing][0]:g} is missing. Add it, or give the years that a "
            f"matrix spans as the step, which is now {step:g}"
        )
    return path


def _series(
    tidy: Tidy, name: str, rows: pd.DataFrame, states: list[str], step: float
) -> dict[str, pd.DataFrame]:
    spans = np.unique(rows[["age", "age_end"]], axis=0)
    if (overlap := spans[1:, 0] <= spans[:-1, 1]).any():
        raise tidy.error(
            f"for {name}, two groups hold age {spans[1:, 0][overlap][0]:g}. Give each age once"
        )
    matrices = dense(
        rows, "probability", {"age": list(spans[:, 0]), "from": states, "to": [*states, DEAD]}
    )
    for at, origin in np.argwhere(matrices.sum(axis=-1) == 0)[:1]:
        raise tidy.error(
            f"for {name}, age {spans[at, 0]:g} has no row from {states[origin]!r}. Add it"
        )
    living = matrices[..., :-1]
    if "age" in tidy.keys:
        paths = [_path(tidy, name, spans, start, step) for start in spans[:, 0]]
        years = np.array([state_years(living[path], step)[0] for path in paths])
    elif np.abs(np.linalg.eigvals(living[0])).max() > 1 - 1e-9:
        raise tidy.error(f"for {name}, some never die. Give ages, or a move to {DEAD}")
    else:
        paths, identity = [np.zeros(_TRACED, int)], np.eye(len(states))
        years = step * (np.linalg.inv(identity - living) - identity / 2)
    trace = [np.eye(len(states), len(states) + 1)]
    for matrix in square(matrices)[paths[0]]:
        trace.append(trace[-1] @ matrix)
    ages = spans[0, 0] + np.arange(len(trace)) * (int(step) if step % 1 == 0 else step)
    return {
        "expectancies": long_table(
            {"age": list(spans[:, 0]), "from": states, "state": states}, years=years
        ),
        "trace": long_table(
            {"age": list(ages), "from": states, "state": [*states, DEAD]}, probability=trace
        ),
    }


def _warn_if_cut_short(traces: list[pd.DataFrame], tidy: Tidy) -> None:
    ends = (
        trace[(trace["age"] == trace["age"].max()) & (trace["state"] == DEAD)] for trace in traces
    )
    alive, age = max((1 - end["probability"].min(), end["age"].max()) for end in ends)
    if alive > _LEFT:
        tidy.reading.warn(
            f"table ends at age {age:g} with up to {alive:.0%} still alive, so these are the years "
            "up to that age, and not whole lives. Add older ages, as with estimate --ages 60-110"
        )


def state_expectancies(tidy: Tidy, step: float) -> dict[str, pd.DataFrame]:
    """`expectancies` from each age, and the `trace` of those who start at the first."""
    tidy = summing_to_one(living_moves(tidy), "probability", "to")
    if "age" not in tidy.keys:
        tidy.reading.note("has no ages, so its matrix holds for ever")
        tidy = replace(tidy, frame=tidy.frame.assign(age=0, age_end=0))
    states, moves = list(tidy.frame["from"].unique()), tidy.frame[tidy.frame["probability"] > 0]
    if DEAD not in {*moves["to"]}:
        last = [
            state for state in states if state not in {*moves["from"][moves["from"] != moves["to"]]}
        ]
        cure = f" Nobody leaves {last[0]!r}: if that is death, name it {DEAD}" if last else ""
        tidy.reading.warn(f"has no deaths, so years add up to the whole span of its ages.{cure}")
    parts: dict[str, list[pd.DataFrame]] = {"expectancies": [], "trace": []}
    for labels, name, rows in each_labelled(tidy, ("age", "from", "to")):
        for key, table in _series(tidy, name, rows, states, step).items():
            parts[key].append(pd.DataFrame([{"sex": ALL, **labels}]).merge(table, how="cross"))
    if "age" in tidy.keys and DEAD in {*moves["to"]}:
        _warn_if_cut_short(parts["trace"], tidy)
    return {key: pd.concat(tables, ignore_index=True) for key, tables in parts.items()}
