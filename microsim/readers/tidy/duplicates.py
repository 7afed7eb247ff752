"""Labelled numbers as one for each cell: what to do where the keys do not tell two apart."""

from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import listed
from microsim.keys.source import Source
from microsim.labels import OPEN, TOTAL, WORD, ends_in_total, fold, is_total, words
from microsim.readers.layout.rows import spoken
from microsim.readers.notation.meanings import meaning
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import Schema, is_called
from microsim.readers.tidy.totals import (
    cell_text,
    identity,
    marked,
    numbered,
    subtotals,
    sum_of_the_rest,
)


def is_plain(frame: pd.DataFrame, keys: list[str], schema: Schema) -> np.ndarray:
    """The rows that are no total and whose keys are known. Some series are of totals."""
    plain = np.ones(len(frame), bool)
    for key in keys:
        if not schema.free_keys or key in ("age", "year", "from", "to"):
            plain &= ~marked(frame, key, TOTAL) & ~marked(frame, key, "unknown")
    return plain


def _bare(facet: str, label: str) -> str:
    """A label of a header, a section or a sheet, without the sex or the year that it also gives."""
    said = meaning(label) if facet.startswith(("~header", "~section", "~sheet")) else None
    return said.rest or label if said and (said.sex or said.year or said.age) else label


def relabelled(labels: pd.Series, new: dict[str, str]) -> pd.Series:
    return labels.map(lambda label: new.get(label, label)).astype("category")


def given_twice(first: pd.Series, second: pd.Series, keys: list[str]) -> str:
    earlier = "" if first["file"] == second["file"] else f"{first['file']}, "
    return (
        f"{second['file']}, row {second['row']}: gives {cell_text(second, keys)} again, after "
        f"{earlier}row {first['row']}"
    )


def _choice(
    rows: pd.DataFrame, pair: pd.DataFrame, facet: str, keys: list[str], schema: Schema
) -> Refusal:
    """The refusal of rows that differ in a facet, with the keys that might choose among them."""
    name, labels = facet[1:], list(rows[facet].unique())
    options: list[dict[str, Any]]
    if facet == "~sheet":
        file = str(pair["file"].iloc[0]).rsplit(", sheet ", 1)[0]
        sets = [[x for x in labels if _bare(facet, x) == _bare(facet, one)] for one in labels[:4]]
        options = [
            {"sheet": some if len(some) == 2 else one}
            for one, some in zip(labels, sets, strict=False)
        ]
        problem = f"{file}: several sheets could hold the {schema.name}: {listed(labels, 30)}"
        return Refusal(problem, "Name one as its sheet", options)
    labels = list(dict.fromkeys(_bare(facet, label) for label in labels))
    if is_called(name, "country"):
        labels = [label.split(":")[0] for label in labels]
        problem = f"{pair['file'].iloc[0]}: has the countries {listed(sorted(labels), 40)}"
        return Refusal(problem, "Keep one", [{"country": label} for label in labels])
    problem = (
        f"{given_twice(pair.iloc[0], pair.iloc[1], keys)}. They differ in {name} "
        f"({listed(labels, 4)}), and {schema.name} is by {listed(schema.labels)} only"
    )
    if is_called(name, "group") or is_called(name, "place"):
        problem += ", unless study.groups names them"
    options = [{"columns": {"state": name}}] * ("state" in {*schema.labels} - {*keys})
    options += [{"where": {name: label}} for label in labels[:3]]
    return Refusal(problem, "Keep the rows of one", options + [{"sum_over": name}] * schema.counts)


def _total_of(rows: pd.DataFrame, facet: str, keys: list[str], schema: Schema) -> list[str]:
    """The labels of a facet that stand for all the others, or the usual variant of a projection."""
    labels = list(rows[facet].unique())
    if is_called(facet[1:], "variant"):
        return [x for x in labels if any(map(words("baseline").fullmatch, spoken(x)))][:1]
    found = [label for label in labels if ends_in_total(_bare(facet, label))]
    if schema.counts and not found and "0" in labels:
        found = list({"0"} & subtotals(rows, facet, keys))
    if schema.counts and not found and len(labels) < 100:
        # Beside `Urban men`, `Men` are all of them.
        bare = [x for x in labels if meaning(x).sex and not meaning(x).rest]
        if bare and any(meaning(x).rest for x in labels):
            return bare
    if schema.counts and not found and not is_called(facet[1:], "country"):
        found = sum_of_the_rest(rows, facet, keys)
    shares = rows["value"][rows[facet].isin(found)]
    # Over states, the total is 100%.
    whole = schema.values[0] == "share" and shares.round(2).isin([1, 100]).all()
    return found if len({_bare(facet, label) for label in found}) == 1 and not whole else []


