"""One replication, as a pure function of a job and its number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.inputs.spec import MicrosimulationSpec
from microsim.model.axes import Floats
from microsim.model.draws import draw_parameters
from microsim.model.future import Future
from microsim.model.model import Model
from microsim.model.projection import Projection
from microsim.simulation import lives, standardising, summary
from microsim.simulation.counting import Counter
from microsim.simulation.lives import Lives
from microsim.simulation.outcome import GIVEN, Outcome
from microsim.simulation.sampling import Sample
from microsim.simulation.summary import STOCKS_BY_AGE
from microsim_kernels.persons import Tally

RESULTS = (
    summary.STOCKS,
    summary.EXPECTANCIES,
    summary.STOCKS_BY_AGE,
    lives.LIFETIMES,
    lives.LIFETIME_YEARS,
    lives.COSTS,
    lives.COST_BINS,
    lives.ANNUITIES,
    standardising.STANDARDISED,
)
POOLED = frozenset(result.name for result in RESULTS if result.pooled)


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs. What it derives from that, it works out once."""

    model: Model
    spec: MicrosimulationSpec

    @cached_property
    def futures(self) -> list[Future]:
        return [Future(self.model, scenario) for scenario in self.spec.scenarios.values()]

    @cached_property
    def projections(self) -> list[Projection]:
        return [future.project(moves=True) for future in self.futures]

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.model, self.spec.simulation.persons)

    @cached_property
    def counter(self) -> Counter:
        return Counter(self.sample, self.spec.simulation.seed, self.projections, self.spec.cohorts)

    @cached_property
    def lives(self) -> Lives | None:
        return Lives(self.sample, self.spec.cohorts, self.spec.costs) if self.spec.cohorts else None

    @property
    def draws_parameters(self) -> bool:
        return self.spec.simulation.uncertainty == "parameters"

    def projections_of(self, replication: int) -> list[Projection]:
        """The projections that a replication's persons follow. Scenarios share its draws."""
        if not self.draws_parameters:
            return self.projections
        draw = draw_parameters(self.model, self.spec.simulation.seed, replication)
        shared = draw.transitions is not self.model.transitions
        moves = bool(self.spec.simulation.persons or self.lives)
        return [
            future.project(draw, moves=moves)
            if shared or future.scenario.is_drawn
            else self.projections[scenario]
            for scenario, future in enumerate(self.futures)
        ]

    def _measures(self, projections: Sequence[Projection], simulated: Floats | None) -> Outcome:
        outcome = summary.summary(self.spec, projections, simulated)
        if self.model.aligns_prevalence or any(
            one.has_path for one in self.spec.scenarios.values()
        ):
            outcome |= standardising.standardised(self.model, projections)
        return outcome

    def expected(self, projections: Sequence[Projection], *, by_age: bool = True) -> Outcome:
        outcome = self._measures(projections, None)
        if by_age:
            outcome[STOCKS_BY_AGE.name] = summary.stocks_by_age(self.model.axes, projections)
        return outcome | self.lives.expected(projections) if self.lives else outcome

    def _simulated_stocks(
        self,
        projections: Sequence[Projection],
        replication: int,
        carry_on: Callable[[], None],
        tally: Tally | None,
    ) -> Floats:
        axes, stages = self.model.axes, self.model.transitions.stages
        stocks = np.empty((len(projections), len(axes.levels), *axes.shape[1:], len(axes.states)))
        for parts, counts in self.counter.count(projections, replication, carry_on, tally):
            for levels, part, persons in zip(stocks, parts, counts, strict=True):
                weights = self.sample.weights_in(part)[..., None]
                np.multiply(
                    stages.by_state(persons), weights, out=levels[axes.grouped :][part.groups]
                )
        return axes.add_up_groups(stocks)

    def replicate(self, replication: int, carry_on: Callable[[], None] = lambda: None) -> Outcome:
        """One replication. `carry_on` is called often, and may raise to end it."""
        projections, simulation = self.projections_of(replication), self.spec.simulation
        if not simulation.persons:
            return self.expected(projections)
        tally = self.lives.tally(len(projections)) if self.lives else None
        stocks = self._simulated_stocks(projections, replication, carry_on, tally)
        outcome = self._measures(projections, stocks) | {STOCKS_BY_AGE.name: stocks}
        if self.lives and tally:
            outcome |= self.lives.simulated(
                projections, replication, simulation.seed, carry_on, tally
            )
        if self.draws_parameters:
            given = self.expected(projections, by_age=False)
            outcome |= {GIVEN + name: array for name, array in given.items() if name not in POOLED}
        return outcome
