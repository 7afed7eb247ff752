"""A model on a linear timeline, stepped by the framework's own compiled `df.transition`."""

import neworder as no
import numpy as np
import pandas as pd

from benchmarks.chain import Chain


class Disability(no.Model):
    def __init__(self, chain: Chain, persons: int) -> None:
        years = len(chain.matrices)
        super().__init__(
            no.LinearTimeline(0, years, years), no.MonteCarlo.deterministic_identical_stream
        )
        self.chain, self.levels = chain, np.arange(len(chain.start))
        self.people = pd.DataFrame({"level": self.mc.sample(persons, chain.start)})
        self.counts = [np.bincount(self.people["level"], minlength=len(self.levels))]

    def step(self) -> None:
        matrix = self.chain.matrices[self.timeline.index]
        no.df.transition(self, self.levels, matrix, self.people, "level")
        self.people = self.people[self.people["level"] < self.levels[-1]]
        self.counts.append(np.bincount(self.people["level"], minlength=len(self.levels)))


def run(chain: Chain, persons: int) -> float:
    model = Disability(chain, persons)
    no.run(model)
    return float(np.sum(model.counts))
