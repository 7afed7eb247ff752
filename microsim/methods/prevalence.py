"""The projection of Karakaya (2009), which needs prevalence and no transitions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from microsim.axes import ALL, SEXES, Axes
from microsim.demography.series import by_age, with_names
from microsim.execution.memory import check_memory, of_prevalence
from microsim.execution.replications import Execution
from microsim.keys.spec import PrevalenceSpec
from microsim.measures.lifetimes import ratio
from microsim.methods.cautions import bounded_rule, comparison_warnings, share_warnings
from microsim.methods.result_tables import ResultTables
from microsim.model.labelled import long_table
from microsim.model.paths import path_by_rule
from microsim.readers.schemas import BENEFICIARIES
from microsim.readers.tidy.table import Tidy, read_tidy
from microsim.results.aggregation import aggregate, split_by_group
from microsim.results.appraisal import appraise
from microsim.results.tabulating import Tabulator
from microsim.simulation.summary import STOCKS_BY_AGE, summary
from microsim.simulation.totals import AMOUNTS, state_amounts
from microsim.study.built_in.names import resolved
from microsim.study.study import Study
from microsim_kernels.arrays import Flags, Floats


class Projected(NamedTuple):
    """Arrays by `[group, year, sex, age]`."""

    sizes: Floats
    shares: Floats
    mortality: Floats
    bounded: Flags


def _project(study: Study, rule: str) -> Projected:
    axes = study.axes
    q = np.broadcast_to(study.mortality, axes.shape)
    shares, bounded = path_by_rule(rule, study.prevalence, q, axes)
    return Projected(study.demography.population[..., axes.ages], shares, q, bounded)


def _corrections(tidy: Tidy, axes: Axes, dependants: Floats) -> Floats:
    """`[year, age]`: known over estimated counts, which every group is then multiplied by.

    A year without counts takes those of the latest year before it, or else of the first.
    """
    frame = tidy.frame.assign(year=tidy.frame.get("year", axes.years[0]))
    if "known" not in frame:
        raise tidy.error('has no column of known counts. Name it with columns = { known = "…" }')
    tidy.refuse(frame[frame["known"].isna()], "has no known count. Fill it in")
    if "estimated" not in frame:
        tidy.refuse(
            frame[~frame["year"].isin(axes.years)],
            "is outside the study's years. Remove it, or add an estimated column",
        )
        partly = (frame["age"] < axes.ages[0]) & (frame["age_end"] >= axes.ages[0])
        tidy.refuse(
            frame[partly], "is partly under the study's ages. Remove it, or add an estimated column"
        )
        groups = (
            with_names(tidy, "group", axes.groups, "study.groups").frame["group"]
            if "group" in frame
            else [ALL] * len(frame)
        )
        levels = axes.with_total(dependants)
        sexes = {ALL: slice(None), "female": slice(1), "male": slice(1, 2)}
        frame["estimated"] = [
            levels[
                axes.levels.index(group),
                axes.years.index(row.year),
                sexes[getattr(row, "sex", ALL)],
                axes.ages_in(row.age, row.age_end),
            ].sum()
            for group, row in zip(groups, frame.itertuples(), strict=True)
        ]
    frame = frame[(frame["age_end"] >= axes.ages[0]) & (frame["age"] <= axes.ages[-1])]
    tidy.refuse(
        frame[~(frame["estimated"] > 0)], "has no estimated dependant to correct. Remove it"
    )
    factors = np.ones((len(axes.years), len(axes.ages)))
    for at, (year, rows) in enumerate(frame.groupby("year")):
        since, latest = max(year - axes.years[0], 0) if at else 0, np.full(len(axes.ages), np.nan)
        for (first, last), cell in by_age(tidy, f"year {year}", rows).groupby(["age", "age_end"]):
            latest[axes.ages_in(first, last)] = cell["known"].sum() / cell["estimated"].sum()
        if np.isnan(latest).any():
            tidy.reading.warn(
                "does not cover all the study's ages, and the others are not corrected"
            )
        factors[since:] = np.nan_to_num(latest, nan=1.0)
    return factors


@dataclass(frozen=True, eq=False)
class Prepared:
    spec: PrevalenceSpec
    tabulator: Tabulator
    projections: list[Projected]
    #: `[scenario, group, year, sex, age, state]`, before and after the correction.
    stocks: Floats
    corrected: Floats


def prepare(study: Study) -> Prepared:
    spec, axes = study.spec, study.axes
    assert isinstance(spec, PrevalenceSpec)
    with study.naming():
        check_memory(spec, of_prevalence(spec))
    projections = [
        _project(study, scenario.dependency_years) for scenario in spec.scenarios.values()
    ]
    corrected = stocks = np.array([one.sizes[..., None] * one.shares for one in projections])
    if spec.inputs.beneficiaries:
        reading = study.start_reading(BENEFICIARIES.name)
        table = read_tidy(resolved(spec.inputs.beneficiaries, reading), BENEFICIARIES, reading)
        factors = np.array(
            [_corrections(table, axes, one @ np.array(axes.is_disabled)) for one in stocks]
        )
        corrected = np.where(axes.is_disabled, stocks * factors[:, None, :, None, :, None], stocks)
        if (
            (corrected @ np.array(axes.is_disabled)).sum(axis=(-2, -1))
            > stocks.sum(axis=(-3, -2, -1))
        ).any():
            raise table.error("would make more beneficiaries than there are people. Check its unit")
    rates = study.rates(None)
    study.cautions.extend(comparison_warnings(spec))
    with study.naming():
        return Prepared(
            spec, Tabulator.of(spec, study.demography, rates), projections, stocks, corrected
        )


def _by_age_group(ready: Prepared, start: dict[str, Sequence[Any]]) -> pd.DataFrame:
    axes, spans = ready.spec.study.axes, ready.spec.study.spans

    def summed(stocks: Floats, states: Sequence[bool]) -> Floats:
        persons = axes.with_total(stocks @ np.array(states), 1)
        groups = np.stack(
            [persons[..., axes.ages_in(*span)].sum(axis=-1) for span in spans.values()], axis=-1
        )
        return np.concatenate([groups, groups.sum(axis=-2, keepdims=True)], axis=-2)

    population, dependants = (
        summed(ready.stocks, [True] * len(axes.states)),
        summed(ready.stocks, axes.is_disabled),
    )
    return long_table(
        start | {"sex": (*SEXES, ALL), "ages": list(spans)},
        population=population,
        dependants=dependants,
        prevalence=ratio(dependants, population),
        corrected=summed(ready.corrected, axes.is_disabled),
    )


def answer(ready: Prepared, how: Execution) -> ResultTables:
    spec, axes = ready.spec, ready.spec.study.axes
    expected = summary(spec, ready.projections)
    expected["beneficiaries"] = axes.with_total(ready.corrected.sum(axis=-2), 1)
    start: dict[str, Sequence[Any]] = {
        "scenario": list(spec.scenarios),
        "group": axes.levels,
        "year": axes.years,
    }
    by_age = long_table(
        start | STOCKS_BY_AGE.labels_in(spec),
        expected=expected[STOCKS_BY_AGE.name],
        mean=np.nan,
        se=np.nan,
    )
    if spec.every_amount:
        amounts = state_amounts(list(ready.tabulator.rates.values()), ready.corrected)
        expected[AMOUNTS.name] = amounts = axes.with_total(amounts, 1)
    tables = aggregate(ready.tabulator, expected)
    if spec.appraisal:
        tables |= appraise(spec, amounts, amounts[None][:0])
    tables |= split_by_group(
        {"dependants": _by_age_group(ready, start), STOCKS_BY_AGE.name: by_age}
    )
    bounded = {
        name: int(one.bounded.sum())
        for name, one in zip(spec.scenarios, ready.projections, strict=True)
    }
    warnings = [text for name, count in bounded.items() for text in bounded_rule(name, count)]
    return ResultTables(tables, [*warnings, *share_warnings(tables)], {"bounded_cells": bounded})
