"""Arrays as long tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def long_table(labels: Mapping[str, Sequence[Any]], **values: ArrayLike) -> pd.DataFrame:
    """A row for each combination of `labels`, which name the axes of every array of `values`.

    Labels that are text become categories, in the order given.
    """
    shape = tuple(map(len, labels.values()))
    columns: dict[str, Any] = {}
    for axis, (name, names) in enumerate(labels.items()):
        along = [-1 if other == axis else 1 for other in range(len(shape))]
        text = any(isinstance(label, str) for label in names)
        entries = np.arange(len(names), dtype=np.int16) if text else np.asarray(names)
        if entries.dtype == np.int64:
            entries = entries.astype(np.int32)
        column = np.broadcast_to(entries.reshape(along), shape).ravel()
        columns[name] = pd.Categorical.from_codes(column, list(names)) if text else column.copy()
    for name, array in values.items():
        columns[name] = np.require(np.broadcast_to(array, shape), requirements=["C", "W"]).ravel()
    return pd.DataFrame(columns, copy=False)
