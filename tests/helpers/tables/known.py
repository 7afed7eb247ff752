"""Known tables of every kind in random layouts, each with the keys that point at its numbers."""

import itertools
import random
import re
from typing import NamedTuple

from microsim.keys.addresses import cell_address, column_letters
from microsim.labels.text import WORDS
from microsim.readers import schemas
from microsim.study.inputs.amounts import RATES, SERIES
from microsim.study.inputs.beneficiaries import TOTALS
from tests.helpers.tables.made_up import as_text, as_xlsx
from tests.helpers.tables.mixtures import LANGUAGES

LABELS = {
    "age": [60, 70, 80, 90],
    "sex": ["male", "female"],
    "year": [2015, 2020],
    "state": ["mild", "severe"],
    "from": ["well", "ill"],
    "to": ["well", "ill"],
    "group": ["north", "south"],
}


class Kind(NamedTuple):
    schema: schemas.Schema
    column: str
    #: The names that it is by; and after a bar, those that it may be by.
    names: str
    #: Its numbers lie between these, at the youngest age.
    sizes: tuple[float, float]
    #: What a label calls its numbers, the key `unit` for that, and what they are multiplied by.
    units: list[tuple[str, str | None, float]]


def _counts(name):
    return [(name, "persons", 1), (f"{name} (thousands)", "thousands", 1e-3)]


_SHARES = [("Share", None, 1), ("Per cent", "percent", 100), ("Rate per 1,000", "per 1000", 1000)]
_SUMS = [("Amount", None, 1), ("Amount (millions)", "millions", 1e-6)]
KINDS = [
    Kind(schemas.POPULATION, "population", "year sex age|", (2e4, 9e4), _counts("Population")),
    Kind(schemas.ENTRANTS, "entrants", "year sex|", (2e4, 9e4), _counts("Entrants")),
    Kind(schemas.MORTALITY, "q", "sex age|year", (0.08, 0.1), [("qx", None, 1)]),
    Kind(schemas.LIFE_EXPECTANCY, "ex", "year sex age|", (2, 4), [("Life expectancy", None, 1)]),
    Kind(schemas.PREVALENCE, "share", "sex age|year state", (0.02, 0.05), _SHARES),
    Kind(schemas.PREVALENCE, "count", "sex age|year state", (2000, 9000), _counts("Number")),
    Kind(schemas.PREVALENCE, "count", "sex age|year state", (3, 12), _counts("Number")[:1]),
    Kind(
        schemas.TRANSITIONS,
        "probability",
        "sex from to|age",
        (0.05, 0.1),
        [("Probability", None, 1)],
    ),
    Kind(RATES, "amount", "state|sex age year", (2e6, 9e6), _SUMS),
    Kind(SERIES, "amount", "year|", (2e8, 9e8), _SUMS),
    Kind(TOTALS, "known", "group|sex year", (2e4, 9e4), _counts("Beneficiaries")),
]


def random_words(dice, count):
    """Plain words from the reader's own lists, in any of its languages, and some that it lacks."""
    listings = [*WORDS.values(), *WORDS["names"].values(), *WORDS["measures"].values()]
    listings = [text for text in listings if isinstance(text, str)] + ["care, Bericht, tableau"] * 9
    words = []
    while len(words) < count:
        entry = dice.choice(re.split(r", |\n", dice.choice(listings).strip())).replace("?", "")
        if re.fullmatch(r"[\w ]+", entry):
            words.append(entry)
    return words


