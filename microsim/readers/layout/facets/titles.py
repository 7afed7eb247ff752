"""What the lines above a block say of it, and the names of its sheet and its file.

`lines` are those above one run of rows, the nearest first. `runs` gives the run of each row.
"""

import re
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from microsim.axes import SEXES
from microsim.labels.ages import span_text
from microsim.labels.dates import parse_date
from microsim.labels.sexes import parse_sex
from microsim.labels.text import TOTAL, fold, is_total, words
from microsim.readers.layout.facets.facet import Facet
from microsim.readers.layout.facets.measures import NOUNS
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.notation.meanings import OTHER, meaning, sexes_among
from microsim.readers.reading import Reading
from microsim.readers.schemas import SHARE, Schema
from microsim_kernels.arrays import Integers

#: Where a label may be found, as messages say it.
TITLE = "title"
SHEET = "sheet's name"
FILE = "file's name"

#: A line that says little more than "per cent".
_PERCENT_LINE = re.compile(r"(?i).{0,12}(%|per ?cent\w*).{0,14}")


class _Clue(NamedTuple):
    label: str
    place: str = TITLE
    #: What else is said of the same key, which this outranks.
    rival: str | None = None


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
    if schema.values[0] == SHARE and lines and words("of_errors").match(fold(lines[0])):
        return OTHER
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
        if "mx" in schema.values and meaning(_file_name(table)).measure == "mx":
            return "mx"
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
) -> dict[str, str]:
    """Add to `keys` those that it lacks and that the lines give, and say where each was found."""
    line_sets = [set(lines) for lines in lines_by_run]
    # The names of sections are the lines that not every run has.
    section_names = set.union(*line_sets) - set.intersection(*line_sets)
    added = {}
    for key, find in {"sex": _sex, "year": _year, "age": _age}.items():
        if key in keys or key not in schema.labels:
            continue
        clues = [find(lines, table, section_names) for lines in lines_by_run]
        first = next((clue for clue in clues if clue), None)
        if first is None or (key == "year" and None in clues):
            continue
        # Among sections of men and of women, one that says nothing is of both.
        keys[key] = _facet_by_run(key, [clue.label if clue else TOTAL for clue in clues], runs)
        added[key] = first.place
        if first.rival and len(keys[key].cells) == 1 and not getattr(table.source, key):
            guess = f"has its {key} from {first.label!r}, though it also speaks of {first.rival!r}"
            reading.guessed(guess, key)
    return added


def _sex(lines: list[str], table: SheetTable, section_names: set[str]) -> _Clue | None:
    of_file = sexes_among([_file_name(table)]).get(_file_name(table))
    of_names = None
    if sex := _sex_of_sheet(table):
        of_names = _Clue(sex, SHEET)
    elif of_file and of_file in SEXES:
        of_names = _Clue(of_file, FILE)

    sexes = sexes_among([*lines, *section_names])
    # Among sections that are not by sex, such as regions, "Total" is not of both sexes.
    total_is_of_sexes = not section_names or not section_names.isdisjoint(sexes)
    for text in lines:
        said, sex = meaning(text), sexes.get(text)
        is_section = text in section_names
        if not sex or not (sex in SEXES or not said.rest or is_section):
            is_both = total_is_of_sexes and said.total and (is_section or len(text.split()) < 2)
            sex = TOTAL if is_both else None
        if sex:
            agrees = not of_names or parse_sex(of_names.label) == parse_sex(sex)
            return _Clue(sex, rival=of_names.label if of_names and not agrees else None)
    # A title that speaks of "men and women" counts only if nothing names one of them.
    return of_names or (_Clue(TOTAL) if any(text in sexes for text in lines) else None)


def _sex_of_sheet(table: SheetTable) -> str | None:
    name, beside = table.sheet.name, table.sheet.beside
    sex = sexes_among([name, *beside]).get(name)
    # Beside a sheet H, and with none that is F, M is of women.
    if sex == "m" and {"h", "f"}.intersection(map(fold, beside)) == {"h"}:
        return "female"
    return sex or (TOTAL if is_total(name) else None)


def _year(lines: list[str], table: SheetTable, section_names: set[str]) -> _Clue | None:
    """A line that is a year or a usual date and no more; or else the only year that is named."""
    years = {text: year for text in lines if (year := meaning(text).year)}
    nearest = next(iter(years), "")
    of_sheet = meaning(table.sheet.name).year

    def rival_of(year: str) -> str | None:
        others = [years.get(nearest), of_sheet]
        return next((other for other in others if other and not _share_a_year(year, other)), None)

    for text, year in years.items():
        # Further up, a longer line may be that of the publication, with its own date.
        is_bare = not meaning(text).rest and (text == nearest or len(text.split()) < 5)
        if text in section_names or (_is_usual(year) and is_bare):
            return _Clue(year, TITLE, rival_of(year))
    if of_sheet:
        return _Clue(of_sheet, SHEET, rival_of(of_sheet))
    if distinct := set(years.values()):
        return _Clue(distinct.pop()) if len(distinct) == 1 else None
    of_file = meaning(_file_name(table)).year
    return _Clue(of_file, FILE) if of_file else None


def _share_a_year(label: str, other: str) -> bool:
    return any(year in other for year in re.findall(r"\d{4}", label))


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


def says_cohorts(lines: list[str], table: SheetTable) -> bool:
    """Whether the nearest mention of cohorts is not that of a period table."""
    texts = [fold(text) for text in (*lines, table.sheet.name, _file_name(table))]
    mentions = [text for text in texts if words("cohort").search(text)]
    return bool(mentions) and not words("period").search(mentions[0])
