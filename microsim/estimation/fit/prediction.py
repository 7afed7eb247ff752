"""A fit's matrices by age, averaged over the covariates that a study does not carry."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from microsim.estimation.fit.covariate_mix import CovariateMix
from microsim.estimation.fit.fitting import Fit, move_parameters
from microsim.estimation.fit.steps import Steps
from microsim_kernels.arrays import Floats
from microsim_kernels.likelihood.pairs import ANY_STATE

#: A log odds with a larger standard error than this is not determined by the data.
_UNDETERMINED = 5.0
#: In continuous time, rates are held constant for at most this many years.
_LONGEST_STEP = 0.5
#: To divide by a smaller probability could overflow.
_SMALLEST_DIVISOR = 1e-100


@dataclass(frozen=True, eq=False)
class Prediction:
    #: `[age, from, to]`
    matrices: Floats
    #: `[age, from, to, parameter]`
    slopes: Floats

    def errors(self, fit: Fit) -> Floats:
        """`[component, age, from, to]`, as in `Transitions.errors`.

        Each is the change in a log probability for one standard deviation of one of the
        independent components of the parameters' error.
        """
        variances, directions = np.linalg.eigh(fit.covariance)
        components = directions * np.sqrt(np.maximum(variances, 0))
        probabilities = self.matrices[..., None]
        errors = self.slopes @ components / np.maximum(probabilities, _SMALLEST_DIVISOR)
        # A normal draw around a log odds of minus infinity would invent moves that nobody made.
        is_determined = np.linalg.norm(errors, axis=-1, keepdims=True) < _UNDETERMINED
        errors = np.where((probabilities > 0) & is_determined, errors, 0.0)
        return np.moveaxis(errors, -1, 0)


def predict(
    fit: Fit,
    mix: CovariateMix,
    ages: Sequence[float] | Floats,
    start: float | None = None,
    span: float = 1.0,
) -> Prediction:
    """The matrices over `span` years from each age, as the data count age, and from a date."""
    living = fit.process.size - 1
    rows, cells, shares = mix.representatives(np.asarray(ages, float))
    for name in mix.calendar:
        rows[name] = start

    # Each representative is a chain of this many equal steps.
    step_count = 1
    if fit.process.continuous:
        step_count = math.ceil(span / _LONGEST_STEP)
        rows = rows.take(np.repeat(rows.index, step_count)).reset_index(drop=True)
        middles = (rows.index % step_count + 0.5) * span / step_count
        for name in ("age", *mix.calendar):
            rows[name] += middles
    steps = Steps(
        rows=rows,
        origins=cells % living,
        firsts=np.arange(len(cells) + 1) * step_count,
        spans=np.full(len(rows), span / step_count),
        possible=np.full(len(rows), ANY_STATE),
        deaths=np.ones(len(rows)),
    )
    arrivals = fit.arrivals(steps, shares, cells, with_slopes=True)
    shape = len(ages), living, living + 1
    return Prediction(
        matrices=arrivals.chances.reshape(shape),
        slopes=arrivals.slopes.reshape(*shape, len(fit.parameters)),
    )


def undetermined(fit: Fit, mix: CovariateMix) -> list[bool]:
    """`[move]`: whether the data leave it undetermined at the sample's mean age."""
    # At a single age, a cell is a state.
    rows, states, shares = mix.representatives(np.array([mix.means["age"]]))
    matrix = fit.design.matrix(rows.assign(**mix.means))
    flags = []
    for move, (origin, _) in enumerate(fit.process.moves):
        mean_terms = np.where(states == origin, shares, 0.0) @ matrix
        block = move_parameters(move, len(mean_terms))
        variance = mean_terms @ fit.model_covariance[block, block] @ mean_terms
        flags.append(bool(variance > _UNDETERMINED**2))
    return flags
