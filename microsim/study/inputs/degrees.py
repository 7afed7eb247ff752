"""The inputs of Albarrán's method: scores and moves by degree, given or counted from histories."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.axes import SEXES, Axes
from microsim.demography.series import with_names
from microsim.keys.source import Source
from microsim.labels import OPEN
from microsim.readers.reading import Reading
from microsim.readers.surveys import microdata
from microsim.readers.tidy.table import Tidy
from microsim.study.inputs.shares import dense, summing_to_one
from microsim_kernels.arrays import Floats


def _over_ages(
    rows: pd.DataFrame, value: str, axes: Axes, labels: dict[str, Sequence[object]]
) -> Floats:
    """`[age, *labels]`, linear between the ages that are given and level outside them."""
    known = sorted(rows["age"].unique())
    values = dense(rows, value, {"age": known, **labels})
    spread: Floats = np.apply_along_axis(
        lambda series: np.interp(axes.ages, known, series), 0, values
    )
    return spread


def _by_sex_and_degree(
    tidy: Tidy, key: str, value: str, axes: Axes, labels: dict[str, Sequence[object]]
) -> Floats:
    frame = tidy.frame.assign(age=0.0)
    if "age" in tidy.keys:
        first, last = tidy.frame["age"], tidy.frame["age_end"]
        frame["age"] = (first + last.where(last != OPEN, first)) / 2
        tidy.reading.note(
            "interpolated linearly between the ages given, and held the first and last"
        )
    parts = []
    for sex, state in np.ndindex(len(SEXES), len(axes.states)):
        rows = frame[
            (frame[key] == axes.states[state]) & (frame.get("sex", SEXES[sex]) == SEXES[sex])
        ]
        if rows.empty:
            raise tidy.error(
                f"has nothing for sex {SEXES[sex]}, {key} {axes.states[state]}. Add it"
            )
        parts.append(
            _over_ages(rows, value, axes, labels)
            if labels
            else np.interp(axes.ages, *rows.sort_values("age")[["age", value]].to_numpy().T)
        )
    return np.reshape(parts, (len(SEXES), len(axes.states), *parts[0].shape)).swapaxes(1, 2)


def build_scores(tidy: Tidy, axes: Axes) -> Floats:
    """`[sex, age, degree]`."""
    tidy = with_names(tidy, "state", axes.states, "study.states")
    tidy.refuse(tidy.frame[~(tidy.frame["score"] <= 100)], "give a score from 0 to 100")
    scores = _by_sex_and_degree(tidy, "state", "score", axes, {})
    if (np.diff(scores) < 0).any() or scores.max() <= 1:
        raise tidy.error(
            "its scores must rise with the degree, on a scale of 0 to 100. Rescale them"
        )
    return scores


def build_moves(tidy: Tidy, axes: Axes) -> Floats:
    """`[sex, age, from, to]` among survivors."""
    for key in ("from", "to"):
        tidy = with_names(tidy, key, axes.states, "study.states")
    tidy = summing_to_one(tidy, "probability", "to")
    origin, to = (tidy.frame[key].map(axes.states.index) for key in ("from", "to"))
    tidy.refuse(
        tidy.frame[(to < origin) & (tidy.frame["probability"] > 0)],
        "is a recovery, which this method rules out. Set it to 0",
    )
    return _by_sex_and_degree(tidy, "from", "probability", axes, {"to": axes.states})


@dataclass(frozen=True, eq=False)
class Counted:
    scores: Floats
    moves: Floats
    mean_score: float


def _histories(source: Source, reading: Reading) -> pd.DataFrame:
    names = {key: source.columns.get(key, key) for key in ("id", "sex", "age", "score", "weight")}
    table = microdata.read_microdata(
        source.model_copy(update={"columns": {}}), [*names.values()], reading
    )
    weight = names["weight"] if "weight" in source.columns else table.find("weight")
    rows = pd.DataFrame(
        {
            "id": microdata.labels(table, names["id"]),
            "sex": microdata.sexes(table, names["sex"], reading),
            "age": microdata.ages(table, names["age"], reading) // 1,
            "score": microdata.numbers(table, names["score"], reading),
            "weight": microdata.weights(table, weight, reading),
        }
    )
    microdata.refuse_rows(
        table, rows.isna().any(axis=1), "has an empty cell. Fill it in, or remove the row"
    )
    microdata.refuse_rows(table, ~rows["score"].between(0, 100), "give a score from 0 to 100")
    microdata.refuse_rows(
        table, rows.duplicated(["id", "age"]), "gives a person's age twice. Remove one"
    )
    return rows[rows["weight"] > 0].assign(id=table.sheet.label + rows["id"])


def count_histories(
    sources: Sequence[Source], thresholds: Sequence[float], axes: Axes, reading: Reading
) -> Counted:
    """Weighted mean scores, and moves as shares of the persons in the degree that they leave."""
    rows = pd.concat(
        [_histories(source, reading) for source in sources], ignore_index=True
    ).sort_values(["id", "age"])
    rows["degree"] = np.searchsorted(thresholds, rows["score"], side="right")
    following = rows.groupby("id")[["age", "degree"]].shift(-1)
    moved = rows.assign(to=following["degree"])[following["age"] == rows["age"] + 1]
    if recoveries := int((moved["to"] < moved["degree"]).sum()):
        reading.note(
            f"counted {recoveries:,} recoveries as staying, since the method rules them out"
        )
    moved["to"] = np.maximum(moved["to"], moved["degree"]).astype(int)

    size, edges = len(axes.states), [0, *thresholds, 100]
    scores = np.empty((len(SEXES), len(axes.ages), size))
    moves = np.broadcast_to(np.eye(size), (*scores.shape, size)).copy()
    for sex, degree in np.ndindex(len(SEXES), size):
        here, leaving = (
            part[(part["sex"] == SEXES[sex]) & (part["degree"] == degree)] for part in (rows, moved)
        )
        cell = f"{SEXES[sex]} in {axes.states[degree]}"
        if here.empty:
            reading.warn(f"has no {cell}: the middle of its band is taken for its score")
            scores[sex, :, degree] = (edges[degree] + edges[degree + 1]) / 2
        else:
            means = (here["score"] * here["weight"]).groupby(here["age"]).sum() / here.groupby(
                "age"
            )["weight"].sum()
            scores[sex, :, degree] = np.interp(axes.ages, means.index, means)
        if len(leaving):
            counts = leaving.groupby(["age", "to"], as_index=False)["weight"].sum()
            counts["weight"] /= counts.groupby("age")["weight"].transform("sum")
            moves[sex, :, degree] = _over_ages(counts, "weight", axes, {"to": range(size)})
        elif degree < size - 1:
            reading.warn(f"follows no {cell} for a year: they are taken to stay")
    return Counted(scores, moves, float(np.average(rows["score"], weights=rows["weight"])))
