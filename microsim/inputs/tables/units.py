"""Counts as persons, and proportions as fractions of 1."""

import numpy as np
import pandas as pd

from microsim.errors import InputError, listed, suggest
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


def _too_high(frame: pd.DataFrame, name: str) -> bool:
    """Whether the numbers cannot be mortality as they stand."""
    adults = frame[name][frame["age"].between(60, 90) & (frame["age_end"] != OPEN)]
    return bool(frame[name].max() > _HIGHEST[name] or adults.median() > 1)


def _mortality_divisor(table: Table, frame: pd.DataFrame, name: str) -> float:
    """The only unit in which the numbers could be human mortality."""
    values = frame[name]
    adults = frame[frame["age"].between(60, 90) & (frame["age_end"] != OPEN) & (values > 0)]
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
        f'unit = {{ {name} = "per 1000" }}; or, for death rates, set measure = "mx"'
    )


def _share_divisor(
    table: Table, frame: pd.DataFrame, name: str, titled: float | None, percent_beside: bool
) -> float:
    """Percentages are told by their sums or, where nothing sums to 1, by their size."""
    values = frame[name]
    if parts := next((key for key in ("to", "state") if key in frame), None):
        cells = [key for key in ("group", "year", "sex", "age", "from") if key in frame]
        total = frame.groupby(cells)[name].sum().median() if cells else values.sum()
        if frame[parts].nunique() > 1:
            return next(
                (unit for unit in (titled, 100.0) if unit and abs(total / unit - 1) < 0.03), 1.0
            )
    hinted = titled or (100.0 if percent_beside else None)
    if hinted and 0 < values.max() <= 1:
        raise table.error(
            f"{name} could be a proportion or, like the rest of the table, per {hinted:,.0f}. Say "
            f'which, with unit = {{ {name} = "proportion" }} or "per {hinted:.0f}"'
        )
    return hinted or (100.0 if values[values > 0].median() > 1 else 1.0)


def _stated_unit(table: Table, name: str, measured: set[str]) -> float | None:
    """What the source's `unit` says of a column, which must be named if there are several."""
    unit = table.source.unit
    if isinstance(unit, dict) and (unknown := {*unit} - measured):
        raise table.error(f"unit has {min(unknown)!r}. {suggest(min(unknown), sorted(measured))}")
    if isinstance(unit, str) and len(measured) > 1:
        raise table.error(
            f"unit could be that of {listed(sorted(measured))}. Say which, as in "
            f'unit = {{ {min(measured)} = "{unit}" }}'
        )
    text = unit.get(name) if isinstance(unit, dict) else unit
    factor = text and (stated_multiplier if name in COUNTS else stated_divisor)(text)
    if text and not factor:
        examples = '"persons" or "thousands"' if name in COUNTS else '"percent" or "per 1000"'
        raise table.error(f"unit = {text!r} is not a unit of {name}. Write it as {examples}")
    return factor or None


def in_plain_units(
    table: Table, frame: pd.DataFrame, headers: dict[str, str], reading: Reading
) -> pd.DataFrame:
    """The frame with each of `headers`' columns in the unit that the source or its header states.

    Failing that, a title or a note is believed only where the numbers need it, since it may speak
    of something else. Failing that too, the unit is the only plausible one.
    """
    measured, percent_beside = {*headers} & (COUNTS | PROPORTIONS), False
    around = f"{table.title} {table.footer}" if len(measured) == 1 else ""
    for name, header in headers.items():
        if name not in measured:
            continue
        stated = _stated_unit(table, name, measured)
        if name in COUNTS:
            factor = stated or stated_multiplier(header) or stated_multiplier(around) or 1
            if factor != 1:
                reading.note(f"multiplied {name} by {factor:,.0f}, as stated")
            frame = frame.assign(**{name: frame[name] * factor})
            continue
        factor = stated or (stated_divisor(header) if stated_divisor(header) != 1 else None) or 0
        if not factor and name in _HIGHEST:
            needed = _too_high(frame, name)
            factor = (
                (stated_divisor(around) or _mortality_divisor(table, frame, name)) if needed else 1
            )
        elif not factor:
            factor = _share_divisor(table, frame, name, stated_divisor(around), percent_beside)
        percent_beside |= name == "prevalence" and factor == 100
        if factor != 1:
            reading.note(f"read {name} as per {factor:,.0f}")
        frame = frame.assign(**{name: frame[name] / factor})
    return frame
