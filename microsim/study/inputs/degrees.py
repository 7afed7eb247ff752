"""`inputs.scores` and `inputs.moves` of the dependants method, whose states are called degrees."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from microsim.axes import SEXES, Axes
from microsim.demography.series import with_names
from microsim.labels.ages import OPEN
from microsim.readers.tidy.result import Tidy
from microsim.study.inputs.shares import linear_in_age, summing_to_one
from microsim_kernels.arrays import Floats


def build_scores(tidy: Tidy, axes: Axes) -> Floats:
    """`[sex, age, degree]`: the mean score of dependency, from 0 to 100."""
    tidy = with_names(tidy, "state", axes.states, "study.states")
    # Written so that an empty cell is refused too.
    tidy.refuse(tidy.frame[~(tidy.frame["score"] <= 100)], "give a score from 0 to 100")
    scores = np.empty((len(SEXES), len(axes.ages), len(axes.states)))
    for sex, degree, rows in _each_sex_and_degree(tidy, "state", axes):
        rows = rows.sort_values("age")
        scores[sex, :, degree] = np.interp(axes.ages, rows["age"], rows["score"])
    if (np.diff(scores) < 0).any() or scores.max() <= 1:
        raise tidy.error(
            "its scores must rise with the degree, on a scale of 0 to 100. Rescale them"
        )
    return scores


def build_moves(tidy: Tidy, axes: Axes) -> Floats:
    """`[sex, age, from, to]`: the probabilities of moving between degrees, among survivors."""
    for key in ("from", "to"):
        tidy = with_names(tidy, key, axes.states, "study.states")
    tidy = summing_to_one(tidy, "probability", "to")
    frame = tidy.frame
    is_recovery = frame["to"].map(axes.states.index) < frame["from"].map(axes.states.index)
    tidy.refuse(
        frame[is_recovery & (frame["probability"] > 0)],
        "is a recovery, which this method rules out. Set it to 0",
    )
    degrees = len(axes.states)
    moves = np.empty((len(SEXES), len(axes.ages), degrees, degrees))
    for sex, degree, rows in _each_sex_and_degree(tidy, "from", axes):
        moves[sex, :, degree] = linear_in_age(rows, "probability", axes.states, axes.ages)
    return moves


def _with_middle_ages(tidy: Tidy) -> pd.DataFrame:
    """The rows with one age each: the middle of a group, or the start of an open one."""
    frame = tidy.frame
    if "age" not in tidy.keys:
        # Any one age will do, as its values then hold for all.
        return frame.assign(age=0.0)
    tidy.reading.note("interpolated linearly between the ages given, and held the first and last")
    last = frame["age_end"].where(frame["age_end"] != OPEN, frame["age"])
    return frame.assign(age=(frame["age"] + last) / 2)


def _each_sex_and_degree(
    tidy: Tidy, key: str, axes: Axes
) -> Iterator[tuple[int, int, pd.DataFrame]]:
    """The positions of each sex and of each degree in the column `key`, and their rows."""
    frame = _with_middle_ages(tidy)
    for sex, sex_name in enumerate(SEXES):
        of_sex = frame[frame["sex"] == sex_name] if "sex" in frame else frame
        for degree, degree_name in enumerate(axes.states):
            rows = of_sex[of_sex[key] == degree_name]
            if rows.empty:
                raise tidy.error(f"has nothing for sex {sex_name}, {key} {degree_name}. Add it")
            yield sex, degree, rows
