"""The entering cohorts that are followed until all have died, for their lifetimes and costs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.keys.costs import Costs
from microsim.measures.lifetime_costs import Valuation, valuation
from microsim.model.laws import Levels
from microsim.projection.projection import Projection
from microsim.simulation.chances import CohortChances
from microsim.simulation.sampling import Cohort, PersonSample
from microsim_kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class FollowedCohorts:
    """Those of every group and sex that reach the first age in some `years`, which are in order.

    Their arrays are `[group, entry, sex]`, where an *entry* is a position in `years`.
    """

    sample: PersonSample
    years: tuple[int, ...]
    costs: Costs | None

    @property
    def axes(self) -> Axes:
        return self.sample.model.axes

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.axes.groups), len(self.years), len(SEXES)

    @cached_property
    def entry_years(self) -> list[int]:
        """The positions of `years` among the study's."""
        return [year - self.axes.years[0] for year in self.years]

    def cohort(self, group: int, entry: int, sex: int) -> Cohort:
        return Cohort(group, self.entry_years[entry], sex, age=0)

    @cached_property
    def places(self) -> dict[Cohort, int]:
        """Each cohort's place in an array `[group, entry, sex]` that has been made flat."""
        cells = product(*map(range, self.shape))
        return {self.cohort(*cell): place for place, cell in enumerate(cells)}

    @cached_property
    def weights(self) -> Floats:
        """`[group, entry, sex]`: what each group counts for in everyone's results."""
        at_first_age = self.sample.model.entering[..., 0]
        entrants = at_first_age[:, self.entry_years]
        # Where no group has any entrants, they count alike.
        return np.where(entrants.any(axis=0), entrants, 1.0)

    def valuations(self, levels: Levels) -> list[Valuation]:
        """By entry, in a study with costs."""
        are_drawn = any(name.startswith("costs.") for name in levels)
        return self._valuations(levels) if are_drawn else self.central_valuations

    @cached_property
    def central_valuations(self) -> list[Valuation]:
        return self._valuations({})

    def _valuations(self, levels: Levels) -> list[Valuation]:
        assert self.costs
        states = self.sample.model.transitions.stages.states
        return [valuation(self.costs, self.axes, year, states, levels) for year in self.years]

    def chances(self, projections: Sequence[Projection]) -> dict[Cohort, list[CohortChances]]:
        """Each cohort's, by scenario. They are small, so they can outlast the parts they are in."""
        chances: defaultdict[Cohort, list[CohortChances]] = defaultdict(list)
        for projection in projections:
            for part in projection.parts():
                groups = range(part.groups.start, part.groups.stop)
                for cell in product(groups, range(len(self.years)), range(len(SEXES))):
                    cohort = self.cohort(*cell)
                    chances[cohort].append(CohortChances.of(part, cohort))
        return chances

    def with_mean(self, values: Floats) -> Floats:
        """`values[scenario, group, entry, sex, …]` by level: everyone's mean, then each group's."""
        if not self.axes.grouped:
            return values
        further_axes = tuple(range(self.weights.ndim, values.ndim - 1))
        weights = np.expand_dims(self.weights, further_axes)
        mean = (values * weights).sum(axis=1, keepdims=True) / weights.sum(axis=0)
        return np.concatenate([mean, values], axis=1)
