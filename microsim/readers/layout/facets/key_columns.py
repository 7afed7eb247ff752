"""Which of a block's columns are its keys: its age, sex, year, group or state."""

import re

import numpy as np
import pandas as pd

from microsim.errors import listed
from microsim.labels.dates import parse_date, parse_year
from microsim.labels.sexes import parse_sex
from microsim.labels.text import fold, text_of, words
from microsim.readers.layout.age_labels import read_ages
from microsim.readers.layout.blocks import Block
from microsim.readers.layout.facets.columns import SELF_EVIDENT_KEYS, SortedColumns, is_code
from microsim.readers.layout.facets.facet import Facet
from microsim.readers.layout.keys import coded
from microsim.readers.layout.sheet_checks import check_names
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.notation.meanings import meaning, sexes_among
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import VALUE, Schema, is_called

#: Men, women, and the usual codes for both together.
SEX_DIGITS = {"1", "2", "0", "3", "9"}
#: A column is judged by this many of its distinct labels.
_SAMPLE = 150
#: The share of its labels that must be a key's for a column to be taken without its name.
#: Ages need less, since totals and summaries stand among them.
_ENOUGH = {"age": 0.6, "year": 0.9, "sex": 0.9}
#: A last age of this or more, such as 999, is the code of an open group.
_OPEN_END = 125


def find_key_columns(
    columns: SortedColumns, block: Block, table: SheetTable, schema: Schema
) -> None:
    """Fill `columns.keys`, from the surest evidence to the least sure."""
    if len(block.header) == 1:
        names = [stub.name for stub in columns.stubs if any(map(stub.is_a, schema.labels))]
        check_names(names, f"{table.sheet.label}, row {block.last_header_row + 1}")
    stated = table.source.columns
    for key, header in stated.items():
        matches = [stub for stub in columns.stubs if stub.answers_to(header)]
        if key in schema.labels and matches:
            columns.keys[key] = matches[0]
    for key in schema.labels:
        if key not in stated:
            _take_by_name(key, columns, table)
    for key in ("age", "year"):
        if key in schema.labels and key not in stated:
            _join_ends(key, columns)
    for key in SELF_EVIDENT_KEYS:
        if key in schema.labels and key not in columns.keys:
            _take_by_labels(key, columns, table, schema)
    if "from" in schema.keys and "from" not in columns.keys:
        _take_rows_of_matrix(columns)


def _take_by_name(key: str, columns: SortedColumns, table: SheetTable) -> None:
    facet = _called(key, [stub for stub in columns.stubs if not columns.is_key(stub)], table)
    if facet is None:
        return
    # A column `status` that is mostly empty has the flags of the numbers.
    if key == "state" and facet.blank.mean() > 0.5 and max(map(len, facet.labels)) < 3:
        return
    # The corner of a cross table may name its columns, and not its rows.
    if key in ("age", "year"):
        belies_name = _share_of(key, facet, table) == 0
    else:
        belies_name = key == "sex" and len(facet.cells) > 4
    if belies_name and any(_share_of(other, facet, table) > 0.8 for other in ("age", "year")):
        return
    columns.keys[key] = facet


def _called(key: str, facets: list[Facet], table: SheetTable) -> Facet | None:
    """The column that is called so. Of several, the finest, if the others only sum it up."""
    called = [facet for facet in facets if is_called(facet.name, key)]
    called = [facet for facet in called if fold(facet.name) == fold(key)] or called
    if len(called) < 2:
        return called[0] if called else None

    def merit(facet: Facet) -> tuple[bool, int]:
        is_readable = key in SELF_EVIDENT_KEYS and _share_of(key, facet, table) > 0.5
        return is_readable, len(facet.cells)

    finest = max(called, key=merit)
    if any(len(np.unique(_pair_codes(finest, other))) > len(finest.cells) for other in called):
        names = [facet.name for facet in called]
        problem = f"{table.sheet.label}: {listed(names)} could each be its {key}"
        raise Refusal(problem, "Rename all but one", [{"columns": {key: name}} for name in names])
    return finest


def _pair_codes(first: Facet, second: Facet) -> np.ndarray:
    """[row], one number for its two labels. `divmod` by the second's labels gives them back."""
    return first.codes * len(second.cells) + second.codes


def _join_ends(key: str, columns: SortedColumns) -> None:
    """Two columns that give the first and the last of some ages or years become one of spans."""
    named = columns.keys.get(key)
    first = _end_column("start", key, columns) or named
    last = _end_column("end", key, columns)
    if not first or not last or first is last or named not in (None, first, last):
        return
    if not all(label.isdigit() for label in first.labels):
        return
    codes, pairs = pd.factorize(_pair_codes(first, last))
    spans: list[object] = []
    for pair in pairs:
        first_code, last_code = divmod(pair, len(last.cells))
        spans.append(_span_label(key, first.labels[first_code], last.labels[last_code]))
    if last in columns.stubs:
        columns.stubs.remove(last)
    else:
        columns.numeric.remove(last)
    columns.take(key, columns.relabel(first, codes, spans))


