"""The trend in disability that past cross-sections show, and the futures that it leaves open.

Each cross-section is summed up as one shift in the log odds of being disabled. These follow

    what is observed = level + noise
    next level       = level + drift + a random step
    next drift       = persistence x drift + a shock

The level is free, and the drift has the same normal law around 0 in every year. The standard
deviations of the step and of the noise lie on a grid. At each point of the grid everything is
normal, so a Kalman filter gives the exact posterior, and the points are weighted by likelihood.

Arrays of the posterior are by `[point]` and then by *unknown*: the level, and the drift.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from microsim.arithmetic import normalised
from microsim_kernels.arrays import Floats

DRIFT_SD = 0.02
_SDS = np.geomspace(0.005, 0.16, 6)
#: `[point]`.
STEP_SDS, NOISE_SDS = np.repeat(_SDS, len(_SDS)), np.tile(_SDS, len(_SDS))

#: The years over which a path leaves the last cross-section's noise behind.
_PHASE_IN = 4
#: The chance beyond each end of the interval that a cross-section is held against.
_TAIL = 0.005
_LEVEL, _DRIFT = 0, 1


class Outlook(NamedTuple):
    """Some futures. Each array is a change in log odds, by `[draw, year]` from the first."""

    #: Of prevalence, since the first year.
    path: Floats
    #: From prevalence to what a cross-section would show.
    noise: Floats
    #: The part of the last cross-section's noise that the path has not yet left behind.
    pending: Floats


def _shock_sd(persistence: float) -> float:
    """That which keeps the drift's own at `DRIFT_SD`."""
    return float(DRIFT_SD * np.sqrt(1 - persistence**2))


class _Belief(NamedTuple):
    """What is known of a year's unknowns, from the cross-sections so far."""

    weights: Floats
    means: Floats
    covariances: Floats

    @classmethod
    def after_the_first(cls, seen: float) -> "_Belief":
        return cls(
            weights=normalised(np.ones(len(NOISE_SDS))),
            means=np.tile([seen, 0.0], (len(NOISE_SDS), 1)),
            covariances=np.array([np.diag([sd**2, DRIFT_SD**2]) for sd in NOISE_SDS]),
        )

    def a_year_later(self, persistence: float) -> "_Belief":
        moving = np.array([[1.0, 1.0], [0.0, persistence]])
        covariances = moving @ self.covariances @ moving.T
        covariances[:, _LEVEL, _LEVEL] += STEP_SDS**2
        covariances[:, _DRIFT, _DRIFT] += _shock_sd(persistence) ** 2
        return _Belief(self.weights, self.means @ moving.T, covariances)

    @property
    def observed_variances(self) -> Floats:
        """`[point]`: of what a cross-section would show."""
        return self.covariances[:, _LEVEL, _LEVEL] + NOISE_SDS**2

    def chance_under(self, seen: float) -> float:
        """That a cross-section shows less than this."""
        scores = (seen - self.means[:, _LEVEL]) / np.sqrt(self.observed_variances)
        return float(self.weights @ [NormalDist().cdf(score) for score in scores])

    def having_seen(self, seen: float) -> "_Belief":
        variances, errors = self.observed_variances, seen - self.means[:, _LEVEL]
        with np.errstate(divide="ignore"):
            logs = np.log(self.weights) - (np.log(variances) + errors**2 / variances) / 2
        with_level = self.covariances[:, _LEVEL]
        gains = with_level / variances[:, None]
        return _Belief(
            weights=normalised(np.exp(logs - logs.max())),
            means=self.means + gains * errors[:, None],
            covariances=self.covariances - gains[:, :, None] * with_level[:, None, :],
        )


@dataclass(frozen=True, eq=False)
class Trend:
    """The posterior in the year of the last cross-section."""

    #: Those of the cross-sections, and the shift of each from the last.
    years: tuple[int, ...]
    shifts: Floats
    #: The years that were outside the 99% interval which those before them gave.
    surprises: tuple[int, ...]
    #: The years from the last cross-section to the study's first.
    lag: int
    persistence: float
    weights: Floats
    #: The level is measured from the last cross-section. `roots` are Cholesky's, of the covariance.
    means: Floats
    roots: Floats

    @classmethod
    def fit(
        cls, years: Sequence[int], log_odds: Floats, first_year: int, persistence: float
    ) -> "Trend":
        shifts = log_odds - log_odds[-1]
        belief = _Belief.after_the_first(shifts[0])
        surprises = []
        for year, gap, seen in zip(years[1:], np.diff(years), shifts[1:], strict=True):
            for _ in range(gap):
                belief = belief.a_year_later(persistence)
            if not _TAIL <= belief.chance_under(seen) <= 1 - _TAIL:
                surprises.append(year)
            belief = belief.having_seen(seen)
        return cls(
            years=tuple(years),
            shifts=shifts,
            surprises=tuple(surprises),
            lag=max(first_year - years[-1], 0),
            persistence=persistence,
            weights=belief.weights,
            means=belief.means,
            roots=np.asarray(np.linalg.cholesky(belief.covariances), float),
        )

    @property
    def drift(self) -> tuple[float, float]:
        """Its mean and standard deviation."""
        means = self.means[:, _DRIFT]
        mean = self.weights @ means
        within_points = (self.roots[:, _DRIFT] ** 2).sum(axis=-1)
        between_points = (means - mean) ** 2
        return float(mean), float(np.sqrt(self.weights @ (within_points + between_points)))

    def outlook(self, years: int, randoms: Sequence[np.random.Generator] = ()) -> Outlook:
        """A future from each generator, or else the mean one. More years only extend them."""
        later_years = self.lag + years - 1
        if randoms:
            unknowns, (steps, shocks, noise) = self._drawn(later_years, randoms)
        else:
            unknowns = (self.weights @ self.means)[None]
            steps = shocks = noise = np.zeros((1, later_years))
        level, drift = unknowns.T
        drifts = accumulate(shocks.T, lambda old, new: self.persistence * old + new, initial=drift)
        changes = np.array(list(drifts)).T[:, :-1] + steps
        forecast = np.column_stack([level, changes]).cumsum(axis=1)[:, self.lag :]
        # The study starts from the last cross-section as it was seen, which differs from the
        # forecast for its first year. Closing that gap at once would put a jump in the path.
        pending = forecast[:, :1] * np.maximum(1 - np.arange(years) / _PHASE_IN, 0)
        noise = np.concatenate([np.zeros((len(noise), 1)), noise], axis=1)
        return Outlook(forecast - pending, noise[:, self.lag :], pending)

    def _drawn(self, years: int, randoms: Sequence[np.random.Generator]) -> tuple[Floats, Floats]:
        """`[draw, unknown]`, and the steps, the shocks and the noise, each `[draw, year]`."""
        # The order of these draws is released: a seed must go on giving the same future.
        uniforms = [random.random() for random in randoms]
        normals = np.array([random.standard_normal(2 + 3 * years) for random in randoms])
        # Rounding may leave the sum of the weights just under 1.
        points = np.minimum(np.searchsorted(self.weights.cumsum(), uniforms), len(self.weights) - 1)
        unknowns = self.means[points] + (self.roots[points] * normals[:, None, :2]).sum(axis=-1)
        shock_sds = np.full(len(points), _shock_sd(self.persistence))
        sds = np.array([STEP_SDS[points], shock_sds, NOISE_SDS[points]])
        yearly = normals[:, 2:].reshape(len(points), years, 3).transpose(2, 0, 1)
        return unknowns, yearly * sds[..., None]
