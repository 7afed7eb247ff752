"""Mortality tables as `q` by age on 1 January, for any year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from microsim import limits
from microsim.axes import SEXES, Axes
from microsim.demography import lee_carter
from microsim.demography.graduation import (
    close_hazards,
    hazard_of_rate,
    spread_hazards,
    spread_rates,
)
from microsim.demography.series import (
    by_age,
    each_series,
    given_years,
    groups_of,
    require_ages,
    require_alike,
    years_around,
)
from microsim.labels import OPEN
from microsim.model.sullivan import expected_years
from microsim.readers.layout.conventions import HMD
from microsim.readers.notation.numbers import last_digit
from microsim.readers.tidy.life_tables import YEARS, contradicted
from microsim.readers.tidy.table import Tidy
from microsim_kernels.arrays import Floats, Integers

#: Arrays over all ages run from 0 to the limit.
EVERY_AGE = limits.AGE + 1
#: A table must reach this age for Kannisto's curve to take over.
_OLD = 79
#: Over this age, raw rates are too noisy to use.
_VERY_OLD = 100
#: Life expectancy at 65 outside this range is more likely a misread table than a population.
_HUMAN = (8.0, 34.0)
#: In each convention, the mean exact age at which the year of age `x` starts, less `x`.
_STARTS = {"reached": -0.5, "exact": 0.0, "january": 0.5}


@dataclass(frozen=True, eq=False)
class Mortality:
    """Hazards `[pool, year, sex, age]` in some years, from age 0 on."""

    years: Integers
    hazards: Floats
    convention: str
    #: Ages on 1 January under this one only repeat it.
    youngest: int
    #: `[pool, sex, age]`: the change a year in log hazards after the last year.
    trend: Floats | None = None
    #: A year that stands for itself alone, and is no guide to those around it.
    exceptional: int | None = None

    def q(self, years: Sequence[int], convention: str = "january") -> Floats:
        """`[pool, year, sex, age]`, log-linear in the hazard between the years that are known."""
        hazards = np.stack([self._hazards(year) for year in years], axis=1)
        ages = np.maximum(np.arange(EVERY_AGE) + _STARTS[convention] - _STARTS[self.convention], 0)
        below, above = (hazards[..., side(ages).astype(int)] for side in (np.floor, np.ceil))
        q: Floats = -np.expm1(-(below + above) / 2)
        return q

    def _hazards(self, year: int) -> Floats:
        usable = np.flatnonzero((self.years != self.exceptional) | (self.years == year))
        years = self.years[usable]
        if year > years[-1] and self.trend is not None:
            forecast: Floats = self.hazards[:, usable[-1]] * np.exp(self.trend * (year - years[-1]))
            return forecast
        year = min(max(year, years[0]), years[-1])
        at = int(np.searchsorted(years, year))
        after: Floats = self.hazards[:, usable[at]]
        if years[at] == year:
            return after
        before = self.hazards[:, usable[at - 1]]
        way = (year - years[at - 1]) / (years[at] - years[at - 1])
        with np.errstate(divide="ignore", invalid="ignore"):
            geometric = before ** (1 - way) * after**way
            # A probability of 0 or 1 has no log hazard to interpolate.
            linear = -np.log((1 - way) * np.exp(-before) + way * np.exp(-after))
        between: Floats = np.where(np.isfinite(geometric) & (geometric > 0), geometric, linear)
        return between


def single_age_hazards(tidy: Tidy, name: str, rows: pd.DataFrame, axes: Axes) -> tuple[int, Floats]:
    """A series' youngest age, and its hazards at every age in the table's own convention."""
    value, reading = "q" if "q" in rows else "mx", tidy.reading
    # Eurostat pads its series with empty ages and empty groups.
    known = rows[value].notna() | (rows["open_rate"].notna() if "open_rate" in rows else False)
    needed = (rows["age"] < _OLD) & (rows["age"] >= axes.ages[0])
    tidy.refuse(rows[~known & needed], f"has no {value}. Fill it in")
    rows = rows[known]
    if rows.empty:
        raise tidy.error(f"has no {value} for {name}. Fill it in")
    if value == "q":
        tidy.refuse(rows[rows["q"] > 1], "q is over 1. Correct it, or its unit")
    elif HMD in reading.layout and rows["age"].max() > _VERY_OLD:
        reading.note(f"left out the raw rates over age {_VERY_OLD}, which rest on few deaths")
        rows = rows[(rows["age"] <= _VERY_OLD)]
    abridged = sorted(rows["age"])[:3] == [0, 1, 5]
    rows = by_age(tidy, name, rows, starts=value == "mx" or abridged)
    require_ages(tidy, name, rows, OPEN, min(_OLD, axes.ages[-1]))

    last = rows.iloc[-1]
    open_rate = last["mx"] if value == "mx" and last["age_end"] == OPEN else None
    if open_rate is None and last["age"] <= _VERY_OLD and last.get("open_rate", 0) > 0:
        open_rate = last["open_rate"]
        reading.note("closed the table so as to keep its last age's own life expectancy")
    # Where all die in a last group, or at an age that many outlive, that group is open.
    certain = value == "q" and not last["q"] < 1 and last["age"] < max(last["age_end"], _VERY_OLD)
    is_open = last["age_end"] == OPEN or certain or open_rate or np.isnan(last[value])
    closed = rows.iloc[:-1] if is_open else rows
    if closed.empty:
        raise tidy.error(f"for {name}, the only age group is open. Give mortality by age")
    edges = np.append(closed["age"], closed["age_end"].iloc[-1] + 1)
    if (np.diff(edges) > 1).any():
        reading.note("graduated age groups to single ages, keeping each group's mortality")
    if value == "mx":
        hazards = hazard_of_rate(spread_rates(edges, closed["mx"].to_numpy()))
    else:
        with np.errstate(divide="ignore"):
            hazards = -np.log1p(-closed["q"].to_numpy())
        hazards = spread_hazards(
            edges, np.where(np.diff(edges) > 1, np.minimum(hazards, 40), hazards)
        )
    if edges[-1] <= axes.ages[-1]:
        reading.note(f"closed the table from age {edges[-1]} with Kannisto's curve")
    older = close_hazards(hazards, max(EVERY_AGE + 1 - edges[-1], 0), open_rate)
    every = np.concatenate([np.full(edges[0], hazards[0]), hazards, older])
    if "ex" in rows:
        _check_closing(tidy, rows[rows["age"].between(60, 80) & rows["ex"].notna()], every, value)
    return int(edges[0]), every[: EVERY_AGE + 1]


def _check_closing(tidy: Tidy, rows: pd.DataFrame, hazards: Floats, value: str) -> None:
    """Hold the graduated and closed table against the life expectancy that its file prints."""
    if len(rows) and all(table.mortality_age != "reached" for table in tidy.tables):
        row = rows.iloc[int(np.abs(rows["age"].to_numpy() - 65).argmin())]
        read = 0.5 + np.exp(-hazards[row["age"] :].cumsum()).sum()
        slack = last_digit(rows["ex"].to_numpy()) + 100 * last_digit(rows[value].to_numpy())
        if abs(read - row["ex"]) > YEARS + slack:
            source = next(one.source for one in tidy.tables if one.sheet.label == row["file"])
            contradicted(row, tidy.keys, read, f"prints {row['ex']:.2f}", source, tidy.reading)


def _convention(tidy: Tidy, stated: str | None) -> str:
    known = {table.mortality_age for table in tidy.tables}
    if stated is None and (None in known or len(known) > 1):
        raise tidy.error(
            'does not say what its ages are. Set inputs.mortality_age to "exact" for a life table '
            '(HMD, UN, Eurostat), "reached" for the age reached during the year (INSEE), or '
            '"january" for the age on 1 January'
        )
    if stated and (others := known - {None, stated}):
        raise tidy.error(
            f"has {others.pop()!r} ages, and inputs.mortality_age is {stated!r}. Remove that key"
        )
    return stated or str(known.pop())


def _trend(tidy: Tidy, years: Integers, hazards: Floats, ages: range) -> Floats:
    recent = years > years[-1] - lee_carter.WINDOW
    if recent.sum() < lee_carter.FEWEST_YEARS:
        raise tidy.error(
            f"has {recent.sum()} of the {lee_carter.WINDOW} years to {years[-1]}, and a Lee-Carter "
            f"forecast needs {lee_carter.FEWEST_YEARS}. Add years, or remove mortality_forecast"
        )
    trend = np.zeros(hazards[:, 0].shape)
    for pool, sex in np.ndindex(trend.shape[:2]):
        trend[pool, sex] = lee_carter.yearly_change(years[recent], hazards[pool, recent, sex], ages)
    tidy.reading.note(
        f"forecast after {years[-1]} by Lee-Carter, fitted to {years[recent][0]}-{years[-1]}"
    )
    return trend


def build_mortality(
    tidy: Tidy, axes: Axes, needed: range, convention: str | None, forecast: str | None
) -> Mortality:
    """The mortality of a table, as far as it bears on the `needed` years."""
    convention, reading = _convention(tidy, convention), tidy.reading
    first, last = axes.years[0], axes.years[-1]
    if "year" not in tidy.keys:
        frame = tidy.frame.assign(year=first)
    else:
        frame = tidy.frame.assign(year=(tidy.frame["year"] + tidy.frame["year_end"]) // 2)
        if (frame["year"] != frame["year_end"]).any():
            reading.note("took each period of several years to stand for its middle year")
            same = frame.duplicated([key for key in tidy.identity if key != "year_end"])
            tidy.refuse(
                tidy.frame[same], "stands for the same year as an earlier row. Keep one of them"
            )
    tidy = replace(tidy, frame=frame.assign(year_end=frame["year"]))
    given = given_years(tidy, "q" if "q" in frame else "mx")
    exceptional = 2020 if reading.built_in.startswith("UN") else None
    start = min(needed[0], given[-1] - lee_carter.WINDOW + 1) if forecast else needed[0]
    usual = years_around([year for year in given if year != exceptional], start, needed[-1])
    years = [year for year in given if usual[0] <= year <= usual[-1]]

    hazards = np.empty((len(groups_of(tidy, axes)), len(years), len(SEXES), EVERY_AGE + 1))
    youngest = 0
    for position, name, rows in each_series(tidy, axes, years):
        age, hazards[position] = single_age_hazards(tidy, name, rows, axes)
        require_ages(tidy, name, rows, axes.ages[0] + (convention == "reached"), 0)
        youngest = max(youngest, age - (convention == "reached"))
    # Raw rates end where a year had nobody left to count.
    alike = _OLD if HMD in reading.layout else _VERY_OLD - 1
    require_alike(tidy, axes, years, "q" if "q" in frame else "mx", alike)
    if convention != "january":
        reading.note(f"converted {convention!r} ages to ages on 1 January")

    if any(year not in years for year in range(max(first, years[0]), min(last, years[-1]))):
        reading.note("interpolated hazards log-linearly between the years given")
    if exceptional in axes.years:
        reading.note(f"used {exceptional}, a pandemic year, for that year only")
    if years[0] > first:
        reading.warn(f"starts in {years[0]}, and that year's mortality is used from {first}")
    trend = None
    if years[-1] < last and forecast:
        trend = _trend(tidy, np.array(years), hazards, axes.ages)
    elif years[-1] < last:
        reading.warn(
            f"is held at its level of {years[-1]} until {last}. For a forecast from past years, "
            'set inputs.mortality_forecast = "lee-carter"'
        )
    mortality = Mortality(np.array(years), hazards, convention, youngest, trend, exceptional)
    at_65 = expected_years(mortality.q([first, *years, last]))[..., 65]
    furthest = at_65.flat[np.abs(at_65 - sum(_HUMAN) / 2).argmax()]
    if youngest <= 65 <= axes.ages[-1] and not _HUMAN[0] < furthest < _HUMAN[1]:
        reading.warn(
            f"gives a life expectancy at 65 of {furthest:.1f} years. Check its unit, that it is of "
            "dying and not of surviving, and that a grouped q spans its whole age group"
        )
    if (men := (at_65[..., 1] - at_65[..., 0]).min()) > 1 and not reading.built_in:
        reading.warn(f"has men outliving women by {men:.1f} years at 65. Check which sex is which")
    return mortality