def _end_column(end: str, key: str, columns: SortedColumns) -> Facet | None:
    """The column of a key's `start` or `end`, with a name such as `AgeStart` or `Year2`."""
    for facet in (*columns.stubs, *columns.numeric):
        name = fold(re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", facet.name))
        if words(end).search(name) and is_called(words(end).sub(" ", name), key):
            return facet
    return None


def _span_label(key: str, first: str, last: str) -> str:
    if key == "age":
        return f"{first}-{last}" if last.isdigit() and int(last) < _OPEN_END else f"{first}+"
    return f"{first}-{last}" if last.isdigit() else first


def _take_by_labels(key: str, columns: SortedColumns, table: SheetTable, schema: Schema) -> None:
    """Take the first column whose labels are a key's. Columns of codes are tried last."""
    # One of the first columns of numbers may hold ages or years, but the last holds the values.
    unexplained = [facet for facet in columns.numeric[:-1][:4] if _says_nothing(facet, schema)]
    for facet in sorted((*columns.stubs, *unexplained), key=lambda facet: is_code(facet.name)):
        if columns.is_key(facet) or facet.is_a("birth_year") or facet.is_a("place"):
            continue
        if _share_of(key, facet, table) < _ENOUGH[key]:
            continue
        if key == "age" and facet.column in columns.mostly_numbers:
            # Any small numbers can be read as ages, so these need more to speak for them.
            needs_ages = "age" in schema.keys and not _has_ages_across(columns)
            if not needs_ages or not _counts_ages(facet):
                continue
        if key == "year" and key not in schema.keys and len(facet.cells) < 2:
            continue
        columns.take(key, facet)
        return


def _says_nothing(facet: Facet, schema: Schema) -> bool:
    """Whether a column's name gives no sign that it holds the table's numbers."""
    said = meaning(facet.name)
    names_values = any(is_called(facet.name, name) for name in (*schema.values, VALUE))
    is_one_sex = said.sex and not said.rest
    return not (names_values or said.symbol or said.age or said.year or is_one_sex)


def _has_ages_across(columns: SortedColumns) -> bool:
    return any(sum(1 for text in row.values() if meaning(text).age) > 3 for row in columns.header)


def _counts_ages(facet: Facet) -> bool:
    """Whether bare numbers go up as ages do, and not as the numbers of rows."""
    ages = sorted(int(text) for text in facet.labels if re.fullmatch(r"\d{1,3}", text))
    if len(ages) < 4 or (ages[0] == 1 and facet.is_unnamed):
        return False
    return ages[-1] >= 60 and bool(np.isin(np.diff(ages), (1, 4, 5, 10)).mean() > 0.9)


def _take_rows_of_matrix(columns: SortedColumns) -> None:
    """R and pandas write a matrix with an empty corner, its rows being named like its columns."""
    if not columns.in_order:
        return
    first = columns.in_order[0]
    names = columns.header[-1]
    if first.column not in names and first.labels[0] in names.values():
        columns.take("from", first)


def _share_of(key: str, facet: Facet, table: SheetTable) -> float:
    """The share of a column's first distinct labels that are ages, years or sexes."""
    labels = [label for label in map(text_of, facet.cells[:_SAMPLE]) if label]
    if not labels:
        return 0
    if key == "age":
        ages = read_ages(labels, table, Reading(""))
        return sum(1 for age in ages if isinstance(age, tuple)) / len(labels)
    if key == "year":
        return sum(1 for label in labels if _is_year(label)) / len(labels)
    return _share_of_sexes(labels, facet)


def _is_year(label: str) -> bool:
    """Whether a label is a year, a period or a date, and not a phrase that mentions one."""
    if len(label) > 12 and meaning(label).rest:
        return False
    year = parse_date(label) or coded(parse_year, label)
    return isinstance(year, tuple) and 1750 <= year[0] <= 2200


def _share_of_sexes(labels: list[str], facet: Facet) -> float:
    # A header may be the legend of its codes, as `Sex (1 men, 2 women)` is.
    mentions_sex = words("sex", "names").search(fold(" ".join(facet.names)))
    if mentions_sex and {"1", "2"} <= set(labels) <= SEX_DIGITS:
        return 1
    sexes = {label: coded(parse_sex, label) for label in labels}
    named = [label for label in labels if sexes[label] in ("female", "male")]
    if not say_sex(named) or (len(named) == 1 and meaning(named[0]).sex and not sexes_among(named)):
        return 0
    return sum(1 for label in labels if sexes[label]) / len(labels)


def say_sex(labels: list[str]) -> bool:
    """Whether labels that could be sexes are enough to go by. A lone H or M is likelier a state."""
    return len(labels) > 1 or any(len(label) > 1 for label in labels)
