"""The sources of one input, read and put together as one tidy table."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from microsim.errors import listed
from microsim.keys.source import Source
from microsim.labels.ages import OPEN
from microsim.readers.layout.keys import SPANS
from microsim.readers.reading import Reading
from microsim.readers.schemas import Schema
from microsim.readers.tidy.duplicates import RepeatedCell, first_pair, given_twice
from microsim.readers.tidy.key_columns import numbered
from microsim.readers.tidy.proposals import read_with_proposals
from microsim.readers.tidy.result import BESIDE_MORTALITY, Tidy


def read_tidy(sources: Sequence[Source], schema: Schema, reading: Reading) -> Tidy:
    """Read the sources, which may each hold a part, such as one sex, and put them together."""
    schema = replace(schema, in_parts=len(sources) > 1)
    parts = [read_with_proposals(source, schema, reading) for source in sources]
    tidy = _joined(parts)
    _describe(tidy, schema)
    return tidy


def _joined(parts: list[Tidy]) -> Tidy:
    first = parts[0]
    for part in parts[1:]:
        differing = (set(part.frame) ^ set(first.frame)) - set(BESIDE_MORTALITY)
        if differing:
            raise part.error(
                f"differs from {first.label} in {listed(sorted(differing))}; give both the same "
                "columns"
            )
    frame = pd.concat([part.frame for part in parts], ignore_index=True)
    if len(parts) > 1:
        pair = first_pair(frame, numbered(frame, first.identity))
        if pair is not None:
            raise RepeatedCell(given_twice(pair, first.keys))
    tables = tuple(table for part in parts for table in part.tables)
    if "population" in frame and len({part.tables[0].source.mid_year for part in parts}) > 1:
        first.reading.warn("is read as of mid-year throughout, as one of its files is")
    return replace(first, frame=frame, tables=tables)


def _describe(tidy: Tidy, schema: Schema) -> None:
    """Record the layout, the ranges and the first rows, which `microsim check` shows."""
    frame, reading = tidy.frame, tidy.reading
    reading.layout = listed(dict.fromkeys(table.layout for table in tidy.tables))
    reading.ranges = "; ".join(_range_of(frame, key) for key in tidy.keys if key != "component")
    measures = [name for name in schema.values if name in frame]
    reading.first_rows = []
    for row in frame.head(3).to_dict("records"):
        numbers = ", ".join(f"{name} {row[name]:.10g}" for name in measures)
        reading.first_rows.append(f"{tidy.cell(row)}: {numbers}")


def _range_of(frame: pd.DataFrame, key: str) -> str:
    if key not in SPANS:
        return f"{key} {listed(frame[key].unique(), most=9)}"
    first, last = frame[key].min(), frame[f"{key}_end"].max()
    if first == last:
        return f"{key} {first}"
    if last == OPEN:
        return f"{key} {first} to {frame[key].max()}+"
    return f"{key} {first} to {last}"
