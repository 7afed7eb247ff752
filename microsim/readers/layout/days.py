"""The day of the year that a table is of, where the labels of its years do not say."""

from collections.abc import Iterator

from microsim.labels.dates import month_in, parse_date
from microsim.labels.text import fold, words
from microsim.readers.layout.facets.facets import Facets
from microsim.readers.layout.facets.titles import TITLE
from microsim.readers.layout.keys import are_dates

_DAYS = ("mid_year", "start_year", "end_year")


def settle_day(facets: Facets, counts: bool) -> None:
    """Make `facets.table` say so if it is of mid-year or of the year's end.

    Mid-year matters only to `counts` of persons.
    """
    source, years = facets.table.source, facets.keys.get("year")
    if not facets.schema.is_of_a_day or {"mid_year", "end_of_year"} & source.model_fields_set:
        return
    is_caption = "year" in facets.keys_from_titles and "year" not in facets.schema.keys
    if years and are_dates(years.labels):
        # Dates are read with the other labels. That of a title is still only a title's word.
        date = parse_date(years.labels[0])
        if is_caption and counts and date and round(2 * date[1]) == 1:
            _take_mid_year(facets, facets.keys_from_titles["year"])
        return

    day, place = next(_named_days(facets), (None, ""))
    if day == "mid_year" and counts:
        _take_mid_year(facets, place)
    elif day == "end_year":
        if years and not (is_caption and len(years.cells) == 1):
            guess = f"has 1 added to its years, as its {place} speaks of the end of the year"
            facets.reading.guessed(guess, "end_of_year = true")
        facets.table = facets.table.assuming(end_of_year=True)
    elif not day and (years or source.year) and (doubt := next(_doubts(facets, counts), None)):
        mid_year = ", or mid_year = true for its middle" if counts else ""
        facets.reading.warn(
            f"is read as of 1 January, though {doubt}. Set end_of_year = true for the end of the "
            f"year{mid_year}; or, if it is right, end_of_year = false"
        )


def _take_mid_year(facets: Facets, place: str) -> None:
    facets.reading.guessed(f"is read as of mid-year, as its {place} says", "mid_year = true")
    facets.table = facets.table.assuming(mid_year=True)


def _lines(facets: Facets) -> Iterator[tuple[str, str]]:
    """Each folded, with its place. A label that every column has is nearer than the title."""
    years = facets.keys.get("year")
    shared = set.intersection(*(set(column.labels) for column in facets.value_columns))
    for label in (*sorted(shared), *(years.names[:1] if years else ())):
        yield fold(label), "header"
    for line in reversed(facets.table.title.splitlines()):
        yield fold(line), TITLE


def _named_days(facets: Facets) -> Iterator[tuple[str, str]]:
    for text, place in _lines(facets):
        yield from ((day, place) for day in _DAYS if words(day).search(text))


def _doubts(facets: Facets, counts: bool) -> Iterator[str]:
    """Signs of another day that are too weak to act on, since they may be of something else."""
    for text, place in _lines(facets):
        if words("december").search(text) and not words("other_dates").search(text):
            yield f"its {place} speaks of December"
    for note in map(fold, facets.notes):
        if words("other_dates").search(note) or words("start_year").search(note):
            continue
        if words("end_year").search(note):
            yield "a note under it speaks of the end of the year"
        elif counts and words("mid_year").search(note):
            yield "a note under it speaks of mid-year"
    for facet in (*facets.columns.stubs, *facets.unread_columns):
        if facet.is_a("month") and not all(map(_is_january, facet.labels)):
            yield f"it has a column {facet.name!r}"


def _is_january(label: str) -> bool:
    return label.lstrip("0") == "1" or month_in(fold(label)) == 1
