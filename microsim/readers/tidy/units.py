"""Counts as persons, and proportions as fractions of 1."""

from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import InputError, listed, suggest
from microsim.labels import OPEN
from microsim.readers.layout.plain_table import Table
from microsim.readers.notation.numbers import last_digit, stated_divisor, stated_multiplier
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import COUNTS, PROPORTIONS

#: Yearly mortality at 80 that is taken to be plausible.
HUMAN_AT_80 = (0.012, 0.3)
#: Adult mortality rises by about this much with each year of age, in logs.
AGEING = 0.1
#: By its last digit, the size under which a population may be in thousands. Three decimals are
#: whole persons, and China then has 1.4 million.
_FEW = {1.0: 1e4, 0.1: 4e5, 0.01: 1e5, 0.001: 2e6}
_HIGHEST = {"q": 1.0, "mx": 6.0}


def mortality_at_80(frame: pd.DataFrame, name: str) -> float:
    """The yearly mortality at 80 that the ages from 60 to 90 point to."""
    adults = frame[frame["age"].between(60, 90) & (frame["age_end"] != OPEN) & (frame[name] > 0)]
    widths = adults["age_end"] - adults["age"] + 1 if name == "q" else 1
    ageing = np.exp(AGEING * ((adults["age"] + adults["age_end"]) / 2 - 80))
    return float((adults[name] / widths / ageing).median())


def _too_high(frame: pd.DataFrame, name: str) -> bool:
    """Whether the numbers cannot be mortality as they stand."""
    adults = frame[name][frame["age"].between(60, 90) & (frame["age_end"] != OPEN)]
    return bool(frame[name].max() > _HIGHEST[name] or adults.median() > 1)


def _mortality_divisor(frame: pd.DataFrame, name: str) -> float:
    """The only unit in which the numbers could be human mortality."""
    values, level = frame[name], mortality_at_80(frame, name)
    low, high = HUMAN_AT_80
    divisors = [
        divisor
        for divisor in (1e2, 1e3, 1e4, 1e5)
        if low <= level / divisor <= high and values.max() / divisor <= _HIGHEST[name]
    ]
    if len(divisors) == 1:
        return divisors[0]
    row = frame.loc[values.idxmax()]
    options: list[dict[str, Any]] = [{"unit": {name: f"per {10**power}"}} for power in range(2, 6)]
    raise Refusal(
        f"{row['file']}, row {row['row']}: {values.max():g} is too high for {name}, and the unit "
        "cannot be told",
        "Correct it",
        [{"measure": "mx"}, *options],
        ask="Correct it, or set",
    )


def _two_units(frame: pd.DataFrame, name: str, divisor: float) -> InputError:
    return InputError(
        f"{frame['file'].iloc[0]}: {name} could be a proportion or, as the table has it, per "
        f'{divisor:,.0f}. Say which, with unit = {{ {name} = "proportion" }} or "per {divisor:.0f}"'
    )


def _share_divisor(frame: pd.DataFrame, name: str, titled: float, percent_beside: bool) -> float:
    """Percentages are told by their sums or, where nothing sums to 1, by their size."""
    values = frame[name]
    if parts := next((key for key in ("to", "state") if key in frame), None):
        total = values.groupby(frame["whole"]).sum().median()
        if frame[parts].nunique() > 1:
            return next(
                (unit for unit in (titled, 100.0) if unit and abs(total / unit - 1) < 0.03), 1.0
            )
    hinted = titled or (100.0 if percent_beside else None)
    if hinted and 0 < values.max() <= 1:
        raise _two_units(frame, name, hinted)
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
    table: Table, frame: pd.DataFrame, names: list[str], reading: Reading
) -> pd.Series:
    """The `value` of labelled numbers in the unit that the source, or else their labels, state.

    Failing that, a title or a note is believed only where the numbers need it, since it may speak
    of something else. Failing that too, the unit is the only plausible one.
    """
    measured = [name for name in names if name in COUNTS | PROPORTIONS]
    values, percent_beside = frame["value"].copy(), False
    parts = frame.groupby(["measure", "file", "per", "around"], observed=True, sort=False).indices
    for (name, _, per, around), at in sorted(parts.items(), key=lambda x: x[0][0] != "prevalence"):
        # Cells with per cent signs of their own are fractions already.
        if name not in measured or per < 0:
            if name in ("q", "mx") and per > 0:
                values.iloc[at] /= per
            continue
        rows = frame.iloc[at].rename(columns={"value": name})
        factor = _stated_unit(table, name, {*measured}) or per
        around *= len(measured) == 1
        if name in COUNTS:
            if (factor := factor or around or 1) != 1:
                reading.note(f"multiplied {name} by {factor:,.0f}, as stated")
            values.iloc[at] *= factor
            continue
        # Some portals call a proportion "percent". Under 1% of the oldest old is then a doubt.
        oldest = name in ("share", "prevalence") and "age" in rows and rows["age"].max() >= 80
        if oldest and per == 100 and not table.source.unit and 0 < rows[name].max() <= 1:
            raise _two_units(rows, name, per)
        if not factor and name in _HIGHEST:
            needed = _too_high(rows, name)
            factor = (around or _mortality_divisor(rows, name)) if needed else 1
        elif not factor:
            factor = _share_divisor(rows, name, around, percent_beside)
        percent_beside |= name == "prevalence" and factor == 100
        if factor != 1:
            reading.note(f"read {name} as per {factor:,.0f}")
        values.iloc[at] /= factor
    return values


def doubt_size(frame: pd.DataFrame, reading: Reading) -> None:
    """Warn of a population that is too small, or too finely counted, to be in persons."""
    persons = frame["population"].groupby(frame["year"]).sum().max()
    step = last_digit(frame["population"].to_numpy())
    if 0 < persons < _FEW.get(step, _FEW[1] if step > 1 else 0):
        reading.warn(
            f'has only {persons:,.0f} persons. If it is in thousands, set unit = "thousands"; '
            'if not, set unit = "persons"'
        )
