"""A study's amounts as rates by cell, with their tables read."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.axes import DEAD, SEXES, Axes
from microsim.demography.series import by_age, groups_of, require_ages, with_names
from microsim.errors import InputError
from microsim.keys.amounts import Amount, OneOff
from microsim.keys.source import Source
from microsim.labels import OPEN
from microsim.model.amounts import Rates, by_state, grown, in_years
from microsim.model.interventions import origins_of
from microsim.readers.schemas import Schema
from microsim.readers.tidy.table import Tidy
from microsim_kernels.arrays import Flags, Floats

RATES = Schema("rates", ("state",), ("amount",), ("sex", "age", "year", "group"))
SERIES = Schema("series", ("year",), ("amount",))


def _in_each_year(tidy: Tidy, name: str, given: dict[int, Floats], years: range) -> Floats:
    """`[year, ...]`. Sparse years are interpolated, and a hole in yearly ones is refused."""
    known = np.array(sorted(given))
    gaps = np.diff(known)
    beside = np.pad(gaps, 1, constant_values=1)
    holes = known[:-1][(gaps > 1) & (beside[:-2] == 1) & (beside[2:] == 1) & (len(gaps) > 1)] + 1
    missing = [year for year in years if year in holes or not known[0] <= year <= known[-1]]
    if missing:
        raise tidy.error(
            f"{name}the year {missing[0]} is missing. Add it, or change the study's years"
        )
    if any(year not in given for year in years):
        tidy.reading.note("interpolated linearly between the years given")
    values, places = (
        np.array([given[year] for year in known]),
        np.interp(years, known, range(len(known))),
    )
    before, after = values[np.floor(places).astype(int)], values[np.ceil(places).astype(int)]
    between: Floats = before + ((after - before).T * (places % 1)).T
    return between


def _by_year(tidy: Tidy, rows: pd.DataFrame) -> dict[int, pd.DataFrame]:
    """A period's rows are those of each of its years."""
    periods = rows.groupby(["year", "year_end"])
    years = [(year, part) for (first, last), part in periods for year in range(first, last + 1)]
    if len(dict(years)) < len(years):
        raise tidy.error("has periods that overlap. Give each year once")
    return dict(years)


def _by_single_age(tidy: Tidy, name: str, rows: pd.DataFrame, axes: Axes) -> Floats:
    """An age group's rate is that of each of its ages."""
    if "age" not in tidy.keys:
        return np.array(rows["amount"])
    rows = by_age(tidy, name, rows)
    require_ages(tidy, name, rows, axes.ages[0], min(axes.ages[-1], OPEN))
    return np.array(rows["amount"])[np.searchsorted(rows["age"], axes.ages, side="right") - 1]


def _tabled(tidy: Tidy, axes: Axes) -> Floats:
    """`[group, year, sex, age, state]`. A state without any row has nothing."""
    tidy = with_names(tidy, "state", axes.states, "study.states")
    frame, groups = tidy.frame, groups_of(tidy, axes)
    tidy.refuse(frame[frame["amount"].isna()], "the amount is empty. Fill it in, if need be with 0")
    sexes = SEXES if "sex" in tidy.keys else ("",)
    ages = len(axes.ages) if "age" in tidy.keys else 1
    rates = np.zeros((len(groups), len(axes.years), len(sexes), ages, len(axes.states)))
    series = dict(iter(frame.assign(sex=frame.get("sex", "")).groupby(["group", "sex", "state"])))
    for group, sex, state in np.ndindex(len(groups), len(sexes), len(axes.states)):
        labels = {"group": groups[group], "sex": sexes[sex], "state": axes.states[state]}
        name = ", ".join(f"{key} {label}" for key, label in labels.items() if key in tidy.keys)
        if (rows := series.get(tuple(labels.values()))) is None:
            if any(key[-1] == labels["state"] for key in series):
                raise tidy.error(f"has nothing for {name}. Add those rows, if need be with 0")
        elif "year" in tidy.keys:
            given = {
                year: _by_single_age(tidy, f"year {year}, {name}", part, axes)
                for year, part in _by_year(tidy, rows).items()
            }
            rates[group, :, sex, :, state] = _in_each_year(tidy, f"for {name}, ", given, axes.years)
        else:
            rates[group, :, sex, :, state] = _by_single_age(tidy, name, rows, axes)
    return rates


def _series(tidy: Tidy, axes: Axes) -> Floats:
    tidy.refuse(
        tidy.frame[~(tidy.frame["amount"] > 0)], "needs an amount over 0 to take a share of"
    )
    given = {year: np.array(rows["amount"]) for year, rows in _by_year(tidy, tidy.frame).items()}
    return _in_each_year(tidy, "", given, axes.years)[:, 0]


def _one_offs(moves: Sequence[OneOff], axes: Axes, allowed: Flags | None) -> Floats:
    if allowed is None:
        raise InputError(
            'per_move needs moves, and study.method = "prevalence" has none. Remove it'
        )
    sums = np.zeros((len(axes.years), len(axes.states), len(axes.states) + 1))
    for move in moves:
        origins, to = origins_of(move.origins, move.to, axes), (*axes.states, DEAD).index(move.to)
        if move.to != DEAD and not allowed[origins, to].any():
            raise InputError(
                f"per_move has a sum for {', '.join(move.origins)} to {move.to}, which the "
                "transitions never allow; choose a move that they have"
            )
        sums[:, origins, to] += in_years(move.amount, axes.years)[:, None]
    return sums


def build_rates(
    amount: Amount,
    axes: Axes,
    allowed: Flags | None,
    read: Callable[[str, Sequence[Source], Schema], Tidy],
) -> Rates:
    """`allowed` are the moves that exist, and `read` gives the table of one of its keys."""
    growth = grown(amount.growth or 0.0, axes.years, axes.years[0])
    if amount.table:
        rates = _tabled(read("table", amount.table, RATES), axes)
    else:
        rates = by_state(amount.per_state or {}, axes.states, axes.years)[None, :, None, None]
    found = Rates(rates * growth[:, None, None, None])
    if amount.per_move:
        found = replace(
            found, per_move=_one_offs(amount.per_move, axes, allowed) * growth[:, None, None]
        )
    if amount.share_of:
        found = replace(found, whole=_series(read("share_of", amount.share_of, SERIES), axes))
    return found
