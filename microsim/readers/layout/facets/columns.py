"""Which columns of a block hold labels and which numbers, and what stands over the latter."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from microsim.errors import listed, suggest
from microsim.labels import fold, parse_date, parse_sex, parse_year, text_of, words
from microsim.readers.layout.age_labels import read_ages
from microsim.readers.layout.blocks import Block
from microsim.readers.layout.grid import EMPTY, NUMBER, TEXT
from microsim.readers.layout.keys import coded
from microsim.readers.layout.plain_table import Table, check_names
from microsim.readers.notation.meanings import meaning
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import VALUE, Schema, is_called
from microsim_kernels.arrays import Integers

PARSED = ("age", "year", "sex")


@dataclass(eq=False)
class Facet:
    """One label for each row of a block or, if it runs `across`, for each column of numbers."""

    #: What it is called in messages, then what else a key may call it.
    names: list[str]
    codes: Integers
    cells: list[object]
    across: bool = False
    column: int = -1

    @classmethod
    def of(cls, name: str, labels: list[str], across: bool = False) -> "Facet":
        codes, cells = pd.factorize(np.array(labels, object))
        return cls([name], codes, cells.tolist(), across)

    @cached_property
    def labels(self) -> list[str]:
        return [text_of(cell) for cell in self.cells]

    @property
    def blank(self) -> np.ndarray:
        return np.asarray(np.array([cell == "" for cell in self.cells])[self.codes])

    @property
    def is_even(self) -> bool:
        """Whether each label comes as often as the others."""
        return len({*np.bincount(self.codes)}) == 1

    def answers_to(self, name: str) -> bool:
        return fold(name) in map(fold, self.names)

    def is_a(self, name: str) -> bool:
        return any(is_called(one, name) for one in self.names)


@dataclass
class Columns:
    """A block's columns of labels, those of them that are keys, and the others, with numbers."""

    header: list[dict[int, str]]
    stubs: list[Facet] = field(default_factory=list)
    keys: dict[str, Facet] = field(default_factory=dict)
    numeric: list[Facet] = field(default_factory=list)
    #: Text over the columns of labels that is not their name, and so a part of the title.
    corner: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        facets = sorted(self.stubs + self.numeric, key=lambda facet: facet.column)
        return list(dict.fromkeys(facet.names[0] for facet in facets))

    def take(self, key: str, facet: Facet) -> None:
        self.keys[key] = facet
        if facet in self.numeric:
            self.numeric.remove(facet)
            self.stubs = sorted([*self.stubs, facet], key=lambda one: one.column)

    def lacks(self, name: str, table: Table) -> Refusal:
        problem = f"{table.sheet.label}: has no column {name!r}"
        return Refusal(problem, suggest(name, self.names), elsewhere=True)

    def no_key(
        self, key: str, table: Table, schema: Schema, among: list[Facet] | None = None
    ) -> Refusal:
        """The refusal of a block without a key or a value, which one of `among` might be."""
        among = among or [
            x for x in (*self.stubs, *self.numeric[:3]) if x not in self.keys.values()
        ]
        problem = f"has no column of {key} among {listed(self.names)[:300]}"
        if not self.keys:
            wanted = listed((*schema.keys, schema.values[0]))
            problem = (
                f"no row names the columns {wanted}; its header is {listed(self.names)[:200]!r}"
            )
        options = [{"columns": {key: facet.names[0]}} for facet in among]
        cure, ask = f"Name one {key}, or add it", "Say which it is, as in"
        return Refusal(f"{table.sheet.label}: {problem}", cure, options, ask=ask, elsewhere=True)

    def no_values(self, table: Table, schema: Schema) -> Refusal:
        return self.no_key(schema.values[0], table, schema, self.numeric)


def filled_down(codes: Integers, blank: np.ndarray) -> Integers:
    """Each blank's code replaced by the last one above it."""
    return np.asarray(codes[np.maximum.accumulate(np.arange(len(codes)) * ~blank)])


