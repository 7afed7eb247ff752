"""The results that every study has: its people by age and state, and what follows from those."""

from collections.abc import Sequence

import numpy as np

from microsim.keys.specs.common import ScenarioSpec
from microsim.simulation.expectancies import expectancies
from microsim.simulation.people import People
from microsim.simulation.result_arrays import Batch, by_scenario
from microsim.simulation.result_kinds import EXPECTANCIES, STOCKS, STOCKS_BY_AGE
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.stocks import count_by_age


def expected_stocks(
    spec: ScenarioSpec, people: Sequence[People], mortality: Sequence[Floats], draws: int = 1
) -> Batch:
    """The stocks and the expectancies of each scenario's people, under its mortality by cell."""
    axes = spec.study.axes
    groups, years, sexes, ages = axes.shape
    levels, states = len(axes.levels), len(axes.states)
    by_age = np.empty((draws, len(people), levels, years, sexes, ages, states))
    by_cell = by_age.reshape(*by_age.shape[:4], sexes * ages, states)
    stocks, years_ahead = [], []
    for scenario, (own, q) in enumerate(zip(people, mortality, strict=True)):
        count_by_age(own.sizes, own.state_shares, scenario, levels - groups, by_cell)
        stocks.append(axes.with_total(own.stages.by_state(own.by_sex[:, :, :years]), axis=1))
        years_ahead.append(expectancies(spec, own, q))
    axes.fill_in_everyone(by_age)
    return {
        STOCKS.name: by_scenario(stocks, draws),
        EXPECTANCIES.name: by_scenario(years_ahead, draws),
        STOCKS_BY_AGE.name: by_age,
    }


def simulated_stocks(
    spec: ScenarioSpec, people: Sequence[People], mortality: Sequence[Floats], by_age: Floats
) -> Batch:
    """The same of one replication's persons `by_age[1, scenario, level, year, sex, age, state]`."""
    years_ahead = [
        expectancies(spec, own, q, persons)
        for own, q, persons in zip(people, mortality, by_age[0], strict=True)
    ]
    return {
        STOCKS.name: np.einsum("...ai->...i", by_age),
        EXPECTANCIES.name: by_scenario(years_ahead, 1),
        STOCKS_BY_AGE.name: by_age,
    }


def age_groups(spec: ScenarioSpec, by_age: Floats) -> Floats:
    """`by_age[..., age, state]`, added up over each of the study's age groups."""
    sums = []
    for first_age, last_age in spec.study.spans.values():
        ages = spec.study.axes.ages_in(first_age, last_age)
        sums.append(np.einsum("...ai->...i", by_age[..., ages, :]))
    return np.stack(sums, axis=-2)
