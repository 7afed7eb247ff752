"""What the lines above a block say of it, and the names of its sheet and its file."""

from pathlib import PurePath

import numpy as np

from microsim.inputs.tables.columns import Facet
from microsim.inputs.tables.labels import TOTAL, is_total, parse_date, parse_sex, span_text
from microsim.inputs.tables.layout import Table
from microsim.inputs.tables.meanings import meaning
from microsim.inputs.tables.schemas import Schema, is_called
from microsim.inputs.tables.source import Reading
from microsim.model.axes import Integers


def sections(lines: list[list[str]], runs: Integers) -> list[Facet]:
    """The nearest lines above each row, as facets."""
    facets = []
    for level in range(min(max(map(len, lines)), 3)):
        facet = Facet.of(
            f"section {level + 1}" if level else "section",
            ["".join(some[level : level + 1]) for some in lines],
        )
        facets.append(Facet(facet.names, facet.codes[runs], facet.cells))
    return facets


def _names(table: Table) -> list[str]:
    """A sheet's name and its file's, which is no name at all for a DataFrame."""
    stem = PurePath(table.sheet.file).name.split(".")[0]
    return [table.sheet.name, stem if isinstance(table.source.file, str) else ""]


def titled_measure(lines: list[str], table: Table, schema: Schema) -> str | None:
    """What the numbers are. A file's name is believed only if it says what is wanted."""
    sheet, file = _names(table)
    said = [meaning(text) for text in (*lines, sheet) if meaning(text).measure]
    if not schema.demographic:
        return "mx" if said and said[0].measure == "mx" and schema.values[0] == "share" else None
    if said and said[0].measure == "lx":
        return "lx"
    measures = [one.measure for one in sorted(said, key=lambda one: not one.symbol)]
    if "mx" in schema.values and {*measures} <= {"mortality"}:
        measures += [
            "mx" for text in lines if any(is_called(x, "mx") for x in text.split() if len(x) > 3)
        ]
    wanted = [name for name in (*measures, meaning(file).measure) if name in schema.values]
    if wanted and (wanted[0] in measures or measures in ([], ["mortality"])):
        return wanted[0]
    return "mortality" if "mortality" in measures else measures[0] if measures else None


def _sex(lines: list[str], table: Table, alone: bool) -> tuple[str | None, str]:
    sheet, file = _names(table)
    for text in lines:
        sex = meaning(text).sex
        if sex in ("female", "male") or (sex and not meaning(text).rest):
            return sex, "title"
        if alone and parse_sex(text) == TOTAL and is_total(text) and len(text.split()) < 3:
            return TOTAL, "title"
    if (sex := meaning(sheet).sex) or is_total(sheet):
        return sex or TOTAL, "sheet's name"
    if (sex := meaning(file).sex) in ("female", "male"):
        return sex, "file's name"
    return next((TOTAL for text in lines if meaning(text).sex), None), "title"


def _year(
    lines: list[str], table: Table, varying: set[str], needed: bool
) -> tuple[str | None, str]:
    """A line that is a year and no more; or else the only year that is named."""
    sheet, file = _names(table)
    said = [(text, year) for text in lines if (year := meaning(text).year)]
    for text, year in said:
        date = parse_date(year)
        usual = not date or abs(2 * date[1] - round(2 * date[1])) < 0.02
        if text in varying or (
            usual and not meaning(text).rest and not (needed and not date and len(year) > 4)
        ):
            return year, "title"
    if year := meaning(sheet).year:
        return year, "sheet's name"
    if len({year for _, year in said}) == 1:
        return said[0][1], "title"
    return meaning(file).year if needed and not said else None, "file's name"


def from_titles(
    lines: list[list[str]],
    runs: Integers,
    table: Table,
    schema: Schema,
    keys: dict[str, Facet],
    reading: Reading,
) -> set[str]:
    """Add to `keys` those that it lacks and the lines give, and return their names."""
    varying = {text for some in lines for text in some} - {*lines[0]}.intersection(*lines)
    sexed = not varying or any(meaning(text).sex for text in varying)
    given = set()
    for key in (key for key in ("sex", "year", "age") if key in schema.labels and key not in keys):
        if key == "sex":
            found = [_sex(some, table, sexed) for some in lines]
        elif key == "year":
            found = [_year(some, table, varying, key in schema.keys) for some in lines]
        else:
            ages = [
                [meaning(x).age for x in some if x in varying and not meaning(x).measure]
                for some in lines
            ]
            found = [
                (next((span_text(*age) for age in some if age), None), "title") for some in ages
            ]
        labels = [label for label, _ in found]
        if any(labels) and (all(labels) or key != "year"):
            # Among sections of men and of women, one that says nothing is of both.
            facet = Facet.of(key, [label or TOTAL for label in labels])
            keys[key] = Facet([key], facet.codes[runs], facet.cells)
            given.add(key)
            if not getattr(table.source, key, None) and (key == "sex" or key in schema.keys):
                place = found[int(np.argmax([bool(label) for label in labels]))][1]
                say = reading.warn if (key, place) == ("year", "file's name") else reading.note
                say(
                    f"took the {key} from the {place}"
                    + (f"; {key} = {labels[0]} confirms it" if say == reading.warn else "")
                )
    return given
