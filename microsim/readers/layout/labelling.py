"""Each number of a block with all its labels: from columns, header, sections, title and sheet."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from microsim import limits
from microsim.errors import InputError, listed
from microsim.keys.source import Source
from microsim.labels import TOTAL, ends_in_total, fold, is_total, parse_date
from microsim.readers.layout.age_labels import read_ages
from microsim.readers.layout.blocks import Block
from microsim.readers.layout.facets import rows as row_labels
from microsim.readers.layout.facets import titles
from microsim.readers.layout.facets.columns import Facet, sort_columns
from microsim.readers.layout.facets.conventions import EUROSTAT, HMD, recognise
from microsim.readers.layout.facets.header import read_header
from microsim.readers.layout.facets.measures import EVIDENCE, NOUNS, kept, primary, row_measures
from microsim.readers.layout.grid import EMPTY
from microsim.readers.layout.keys import (
    SKIPPED,
    SPANLESS,
    SPANS,
    not_understood,
    read_sexes,
    read_years,
)
from microsim.readers.layout.plain_table import Table, stray_cells
from microsim.readers.notation.meanings import OTHER
from microsim.readers.notation.numbers import stated_divisor, stated_multiplier
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import COUNTS, Schema
from microsim_kernels.arrays import Integers


@dataclass
class Numbers:
    """A row for each number: its keys, its other labels under `~name`, `measure` and `value`.

    `primary` marks the measure that is read, `unsaid` one that nothing names, and `odd` a row that
    lacks a label. `per` and `around` are the units that labels and titles state, or 0.
    """

    frame: pd.DataFrame
    table: Table
    reading: Reading
    #: The keys that only a title gives, which the source's own outrank.
    titled: set[str]
    #: Whether anything says what the numbers are.
    named: bool


def _categories(labels: list[str], codes: Integers) -> pd.Categorical:
    merged, distinct = pd.factorize(np.array(labels, object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(distinct, object), validate=False)


def _address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(65 + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


class Labelling:
    """The facets of some columns of a block. The labels that `where` has found go to `met`."""

    def __init__(
        self, block: Block, panel: range, source: Source, schema: Schema, met: set[Any]
    ) -> None:
        self.block, self.schema, self.reading = block, schema, Reading(schema.name)
        grid, sheet = block.grid, block.grid.sheet
        filled = (grid.kinds[block.rows, panel.start : panel.stop] != EMPTY).any(axis=1)
        self.rows = rows = block.rows[filled]
        self.runs = np.repeat(range(len(block.runs)), [len(run) for run in block.runs])[filled]
        if not len(rows):
            raise Refusal(f"{sheet.label}: has a header and no rows", elsewhere=True)
        if sheet.separator and block.last_header_row < len(sheet.head()):
            width = max(
                map(
                    len, sheet.head()[max(block.last_header_row - 3, 0) : block.last_header_row + 1]
                )
            )
            if (stray := (grid.kinds[rows, width:] != EMPTY).any(axis=1)).any():
                raise stray_cells(sheet, rows[stray.argmax()] + 1)
        above = [" ".join(dict.fromkeys(row.values()))[:200] for row in block.header[:-1]]
        table = Table(sheet, " ".join([*block.lines[0][::-1], *above]), pd.DataFrame(), source)
        self.columns = columns = sort_columns(block, rows, panel, table, schema)
        self.table = table = recognise(table, columns, self.reading)
        self.heads, header = read_header(columns, table, schema, self.reading)
        if not self.heads:
            raise columns.no_values(table, schema)
        row_labels.within_labels(columns, schema)
        self.keys, read = columns.keys, [head.facet for head in self.heads]
        self.spare = [facet for facet in columns.numeric if facet not in read]
        # A column of numbers that is not read may be one of codes, if they repeat.
        self.others = [facet for facet in columns.stubs if facet not in self.keys.values()]
        self.others += [x for x in self.spare if 2 * len(x.cells) <= max(len(rows), 4)]
        self.by_row = row_measures(self.others, schema, any(x.rank > 1 for x in self.heads))
        self.masks: list[tuple[Facet, Any]] = []
        self.ages = self._ages(self.keys["age"]) if "age" in self.keys else []
        self.facets = [*self.others, *header, *titles.sections(block.lines, self.runs)]
        self.facets.append(Facet(["sheet"], self.runs * 0, [sheet.name]))
        every = [*self.keys.values(), *self.facets]
        self.masks += row_labels.asked_for(every, columns, table, self.reading, met)
        for key, name in source.columns.items():
            if not (named := [facet for facet in (*every, *read) if facet.answers_to(name)]):
                raise columns.lacks(name, table)
            if key in schema.labels:
                self.keys.setdefault(key, named[0])
        for key in [key for key, x in self.keys.items() if any(map(x.answers_to, source.sum_over))]:
            self.facets.insert(0, self.keys.pop(key))
        lone = self.heads[0].labels[:1] if len(read) == 1 and is_total(read[0].names[0]) else []
        self.lines = [[*columns.corner, *some] for some in block.lines]
        self.titled = titles.add_keys(self.lines, self.runs, table, schema, self.keys, self.reading)
        if lone and "sex" in {*schema.keys} - {*self.keys}:
            self.keys["sex"] = Facet(["sex"], self.runs * 0, [TOTAL])
            self.titled.add("sex")
        titles.refuse_cohorts(self.lines[0], table, columns, schema)
        if table.layout == HMD and "year" in self.keys:
            years = self.keys["year"]
            self.masks.append((years, np.array([not x.endswith("-") for x in years.labels])))

    def _ages(self, facet: Facet) -> list[Any]:
        ages = read_ages(facet.labels, self.table, self.reading, self.schema.fractional_ages)
        if None in ages and not facet.across and (split := row_labels.infants(facet)).any():
            self.masks.append((Facet([], split.astype(int), []), np.array([True, False])))
        measures, sections = row_labels.odd_ages(facet, ages, self.runs, self.schema)
        self.by_row = {facet: measures} | self.by_row if any(measures) else self.by_row
        for section in sections:
            if section.names[0] in {*self.schema.labels} - {*self.keys}:
                self.keys[section.names[0]] = section
        self.others += sections
        return ages

    def spread(self, facet: Facet) -> Integers:
        """The code of each number's label."""
        return facet.codes[self.along if facet.across else self.down]

    def _choose(self) -> None:
        """Set the row (`down`) and the column (`along`) of each number that is asked for."""
        rows, heads = np.ones(len(self.rows), bool), np.ones(len(self.heads), bool)
        for facet, mask in self.masks:
            (heads if facet.across else rows)[~mask[facet.codes]] = False
        if (size := int(rows.sum()) * int(heads.sum())) > limits.TABLE_NUMBERS:
            raise self.table.error(
                f"has {size:,} numbers, and the limit is {limits.TABLE_NUMBERS:,}. Choose rows "
                "with where or country, or keep only those that the study needs"
            )
        self.down = np.repeat(np.flatnonzero(rows), heads.sum())
        self.along = np.tile(np.flatnonzero(heads), rows.sum())

    def _measures(self) -> tuple[pd.Categorical, np.ndarray, list[str]]:
        """Each number's measure, whether nothing says it, and the measures that are read."""
        schema, source, table = self.schema, self.table.source, self.table
        names = list(dict.fromkeys([OTHER, *kept(schema), *EVIDENCE]))
        # A row's measure outranks its column's, and that its section's or its title's.
        said = self.by_row | {
            Facet([], np.arange(len(self.heads)), [], True): [x.measure for x in self.heads],
            Facet([], self.runs, []): titles.measures(self.lines, table, schema, self.reading),
        }
        codes = np.full(len(self.down), -1)
        for facet, some in said.items():
            new = np.array([names.index(x) if x else -1 for x in some])[self.spread(facet)]
            codes = np.where((codes < 0) | ((new == 0) & (facet in self.others)), new, codes)
        unsaid, known = codes < 0, table.layout in (HMD, EUROSTAT)
        stated = source.measure if source.measure in schema.values else None
        default = stated or ("mx" if known and "mx" in schema.values else schema.values[0])
        codes[unsaid] = names.index(default)
        # The key outranks a column's name, unless the file has both measures.
        if stated and names.index(stated) not in codes:
            codes[np.isin(codes, [names.index("q"), names.index("mx")])] = names.index(stated)
        present = {names[at] for at in pd.unique(codes)}
        if not (read := primary(present, source, schema)):
            holds = listed(NOUNS.get(name, name) for name in sorted(present)) or "no such rows"
            problem = f"{table.sheet.label}: holds {holds}, not {schema.name}"
            cure, options = f"Give a table of {schema.name}", [{"checks": "warn"}] * bool(present)
            raise Refusal(
                problem, cure, options, ask=f"{cure}; or, if it is one, set", elsewhere=True
            )
        if self.heads[0].rank < 0 and unsaid.any():
            if not schema.counts:
                raise self.columns.no_values(table, schema)
            column = self.heads[0].facet.names[0]
            self.reading.warn(
                f"is read from the column {column!r}. If that is right, set "
                f'columns = {{ {default} = "{column}" }}'
            )
        return pd.Categorical.from_codes(codes, names), unsaid & (not known), read

    def _read(self, key: str, facet: Facet) -> list[Any]:
        """What each label of a key means."""
        if key == "sex":
            sexes = read_sexes(facet.labels, self.table, self.reading)
            # A third label that is as common as women's and men's is that of both, in any language.
            third = len(sexes) == 3 and {*sexes} == {"female", "male", None} and all(facet.labels)
            return [sex or TOTAL for sex in sexes] if third and facet.is_even else sexes
        if key == "age":
            return self.ages or read_ages(facet.labels, self.table, self.reading)
        if key not in SPANS:
            return [TOTAL if fold(x) in (TOTAL, "all", "ensemble") else x for x in facet.labels]
        counted = self.schema.values[0] == "population"
        years, mid_year = read_years(facet.labels, self.reading, counted, facet.across)
        self.table = self.table.assuming(mid_year=True) if mid_year else self.table
        dated = any(map(parse_date, facet.labels)) and SKIPPED not in years
        if counted and not dated and titles.is_of_years_end(self.table, self.reading):
            return [(x[0] + 1, x[1] + 1) if isinstance(x, tuple) else x for x in years]
        return years

    def _keys(self, needed: np.ndarray, odd: np.ndarray) -> tuple[dict[str, Any], np.ndarray]:
        """The columns of the keys, and which numbers have them all. Those `needed` must."""
        data: dict[str, Any] = {}
        keep, totalled = np.ones(len(needed), bool), np.zeros(len(self.rows), bool)
        for key, facet in self.keys.items():
            some, codes = [*self._read(key, facet), TOTAL], self.spread(facet)
            if (unread := np.array([not label for label in some])[codes]).any():
                # A total leaves its other labels empty, and a subtotal may lack a code.
                for stub in self.columns.stubs:
                    totalled |= np.array([*map(ends_in_total, stub.labels)])[stub.codes]
                empty = np.array([not x or ends_in_total(x) for x in facet.labels])[codes]
                # An empty label that every series has is that of its total, which is then checked.
                repeated = key in ("sex", "age") and 2 < len(facet.cells) < len(facet.codes)
                regular = repeated and facet.is_even
                unlabelled = self.schema.counts & (regular | (odd & (key == "group")))
                total = empty & (totalled | unlabelled)[self.down]
                total |= totalled[self.down] & (self.down == len(self.rows) - 1)
                if (wrong := unread & ~total & needed).any():
                    row = (
                        self.block.last_header_row
                        if facet.across
                        else self.rows[self.down[wrong.argmax()]]
                    )
                    place = f"{self.table.sheet.label}, row {row + 1}"
                    raise not_understood(place, key, facet.labels[codes[wrong.argmax()]])
                codes = np.where(unread & total, len(some) - 1, codes)
            skipped = np.array([label == SKIPPED for label in some])[codes]
            if key == "age" and (left := pd.unique(codes[skipped & needed])).size:
                labels = listed((facet.labels[at] for at in left), 4)
                self.reading.warn(f"has rows that name no age, and are left out: {labels}")
            keep &= np.array([bool(label) for label in some])[codes] & ~skipped
            if key in SPANS:
                spans = [x if isinstance(x, tuple) else (SPANLESS.get(x, -2),) * 2 for x in some]
                data[key], data[f"{key}_end"] = np.array(spans)[codes].T
            else:
                data[key] = _categories([label or "" for label in some], codes)
        return data, keep

    def _values(self, measure: pd.Categorical, keep: np.ndarray, read: list[str]) -> dict[str, Any]:
        """The numbers, and their stated units. Those that only serve as checks may be faulty."""
        rows, grid = self.rows[self.down], self.block.grid
        cells = grid.codes[rows, np.array([head.facet.column for head in self.heads])[self.along]]
        units = [Facet.of("", [" ".join(head.labels) for head in self.heads], across=True)]
        units += [facet for facet in self.others if facet.is_a("unit") or facet in self.by_row]
        value, (per, around) = np.full(len(rows), np.nan), np.zeros((2, len(rows)))
        for name in [name for name in measure.unique() if name in kept(self.schema)]:
            some = np.flatnonzero(keep & (measure == name))

            def place(at: int, some: Integers = some) -> str:
                column = self.heads[self.along[some[at]]].facet.names[0]
                return f"{grid.sheet.label}, row {rows[some[at]] + 1}, {column}"

            try:
                told = self.reading if name in read else Reading("")
                value[some], signed = grid.numbers(
                    cells[some], place, told, self.table.source.decimal, name in COUNTS
                )
            except InputError:
                if name in read:
                    raise
                continue
            stated = stated_multiplier if name in COUNTS else stated_divisor
            for facet in units:
                factors = np.array([stated(label) or 0 for label in facet.labels])
                if facet.answers_to("unit_mult"):
                    factors = np.array([{"3": 1e3, "6": 1e6}.get(x, 0) for x in facet.labels])
                per[some] = np.maximum(
                    per[some], (factors * (factors != 1))[self.spread(facet)[some]]
                )
            per[some[signed]] = -1
            factors = np.array([stated(" ".join([*x, self.block.footer])) or 0 for x in self.lines])
            around[some] = factors[self.runs[self.down[some]]]
        return {"value": value, "per": per, "around": around, "row": rows + 1}

    def numbers(self) -> Numbers:
        schema, stubs, label = self.schema, self.columns.stubs, self.table.sheet.label
        self._choose()
        measure, unsaid, read = self._measures()
        for key in [key for key in schema.keys if key not in (*self.keys, "sex", "year")]:
            raise self.columns.no_key(key, self.table, schema)
        needed, odd = measure.isin(read), np.zeros(len(self.rows), bool)
        for blank in (stub.blank for stub in stubs if stub.blank.mean() < 0.3):
            odd |= blank
        data, keep = self._keys(needed, odd)
        keep &= measure.isin(kept(schema))
        if not (ends := np.flatnonzero(keep & needed)).size:
            raise Refusal(
                f"{label}: has no rows of {schema.name}", "Check its keys", elsewhere=True
            )
        for facet in self.facets:
            if facet not in self.keys.values() and len(facet.cells) < max(len(self.rows), 5000):
                data.setdefault(f"~{facet.names[0]}", _categories(facet.labels, self.spread(facet)))
        data |= self._values(measure, keep, read)
        data |= {"measure": measure, "primary": needed, "unsaid": unsaid, "odd": odd[self.down]}
        frame = pd.DataFrame(data | {"file": _categories([label], self.down * 0)}, copy=False)
        used = [*self.keys.values(), *self.by_row, *(facet for facet, _ in self.masks)]
        unused = [facet.names[0] for facet in (*stubs, *self.spare) if facet not in used]
        if unused := [name for name in unused if not is_total(name)]:
            self.reading.note(f"did not use the columns {listed(unused)}")
        start, end = (
            _address(self.rows[self.down[at]], self.heads[self.along[at]].facet.column)
            for at in ends[[0, -1]]
        )
        self.reading.places.append(
            f"{label}: numbers from {start} to {end}, under row {self.block.last_header_row + 1}"
        )
        first = {x.names[0]: [x.cells[x.codes[self.down[0]]]] for x in (*stubs, *self.spare[:20])}
        table = replace(self.table, frame=pd.DataFrame(first, dtype=object))
        named = not unsaid[needed].all()
        return Numbers(
            frame if keep.all() else frame[keep], table, self.reading, self.titled, named
        )
