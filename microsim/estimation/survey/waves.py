"""A survey's columns wave by wave, whether it has a row for each person or for each interview."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from microsim.errors import listed
from microsim.estimation.survey.mapping import WAVE, SurveyMapping, in_wave
from microsim.keys.source import Source
from microsim.labels.text import fold
from microsim.readers.layout.cell_text import mapped
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.reading import Reading
from microsim.readers.surveys.microdata import (
    label_of,
    labels,
    numbers,
    read_microdata,
    refuse_rows,
)

_MINUS_SIGN = "\u2212"


def code_of(cell: object) -> str | None:
    """An answer as its code if it has one, as `1.Yes` does, and otherwise as its words."""
    label = label_of(cell)
    if label is None:
        return None
    if coded := re.fullmatch(r"(-?\d+)(\.\s*[^\d\s].*)?", label.replace(_MINUS_SIGN, "-")):
        return coded[1]
    # Folding would make the code 2 of `(2)` or `2-`, which may be ways to write minus 2.
    return label if fold(label).isdigit() else fold(label)


def codes_in(table: SheetTable, header: str) -> pd.Series:
    return mapped(table.frame[header], code_of)


@dataclass(frozen=True, eq=False)
class Waves:
    """Its methods take `names`: those that one column may have, of which the first found counts."""

    table: SheetTable
    mapping: SurveyMapping
    person_of_row: pd.Series
    #: None where each row is a person, and not an interview.
    wave_of_row: pd.Series | None
    #: The waves' numbers, in order.
    numbers: list[int]

    def _name_in_use(self, names: Sequence[str], wave: int) -> str | None:
        return next((name for name in names if self.table.find(in_wave(name, wave))), None)

    def require(self, names: Sequence[str], wave: int) -> None:
        """Refuse a survey in which no wave has the column. The message gives its name in `wave`."""
        if not any(self._name_in_use(names, other) for other in self.numbers):
            self.table.column(in_wave(names[0], wave))

    def values(
        self,
        names: Sequence[str],
        wave: int,
        read: Callable[[SheetTable, str], pd.Series],
        *,
        any_row: bool = False,
    ) -> pd.Series | None:
        """A column's values in a wave, by person, or None if the wave has no such column.

        With `any_row`, a value that is the same in every wave may come from another wave's row.
        """
        name = self._name_in_use(names, wave)
        if name is None:
            return None
        header = self.table.column(in_wave(name, wave))
        cells = self.table.frame[[header]]
        # A column with the wave in its name is about that wave, whichever row it is read from.
        if self.wave_of_row is not None and WAVE not in name and not any_row:
            cells = cells[self.wave_of_row == wave]
        if missing := {code_of(code) for code in self.mapping.answers.missing}:
            cells = cells[~mapped(cells[header], code_of).isin(missing)]
        values = read(replace(self.table, frame=cells), header).dropna()
        values = values.set_axis(self.person_of_row[values.index])
        return values[~values.index.duplicated()]


def _wave_patterns(names: Sequence[str]) -> list[re.Pattern[str]]:
    """For each name with `{wave}` in it, a pattern whose group is the wave's number in a header."""
    return [
        re.compile(re.escape(name).replace(re.escape(WAVE), r"(\d+)"), re.IGNORECASE)
        for name in names
        if WAVE in name
    ]


def _open_survey(source: Source, mapping: SurveyMapping, reading: Reading) -> SheetTable:
    patterns = _wave_patterns(mapping.columns)

    def is_of_a_wave(header: str) -> bool:
        return any(pattern.fullmatch(header) for pattern in patterns)

    table = read_microdata(source, mapping.columns, reading, is_of_a_wave, codes=True)
    return table.assuming(female=mapping.female) if mapping.female else table


def _first_present(table: SheetTable, names: Sequence[str]) -> str | None:
    return next((name for name in names if table.find(name)), None)


def _waves_in_headers(table: SheetTable, mapping: SurveyMapping) -> set[int]:
    """Those that have a column of their own for the age, or for who is dead."""
    names = [*mapping.age, *mapping.deaths.column] if mapping.deaths else mapping.age
    waves = set()
    for pattern in _wave_patterns(names):
        for header in table.frame:
            if match := pattern.fullmatch(header):
                waves.add(int(match[1]))
    return waves


def _refuse_answers_of_no_wave(table: SheetTable, mapping: SurveyMapping, waves: set[int]) -> None:
    """Where no column gives each row's wave, the items' own names must tell the waves apart."""
    items_name_their_wave = any(WAVE in name for item in mapping.items.adl for name in item)
    if len(waves) > 1 and not items_name_their_wave:
        column = mapping.wave[0] if mapping.wave else "wave"
        raise table.error(
            f"has columns for the waves {listed(sorted(waves))}, and does not say which one each "
            f"row's answers are from. Add a column {column!r}"
        )


def read_waves(source: Source, mapping: SurveyMapping, reading: Reading) -> Waves:
    table = _open_survey(source, mapping, reading)
    person = labels(table, _first_present(table, mapping.id) or mapping.id[0])
    refuse_rows(table, person.isna(), f"has no {person.name}. Fill it in, or remove the row")

    waves = _waves_in_headers(table, mapping)
    if name := _first_present(table, mapping.wave):
        wave_of_row = numbers(table, name, reading)
        refuse_rows(table, wave_of_row % 1 != 0, f"{name} is not a wave's number. Correct it")
        waves.update(wave_of_row.astype(int))
    else:
        wave_of_row = None
        _refuse_answers_of_no_wave(table, mapping, waves)

    twice = pd.DataFrame({"person": person, "wave": wave_of_row}).duplicated()
    if twice.any():
        refuse_rows(
            table, twice, f"has person {person[twice].iloc[0]} again in one wave. Remove one row"
        )
    # A survey that says nothing of waves has just one.
    return Waves(table, mapping, person, wave_of_row, sorted(waves) or [1])
