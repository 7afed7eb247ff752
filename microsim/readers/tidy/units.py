"""Counts as persons, amounts as yearly ones, and proportions as fractions of 1."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from microsim.errors import InputError, listed, suggest
from microsim.keys.source import Source
from microsim.labels.ages import OPEN
from microsim.readers.layout.number_values import OWN_UNIT
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.notation.numbers import last_digit
from microsim.readers.notation.units import stated_period, stated_unit, unit_text
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import AMOUNT, COUNT, COUNTS, PROPORTIONS, SHARE
from microsim.readers.tidy.key_columns import identity, numbered, place_of
from microsim_kernels.arrays import Floats, Integers

#: The lowest and the highest yearly mortality at 80 that is taken to be plausible.
HUMAN_AT_80 = (0.012, 0.3)
#: Adult mortality rises by about this much with each year of age, in logs.
AGEING = 0.1
#: The highest that each measure of mortality can be. Raw rates at the oldest ages reach 6.
HIGHEST_MORTALITY = {"q": 1.0, "mx": 6.0}
#: How far from 1 the shares of all states may add up to, for their unit to be recognised.
SUM_TOLERANCE = 0.03
#: Mortality is printed per so many persons.
_MORTALITY_UNITS = (100, 1_000, 10_000, 100_000)
#: By its last digit, the size under which a population may be in thousands. In thousands, three
#: decimals are whole persons, and even China then has only 1.4 million.
_SUSPICIOUSLY_FEW = {1.0: 1e4, 0.1: 4e5, 0.01: 1e5, 0.001: 2e6}
#: What shows that a unit has a scale, even if that is not understood.
_ANY_SCALE = re.compile(r"(?i)\d|\b(hundreds?|tens|cents?|pence)\b")


class _Batch(NamedTuple):
    """The numbers of one measure, on one sheet, of which the file says the same."""

    measure: str
    #: Their positions in the frame.
    rows: Integers
    #: The unit that their own labels state, and the one that a title or a note states.
    labelled_unit: float | None
    titled_unit: float | None
    #: Whether each had a unit of its own, such as a per cent sign, and so is converted already.
    is_converted: bool


def _batches(frame: pd.DataFrame) -> list[_Batch]:
    """Those of prevalence come first, since its unit is a hint for the measures beside it."""
    groups = frame.groupby(
        ["measure", "file", "label_unit", "title_unit"], observed=True, sort=False
    )
    batches = [
        _Batch(
            measure,
            rows,
            labelled_unit=label_unit if label_unit > 0 else None,
            titled_unit=title_unit or None,
            is_converted=label_unit == OWN_UNIT,
        )
        for (measure, _, label_unit, title_unit), rows in groups.indices.items()
    ]
    return sorted(batches, key=lambda batch: batch.measure != "prevalence")


def in_plain_units(
    table: SheetTable,
    frame: pd.DataFrame,
    keys: Sequence[str],
    measures: list[str],
    reading: Reading,
) -> pd.Series:
    """The `value` of labelled numbers in the unit that the source, or else their labels, state.

    Failing that, a title or a note is believed only where the numbers need it, since it may speak
    of something else. Failing that too, the unit is the only plausible one.
    """
    with_units = {name for name in measures if name in COUNTS | PROPORTIONS | {AMOUNT}}
    if table.source.unit and not with_units:
        raise table.error(f"{listed(measures)} has only one unit. Remove unit")
    values = frame["value"].copy()
    prevalence_is_in_percent = False
    for batch in _batches(frame):
        measure = batch.measure
        if batch.is_converted:
            is_proportion = measure in PROPORTIONS & with_units
            if is_proportion and _unit_in_source(table, measure, with_units) not in (None, 100):
                raise table.error("has per cent signs in its cells. Remove them, or remove unit")
            continue
        if measure not in with_units:
            # Mortality that only serves as a check is converted if its label says how.
            if measure in HIGHEST_MORTALITY and batch.labelled_unit:
                values.iloc[batch.rows] /= batch.labelled_unit
            continue
        stated = _unit_in_source(table, measure, with_units) or batch.labelled_unit
        # Among several measures, a title's unit could be that of any.
        titled = batch.titled_unit if len(with_units) == 1 else None

        if measure not in PROPORTIONS:
            multiplier = stated or titled or 1
            if stated and stated != 1:
                reading.note(f"multiplied {measure} by {multiplier:,.10g}, as stated")
            elif multiplier != 1:
                guess = f"is multiplied by {multiplier:,.10g}, as its title or a note says"
                reading.guessed(guess, f'unit = "{unit_text(multiplier)}"')
            values.iloc[batch.rows] *= multiplier
            continue

        rows = frame.iloc[batch.rows].rename(columns={"value": measure})
        if stated == 100 and _is_doubtful_percent(rows, measure):
            if not table.source.unit:
                raise _either_unit(rows, measure, 100)
            if "100" not in str(table.source.unit):
                reading.warn(
                    "is under 1% at every age. A workbook holds 3.1% as 0.031: if this one does, "
                    'set unit = "proportion"; if not, "per 100"'
                )
        if stated:
            divisor = stated
        else:
            percent_beside = prevalence_is_in_percent
            divisor, is_sure = _guessed_divisor(rows, keys, measure, titled, percent_beside)
            if divisor != 1:
                why = "as its title says" if divisor == titled else "by the size of its numbers"
                _tell_of_guess(table, measure, divisor, None if is_sure else why, reading)
        if measure == "prevalence" and divisor == 100:
            prevalence_is_in_percent = True
        if divisor != 1:
            reading.note(f"read {measure} as per {divisor:,.0f}")
        values.iloc[batch.rows] /= divisor
    return values * _times_a_year(table, frame, reading) if measures == [AMOUNT] else values


def _guessed_divisor(
    rows: pd.DataFrame,
    keys: Sequence[str],
    measure: str,
    titled: float | None,
    percent_beside: bool,
) -> tuple[float, bool]:
    """The unit, and whether the numbers bear it out: by their sums, or by agreeing with a title."""
    if by_sums := _divisor_by_sums(rows, keys, measure, titled):
        return by_sums, by_sums == 100
    if measure not in HIGHEST_MORTALITY:
        return _share_divisor(rows, measure, titled, percent_beside), titled == 100
    divisor = _mortality_divisor(rows, measure, titled)
    low, high = HUMAN_AT_80
    return divisor, divisor == titled and low <= mortality_at_80(rows, measure) / divisor <= high


def _tell_of_guess(
    table: SheetTable, measure: str, divisor: float, why: str | None, reading: Reading
) -> None:
    unit = unit_text(1 / divisor)
    if table.source.cells:
        cure = f'Set unit = "{unit}"' + (', or measure = "count"' if measure == SHARE else "")
        raise table.error(f"its {measure} is over 1, and with cells no unit is guessed. {cure}")
    if why and not reading.built_in:
        guess = f"has its {measure} read as per {divisor:,.0f}, {why}"
        reading.guessed(guess, f'unit = {{ {measure} = "{unit}" }}')


def _times_a_year(table: SheetTable, frame: pd.DataFrame, reading: Reading) -> Floats:
    """`[row]`: how often an amount is due, by the source, its labels or else its title."""
    of_labels, of_titles = frame["label_period"].to_numpy(), frame["title_period"].to_numpy()
    times = np.where(of_labels != 0, of_labels, np.where(of_titles != 0, of_titles, 1))
    if stated := stated_period(str(table.source.unit)):
        times[:] = stated
    if np.isnan(times).any():
        raise table.error(
            "is not for a day, a week, a month or a year. Give each person's yearly sum"
        )
    if (times != 1).any():
        made_yearly = f"multiplied by {times.max():.4g}, to make its amounts yearly"
        if stated or of_labels.all():
            reading.note(made_yearly)
        else:
            reading.warn(f'is {made_yearly}, as its title says. Settle it, as in unit = "per year"')
    return times


def _unit_in_source(table: SheetTable, measure: str, with_units: set[str]) -> float | None:
    """What the source's `unit` says of a measure. Among several, it must name the one it means."""
    unit = table.source.unit
    if isinstance(unit, dict):
        if unknown := sorted(set(unit) - with_units):
            raise table.error(f"unit has {unknown[0]!r}. {suggest(unknown[0], sorted(with_units))}")
        unit = unit.get(measure)
    elif unit is not None and len(with_units) > 1:
        raise table.error(
            f"unit could be that of {listed(sorted(with_units))}. Say which, as in "
            f'unit = {{ {min(with_units)} = "{unit}" }}'
        )
    if not unit:
        return None
    factor = stated_unit(unit, measure)
    is_only_a_period = stated_period(unit) and not _ANY_SCALE.search(unit)
    if factor is None and not (measure == AMOUNT and is_only_a_period):
        examples = '"persons" or "thousands"' if measure in COUNTS else '"percent" or "per 1000"'
        if measure == AMOUNT:
            examples = '"units", "thousands", "millions" or "per month"'
        raise table.error(f"unit = {unit!r} is not a unit of {measure}. Write it as {examples}")
    return factor


