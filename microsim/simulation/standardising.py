"""The share who are disabled, with the ageing of the population taken out."""

from collections.abc import Sequence

import numpy as np

from microsim.measures.lifetimes import ratio
from microsim.model.model import Model
from microsim.model.projection import Projection
from microsim.simulation.result_arrays import ResultArrays, ResultKind

STANDARDISED = ResultKind("standardised", lambda spec: {"year": spec.study.axes.years})


def standardised(model: Model, projections: Sequence[Projection]) -> ResultArrays:
    """Each year's expected prevalence by age and sex, applied to the first year's population."""
    axes, persons = model.axes, model.population[:, 0]
    by_state = np.array([np.einsum("gsa,gtsai->gti", persons, one.shares) for one in projections])
    disabled = axes.with_total(by_state[..., np.array(axes.is_disabled)].sum(axis=-1), 1)
    return {STANDARDISED.name: ratio(disabled, axes.with_total(persons.sum(axis=(1, 2)))[:, None])}
