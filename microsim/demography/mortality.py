"""A whole mortality table as `Mortality`, with notes and warnings on how it was used."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.demography import lee_carter, life_table
from microsim.demography.ages import require_age_from
from microsim.demography.hazards import Mortality
from microsim.demography.life_table import (
    HAZARD_AGES,
    OLD,
    VERY_OLD,
    measure_of,
)
from microsim.demography.series import (
    each_series,
    given_years,
    groups_of,
    middle_years,
    quietly_in,
    require_same_last_age,
    years_around,
)
from microsim.demography.shocks import warn_of_lasting_shocks
from microsim.errors import InputError
from microsim.model.sullivan import expected_years
from microsim.readers.layout.facets.conventions import HMD
from microsim.readers.reading import Reading
from microsim.readers.tidy.result import Tidy
from microsim_kernels.arrays import Floats, Integers

#: Life expectancy at 65 outside this range is more likely a misread table than a population.
_LOWEST_AT_65 = 8.0
_HIGHEST_AT_65 = 34.0
#: The built-in UN figures have every tenth year, so this one would colour two decades.
_PANDEMIC_YEAR = 2020


def is_from_un(reading: Reading) -> bool:
    """Whether a table is the built-in one of a country in the UN's figures."""
    return reading.built_in.startswith("UN")


def build_mortality(
    tidy: Tidy,
    axes: Axes,
    needed: range,
    convention: str | None,
    forecast: str | None,
    helpful: range | None = None,
) -> Mortality:
    """The mortality of a table, as far as it bears on the `needed` years.

    `convention` and `forecast` are the study's `mortality_age` and `mortality_forecast`. The
    `helpful` years go further than those needed, and are read as far as they have no fault.
    """
    reading = tidy.reading
    convention = _convention(tidy, convention)
    tidy = _with_single_years(tidy, otherwise=axes.years[0])
    exceptional = _PANDEMIC_YEAR if is_from_un(reading) else None
    years = _years_to_read(tidy, needed, exceptional, to_forecast=forecast is not None)
    youngest, hazards = _read_hazards(tidy, axes, years, convention)
    if convention != "january":
        reading.note(f"converted {convention!r} ages to ages on 1 January")
    _tell_of_years(reading, years, axes.years, exceptional)

    trend = None
    if years[-1] < axes.years[-1]:
        if forecast:
            trend = _lee_carter_trend(tidy, np.array(years), hazards, axes.ages)
        else:
            reading.warn(
                f"is held at its level of {years[-1]} until {axes.years[-1]}. For a forecast from "
                'past years, set inputs.mortality_forecast = "lee-carter"'
            )
    mortality = Mortality(np.array(years), hazards, convention, youngest, trend, exceptional)
    _warn_if_implausible(reading, mortality, axes)
    if trend is not None:
        effect = "The forecast carries it on for good. End the table with an ordinary year"
        warn_of_lasting_shocks(reading, mortality, axes, years[-1:], effect)
    if helpful is None:
        return mortality
    mortality = _with_years_around(mortality, tidy, axes, helpful)
    if forecast and trend is None and mortality.years[-1] < helpful[-1]:
        with suppress(InputError):
            unheard = quietly_in(tidy, [])
            trend = _lee_carter_trend(unheard, mortality.years, mortality.hazards, axes.ages)
    return replace(mortality, trend=trend)


def _with_years_around(mortality: Mortality, tidy: Tidy, axes: Axes, helpful: range) -> Mortality:
    years = _years_to_read(tidy, helpful, mortality.exceptional, to_forecast=False)
    earlier = [year for year in reversed(years) if year < mortality.years[0]]
    later = [year for year in years if year > mortality.years[-1]]
    by_year = dict(zip(mortality.years.tolist(), np.moveaxis(mortality.hazards, 1, 0), strict=True))
    for leading_away in (earlier, later):
        # The study does not need these, so a fault only ends the reading on its side.
        with suppress(InputError):
            for year in leading_away:
                rows = quietly_in(tidy, [year])
                by_year[year] = _read_hazards(rows, axes, [year], mortality.convention)[1][:, 0]
    read = sorted(by_year)
    hazards = np.stack([by_year[year] for year in read], axis=1)
    return replace(mortality, years=np.array(read), hazards=hazards)


def _convention(tidy: Tidy, stated: str | None) -> str:
    """What the table's ages mean: what the study says, or what the layout of its files implies."""
    implied = {table.mortality_age for table in tidy.tables}
    if stated is None:
        if None in implied or len(implied) > 1:
            raise tidy.error(
                'does not say what its ages are. Set inputs.mortality_age to "exact" for a life '
                'table (HMD, UN, Eurostat), "reached" for the age reached during the year (INSEE), '
                'or "january" for the age on 1 January'
            )
        return str(implied.pop())
    if others := implied - {None, stated}:
        raise tidy.error(
            f"has {others.pop()!r} ages, and inputs.mortality_age is {stated!r}. Remove that key"
        )
    return stated


