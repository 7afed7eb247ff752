"""A module with a state array and a distribution of its own; the framework removes the dead."""

import numpy as np
import starsim as ss

from benchmarks.chain import Chain
from benchmarks.loops import following


class Disability(ss.Module):
    def __init__(self, chain: Chain) -> None:
        super().__init__()
        self.chain, self.counts = chain, []
        self.define_states(ss.IntArr("level", default=0))
        self.draw = ss.random()

    def step(self) -> None:
        uids, size = self.sim.people.auids, len(self.chain.start)
        matrix = self.chain.matrices[self.ti - 1] if self.ti else self.chain.start[None]
        level = following(self.level[uids], self.draw.rvs(uids), matrix)
        self.level[uids] = level
        self.sim.people.request_death(uids[level == size - 1])
        self.counts.append(np.bincount(level, minlength=size)[:-1])


def run(chain: Chain, persons: int) -> float:
    years = len(chain.matrices)
    sim = ss.Sim(
        n_agents=persons, custom=Disability(chain), start=2015, stop=2015 + years, dt=1, verbose=0
    )
    sim.run()
    return float(np.sum(sim.get_module(Disability).counts))
