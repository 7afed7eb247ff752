"""A survey's rows under the names that estimation uses, with its states in order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.axes import ALL
from microsim.errors import suggest
from microsim.estimation.fit.design import MOST_LEVELS
from microsim.estimation.panel import state_labels as labelling
from microsim.estimation.panel.codebook import Columns
from microsim.keys.source import Source
from microsim.labels import fold
from microsim.readers.layout.plain_table import Table
from microsim.readers.reading import Reading
from microsim.readers.surveys import microdata
from microsim.readers.surveys.microdata import refuse_rows

#: Columns that are used without being asked for, where the options name no other.
_USUAL = {
    "time": "interview time",
    "death_age": "death age",
    "born": "born|dob|birth|birth ?(date|year)|(date|year) of birth",
    "sex": "gender|sexe|ragender",
}
#: The `state` of a row that leaves several possible.
OPEN = -1


@dataclass(frozen=True, eq=False)
class Persons:
    """`rows` is by row number. Its `state` is a position in `states`, past it if dead, or `OPEN`.

    Its `possible` is the set of living states that the person may be in.
    """

    table: Table
    rows: pd.DataFrame
    states: tuple[str, ...]
    #: The same rows, with the other columns that the formula uses.
    covariates: pd.DataFrame
    #: What takes the ages to exact ones, on average: a half if they are in completed years.
    offset: float


def are_whole(years: pd.Series) -> bool:
    """Whether the values are whole years, but for a stray few."""
    return bool(years.notna().any() and (years.dropna().round(8) % 1 == 0).mean() > 0.98)


def _usual(table: Table, key: str) -> str | None:
    return next((name for name in table.frame if re.fullmatch(_USUAL[key], fold(name))), None)


def _ages(table: Table, columns: Columns, times: pd.Series | None, reading: Reading) -> pd.Series:
    born = columns.born or (None if table.find(columns.age) else _usual(table, "born"))
    if born is None:
        if not table.find(columns.age) and columns.id:
            raise table.error(
                f"has no column {columns.age!r}. {suggest(columns.age, table.frame.columns)} Or "
                "name the dates of birth and of interview with --born and --time"
            )
        years = microdata.numbers(table, columns.age, reading) + (columns.age_origin or 0)
        cure = ". If it counts from some age, such as 75, give that as --age-origin"
        return microdata.checked_ages(table, years, cure)
    if times is None:
        raise table.error(f"has dates of birth in {born}. Name those of the interviews with --time")
    births = microdata.dates(table, born, reading)
    if columns.id:
        births = births.groupby(microdata.labels(table, columns.id)).transform("first")
    reading.note(f"worked out the ages from {born} and {times.name}")
    if are_whole(births) and not are_whole(times):
        births = births + 0.5
    return microdata.checked_ages(
        table, (times - births).round(9).rename(f"{times.name} less {born}")
    )


def _sexes(table: Table, columns: Columns, reading: Reading) -> pd.Series:
    if table.find(columns.sex) or columns.sex != "sex":
        return microdata.sexes(table, columns.sex, reading)
    if name := _usual(table, "sex"):
        reading.note(f"took the sexes from {name}")
        return microdata.sexes(table, name, reading)
    if table.source.female is not None:
        table.column(columns.sex)
    reading.warn(
        "has no column 'sex', so women and men get the same figures. If another column has it, "
        "name that with --sex"
    )
    return pd.Series(ALL, table.frame.index, object)


def _covariate(table: Table, name: str, times: pd.Series | None, reading: Reading) -> pd.Series:
    header = table.find(name)
    if times is not None and (header == times.name or (name, header) == ("year", None)):
        return times
    values = microdata.covariate(table, name, reading)
    if not pd.api.types.is_numeric_dtype(values) and values.nunique() > MOST_LEVELS:
        raise table.error(
            f"{name} has over {MOST_LEVELS} different labels, too many for a formula. Merge some"
        )
    return values


def _add_panel(rows: pd.DataFrame, table: Table, columns: Columns, reading: Reading) -> None:
    """Add the columns that only a panel has."""
    assert columns.id
    rows["person"] = microdata.labels(table, columns.id)
    said = microdata.labels(table, columns.state).notna() | rows["age"].notna()
    refuse_rows(table, rows["person"].isna() & said, f"has no {columns.id}. Fill it in")
    person = rows.groupby("person", sort=False)
    # The row of a death often says nothing else about the person.
    rows["sex"] = rows["sex"].fillna(person["sex"].transform("first"))
    for key in ("strata", "psu"):
        if name := getattr(columns, key):
            rows[key] = microdata.labels(table, name).groupby(rows["person"]).transform("first")
            refuse_rows(table, rows[key].isna() & said, f"has no {name}. Fill it in")
    if name := columns.death_age or _usual(table, "death_age"):
        years = microdata.numbers(table, name, reading)
        shifted, usual = years + (columns.age_origin or 0), rows["age"].median()
        # Ages at death may count from birth although the others do not.
        nearer = years.notna().any() and abs(shifted.median() - usual) < abs(years.median() - usual)
        rows["death_age"] = microdata.checked_ages(table, shifted if nearer else years)
        reading.note(f"took the ages at death from {name}")


def _age_by_date(rows: pd.DataFrame, unseen: pd.Series) -> None:
    """Give an age to the rows without an interview that have only a date."""
    lacking = unseen & rows["age"].isna()
    if "time" in rows and lacking.any() and rows["time"].dropna().between(1800, 2200).all():
        births = (rows["time"] - rows["age"]).groupby(rows["person"])
        rows.loc[lacking, "age"] = rows["time"] - births.ffill().fillna(births.bfill())


def _choose(rows: pd.DataFrame, table: Table, columns: Columns, reading: Reading) -> pd.Series:
    """The rows in the subset. It also adds `starts`: whether a pair may start at the row."""
    chosen = pd.Series(True, rows.index)
    rows["starts"] = True
    for text in columns.subset:
        name = microdata.parse_condition(text)[0]
        is_age = fold(name) == fold(columns.age)
        values = rows["age"] if is_age else microdata.covariate(table, name, reading)
        if columns.id and (is_age or fold(name) == fold(columns.state)):
            # Choosing on where a pair ends would choose on its outcome.
            rows["starts"] &= microdata.satisfied(text, values, table)
        else:
            filled = values.groupby(rows["person"]).ffill() if columns.id else values
            chosen &= microdata.satisfied(text, filled, table)
        reading.note(f"kept the subset {text}")
    return chosen


def _whole_ages(rows: pd.DataFrame, table: Table, columns: Columns, reading: Reading) -> bool:
    """Whether the ages are in completed years. A difference of two dates never is."""
    whole = bool(table.find(columns.age)) and not columns.born and are_whole(rows["age"])
    if whole:
        reading.note("took the ages for completed years; if they are exact, give --exact-ages")
    return whole


def read_persons(
    source: Source, columns: Columns, covariates: Sequence[str], reading: Reading
) -> Persons:
    """The rows of the subset that have an age and a sex, and say whether the person is alive."""
    conditions = [microdata.parse_condition(text)[0] for text in columns.subset]
    usual = re.compile("|".join(_USUAL.values()))
    table = microdata.read_microdata(
        source,
        [*columns.names, *covariates, *conditions],
        reading,
        lambda header: bool(usual.fullmatch(fold(header))),
    )
    times = None
    if name := columns.time or (columns.id and _usual(table, "time")):
        times = microdata.dates(table, name, reading).rename(table.column(name))
        reading.note(f"took the dates from {name}")
    rows = pd.DataFrame(
        {
            "age": _ages(table, columns, times, reading),
            "sex": _sexes(table, columns, reading),
            "weight": microdata.weights(table, columns.weight, reading),
        }
    )
    traits = pd.DataFrame(
        {name: _covariate(table, name, times, reading) for name in covariates}, rows.index
    )
    if times is not None:
        rows["time"] = times
    if columns.group:
        rows["group"] = microdata.labels(table, columns.group)
    labels = microdata.labels(table, columns.state)
    if columns.id:
        _add_panel(rows, table, columns, reading)
    chosen = _choose(rows, table, columns, reading) & ~labelling.among(table, labels, columns.lost)

    dead = labelling.deaths(table, labels, columns)
    if columns.id:
        _age_by_date(rows, dead | labels.isna() | labelling.among(table, labels, columns.unknown))
        aged = rows["age"].notna() | rows.get("death_age", rows["age"]).notna()
        refuse_rows(
            table,
            dead & chosen & ~aged,
            "is a death with no age. Give the age at death, or at the wave that found it",
        )
    else:
        aged = rows["age"].notna() & labels.notna()
    complete = rows["sex"].notna() & aged & (rows["age"].notna() | dead)
    if lacking := int((chosen & ~complete).sum()):
        reading.note(f"left out {lacking:,} rows without a state, an age or a sex")
    kept = chosen & complete
    states, sets = labelling.living_sets(table, labels[kept & ~dead], columns, rows, reading)
    rows = rows.assign(possible=sets.reindex(rows.index, fill_value=0))[kept]
    position = np.full(2 ** len(states), OPEN)
    position[[0, *(1 << at for at in range(len(states)))]] = [len(states), *range(len(states))]
    rows["state"] = position[rows["possible"]]
    rows["unnamed"] = labels.isna() & ~labelling.among(table, labels, columns.unknown)
    seen = rows[~rows["state"].isin([OPEN, len(states)])]
    whole = not columns.exact_ages and _whole_ages(seen, table, columns, reading)
    return Persons(table, rows, states, traits[kept], 0.5 * whole)
