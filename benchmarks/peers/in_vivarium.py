"""A component with a column and a randomness stream, in an interactive context."""

import numpy as np
import pandas as pd
from vivarium import Component, InteractiveContext
from vivarium.framework.engine import Builder
from vivarium.framework.event import Event
from vivarium.framework.population import SimulantData

from benchmarks.chain import Chain
from benchmarks.loops import following


class Disability(Component):
    def __init__(self) -> None:
        super().__init__()
        self.chain: Chain
        self.counts: list[np.ndarray] = []

    def setup(self, builder: Builder) -> None:
        self.randomness = builder.randomness.get_stream("disability")
        builder.population.register_initializer(
            self.enter, columns="level", required_resources=[self.randomness]
        )

    def _moved(self, level: pd.Series, matrix: np.ndarray) -> pd.Series:
        moved = following(
            level.to_numpy(), self.randomness.get_draw(level.index).to_numpy(), matrix
        )
        self.counts.append(np.bincount(moved, minlength=len(self.chain.start))[:-1])
        return pd.Series(moved, level.index, name="level")

    def enter(self, simulants: SimulantData) -> None:
        self.population_view.initialize(
            self._moved(pd.Series(0, simulants.index), self.chain.start[None])
        )

    def on_time_step(self, event: Event) -> None:
        matrix, dead = self.chain.matrices[len(self.counts) - 1], len(self.chain.start) - 1
        self.population_view.update("level", lambda level: self._moved(level[level < dead], matrix))


def run(chain: Chain, persons: int) -> float:
    component = Disability()
    component.chain = chain
    configuration = {
        "population": {"population_size": persons},
        "time": {"start": {"year": 2015}, "end": {"year": 2100}, "step_size": 365},
    }
    context = InteractiveContext(
        components=[component], configuration=configuration, logging_verbosity=0
    )
    context.take_steps(len(chain.matrices), with_logging=False)
    return float(np.sum(component.counts))
