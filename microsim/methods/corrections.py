"""Scaling the dependants that prevalence gives to the known counts of a benefit's recipients."""

import numpy as np
import pandas as pd

from microsim.axes import ALL, SEXES, Axes
from microsim.demography.ages import by_age
from microsim.demography.series import with_names
from microsim.readers.tidy.result import Tidy
from microsim_kernels.arrays import Floats


def _projected_counts(table: Tidy, rows: pd.DataFrame, axes: Axes, dependants: Floats) -> Floats:
    """`[row]`: the projection's own `dependants[group, year, sex, age]` in each row's cell."""
    table.refuse(
        rows[~rows["year"].isin(axes.years)],
        "is outside the study's years. Remove it, or add an estimated column",
    )
    straddles_first_age = (rows["age"] < axes.ages[0]) & (rows["age_end"] >= axes.ages[0])
    table.refuse(
        rows[straddles_first_age],
        "is partly under the study's ages. Remove it, or add an estimated column",
    )
    if "group" in rows:
        groups = with_names(table, "group", axes.groups, "study.groups").frame["group"]
    else:
        groups = [ALL] * len(rows)
    sexes = rows["sex"] if "sex" in rows else [ALL] * len(rows)

    by_level = axes.with_total(dependants)
    counts = []
    for group, sex, row in zip(groups, sexes, rows.itertuples(), strict=True):
        by_sex_and_age = by_level[axes.levels.index(group), axes.years.index(row.year)]
        persons = by_sex_and_age if sex == ALL else by_sex_and_age[SEXES.index(sex)]
        counts.append(persons[..., axes.ages_in(row.age, row.age_end)].sum())
    return np.array(counts)


def _known_and_estimated(table: Tidy, axes: Axes, dependants: Floats) -> pd.DataFrame:
    """The table's rows for the study's ages, each with a `year`, a `known` and an `estimated`."""
    rows = table.frame.copy()
    if "year" not in rows:
        rows["year"] = axes.years[0]
    if "known" not in rows:
        raise table.error('has no column of known counts. Name it with columns = { known = "…" }')
    table.refuse(rows[rows["known"].isna()], "has no known count. Fill it in")
    if "estimated" not in rows:
        rows["estimated"] = _projected_counts(table, rows, axes, dependants)
    rows = rows[(rows["age_end"] >= axes.ages[0]) & (rows["age"] <= axes.ages[-1])]
    has_estimate = rows["estimated"] > 0
    table.refuse(rows[~has_estimate], "has no estimated dependant to correct. Remove it")
    return rows


def _factors_of_year(table: Tidy, year: int, rows: pd.DataFrame, axes: Axes) -> Floats:
    """`[age]`, from one year's rows. Sexes and groups are added up."""
    factors = np.full(len(axes.ages), np.nan)
    age_groups = by_age(table, f"year {year}", rows).groupby(["age", "age_end"])
    for (first_age, last_age), cells in age_groups:
        factors[axes.ages_in(first_age, last_age)] = cells["known"].sum() / cells["estimated"].sum()
    is_uncovered = np.isnan(factors)
    if is_uncovered.any():
        table.reading.warn("does not cover all the study's ages, and the others are not corrected")
    factors[is_uncovered] = 1.0
    return factors


def _factors(table: Tidy, axes: Axes, dependants: Floats) -> Floats:
    """`[year, age]`: known over estimated counts.

    A year without counts takes those of the latest year before it, or else of the first.
    """
    rows = _known_and_estimated(table, axes, dependants)
    factors = np.ones((len(axes.years), len(axes.ages)))
    for year, rows_of_year in rows.groupby("year"):
        is_earliest = year == rows["year"].min()
        since = 0 if is_earliest else max(year - axes.years[0], 0)
        factors[since:] = _factors_of_year(table, year, rows_of_year, axes)
    return factors


def corrected_stocks(table: Tidy, axes: Axes, stocks: Floats) -> Floats:
    """`stocks[scenario, group, year, sex, age, state]`, with the disabled scaled to a table.

    Every group, sex and disabled state is multiplied by the same factor.
    """
    is_disabled = np.array(axes.is_disabled)
    factors = np.array([_factors(table, axes, scenario @ is_disabled) for scenario in stocks])
    corrected = np.where(is_disabled, stocks * factors[:, None, :, None, :, None], stocks)
    # Both are `[scenario, group, year]`.
    beneficiaries = (corrected @ is_disabled).sum(axis=(-2, -1))
    everyone = stocks.sum(axis=(-3, -2, -1))
    if (beneficiaries > everyone).any():
        raise table.error("would make more beneficiaries than there are people. Check its unit")
    return corrected
