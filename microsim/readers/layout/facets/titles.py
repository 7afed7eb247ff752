"""What the lines above a block say of it, and the names of its sheet and its file.

`lines` are those above one run of rows, the nearest first. `runs` gives the run of each row.
"""

import re
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from microsim.labels import TOTAL, fold, is_total, parse_date, span_text, words
from microsim.readers.layout.facets.columns import SortedColumns
from microsim.readers.layout.facets.facet import NO_COLUMN, Facet
from microsim.readers.layout.facets.measures import NOUNS, is_mortality
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.notation.meanings import OTHER, meaning
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import Schema
from microsim_kernels.arrays import Integers

#: Where a label may be found, as messages say it.
_TITLE = "title"
_SHEET = "sheet's name"
_FILE = "file's name"

#: A line that says little more than "per cent".
_PERCENT_LINE = re.compile(r"(?i).{0,12}(%|per ?cent\w*).{0,14}")
_LAST_OF_DECEMBER = re.compile(r"\b31(st)? (de )?(d[ei][cz]|12\b)|december 31")


class _Clue(NamedTuple):
    label: str
    place: str = _TITLE


def sections(lines_by_run: list[list[str]], runs: Integers) -> list[Facet]:
    """The three nearest lines above each row, as facets."""
    most_lines = max(len(lines) for lines in lines_by_run)
    facets = []
    for depth, name in enumerate(["section", "section 2", "section 3"][:most_lines]):
        labels = [lines[depth] if depth < len(lines) else "" for lines in lines_by_run]
        facets.append(_facet_by_run(name, labels, runs))
    return facets


def _facet_by_run(name: str, labels: list[str], runs: Integers) -> Facet:
    facet = Facet.of(name, labels)
    return replace(facet, codes=facet.codes[runs])


def _file_name(table: SheetTable) -> str:
    """The name of a table's file, without its folder or extension. A DataFrame has none."""
    if not isinstance(table.source.file, str):
        return ""
    return PurePath(table.sheet.file).name.rsplit(".", 1)[0]


def measures_by_run(
    lines_by_run: list[list[str]], table: SheetTable, schema: Schema, reading: Reading
) -> list[str | None]:
    """What the numbers of each run are. The source's keys outrank a title that is of all runs."""
    measures = [_measure(lines, table, schema) for lines in lines_by_run]
    measure = measures[0]
    if not measure or measure in schema.values or len(set(measures)) > 1:
        return measures
    if table.source.checks == "warn":
        noun = NOUNS.get(measure, measure)
        reading.warn(f"is read as {schema.name}, though its title speaks of {noun}")
    elif not table.source.measure:
        return measures
    return [None] * len(measures)


def _measure(lines: list[str], table: SheetTable, schema: Schema) -> str | None:
    """The measure that a run's lines name. "Mortality" alone does not say whether q or mx."""
    meanings = [meaning(text) for text in (*lines, table.sheet.name) if meaning(text).measure]
    symbols_first = sorted(meanings, key=lambda said: not said.symbol)
    named = [said.measure for said in symbols_first]
    if not schema.demographic:
        # All that matters here is that death rates are not taken for shares.
        return "mx" if named and named[0] == "mx" and schema.values[0] == "share" else None
    if schema.counts and lines and _PERCENT_LINE.fullmatch(lines[0]):
        return OTHER
    # The nearest line outranks the title, unless it is long enough to be a remark.
    nearest = next((text for text in lines if meaning(text).measure), None)
    if nearest and len(nearest.split()) < 9:
        measure = meaning(nearest).measure
        if measure == named[0] and measure != "mortality":
            return measure
    if set(named) <= {"mortality"}:
        if "mx" in schema.values and re.search(r"\b(rates?|taux|tasas)\b", fold(" ".join(lines))):
            return "mx"
        # A file's name is believed only if it says what is wanted.
        of_file = meaning(_file_name(table)).measure
        if of_file in schema.values:
            return of_file
    if wanted := [measure for measure in named if measure in schema.values]:
        return wanted[0]
    if "mortality" in named:
        return None if "q" in schema.values else "q"
    return named[0] if named else None


