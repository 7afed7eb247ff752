"""A table read for a study, and its rows as series: one for each group, year and sex."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from microsim.axes import ALL, SEXES, Axes
from microsim.errors import suggest
from microsim.keys.source import Source
from microsim.labels.ages import OPEN
from microsim.labels.text import fold
from microsim.readers.reading import Reading
from microsim.readers.schemas import Schema
from microsim.readers.tidy.result import Tidy
from microsim.readers.tidy.table import read_tidy
from microsim_kernels.arrays import Integers


class StudySeries(NamedTuple):
    """The rows of a table for one of a study's groups, one sex and perhaps one year."""

    #: Its place in an array `[group, sex]` or `[group, year, sex]`.
    position: tuple[int, ...]
    #: For messages, as in "year 2020, sex male".
    name: str
    row_numbers: Integers


class LabelledSeries(NamedTuple):
    """The rows of a table that share some labels, whatever those are."""

    labels: dict[str, Any]
    name: str
    rows: pd.DataFrame


def read_for(sources: Sequence[Source], schema: Schema, axes: Axes, reading: Reading) -> Tidy:
    """Read a table for a study. Its `group` is one of the study's, or `ALL` in every row."""
    schema = replace(schema, states=axes.states)
    if axes.grouped:
        schema = replace(schema, groups=axes.groups)
    else:
        optional = tuple(key for key in schema.optional if key != "group")
        schema = replace(schema, optional=optional, groups=())
    tidy = read_tidy(sources, schema, reading)
    if "group" in tidy.keys:
        return with_names(tidy, "group", axes.groups, "study.groups")
    if axes.grouped:
        reading.note("has no groups: it is for all of them together")
    return replace(tidy, frame=tidy.frame.assign(group=ALL))


def with_names(tidy: Tidy, key: str, names: Sequence[str], stated_in: str) -> Tidy:
    """The table with a key's labels spelled as in `names`, whatever their case.

    Any other label is refused, with `stated_in` as the place that has the names.
    """
    name_of_folded = {fold(name): name for name in names}
    name_of_label = {}
    for label in tidy.frame[key].unique():
        if label in names:
            name_of_label[label] = label
        elif fold(label) in name_of_folded:
            name_of_label[label] = name_of_folded[fold(label)]
        else:
            message = f"{label!r} is not in {stated_in}. {suggest(label, names)}"
            if key == "group":
                message += ' To leave rows out, set where = { group = ["…"] }.'
            elif key == "state" and len(names) == 2 and tidy.reading.name == "prevalence":
                message += (
                    " To add up several kinds of disability, name their column in sum_over, as in "
                    'sum_over = "state", and leave out any others with where.'
                )
            tidy.refuse(tidy.frame[tidy.frame[key] == label], message)
    frame = tidy.frame.assign(**{key: tidy.frame[key].map(name_of_label)})
    tidy.refuse(
        frame[frame.duplicated(tidy.identity)], "is given twice, in two spellings; remove one"
    )
    return replace(tidy, frame=frame)


def groups_of(tidy: Tidy, axes: Axes) -> tuple[str, ...]:
    """The study's groups if the table has them, and otherwise one for everyone."""
    return axes.groups if "group" in tidy.keys else (ALL,)


def series_name(tidy: Tidy, labels: dict[str, Any]) -> str:
    """The labels that the table itself has, for a message."""
    return ", ".join(f"{key} {label}" for key, label in labels.items() if key in tidy.keys)


def locate_series(tidy: Tidy, axes: Axes, years: Sequence[int] | None) -> Iterator[StudySeries]:
    """The series of each group, year (if any are given) and sex. One without rows is refused."""
    labels: dict[str, Sequence[Any]] = {"group": groups_of(tidy, axes)}
    if years is not None:
        labels["year"] = years
    labels["sex"] = SEXES
    rows_of_cell = tidy.frame.groupby(list(labels)).indices
    for position in np.ndindex(*map(len, labels.values())):
        cell = tuple(names[index] for names, index in zip(labels.values(), position, strict=True))
        name = series_name(tidy, dict(zip(labels, cell, strict=True)))
        if cell not in rows_of_cell:
            raise tidy.error(f"has nothing for {name}. Add those rows, or the file that has them")
        yield StudySeries(position, name, rows_of_cell[cell])


def each_series(
    tidy: Tidy, axes: Axes, years: Sequence[int] | None = None
) -> Iterator[tuple[tuple[int, ...], str, pd.DataFrame]]:
    """The position, the name and the rows themselves of each series of `locate_series`."""
    for series in locate_series(tidy, axes, years):
        yield series.position, series.name, tidy.frame.iloc[series.row_numbers]


def each_labelled(tidy: Tidy, within: Sequence[str]) -> Iterator[LabelledSeries]:
    """For a table without a study: each series that its keys other than `within` tell apart."""
    keys = [key for key in tidy.keys if key not in within]
    if not keys:
        yield LabelledSeries({}, "everyone", tidy.frame)
        return
    for values, rows in tidy.frame.groupby(keys, sort=False):
        labels = dict(zip(keys, values, strict=True))
        yield LabelledSeries(labels, series_name(tidy, labels), rows)


def require_same_last_age(
    tidy: Tidy, axes: Axes, years: Sequence[int] | None, value: str, up_to: int = OPEN
) -> None:
    """Refuse series that stop at different ages, under `up_to`: one has lost its last rows."""
    filled_up_to = tidy.frame["age_end"].where(tidy.frame[value].notna(), 0).to_numpy()
    last_age = {
        series.name: min(filled_up_to[series.row_numbers].max(), axes.ages[-1], up_to)
        for series in locate_series(tidy, axes, years)
    }
    shortest = min(last_age, key=lambda name: last_age[name])
    longest = max(last_age, key=lambda name: last_age[name])
    if last_age[shortest] < last_age[longest]:
        raise tidy.error(
            f"for {shortest}, ages over {last_age[shortest]} are missing, unlike for {longest}. "
            "Add them"
        )


def quietly_in(tidy: Tidy, years: Sequence[int]) -> Tidy:
    """The rows of some years, with a record of their own, whose notes and warnings go unheard."""
    record = replace(tidy.reading, notes=[], warnings=[])
    return replace(tidy, frame=tidy.frame[tidy.frame["year"].isin(years)], reading=record)


def given_years(tidy: Tidy, value: str) -> list[int]:
    """The years in which the table has any value, in order."""
    years = sorted(tidy.frame["year"][tidy.frame[value].notna()].unique().tolist())
    if not years:
        raise tidy.error(f"has no value of {value}. Give a table with its data")
    return years


def years_around(given: Sequence[int], first: int, last: int) -> list[int]:
    """Of some years in order, those from `first` to `last`, and the nearest that enclose them."""
    start = max((year for year in given if year <= first), default=given[0])
    end = min((year for year in given if year >= last), default=given[-1])
    return [year for year in given if start <= year <= end]


def middle_years(tidy: Tidy) -> pd.Series:
    """The year that each row stands for: its own or, for a period such as 2015-2019, the middle."""
    frame = tidy.frame
    if (frame["year"] != frame["year_end"]).any():
        tidy.reading.note("took each period of several years to stand for its middle year")
    return (frame["year"] + frame["year_end"]) // 2