def _tells_series(labels: pd.Series) -> bool:
    """A code holds for a whole series, where a column of results changes from row to row."""
    counts = labels.value_counts()[lambda counts: counts > 0]
    worded = counts.index.astype(str).str.contains(WORD).all()
    return "" not in counts.index and bool(worded or counts.min() > 1)


def one_for_each_cell(
    frame: pd.DataFrame, keys: list[str], source: Source, schema: Schema, reading: Reading
) -> tuple[pd.DataFrame, list[str]]:
    """The numbers and their keys, once other labels have chosen among them or become keys."""
    facets = [name for name in frame if name.startswith("~") and name not in keys]
    groups = {fold(name) for name in schema.groups}
    while True:
        read = frame["primary"].to_numpy() & is_plain(frame, keys, schema)
        rows = frame if read.all() else frame[read]
        ids = numbered(rows, [*identity(keys), "measure"])
        if ids.max(initial=-1) + 1 == len(ids):
            break
        second = int(pd.Series(ids).duplicated().argmax())
        pair = rows.iloc[[int(np.argmax(ids == ids[second])), second]]
        differing = [name for name in facets if pair[name].nunique(dropna=False) > 1]
        if not differing and schema.counts and pair["value"].nunique() == 1:
            # The open group comes again among the broad groups under a table.
            again = frame.duplicated([*identity(keys), *facets, "value"])
            if (again := again & (frame.get("age_end") == OPEN)).any():
                frame = frame[~again]
                continue
        if "~sheet" in differing:
            copies = pd.Series(numbered(frame, [*identity(keys), "measure", "value"]))
            firsts = frame["~sheet"].groupby(copies.to_numpy(), observed=True).transform("first")
            if rows.groupby(ids)["value"].nunique(dropna=False).max() == 1:
                frame = frame[frame["~sheet"] == firsts]
                facets.remove("~sheet")
                continue
            differing = ["~sheet"]
        if schema.free_keys:
            differing = [name for name in differing if _tells_series(rows[name])]
            differing.sort(key=lambda name: rows[name].nunique())
        if not differing:
            raise Refusal(given_twice(pair.iloc[0], pair.iloc[1], keys), "Remove one of them")
        places = [x for x in differing if groups & {fold(_bare(x, y)) for y in rows[x].unique()}]
        places = places or [name for name in differing if is_called(name[1:], "place")]
        places = places if "group" in {*schema.labels} - {*keys} else []
        totals = {} if places else {x: _total_of(rows, x, keys, schema) for x in differing}
        facet = next((name for name in totals if totals[name]), (places or differing)[0])
        facets.remove(facet)
        if places:
            names = {x: TOTAL if is_total(x) else _bare(facet, x) for x in frame[facet].unique()}
            frame, keys = frame.assign(group=relabelled(frame[facet], names)), ["group", *keys]
            reading.note(f"took {facet[1:]} for the group")
        elif schema.free_keys and facet != "~sheet":
            keys = sorted([*keys, facet], key=lambda key: key[0] != "~")
        elif totals[facet]:
            frame = frame[~frame[facet].isin({*rows[facet].unique()} - {*totals[facet]})]
            reading.note(f"kept the rows where {facet[1:]} is {listed(totals[facet])}")
        else:
            raise _choice(rows, pair, facet, keys, schema)
    named = groups | {fold(value) for values in source.where.values() for value in values}
    for key in (key for key in keys if schema.counts and (key == "group" or key[0] == "~")):
        found = {x for x in subtotals(rows, key, keys) if fold(x) not in named}
        frame = frame[~frame[key].isin(found)] if found else frame
        if found:
            reading.note(f"left out {listed(sorted(found))}, which add up other rows")
        odd = {*rows[key][rows["odd"]].unique()} - found
        if key[0] == "~" and odd and not odd & {*source.where.get(key[1:], ())}:
            reading.warn(
                f"adds up {listed(sorted(odd))}, which may be totals. Choose rows with where"
            )
    return frame, keys
