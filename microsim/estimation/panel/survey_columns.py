"""A survey's columns, found by the codebook or by their usual names, and read as values."""

import re
from collections.abc import Sequence

import pandas as pd

from microsim import limits
from microsim.axes import ALL
from microsim.errors import suggest
from microsim.estimation.panel.codebook import Codebook
from microsim.estimation.panel.times import CALENDAR_YEARS, are_whole
from microsim.keys.source import Source
from microsim.labels.text import fold
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.reading import Reading
from microsim.readers.surveys import microdata

#: Headers that are used without being asked for, where the options name no other column.
_USUAL_HEADERS = {
    "time": re.compile("interview time"),
    "death_age": re.compile("death age"),
    "born": re.compile("born|dob|birth|birth ?(date|year)|(date|year) of birth"),
    "sex": re.compile("gender|sexe|ragender"),
}


def open_table(source: Source, names: Sequence[str], reading: Reading) -> SheetTable:
    """The survey, with at least the columns that have these names or one of the usual ones."""

    def is_usual(header: str) -> bool:
        return any(pattern.fullmatch(fold(header)) for pattern in _USUAL_HEADERS.values())

    return microdata.read_microdata(source, names, reading, is_usual)


def _usual_column(table: SheetTable, kind: str) -> str | None:
    for header in table.frame:
        if _USUAL_HEADERS[kind].fullmatch(fold(header)):
            return str(header)
    return None


def read_dates(table: SheetTable, codebook: Codebook, reading: Reading) -> pd.Series | None:
    """A panel's dates of interview, named by their header. Counts of months or days stay so."""
    if not codebook.id:
        return None
    name = codebook.time or _usual_column(table, "time")
    if not name:
        return None
    dates = microdata.dates(table, name, reading).rename(table.column(name))
    reading.note(f"took the dates from {name}")
    return dates


def birth_column(table: SheetTable, codebook: Codebook) -> str | None:
    """The column of dates of birth, if the ages are to be worked out from it."""
    if codebook.born:
        return codebook.born
    return None if table.find(codebook.age) else _usual_column(table, "born")


def _stated_ages(table: SheetTable, codebook: Codebook, reading: Reading) -> pd.Series:
    if codebook.id and not table.find(codebook.age):
        raise table.error(
            f"has no column {codebook.age!r}. {suggest(codebook.age, table.frame.columns)} Or "
            "name the dates of birth and of interview with --born and --time"
        )
    ages = microdata.numbers(table, codebook.age, reading) + (codebook.age_origin or 0)
    cure = ". If it counts from some age, such as 75, give that as --age-origin"
    return microdata.checked_ages(table, ages, cure)


def _ages_since_birth(
    table: SheetTable, codebook: Codebook, born: str, dates: pd.Series, reading: Reading
) -> pd.Series:
    births = microdata.dates(table, born, reading)
    if codebook.id:
        births = births.groupby(microdata.labels(table, codebook.id)).transform("first")
    reading.note(f"worked out the ages from {born} and {dates.name}")
    # A whole year stands for its middle. If both dates are whole, the two halves cancel.
    if are_whole(births) and not are_whole(dates):
        births = births + 0.5
    elif are_whole(dates) and not are_whole(births):
        dates = dates + 0.5
    ages = (dates - births).round(9).rename(f"{dates.name} less {born}")
    cure = ""
    if not dates.dropna().between(*CALENDAR_YEARS).all():
        cure = ". If the dates count months, weeks or days, give a column of ages and no --born"
    return microdata.checked_ages(table, ages, cure)


def read_ages(
    table: SheetTable, codebook: Codebook, dates: pd.Series | None, reading: Reading
) -> pd.Series:
    born = birth_column(table, codebook)
    if born is None:
        return _stated_ages(table, codebook, reading)
    if dates is None:
        raise table.error(f"has dates of birth in {born}. Name those of the interviews with --time")
    return _ages_since_birth(table, codebook, born, dates, reading)


def read_death_ages(
    table: SheetTable, codebook: Codebook, ages: pd.Series, reading: Reading
) -> pd.Series | None:
    name = codebook.death_age or _usual_column(table, "death_age")
    if not name:
        return None
    death_ages = microdata.numbers(table, name, reading)
    if codebook.age_origin and death_ages.notna().any():
        # Ages at death may count from birth although the others do not. The reading that puts them
        # nearer to the other ages is the right one.
        shifted = death_ages + codebook.age_origin
        if abs(shifted.median() - ages.median()) < abs(death_ages.median() - ages.median()):
            death_ages = shifted
    microdata.checked_ages(table, death_ages)
    reading.note(f"took the ages at death from {name}")
    return death_ages


def read_sexes(table: SheetTable, codebook: Codebook, reading: Reading) -> pd.Series:
    """`female` or `male`; or `all` throughout, if the survey has no sexes."""
    if table.find(codebook.sex) or codebook.sex != "sex":
        return microdata.sexes(table, codebook.sex, reading)
    if name := _usual_column(table, "sex"):
        reading.note(f"took the sexes from {name}")
        return microdata.sexes(table, name, reading)
    if table.source.female is not None:
        # Whoever gives the code for women expects a column of sexes, so its lack is refused.
        table.column(codebook.sex)
    reading.warn(
        "has no column 'sex', so women and men get the same figures. If another column has it, "
        "name that with --sex"
    )
    return pd.Series(ALL, table.frame.index, object)


def is_year_of_the_dates(table: SheetTable, name: str) -> bool:
    """Whether a formula's term is `year` with no column of that name, and so means the dates."""
    return name == "year" and table.find(name) is None


def read_covariate(
    table: SheetTable, name: str, dates: pd.Series | None, reading: Reading
) -> pd.Series:
    if dates is not None and (table.find(name) == dates.name or is_year_of_the_dates(table, name)):
        return dates
    values = microdata.covariate(table, name, reading)
    if not pd.api.types.is_numeric_dtype(values) and values.nunique() > limits.CATEGORIES:
        raise table.error(
            f"{name} has over {limits.CATEGORIES} different labels, too many for a formula. "
            "Merge some"
        )
    return values


def with_years_of_death(
    dates: pd.Series, dead: pd.Series, table: SheetTable, reading: Reading
) -> pd.Series:
    """The dates, with deaths that have only a year as whole years.

    Among finer dates, a bare year is read as its middle. A death would then come before an
    interview in the second half of that year, and the person would be left out.
    """
    middles = dates[dead & (dates % 1 == 0.5)]
    if middles.empty:
        return dates
    written = microdata.labels(table, str(dates.name)).loc[middles.index].astype(str)
    bare = middles[written.str.fullmatch(r"\d{4}")]
    if len(bare) == dates[dead].count():
        return dates.mask(dates.index.isin(bare.index), dates - 0.5)
    if not bare.empty:
        reading.warn(
            f"has {len(bare):,} deaths with only a year, among others with a date, and they were "
            "put in the middle of it. One that then comes before an interview is left out, which "
            "understates mortality. Give each such death a month after the last interview"
        )
    return dates