def _with_single_years(tidy: Tidy, otherwise: int) -> Tidy:
    """The table with one year in each row: a period's middle, or `otherwise` if it has no years."""
    if "year" not in tidy.keys:
        return replace(tidy, frame=tidy.frame.assign(year=otherwise, year_end=otherwise))
    years = middle_years(tidy)
    frame = tidy.frame.assign(year=years, year_end=years)
    if (tidy.frame["year"] != tidy.frame["year_end"]).any():
        tidy.refuse(
            tidy.frame[frame.duplicated(tidy.identity)],
            "stands for the same year as an earlier row. Keep one of them",
        )
    return replace(tidy, frame=frame)


def _years_to_read(
    tidy: Tidy, needed: range, exceptional: int | None, *, to_forecast: bool
) -> list[int]:
    """The table's years that enclose the `needed` ones, and those that a forecast is fitted to."""
    given = given_years(tidy, measure_of(tidy.frame))
    start = needed[0]
    if to_forecast:
        start = min(start, given[-1] - lee_carter.WINDOW + 1)
    ordinary = years_around([year for year in given if year != exceptional], start, needed[-1])
    return [year for year in given if ordinary[0] <= year <= ordinary[-1]]


def _read_hazards(
    tidy: Tidy, axes: Axes, years: Sequence[int], convention: str
) -> tuple[int, Floats]:
    """The youngest age on 1 January that all series have, and hazards `[pool, year, sex, age]`."""
    # Those aged 60 on 1 January reach 61 during the year.
    years_older = 1 if convention == "reached" else 0
    hazards = np.empty((len(groups_of(tidy, axes)), len(years), len(SEXES), HAZARD_AGES))
    youngest = 0
    for position, name, rows in each_series(tidy, axes, years):
        first_age, hazards[position] = life_table.single_age_hazards(tidy, name, rows, axes)
        require_age_from(tidy, name, rows, axes.ages[0] + years_older)
        youngest = max(youngest, first_age - years_older)
    # The HMD's raw rates end where a year had nobody left to count.
    complete_up_to = OLD if HMD in tidy.reading.layout else VERY_OLD - 1
    require_same_last_age(tidy, axes, years, measure_of(tidy.frame), complete_up_to)
    return youngest, hazards


def _tell_of_years(
    reading: Reading, given: Sequence[int], studied: range, exceptional: int | None
) -> None:
    both = range(max(studied[0], given[0]), min(studied[-1], given[-1]))
    if any(year not in given for year in both):
        reading.note("interpolated hazards log-linearly between the years given")
    if exceptional in studied:
        reading.note(f"used {exceptional}, a pandemic year, for that year only")
    if given[0] > studied[0]:
        reading.warn(f"starts in {given[0]}, and that year's mortality is used from {studied[0]}")


def _lee_carter_trend(tidy: Tidy, years: Integers, hazards: Floats, ages: range) -> Floats:
    """`[pool, sex, age]`: the change a year in the log of `hazards[pool, year, sex, age]`."""
    recent = years > years[-1] - lee_carter.WINDOW
    if recent.sum() < lee_carter.FEWEST_YEARS:
        raise tidy.error(
            f"has {recent.sum()} of the {lee_carter.WINDOW} years to {years[-1]}, and a Lee-Carter "
            f"forecast needs {lee_carter.FEWEST_YEARS}. Add years, or remove mortality_forecast"
        )
    trend = np.zeros(hazards[:, 0].shape)
    for pool, sex in np.ndindex(len(hazards), len(SEXES)):
        trend[pool, sex] = lee_carter.yearly_change(years[recent], hazards[pool, recent, sex], ages)
    tidy.reading.note(
        f"forecast after {years[-1]} by Lee-Carter, fitted to {years[recent][0]}-{years[-1]}"
    )
    return trend


def _warn_if_implausible(reading: Reading, mortality: Mortality, axes: Axes) -> None:
    """Life expectancy at 65 shows up a wrong unit, a wrong column or sexes that were swapped."""
    years = [axes.years[0], *mortality.years, axes.years[-1]]
    at_65 = expected_years(mortality.q(years))[..., 65]
    middling = (_LOWEST_AT_65 + _HIGHEST_AT_65) / 2
    oddest = at_65.flat[np.abs(at_65 - middling).argmax()]
    if mortality.youngest <= 65 <= axes.ages[-1] and not _LOWEST_AT_65 < oddest < _HIGHEST_AT_65:
        reading.warn(
            f"gives a life expectancy at 65 of {oddest:.1f} years. Check its unit, that it is of "
            "dying and not of surviving, and that a grouped q spans its whole age group"
        )
    mens_lead = (at_65[..., SEXES.index("male")] - at_65[..., SEXES.index("female")]).min()
    if mens_lead > 1 and not reading.built_in:
        reading.warn(
            f"has men outliving women by {mens_lead:.1f} years at 65. Check which sex is which"
        )
