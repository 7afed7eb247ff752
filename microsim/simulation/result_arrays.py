"""What a replication, or the expected projection, comes to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from microsim_kernels.arrays import Floats

#: Named arrays, by `[scenario, level, …]`. The levels are everyone, and then any groups.
ResultArrays: TypeAlias = dict[str, Floats]
#: Those of some replications or draws, which are one more axis in front.
Batch: TypeAlias = dict[str, Floats]
Labels: TypeAlias = dict[str, Sequence[Any]]

#: The prefix of a replication's expected values, given the parameters that it drew.
GIVEN = "given_"


def size_of(batch: Batch) -> int:
    return len(next(iter(batch.values())))


def one_of(batch: Batch, position: int) -> ResultArrays:
    return {name: array[position] for name, array in batch.items()}


def as_batch(replications: Sequence[ResultArrays]) -> Batch:
    if len(replications) == 1:
        # It may be too large to copy.
        return {name: array[None] for name, array in replications[0].items()}
    return {name: np.array([arrays[name] for arrays in replications]) for name in replications[0]}


def by_scenario(arrays: Sequence[Floats], draws: int) -> Floats:
    """`[draw, scenario, …]`, from each scenario's `[draw, …]`, in which one draw stands for all."""
    stacked = np.empty((draws, len(arrays), *arrays[0].shape[1:]))
    for scenario, array in enumerate(arrays):
        stacked[:, scenario] = array
    return stacked


@dataclass(frozen=True)
class ResultKind:
    """One of the `ResultArrays`. `result_kinds` has them all.

    The table of the same name may have more labels, such as both sexes: `Tabulator` adds those.
    """

    name: str
    #: From a study's keys, the labels of the axes after the scenario and the level. An array
    #: without them makes no table.
    labels: Callable[[Any], Labels] | None
    #: Whether it is too large to keep for each replication, so that only its moments are.
    pooled: bool = False

    def labels_in(self, spec: Any) -> Labels:
        assert self.labels is not None
        return self.labels(spec)