def _share(facet: Facet, key: str, table: Table) -> float:
    """How many of a column's first distinct labels are a key's."""
    labels = [label for label in map(text_of, facet.cells[:150]) if label]
    if key == "age":
        read = read_ages(labels, table, Reading("")) if labels else []
        return sum(isinstance(age, tuple) for age in read) / max(len(labels), 1)
    if key == "year":
        pure = [x for x in labels if len(x) < 13 or not meaning(x).rest]
        read = [parse_date(label) or coded(parse_year, label) for label in pure]
        return sum(isinstance(x, tuple) and 1750 <= x[0] <= 2200 for x in read) / max(
            len(labels), 1
        )
    # A header may be the legend of its codes, as `Sex (1 men, 2 women)` is.
    name = fold(" ".join(facet.names))
    if {"1", "2"} <= {*labels} <= {*"01239"} and words("sex", "names").search(name):
        return 1
    sexes = [coded(parse_sex, label) for label in labels]
    named = [x for x, sex in zip(labels, sexes, strict=True) if sex in ("female", "male")]
    return sum(map(bool, sexes)) / len(labels) if len("".join(named)) > 1 else 0


def _counts_ages(facet: Facet) -> bool:
    """Whether bare numbers go up as ages do, and not as the numbers of rows."""
    ages = sorted(int(text) for text in facet.labels if re.fullmatch(r"\d{1,3}", text))
    if len(ages) < 4 or (ages[0] == 1 and facet.names[0].startswith("column ")):
        return False
    return ages[-1] >= 60 and bool(np.isin(np.diff(ages), (1, 4, 5, 10)).mean() > 0.9)


def _named(key: str, facets: list[Facet], table: Table) -> Facet | None:
    """The column that is called so. Of several, the finest, if the others only sum it up."""
    found = [facet for facet in facets if is_called(facet.names[0], key)]
    found = [facet for facet in found if fold(facet.names[0]) == fold(key)] or found
    if len(found) < 2:
        return found[0] if found else None
    best = max(
        found, key=lambda one: (key in PARSED and _share(one, key, table) > 0.5, len(one.cells))
    )
    pairs = (best.codes * len(one.cells) + one.codes for one in found)
    if any(len(np.unique(pair)) > len(best.cells) for pair in pairs):
        names = [facet.names[0] for facet in found]
        problem = f"{table.sheet.label}: {listed(names)} could each be its {key}"
        raise Refusal(problem, "Rename all but one", [{"columns": {key: name}} for name in names])
    return best


def _unpacked(facet: Facet) -> list[Facet]:
    """Eurostat packs several columns into one, as `unit,sex,age,geo\\time`."""
    if not (match := re.fullmatch(r"(\w+(?:,\w+)+)\\\w+", facet.names[0])):
        return [facet]
    names = match[1].split(",")
    parts = zip(*([*label.split(","), *[""] * len(names)] for label in facet.labels), strict=False)
    facets = [Facet.of(name, list(part)) for name, part in zip(names, parts, strict=False)]
    return [Facet(one.names, one.codes[facet.codes], one.cells) for one in facets]


