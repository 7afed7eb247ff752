"""The projection of Karakaya (2009), which needs prevalence and no transitions.

Each scenario's rule says how the years lived in dependency change as lives lengthen. That sets the
prevalence in every year, which is applied to the study's population.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.arithmetic import ratio
from microsim.axes import ALL, SEXES
from microsim.execution.memory import check_memory, of_prevalence
from microsim.frames import long_table
from microsim.keys.specs.prevalence import PrevalenceSpec
from microsim.methods.cautions import (
    bounded_rule,
    comparison_warnings,
    medians_used,
    share_warnings,
)
from microsim.methods.corrections import corrected_stocks
from microsim.methods.horizon import horizon_warnings
from microsim.methods.oldest import cut_off_warnings
from microsim.methods.result_tables import ResultTables
from microsim.model.stages import Stages
from microsim.projection.plan import as_cells, cells_last
from microsim.projection.rules import path_by_rule
from microsim.readers.schemas import BENEFICIARIES
from microsim.readers.tidy.table import read_tidy
from microsim.results.aggregation import aggregate, split_by_group
from microsim.results.appraisal import appraise
from microsim.results.tabulating import Tabulator
from microsim.simulation.amounts import amounts_of
from microsim.simulation.people import People
from microsim.simulation.result_arrays import Labels, ResultArrays, one_of
from microsim.simulation.result_kinds import AMOUNTS, STOCKS_BY_AGE
from microsim.simulation.stocks import expected_stocks
from microsim.simulation.uncertain import uncertain_rates
from microsim.study.built_in.names import resolved
from microsim.study.study import Study
from microsim_kernels.arrays import Flags, Floats

#: Arrays of all scenarios are `[scenario, group, ...]`.
_GROUP_AXIS = 1


class RuleProjection(NamedTuple):
    """One scenario, as arrays `[group, year, sex, age]`."""

    sizes: Floats
    #: By state too.
    shares: Floats
    mortality: Floats
    #: Whether prevalence stopped at 0 or 1, short of what the rule asks for.
    bounded: Flags


@dataclass(frozen=True, eq=False)
class PreparedPrevalence:
    """A study with its scenarios projected."""

    spec: PrevalenceSpec
    tabulator: Tabulator
    projections: list[RuleProjection]
    #: `[scenario, group, year, sex, age, state]`, before and after scaling to known counts.
    stocks: Floats
    corrected: Floats


def _project(study: Study, rule: str) -> RuleProjection:
    axes = study.axes
    mortality = np.broadcast_to(study.mortality, axes.shape)
    path, bounded = path_by_rule(rule, study.prevalence, study.mortality_for_rules, axes)
    # There are no moves to lead past the last year.
    shares = path[:, :-1]
    return RuleProjection(study.demography.population[..., axes.ages], shares, mortality, bounded)


def _check_memory(study: Study, spec: PrevalenceSpec) -> None:
    """Before reading, and again after it, since the libraries that read take room of their own."""
    need = of_prevalence(spec)
    with study.naming():
        check_memory(spec, need)
    study.mortality  # noqa: B018 (this reads the demography)
    with study.naming():
        check_memory(spec, need)


def prepare(study: Study) -> PreparedPrevalence:
    """Read the inputs and project each scenario, which finds whatever is wrong with them."""
    spec = study.spec
    assert isinstance(spec, PrevalenceSpec)
    _check_memory(study, spec)
    projections = [
        _project(study, scenario.dependency_years) for scenario in spec.scenarios.values()
    ]
    stocks = np.array(
        [projection.sizes[..., None] * projection.shares for projection in projections]
    )
    if spec.inputs.beneficiaries:
        reading = study.start_reading(BENEFICIARIES.name)
        table = read_tidy(resolved(spec.inputs.beneficiaries, reading), BENEFICIARIES, reading)
        study.tables[BENEFICIARIES.name] = table
        corrected = corrected_stocks(table, study.axes, stocks)
    else:
        corrected = stocks
    rates = study.rates(None)
    study.cautions.extend(cut_off_warnings(study, projections))
    study.cautions.extend(comparison_warnings(spec))
    study.cautions.extend(medians_used(uncertain_rates(rates), "Only a microsimulation draws them"))
    with study.naming():
        tabulator = Tabulator.of(spec, study.demography, rates)
    return PreparedPrevalence(spec, tabulator, projections, stocks, corrected)


def first_amounts(prepared: PreparedPrevalence) -> dict[str, Floats]:
    """Each scenario's amounts in the first year, `[amount]`, if there are any."""
    if not prepared.spec.amount_labels:
        return {}
    totals = _amounts(prepared)[:, :, 0].sum(axis=1)
    return dict(zip(prepared.spec.scenarios, totals, strict=True))


