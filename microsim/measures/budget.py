"""The yearly budget of a care insurance (Karakaya 2009, section 5).

A year's cost is that of the persons in each state on its 1 January, for the whole year.
"""

import numpy as np

from microsim.arithmetic import ratio
from microsim.axes import Axes
from microsim.keys.costs import Costs
from microsim.model.amounts import by_state, in_years
from microsim_kernels.arrays import Floats

#: Most informal carers are of these ages (Bontout et al. 2002, as cited by Karakaya).
CARER_AGES = (50, 79)


def budget(
    total: Floats,
    stocks: Floats,
    contributors: Floats | None,
    prices: Floats,
    costs: Costs,
    axes: Axes,
) -> dict[str, Floats]:
    """Each measure `[..., year]`, from the `total` cost and `stocks[..., year, state]`.

    `prices[..., year]` are what 1 in the first year has grown to.
    """
    has_cost = by_state(costs.rates(), axes.states, axes.years).under({})[0] > 0
    beneficiaries = (stocks * has_cost).sum(axis=-1)
    measures = {
        "beneficiaries": beneficiaries,
        "average_cost": ratio(total, beneficiaries),
        "total_cost": total,
    }
    if contributors is None:
        return measures
    contributors = np.broadcast_to(contributors, total.shape)
    contributions = contributors * in_years(costs.contribution, axes.years) * prices
    return measures | {
        "contributors": contributors,
        "contributions": contributions,
        "net_cost": total - contributions,
        "balancing_contribution": ratio(total, contributors),
    }
