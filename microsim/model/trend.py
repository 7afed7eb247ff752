"""The trend in disability that past cross-sections show, and the futures that it leaves open.

The log odds of a cross-section's standardised share disabled are taken to be

    a level + a drift x time + a random walk + noise.

The level is free, the drift has a normal prior, and the two standard deviations lie on a grid. For
each point of the grid everything is normal, so the posterior is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats

DRIFT_SD = 0.02
WALK_SDS = np.geomspace(0.01, 0.16, 5)
NOISE_SDS = np.geomspace(0.005, 0.16, 6)
#: The years over which a path leaves the last cross-section's noise behind.
_PHASE_IN = 4


class Outlook(NamedTuple):
    """One future. Both arrays are changes in log odds, by year from the first."""

    #: Of prevalence, since the first year.
    path: Floats
    #: From prevalence to what a cross-section would show.
    noise: Floats
    #: The part of the last cross-section's noise that the path has not yet left behind.
    pending: Floats


@dataclass(frozen=True, eq=False)
class Trend:
    """The first axis of each array is the point of the grid."""

    years: tuple[int, ...]
    #: The years from the last cross-section to the study's first.
    lag: int
    weights: Floats
    walk_sds: Floats
    noise_sds: Floats
    #: Of the drift and of the last cross-section's noise: the means, and a root of the covariance.
    means: Floats
    roots: Floats

    @classmethod
    def fit(cls, years: Sequence[int], log_odds: Floats, first_year: int) -> "Trend":
        walk, noise = (grid.ravel() for grid in np.meshgrid(WALK_SDS, NOISE_SDS, indexing="ij"))
        # Differences from the last cross-section do not depend on the level.
        before, seen = years[-1] - np.array(years[:-1], float), log_odds[:-1] - log_odds[-1]
        loadings = -np.array([before, np.ones_like(before)])
        priors = np.array([np.diag([DRIFT_SD**2, sd**2]) for sd in noise])
        shared = priors @ loadings
        covariances = (
            loadings.T @ shared
            + walk[:, None, None] ** 2 * np.minimum.outer(before, before)
            + noise[:, None, None] ** 2 * np.eye(len(before))
        )
        precisions = np.linalg.inv(covariances)
        fits = -(np.linalg.slogdet(covariances)[1] + seen @ precisions @ seen) / 2
        weights, gains = np.exp(fits - fits.max()), shared @ precisions
        roots = np.linalg.cholesky(priors - gains @ shared.mT)
        lag = max(first_year - years[-1], 0)
        return cls(tuple(years), lag, weights / weights.sum(), walk, noise, gains @ seen, roots)

    @property
    def drift(self) -> tuple[float, float]:
        """Its mean and standard deviation."""
        mean = self.weights @ self.means[:, 0]
        variance = self.weights @ (self.roots[:, 0, 0] ** 2 + (self.means[:, 0] - mean) ** 2)
        return float(mean), float(np.sqrt(variance))

    def outlook(self, years: int, random: np.random.Generator | None = None) -> Outlook:
        """A future drawn at random, or else the mean one. Asking for more years only extends it."""
        ahead = np.arange(self.lag + years, dtype=np.float64)
        (drift, last_noise), walk, noise = (
            self.weights @ self.means,
            np.zeros(len(ahead)),
            np.zeros(len(ahead)),
        )
        if random is not None:
            point = min(
                int(np.searchsorted(self.weights.cumsum(), random.random())), len(self.means) - 1
            )
            normals = random.standard_normal((len(ahead), 2))
            drift, last_noise = self.means[point] + self.roots[point] @ normals[0]
            walk[1:] = self.walk_sds[point] * normals[1:, 0].cumsum()
            noise[1:] = self.noise_sds[point] * normals[1:, 1]
        forecast = (drift * ahead + walk - last_noise)[self.lag :]
        # The first year is the last cross-section as it was seen, so the gap closes by degrees.
        pending = forecast[0] * np.maximum(1 - np.arange(years) / _PHASE_IN, 0)
        return Outlook(forecast - pending, noise[self.lag :], pending)
