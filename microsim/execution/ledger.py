"""What is kept of finished replications."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from microsim.simulation.result_arrays import Batch, ResultArrays, one_of, size_of
from microsim.simulation.result_kinds import POOLED
from microsim_kernels.arrays import Floats
from microsim_kernels.moments import add_to_moments


def shapes_of(arrays: ResultArrays) -> dict[str, tuple[int, ...]]:
    return {name: array.shape for name, array in arrays.items()}


@dataclass
class Ledger:
    """Replications must be added in the order of their numbers, so that sums round alike."""

    #: Each replication's arrays, but for the `POOLED` ones, which are too large to keep.
    kept: list[ResultArrays] = field(default_factory=list)
    #: For each of those, `[2, ...]`: its mean, and its sum of squared deviations from the mean.
    moments: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.kept)

    def add(self, batch: Batch) -> None:
        for name in batch.keys() & POOLED:
            values = batch[name]
            if name not in self.moments:
                self.moments[name] = np.zeros((2, *values.shape[1:]))
            mean, squares = self.moments[name].reshape(2, -1)
            add_to_moments(
                np.ascontiguousarray(values).reshape(len(values), -1), len(self), mean, squares
            )
        to_keep = {name: array for name, array in batch.items() if name not in POOLED}
        self.kept += [one_of(to_keep, position) for position in range(size_of(batch))]

    def every(self, name: str) -> Floats:
        """An array that is kept, with the replication as its first axis."""
        return np.array([arrays[name] for arrays in self.kept])

    def mean_and_se(self, name: str, cells: Any) -> dict[str, Floats | float]:
        """Of a pooled array, at the index `cells`. Without enough replications, they are NaN."""
        count = len(self)
        if count == 0:
            return {"mean": np.nan, "se": np.nan}
        mean, squares = self.moments[name]
        if count == 1:
            return {"mean": mean[cells], "se": np.nan}
        return {"mean": mean[cells], "se": np.sqrt(squares[cells] / (count * (count - 1)))}
