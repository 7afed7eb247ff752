"""A survey's columns wave by wave, whether it has a row for each person or for each interview."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from microsim.errors import listed
from microsim.estimation.survey.mapping import SurveyMapping
from microsim.keys.source import Source
from microsim.labels import fold
from microsim.readers.layout.plain_table import Table, mapped
from microsim.readers.reading import Reading
from microsim.readers.surveys.microdata import (
    label_of,
    labels,
    numbers,
    read_microdata,
    refuse_rows,
)


def code_of(cell: object) -> str | None:
    """An answer as its code if it has one, as `1.Yes` does, and otherwise as its words."""
    label = label_of(cell)
    if label is None:
        return None
    coded = re.fullmatch(r"(-?\d+)(\.\s*[^\d\s].*)?", label.replace("\u2212", "-"))
    # Folding would make a code of `(2)` or `2-`, which may be a way to write minus 2.
    return coded[1] if coded else label if fold(label).isdigit() else fold(label)


@dataclass(frozen=True, eq=False)
class Waves:
    table: Table
    mapping: SurveyMapping
    #: Each row's person, and its wave where rows are interviews.
    persons: pd.Series
    wave_of_row: pd.Series | None
    numbers: list[int]

    def header(self, names: Sequence[str], wave: int) -> tuple[str, bool] | None:
        """The first of the names that the survey has, and whether it is that wave's own."""
        for name in names:
            if header := self.table.find(name.replace("{wave}", str(wave))):
                return header, "{wave}" in name
        return None

    def values(
        self,
        names: Sequence[str],
        wave: int,
        read: Callable[[Table, str], pd.Series],
        *,
        fixed: bool = False,
    ) -> pd.Series | None:
        """A column's values by person in a wave. A `fixed` one is the same in every wave."""
        if (found := self.header(names, wave)) is None:
            return None
        header, own = found
        cells = self.table.frame[[header]]
        if self.wave_of_row is not None and not (own or fixed):
            cells = cells[self.wave_of_row == wave]
        missing = {*map(code_of, self.mapping.answers.missing)}
        if missing:
            cells = cells[~mapped(cells[header], code_of).isin(missing)]
        values = read(replace(self.table, frame=cells), header).dropna()
        values = values.set_axis(self.persons[values.index])
        return values[~values.index.duplicated()]


def read_waves(source: Source, mapping: SurveyMapping, reading: Reading) -> Waves:
    def patterns(names: Sequence[str]) -> list[re.Pattern[str]]:
        waved = (
            re.escape(name).replace(r"\{wave\}", r"(\d+)") for name in names if "{wave}" in name
        )
        return [re.compile(pattern, re.IGNORECASE) for pattern in waved]

    anywhere = patterns(mapping.names)
    table = read_microdata(
        source,
        mapping.names,
        reading,
        lambda header: any(p.fullmatch(header) for p in anywhere),
        codes=True,
    )
    if mapping.female:
        table = table.assuming(female=mapping.female)
    persons = labels(table, next(filter(table.find, mapping.id), mapping.id[0]))
    refuse_rows(table, persons.isna(), f"has no {persons.name}. Fill it in, or remove the row")
    telling = patterns([*mapping.age, *(mapping.deaths.column if mapping.deaths else ())])
    waves = {int(m[1]) for header in table.frame for p in telling if (m := p.fullmatch(header))}
    wave_of_row = None
    if header := next(filter(table.find, mapping.wave), None):
        wave_of_row = numbers(table, header, reading)
        refuse_rows(table, wave_of_row % 1 != 0, f"{header} is not a wave's number. Correct it")
        waves |= {*wave_of_row.astype(int)}
    elif len(waves) > 1 and not patterns([name for item in mapping.items.adl for name in item]):
        raise table.error(
            f"has columns for the waves {listed(sorted(waves))}, and does not say which one each "
            f"row's answers are from. Add a column {(mapping.wave or ['wave'])[0]!r}"
        )
    twice = pd.DataFrame({"person": persons, "wave": wave_of_row}).duplicated()
    if twice.any():
        refuse_rows(
            table, twice, f"has person {persons[twice].iloc[0]} again in one wave. Remove one row"
        )
    return Waves(table, mapping, persons, wave_of_row, sorted(waves) or [1])
