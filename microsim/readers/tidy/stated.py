"""What the source states of a table, and what is assumed where neither it nor the file does."""

from typing import Any

import pandas as pd

from microsim.errors import listed, suggest
from microsim.keys.source import Source
from microsim.labels.text import TOTAL, fold, is_total, words
from microsim.readers.layout.facets.prevalence_columns import measure_in_source
from microsim.readers.layout.facets.titles import FILE, TITLE
from microsim.readers.layout.keys import SPANLESS
from microsim.readers.layout.labelling import LabelledNumbers
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.notation.units import stated_measure
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import COUNT, COUNTS, SHARE, Schema, is_called
from microsim.readers.tidy.facet_totals import SHEET
from microsim.readers.tidy.key_columns import identity, is_facet, marked, relabelled, shown_name
from microsim.readers.tidy.result import Caption
from microsim.readers.tidy.units import HIGHEST_MORTALITY

#: The keys of a table that its source may give a value for.
_STATED_KEYS = ("year", "sex", "group", "state")
#: From this age on, a death rate may be over 1.
_VERY_OLD = 95


def with_stated_keys(
    frame: pd.DataFrame,
    blocks: list[LabelledNumbers],
    source: Source,
    schema: Schema,
    reading: Reading,
) -> tuple[pd.DataFrame, Caption | None]:
    """The source's keys fill in what the table does not say, or else choose rows.

    They outrank a title. The year of a title that the table need not have is returned apart.
    """
    first = blocks[0]
    caption = None
    for key in _STATED_KEYS:
        if key not in schema.labels:
            continue
        value = getattr(source, key)
        is_titled = key in frame and all(key in block.titled for block in blocks)
        if is_titled and frame[key].nunique() == 1:
            place = first.titled[key]
            if key == "year" and not value and key not in schema.keys:
                middle = int(frame["year"].iloc[0] + frame["year_end"].iloc[0]) // 2
                is_believed = place != FILE and not first.has_own_names
                caption = Caption(middle, place, is_believed) if middle > 0 else None
                frame = frame.drop(columns=identity([key]))
            elif value or not _takes_title(key, frame[key].iloc[0], first, schema, reading):
                frame = frame.drop(columns=identity([key]))
        if not value or value == "both":
            continue
        if key in frame:
            frame = _rows_of(frame, key, value, first.table)
        else:
            if key == "year" and source.end_of_year:
                value += 1
            frame = frame.assign(**dict.fromkeys(identity([key]), value))
    if "year" in schema.keys and "year" not in frame:
        raise Refusal(
            f"{first.table.sheet.label}: has no year column",
            "Add one",
            [{"year": 2020}],
            ask="Give its year, as in",
            of_layout=True,
        )
    return frame, caption


def _takes_title(
    key: str, label: object, block: LabelledNumbers, schema: Schema, reading: Reading
) -> bool:
    """Whether the one label that a title or a name gives for a key counts. Says so either way."""
    place = block.titled[key]
    if key == "state":
        return True
    if label == TOTAL:
        return key in schema.keys
    setting = f"{key} = {label}" if key == "year" else f'{key} = "{label}"'
    is_one_of_several = schema.in_parts or len(block.table.sheet.beside) > 1
    if block.has_own_names and key not in schema.keys and not is_one_of_several:
        reading.warn(
            f"is read as of both sexes, though its {place} speaks of one. Set {setting} or "
            'sex = "both"'
        )
        return False
    # Without a sex, some tables would have been refused, and others read as of everyone.
    is_needed = key in schema.keys and schema.name != "prevalence"
    if place == FILE or (place == TITLE and not is_needed):
        reading.guessed(f"has its {key}, {label}, from the {place}", setting)
    else:
        reading.note(f"took the {key}, {label}, from the {place}")
    return True


def _rows_of(frame: pd.DataFrame, key: str, value: object, table: SheetTable) -> pd.DataFrame:
    # A period is chosen by its middle year.
    labels = (frame["year"] + frame["year_end"]) // 2 if key == "year" else frame[key]
    chosen = labels.isin([label for label in labels.unique() if fold(label) == fold(value)])
    if not chosen.any():
        offered = set(labels.unique()) - {TOTAL, SPANLESS[TOTAL]}
        hint = suggest(value, sorted(offered))
        raise table.error(f"has none of the {key} that was asked for. {hint}")
    return frame[chosen]


def choose_measures(
    frame: pd.DataFrame, source: Source, schema: Schema, reading: Reading
) -> tuple[pd.DataFrame, list[str]]:
    """The frame with only the measures that are read as `primary`, and those measures.

    Its blocks may differ in what they offer, such as probabilities in one and rates in another.
    """
    offered = set(frame["measure"][frame["primary"]].unique())
    stated = measure_in_source(source) if schema.counts_or_shares else source.measure
    preferred = [stated, *schema.values] if stated else schema.values
    measures = [name for name in dict.fromkeys(preferred) if name in offered]
    if not measures:
        # The table has only what its measure is worked out from, such as survivors.
        measures = sorted(offered)
    elif not schema.all_values:
        measures = measures[:1]

    chosen = frame["primary"] & frame["measure"].isin(measures)
    if len(offered) > len(measures):
        _warn_of_lost_labels(frame, chosen, measures[0], reading)
        if schema.counts_or_shares and not stated:
            _refuse_unlike_series(frame[frame["primary"]])
            reading.note('read its shares; measure = "count" reads its counts')
    frame = frame.assign(primary=chosen)

    unnamed = chosen & frame["measure_is_assumed"]
    if measures == ["q"] and not source.measure and unnamed.any():
        if _can_only_be_rates(frame["value"][unnamed], frame["age"][unnamed]):
            reading.guessed("is read as death rates, as some are over 1", 'measure = "mx"')
            return frame.assign(measure=frame["measure"].mask(unnamed, "mx")), ["mx"]
        tell = reading.note if reading.built_in else reading.warn
        tell('is read as probabilities of death. If they are, set measure = "q"; if rates, "mx"')
    return frame, measures