def _amounts(prepared: PreparedPrevalence) -> Floats:
    """`[scenario, group, year, amount]`."""
    amounts = []
    for rates, persons in zip(prepared.tabulator.rates.values(), prepared.corrected, strict=True):
        amounts.append(amounts_of([rate.under({}) for rate in rates], People.counted(persons)))
    return np.concatenate(amounts)


def expected_arrays(prepared: PreparedPrevalence) -> ResultArrays:
    """Stocks and expectancies are those of prevalence. Money follows the corrected counts."""
    spec, axes = prepared.spec, prepared.spec.study.axes
    stages = Stages.whole(len(axes.states))
    people = [
        People(as_cells(one.sizes)[None], cells_last(one.shares)[None], stages)
        for one in prepared.projections
    ]
    mortality = [as_cells(one.mortality)[None] for one in prepared.projections]
    expected = one_of(expected_stocks(spec, people, mortality), 0)
    of_all_ages = prepared.corrected.sum(axis=-2)
    expected["beneficiaries"] = axes.with_total(of_all_ages, _GROUP_AXIS)
    if spec.amount_labels:
        expected[AMOUNTS.name] = axes.with_total(_amounts(prepared), _GROUP_AXIS)
    return expected


def _first_labels(spec: PrevalenceSpec) -> Labels:
    axes = spec.study.axes
    return {"scenario": list(spec.scenarios), "group": axes.levels, "year": axes.years}


def _by_age_group(spec: PrevalenceSpec, stocks: Floats, is_counted: Sequence[bool]) -> Floats:
    """`[scenario, level, year, sex, age group]`: those in some states. The last sex is both."""
    axes = spec.study.axes
    by_single_age = axes.with_total(stocks @ np.array(is_counted), _GROUP_AXIS)
    sums = [
        by_single_age[..., axes.ages_in(first_age, last_age)].sum(axis=-1)
        for first_age, last_age in spec.study.spans.values()
    ]
    by_sex = np.stack(sums, axis=-1)
    return np.concatenate([by_sex, by_sex.sum(axis=-2, keepdims=True)], axis=-2)


def _dependants_table(prepared: PreparedPrevalence) -> pd.DataFrame:
    spec, axes = prepared.spec, prepared.spec.study.axes
    population = _by_age_group(spec, prepared.stocks, [True for _ in axes.states])
    dependants = _by_age_group(spec, prepared.stocks, axes.is_disabled)
    return long_table(
        _first_labels(spec) | {"sex": (*SEXES, ALL), "ages": list(spec.study.spans)},
        population=population,
        dependants=dependants,
        prevalence=ratio(dependants, population),
        corrected=_by_age_group(spec, prepared.corrected, axes.is_disabled),
    )


def _stocks_by_age_table(spec: PrevalenceSpec, expected: ResultArrays) -> pd.DataFrame:
    """It has a microsimulation's columns, with nothing in those that come from replications."""
    labels = _first_labels(spec) | STOCKS_BY_AGE.labels_in(spec)
    return long_table(labels, expected=expected[STOCKS_BY_AGE.name], mean=np.nan, se=np.nan)


def tabulate(prepared: PreparedPrevalence) -> ResultTables:
    spec = prepared.spec
    expected = expected_arrays(prepared)
    tables = aggregate(prepared.tabulator, expected)
    if spec.appraisal:
        tables |= appraise(spec, expected)
    tables |= split_by_group(
        {
            "dependants": _dependants_table(prepared),
            STOCKS_BY_AGE.name: _stocks_by_age_table(spec, expected),
        }
    )

    bounded_cells = {}
    warnings: list[str] = []
    for name, projection in zip(spec.scenarios, prepared.projections, strict=True):
        bounded_cells[name] = int(projection.bounded.sum())
        warnings += bounded_rule(name, bounded_cells[name])
    warnings += share_warnings(tables)
    warnings += horizon_warnings(spec, expected, "A microsimulation can follow them")
    return ResultTables(tables, warnings, {"bounded_cells": bounded_cells})