def _adults(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["age"].between(60, 90) & (frame["age_end"] != OPEN)]


def mortality_at_80(frame: pd.DataFrame, name: str) -> float:
    """The yearly mortality at 80 that a column, `q` or `mx`, points to from ages 60 to 90."""
    adults = _adults(frame)
    adults = adults[adults[name] > 0]
    # A group's probability is that of dying in any of its years, and its rate is yearly already.
    years = adults["age_end"] - adults["age"] + 1 if name == "q" else 1
    middle_age = (adults["age"] + adults["age_end"]) / 2
    relative_to_80 = np.exp(AGEING * (middle_age - 80))
    return float((adults[name] / years / relative_to_80).median())


def _mortality_divisor(rows: pd.DataFrame, measure: str, titled: float | None) -> float:
    """1 if the numbers can be mortality; else the title's unit, or the only plausible one."""
    values, highest = rows[measure], HIGHEST_MORTALITY[measure]
    too_high = values.max() > highest or _adults(rows)[measure].median() > 1
    if not too_high:
        return 1
    if titled:
        return titled
    level = mortality_at_80(rows, measure)
    low, high = HUMAN_AT_80
    plausible = [
        unit
        for unit in _MORTALITY_UNITS
        if low <= level / unit <= high and values.max() / unit <= highest
    ]
    if len(plausible) == 1:
        return plausible[0]
    options: list[dict[str, Any]] = [{"measure": "mx"}]
    options += [{"unit": {measure: f"per {unit}"}} for unit in _MORTALITY_UNITS]
    raise Refusal(
        f"{place_of(rows.loc[values.idxmax()])}: {values.max():g} is too high for {measure}, and "
        "the unit cannot be told",
        "Correct it",
        options,
        ask="Correct it, or set",
    )


