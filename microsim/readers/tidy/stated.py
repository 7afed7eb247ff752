"""What the source states of a table, and what is assumed where neither it nor the file does."""

import pandas as pd

from microsim.errors import listed, suggest
from microsim.keys.source import Source
from microsim.labels import TOTAL, fold, is_total
from microsim.readers.layout.plain_table import Table
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import COUNTS, Schema
from microsim.readers.tidy.duplicates import relabelled
from microsim.readers.tidy.totals import identity, marked


def as_stated(frame: pd.DataFrame, titled: set[str], table: Table, schema: Schema) -> pd.DataFrame:
    """The source's sex, year and group fill in what the table does not say, or else choose."""
    source = table.source
    for key in [key for key in ("year", "sex", "group") if key in schema.labels]:
        value, lone = getattr(source, key), key in titled and frame[key].nunique() == 1
        unsaid = (
            lone and key not in schema.keys and (key == "year" or marked(frame, key, TOTAL).all())
        )
        if unsaid or (lone and value):
            frame = frame.drop(columns=identity([key]))
        if not value or value == "both":
            continue
        if key not in frame:
            frame = frame.assign(**dict.fromkeys(identity([key]), value))
            continue
        labels = (frame[key] + frame["year_end"]) // 2 if key == "year" else frame[key]
        if not (chosen := labels == value).any():
            hint = suggest(value, sorted({*labels.unique()} - {TOTAL, -2}))
            raise table.error(f"has none of the {key} that was asked for. {hint}")
        frame = frame[chosen]
    if "year" in schema.keys and "year" not in frame:
        ask = "Give its year, as in"
        raise Refusal(
            f"{table.sheet.label}: has no year column", "Add one", [{"year": 2020}], ask=ask
        )
    return frame


def _is_a_model(frame: pd.DataFrame, table: Table) -> bool:
    """Whether counts are nil, or stand beside a study's rates, as in one table for each sex."""
    beside = {"q", "mx", "share"} & {*table.frame}
    return bool(beside or not frame["value"].any())


def for_both_sexes(frame: pd.DataFrame, table: Table, schema: Schema, reading: Reading) -> bool:
    """Whether a table that does not tell the sexes apart is to stand for each."""
    said = "sex" in frame
    if "sex" not in schema.labels or (
        said and not marked(frame, "sex", TOTAL)[frame["primary"]].all()
    ):
        return False
    stated = table.source.sex == "both"
    if "sex" not in schema.keys:
        return stated and not schema.counts
    if schema.name == "prevalence" and not stated:
        if said:
            reading.note("is for both sexes together, and is used for each")
        else:
            reading.warn(
                'has no sex, and is used for both. If that is right, set sex = "both" beside its '
                'file, as in { file = "…", sex = "both" }'
            )
    elif schema.counts and stated and not said and _is_a_model(frame, table):
        if persons := frame["value"][frame["year"] == frame["year"].min()].sum():
            reading.warn(f"has no sex: it is read as {persons:,.0f} women and as many men")
    elif schema.counts or not stated:
        problem = "is of both sexes together" if said or stated else "has no sex column"
        cure = f"Give {'counts' if schema.counts else 'a table'} for each sex"
        sex = "female" if schema.counts else "both"
        how = (
            "if it is of one sex, say which, as in" if schema.counts else "to use it for each, set"
        )
        options = [] if schema.counts and (said or stated) else [{"sex": sex}]
        raise Refusal(f"{table.sheet.label}: {problem}", cure, options, ask=f"{cure}; or, {how}")
    return True


def measures_read(
    frame: pd.DataFrame, source: Source, schema: Schema, reading: Reading
) -> tuple[pd.DataFrame, list[str]]:
    """The measures that are read, where blocks differ in them or none is named."""
    offered = {*frame["measure"][frame["primary"]].unique()}
    names = [name for name in dict.fromkeys((source.measure, *schema.values)) if name in offered]
    read = [str(name) for name in names[: None if schema.all_values else 1] or sorted(offered)]
    chosen = frame["primary"] & frame["measure"].isin(read)
    for key in {"year", "sex", "group"} & {*frame} if len(offered) > len(read) else ():
        if lost := {*frame[key][frame["primary"]]} - {*frame[key][chosen], TOTAL}:
            reading.warn(
                f"has no {read[0]} for the {key} {listed(sorted(lost))}, which is left out"
            )
    frame, guessed = frame.assign(primary=chosen), chosen & frame["unsaid"]
    if read == ["q"] and not source.measure and guessed.any():
        values, old = frame["value"][guessed], frame["age"][guessed] >= 95
        if 1 < values.max() <= 6 and values[~old].max() < 1:
            reading.note("read as death rates, as some are over 1")
            return frame.assign(measure=frame["measure"].mask(guessed, "mx")), ["mx"]
        (reading.note if reading.built_in else reading.warn)(
            'is read as probabilities of death. If they are, set measure = "q"; if rates, "mx"'
        )
    return frame, read


def summed_over(frame: pd.DataFrame, names: list[str], table: Table) -> list[str]:
    """The facets that `sum_over` names. Their totals are marked as such, in place."""
    facets = {fold(name): name for name in frame if name.startswith("~")}
    for name in table.source.sum_over:
        if fold(name) not in facets:
            hint = suggest(name, [facet[1:] for facet in facets.values()])
            raise table.error(f"has no column {name!r}. {hint}")
        if not {*names} <= COUNTS:
            raise table.error("only counts can be added up; choose rows with where, not sum_over")
        labels = frame[facets[fold(name)]]
        frame[labels.name] = relabelled(labels, {x: TOTAL for x in labels.unique() if is_total(x)})
    return list(dict.fromkeys(facets[fold(name)] for name in table.source.sum_over))
