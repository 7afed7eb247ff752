"""A fit's matrices by age, averaged over the covariates that a study does not carry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.estimation.fit.fitting import Fit
from microsim.estimation.fit.steps import Steps, typed
from microsim.estimation.panel.pairs import Pairs
from microsim_kernels.arrays import Floats, Integers

#: Beyond this many distinct sets of covariates at an age, the average is over an even draw of them.
_PROFILES = 200
_CANDIDATES = 5000
#: The standard deviation, in years, of the weights that say who is of about an age.
_NEAR = 2.0
#: A log odds with a larger standard error than this is not determined by the data.
UNDETERMINED = 5.0


def _draw(weights: Floats, count: int) -> tuple[Integers, Floats]:
    """Some places and their shares: all of them if they are few, or else evenly spaced picks."""
    if len(weights) <= count:
        return np.arange(len(weights)), weights / weights.sum()
    reach = (np.arange(count) + 0.5) / count * weights.sum()
    places, picks = np.unique(np.searchsorted(weights.cumsum(), reach), return_counts=True)
    return places, picks / count


class Population:
    """The covariates of those of each age and state, among the pairs of one sex and group.

    Covariates in `fixed` have that value for everyone.
    """

    def __init__(self, pairs: Pairs, fixed: Mapping[str, object], living: int, uses: int = 1):
        terms = pairs.terms().assign(**fixed)
        self.calendar = list(pairs.calendar)
        self.means = terms[["age", *self.calendar]].mean()
        self._most, self._living = max(_PROFILES // uses, 40), living
        # Sorting puts like with like, so that an even draw is a fair one.
        keys = sorted(terms.columns.difference(self.means.index), key=lambda k: terms[k].nunique())
        terms = typed(terms)
        profile = terms.groupby(keys, observed=True).ngroup().to_numpy()
        self._profiles = terms.take(np.unique(profile, return_index=True)[1])
        cells = [pairs.frame["origin"].to_numpy(), terms["age"].round().to_numpy(), profile]
        self._weights = pairs.frame["weight"].groupby(cells).sum()
        self._mixes: dict[int, tuple[Integers, Floats, Floats]] = {}
        self._near: dict[tuple[int, float], tuple[Integers, Floats]] = {}

    def _of(self, origin: int) -> tuple[Integers, Floats, Floats]:
        """The profile, age and weight of those in a state; of everyone, if it has nobody."""
        if origin not in self._mixes:
            own = self._weights[self._weights.index.get_level_values(0) == origin]
            weights = own if len(own) else self._weights
            places, shares = _draw(weights.to_numpy(), _CANDIDATES)
            ages, profiles = (
                weights.index.get_level_values(at).to_numpy()[places] for at in (1, 2)
            )
            self._mixes[origin] = profiles, ages, shares
        return self._mixes[origin]

    def _about(self, origin: int, age: float) -> tuple[Integers, Floats]:
        profiles, ages, weights = self._of(origin)
        key = origin, min(max(round(age), ages.min()), ages.max())
        if key not in self._near:
            distance = (ages - key[1]) / _NEAR
            # The second term lets all ages speak where few are near.
            nearness = np.exp(-(distance**2) / 2) + 1e-3 / (1 + distance**2)
            distinct, which = np.unique(profiles, return_inverse=True)
            totals = np.bincount(which, weights * nearness).astype(float)
            places, shares = _draw(totals, self._most)
            self._near[key] = distinct[places], shares
        return self._near[key]

    def at(self, ages: Floats) -> tuple[pd.DataFrame, Integers, Floats]:
        """Rows that stand for each age and origin: their terms, their flat cell and their share."""
        mixes = [self._about(origin, age) for age in ages for origin in range(self._living)]
        cells = np.repeat(np.arange(len(mixes)), [len(shares) for _, shares in mixes])
        profiles, shares = map(np.concatenate, zip(*mixes, strict=True))
        rows = self._profiles.take(profiles).reset_index(drop=True)
        return rows.assign(age=ages[cells // self._living]), cells, shares


@dataclass(frozen=True, eq=False)
class Prediction:
    #: `[age, from, to]`, and their slopes with a last axis for the parameters.
    matrices: Floats
    slopes: Floats

    def errors(self, fit: Fit) -> Floats:
        """`[component, age, from, to]`, as in `Transitions.errors`."""
        variances, directions = np.linalg.eigh(fit.covariance)
        errors: Floats = self.slopes @ (directions * np.sqrt(np.maximum(variances, 0)))
        errors = errors / np.maximum(self.matrices, 1e-100)[..., None]
        errors *= (self.matrices > 0)[..., None]
        # A normal draw around a log odds of minus infinity would invent moves that nobody made.
        errors *= np.linalg.norm(errors, axis=-1, keepdims=True) < UNDETERMINED
        return np.moveaxis(errors, -1, 0)


def predict(
    fit: Fit,
    population: Population,
    ages: Sequence[float] | Floats,
    start: float | None = None,
    span: float = 1.0,
) -> Prediction:
    """The matrices over `span` years from each age, as the data count age, and from a date."""
    living, continuous = fit.process.size - 1, fit.process.continuous
    rows, cells, shares = population.at(np.asarray(ages, float))
    for name in population.calendar:
        rows[name] = start
    count = int(np.ceil(2 * span)) if continuous else 1
    rows = rows.take(np.repeat(rows.index, count)).reset_index(drop=True)
    for name in ("age", *population.calendar) if continuous else ():
        rows[name] += (rows.index % count + 0.5) * span / count
    spans, unused = np.full(len(rows), span / count), np.zeros(len(rows), np.int64)
    steps = Steps(rows, cells % living, np.arange(len(cells) + 1) * count, spans, unused, spans)
    chances, slopes = fit.arrivals(steps, shares, cells, with_slopes=True)
    shape = len(ages), living, living + 1
    return Prediction(chances.reshape(shape), slopes.reshape(*shape, len(fit.parameters)))


def undetermined(fit: Fit, population: Population) -> list[bool]:
    """`[move]`: whether the data leave it undetermined at the sample's mean age."""
    rows, origins, shares = population.at(np.array([population.means["age"]]))
    design = fit.design.matrix(rows.assign(**population.means))
    found = []
    for move, (origin, _) in enumerate(fit.process.moves):
        typical = (shares * (origins == origin)) @ design
        own = slice(move * len(typical), (move + 1) * len(typical))
        found.append(bool(typical @ fit.model_covariance[own, own] @ typical > UNDETERMINED**2))
    return found
