"""IMaCh's data file as a row for each interview and each death.

It has no header, and a line for each person: a number, any covariates, a weight, the months of
birth and of death, and then for each wave its month, the state, and any covariates that vary.
A point is a missing value.
"""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim import limits
from microsim.errors import InputError
from microsim.readers.reading import Reading

_DATE = r"(?:\d\d?/\d{4}|\.)"
#: The start of a line, up to the state at the first wave.
_LINE = re.compile(rf"(?:[-+\w.]+\s+){{2,}}?{_DATE}\s+{_DATE}\s+{_DATE}\s+(?:-?\d+|\.)(?:\s|$)")
#: IMaCh's codes for a person who is alive in an unknown state, and for one who may have died.
_ALIVE, _LOST = -1, -2
_UNKNOWN_MONTH, _UNKNOWN_YEAR = 99, 9999


class _LinePositions(NamedTuple):
    """Where things stand in a line, counted from 0. The person's number comes first."""

    fixed_covariates: range
    weight: int
    birth: int
    death: int
    #: Each wave's date, which its state and then its covariates follow.
    waves: range
    covariates_per_wave: int


def _decoded(content: bytes) -> str:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Old programs end a file with Ctrl+Z.
    return content.decode("utf-16" if is_utf16 else "utf-8-sig", "replace").rstrip("\x1a")


def _data_lines(content: bytes) -> dict[int, str]:
    """The lines that are neither empty nor comments, by their numbers."""
    lines = enumerate(map(str.strip, _decoded(content).splitlines()), start=1)
    return {number: line for number, line in lines if line and not line.startswith("#")}


def is_imach(start: bytes) -> bool:
    """Whether the first bytes of a file are in IMaCh's layout."""
    lines = list(_data_lines(start).values())
    if not lines:
        return False
    # A line of missing values alone would fit the pattern too, so it must have a date.
    return bool(_LINE.match(lines[0][:2000]) and re.search(r"\d/\d{4}", lines[0]))


def _split_into_cells(path: Path, content: bytes) -> pd.DataFrame:
    """The cells as text, by line number and position."""
    # A cell takes at least two bytes, so the size bounds their number without splitting anything.
    if len(content) > 2 * limits.TABLE_CELLS:
        raise InputError(f"{path}: is too large. Keep only the persons and waves that are needed")
    lines = _data_lines(content)
    rows = [line.split() for line in lines.values()]
    for number, row in zip(lines, rows, strict=True):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{path}, line {number}: has {len(row)} cells, and the first line {len(rows[0])}. "
                "In IMaCh's layout every person has every wave; write 99/9999 -2 for one not known"
            )
    return pd.DataFrame(rows, index=list(lines), dtype=object)


def _find_positions(path: Path, cells: pd.DataFrame) -> _LinePositions:
    """The columns that hold dates give the layout away."""
    width = cells.shape[1]
    dated = [position for position in cells if cells[position].str.contains("/").any()]
    birth = dated[0]
    first_wave = birth + 2
    later_waves = [position for position in dated if position > first_wave]
    wave_width = min(later_waves, default=width) - first_wave
    if birth < 2 or wave_width < 2 or (width - first_wave) % wave_width != 0:
        raise InputError(f"{path}: is almost in IMaCh's layout. Give each wave a date and a state")
    return _LinePositions(
        fixed_covariates=range(1, birth - 1),
        weight=birth - 1,
        birth=birth,
        death=birth + 1,
        waves=range(first_wave, width, wave_width),
        covariates_per_wave=wave_width - 2,
    )


def _refuse_unread(path: Path, cells: pd.Series, unread: pd.Series, wanted: str) -> None:
    wrong = unread & (cells != ".")
    if wrong.any():
        line = wrong.idxmax()
        raise InputError(
            f"{path}, line {line}: has {cells[line]!r} where IMaCh's layout has {wanted}. "
            "Correct it"
        )


def _dates(path: Path, cells: pd.Series) -> pd.Series:
    """Years with decimals: the middle of the month, or of the year if the month is unknown."""
    parts = cells.str.extract(r"^(?P<month>0?[1-9]|1[0-2]|99)/(?P<year>\d{4})$").astype(float)
    month, year = parts["month"], parts["year"]
    _refuse_unread(path, cells, month.isna(), "a date such as 03/1995 or 99/9999")
    within_year = ((month - 0.5) / 12).mask(month == _UNKNOWN_MONTH, 0.5)
    return year.mask(year == _UNKNOWN_YEAR) + within_year