def add_keys(
    lines_by_run: list[list[str]],
    runs: Integers,
    table: SheetTable,
    schema: Schema,
    keys: dict[str, Facet],
    reading: Reading,
) -> set[str]:
    """Add to `keys` those that it lacks and that the lines give, and return their names."""
    line_sets = [set(lines) for lines in lines_by_run]
    # The names of sections are the lines that not every run has.
    section_names = set.union(*line_sets) - set.intersection(*line_sets)
    added = set()
    for key, find in {"sex": _sex, "year": _year, "age": _age}.items():
        if key in keys or key not in schema.labels:
            continue
        clues = [find(lines, table, section_names) for lines in lines_by_run]
        first = next((clue for clue in clues if clue), None)
        if first is None or (key == "year" and None in clues):
            continue
        # Among sections of men and of women, one that says nothing is of both.
        keys[key] = _facet_by_run(key, [clue.label if clue else TOTAL for clue in clues], runs)
        added.add(key)
        is_stated = getattr(table.source, key, None)
        if is_stated or key not in ("sex", *schema.keys):
            continue
        if key == "year" and first.place == _FILE:
            reading.warn(
                f"has its year, {first.label}, from the file's name. If that is right, set year"
            )
        elif len(keys[key].cells) == 1:
            reading.note(f"took the {key}, {first.label}, from the {first.place}")
    return added


def _sex(lines: list[str], table: SheetTable, section_names: set[str]) -> _Clue | None:
    # Among sections that are not by sex, such as regions, "Total" is not of both sexes.
    total_is_of_sexes = not section_names or any(meaning(text).sex for text in section_names)
    for text in lines:
        said = meaning(text)
        is_section = text in section_names
        if said.sex and (said.sex in ("female", "male") or not said.rest or is_section):
            return _Clue(said.sex)
        if total_is_of_sexes and said.total and (is_section or len(text.split()) < 2):
            return _Clue(TOTAL)
    if sex := _sex_of_sheet(table):
        return _Clue(sex, _SHEET)
    sex = meaning(_file_name(table)).sex
    if sex and sex in ("female", "male"):
        return _Clue(sex, _FILE)
    # A title that speaks of "men and women" counts only if nothing names one of them.
    return _Clue(TOTAL) if any(meaning(text).sex for text in lines) else None


def _sex_of_sheet(table: SheetTable) -> str | None:
    sex = meaning(table.sheet.name).sex
    if sex == "m":
        # Beside a sheet H, and with none that is F, M is of women.
        sheets = {fold(name) for name in table.sheet.beside}
        if "h" in sheets and "f" not in sheets:
            return "female"
    return sex or (TOTAL if is_total(table.sheet.name) else None)


def _year(lines: list[str], table: SheetTable, section_names: set[str]) -> _Clue | None:
    """A line that is a year or a usual date and no more; or else the only year that is named."""
    years = {text: year for text in lines if (year := meaning(text).year)}
    for text, year in years.items():
        if text in section_names or (_is_usual(year) and not meaning(text).rest):
            return _Clue(year)
    if of_sheet := meaning(table.sheet.name).year:
        return _Clue(of_sheet, _SHEET)
    if distinct := set(years.values()):
        return _Clue(distinct.pop()) if len(distinct) == 1 else None
    of_file = meaning(_file_name(table)).year
    return _Clue(of_file, _FILE) if of_file else None


def _is_usual(year: str) -> bool:
    """Whether it is a single year, or a date within a few days of 1 January or 1 July."""
    date = parse_date(year)
    if not date:
        return len(year) == 4
    half_years = 2 * date[1]
    return abs(half_years - round(half_years)) < 0.02


def _age(lines: list[str], table: SheetTable, section_names: set[str]) -> _Clue | None:
    """The age in a section's name, unless it is a measure's, as in `Life expectancy at 65`."""
    for text in lines:
        said = meaning(text)
        if text in section_names and said.age and not said.measure:
            return _Clue(span_text(*said.age))
    return None


def is_of_years_end(table: SheetTable, reading: Reading) -> bool:
    """Whether a population is of 31 December, and so that of the next year's 1 January."""
    title = fold(table.title)
    if "mid_year" in table.source.model_fields_set or re.search(r"\bjan", title):
        return False
    if not _LAST_OF_DECEMBER.search(title) and not words("end_year").search(title):
        return False
    reading.note("added 1 to its years, as it is of 31 December; mid_year = false keeps them")
    return True


def refuse_cohorts(
    lines: list[str], table: SheetTable, columns: SortedColumns, schema: Schema
) -> None:
    """A cohort's life table mixes the mortality of a century of calendar years."""
    if not is_mortality(schema):
        return
    if any(stub.is_a("birth_year") for stub in columns.stubs):
        has_column_of_years = "year" in columns.keys and columns.keys["year"].column != NO_COLUMN
        is_of_cohorts = not has_column_of_years
    else:
        texts = [fold(text) for text in (*lines, table.sheet.name, _file_name(table))]
        mentions = [text for text in texts if words("cohort").search(text)]
        says_so = bool(mentions) and not words("period").search(mentions[0])
        is_of_cohorts = says_so and table.source.checks == "refuse"
    if is_of_cohorts:
        problem = f"{table.sheet.label}: is a cohort table: its years are years of birth"
        raise Refusal(problem, "Give the period table, which is by calendar year", elsewhere=True)