def _either_unit(rows: pd.DataFrame, measure: str, divisor: float) -> InputError:
    return InputError(
        f"{rows['file'].iloc[0]}: {measure} could be a proportion or, as the table has it, per "
        f'{divisor:,.0f}. Say which, with unit = {{ {measure} = "proportion" }} or '
        f'"per {divisor:.0f}"'
    )


def _is_doubtful_percent(rows: pd.DataFrame, measure: str) -> bool:
    """Some portals call a proportion "percent". It shows as under 1% disabled, even at 80."""
    if measure not in ("share", "prevalence") or "age" not in rows:
        return False
    return bool(rows["age"].max() >= 80 and 0 < rows[measure].max() <= 1)


def _divisor_by_sums(
    rows: pd.DataFrame, keys: Sequence[str], measure: str, titled: float | None
) -> float | None:
    """The unit that the shares of all states add up to, if they do."""
    state_key = "to" if "to" in rows else "state"
    if state_key not in rows or rows[state_key].nunique() < 2:
        return None
    distributions = numbered(rows, [key for key in identity(keys) if key != state_key])
    usual_sum = rows[measure].groupby(distributions).sum().median()
    units = [unit for unit in (1, 100, titled) if unit]
    return next((unit for unit in units if abs(usual_sum / unit - 1) < SUM_TOLERANCE), None)


def _share_divisor(
    rows: pd.DataFrame, measure: str, titled: float | None, percent_beside: bool
) -> float:
    """The title's unit; or else 100, if most of the numbers are too large for anything else."""
    values = rows[measure]
    hinted = titled or (100 if percent_beside else None)
    if hinted:
        if 0 < values.max() <= 1:
            raise _either_unit(rows, measure, hinted)
        return hinted
    if "to" in rows or not values[values > 0].median() > 1:
        return 1
    if values.max() > 100 and measure == SHARE:
        raise Refusal(
            f"{place_of(rows.loc[values.idxmax()])}: {values.max():g} is too high for a share or "
            "a percentage",
            "Correct it, or state its unit",
            [{"measure": COUNT}, {"unit": f"per {1000 if values.max() <= 1000 else 100_000}"}],
            ask="Correct it, or say what the numbers are, as in",
        )
    return 100


def check_small_counts(frame: pd.DataFrame, source: Source, reading: Reading) -> None:
    """Counts of the disabled that are small and not whole are in thousands, or are shares."""
    counts = frame[COUNT].dropna()
    if counts.max() > 100 or (counts % 1 == 0).all():
        return
    problem = f"is labelled as counts, but has fractions, and none over {counts.max():g}"
    cure = 'Set unit = "persons" or "thousands", or measure = "share"'
    if counts.max() <= 1 and not source.measure:
        raise InputError(f"{frame['file'].iloc[0]}: {problem}. {cure}")
    reading.warn(f"{problem}. {cure}")


def warn_if_in_thousands(frame: pd.DataFrame, reading: Reading) -> None:
    """Warn of a population that is too small, or too finely counted, to be in persons."""
    persons = frame["population"].groupby(frame["year"]).sum().max()
    step = min(last_digit(frame["population"].to_numpy()), 1.0)
    if step in _SUSPICIOUSLY_FEW and 0 < persons < _SUSPICIOUSLY_FEW[step]:
        reading.warn(
            f'has only {persons:,.0f} persons. If it is in thousands, set unit = "thousands"; '
            'if not, set unit = "persons"'
        )
