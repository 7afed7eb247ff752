"""Which columns of a block hold labels, and which hold numbers."""

import re
from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np
import pandas as pd

from microsim.errors import listed, suggest
from microsim.keys.source import Source
from microsim.labels.text import fold, words
from microsim.readers.layout.blocks import Block
from microsim.readers.layout.data_rows import RowText
from microsim.readers.layout.facets.facet import Facet, filled_down
from microsim.readers.layout.grid import NUMBER, TEXT
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.notation.meanings import meaning
from microsim.readers.reading import Refusal
from microsim.readers.schemas import VALUE, Schema, is_called
from microsim_kernels.arrays import Integers

#: The keys that can be known by their labels alone, whatever their column is called.
SELF_EVIDENT_KEYS = ("age", "year", "sex")


@dataclass
class SortedColumns:
    """A block's columns: the `stubs`, which hold the labels of its rows, and the `numeric` ones."""

    header: list[RowText]
    #: The places in the sheet of the columns that have more numbers than texts.
    mostly_numbers: set[int]
    stubs: list[Facet] = field(default_factory=list)
    numeric: list[Facet] = field(default_factory=list)
    #: The facet of each key that has been found so far: in a stub, the header or a title.
    keys: dict[str, Facet] = field(default_factory=dict)

    @property
    def in_order(self) -> list[Facet]:
        return sorted(self.stubs + self.numeric, key=lambda facet: facet.column)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(facet.name for facet in self.in_order))

    def is_key(self, facet: Facet) -> bool:
        return facet in self.keys.values()

    def take(self, key: str, facet: Facet) -> None:
        """Make a column that of a key, and so one of the stubs."""
        self.keys[key] = facet
        if facet in self.numeric:
            self.numeric.remove(facet)
            self.stubs = sorted([*self.stubs, facet], key=lambda stub: stub.column)

    def relabel(self, old: Facet, codes: Integers, cells: list[object]) -> Facet:
        """Put a column with other labels wherever `old` stands, and return it."""
        new = replace(old, codes=codes, cells=cells)
        self.stubs = [new if facet is old else facet for facet in self.stubs]
        self.numeric = [new if facet is old else facet for facet in self.numeric]
        self.keys = {key: new if facet is old else facet for key, facet in self.keys.items()}
        return new

    def lacks(self, name: str, table: SheetTable) -> Refusal:
        """The refusal of a block without a column that the source names."""
        problem = f"{table.sheet.label}: has no column {name!r}"
        return Refusal(problem, suggest(name, self.names), elsewhere=True)

    def no_key(
        self, key: str, table: SheetTable, schema: Schema, among: list[Facet] | None = None
    ) -> Refusal:
        """The refusal of a block without a key or a value, which one of `among` might be."""
        if not among:
            among = [facet for facet in (*self.stubs, *self.numeric[:3]) if not self.is_key(facet)]
        names = listed(self.names)
        if self.keys:
            problem = f"has no column of {key} among {names[:300]}"
        else:
            wanted = listed((*schema.keys, schema.values[0]))
            problem = f"no row names the columns {wanted}; its header is {names[:200]!r}"
        return Refusal(
            f"{table.sheet.label}: {problem}",
            f"Name one {key}, or add it",
            [{"columns": {key: facet.name}} for facet in among],
            ask="Say which it is, as in",
            elsewhere=True,
        )

    def no_values(self, table: SheetTable, schema: Schema) -> Refusal:
        return self.no_key(schema.values[0], table, schema, self.numeric)


def sort_columns(
    block: Block, rows: Integers, panel: range, table: SheetTable, schema: Schema
) -> SortedColumns:
    """Tell labels from numbers, by their column's name or, failing that, by what it holds."""
    usable = (*schema.labels, *schema.values, VALUE)
    for name in table.source.columns:
        if name not in usable:
            raise table.error(f"columns has {name!r}, which it cannot use. {suggest(name, usable)}")
    kinds = block.grid.kinds[rows]
    numbers = (kinds == NUMBER).sum(axis=0)
    texts = (kinds == TEXT).sum(axis=0)
    lowest_names = block.header[-1]
    has_value_column = any(
        is_called(name, VALUE) and numbers[column] > 0 for column, name in lowest_names.items()
    )
    columns = SortedColumns(block.header, set(np.flatnonzero(numbers > texts).tolist()))
    for column in panel:
        is_empty = numbers[column] == 0 and texts[column] == 0
        if is_empty and (has_value_column or column not in lowest_names):
            continue
        facet = _column_facet(block, rows, column, schema)
        if _holds_labels(
            facet, numbers[column], texts[column], has_value_column, table.source, schema
        ):
            columns.stubs += _unpacked(facet)
        else:
            columns.numeric += _unpacked(facet)
    return columns


def is_code(name: str) -> bool:
    """Whether a column's name says that it holds codes, as `sex_id` does."""
    return bool(words("code").search(fold(name)))


def _names_labels(text: str, schema: Schema) -> bool:
    """Whether a text is the name of a column of labels."""
    kinds = (
        *schema.labels,
        *SELF_EVIDENT_KEYS,
        "birth_year",
        "place",
        "country",
        "variant",
        "unit",
    )
    return any(is_called(text, kind) for kind in kinds)


