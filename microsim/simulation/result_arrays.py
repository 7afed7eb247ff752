"""What a replication, or the expected projection, comes to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from microsim_kernels.arrays import Floats

#: Named arrays, by `[scenario, level, …]`. The levels are everyone, and then any groups.
ResultArrays: TypeAlias = dict[str, Floats]
Labels: TypeAlias = dict[str, Sequence[Any]]

#: The prefix of a replication's expected values, given the parameters that it drew.
GIVEN = "given_"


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
