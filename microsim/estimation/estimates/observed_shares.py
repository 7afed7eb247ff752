"""The sample's own shares of the states at each age, smoothed, and what their errors come from.

The shares are local straight lines through sums of weights `[bin, state]`, where a bin is a year of
age. So they are linear in those sums, whose covariance follows from the survey's design.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from microsim.arithmetic import normalised
from microsim.estimation.fit.fitting import Fit
from microsim_kernels.arrays import Floats

#: The standard deviation, in years, of the weights that smooth the shares.
_SMOOTHING = 3.0
#: Every bin counts for at least this, so that an age far from all the others still has shares.
_LEAST_NEARNESS = 1e-12
#: A penalty on a line's slope, which levels it where all the weight is at one age.
_SLOPE_PENALTY = 1e-3


@dataclass(frozen=True, eq=False)
class ObservedShares:
    #: `[age, state]`
    values: Floats
    #: `[age, bin]`: what each bin's sums count for.
    smoother: Floats
    #: `[sum, sum]`: the covariance of the sums, laid flat.
    covariance: Floats
    #: `[sum, parameter]`: their covariance with the fit's parameters.
    covariance_with_parameters: Floats


def _smoother(ages: Floats, bin_ages: Floats, bin_weights: Floats) -> Floats:
    """`[age, bin]`: the height of each age's line is this times the bins' sums.

    Beyond the data, the shares stay as they are at its ends.
    """
    # The youngest bin's mean age is about half a year above the youngest age that it covers.
    within_data = np.clip(ages, bin_ages.min() - 0.5, bin_ages.max())
    distance = (bin_ages - within_data[:, None]) / _SMOOTHING
    nearness = np.exp(-(distance**2) / 2) + _LEAST_NEARNESS
    first_moment = (nearness * distance) @ bin_weights
    second_moment = (nearness * distance**2) @ bin_weights + _SLOPE_PENALTY * nearness @ bin_weights
    unscaled = nearness * (second_moment[:, None] - first_moment[:, None] * distance)
    smoother: Floats = unscaled / (unscaled @ bin_weights)[:, None]
    return smoother


def observed_shares(fit: Fit, interviews: pd.DataFrame, ages: Floats) -> ObservedShares:
    """The shares among interviews with a known living state, at ages as the data count them."""
    living = fit.process.size - 1
    states = interviews["state"].to_numpy()
    weights = interviews["weight"].to_numpy()
    weights = weights / weights.max()
    bins, _ = pd.factorize(interviews["age"].to_numpy().astype(int))
    bin_weights = np.bincount(bins, weights).astype(float)
    bin_ages = np.bincount(bins, weights * interviews["age"]) / bin_weights
    sums = np.bincount(bins * living + states, weights, len(bin_ages) * living).reshape(-1, living)

    # A cluster moves the sums by how far its interviews are from the smooth shares of their bins.
    bin_shares = _smoother(bin_ages, bin_ages, bin_weights) @ sums
    residuals = weights[:, None] * (np.eye(living)[states] - bin_shares[bins])
    cluster_of_residual = np.repeat(fit.clusters.of_person[interviews["number"]], living)
    sum_of_residual = (bins[:, None] * living + np.arange(living)).ravel()
    influence = sparse.csr_array(
        (residuals.ravel(), (cluster_of_residual, sum_of_residual)),
        shape=(len(fit.influence), sums.size),
    )

    smoother = _smoother(ages, bin_ages, bin_weights)
    return ObservedShares(
        values=normalised(np.maximum(smoother @ sums, 0)),
        smoother=smoother,
        covariance=fit.clusters.covariance(influence, influence),
        covariance_with_parameters=fit.clusters.covariance(influence, fit.influence),
    )
