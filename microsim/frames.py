"""Arrays as long tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray


def long_table(labels: Mapping[str, Sequence[Any]], **values: ArrayLike) -> pd.DataFrame:
    """A row for each combination of `labels`, which name the axes of every array of `values`.

    Labels that are text become categories, in the order given.
    """
    shape = tuple(len(names) for names in labels.values())
    columns: dict[str, Any] = {}
    for axis, (column, names) in enumerate(labels.items()):
        columns[column] = _label_column(names, axis, shape)
    for column, array in values.items():
        # An array that is contiguous and writable already becomes the column without a copy.
        whole = np.require(np.broadcast_to(array, shape), requirements=["C", "W"])
        columns[column] = whole.ravel()
    return pd.DataFrame(columns, copy=False)


def _label_column(names: Sequence[Any], axis: int, shape: tuple[int, ...]) -> Any:
    """The label that each row has along one axis. Tables may be long, so it is kept small."""
    if any(isinstance(name, str) for name in names):
        codes = np.arange(len(names), dtype=np.int16)
        return pd.Categorical.from_codes(_in_every_row(codes, axis, shape), list(names))
    numbers = np.asarray(names)
    if numbers.dtype == np.int64:
        numbers = numbers.astype(np.int32)
    return _in_every_row(numbers, axis, shape)


def _in_every_row(entries: NDArray[Any], axis: int, shape: tuple[int, ...]) -> NDArray[Any]:
    along_axis = [1] * len(shape)
    along_axis[axis] = len(entries)
    return np.broadcast_to(entries.reshape(along_axis), shape).flatten()
