"""A survey's rows under the names that estimation uses, with its states in order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.estimation.panel import survey_columns
from microsim.estimation.panel.codebook import Codebook
from microsim.estimation.panel.state_labels import are_dead, have_code, living_sets
from microsim.estimation.panel.subset import Condition, parse_condition, satisfied
from microsim.estimation.panel.times import CALENDAR_YEARS, PER_YEAR, are_whole, unit_of_dates
from microsim.keys.source import Source
from microsim.labels.text import fold
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.notation.dates import DateError, are_numbers, years_of
from microsim.readers.reading import Reading
from microsim.readers.surveys import microdata
from microsim.readers.surveys.microdata import refuse_rows

#: The `state` of a row that leaves several living states possible.
OPEN = -1


@dataclass(frozen=True, eq=False)
class Persons:
    """A survey, ready for estimation. `rows` is indexed by the row's number in the file, and has:

    - `age`, `sex` and `weight`; and `group`, if there are groups.
    - `possible`: the set of living states that the person may be in, which is 0 for the dead.
    - `state`: a position in `states`, or `len(states)` for the dead, or `OPEN`.
    - `state_is_blank`: whether the state's cell is empty, and no option says what that means.
    - `starts`: whether the subset lets a pair of interviews start at the row.
    - In a panel, `person`; and `strata`, `psu` and `death_age`, if it has them.
    - In a panel with dates, `time`, in years; and `age_from_date`, whether the row's age was worked
      out from its date.
    """

    table: SheetTable
    rows: pd.DataFrame
    states: tuple[str, ...]
    #: The same rows, with the other columns that the formula uses.
    covariates: pd.DataFrame
    #: What takes the ages to exact ones, on average: a half if they are in completed years.
    offset: float
    #: Whether the subset leaves out the rows after some date, and so ends everyone's follow-up.
    is_cut_at_a_date: bool = False

    @property
    def dead(self) -> int:
        """The `state` of the dead."""
        return len(self.states)

    @property
    def has_whole_ages(self) -> bool:
        return self.offset > 0

    def in_a_known_state(self, rows: pd.DataFrame) -> pd.Series:
        """Which of some rows are of people alive in one known state."""
        return rows["state"].between(0, len(self.states) - 1)


def _with_panel_columns(
    rows: pd.DataFrame, table: SheetTable, codebook: Codebook, labels: pd.Series, reading: Reading
) -> pd.DataFrame:
    """The rows with each one's person, and with what belongs to the person and not to the row."""
    assert codebook.id
    rows = rows.assign(person=microdata.labels(table, codebook.id))
    says_something = labels.notna() | rows["age"].notna()
    refuse_rows(table, rows["person"].isna() & says_something, f"has no {codebook.id}. Fill it in")

    def first_of_person(values: pd.Series) -> pd.Series:
        return values.groupby(rows["person"], sort=False).transform("first")

    # The row of a death often says nothing else about the person.
    rows["sex"] = rows["sex"].fillna(first_of_person(rows["sex"]))
    for key, name in {"strata": codebook.strata, "psu": codebook.psu}.items():
        if name:
            rows[key] = first_of_person(microdata.labels(table, name))
            refuse_rows(table, rows[key].isna() & says_something, f"has no {name}. Fill it in")
    death_ages = survey_columns.read_death_ages(table, codebook, rows["age"], reading)
    if death_ages is not None:
        rows["death_age"] = death_ages
    return rows


def _with_date_in_years(condition: Condition, dates: pd.Series, table: SheetTable) -> Condition:
    """A condition such as `date>=2011-06-01` with a year for its date, if dates are years."""
    is_a_date = condition.compares and pd.isna(condition.bound)
    if not (is_a_date and dates.dropna().between(*CALENDAR_YEARS).all()):
        return condition
    try:
        year = years_of(pd.Series([condition.wanted])).item()
    except DateError as error:
        raise table.error(
            f"subset {condition.text!r}: {error.text!r} {error.fault}. Write it as 2011-06-30"
        ) from None
    return condition._replace(wanted=repr(year))


def _dates_for(
    condition: Condition, dates: pd.Series, table: SheetTable, reading: Reading
) -> pd.Series:
    """The dates as years for `date>=2010`, and as they are written for `date=2010-03`."""
    if condition.compares_with_a_year:
        return dates
    written = microdata.labels(table, condition.column)
    if not condition.compares and not are_numbers(written.dropna().drop_duplicates().astype(str)):
        return written
    return microdata.covariate(table, condition.column, reading)


class _Subset(NamedTuple):
    #: By row: whether it is in the subset, and whether a pair of interviews may start at it.
    chosen: pd.Series
    starts: pd.Series
    is_cut_at_a_date: bool


def _apply_subset(
    conditions: Sequence[Condition],
    rows: pd.DataFrame,
    dates: pd.Series | None,
    table: SheetTable,
    codebook: Codebook,
    reading: Reading,
) -> _Subset:
    chosen = pd.Series(True, rows.index)
    starts = pd.Series(True, rows.index)
    is_cut_at_a_date = False
    for condition in conditions:
        on_age = fold(condition.column) == fold(codebook.age)
        on_state = fold(condition.column) == fold(codebook.state)
        if on_age:
            values = rows["age"]
        elif dates is not None and table.find(condition.column) == dates.name:
            condition = _with_date_in_years(condition, dates, table)
            values = _dates_for(condition, dates, table, reading)
            if condition.sign in ("<", "<="):
                is_cut_at_a_date |= not satisfied(condition, values.dropna(), table).all()
        else:
            values = microdata.covariate(table, condition.column, reading)

        if not codebook.id:
            chosen &= satisfied(condition, values, table)
        elif on_age or on_state:
            # To leave out the rows at which pairs end would be to choose pairs by their outcome.
            starts &= satisfied(condition, values, table)
        else:
            # A row with an empty cell, such as a death's, goes with the person's row before it.
            chosen &= satisfied(condition, values.groupby(rows["person"]).ffill(), table)
        reading.note(f"kept the subset {condition.text}")
    return _Subset(chosen, starts, is_cut_at_a_date)


