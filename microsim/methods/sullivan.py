"""Health expectancy from a user's table, as in the EHEMU guide (Jagger et al.).

Sullivan's method splits the years that a life table has lived in each age group by the prevalence
of disability there. The last age group is open: it stands for all older ages.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim import limits
from microsim.arithmetic import ratio
from microsim.demography.ages import by_age
from microsim.demography.graduation import spread_hazards
from microsim.demography.kannisto import close_hazards
from microsim.demography.series import each_labelled
from microsim.errors import listed
from microsim.labels.ages import OPEN
from microsim.methods.series_tables import SeriesTables
from microsim.model.sullivan import years_ahead
from microsim.readers.notation.numbers import last_digit
from microsim.readers.tidy.life_tables import EXPECTANCY_TOLERANCE, contradicted
from microsim.readers.tidy.result import Tidy
from microsim_kernels.arrays import Floats

#: A table that stops before this age has more likely lost its end than meant an open group. Above
#: it, life expectancy depends so much on how a table was closed that a printed one is not checked.
_OLD_AGE = 80
#: Mortality is extended for this many years past the open group's start, by when nobody is left.
_YEARS_OF_CLOSING = 150
#: Certain death has an infinite hazard, so q is held just under 1.
_HIGHEST_Q = 1 - 1e-12
#: Deaths are taken to fall in the middle of an age group, which is less true of a wide one. So a
#: printed life expectancy may differ by this many more years, times the greatest width squared.
_ERROR_OF_GROUPING = 0.003


class MortalityColumns(Enum):
    """The forms that mortality may take. The first that a table has is used."""

    LIFE_TABLE = ("lx", "Lx")
    RATES = ("mx",)
    COUNTS = ("deaths", "population")
    PROBABILITIES = ("q",)


class _LifeTable(NamedTuple):
    """Both are `[age group]`."""

    #: Those who reach its start.
    survivors: Floats
    #: The years that they live in it, all together.
    years_lived: Floats


def _printed_life_table(tidy: Tidy, rows: pd.DataFrame) -> _LifeTable:
    survivors, years_lived = rows["lx"], rows["Lx"]
    tidy.refuse(rows[survivors.diff() > 0], "lx rises with age. Correct it, or swap lx and Lx")
    widths = rows["age"].shift(-1) - rows["age"]
    if_all_survive = widths.fillna(limits.AGE) * survivors
    if_deaths_come_at_once = widths * survivors.shift(-1)
    rounding = np.where(years_lived % 1 == 0, 1.0, 0.0)
    slack = 0.01 * years_lived + rounding
    too_many = years_lived - slack > if_all_survive
    too_few = years_lived + slack < if_deaths_come_at_once
    tidy.refuse(
        rows[too_many | too_few],
        "Lx is not the years that lx persons can live in that age group. Check both columns",
    )
    return _LifeTable(survivors.to_numpy(), years_lived.to_numpy())


def _life_table_of(widths: Floats, q: Floats, open_expectancy: float) -> _LifeTable:
    """From the closed groups' widths and probabilities of death, and the open one's expectancy."""
    survivors = np.append(1.0, np.cumprod(1 - q))
    years_each = np.append(widths * (1 - q / 2), open_expectancy)
    return _LifeTable(survivors, survivors * years_each)


def _life_table_from_q(tidy: Tidy, rows: pd.DataFrame) -> _LifeTable:
    tidy.refuse(rows[rows["q"] > 1], "q is over 1. Correct it, or its unit")
    if len(rows) == 1:
        tidy.refuse(rows, "is the only age, and q needs others to close the table. Give mx")
    ages = rows["age"].to_numpy()
    # Everyone dies in the open group, so its q says nothing of how long they live there.
    q = rows["q"].to_numpy()[:-1]
    printed_expectancy = rows.iloc[-1].get("ex", np.nan)
    if printed_expectancy > 0:
        open_expectancy = printed_expectancy
        tidy.reading.note("gave the open group the life expectancy that is printed for it")
    else:
        hazards = spread_hazards(ages, -np.log1p(-np.minimum(q, _HIGHEST_Q)))
        survival = np.exp(-close_hazards(hazards, _YEARS_OF_CLOSING).cumsum())
        open_expectancy = 0.5 + survival.sum()
        tidy.reading.note("closed the open group with Kannisto's curve")
    return _life_table_of(np.diff(ages), q, open_expectancy)


def _life_table_from_rates(tidy: Tidy, rows: pd.DataFrame, rates: Floats) -> _LifeTable:
    closed_rates, open_rate = rates[:-1], rates[-1]
    if open_rate == 0:
        tidy.refuse(
            rows.tail(1), "is the open group, and has no deaths. Merge it with the age before"
        )
    widths = np.diff(rows["age"].to_numpy())
    q = widths * closed_rates / (1 + widths * closed_rates / 2)
    tidy.refuse(
        rows[:-1][q >= 1],
        "its death rate leaves no survivor. Check the units; or give narrower groups, or lx "
        "with Lx",
    )
    return _life_table_of(widths, q, 1 / open_rate)


def _life_table(tidy: Tidy, rows: pd.DataFrame, form: MortalityColumns) -> _LifeTable:
    if form is MortalityColumns.LIFE_TABLE:
        return _printed_life_table(tidy, rows)
    if form is MortalityColumns.PROBABILITIES:
        return _life_table_from_q(tidy, rows)
    if form is MortalityColumns.RATES:
        return _life_table_from_rates(tidy, rows, rows["mx"].to_numpy())
    tidy.refuse(rows[rows["population"] == 0], "has no population. Merge it with the age before")
    return _life_table_from_rates(tidy, rows, (rows["deaths"] / rows["population"]).to_numpy())


def _sum_from_each_age(values: Floats) -> Floats:
    """`[age group]`: its own value and those of all older groups."""
    # The values have survival in them already, so no more mortality is applied.
    return years_ahead(np.zeros(len(values)), values)


def _check_printed_expectancy(tidy: Tidy, rows: pd.DataFrame, expectancy: Floats) -> None:
    """A table that prints `ex` must agree with itself, or a column has been misread."""
    widest_group = rows["age"].diff().max()
    slack = (
        EXPECTANCY_TOLERANCE
        + last_digit(rows["ex"].to_numpy())
        + _ERROR_OF_GROUPING * widest_group**2
    )
    disagrees = (abs(expectancy - rows["ex"]) > slack) & (rows["age"] <= _OLD_AGE)
    if disagrees.any():
        first = disagrees.argmax()
        row, source = rows.iloc[first], tidy.tables[0].source
        printed = f"prints {row['ex']:.2f}"
        contradicted(row, tidy.keys, expectancy[first], printed, source, tidy.reading)


def _expectancies(tidy: Tidy, rows: pd.DataFrame, form: MortalityColumns) -> pd.DataFrame:
    """One series. Those in institutions count as disabled, and the survey is of the others."""
    survivors, years_lived = _life_table(tidy, rows, form)
    prevalence = rows["prevalence"].to_numpy()
    years_at_home = years_lived * (1 - np.asarray(rows.get("institutions", 0.0)))
    life_expectancy = ratio(_sum_from_each_age(years_lived), survivors)
    disability_free = ratio(_sum_from_each_age(years_at_home * (1 - prevalence)), survivors)
    if "ex" in rows:
        _check_printed_expectancy(tidy, rows, life_expectancy)
    # Only the survey's sampling error counts. Without its sizes, the error is left empty.
    variance = prevalence * (1 - prevalence) / np.asarray(rows.get("survey_n", np.nan))
    error = ratio(np.sqrt(_sum_from_each_age(years_at_home**2 * variance)), survivors)
    return pd.DataFrame(
        {"age": rows["age"], "le": life_expectancy, "dfle": disability_free, "dfle_se": error}
    )


def _form_of_mortality(tidy: Tidy) -> MortalityColumns:
    columns = set(tidy.frame)
    forms = [form for form in MortalityColumns if columns.issuperset(form.value)]
    if not forms or "prevalence" not in columns:
        raise tidy.error(
            "needs the columns age and prevalence, and qx, or mx, or deaths with population, or lx "
            'with Lx. Rename them, or say which is which, as in columns = { prevalence = "…" }'
        )
    tidy.reading.note(f"took mortality from {listed(forms[0].value)}")
    return forms[0]


def _check_survey_columns(tidy: Tidy) -> None:
    frame = tidy.frame
    for column in ("prevalence", "institutions"):
        if column in frame:
            tidy.refuse(frame[frame[column] > 1], f"{column} is over 1. Correct it, or its unit")
    if "survey_n" in frame:
        tidy.refuse(frame[frame["survey_n"] == 0], "survey_n is 0. Merge it with another age")


def _check_last_age(tidy: Tidy, name: str, rows: pd.DataFrame) -> None:
    """A series whose last group is not written as open must at least go as far as the others."""
    age, end = rows[["age", "age_end"]].iloc[-1]
    if end == OPEN:
        return
    if end < tidy.frame["age"].max():
        raise tidy.error(f"for {name}, ages over {end} are missing. Add them, or write {age}+")
    assumption = f"has its last age, {age}, taken for an open group"
    if end < _OLD_AGE:
        tidy.reading.warn(assumption)
    else:
        tidy.reading.note(assumption)


def _check_no_cell_is_empty(tidy: Tidy, rows: pd.DataFrame, form: MortalityColumns) -> None:
    for column in (*form.value, "prevalence", "institutions", "survey_n"):
        if column in rows:
            # The open group's q is not used.
            used = rows[:-1] if column == "q" else rows
            tidy.refuse(used[used[column].isna()], f"has no {column}. Fill it in")


def health_expectancies(tidy: Tidy) -> pd.DataFrame:
    """`age, le, dfle, dfle_se`, after whatever labels tell the table's series apart."""
    form = _form_of_mortality(tidy)
    _check_survey_columns(tidy)
    expectancies = SeriesTables()
    for labels, name, series in each_labelled(tidy, ("age",)):
        rows = by_age(tidy, name, series, starts=True)
        _check_last_age(tidy, name, rows)
        _check_no_cell_is_empty(tidy, rows, form)
        expectancies.add(labels, _expectancies(tidy, rows, form))
    return expectancies.joined()
