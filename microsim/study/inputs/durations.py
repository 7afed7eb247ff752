"""A table's `duration` column: the whole years already spent in a state."""

import re
from collections.abc import Sequence
from dataclasses import replace

from microsim import limits
from microsim.model.stages import Stages
from microsim.readers.tidy.table import Tidy


def stage_names(stages: Stages, states: Sequence[str]) -> list[str]:
    return [
        f"{state}, duration {years}" if count > 1 else state
        for state, count in zip(states, stages.durations, strict=True)
        for years in range(count)
    ]


def with_stages(tidy: Tidy, key: str, states: Sequence[str]) -> tuple[Tidy, Stages]:
    """The table with `stage_names` in the place of the states of `key` and their durations."""
    frame = tidy.frame
    if "duration" not in tidy.keys:
        return tidy, Stages((1,) * len(states))
    found = {
        label: re.fullmatch(r"(\d{1,9})(?:\.0*)?\s*\+?", str(label))
        for label in frame["duration"].unique()
    }
    years = frame["duration"].map({label: int(m[1]) if m else -1 for label, m in found.items()})
    tidy.refuse(frame[years < 0], "give the duration in whole years, as 0, 1 or 2+")
    longest = years.groupby(frame[key]).max()
    stages = Stages(tuple(int(longest.get(state, 0)) + 1 for state in states))
    if sum(stages.durations) > limits.STATES:
        raise tidy.error(
            f"has {sum(stages.durations)} durations in all its states, and the limit is "
            f"{limits.STATES}. Give fewer: a state's last duration stands for all longer ones"
        )
    names = stage_names(stages, states)
    positions = frame[key].map(dict(zip(states, stages.firsts, strict=True))) + years
    frame = frame.assign(**{key: [names[position] for position in positions]})
    keys = tuple(name for name in tidy.keys if name != "duration")
    staged = replace(tidy, frame=frame.drop(columns="duration"), keys=keys)
    staged.refuse(frame[frame.duplicated(staged.identity)], "is given twice; remove one")
    return staged, stages
