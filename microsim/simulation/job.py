"""One replication, as a pure function of a job and its number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.model.draws import Draw, draw_parameters
from microsim.model.model import Model
from microsim.projection.projection import Projection
from microsim.projection.scenario_model import ScenarioModel
from microsim.simulation.counting import PersonCounter
from microsim.simulation.followed import FollowedCohorts
from microsim.simulation.life_costs import simulated_costs
from microsim.simulation.lives import Lives
from microsim.simulation.result_arrays import GIVEN, ResultArrays
from microsim.simulation.result_kinds import POOLED
from microsim.simulation.sampling import PersonSample
from microsim.simulation.tracing import Tracer
from microsim.simulation.yearly import YearlyResults


def _never_stop() -> None:
    """For a replication that nobody will want to end early."""


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs. What it derives from that, it works out once."""

    model: Model
    spec: MicrosimulationSpec

    def replicate(
        self, replication: int, stop_if_asked: Callable[[], None] = _never_stop
    ) -> ResultArrays:
        """One replication. `stop_if_asked` is called often, and may raise to end it."""
        projections = self.projections_of(replication)
        if not self.spec.simulation.persons:
            return self.expected(projections)
        results = self._simulated(projections, replication, stop_if_asked)
        if self.draws_parameters:
            # These tell the variance that is due to the parameters from that due to the persons.
            for name, array in self.expected(projections).items():
                if name not in POOLED:
                    results[GIVEN + name] = array
        return results

    def expected(self, projections: Sequence[Projection]) -> ResultArrays:
        """The exact results of each scenario's projection."""
        results = self._yearly.expected(projections)
        if self.lives:
            results |= self.lives.expected(projections)
        return results

    def _simulated(
        self,
        projections: Sequence[Projection],
        replication: int,
        stop_if_asked: Callable[[], None],
    ) -> ResultArrays:
        if self.lives is None:
            counted = self.counter.count(projections, replication, stop_if_asked)
            return self._yearly.simulated(projections, self.sample, counted)

        tally = self.lives.empty_tally(len(projections))
        # `count` is a generator, so that only a few groups' counts are in memory at a time. Nobody
        # is simulated, and the tally stays empty, until the yearly results have gone through it.
        counted = self.counter.count(projections, replication, stop_if_asked, tally)
        results = self._yearly.simulated(projections, self.sample, counted)
        results |= self.lives.simulated(tally)
        if self.spec.costs:
            tracer = self.tracer(replication)
            results |= simulated_costs(self.lives.followed, projections, tracer, stop_if_asked)
        return results

    def projections_of(self, replication: int) -> list[Projection]:
        """The projections that a replication's persons follow. Scenarios share its draws."""
        if not self.draws_parameters:
            return self.projections
        simulation = self.spec.simulation
        draw = draw_parameters(
            self.model,
            simulation.seed,
            replication,
            later=self._has_distributions,
            mortality=simulation.draws_mortality,
        )
        projections = []
        for scenario, scenario_model in enumerate(self.scenario_models):
            if scenario_model.changes_under(draw):
                projections.append(self._project(scenario_model, draw))
            else:
                projections.append(self.projections[scenario])
        return projections

    def _project(self, scenario_model: ScenarioModel, draw: Draw) -> Projection:
        """A drawn projection, which keeps only those of its moves that will be read."""
        if self.spec.simulation.persons or self._yearly.pays_for_moves:
            return scenario_model.project(draw, moves=True)
        if self.lives:
            entry_years = self.lives.followed.entry_years
            first_and_last = entry_years[0], entry_years[-1]
            return scenario_model.project(draw, moves=True, followed=first_and_last)
        return scenario_model.project(draw)

    def tracer(self, replication: int) -> Tracer:
        return Tracer(self.sample, self.spec.simulation.seed, replication)

    @property
    def draws_parameters(self) -> bool:
        return self.spec.simulation.draws_parameters

    @cached_property
    def _has_distributions(self) -> bool:
        """Whether any key is given as a distribution."""
        template = self.model.template
        if template and template.uncertain:
            return True
        return any(scenario.uncertain for scenario in self.spec.scenarios.values())

    @cached_property
    def scenario_models(self) -> list[ScenarioModel]:
        return [ScenarioModel(self.model, scenario) for scenario in self.spec.scenarios.values()]

    @cached_property
    def projections(self) -> list[Projection]:
        """Each scenario's, with every parameter at its central value."""
        return [scenario_model.project(moves=True) for scenario_model in self.scenario_models]

    @cached_property
    def sample(self) -> PersonSample:
        return PersonSample(self.model, self.spec.simulation.persons)

    @cached_property
    def counter(self) -> PersonCounter:
        followed = self.lives.followed if self.lives else None
        return PersonCounter(self.sample, self.spec.simulation.seed, self.projections, followed)

    @cached_property
    def lives(self) -> Lives | None:
        """Only if the study asks for the lifetimes of some cohorts."""
        if not self.spec.cohorts:
            return None
        return Lives(FollowedCohorts(self.sample, self.spec.cohorts, self.spec.costs))

    @cached_property
    def _yearly(self) -> YearlyResults:
        return YearlyResults(self.model, self.spec)
