"""`inputs.score_histories`: the dependants method's scores and moves, counted from persons."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.axes import SEXES, Axes
from microsim.keys.source import Source
from microsim.readers.reading import Reading
from microsim.readers.surveys import microdata
from microsim.study.inputs.shares import linear_in_age
from microsim_kernels.arrays import Floats

_COLUMNS = ("id", "sex", "age", "score", "weight")


@dataclass(frozen=True, eq=False)
class CountedHistories:
    """What histories give in the place of `inputs.scores`, `inputs.moves` and `mean_score`."""

    #: `[sex, age, degree]`: weighted means.
    scores: Floats
    #: `[sex, age, from, to]`: shares of the persons in the degree that they leave.
    moves: Floats
    mean_score: float


def count_histories(
    sources: Sequence[Source], thresholds: Sequence[float], axes: Axes, reading: Reading
) -> CountedHistories:
    """`thresholds` are the scores at which the degrees after the first start."""
    rows = pd.concat([_read_rows(source, reading) for source in sources], ignore_index=True)
    rows = rows.sort_values(["id", "age"])
    rows["degree"] = np.searchsorted(thresholds, rows["score"], side="right")
    followed = _followed_for_a_year(rows, reading)

    degrees = len(axes.states)
    band_edges = [0, *thresholds, 100]
    scores = np.empty((len(SEXES), len(axes.ages), degrees))
    moves = np.zeros((*scores.shape, degrees))
    for sex, degree in np.ndindex(len(SEXES), degrees):
        name = f"{SEXES[sex]} in {axes.states[degree]}"
        seen = _of_sex_and_degree(rows, sex, degree)
        if seen.empty:
            reading.warn(f"has no {name}: the middle of its band is taken for its score")
            scores[sex, :, degree] = (band_edges[degree] + band_edges[degree + 1]) / 2
        else:
            scores[sex, :, degree] = _mean_scores(seen, axes.ages)

        seen_again = _of_sex_and_degree(followed, sex, degree)
        if seen_again.empty:
            moves[sex, :, degree, degree] = 1.0
            # Those in the last degree could only stay anyway.
            if degree < degrees - 1:
                reading.warn(f"follows no {name} for a year: they are taken to stay")
        else:
            moves[sex, :, degree] = _shares_by_destination(seen_again, degrees, axes.ages)
    mean_score = float(np.average(rows["score"], weights=rows["weight"]))
    return CountedHistories(scores, moves, mean_score)


def _read_rows(source: Source, reading: Reading) -> pd.DataFrame:
    """One file's rows of `_COLUMNS`, one for each person and age, without those of no weight."""
    headers = {column: source.columns.get(column, column) for column in _COLUMNS}
    # The reader of surveys is given the headers themselves, and refuses `columns`.
    plain_source = source.model_copy(update={"columns": {}})
    table = microdata.read_microdata(plain_source, list(headers.values()), reading)
    weight = headers["weight"] if "weight" in source.columns else table.find("weight")
    rows = pd.DataFrame(
        {
            "id": microdata.labels(table, headers["id"]),
            "sex": microdata.sexes(table, headers["sex"], reading),
            "age": microdata.ages(table, headers["age"], reading) // 1,
            "score": microdata.numbers(table, headers["score"], reading),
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
    # The same id in two files is two persons.
    rows["id"] = table.sheet.label + rows["id"]
    return rows[rows["weight"] > 0]


def _followed_for_a_year(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The rows whose person is seen again a year older, with the degree then as `to`."""
    next_row = rows.groupby("id")[["age", "degree"]].shift(-1)
    followed = rows.assign(to=next_row["degree"])[next_row["age"] == rows["age"] + 1]
    recoveries = int((followed["to"] < followed["degree"]).sum())
    if recoveries:
        reading.note(
            f"counted {recoveries:,} recoveries as staying, since the method rules them out"
        )
    return followed.assign(to=np.maximum(followed["to"], followed["degree"]).astype(int))


def _of_sex_and_degree(rows: pd.DataFrame, sex: int, degree: int) -> pd.DataFrame:
    return rows[(rows["sex"] == SEXES[sex]) & (rows["degree"] == degree)]


def _mean_scores(rows: pd.DataFrame, ages: range) -> Floats:
    """`[age]`, linear between the ages at which anyone was seen."""
    weighted_sums = (rows["score"] * rows["weight"]).groupby(rows["age"]).sum()
    means = weighted_sums / rows.groupby("age")["weight"].sum()
    by_age: Floats = np.interp(ages, means.index, means)
    return by_age


def _shares_by_destination(followed: pd.DataFrame, degrees: int, ages: range) -> Floats:
    """`[age, to]`."""
    counts = followed.groupby(["age", "to"], as_index=False)["weight"].sum()
    counts["share"] = counts["weight"] / counts.groupby("age")["weight"].transform("sum")
    return linear_in_age(counts, "share", range(degrees), ages)
