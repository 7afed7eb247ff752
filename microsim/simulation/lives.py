"""The years that followed cohorts spend in each state, in simulation and in expectation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from microsim.measures.lifetime_costs import expected_values
from microsim.measures.lifetimes import lifetime_measures
from microsim.projection.projection import Projection
from microsim.simulation.followed import FollowedCohorts
from microsim.simulation.life_costs import expected_costs
from microsim.simulation.result_arrays import ResultArrays
from microsim.simulation.result_kinds import COSTS, LIFETIME_YEARS, LIFETIMES
from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.expected.lifetimes import LifeScratch, expect_lives
from microsim_kernels.persons.tallying import Tally


@dataclass(frozen=True, eq=False)
class Lives:
    """Results are by `[scenario, level, entry, sex]`. The kernels' sets are the reported states."""

    followed: FollowedCohorts

    @cached_property
    def _members(self) -> Flags:
        """`[reported state, stage]`: whether the stage is part of the state."""
        states = self.followed.sample.model.transitions.stages.states
        return np.ascontiguousarray(self.followed.axes.membership[:, states] > 0)

    def expected(self, projections: Sequence[Projection]) -> ResultArrays:
        """The exact values, with the mean costs if the study has any."""
        followed, members = self.followed, self._members
        sets, stages = members.shape
        steps = len(followed.axes.ages)
        shape = len(projections), *followed.shape
        half_years = np.empty((*shape, sets, 2 * steps))
        spells, onset_steps = np.empty((*shape, sets)), np.empty((*shape, sets))
        costs, annuities = np.empty(shape), np.empty(shape)

        chances = followed.chances(projections)
        scratch, present = LifeScratch.of(steps, stages), np.empty((steps, stages))
        for cell in product(*map(range, shape)):
            scenario, group, entry, sex = cell
            pattern, entry_shares, moves = chances[followed.cohort(group, entry, sex)][scenario]
            expect_lives(
                pattern,
                entry_shares,
                moves,
                members,
                scratch,
                present,
                half_years[cell],
                spells[cell],
                onset_steps[cell],
            )
            if followed.costs:
                costs[cell], annuities[cell] = expected_values(present, followed.valuations[entry])

        results = self._measures(half_years, spells, onset_steps)
        if followed.costs:
            results[COSTS.name] = expected_costs(followed, costs, annuities)
        return results

    def empty_tally(self, scenarios: int) -> Tally:
        """For the `PersonCounter` to fill."""
        followed = self.followed
        return Tally.of(
            followed.sample.layout.codes,
            self._members,
            scenarios,
            cohorts=len(followed.places),
            steps=len(followed.axes.ages),
        )

    def simulated(self, tally: Tally) -> ResultArrays:
        scenarios, _, sets = tally.spells.shape
        shape = scenarios, *self.followed.shape, sets
        half_years = tally.half_years.reshape(*shape, -1)
        persons = half_years.sum(axis=-1)
        return self._measures(
            half_years / persons[..., None],
            tally.spells.reshape(shape) / persons,
            tally.onset_steps.reshape(shape) / persons,
        )

    def _measures(self, half_years: Floats, spells: Floats, onset_steps: Floats) -> ResultArrays:
        """From means by `[scenario, group, entry, sex, set]`, and shares by that and half-years."""
        shares = self.followed.with_mean(half_years)
        sums = self.followed.with_mean(np.stack([spells, onset_steps], axis=-1))
        measures = lifetime_measures(shares, sums, self.followed.axes.ages[0])
        return {LIFETIMES.name: measures, LIFETIME_YEARS.name: shares}