def _refuse_unlike_series(frame: pd.DataFrame) -> None:
    """Counts that are described otherwise than the shares may be of something else."""
    for facet in filter(is_facet, frame):
        counted = set(frame[facet][frame["measure"] == COUNT].unique())
        shared = set(frame[facet][frame["measure"] == SHARE].unique())
        described = [
            label
            for label in sorted(counted)
            if (" " in label or facet == SHEET) and not stated_measure(label, is_unit=True)
        ]
        if facet.startswith("~section"):
            described = []
        if any(words("statistic").search(fold(label)) for label in shared):
            described = sorted(counted)
        if described and counted.isdisjoint(shared):
            name, labels = shown_name(facet), [described[0], *sorted(shared)]
            problem = f"{frame['file'].iloc[0]}: its {name} may be {listed(map(repr, labels), 4)}"
            options: list[dict[str, Any]] = [
                {"sheet": label} if facet == SHEET else {"where": {name: label}}
                for label in labels[:3]
            ]
            raise Refusal(problem, "Keep one", options)


def _warn_of_lost_labels(
    frame: pd.DataFrame, chosen: pd.Series, measure: str, reading: Reading
) -> None:
    """Name the years, sexes and groups that the table has only in a measure that is not read."""
    for key in _STATED_KEYS:
        if key not in frame:
            continue
        lost = set(frame[key][frame["primary"]]) - set(frame[key][chosen]) - {TOTAL}
        if lost:
            reading.warn(
                f"has no {measure} for the {key} {listed(sorted(lost))}, which is left out"
            )


def _can_only_be_rates(values: pd.Series, ages: pd.Series) -> bool:
    """Whether some numbers are over 1, but only at the oldest ages, and not by much."""
    return bool(1 < values.max() <= HIGHEST_MORTALITY["mx"] and values[ages < _VERY_OLD].max() < 1)


def stands_for_each_sex(
    frame: pd.DataFrame, table: SheetTable, schema: Schema, reading: Reading
) -> bool:
    """Whether the table does not tell the sexes apart, and is to be used for each of them."""
    if "sex" not in schema.labels:
        return False
    file_says_both = "sex" in frame
    if file_says_both and not marked(frame, "sex", TOTAL)[frame["primary"]].all():
        return False
    source_says_both = table.source.sex == "both"
    if "sex" not in schema.keys:
        return source_says_both and not schema.counts

    if schema.counts and schema.name != "prevalence":
        if file_says_both or not source_says_both or not _is_a_model_population(frame, table):
            raise _counts_without_sexes(table, of_both=file_says_both or source_says_both)
        persons = frame["value"][frame["year"] == frame["year"].min()].sum()
        if persons:
            reading.warn(f"has no sex: it is read as {persons:,.0f} women and as many men")
    elif not source_says_both:
        if schema.name != "prevalence":
            raise _rates_without_sexes(table, of_both=file_says_both)
        if file_says_both:
            reading.note("is for both sexes together, and gives each the same shares")
        else:
            reading.guessed(
                "has no sex, and is used for both",
                'sex = "both" beside its file, as in { file = "…", sex = "both" }',
            )
    return True


def _is_a_model_population(frame: pd.DataFrame, table: SheetTable) -> bool:
    """Whether counts may stand for each sex without doubling a real population by mistake.

    They may if they are all 0, or if one file holds them and the rates of a made-up study.
    """
    beside_rates = any(name in table.frame for name in ("q", "mx", "share"))
    return beside_rates or not frame["value"].any()


def _lack_of_sexes(table: SheetTable, of_both: bool) -> str:
    problem = "is of both sexes together" if of_both else "has no sex column"
    return f"{table.sheet.label}: {problem}"


def _counts_without_sexes(table: SheetTable, of_both: bool) -> Refusal:
    cure = "Give counts for each sex"
    return Refusal(
        _lack_of_sexes(table, of_both),
        cure,
        [] if of_both else [{"sex": "female"}],
        ask=f"{cure}; or, if it is of one sex, say which, as in",
        of_layout=not of_both,
    )


def _rates_without_sexes(table: SheetTable, of_both: bool) -> Refusal:
    cure = "Give a table for each sex"
    return Refusal(
        _lack_of_sexes(table, of_both),
        cure,
        [{"sex": "both"}],
        ask=f"{cure}; or, to use it for each, set",
        of_layout=not of_both,
    )


def facets_to_sum(
    frame: pd.DataFrame, measures: list[str], table: SheetTable
) -> tuple[pd.DataFrame, list[str]]:
    """The frame with the totals over them marked, and the facets that `sum_over` names."""
    facets = {fold(column): column for column in frame if is_facet(column)}
    summed = []
    for name in table.source.sum_over:
        facet = facets.get(fold(name))
        if facet is None:
            hint = suggest(name, map(shown_name, facets.values())) if facets else "Remove sum_over"
            raise table.error(f"has no column {name!r}. {hint}")
        # Shares of the same persons add up, as those of several degrees of disability do.
        are_states = measures == [SHARE] and is_called(name, "degree")
        if not COUNTS.issuperset(measures) and not are_states:
            raise table.error(
                "only counts can be added up, or shares over a column such as state or grade; "
                "choose rows with where, not sum_over"
            )
        totals = {label: TOTAL for label in frame[facet].unique() if is_total(label)}
        frame = frame.assign(**{facet: relabelled(frame[facet], totals)})
        if facet not in summed:
            summed.append(facet)
    return frame, summed
