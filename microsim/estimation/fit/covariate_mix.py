"""The covariates of the people of each age and state, over which a fit's matrices are averaged.

A profile is one set of values of the covariates, other than age and calendar years.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.estimation.fit.term_values import with_categories
from microsim.estimation.panel.pairs import Pairs
from microsim_kernels.arrays import Floats, Integers

#: Beyond this many profiles at an age, the average is over an even draw of them. The number is
#: shared among the years that have tables, but each has at least `_LEAST_PROFILES_A_YEAR`.
_MOST_PROFILES = 200
_LEAST_PROFILES_A_YEAR = 40
#: That draw is from at most this many combinations of a profile and an age.
_MOST_CANDIDATES = 5000
#: The standard deviation, in years, of the weights that say who is of about an age.
_NEAR = 2.0
#: Far ages get a weight of this order, so that an age that nobody is near still has a mix.
_FAR_WEIGHT = 1e-3


class _Drawn(NamedTuple):
    """Some items, by their numbers, and the share of the whole that each stands for."""

    items: Integers
    shares: Floats


class _Candidates(NamedTuple):
    """Those in one state. All are `[candidate]`."""

    profiles: Integers
    ages: Floats
    shares: Floats


class Representatives(NamedTuple):
    """Rows that stand for the people of each cell, which is an age and a state."""

    #: What the formula sees of each.
    rows: pd.DataFrame
    #: `[row]`: its cell, in `[age, living state]` laid flat.
    cells: Integers
    #: `[row]`: its share of that cell.
    shares: Floats


def _even_draw(weights: Floats, count: int) -> _Drawn:
    """All the items if they are few, or else `count` picks at even steps of their total weight."""
    if len(weights) <= count:
        return _Drawn(np.arange(len(weights)), weights / weights.sum())
    marks = (np.arange(count) + 0.5) / count * weights.sum()
    items, picks = np.unique(np.searchsorted(weights.cumsum(), marks), return_counts=True)
    return _Drawn(items, picks / count)


class CovariateMix:
    """The mix among the pairs of one sex and group, by their age and state at the start.

    Covariates in `fixed` have that value for everyone. `years` is the number of calendar years
    that will have tables.
    """

    def __init__(self, pairs: Pairs, fixed: Mapping[str, object], living: int, years: int = 1):
        terms = pairs.terms().assign(**fixed)
        self.calendar = list(pairs.calendar)
        #: The mean age, and the mean of each calendar year.
        self.means = terms[["age", *self.calendar]].mean()
        self._living = living
        self._most_profiles = max(_MOST_PROFILES // years, _LEAST_PROFILES_A_YEAR)

        # Profiles are numbered in sorted order, from the covariate with the fewest values. That
        # puts like with like, so that an even draw is a fair one.
        covariates = terms.columns.difference(self.means.index)
        covariates = sorted(covariates, key=lambda name: terms[name].nunique())
        terms = with_categories(terms)
        profiles = terms.groupby(covariates, observed=True).ngroup().to_numpy()
        _, first_of_each = np.unique(profiles, return_index=True)
        self._profile_rows = terms.take(first_of_each)

        keys = [pairs.frame["origin"].to_numpy(), terms["age"].round().to_numpy(), profiles]
        weights = pairs.frame["weight"].groupby(keys).sum()
        weights = weights.rename_axis(["origin", "age", "profile"]).reset_index()
        self._candidates = [_candidates_in(state, weights) for state in range(living)]
        self._drawn: dict[tuple[int, float], _Drawn] = {}

    def representatives(self, ages: Floats) -> Representatives:
        draws = [self._profiles_near(state, age) for age in ages for state in range(self._living)]
        cells = np.repeat(np.arange(len(draws)), [len(draw.items) for draw in draws])
        profiles = np.concatenate([draw.items for draw in draws])
        shares = np.concatenate([draw.shares for draw in draws])
        rows = self._profile_rows.take(profiles).reset_index(drop=True)
        return Representatives(rows.assign(age=ages[cells // self._living]), cells, shares)

    def _profiles_near(self, state: int, age: float) -> _Drawn:
        """The profiles of those in a state who are of about this age, or of the nearest seen."""
        candidates = self._candidates[state]
        whole_age = min(max(round(age), candidates.ages.min()), candidates.ages.max())
        if (state, whole_age) not in self._drawn:
            distance = (candidates.ages - whole_age) / _NEAR
            nearness = np.exp(-(distance**2) / 2) + _FAR_WEIGHT / (1 + distance**2)
            profiles, places = np.unique(candidates.profiles, return_inverse=True)
            weights = np.bincount(places, candidates.shares * nearness).astype(float)
            draw = _even_draw(weights, self._most_profiles)
            self._drawn[state, whole_age] = _Drawn(profiles[draw.items], draw.shares)
        return self._drawn[state, whole_age]


def _candidates_in(state: int, weights: pd.DataFrame) -> _Candidates:
    """From the weight of each origin, age and profile. A state that has nobody gets everyone."""
    in_state = weights[weights["origin"] == state]
    if in_state.empty:
        in_state = weights
    draw = _even_draw(in_state["weight"].to_numpy(), _MOST_CANDIDATES)
    drawn = in_state.iloc[draw.items]
    return _Candidates(drawn["profile"].to_numpy(), drawn["age"].to_numpy(), draw.shares)
