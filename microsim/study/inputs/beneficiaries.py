"""`inputs.beneficiaries`: each group's first prevalence, fitted to its known number of disabled."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from microsim.axes import SEXES, Axes
from microsim.errors import listed
from microsim.projection.paths import with_odds_times
from microsim.readers.reading import Reading
from microsim.readers.schemas import Schema
from microsim.readers.tidy.result import Tidy
from microsim_kernels.arrays import Flags, Floats

TOTALS = Schema("beneficiaries", (), ("known",), ("group", "year", "sex", "age"))
#: The log of a factor is sought within this of 0.
_FURTHEST = 40.0
#: Enough halvings of that range to reach the last digit of a factor.
_HALVINGS = 60


def fitted_prevalence(tidy: Tidy, axes: Axes, prevalence: Floats, population: Floats) -> Floats:
    """`prevalence[group, sex, age, state]`, with each group's odds of being disabled scaled.

    A group's one factor is that with which its `population[group, sex, age]` meets its total.
    """
    known, is_counted = _known_totals(tidy, axes)
    persons = np.where(is_counted, population, 0.0)
    disabled = prevalence @ np.array(axes.is_disabled)

    def totals_with(log_factors: Floats) -> Floats:
        scaled = disabled * np.exp(log_factors)[:, None, None]
        by_cell = persons * scaled / (np.maximum(1 - disabled, 0) + scaled)
        totals: Floats = by_cell.sum(axis=(1, 2))
        return totals

    low = np.full(len(known), -_FURTHEST)
    high = np.full(len(known), _FURTHEST)
    _require_within_reach(tidy, axes, known, totals_with(low), totals_with(high))
    has_total = np.array([cells.any() for cells in is_counted])
    factors = np.where(has_total, np.exp(_bisect(totals_with, known, low, high)), 1.0)
    _tell_of_factors(tidy.reading, axes, factors, has_total)
    by_state = np.where(axes.is_disabled, factors[:, None], 1.0)
    return with_odds_times(by_state[:, None, None], prevalence)


def _rows_of_first_year(tidy: Tidy, first_year: int) -> pd.DataFrame:
    if "year" not in tidy.keys:
        return tidy.frame
    rows = tidy.frame[tidy.frame["year"] == first_year]
    if rows.empty:
        raise tidy.error(
            f"has nothing for {first_year}, the study's first year, and only "
            f"{listed(tidy.frame['year'].unique())}. Add it, or change study.first_year"
        )
    return rows


def _known_totals(tidy: Tidy, axes: Axes) -> tuple[Floats, Flags]:
    """`[group]`: the known totals, and `[group, sex, age]`: the cells that they count."""
    if axes.grouped and "group" not in tidy.keys:
        raise tidy.error("has no group column. Give each group's own total")
    rows = _rows_of_first_year(tidy, axes.years[0])
    tidy.refuse(rows[rows["known"].isna()], "has no known count. Fill it in, or remove the row")
    known = np.zeros(len(axes.groups))
    is_counted = np.zeros((len(axes.groups), len(SEXES), len(axes.ages)), dtype=bool)
    ages = np.array(axes.ages)
    position_of = {name: position for position, name in enumerate(axes.groups)}
    for number, row in enumerate(rows.to_dict("records")):
        # A row without ages, or without a sex, is for all of them.
        youngest = row.get("age", ages[0])
        oldest = row.get("age_end", ages[-1])
        of_sex = [row.get("sex", sex) == sex for sex in SEXES]
        if youngest < ages[0] <= oldest:
            message = "is partly under the study's ages. Split it, or remove it"
            tidy.refuse(rows.iloc[[number]], message)
        cells = np.outer(of_sex, (youngest <= ages) & (ages <= oldest))
        group = position_of[row["group"]]
        if (is_counted[group] & cells).any():
            tidy.refuse(rows.iloc[[number]], "overlaps another row. Count each person once")
        if cells.any():
            is_counted[group] |= cells
            known[group] += row["known"]
    return known, is_counted


def _require_within_reach(
    tidy: Tidy, axes: Axes, known: Floats, fewest: Floats, most: Floats
) -> None:
    for group, name in enumerate(axes.groups):
        # The lowest factor leaves a trace of disability, which must not rule out a total of 0.
        if known[group] > most[group] or known[group] < fewest[group] - 1e-6:
            raise tidy.error(
                f"has {known[group]:,.0f} for {name}, where this prevalence can give "
                f"{fewest[group]:,.0f} to {most[group]:,.0f} of its people. Check its unit"
            )


def _bisect(
    rising: Callable[[Floats], Floats], targets: Floats, low: Floats, high: Floats
) -> Floats:
    """`[group]`: where a rising function meets its targets, for all groups at once."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        falls_short = rising(middle) < targets
        low = np.where(falls_short, middle, low)
        high = np.where(falls_short, high, middle)
    return low


def _tell_of_factors(reading: Reading, axes: Axes, factors: Floats, has_total: Flags) -> None:
    without = [name for group, name in enumerate(axes.groups) if not has_total[group]]
    if without:
        reading.warn(f"has no count for {listed(without)}, whose prevalence stays as given")
    median = np.median(factors)
    if not 0.1 <= median <= 10:
        reading.warn(
            f"is met only at {median:.2g} times the odds that the prevalence has. Check that its "
            "counts are of persons, and not of thousands"
        )
    note = f"multiplied the odds of being disabled by {factors.min():.3g}"
    if axes.grouped:
        note += f" to {factors.max():.3g}"
    reading.note(note)
