"""What a planner adds up from persons by age: age groups, and amounts."""

from collections.abc import Sequence

import numpy as np

from microsim.axes import SEXES
from microsim.keys.spec import ScenarioSpec
from microsim.model.amounts import Rates
from microsim.model.projection import Projection
from microsim.simulation.result_arrays import ResultKind
from microsim_kernels.arrays import Floats

AGE_GROUPS = ResultKind(
    "stocks_by_age_group",
    lambda spec: {
        "year": spec.study.axes.years,
        "sex": SEXES,
        "ages": list(spec.study.spans),
        "state": spec.study.states,
    },
)
AMOUNTS = ResultKind(
    "amounts",
    lambda spec: {
        "year": spec.study.axes.years,
        "amount": [name or "[costs]" for name in spec.every_amount],
    },
)


def age_groups(spec: ScenarioSpec, stocks: Floats) -> Floats:
    """`stocks[..., age, state]` added up over each of the study's age groups."""
    axes, spans = spec.study.axes, spec.study.spans.values()
    sums = [np.einsum("...ai->...i", stocks[..., axes.ages_in(*span), :]) for span in spans]
    return np.stack(sums, axis=-2)


def state_amounts(rates: Sequence[Sequence[Rates]], stocks: Floats) -> Floats:
    """`[scenario, group, year, amount]`, from `stocks[scenario, group, year, sex, age, state]`."""
    amounts = np.empty((*stocks.shape[:3], len(rates[0])))
    for scenario, by_age in enumerate(stocks):
        any_age = np.einsum("gtsai->gtsi", by_age)[:, :, :, None]
        for at, one in enumerate(rates[scenario]):
            persons = any_age if one.per_state.shape[3] == 1 else by_age
            amounts[scenario, ..., at] = (persons * one.per_state).sum(axis=(2, 3, 4))
    return amounts


def move_amounts(
    rates: Sequence[Sequence[Rates]], parts: Sequence[Projection], persons: Sequence[Floats]
) -> Floats:
    """Likewise, the one-off sums for what each scenario's persons by stage are expected to do."""
    pattern, (groups, years) = parts[0].pattern, persons[0].shape[:2]
    origins, to = pattern.states[pattern.origins], pattern.states[pattern.destinations]
    amounts = np.zeros((len(parts), groups, years, len(rates[0])))
    for scenario, (part, own) in enumerate(zip(parts, persons, strict=True)):
        moved = np.einsum("gtsam,gtsam->gtm", own[..., pattern.origins], part.moves[:, :years])
        died = np.einsum("gtsai,gtsai->gti", own, part.death[:, :years])
        for at, one in enumerate(rates[scenario]):
            if (sums := one.per_move) is not None:
                amounts[scenario, ..., at] = (moved * sums[:, origins, to]).sum(axis=-1)
                amounts[scenario, ..., at] += (died * sums[:, pattern.states, -1]).sum(axis=-1)
    return amounts
