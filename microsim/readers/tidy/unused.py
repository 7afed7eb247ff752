"""A key that the user gave is used or refused, and so never passes for having done something."""

import pandas as pd

from microsim.errors import InputError, listed
from microsim.keys.source import Source
from microsim.labels.ages import OPEN
from microsim.labels.sexes import parse_sex
from microsim.labels.text import TOTAL, is_total
from microsim.readers.layout.labelling import LabelledNumbers
from microsim.readers.reading import Reading
from microsim.readers.schemas import COUNT, COUNTS, Schema
from microsim.readers.tidy.result import Tidy

#: Each key of a source that is about one of a table's labels.
_LABEL_OF_KEY = {
    "sex": "sex",
    "female": "sex",
    "year": "year",
    "group": "group",
    "state": "state",
    "age_groups": "age",
    "open_age": "age",
}


def refuse_keys_of_other_tables(source: Source, schema: Schema) -> None:
    """Refuse the keys that no table of this kind has a use for."""
    file = source.file if isinstance(source.file, str) else "the DataFrame"
    for key, label in _LABEL_OF_KEY.items():
        value = getattr(source, key)
        is_set = value is not None and value is not False and value != "both"
        if is_set and label not in schema.labels:
            cure = "Name the groups in study.groups" if key == "group" else "Remove it"
            raise InputError(
                f"{file}: {key} has no effect, as {schema.name} is not by {label}. {cure}, or "
                "choose rows with where"
            )
    if source.measure and source.measure not in schema.values:
        raise InputError(
            f"{file}: measure = {source.measure!r} is not among those of {schema.name}: "
            f"{listed(schema.values)}. Remove it"
        )
    for key in ("mid_year", "end_of_year"):
        if getattr(source, key) and not (schema.is_of_a_day and "year" in schema.labels):
            raise InputError(f"{file}: {key} has no effect on {schema.name}. Remove it")


def refuse_keys_without_effect(
    tidy: Tidy, blocks: list[LabelledNumbers], source: Source, measure: str
) -> None:
    """Refuse the keys that found nothing to work on in this table."""
    frame = tidy.frame
    labelled = {key for block in blocks for key in block.frame if key not in block.titled}
    if source.female is not None and "sex" not in labelled:
        raise tidy.error("has no codes of sex for female. Name their column, or remove it")
    if source.age_groups and "age" not in labelled:
        raise tidy.error("has no ages for age_groups. Name their column, or remove it")
    if source.open_age is not None:
        starts = set(frame["age"][frame["age_end"] == OPEN]) if "age" in frame else set()
        if not starts:
            raise tidy.error(f"has no age group from open_age = {source.open_age}. Correct it")
        if source.open_age in starts and measure in COUNTS:
            older = frame[(frame["age"] > source.open_age) & (frame[measure] > 0)]
            tidy.refuse(older, f"is over open_age = {source.open_age}. Correct that, or remove it")
        if source.open_age not in starts:
            tidy.reading.warn(f"has its own open group, {max(starts)}+. Remove open_age")
    if source.mid_year and measure not in ("population", COUNT):
        raise tidy.error(f"mid_year has no effect on its {measure}. Remove it")
    if source.end_of_year and "year" not in frame and tidy.caption is None:
        raise tidy.error("has no year for end_of_year. Set year too")


def warn_of_unused_labels(
    frame: pd.DataFrame, keys: list[str], source: Source, reading: Reading
) -> None:
    """Other tables are by these columns, so a user may well think that this one is."""
    for name in ("sex", "age", "duration"):
        facet = f"~{name}"
        if facet in frame and facet not in keys and name not in source.where:
            labels = [x for x in frame[facet].unique() if not is_total(x) and parse_sex(x) != TOTAL]
            if labels:
                reading.warn(
                    f"cannot be by {name}, so its figures for {listed(labels, 3)} are used for "
                    "all. If that is right, remove the column"
                )
