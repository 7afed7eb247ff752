"""What is kept of finished replications."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from microsim.simulation.job import POOLED
from microsim.simulation.result_arrays import ResultArrays
from microsim_kernels.arrays import Floats
from microsim_kernels.moments import add_to_moments


@dataclass
class Ledger:
    """Outcomes must be added in the order of their numbers, which makes sums reproducible."""

    kept: list[ResultArrays] = field(default_factory=list)
    #: For each of the `POOLED` arrays, its mean and its sum of squared deviations.
    moments: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.kept)

    def add(self, outcome: ResultArrays) -> None:
        self.kept.append({name: array for name, array in outcome.items() if name not in POOLED})
        for name in outcome.keys() & POOLED:
            if name not in self.moments:
                self.moments[name] = np.zeros((2, *outcome[name].shape))
            mean, squares = self.moments[name].reshape(2, -1)
            add_to_moments(outcome[name].ravel(), len(self), mean, squares)

    def every(self, name: str) -> Floats:
        """An array that is kept, with the replication as its first axis."""
        return np.array([outcome[name] for outcome in self.kept])

    def mean_and_se(self, name: str, cells: Any) -> dict[str, Floats | float]:
        """Of some `cells` of a pooled array."""
        if not self.kept:
            return {"mean": np.nan, "se": np.nan}
        mean, squares = (moment[cells] for moment in self.moments[name])
        pairs = len(self) * (len(self) - 1)
        return {"mean": mean, "se": np.sqrt(squares / pairs) if pairs else np.nan}
