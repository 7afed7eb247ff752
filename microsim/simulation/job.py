"""One replication, as a pure function of a job and its number."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from microsim.inputs.spec import MicrosimulationSpec
from microsim.model.axes import SEXES, Axes, Floats
from microsim.model.projection import Draw, Future, Model, Projection
from microsim.model.scenario import BOUNDS
from microsim.simulation.lives import Lives
from microsim.simulation.sampling import Sample, arrivals_by_cell, thresholds_of
from microsim_kernels.compiling import Words
from microsim_kernels.persons import count_states
from microsim_kernels.summaries import summarise

#: Named arrays whose first axis is the scenario.
Outcome: TypeAlias = dict[str, Floats]

#: Too large to keep for each replication: only their means and variances are.
POOLED = ("stocks_by_age", "lifetime_years")
#: The prefix of a replication's expected values, given the parameters that it drew.
GIVEN = "given_"


def summary(
    axes: Axes,
    ages: Sequence[int],
    projections: Sequence[Projection],
    counted: tuple[Floats, Floats] | None = None,
) -> Outcome:
    """Stocks and expectancies: the expected ones, or those of `counted` persons and weights."""
    shape = len(projections), len(axes.levels), len(axes.years), len(SEXES)
    stocks, expectancies = np.empty((*shape, len(axes.states))), np.empty((*shape, len(ages), 2))
    positions = np.array(ages) - axes.ages[0]
    for at, one in enumerate(projections):
        persons, weights = (counted[0][at], counted[1]) if counted else (one.shares, one.sizes)
        summarise(
            persons,
            weights,
            one.sizes,
            one.shares,
            one.mortality,
            axes.flags,
            positions,
            stocks[at],
            expectancies[at],
        )
    return {"stocks": stocks, "expectancies": expectancies}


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
        return [future.project() for future in self.futures]

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.model, self.spec.simulation.persons)

    @cached_property
    def lives(self) -> Lives | None:
        return Lives(self.sample, self.spec.cohorts, self.spec.costs) if self.spec.cohorts else None

    @cached_property
    def _thresholds(self) -> Words:
        return thresholds_of([arrivals_by_cell(one) for one in self.projections])

    @property
    def draws_parameters(self) -> bool:
        return self.spec.simulation.uncertainty == "parameters"

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two jobs when each replication of one is that of the other."""
        model, transitions = self.model, self.model.transitions
        keys = self.spec.model_dump(
            mode="json",
            # So that a key added by a later release leaves earlier runs open to extension.
            exclude_defaults=True,
            exclude={
                "inputs": True,
                "study": {"title", "caveats"},
                "simulation": {"replications", "precision", "histories"},
            },
        )
        digest = hashlib.sha256(json.dumps(keys).encode())
        for array in (model.entering, model.mortality, model.prevalence, transitions.matrices):
            digest.update(array.tobytes())
        digest.update(b"" if transitions.errors is None else transitions.errors.tobytes())
        return digest.hexdigest()

    def projections_of(self, replication: int) -> list[Projection]:
        """The projections that a replication's persons follow. Scenarios share its draws."""
        if not self.draws_parameters:
            return self.projections
        random = np.random.default_rng([self.spec.simulation.seed, replication])
        levels = np.clip(random.random(len(BOUNDS)), 1e-12, 1 - 1e-12)
        transitions = self.model.transitions
        if transitions.errors is not None:
            transitions = transitions.drawn(random.standard_normal(len(transitions.errors)))
        draw = Draw(*transitions.split(), dict(zip(BOUNDS, levels.tolist(), strict=True)))
        needed = bool(self.spec.simulation.persons or self.lives)
        return [future.project(draw, matrices=needed) for future in self.futures]

    def expected(self, projections: Sequence[Projection], *, by_age: bool = True) -> Outcome:
        outcome = summary(self.model.axes, self.spec.study.expectancy_ages, projections)
        if by_age:
            stocks = np.empty((len(projections), *projections[0].shares.shape))
            for one, row in zip(projections, stocks, strict=True):
                np.multiply(one.shares, one.sizes[..., None], out=row)
            outcome["stocks_by_age"] = self.model.axes.with_total(stocks, 1)
        return outcome | self.lives.expected(projections) if self.lives else outcome

    def count(
        self, projections: Sequence[Projection], replication: int, carry_on: Callable[[], None]
    ) -> Floats:
        """`[scenario, group, year, sex, age, state]`: the simulated persons of a replication."""
        axes, sample, seed = self.model.axes, self.sample, self.spec.simulation.seed
        if projections is self.projections:
            thresholds = self._thresholds
        else:
            thresholds = thresholds_of([arrivals_by_cell(one) for one in projections])
        counts = np.zeros((len(projections), *axes.shape, len(axes.states)))
        flat = counts.reshape(len(projections), -1, len(axes.states))
        for cohorts in sample.calls:
            carry_on()
            count_states(
                thresholds,
                cohorts,
                sample.stride,
                replication,
                seed,
                axes.flags,
                sample.reach,
                flat,
            )
        return counts

    def replicate(self, replication: int, carry_on: Callable[[], None] = lambda: None) -> Outcome:
        """One replication. `carry_on` is called often, and may raise to end it."""
        projections, simulation = self.projections_of(replication), self.spec.simulation
        if not simulation.persons:
            return self.expected(projections)
        counts, weights = self.count(projections, replication, carry_on), self.sample.weights
        outcome = summary(
            self.model.axes, self.spec.study.expectancy_ages, projections, (counts, weights)
        )
        counts *= weights[..., None]
        outcome["stocks_by_age"] = self.model.axes.with_total(counts, 1)
        if self.lives:
            outcome |= self.lives.simulated(projections, replication, simulation.seed, carry_on)
        if self.draws_parameters:
            given = self.expected(projections, by_age=False)
            outcome |= {GIVEN + name: array for name, array in given.items() if name not in POOLED}
        return outcome
