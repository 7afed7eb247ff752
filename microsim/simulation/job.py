"""One replication, as a pure function of a job and its number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.keys.spec import MicrosimulationSpec
from microsim.model.amounts import Rates
from microsim.model.draws import draw_parameters
from microsim.model.model import Model
from microsim.model.projection import Projection
from microsim.model.scenario_model import ScenarioModel
from microsim.simulation import lives, standardising, summary, totals
from microsim.simulation.counting import PersonCounter
from microsim.simulation.lives import Lives
from microsim.simulation.result_arrays import GIVEN, ResultArrays
from microsim.simulation.sampling import Sample
from microsim.simulation.summary import STOCKS_BY_AGE
from microsim_kernels.arrays import Floats
from microsim_kernels.persons.cohorts import Tally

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
    totals.AGE_GROUPS,
    totals.AMOUNTS,
)
POOLED = frozenset(result.name for result in RESULTS if result.pooled)


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs. What it derives from that, it works out once."""

    model: Model
    spec: MicrosimulationSpec

    @cached_property
    def scenario_models(self) -> list[ScenarioModel]:
        return [ScenarioModel(self.model, scenario) for scenario in self.spec.scenarios.values()]

    @cached_property
    def projections(self) -> list[Projection]:
        return [future.project(moves=True) for future in self.scenario_models]

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.model, self.spec.simulation.persons)

    @cached_property
    def counter(self) -> PersonCounter:
        return PersonCounter(
            self.sample, self.spec.simulation.seed, self.projections, self.spec.cohorts
        )

    @cached_property
    def lives(self) -> Lives | None:
        return Lives(self.sample, self.spec.cohorts, self.spec.costs) if self.spec.cohorts else None

    @property
    def draws_parameters(self) -> bool:
        return self.spec.simulation.uncertainty == "parameters"

    @cached_property
    def _has_laws(self) -> bool:
        """Whether any key is given as a distribution."""
        template, scenarios = self.model.template, self.spec.scenarios.values()
        return bool(template and template.uncertain) or any(one.uncertain for one in scenarios)

    def projections_of(self, replication: int) -> list[Projection]:
        """The projections that a replication's persons follow. Scenarios share its draws."""
        if not self.draws_parameters:
            return self.projections
        draw = draw_parameters(
            self.model, self.spec.simulation.seed, replication, later=self._has_laws
        )
        shared = draw.transitions is not self.model.transitions
        everyone, followed = bool(self.spec.simulation.persons or self._pays_for_moves), None
        if self.lives and not everyone:
            first = self.spec.study.first_year
            followed = self.lives.years[0] - first, self.lives.years[-1] - first
        return [
            future.project(draw, moves=everyone or bool(followed), followed=followed)
            if shared or future.is_drawn
            else self.projections[scenario]
            for scenario, future in enumerate(self.scenario_models)
        ]

    @property
    def rates(self) -> list[Sequence[Rates]]:
        return [self.model.rates[name] for name in self.spec.scenarios]

    @cached_property
    def _pays_for_moves(self) -> bool:
        return any(one.per_move is not None for rates in self.rates for one in rates)

    def _totals(self, stocks: Floats, one_offs: Floats | None) -> ResultArrays:
        """From the stocks by age, and the groups' one-off sums."""
        axes, outcome = self.model.axes, {}
        if self.spec.study.spans:
            outcome[totals.AGE_GROUPS.name] = totals.age_groups(self.spec, stocks)
        if self.spec.every_amount:
            amounts = totals.state_amounts(self.rates, stocks[:, axes.grouped :])
            amounts += 0 if one_offs is None else one_offs
            outcome[totals.AMOUNTS.name] = axes.with_total(amounts, 1)
        return outcome

    @cached_property
    def _is_aligned(self) -> bool:
        scenarios = self.spec.scenarios.values()
        return self.model.aligns_prevalence or any(one.has_path for one in scenarios)

    def _summary(self, projections: Sequence[Projection], simulated: Floats | None) -> ResultArrays:
        outcome = summary.summary(self.spec, projections, simulated)
        if self._is_aligned:
            outcome |= standardising.standardised(self.model, projections)
        return outcome

    def expected(self, projections: Sequence[Projection]) -> ResultArrays:
        outcome, one_offs = self._summary(projections, None), []
        for parts in (
            zip(*(one.parts() for one in projections), strict=True) if self._pays_for_moves else ()
        ):
            persons = [part.sizes[..., None] * part.stage_shares for part in parts]
            one_offs.append(totals.move_amounts(self.rates, parts, persons))
        stocks = outcome[STOCKS_BY_AGE.name]
        outcome |= self._totals(stocks, np.concatenate(one_offs, 1) if one_offs else None)
        return outcome | self.lives.expected(projections) if self.lives else outcome

    def _simulated(
        self,
        projections: Sequence[Projection],
        replication: int,
        carry_on: Callable[[], None],
        tally: Tally | None,
    ) -> ResultArrays:
        axes, stages, one_offs = self.model.axes, self.model.transitions.stages, []
        stocks = np.empty((len(projections), len(axes.levels), *axes.shape[1:], len(axes.states)))
        for parts, persons in self.counter.count(projections, replication, carry_on, tally):
            for levels, part, counts in zip(stocks, parts, persons, strict=True):
                counts *= self.sample.weights_in(part)[..., None]
                levels[axes.grouped :][part.groups] = stages.by_state(counts)
            if self._pays_for_moves:
                one_offs.append(totals.move_amounts(self.rates, parts, list(persons)))
        outcome = self._summary(projections, axes.add_up_groups(stocks))
        return outcome | self._totals(stocks, np.concatenate(one_offs, 1) if one_offs else None)

    def replicate(
        self, replication: int, carry_on: Callable[[], None] = lambda: None
    ) -> ResultArrays:
        """One replication. `carry_on` is called often, and may raise to end it."""
        projections, simulation = self.projections_of(replication), self.spec.simulation
        if not simulation.persons:
            return self.expected(projections)
        tally = self.lives.tally(len(projections)) if self.lives else None
        outcome = self._simulated(projections, replication, carry_on, tally)
        if self.lives and tally:
            outcome |= self.lives.simulated(
                projections, replication, simulation.seed, carry_on, tally
            )
        if self.draws_parameters:
            given = self.expected(projections)
            outcome |= {GIVEN + name: array for name, array in given.items() if name not in POOLED}
        return outcome
