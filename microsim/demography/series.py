"""A tidy table's rows as series over age, for each sex and group of a study."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from microsim.axes import ALL, SEXES, Axes
from microsim.errors import suggest
from microsim.keys.source import Source
from microsim.labels import OPEN, fold, span_text
from microsim.readers.reading import Reading
from microsim.readers.schemas import Schema
from microsim.readers.tidy.table import Tidy, read_tidy
from microsim.readers.tidy.units import HUMAN_AT_80, mortality_at_80
from microsim_kernels.arrays import Integers


def read_for(sources: Sequence[Source], schema: Schema, axes: Axes, reading: Reading) -> Tidy:
    """Read a table for a study. Its `group` is one of the study's, or `ALL` in every row."""
    if not axes.grouped:
        schema = replace(schema, optional=tuple(key for key in schema.optional if key != "group"))
    tidy = read_tidy(sources, replace(schema, groups=axes.groups * axes.grouped), reading)
    if "group" in tidy.keys:
        return with_names(tidy, "group", axes.groups, "study.groups")
    if axes.grouped:
        reading.note("has no groups: it is for all of them together")
    return replace(tidy, frame=tidy.frame.assign(group=ALL))


def with_names(tidy: Tidy, key: str, names: Sequence[str], stated_in: str) -> Tidy:
    """The table with a key's labels spelled as in the study, whatever their case."""
    spelling = {fold(name): name for name in names}
    labels = {}
    for label in tidy.frame[key].unique():
        if label not in names and fold(label) not in spelling:
            others = ' To leave rows out, set where = { group = ["…"] }.' * (key == "group")
            tidy.refuse(
                tidy.frame[tidy.frame[key] == label],
                f"{label!r} is not in {stated_in}. {suggest(label, names)}{others}",
            )
        labels[label] = label if label in names else spelling[fold(label)]
    frame = tidy.frame.assign(**{key: tidy.frame[key].map(labels)})
    tidy.refuse(
        frame[frame.duplicated(tidy.identity)], "is given twice, in two spellings; remove one"
    )
    return replace(tidy, frame=frame)


def groups_of(tidy: Tidy, axes: Axes) -> tuple[str, ...]:
    return axes.groups if "group" in tidy.keys else (ALL,)


def each_series(
    tidy: Tidy, axes: Axes, years: Sequence[int] | None = None
) -> Iterator[tuple[tuple[int, ...], str, pd.DataFrame]]:
    """For each group, year (if given) and sex: its position, its name and its rows."""
    for position, name, rows in row_numbers(tidy, axes, years):
        yield position, name, tidy.frame.iloc[rows]


def row_numbers(
    tidy: Tidy, axes: Axes, years: Sequence[int] | None
) -> Iterator[tuple[tuple[int, ...], str, Integers]]:
    labels: dict[str, Sequence[Any]] = {"group": groups_of(tidy, axes)}
    labels |= {"sex": SEXES} if years is None else {"year": years, "sex": SEXES}
    rows = tidy.frame.groupby(list(labels)).indices
    for position in np.ndindex(*map(len, labels.values())):
        cell = tuple(values[at] for values, at in zip(labels.values(), position, strict=True))
        name = ", ".join(
            f"{key} {value}" for key, value in zip(labels, cell, strict=True) if key in tidy.keys
        )
        if cell not in rows:
            raise tidy.error(f"has nothing for {name}. Add those rows, or the file that has them")
        yield position, name, rows[cell]


def each_labelled(
    tidy: Tidy, within: Sequence[str]
) -> Iterator[tuple[dict[str, Any], str, pd.DataFrame]]:
    """Each series that the table's other keys tell apart: its labels, its name and its rows."""
    keys = [key for key in tidy.keys if key not in within]
    for values, rows in tidy.frame.groupby(keys, sort=False) if keys else [((), tidy.frame)]:
        labels = dict(zip(keys, values, strict=True))
        yield (
            labels,
            ", ".join(f"{key} {value}" for key, value in labels.items()) or "everyone",
            rows,
        )


def given_years(tidy: Tidy, value: str) -> list[int]:
    """The years in which the table has any value."""
    years = sorted(tidy.frame["year"][tidy.frame[value].notna()].unique().tolist())
    if not years:
        raise tidy.error(f"has no value of {value}. Give a table with its data")
    return years