def _numbers(path: Path, cells: pd.Series, wanted: str) -> pd.Series:
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    _refuse_unread(path, cells, ~np.isfinite(numbers), wanted)
    return numbers


def _death_code(states: pd.DataFrame, dates: pd.DataFrame, died: pd.Series) -> float | None:
    """The state that stands for death, if any does. `states` and `dates` are `[person, wave]`.

    It is the highest, from 3 up, unless someone leaves it or has it over a year before dying.
    """
    highest = states.max(axis=None)
    in_highest = states.eq(highest)
    has_been_in_it = in_highest.cummax(axis=1)
    someone_leaves = (has_been_in_it & states.gt(0) & ~in_highest).any(axis=None)
    someone_lives_on = (in_highest & dates.lt(died - 1, axis=0)).any(axis=None)
    if not highest >= 3 or someone_leaves or someone_lives_on:
        return None
    return float(highest)


def _persons(path: Path, cells: pd.DataFrame, positions: _LinePositions) -> pd.DataFrame:
    """What does not change from wave to wave."""
    weights = _numbers(path, cells[positions.weight], "a weight")
    persons = pd.DataFrame({"id": cells[0], "weight": weights})
    for position in positions.fixed_covariates:
        persons[f"V{position}"] = _numbers(path, cells[position], "a covariate")
    return persons


def _wave_covariates(
    path: Path, cells: pd.DataFrame, positions: _LinePositions, wave: int
) -> dict[str, pd.Series]:
    """Those of the wave whose date is at a position. They are numbered on from the fixed ones."""
    first_number = len(positions.fixed_covariates) + 1
    first_position = wave + 2
    return {
        f"V{first_number + index}": _numbers(path, cells[first_position + index], "a covariate")
        for index in range(positions.covariates_per_wave)
    }


def _state_label(code: float) -> str:
    return "undetermined" if code == _ALIVE else f"{code:g}"


def read_imach(path: Path, content: bytes, reading: Reading) -> pd.DataFrame:
    """Columns `id, age, date, state, death_age, weight`, and the covariates `V1`, `V2` and on."""
    cells = _split_into_cells(path, content)
    positions = _find_positions(path, cells)
    born = _dates(path, cells[positions.birth])
    died = _dates(path, cells[positions.death])
    dates = pd.DataFrame({wave: _dates(path, cells[wave]) for wave in positions.waves})
    states = pd.DataFrame(
        {wave: _numbers(path, cells[wave + 1], "a state") for wave in positions.waves}
    )
    # An interview that has no date is taken to be when most of its wave's were.
    dates = dates.fillna(dates.median())
    death_code = _death_code(states, dates, died)
    found_dead = states.isin([] if death_code is None else [death_code])

    # Nothing says who else lived on past the last wave, so these deaths alone would mislead.
    last_wave = dates.ffill(axis=1).iloc[:, -1]
    died_later = ~found_dead.any(axis=1) & (died >= last_wave)
    if died_later.any():
        reading.note(f"left out {died_later.sum():,} deaths after the last wave")
    died = died.mask(died_later)

    persons = _persons(path, cells, positions)
    interviews = []
    for wave in positions.waves:
        state = states[wave]
        covariates = _wave_covariates(path, cells, positions, wave)
        rows = persons.assign(date=dates[wave], state=state.map(_state_label), **covariates)
        wrongly_alive = (state == _ALIVE) & (dates[wave] >= died)
        interviews.append(
            rows[state.notna() & (state != _LOST) & ~found_dead[wave] & ~wrongly_alive]
        )
    first_found_dead = dates.where(found_dead).min(axis=1)
    deaths = persons.assign(date=died.fillna(first_found_dead), state="dead", death_age=died - born)
    panel = pd.concat([*interviews, deaths]).dropna(subset="date").sort_index(kind="stable")
    panel["state"] = panel["state"].astype(str)

    columns = ["weight", *(name for name in panel if name.startswith("V"))]
    death = "" if death_code is None else f"; state {death_code:g} is death"
    reading.note(f"read IMaCh's layout, with the columns {', '.join(columns)}{death}")
    return panel.assign(age=panel["date"] - born.reindex(panel.index)).reset_index(drop=True)
