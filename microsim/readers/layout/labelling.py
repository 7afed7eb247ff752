"""A block as a long table, with a row for each number and a column for each of its labels."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from microsim import limits
from microsim.errors import listed
from microsim.keys.addresses import cell_address
from microsim.labels.text import is_total
from microsim.readers.layout.days import settle_day
from microsim.readers.layout.facets.facet import Positions, categorical
from microsim.readers.layout.facets.facets import Facets
from microsim.readers.layout.facets.measures import Plainness, useful_measures
from microsim.readers.layout.keys import are_dates
from microsim.readers.layout.number_keys import keys_of_numbers
from microsim.readers.layout.number_values import measures_of_numbers, values_of_numbers
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import COUNT


@dataclass
class LabelledNumbers:
    """The numbers of one block. `frame` has a row for each, and these columns:

    - each key, with `<key>_end` for a span, and each other label under `~<its name>`;
    - `value`, as it is written, and `measure`, which says what it is;
    - `label_unit` and `title_unit`, the units that its labels and its titles state, or 0. The first
      is `OWN_UNIT` for a cell such as `5%`, which is converted already;
    - for amounts, `label_period` and `title_period`: how many times a year each is due, or 0;
    - `primary`, true of the measures that are read, as against those that only check them;
    - `measure_is_assumed`, true where nothing names the measure;
    - `lacks_label`, true where its row lacks a label that the others have;
    - `file` and `row`, for messages.
    """

    frame: pd.DataFrame
    table: SheetTable
    reading: Reading
    #: The keys that only a title or a name gives, each with its place. The source's outrank them.
    titled: dict[str, str]
    #: Whether its numbers stand under the schema's own name for them.
    has_own_names: bool
    #: Whether anything says what the numbers are.
    named: bool


def label_numbers(facets: Facets) -> LabelledNumbers:
    """Give each number that is asked for its measure, its keys, its other labels and its value."""
    schema = facets.schema
    sheet = facets.table.sheet
    positions = _chosen_positions(facets)
    measures = measures_of_numbers(facets, positions)
    for key in schema.keys:
        # A missing sex or year is refused later, with a message of its own.
        is_given = key in facets.keys or getattr(facets.table.source, key, None)
        if not is_given and key not in ("sex", "year"):
            raise facets.columns.no_key(key, facets.table, schema)

    settle_day(facets, counts=measures.primary in (["population"], [COUNT]))
    is_primary = measures.measure.isin(measures.primary)
    lacks_label = _rows_lacking_a_label(facets)
    keys, is_complete = keys_of_numbers(facets, positions, is_primary, lacks_label)
    is_kept = is_complete & measures.measure.isin(useful_measures(schema))
    read = np.flatnonzero(is_kept & is_primary)
    if not read.size:
        problem = f"{sheet.label}: has no rows of {schema.name}"
        raise Refusal(problem, "Check its keys", elsewhere=True)

    columns = {
        **keys,
        **_other_labels(facets, positions),
        **values_of_numbers(facets, positions, measures, is_kept),
        "row": facets.rows[positions.down] + 1,
        "measure": measures.measure,
        "primary": is_primary,
        "measure_is_assumed": measures.is_assumed,
        "lacks_label": lacks_label[positions.down],
        "file": categorical([sheet.label], np.zeros(len(positions), int)),
    }
    frame = pd.DataFrame(columns, copy=False)
    _note_unused_columns(facets)
    _note_place(facets, positions, read[0], read[-1])
    return LabelledNumbers(
        frame=frame if is_kept.all() else frame[is_kept],
        table=replace(facets.table, frame=_cells_beside(facets, positions.down[0])),
        reading=facets.reading,
        titled=facets.keys_from_titles,
        has_own_names=any(x.plainness == Plainness.OWN_NAME for x in facets.value_columns),
        # Anything may be counted, so a sheet is no more likely the table for saying "number".
        named=not measures.is_assumed[is_primary].all() and measures.primary != [COUNT],
    )


def _chosen_positions(facets: Facets) -> Positions:
    """The numbers in the rows and columns that every choice keeps."""
    keeps_row = np.ones(len(facets.rows), bool)
    keeps_column = np.ones(len(facets.value_columns), bool)
    for facet, is_kept in facets.choices:
        if facet.across:
            keeps_column &= is_kept[facet.codes]
        else:
            keeps_row &= is_kept[facet.codes]
    rows = np.flatnonzero(keeps_row)
    columns = np.flatnonzero(keeps_column)
    size = len(rows) * len(columns)
    if size > limits.TABLE_NUMBERS:
        raise facets.table.error(
            f"has {size:,} numbers, and the limit is {limits.TABLE_NUMBERS:,}. Choose rows "
            "with where or country, or keep only those that the study needs"
        )
    return Positions(down=np.repeat(rows, len(columns)), along=np.tile(columns, len(rows)))


def _rows_lacking_a_label(facets: Facets) -> np.ndarray:
    """[row], whether it is empty in a stub that most rows fill, as a subtotal may be."""
    lacks_label = np.zeros(len(facets.rows), bool)
    for stub in facets.columns.stubs:
        blank = stub.blank
        if blank.mean() < 0.3:
            lacks_label |= blank
    return lacks_label


def _other_labels(facets: Facets, positions: Positions) -> dict[str, pd.Categorical]:
    """A column for each facet that is not a key. Of two with one name, the first counts."""
    # In a long table, a column that is different in every row only numbers them.
    too_many_labels = max(len(facets.rows), 5000)
    columns: dict[str, pd.Categorical] = {}
    others = [facet for facet in facets.other_facets if not facets.columns.is_key(facet)]
    # Two dates may fall in one year, and the user is then asked to choose.
    years = facets.keys.get("year")
    if years and are_dates(years.labels):
        others.insert(0, years)
    for facet in others:
        if len(facet.cells) < too_many_labels:
            columns.setdefault(f"~{facet.name}", categorical(facet.labels, positions.codes(facet)))
    return columns


def _note_unused_columns(facets: Facets) -> None:
    chosen_from = [choice.facet for choice in facets.choices]
    used = {*facets.keys.values(), *facets.measures_by_facet, *chosen_from}
    sum_over = facets.table.source.sum_over
    summed = {x.column for x in facets.other_facets if any(map(x.answers_to, sum_over))}
    unused = [
        facet.name
        for facet in (*facets.columns.stubs, *facets.unread_columns)
        if facet not in used and not is_total(facet.name) and facet.column not in summed
    ]
    if unused:
        facets.reading.note(f"did not use the columns {listed(unused)}")


def _note_place(facets: Facets, positions: Positions, first: int, last: int) -> None:
    """Record where the first and the last number that is read stand in the sheet."""

    def address(number: int) -> str:
        column = facets.value_columns[positions.along[number]].facet.column
        return cell_address(facets.rows[positions.down[number]], column)

    how = "as cells says" if facets.table.source.cells else f"under row {facets.header_row + 1}"
    facets.reading.places.append(
        f"{facets.table.sheet.label}: numbers from {address(first)} to {address(last)}, {how}"
    )


def _cells_beside(facets: Facets, row: int) -> pd.DataFrame:
    """A row's cells in the stubs and the first unread columns, which may describe the table."""
    beside = (*facets.columns.stubs, *facets.unread_columns[:20])
    cells = {facet.name: [facet.cells[facet.codes[row]]] for facet in beside}
    return pd.DataFrame(cells, dtype=object)
