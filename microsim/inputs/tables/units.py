"""Counts as persons, and proportions as fractions of 1."""

import numpy as np
import pandas as pd

from microsim.errors import InputError
from microsim.inputs.tables.labels import OPEN
from microsim.inputs.tables.layout import Table
from microsim.inputs.tables.numbers import stated_divisor, stated_multiplier
from microsim.inputs.tables.schemas import COUNTS, PROPORTIONS
from microsim.inputs.tables.source import Reading

#: Yearly mortality at 80 that is taken to be plausible.
_MORTALITY_AT_80 = (0.012, 0.3)
#: Adult mortality rises by about this much with each year of age, in logs.
_AGEING = 0.1
_HIGHEST = {"q": 1.0, "mx": 6.0}


def _mortality_divisor(table: Table, frame: pd.DataFrame, name: str) -> float:
    """The only unit in which the numbers could be human mortality."""
    values = frame[name]
    adults = frame[frame["age"].between(60, 90) & (frame["age_end"] != OPEN) & (values > 0)]
    if not (values.max() > _HIGHEST[name] or adults[name].median() > 1):
        return 1.0
    widths = adults["age_end"] - adults["age"] + 1 if name == "q" else 1
    ageing = np.exp(_AGEING * ((adults["age"] + adults["age_end"]) / 2 - 80))
    level = (adults[name] / widths / ageing).median()
    low, high = _MORTALITY_AT_80
    divisors = [
        divisor
        for divisor in (1e2, 1e3, 1e4, 1e5)
        if low <= level / divisor <= high and values.max() / divisor <= _HIGHEST[name]
    ]
    if len(divisors) == 1:
        return divisors[0]
    raise InputError(
        f"{table.sheet.label}, row {frame['row'][values.idxmax()]}: {values.max():g} is too high "
        f"for {name}, and the unit cannot be told. Correct it; or state the unit, as in "
        'unit = "per 1000"; or, for death rates, set measure = "mx"'
    )


def _share_divisor(frame: pd.DataFrame, name: str) -> float:
    """Percentages are told by their sums or, where nothing sums to 1, by most being over 1."""
    parts = next((key for key in ("to", "state") if key in frame), None)
    if parts is None:
        return 100.0 if frame[name][frame[name] > 0].median() > 1 else 1.0
    cells = [key for key in ("group", "year", "sex", "age", "from") if key in frame]
    return 100.0 if abs(frame.groupby(cells)[name].sum().median() - 100) < 3 else 1.0


def in_plain_units(
    table: Table, frame: pd.DataFrame, name: str, header: str, reading: Reading, *, converted: bool
) -> pd.Series:
    """A column of values in the unit that the source, the header or the title states.

    Where none does, and only one unit is plausible, that one. `converted` says that the cells had
    per cent signs of their own.
    """
    if name not in COUNTS | PROPORTIONS or converted:
        return frame[name]
    stated = stated_multiplier if name in COUNTS else stated_divisor
    # One unit cannot be meant for several columns, so each of those states its own.
    alone = len((COUNTS | PROPORTIONS) & {*frame}) == 1
    unit = table.source.unit if alone or name == "prevalence" else None
    if unit and stated(unit) is None:
        examples = '"persons" or "thousands"' if name in COUNTS else '"percent" or "per 1000"'
        raise table.error(f"unit = {unit!r} is not a unit of {name}. Write it as {examples}")
    in_header = stated(header) if stated(header) != 1 else None
    factor = (unit and stated(unit)) or in_header or (stated(table.title) if alone else None)
    if name in COUNTS:
        if factor and factor != 1:
            reading.note(f"multiplied {name} by {factor:,.0f}, as stated")
        return frame[name] * (factor or 1)
    reason = "as stated"
    if not factor:
        reason = "the only plausible unit"
        factor = (
            _mortality_divisor(table, frame, name)
            if name in _HIGHEST
            else _share_divisor(frame, name)
        )
    if factor != 1:
        reading.note(f"read {name} as per {factor:,.0f}, {reason}")
    return frame[name] / factor
