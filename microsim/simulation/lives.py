"""The years that followed cohorts spend in each state, in simulation and in expectation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.measures.lifetimes import lifetime_measures
from microsim.model.laws import Levels
from microsim.projection.projection import Projections
from microsim.simulation.followed import FollowedCohorts
from microsim.simulation.life_costs import expected_costs
from microsim.simulation.result_arrays import Batch, ResultArrays
from microsim.simulation.result_kinds import COSTS, LIFETIME_YEARS, LIFETIMES
from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.expected.lifetimes import ExpectedLives, expect_lives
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

    def expected(self, projections: Sequence[Projections], levels: Levels, draws: int) -> Batch:
        """The exact values, with the mean costs if the study has any."""
        followed, (sets, stages) = self.followed, self._members.shape
        worth = np.empty((1, len(followed.years), 0, len(followed.axes.ages), stages))
        if followed.costs:
            by_entry = [valuation.of_the_living for valuation in followed.valuations(levels)]
            worth = np.ascontiguousarray(np.stack(by_entry, axis=1))
        shape = draws, len(projections), *followed.shape
        lives = _room_for_lives(shape, sets, worth)
        for scenario, projection in enumerate(projections):
            for part in projection.parts():
                for whole, found in zip(lives, self._of_part(part, worth), strict=True):
                    whole[:, scenario, part.groups] = found

        # The measures take every draw of every scenario as if it were a scenario.
        flat = ExpectedLives(
            *(array.reshape(draws * shape[1], *array.shape[2:]) for array in lives)
        )
        results = self._measures(flat.half_years, flat.spells, flat.onset_steps)
        if followed.costs:
            results[COSTS.name] = expected_costs(followed, flat.values)
        return {
            name: array.reshape(*shape[:2], *array.shape[1:]) for name, array in results.items()
        }

    def _of_part(self, part: Projections, worth: Floats) -> ExpectedLives:
        shares, moves = part.cohorts.shares, part.cohorts.moves
        shape = max(len(shares), len(worth)), shares.shape[1], *self.followed.shape[1:]
        lives = _room_for_lives(shape, len(self._members), worth)
        entry_years = np.array(self.followed.entry_years)
        expect_lives(part.plan.pattern, shares, moves, entry_years, self._members, worth, lives)
        return lives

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


def _room_for_lives(shape: tuple[int, ...], sets: int, worth: Floats) -> ExpectedLives:
    _, _, values, steps, _ = worth.shape
    return ExpectedLives(
        half_years=np.empty((*shape, sets, 2 * steps)),
        spells=np.empty((*shape, sets)),
        onset_steps=np.empty((*shape, sets)),
        values=np.empty((*shape, 2, values)),
    )