def _join_ends(columns: Columns, key: str) -> None:
    """Two columns that give the first and the last of some ages or years become one of spans."""
    ends: dict[str, Facet] = {}
    for facet in (*columns.stubs, *columns.numeric):
        name = fold(re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", facet.names[0]))
        for end in ("start", "end"):
            if words(end).search(name) and is_called(words(end).sub(" ", name), key):
                ends.setdefault(end, facet)
    first, last = ends.get("start", columns.keys.get(key)), ends.get("end")
    if not first or not last or first is last or columns.keys.get(key, first) not in (first, last):
        return
    if not all(label.isdigit() for label in first.labels):
        return
    first.codes, pairs = pd.factorize(first.codes * len(last.cells) + last.codes)
    spans = (
        (first.labels[at // len(last.cells)], last.labels[at % len(last.cells)]) for at in pairs
    )
    first.labels = [
        f"{x}-{y}" if y.isdigit() and (key != "age" or int(y) < 125) else x + "+" * (key == "age")
        for x, y in spans
    ]
    first.cells = [*first.labels]
    (columns.stubs if last in columns.stubs else columns.numeric).remove(last)
    columns.take(key, first)


def _fill_down(stubs: list[Facet]) -> None:
    """A pivot table writes an outer label once, and its row may hold the total of those below."""
    blanks = [facet.blank for facet in stubs]
    for at, (facet, blank) in enumerate(zip(stubs, blanks, strict=True)):
        later = zip(stubs[at + 1 :], blanks[at + 1 :], strict=True)
        inner = [(one, missing) for one, missing in later if missing.mean() < 0.5]
        if blank.mean() >= 0.5 and not blank[0] and inner:
            facet.codes, used = pd.factorize(filled_down(facet.codes, blank))
            facet.cells = [facet.cells[code] for code in used]
            vars(facet).pop("labels", None)
            for one, missing in inner:
                if missing.any() and not (missing & blank).any():
                    one.cells = [cell if cell != "" else "Total" for cell in one.cells]
                    vars(one).pop("labels", None)


def _facet(block: Block, rows: Integers, column: int, names: tuple[str, ...]) -> Facet:
    own = [cells[column] for cells in block.header if column in cells]
    # A name may be broken over rows; and one over `Men` or `2020` is that of its row, not column.
    said = meaning(own[-1]) if len(own) > 1 else None
    whole = [] if said and (said.sex or said.age or said.year or said.total) else own[::-1]
    # Under a life expectancy, "years" is a unit.
    measured = column and any(meaning(text).measure for text in own[:-1])
    texts = [" ".join(own[-2:]), *whole] if whole else []
    if (
        measured
        and len(own) > 1
        and is_called(own[-1], "year")
        and block.grid.kinds[rows[0], column] == NUMBER
    ):
        own, texts = own[:-1], []
    name = next((text for text in texts if any(is_called(text, one) for one in names)), None)
    name = name or (own[-1] if own else f"column {column + 1}")
    codes, cells = pd.factorize(block.grid.codes[rows, column])
    aliases = [name, *whole, " ".join(own), f"column {column + 1}"]
    return Facet(aliases, codes, block.grid.cells[cells].tolist(), column=column)


def panels(block: Block) -> list[range]:
    """The columns of each table that stands beside another, with a column of ages of its own."""
    ages = [
        sorted(column for column, text in cells.items() if is_called(text, "age"))
        for cells in block.header
    ]
    starts, width = max(ages, key=len), block.grid.codes.shape[1]
    left = int((block.grid.kinds[block.rows[:50]] != EMPTY).any(axis=0).argmax())
    if len(starts) < 2 or starts[0] != left or np.diff(starts).min() < 2:
        return [range(width)]
    texts = {cells[at] for cells in block.header for at in starts if at in cells}
    same = len({text for text in texts if is_called(text, "age")}) <= sum(map(bool, ages))
    return [range(*ends) for ends in pairwise([*starts, width])] if same else [range(width)]


def sort_columns(
    block: Block, rows: Integers, panel: range, table: Table, schema: Schema
) -> Columns:
    """Labels are told from numbers by their name or, failing that, by what they hold."""
    source, kinds, columns = table.source, block.grid.kinds[rows], Columns(block.header)
    usable = (*schema.labels, *schema.values, VALUE)
    for name in source.columns:
        if name not in usable:
            raise table.error(f"columns has {name!r}, which it cannot use. {suggest(name, usable)}")
    labelling = ("birth_year", *schema.labels, *PARSED, "place", "country", "variant", "unit")
    numbers, texts = ((kinds == kind).sum(axis=0) for kind in (NUMBER, TEXT))
    valued = any(is_called(x, VALUE) and numbers[at] for at, x in block.header[-1].items())
    for column in panel:
        if not numbers[column] + texts[column] and (valued or column not in block.header[-1]):
            continue
        facet = _facet(block, rows, column, labelling)
        name = facet.names[0]
        given = [key for key, header in source.columns.items() if facet.answers_to(header)]
        asked = any(map(facet.answers_to, (*source.where, *source.sum_over)))
        if given:
            label = given[0] in schema.labels
        elif any(is_called(name, one) for one in schema.values):
            # Beside a column of values, `population` may say which population they are of.
            label = valued and not numbers[column]
        else:
            label = asked or any(is_called(name, one) for one in labelling)
            label |= valued and _is_code(name)
            label |= texts[column] > numbers[column] and not is_called(name, VALUE)
        (columns.stubs if label else columns.numeric).extend(_unpacked(facet))

    keyed = [x.names[0] for x in columns.stubs if any(x.is_a(key) for key in schema.labels)]
    check_names(
        keyed * (len(block.header) == 1), f"{table.sheet.label}, row {block.last_header_row + 1}"
    )
    for key, header in source.columns.items():
        if key in schema.labels and (found := [x for x in columns.stubs if x.answers_to(header)]):
            columns.keys[key] = found[0]
    for key in schema.labels:
        free = [facet for facet in columns.stubs if facet not in columns.keys.values()]
        if key not in source.columns and (named := _named(key, free, table)):
            # A column `status` that is mostly empty has the flags of the numbers.
            if key == "state" and named.blank.mean() > 0.5 and max(map(len, named.labels)) < 3:
                continue
            # The corner of a cross table may name its columns, and not its rows.
            rival = key in PARSED[:2] and not _share(named, key, table)
            rival |= key == "sex" and len(named.cells) > 4
            if not rival or not any(_share(named, one, table) > 0.8 for one in PARSED[:2]):
                columns.keys[key] = named
    for key in {"age", "year"} & {*schema.labels} - {*source.columns}:
        _join_ends(columns, key)
    for key in [key for key in PARSED if key in schema.labels and key not in columns.keys]:
        bare = [x for x in columns.numeric[:4] if _says_nothing(x, schema)]
        for facet in sorted((*columns.stubs, *bare), key=lambda x: _is_code(x.names[0])):
            taken = facet in columns.keys.values() or any(map(facet.is_a, ("birth_year", "place")))
            if taken or _share(facet, key, table) < (0.6 if key == "age" else 0.9):
                continue
            numeric = facet.column >= 0 and numbers[facet.column] > texts[facet.column]
            across = any(
                sum(bool(meaning(x).age) for x in row.values()) > 3 for row in block.header
            )
            counts = key in schema.keys and not across and _counts_ages(facet)
            if key == "age" and numeric and not counts:
                continue
            if key == "year" and key not in schema.keys and len(facet.cells) < 2:
                continue
            if facet in bare and facet is columns.numeric[-1]:
                continue
            columns.take(key, facet)
            break
    # R and pandas write a matrix with an empty corner, its rows being named like its columns.
    for first in sorted(columns.stubs + columns.numeric, key=lambda one: one.column)[:1]:
        unnamed = (
            "from" in {*schema.keys} - {*columns.keys} and first.column not in block.header[-1]
        )
        if unnamed and first.labels[0] in block.header[-1].values():
            columns.take("from", first)
    _fill_down(columns.stubs)
    if (ages := columns.keys.get("age")) and ages is not columns.stubs[0] and ages.blank.any():
        # A summary's label may start in the first column, and run over that of the ages.
        first = columns.stubs[0]
        labels = [x if meaning(x).age or meaning(x).total else "" for x in first.labels]
        mended = np.where(
            ages.blank,
            np.array(labels, object)[first.codes],
            np.array(ages.labels, object)[ages.codes],
        )
        facet = Facet.of("", mended.tolist())
        ages.codes, ages.cells, ages.labels = facet.codes, facet.cells, facet.labels
    corner = (cells.get(x.column) for cells in block.header[::-1] for x in columns.stubs[:1])
    corner = (text for text in corner if text and text not in block.lines[0])
    columns.corner = [x for x in corner if not any(is_called(x, one) for one in labelling)]
    return columns


def _is_code(name: str) -> bool:
    return bool(words("code").search(fold(name)))


def _says_nothing(facet: Facet, schema: Schema) -> bool:
    said = meaning(facet.names[0])
    valued = any(is_called(facet.names[0], name) for name in (*schema.values, VALUE))
    return not (valued or said.symbol or said.age or said.year or (said.sex and not said.rest))


def spanned(header: list[dict[int, str]], columns: list[int]) -> list[list[str]]:
    """For each row of a header, the label over each column, though it be written over one only."""
    rows = [[cells.get(column, "") for column in columns] for cells in header]
    lowest = [next((row[at] for row in rows[::-1] if row[at]), "") for at in range(len(columns))]
    # Where the lowest labels start again, so does a set of columns, wherever its label is centred.
    restarts = [at for at, label in enumerate(lowest) if label == lowest[0]]
    sets = list(pairwise([*restarts, len(columns)]))
    changes: set[int] = set()
    for level, row in enumerate(rows[:-1]):
        if len(sets) > 1 and all(len({*row[start:end]} - {""}) <= 1 for start, end in sets):
            for start, end in sets:
                row[start:end] = [max(row[start:end])] * (end - start)
        for at in range(1, len(row)):
            below = any(lower[at] for lower in rows[level + 1 :])
            if not row[at] and below and (at not in changes or len({*row} - {""}) == 1):
                row[at] = row[at - 1]
        # A span ends where one above it does.
        changes |= {at for at in range(1, len(row)) if row[at] != row[at - 1] and row[at]}
    return rows