def _holds_labels(
    facet: Facet, numbers: int, texts: int, has_value_column: bool, source: Source, schema: Schema
) -> bool:
    """Whether a column with so many cells of numbers and of text is a stub."""
    for key, header in source.columns.items():
        if facet.answers_to(header):
            return key in schema.labels
    if any(is_called(facet.name, value) for value in schema.values):
        # Beside a column of values, `population` may say which population they are of.
        return has_value_column and numbers == 0
    return (
        any(facet.answers_to(name) for name in (*source.where, *source.sum_over))
        or _names_labels(facet.name, schema)
        or (has_value_column and is_code(facet.name))
        or (texts > numbers and not is_called(facet.name, VALUE))
    )


def _column_facet(block: Block, rows: Integers, column: int, schema: Schema) -> Facet:
    codes, cells = pd.factorize(block.grid.codes[rows, column])
    texts = [row[column] for row in block.header if column in row]
    starts_with_number = block.grid.kinds[rows[0], column] == NUMBER
    names = _column_names(texts, column, starts_with_number, schema)
    return Facet(names, codes, block.grid.cells[cells].tolist(), column=column)


def _column_names(
    texts: list[str], column: int, starts_with_number: bool, schema: Schema
) -> list[str]:
    """A column's name and then its other names, from the texts over it, the highest first."""
    by_place = f"column {column + 1}"
    if not texts:
        # The source may also call it by its empty header.
        return [by_place, ""]
    if len(texts) == 1:
        return [texts[0], by_place]
    # A name over `Men` or `2020` is that of their row of the header, and not of the column.
    lower_texts = list(takewhile(lambda text: not _is_label(text), reversed(texts)))
    own_texts = texts[::-1] if lower_texts else []
    # A name may be broken over two rows.
    candidates = [" ".join(texts[-2:]), *lower_texts] if lower_texts else []
    is_under_measure = column > 0 and any(meaning(text).measure for text in texts[:-1])
    if is_under_measure and starts_with_number and is_called(texts[-1], "year"):
        # Under a life expectancy, "years" is a unit.
        texts = texts[:-1]
        candidates = []
    name = next((text for text in candidates if _names_labels(text, schema)), texts[-1])
    return [name, *own_texts, " ".join(texts), by_place]


def _is_label(text: str) -> bool:
    said = meaning(text)
    return bool(said.sex or said.age or said.year or said.total)


def _unpacked(facet: Facet) -> list[Facet]:
    """Eurostat packs several columns into one, as `unit,sex,age,geo\\time`."""
    match = re.fullmatch(r"(\w+(?:,\w+)+)\\\w+", facet.name)
    if not match:
        return [facet]
    split_labels = [label.split(",") for label in facet.labels]
    facets = []
    for position, name in enumerate(match[1].split(",")):
        labels = [parts[position] if position < len(parts) else "" for parts in split_labels]
        by_label = Facet.of(name, labels)
        facets.append(replace(by_label, codes=by_label.codes[facet.codes]))
    return facets


def padding_rows(columns: SortedColumns) -> np.ndarray:
    """[row], whether it has no label and only zeros, as a formula leaves in an empty row."""
    if not columns.stubs:
        return np.zeros(1, bool)
    is_padding = np.all([stub.blank for stub in columns.stubs], axis=0)
    for facet in columns.numeric if is_padding.any() else ():
        is_padding &= np.isin(facet.labels, ("", "0"))[facet.codes]
    return np.asarray(is_padding)


def fill_outer_labels(columns: SortedColumns) -> None:
    """A pivot table writes an outer label once, and its row may hold the total of those below."""
    blanks = [stub.blank for stub in columns.stubs]
    for outer, outer_blank in enumerate(blanks):
        inner_stubs = [
            inner for inner in range(outer + 1, len(blanks)) if blanks[inner].mean() < 0.5
        ]
        if outer_blank.mean() < 0.5 or outer_blank[0] or not inner_stubs:
            continue
        stub = columns.stubs[outer]
        codes, used = pd.factorize(filled_down(stub.codes, outer_blank))
        columns.relabel(stub, codes, [stub.cells[code] for code in used])
        for inner in inner_stubs:
            # An inner label that is missing only beside an outer one is that of a total.
            if blanks[inner].any() and not (blanks[inner] & outer_blank).any():
                stub = columns.stubs[inner]
                cells = ["Total" if cell == "" else cell for cell in stub.cells]
                columns.relabel(stub, stub.codes, cells)


def fill_ages_of_summaries(columns: SortedColumns) -> None:
    """A summary's label, such as `65 and over`, may start in the first stub, left of the ages."""
    ages = columns.keys.get("age")
    if not ages or ages is columns.stubs[0] or not ages.blank.any():
        return
    first = columns.stubs[0]
    summaries = [
        label if meaning(label).age or meaning(label).total else "" for label in first.labels
    ]
    labels = np.where(
        ages.blank,
        np.array(summaries, object)[first.codes],
        np.array(ages.labels, object)[ages.codes],
    )
    filled = Facet.of(ages.name, labels.tolist())
    columns.relabel(ages, filled.codes, filled.cells)


def corner_lines(columns: SortedColumns, block: Block, schema: Schema) -> list[str]:
    """Text over the first stub that is not its name, and so a part of the title; nearest first."""
    if not columns.stubs:
        return []
    texts = [row.get(columns.stubs[0].column) for row in reversed(block.header)]
    return [
        text
        for text in texts
        if text and text not in block.lines[0] and not _names_labels(text, schema)
    ]
