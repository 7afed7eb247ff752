"""The trend in disability that past cross-sections show, and the futures that it leaves open.

The log odds of a cross-section's standardised share disabled are taken to be

    a level + a drift x time + a random walk + noise.

The level is free, the drift has a normal prior, and the standard deviations of the walk and of the
noise lie on a grid. At each point of the grid everything is normal, so the posterior is exact: a
mixture of normal laws, weighted by each point's likelihood.

A forecast needs two *unknowns*: the drift, and the noise of the last cross-section.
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
#: The drift's position among the two unknowns.
_DRIFT = 0


class Outlook(NamedTuple):
    """One future. Each array is a change in log odds, by year from the study's first."""

    #: Of prevalence, since the first year.
    path: Floats
    #: From prevalence to what a cross-section would show.
    noise: Floats
    #: The part of the last cross-section's noise that the path has not yet left behind.
    pending: Floats


class _Shocks(NamedTuple):
    """All that is uncertain in a future. Arrays are by year from the last cross-section's."""

    drift: float
    last_noise: float
    walk: Floats
    noise: Floats


@dataclass(frozen=True, eq=False)
class Trend:
    """The posterior. The first axis of each array is the point of the grid."""

    #: Those of the cross-sections.
    years: tuple[int, ...]
    #: The years from the last cross-section to the study's first.
    lag: int
    weights: Floats
    walk_sds: Floats
    noise_sds: Floats
    #: `[point, unknown]`, and `[point, unknown, unknown]`: a Cholesky root of their covariance.
    means: Floats
    roots: Floats

    @classmethod
    def fit(cls, years: Sequence[int], log_odds: Floats, first_year: int) -> "Trend":
        walk_grid, noise_grid = np.meshgrid(WALK_SDS, NOISE_SDS, indexing="ij")
        walk_sds, noise_sds = walk_grid.ravel(), noise_grid.ravel()

        # The data are each earlier cross-section less the last, which removes the level.
        differences = log_odds[:-1] - log_odds[-1]
        years_before = years[-1] - np.array(years[:-1], float)
        # `[unknown, difference]`: what a unit of each unknown adds to each.
        loadings = -np.array([years_before, np.ones_like(years_before)])

        priors = np.array([np.diag([DRIFT_SD**2, sd**2]) for sd in noise_sds])
        unknowns_with_data = priors @ loadings
        within_data = (
            loadings.T @ unknowns_with_data
            + walk_sds[:, None, None] ** 2 * np.minimum.outer(years_before, years_before)
            + noise_sds[:, None, None] ** 2 * np.eye(len(years_before))
        )
        precisions = np.linalg.inv(within_data)

        log_determinants = np.linalg.slogdet(within_data).logabsdet
        log_likelihoods = -(log_determinants + differences @ precisions @ differences) / 2
        likelihoods = np.exp(log_likelihoods - log_likelihoods.max())

        # The usual conditioning of one part of a normal law on the other.
        regression = unknowns_with_data @ precisions
        return cls(
            years=tuple(years),
            lag=max(first_year - years[-1], 0),
            weights=likelihoods / likelihoods.sum(),
            walk_sds=walk_sds,
            noise_sds=noise_sds,
            means=regression @ differences,
            roots=np.linalg.cholesky(priors - regression @ unknowns_with_data.mT),
        )

    @property
    def drift(self) -> tuple[float, float]:
        """Its mean and standard deviation."""
        means = self.means[:, _DRIFT]
        mean = self.weights @ means
        within_points = self.roots[:, _DRIFT, _DRIFT] ** 2
        between_points = (means - mean) ** 2
        return float(mean), float(np.sqrt(self.weights @ (within_points + between_points)))

    def outlook(self, years: int, random: np.random.Generator | None = None) -> Outlook:
        """A future drawn at random, or else the mean one. Asking for more years only extends it."""
        span = self.lag + years
        shocks = self._mean_shocks(span) if random is None else self._drawn_shocks(span, random)
        since_last = shocks.drift * np.arange(span, dtype=float) + shocks.walk - shocks.last_noise
        forecast = since_last[self.lag :]
        # The study starts from the last cross-section as it was seen, which differs from the
        # forecast for its first year. Closing that gap at once would put a jump in the path.
        pending = forecast[0] * np.maximum(1 - np.arange(years) / _PHASE_IN, 0)
        return Outlook(path=forecast - pending, noise=shocks.noise[self.lag :], pending=pending)

    def _mean_shocks(self, span: int) -> _Shocks:
        drift, last_noise = self.weights @ self.means
        return _Shocks(drift, last_noise, walk=np.zeros(span), noise=np.zeros(span))

    def _drawn_shocks(self, span: int, random: np.random.Generator) -> _Shocks:
        """The order of these draws is released: a seed must go on giving the same future."""
        point = int(np.searchsorted(self.weights.cumsum(), random.random()))
        # Rounding may leave the sum of the weights just under 1.
        point = min(point, len(self.weights) - 1)
        drift, last_noise = self.means[point] + self.roots[point] @ random.standard_normal(2)
        walk_steps, yearly_noise = random.standard_normal((span - 1, 2)).T
        return _Shocks(
            drift,
            last_noise,
            walk=np.append(0.0, self.walk_sds[point] * walk_steps.cumsum()),
            noise=np.append(0.0, self.noise_sds[point] * yearly_noise),
        )