def years_around(given: Sequence[int], first: int, last: int) -> list[int]:
    """The given years from the latest one by `first` to the earliest one from `last` on."""
    start = max((year for year in given if year <= first), default=given[0])
    end = min((year for year in given if year >= last), default=given[-1])
    return [year for year in given if start <= year <= end]


def by_age(tidy: Tidy, name: str, rows: pd.DataFrame, *, starts: bool = False) -> pd.DataFrame:
    """A series' rows in order of age, without subtotals, and with no age missing between them.

    With `starts`, ages five years apart are taken for the first ages of groups.
    """
    rows = rows.copy()
    spans = sorted({*zip(rows["age"], rows["age_end"], strict=True)})
    first, last = np.array(spans).T
    holds = ((first[:, None] <= first) & (last <= last[:, None])).sum(axis=1) > 1
    if holds.any():
        if last[holds].max() > last[~holds].max():
            span = span_text(*spans[int(np.where(holds, last, 0).argmax())])
            raise tidy.error(f"for {name}, age {span} overlaps others. Give each age once")
        tidy.reading.note("left out age groups that add up others")
        first, last = first[~holds], last[~holds]
        rows = rows[
            pd.MultiIndex.from_frame(rows[["age", "age_end"]]).isin(
                [*zip(first, last, strict=True)]
            )
        ]

    stated = any(table.source.age_groups for table in tidy.tables)
    steps = np.diff(first[first >= 5])
    pointwise = (first == last)[:-1].all() and len(steps) > 0
    if stated or (starts and pointwise and len(steps) > 1 and (steps == 5).all()):
        tidy.reading.note("read each age as the first of a group, and the last group as open")
        last = np.append(first[1:] - 1, OPEN)
        rows["age_end"] = last[np.searchsorted(first, rows["age"])]
    for before, after in zip(last[:-1], first[1:], strict=True):
        if after <= before:
            raise tidy.error(f"for {name}, two groups hold age {after}. Give each age once")
        if after > before + 1:
            hint = (
                ", or set age_groups = true if each age starts a group"
                if pointwise and steps.min() > 1 and _could_be_grouped(rows, first)
                else ""
            )
            raise tidy.error(
                f"for {name}, age {span_text(before + 1, after - 1)} is missing. Add it{hint}"
            )
    return rows.sort_values("age", kind="stable")


def _could_be_grouped(rows: pd.DataFrame, starts: Integers) -> bool:
    """Probabilities of dying within one year would be far too low for groups of several."""
    if "q" not in rows:
        return True
    ends = np.append(starts[1:] - 1, OPEN)[np.searchsorted(starts, rows["age"])]
    return not mortality_at_80(rows.assign(age_end=ends), "q") < 2 * HUMAN_AT_80[0]


def require_ages(tidy: Tidy, name: str, rows: pd.DataFrame, first: int, last: int) -> None:
    """Refuse a series that does not reach from one age to another."""
    youngest, oldest = rows["age"].min(), rows["age_end"].max()
    if youngest > first:
        raise tidy.error(
            f"for {name}, age {span_text(first, youngest - 1)} is missing. "
            + ("Give a table of your own" if tidy.reading.built_in else "Add it")
            + ", or raise study.first_age"
        )
    if oldest < last:
        raise tidy.error(
            f"for {name}, ages over {oldest} are missing. Add them; or, if the last age stands "
            f"for all above it, write it as {rows['age'].max()}+"
        )


def require_alike(
    tidy: Tidy, axes: Axes, years: Sequence[int] | None, value: str, up_to: int = OPEN
) -> None:
    """Refuse series that stop at different ages, under `up_to`: one has lost its last rows."""
    ends = tidy.frame["age_end"].where(tidy.frame[value].notna(), 0).to_numpy()
    oldest = {
        name: min(ends[rows].max(), axes.ages[-1], up_to)
        for _, name, rows in row_numbers(tidy, axes, years)
    }
    short, long = (end(oldest, key=oldest.__getitem__) for end in (min, max))
    if oldest[short] < oldest[long]:
        raise tidy.error(
            f"for {short}, ages over {oldest[short]} are missing, unlike for {long}. Add them"
        )
