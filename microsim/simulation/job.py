"""Replications, as a pure function of a job and their numbers.

They are made in batches, since a draw of the parameters takes less time than the Python around it.
A replication's numbers are the same in any batch.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from microsim.keys.distributions import Assumed
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.model.draws import Draws, draw_parameters
from microsim.model.laws import Levels
from microsim.model.model import Model
from microsim.projection.projection import Projection, Projections
from microsim.projection.scenario_model import ScenarioModel
from microsim.projection.steady_state import with_own_durations
from microsim.simulation.counting import PersonCounter
from microsim.simulation.followed import FollowedCohorts
from microsim.simulation.life_costs import simulated_costs
from microsim.simulation.lives import Lives
from microsim.simulation.result_arrays import GIVEN, Batch, ResultArrays, as_batch, one_of
from microsim.simulation.result_kinds import POOLED
from microsim.simulation.sampling import PersonSample
from microsim.simulation.tracing import Tracer
from microsim.simulation.uncertain import uncertain_numbers, uncertain_wholes
from microsim.simulation.yearly import ALWAYS_EXPECTED, YearlyResults

#: A batch has at most this many probabilities of moves, draws, and persons in the first year. In
#: smaller ones, threads wait for the interpreter's lock; in larger ones, for memory.
_MOVES_IN_BATCH = 2**22
_DRAWS_IN_BATCH = 64
_PERSONS_IN_BATCH = 2**20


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
        return one_of(self.replicate_all(range(replication, replication + 1), stop_if_asked), 0)

    def replicate_all(
        self, numbers: range, stop_if_asked: Callable[[], None] = _never_stop
    ) -> Batch:
        """Some consecutive replications. `stop_if_asked` is called often, and may raise."""
        draws = self.draws_of(numbers, self.drawn)
        projections = self.project(draws)
        if not self.spec.simulation.persons:
            return self._expected(projections, draws.levels, len(numbers))

        simulated = []
        for position, number in enumerate(numbers):
            own = (
                [scenario[position] for scenario in projections] if self.drawn else self.projections
            )
            levels = {name: values[[position]] for name, values in draws.levels.items()}
            simulated.append(self._simulated(own, levels, number, stop_if_asked))
        results = as_batch(simulated)
        if not self.draws_parameters:
            return results | as_batch([self._unsimulated] * len(numbers))
        expected = self._expected(projections, draws.levels, len(numbers))
        results |= {name: expected[name] for name in ALWAYS_EXPECTED if name in expected}
        # These tell the variance that is due to the parameters from that due to the persons.
        return results | {GIVEN + name: expected[name] for name in expected if name not in POOLED}

    def without_noise(self, replication: ResultArrays, expected: ResultArrays) -> ResultArrays:
        """A replication's expected results, given what it drew. `expected` are the central ones."""
        if not self.draws_parameters:
            return expected
        if not self.spec.simulation.persons:
            return replication
        return {name: replication[GIVEN + name] for name in expected if name not in POOLED}

    @cached_property
    def batch_size(self) -> int:
        """The number of replications that are best made at a time."""
        persons = self.spec.simulation.persons
        if not self.drawn or persons == "all" or not self.scenario_models[0].moves_fit:
            return 1
        cells = len(self.spec.scenarios) * math.prod(self.model.population.shape)
        moves = cells * len(self.model.transitions.pattern.origins)
        most = min(_DRAWS_IN_BATCH, _MOVES_IN_BATCH // moves, _PERSONS_IN_BATCH // max(persons, 1))
        return max(most, 1)

    def expected(self, projections: Sequence[Projection]) -> ResultArrays:
        """The exact results of each scenario's projection, at the central rates."""
        return one_of(self._expected([one.among for one in projections], {}, 1), 0)

    def yearly_under(self, draws: Draws, count: int = 1) -> Batch:
        """The exact results by year, under so many draws."""
        return self.yearly.expected(self.project(draws, for_lives=False), draws.levels, count)

    def _expected(self, projections: Sequence[Projections], levels: Levels, draws: int) -> Batch:
        results = self.yearly.expected(projections, levels, draws)
        if self.lives:
            results |= self.lives.expected(projections, levels, draws)
        return results

    @cached_property
    def _unsimulated(self) -> ResultArrays:
        expected = self.yearly.expected([one.among for one in self.projections], {}, 1)
        return {name: expected[name][0] for name in ALWAYS_EXPECTED if name in expected}

    def _simulated(
        self,
        projections: Sequence[Projection],
        levels: Levels,
        replication: int,
        stop_if_asked: Callable[[], None],
    ) -> ResultArrays:
        if self.lives is None:
            counted = self.counter.count(projections, replication, stop_if_asked)
            return one_of(self.yearly.simulated(projections, levels, self.sample, counted), 0)

        tally = self.lives.empty_tally(len(projections))
        # `count` is a generator, so that only a few groups' counts are in memory at a time. Nobody
        # is simulated, and the tally stays empty, until the yearly results have gone through it.
        counted = self.counter.count(projections, replication, stop_if_asked, tally)
        results = one_of(self.yearly.simulated(projections, levels, self.sample, counted), 0)
        results |= self.lives.simulated(tally)
        if self.spec.costs:
            followed, tracer = self.lives.followed, self.tracer(replication)
            results |= simulated_costs(followed, projections, levels, tracer, stop_if_asked)
        return results

    def draws_of(self, numbers: range, names: Collection[str]) -> Draws:
        """What some replications draw, of the inputs with these names."""
        return draw_parameters(self.model, self.spec.simulation.seed, numbers, names)

    def projections_of(self, replication: int) -> list[Projection]:
        """The projections that a replication's persons follow."""
        draws = self.draws_of(range(replication, replication + 1), self.drawn)
        return [scenario[0] for scenario in self.project(draws)]

    def project(self, draws: Draws, *, for_lives: bool = True) -> list[Projections]:
        """Each scenario under some draws. They keep only those of their moves that will be read.

        Without `for_lives`, neither persons nor lifetimes will be asked of them.
        """
        moves, followed = self.yearly.pays_for_moves, None
        if for_lives and self.spec.simulation.persons:
            moves = True
        elif for_lives and self.lives and not moves:
            entry_years = self.lives.followed.entry_years
            moves, followed = True, (entry_years[0], entry_years[-1])

        draws = with_own_durations(self.model, draws)
        projections: list[Projections] = []
        for scenario, scenario_model in enumerate(self.scenario_models):
            if not scenario_model.changes_under(draws):
                projections.append(self.projections[scenario].among)
                continue
            twin = self._without_policy[scenario]
            untouched = None if twin is None else projections[twin]
            is_read_again = self.yearly.pays_for_moves or not scenario_model.moves_fit
            keeps = is_read_again or scenario in self._without_policy
            projections.append(
                scenario_model.project_draws(
                    draws, moves=moves, followed=followed, keeps_chances=keeps, untouched=untouched
                )
            )
        return projections

    @cached_property
    def _without_policy(self) -> list[int | None]:
        """For each scenario, the position of any earlier one that lacks only its policy."""
        first_of: list[int | None] = []
        scenarios = list(self.spec.scenarios.values())
        for position, scenario in enumerate(scenarios):
            future = scenario.without_policy()
            twins = (
                earlier
                for earlier, other in enumerate(scenarios[:position])
                if not other.has_policy and other.without_policy() == future
            )
            first_of.append(next(twins, None))
        return first_of

    def tracer(self, replication: int) -> Tracer:
        return Tracer(self.sample, self.spec.simulation.seed, replication)

    @property
    def draws_parameters(self) -> bool:
        return self.spec.simulation.draws_parameters

    @cached_property
    def uncertain(self) -> list[Assumed]:
        """The single numbers that are given as laws, whether or not they are drawn."""
        return uncertain_numbers(self.spec, self.model)

    @cached_property
    def drawn(self) -> list[str]:
        """The names of all that a replication draws."""
        if not self.draws_parameters:
            return []
        of_numbers = sorted({assumed.draw for assumed in self.uncertain})
        return [*uncertain_wholes(self.spec, self.model), *of_numbers]

    @cached_property
    def scenario_models(self) -> list[ScenarioModel]:
        scenarios = self.spec.scenarios
        return [ScenarioModel(self.model, scenarios[name], name) for name in scenarios]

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
    def yearly(self) -> YearlyResults:
        return YearlyResults(self.model, self.spec)
