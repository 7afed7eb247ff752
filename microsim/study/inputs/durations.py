"""A table's `duration` column: the whole years already spent in a state.

A stage is one duration of one state, and a state's last stage stands for all longer durations.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from microsim import limits
from microsim.model.stages import Stages
from microsim.readers.tidy.result import Tidy

#: As in 2, 2.0 or 2+.
_WHOLE_YEARS = re.compile(r"(\d{1,9})(?:\.0*)?\s*\+?")
_SHORTER_UNITS = re.compile("month|week|day|quarter", re.IGNORECASE)


def stage_names(stages: Stages, states: Sequence[str]) -> list[str]:
    """A label for each stage. A state with only one keeps its own name."""
    names = []
    for state, count in zip(states, stages.durations, strict=True):
        if count == 1:
            names.append(state)
        else:
            names += [f"{state}, duration {years}" for years in range(count)]
    return names


def state_of_stage(name: str) -> str:
    """The state in one of the `stage_names`."""
    return re.sub(r", duration \d+$", "", name)


def _whole_years(tidy: Tidy) -> pd.Series:
    """Each row's duration as a number."""
    labels = tidy.frame["duration"]
    years = {}
    for label in labels.unique():
        if match := _WHOLE_YEARS.fullmatch(str(label)):
            years[label] = int(match[1])
    unreadable = tidy.frame[~labels.isin(list(years))]
    tidy.refuse(unreadable, "give the duration in whole years, as 0, 1 or 2+")
    return labels.map(years)


def _check_headers(tidy: Tidy) -> None:
    """Months would be taken for years, and a column that is not read would seem to count."""
    headers = [str(header) for table in tidy.tables for header in table.frame.columns]
    for header in headers:
        if "duration" not in header.casefold():
            continue
        cure = 'Give whole years, in a column called "duration"'
        if "duration" not in tidy.keys:
            tidy.reading.warn(f"has a column {header!r}, which is not read. {cure}")
        elif _SHORTER_UNITS.search(header):
            raise tidy.error(f"its column {header!r} is not in years. {cure}")


def with_stages(tidy: Tidy, key: str, states: Sequence[str]) -> tuple[Tidy, Stages]:
    """The table with `stage_names` in the place of the states of `key` and their durations."""
    _check_headers(tidy)
    if "duration" not in tidy.keys:
        return tidy, Stages.whole(len(states))
    frame = tidy.frame
    years = _whole_years(tidy)
    longest = years.groupby(frame[key]).max()
    stages = Stages(tuple(int(longest.get(state, 0)) + 1 for state in states))
    if sum(stages.durations) > limits.STATES:
        raise tidy.error(
            f"has {sum(stages.durations)} durations in all its states, and the limit is "
            f"{limits.STATES}. Give fewer: a state's last duration stands for all longer ones"
        )
    names = stage_names(stages, states)
    first_stage = dict(zip(states, stages.firsts, strict=True))
    stage_of_row = frame[key].map(first_stage) + years
    frame = frame.assign(**{key: [names[stage] for stage in stage_of_row]})
    keys = tuple(name for name in tidy.keys if name != "duration")
    staged = replace(tidy, frame=frame.drop(columns="duration"), keys=keys)
    staged.refuse(frame[frame.duplicated(staged.identity)], "is given twice; remove one")
    return staged, stages