def _with_ages_from_dates(rows: pd.DataFrame, no_interview: pd.Series) -> pd.DataFrame:
    """The rows, with an age for those of deaths and missed interviews that have only a date."""
    lacking = no_interview & rows["age"].isna()
    if not lacking.any():
        return rows
    births = (rows["time"] - rows["age"]).groupby(rows["person"])
    ages = rows["time"] - births.ffill().fillna(births.bfill())
    return rows.assign(
        age=rows["age"].mask(lacking, ages), age_from_date=rows["age_from_date"] | lacking
    )


def _in_years(
    dates: pd.Series,
    unit: str | None,
    table: SheetTable,
    covariates: Sequence[str],
    reading: Reading,
) -> pd.Series:
    """The dates in years, so that no later step need know what they counted."""
    if unit is None or unit == "years":
        return dates
    if any(survey_columns.is_year_of_the_dates(table, name) for name in covariates):
        reading.warn(
            f"has dates that count {unit}, so the formula's year is that count and not the "
            "calendar's. Add a column 'year' with each row's calendar year"
        )
    reading.note(f"took the dates to count {unit}, as the ages show")
    return dates / PER_YEAR[unit]


def _complete_rows(
    rows: pd.DataFrame,
    chosen: pd.Series,
    labels: pd.Series,
    dead: pd.Series,
    table: SheetTable,
    reading: Reading,
) -> pd.Series:
    """Which of the chosen rows say enough to be used."""
    has_age = rows["age"].notna()
    if "person" in rows:
        if "death_age" in rows:
            has_age |= dead & rows["death_age"].notna()
        refuse_rows(
            table,
            chosen & dead & ~has_age,
            "is a death with no age. Give the age at death, or at the wave that found it",
        )
        # In a panel, a row with no state still tells that the person was alive.
        complete = rows["sex"].notna() & has_age
    else:
        complete = rows["sex"].notna() & has_age & labels.notna()
    if lacking := int((chosen & ~complete).sum()):
        reading.note(f"left out {lacking:,} rows without a state, an age or a sex")
    return chosen & complete


def _states_of_sets(possible: pd.Series, living: int) -> pd.Series:
    """The `state` that goes with each set of living states."""
    state_of_set = np.full(2**living, OPEN)
    state_of_set[0] = living
    for state in range(living):
        state_of_set[1 << state] = state
    return pd.Series(state_of_set[possible], possible.index)


def _age_offset(ages: pd.Series, table: SheetTable, codebook: Codebook, reading: Reading) -> float:
    """A half if the ages are in completed years, which a difference of two dates never is."""
    if codebook.exact_ages or survey_columns.birth_column(table, codebook) or not are_whole(ages):
        return 0.0
    reading.note("took the ages for completed years; if they are exact, give --exact-ages")
    return 0.5


def read_persons(
    source: Source, codebook: Codebook, covariates: Sequence[str], reading: Reading
) -> Persons:
    """The rows of the subset that have an age and a sex, and say whether the person is alive."""
    conditions = [parse_condition(text) for text in codebook.subset]
    names = [*codebook.columns, *covariates, *(condition.column for condition in conditions)]
    table = survey_columns.open_table(source, names, reading)

    dates = survey_columns.read_dates(table, codebook, reading)
    rows = pd.DataFrame(
        {
            "age": survey_columns.read_ages(table, codebook, dates, reading),
            "sex": survey_columns.read_sexes(table, codebook, reading),
            "weight": microdata.weights(table, codebook.weight, reading),
        }
    )
    covariate_values = pd.DataFrame(
        {name: survey_columns.read_covariate(table, name, dates, reading) for name in covariates},
        rows.index,
    )
    if codebook.group:
        rows["group"] = microdata.labels(table, codebook.group)
    labels = microdata.labels(table, codebook.state)
    if codebook.id:
        rows = _with_panel_columns(rows, table, codebook, labels, reading)

    subset = _apply_subset(conditions, rows, dates, table, codebook, reading)
    rows["starts"] = subset.starts
    chosen = subset.chosen & ~have_code(labels, codebook.lost)
    dead = are_dead(table, labels, codebook)
    unknown = have_code(labels, codebook.unknown)

    if dates is not None:
        from_birth = survey_columns.birth_column(table, codebook) is not None
        dates = survey_columns.with_years_of_death(dates, dead, table, reading)
        rows = rows.assign(time=dates, age_from_date=from_birth)
        unit = unit_of_dates(rows[chosen], dead)
        rows["time"] = _in_years(dates, unit, table, covariates, reading)
        if unit is not None or dates.dropna().between(*CALENDAR_YEARS).all():
            rows = _with_ages_from_dates(rows, dead | unknown | labels.isna())

    kept = _complete_rows(rows, chosen, labels, dead, table, reading)
    states, sets = living_sets(table, labels[kept & ~dead], codebook, rows, reading)
    rows = rows.assign(
        possible=sets.reindex(rows.index, fill_value=0), state_is_blank=labels.isna() & ~unknown
    )[kept]
    rows = rows.assign(state=_states_of_sets(rows["possible"], len(states)))
    interviewed = ~rows["state"].isin([OPEN, len(states)])
    offset = _age_offset(rows["age"][interviewed], table, codebook, reading)
    return Persons(table, rows, states, covariate_values[kept], offset, subset.is_cut_at_a_date)