class KnownTable:
    """Each name goes to the rows, the header or sections, and the unit to a header or a title."""

    def __init__(self, seed):
        dice = self.dice = random.Random(seed)
        self.kind = KINDS[seed % len(KINDS)]
        self.language = dice.choice(LANGUAGES)
        needed, optional = map(str.split, self.kind.names.split("|"))
        self.names = needed + [name for name in optional if dice.random() < 0.5]
        dice.shuffle(self.names)
        self.places = {name: dice.choice(["rows", "rows", "header"]) for name in self.names}
        self.places[self.names[0]] = "rows"
        if self.names[-1] in ("sex", "year") and len(self.names) > 1 and dice.random() < 0.3:
            self.places[self.names[-1]] = "sections"
        self.measure, self.unit, self.scale = dice.choice(self.kind.units)
        self.is_workbook = dice.random() < 0.3
        self.separator = dice.choice(",;\t")
        self.truth = {
            tuple(cell[name] for name in sorted(self.names)): self._number(cell)
            for cell in self._combinations(*set(self.places.values()))
        }
        self.rows, self.pointing = self._laid_out()

    def _combinations(self, *places):
        names = [name for name in self.names if self.places[name] in places]
        labels = itertools.product(*(LABELS[name] for name in names))
        return [dict(zip(names, cell, strict=True)) for cell in labels]

    def _number(self, cell):
        number = self.dice.uniform(*self.kind.sizes) * 2 ** ((cell.get("age", 60) - 60) / 10)
        if self.kind.sizes[0] < 1 or self.kind.column == "ex":
            return round(number, 4)
        # In thousands or millions it has at most two decimals, so its decimal mark is plain.
        return round(number * self.scale, 2 if self.scale < 1 else 0) / self.scale

    def _text(self, name, label):
        if name == "age":
            _, several, last, _ = self.language.ages.split("|")
            return last.format(label) if label == 90 else several.format(label, label + 9)
        if name == "sex":
            return self.language.sexes.split("|")[LABELS["sex"].index(label)]
        return label

    def _laid_out(self):
        dice = self.dice
        words = dict(zip(("age", "sex", "year"), self.language.names.split("|"), strict=True))
        stubs = list(self._combinations("rows")[0])
        columns = self._combinations("header")
        header = [[self._text(name, column[name]) for column in columns] for name in columns[0]]
        if dice.random() < 0.5:
            for row in header[:-1]:
                row[1:] = ["" if this == left else this for left, this in itertools.pairwise(row)]
        rows = []
        if header and dice.random() < 0.6:
            rows += [[self.measure], *[[]] * dice.randrange(2)]
        else:
            header.insert(0, [self.measure] * len(columns))
        rows += [[""] * len(stubs) + row for row in header]
        rows[-1][: len(stubs)] = [words.get(name, name) for name in stubs]
        top = len(rows)
        across = {name: top - len(columns[0]) + level + 1 for level, name in enumerate(columns[0])}
        down = {name: column_letters(position) for position, name in enumerate(stubs)}

        writes_labels_once = dice.random() < 0.4
        for section in self._combinations("sections"):
            lines = self._combinations("rows")
            for name, label in section.items():
                rows.append([self._text(name, label)])
                down[name] = [*down.get(name, []), "", *[label] * len(lines)]
            for above, line in zip([{}, *lines], lines, strict=False):
                texts = [self._text(name, line[name]) for name in stubs]
                if writes_labels_once and len(stubs) > 1 and above.get(stubs[0]) == line[stubs[0]]:
                    texts[0] = ""
                cells = [section | line | column for column in columns]
                numbers = [self.truth[tuple(x[name] for name in sorted(x))] for x in cells]
                rows.append(texts + [float(f"{number * self.scale:.10g}") for number in numbers])
        last = cell_address(len(rows) - 1, len(stubs) + len(columns) - 1)
        pointing = {"cells": f"{cell_address(top, len(stubs))}:{last}", "down": down}
        pointing |= {"across": across, "unit": self.unit}
        if self.kind.column in ("q", "share", "count"):
            pointing["measure"] = self.kind.column
        notes = self.language.notes.split("|")[: dice.randrange(3)]
        return [*rows, [], *([note] for note in notes)], pointing

    def write(self, path, title=None):
        rows = [[title], *self.rows] if title else self.rows
        if self.is_workbook:
            return as_xlsx(path, {"Data": rows})

        def written(cell):
            if not isinstance(cell, float):
                return cell
            text = f"{cell:.10g}"
            return text.replace(".", ",") if self.separator == ";" else text

        return as_text(path, [list(map(written, row)) for row in rows], self.separator)

    def numbers_in(self, frame):
        """A tidy table in the form of `truth`; None if it has other columns."""
        names = {name for name in frame if not name.endswith("_end")} - {"mid_year"}
        if names != {*self.names, self.kind.column}:
            return None
        cells = frame[sorted(self.names)].itertuples(index=False, name=None)
        return dict(zip(cells, frame[self.kind.column], strict=True))
