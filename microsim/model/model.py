"""Everything that a study's scenarios have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from microsim.axes import Axes
from microsim.model.amounts import Rates
from microsim.model.migration import resized
from microsim.model.template import Template
from microsim.model.transitions import Transitions
from microsim.model.trend import Trend
from microsim_kernels.arrays import Floats


class GivenDurations(NamedTuple):
    #: `[group, sex, age, stage]`: the shares of their states that are known.
    shares: Floats
    #: `[stage]`: 1 where what is left of a state may be.
    is_open: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """A study's inputs as arrays, over its ages and the `years` that are projected."""

    axes: Axes
    #: `[group, year, sex, age]`: the demography's own count.
    population: Floats
    #: `[pool, year, sex, age]`: `q`. A *pool* is the groups that share a table: all, or one each.
    mortality: Floats
    #: `[group, sex, age, state]`, in the first year.
    prevalence: Floats
    transitions: Transitions
    #: `[pool, sex, age]` in any year after the last that a shift in life expectancy names.
    later_mortality: Mapping[int, Floats] = field(default_factory=dict)
    #: For any `dependency_years`: `mortality` without its shocks, to a year past the last.
    mortality_for_rules: Floats | None = None
    #: `[pool, sex, age]`, if the first year has a shock: what its mortality would have been.
    usual_first_mortality: Floats | None = None
    #: `[group, sex, age, stage]`: each stage as a share of its state, where states have several.
    durations: Floats | None = None
    #: What the prevalence itself says of those. The steady state gives the rest.
    given_durations: GivenDurations | None = None
    #: Whether the first year's moves are made to keep its prevalence as it is.
    aligns_prevalence: bool = False
    #: Whether migration brings every cohort to the size that `population` gives it.
    aligns_population: bool = False
    #: If `population` knows each group's own size only in so many first years. After those, how
    #: the groups thin out is left to the projection, since it depends on their health.
    years_by_group: int | None = None
    #: What the transitions were made from, if they are from prevalence alone.
    template: Template | None = None
    #: The fitted trends, by whose odds they move: `DISABLED`, or a state.
    trends: Mapping[str, Trend] = field(default_factory=dict)
    #: By scenario: the rates of each of the study's amounts.
    rates: Mapping[str, Sequence[Rates]] = field(default_factory=dict)
    #: The years after the study's last in which those alive then are followed. Nobody enters.
    follow_up_years: int = 0

    @property
    def years(self) -> range:
        return range(self.axes.years.start, self.axes.years.stop + self.follow_up_years)

    @cached_property
    def entering(self) -> Floats:
        """`[group, year, sex, age]`: those who enter, in the first year or at the first age."""
        entering = np.zeros(self.population.shape)
        entering[:, 0] = self.population[:, 0]
        entering[..., 0] = self.population[..., 0]
        return entering

    @cached_property
    def aligned_population(self) -> Floats:
        """The population as migration can bring it about: without cohorts that have died out."""
        return resized(self.population, self.mortality, self.mortality)

    @property
    def base_mortality(self) -> Floats:
        """`[pool, sex, age]`: what lasting moves are aligned under, and gains measured from."""
        usual = self.usual_first_mortality
        return self.mortality[:, 0] if usual is None else usual

    def mortality_in(self, year: int) -> Floats:
        """`[pool, sex, age]`. The first year's stands for earlier ones."""
        if year in self.later_mortality:
            return self.later_mortality[year]
        return self.mortality[:, max(year - self.axes.years[0], 0)]
