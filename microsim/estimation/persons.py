"""A survey's rows under the names that estimation uses, with its states in order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np
import pandas as pd

from microsim import limits
from microsim.errors import listed, suggest
from microsim.inputs import microdata
from microsim.inputs.france import STATES
from microsim.inputs.microdata import label_of, refuse_rows
from microsim.inputs.shares import DEAD_NAMES
from microsim.inputs.tables.labels import fold
from microsim.inputs.tables.layout import Table
from microsim.inputs.tables.source import Reading, Source
from microsim.model.axes import DEAD

#: Columns that `classify` writes, and that are used without being asked for.
_CLASSIFIED = {"time": "interview_time", "death_age": "death_age"}


@dataclass(frozen=True)
class Columns:
    """What a survey calls each thing."""

    age: str
    sex: str
    state: str
    id: str | None = None
    death: str | None = None
    weight: str | None = None
    time: str | None = None
    death_age: str | None = None
    group: str | None = None
    #: The living states from the least disabled, each as its label in the data and its name.
    states: Mapping[str, str] = field(default_factory=dict)
    subset: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Persons:
    """`rows` is by row number. Its `state` is a position in `states`, or past it if dead."""

    table: Table
    rows: pd.DataFrame
    states: tuple[str, ...]
    #: The same rows, with the other columns that the formula uses.
    covariates: pd.DataFrame


def _chain(labels: pd.Series, rows: pd.DataFrame) -> list[str]:
    """The order of states that makes observed moves shortest, with the youngest state first."""
    codes, names = pd.factorize(labels)
    counts = np.zeros((len(names), len(names)))
    order = np.lexsort((rows["age"], pd.factorize(rows["person"])[0]))
    same = rows["person"].to_numpy()[order][1:] == rows["person"].to_numpy()[order][:-1]
    np.add.at(counts, (codes[order][:-1][same], codes[order][1:][same]), 1)
    places = np.array(list(permutations(range(len(names)))))
    lengths = ((places[:, :, None] - places[:, None, :]) ** 2 * counts).sum(axis=(1, 2))
    chain = [names[at] for at in places[lengths.argmin()].argsort()]
    ages = rows["age"].groupby(labels).mean()
    return chain if ages[chain[0]] <= ages[chain[-1]] else chain[::-1]


def _living_states(
    table: Table, columns: Columns, living: pd.Series, rows: pd.DataFrame, reading: Reading
) -> dict[str, str]:
    found = list(living.unique())
    if columns.states:
        if (unknown := ~living.isin(columns.states)).any():
            hint = suggest(living[unknown].iloc[0], columns.states)
            refuse_rows(
                table, unknown, f"the state {living[unknown].iloc[0]!r} is not in states. {hint}"
            )
        return dict(columns.states)
    if not 2 <= len(found) <= limits.STATES:
        raise table.error(
            f"{living.name} has {len(found)} living states ({listed(found)}); give from 2 to "
            f"{limits.STATES}"
        )
    codes = pd.to_numeric(pd.Series(found), errors="coerce")
    if codes.notna().all():
        refuse_rows(
            table,
            living.str.startswith("-"),
            f"{living.name} is negative, as missing codes are. Empty those cells, or list the "
            "states",
        )
        order = [found[at] for at in codes.argsort()]
    elif {*found} <= {*STATES}:
        order = [state for state in STATES if state in found]
    elif "person" in rows:
        order = _chain(living, rows.loc[living.index])
        reading.warn(
            f"has states whose order was told from their moves: {listed(order)}. If that is wrong, "
            "list the states"
        )
    else:
        order = list(rows["age"].groupby(living).mean().sort_values().index)
    return dict(zip(order, order, strict=True))


def read_persons(
    source: Source, columns: Columns, covariates: Sequence[str], reading: Reading
) -> Persons:
    """The rows that have a state, an age and a sex, and are in the subset."""
    conditions = [(microdata.parse_condition(text)[0], text) for text in columns.subset]
    named = [
        getattr(columns, key)
        for key in ("id", "age", "sex", "state", "weight", "time", "death_age", "group")
    ]
    names = [*filter(None, named), *covariates, *(name for name, _ in conditions)]
    table = microdata.read_microdata(
        source, names, reading, lambda header: header in _CLASSIFIED.values()
    )

    rows = pd.DataFrame(
        {
            "age": microdata.ages(table, columns.age, reading),
            "sex": microdata.sexes(table, columns.sex, reading),
            "weight": microdata.weights(table, columns.weight, reading),
        }
    )
    traits = pd.DataFrame(
        {name: microdata.covariate(table, name, reading) for name in covariates}, rows.index
    )
    if columns.group:
        rows["group"] = microdata.labels(table, columns.group)
    labels = microdata.labels(table, columns.state)
    if columns.id:
        rows["person"] = microdata.labels(table, columns.id)
        refuse_rows(
            table, rows["person"].isna() & labels.notna(), f"has no {columns.id}. Fill it in"
        )
        # The row of a death often says nothing else about the person.
        rows["sex"] = rows["sex"].fillna(rows["sex"].groupby(rows["person"]).transform("first"))
        for key, read in (("time", microdata.dates), ("death_age", microdata.ages)):
            if name := getattr(columns, key) or table.find(_CLASSIFIED[key]):
                rows[key] = read(table, name, reading)
                reading.note(
                    f"took the {'dates' if key == 'time' else 'ages at death'} from {name}"
                )

    chosen = pd.Series(True, rows.index)
    rows["starts"] = True
    for name, text in conditions:
        values = microdata.covariate(table, name, reading)
        if columns.id and fold(name) in (fold(columns.age), fold(columns.state)):
            # Choosing on where a pair ends would choose on its outcome.
            rows["starts"] &= microdata.satisfied(text, values, table)
        else:
            filled = values.groupby(rows["person"]).ffill() if columns.id else values
            chosen &= microdata.satisfied(text, filled, table)
        reading.note(f"kept the subset {text}")

    if columns.death is None:
        dead = labels.isin(
            [
                label
                for label in labels.dropna().unique()
                if fold(label) in DEAD_NAMES and label not in columns.states
            ]
        )
    elif not (dead := labels == label_of(columns.death)).any():
        raise table.error(
            f"no {labels.name} is {columns.death!r}. "
            f"{suggest(columns.death, labels.dropna().unique())}"
        )
    if "death_age" in rows:
        rows["age"] = rows["age"].fillna(rows["death_age"].where(dead))
    if (undated := dead & chosen & rows["age"].isna()).any() and columns.id:
        refuse_rows(
            table,
            undated,
            "is a death with no age. Give the age at death, or at the wave that found it",
        )
    complete = labels.notna() & rows[["age", "sex"]].notna().all(axis=1)
    if lacking := int((chosen & ~complete).sum()):
        reading.note(f"left out {lacking:,} rows without a state, an age or a sex")
    kept = chosen & complete
    if not (kept & ~dead).any():
        raise table.error(
            "has no living person with a state, an age and a sex. Check the columns and the subset"
        )
    names_of = _living_states(table, columns, labels[kept & ~dead], rows, reading)
    states = tuple(dict.fromkeys(names_of.values()))
    if not 2 <= len(states) <= limits.STATES or DEAD in states:
        raise table.error(
            f"states has {listed(states)}; give from 2 to {limits.STATES} living states"
        )
    position = {label: states.index(name) for label, name in names_of.items()}
    rows["state"] = labels.map(position).mask(dead, len(states))
    return Persons(table, rows[kept].astype({"state": int}), states, traits[kept])
