"""What the lines above a block say of it, and the names of its sheet and its file."""

import re
from pathlib import PurePath

from microsim.labels import TOTAL, fold, is_total, parse_date, span_text, words
from microsim.readers.layout.facets.columns import Columns, Facet
from microsim.readers.layout.facets.measures import NOUNS
from microsim.readers.layout.plain_table import Table
from microsim.readers.notation.meanings import OTHER, meaning
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import Schema
from microsim_kernels.arrays import Integers


def _by_run(name: str, labels: list[str], runs: Integers) -> Facet:
    facet = Facet.of(name, labels)
    return Facet(facet.names, facet.codes[runs], facet.cells)


def sections(lines: list[list[str]], runs: Integers) -> list[Facet]:
    """The nearest lines above each row, as facets."""
    names = ["section", "section 2", "section 3"][: max(map(len, lines))]
    return [
        _by_run(name, ["".join(some[at : at + 1]) for some in lines], runs)
        for at, name in enumerate(names)
    ]


def _names(table: Table) -> tuple[str, str]:
    """A sheet's name and its file's. A DataFrame has neither."""
    stem = PurePath(table.sheet.file).name.rsplit(".", 1)[0]
    return table.sheet.name, stem if isinstance(table.source.file, str) else ""


def _measure(lines: list[str], table: Table, schema: Schema) -> str | None:
    """A file's name is believed only if it says what is wanted."""
    sheet, file = _names(table)
    said = [meaning(text) for text in (*lines, sheet) if meaning(text).measure]
    named = [one.measure for one in sorted(said, key=lambda one: not one.symbol)]
    if not schema.demographic:
        return "mx" if named[:1] == ["mx"] and schema.values[0] == "share" else None
    if schema.counts and re.fullmatch(r"(?i).{0,12}(%|per ?cent\w*).{0,14}", "".join(lines[:1])):
        return OTHER
    # The nearest line outranks the title, unless it reads like a remark.
    nearest = next((text for text in lines if meaning(text).measure), "")
    if 0 < len(nearest.split()) < 9 and named[0] == said[0].measure != "mortality":
        return named[0]
    if {*named} <= {"mortality"}:
        rates = re.search(r"\b(rates?|taux|tasas)\b", fold(" ".join(lines))) and "mx"
        named += [name for name in (rates, meaning(file).measure) if name in schema.values]
    if wanted := [name for name in named if name in schema.values]:
        return wanted[0]
    if "mortality" in named:
        return None if "q" in schema.values else "q"
    return named[0] if named else None


def measures(
    lines: list[list[str]], table: Table, schema: Schema, reading: Reading
) -> list[str | None]:
    """What the numbers of each run are. The source's keys outrank a title that is of all runs."""
    found = [_measure(some, table, schema) for some in lines]
    name, source = found[0], table.source
    if not name or name in schema.values or len({*found}) > 1:
        return found
    if source.checks == "warn":
        reading.warn(
            f"is read as {schema.name}, though its title speaks of {NOUNS.get(name, name)}"
        )
    return [None] * len(found) if source.checks == "warn" or source.measure else found


def _sex(lines: list[str], table: Table, varying: set[str]) -> tuple[str | None, str]:
    sheet, file = _names(table)
    sexed = not varying or any(meaning(text).sex for text in varying)
    for text in lines:
        said = meaning(text)
        if said.sex in ("female", "male") or (said.sex and (not said.rest or text in varying)):
            return said.sex, "title"
        if sexed and said.total and (text in varying or len(text.split()) < 2):
            return TOTAL, "title"
    if (sex := meaning(sheet).sex) or is_total(sheet):
        # Beside a sheet H, M is of women.
        women = sex == "m" and {*map(fold, table.sheet.beside)} & {"h", "f"} == {"h"}
        return "female" if women else sex or TOTAL, "sheet's name"
    if (sex := meaning(file).sex) in ("female", "male"):
        return sex, "file's name"
    return next((TOTAL for text in lines if meaning(text).sex), None), "title"


def _year(lines: list[str], table: Table, varying: set[str]) -> tuple[str | None, str]:
    """A line that is a year or a usual date and no more; or else the only year that is named."""
    sheet, file = _names(table)
    said = [(text, year) for text in lines if (year := meaning(text).year)]
    for text, year in said:
        date = parse_date(year)
        usual = abs(2 * date[1] - round(2 * date[1])) < 0.02 if date else len(year) == 4
        if text in varying or (usual and not meaning(text).rest):
            return year, "title"
    if named := meaning(sheet).year:
        return named, "sheet's name"
    if len({year for _, year in said}) == 1:
        return said[0][1], "title"
    return None if said else meaning(file).year, "file's name"


def _age(lines: list[str], table: Table, varying: set[str]) -> tuple[str | None, str]:
    said = (meaning(text) for text in lines if text in varying)
    return next((span_text(*x.age) for x in said if x.age and not x.measure), None), "title"


def add_keys(
    lines: list[list[str]],
    runs: Integers,
    table: Table,
    schema: Schema,
    keys: dict[str, Facet],
    reading: Reading,
) -> set[str]:
    """Add to `keys` those that it lacks and that the lines give, and return their names."""
    varying = {text for some in lines for text in some} - {*lines[0]}.intersection(*lines)
    given = set()
    for key, find in {"sex": _sex, "year": _year, "age": _age}.items():
        if key in keys or key not in schema.labels:
            continue
        found = [find(some, table, varying) for some in lines]
        label, place = max(found, key=lambda one: bool(one[0]))
        if not label or (key == "year" and not all(year for year, _ in found)):
            continue
        # Among sections of men and of women, one that says nothing is of both.
        keys[key] = _by_run(key, [label or TOTAL for label, _ in found], runs)
        given.add(key)
        if getattr(table.source, key, None) or key not in ("sex", *schema.keys):
            continue
        if (key, place) == ("year", "file's name"):
            reading.warn(f"has its year, {label}, from the file's name. If that is right, set year")
        elif len(keys[key].cells) == 1:
            reading.note(f"took the {key}, {label}, from the {place}")
    return given


def is_of_years_end(table: Table, reading: Reading) -> bool:
    """Whether a population is of 31 December, and so that of the next year's 1 January."""
    title = fold(table.title)
    said = re.search(r"\b31(st)? (de )?(d[ei][cz]|12\b)|december 31", title)
    settled = "mid_year" in table.source.model_fields_set or re.search(r"\bjan", title)
    if settled or not (said or words("end_year").search(title)):
        return False
    reading.note("added 1 to its years, as it is of 31 December; mid_year = false keeps them")
    return True


def refuse_cohorts(lines: list[str], table: Table, columns: Columns, schema: Schema) -> None:
    """A cohort's life table mixes the mortality of a century of calendar years."""
    texts = [fold(text) for text in (*lines, *_names(table))]
    said = next((text for text in texts if words("cohort").search(text)), None)
    born = any(facet.is_a("birth_year") for facet in columns.stubs)
    dated = "year" in columns.keys and columns.keys["year"].column >= 0
    named = said and not words("period").search(said) and table.source.checks == "refuse"
    if schema.values[0] == "q" and (not dated if born else named):
        problem = f"{table.sheet.label}: is a cohort table: its years are years of birth"
        raise Refusal(problem, "Give the period table, which is by calendar year", elsewhere=True)
