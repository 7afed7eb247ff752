"""Joining the results of a table's series, such as those of each region and sex."""

from collections.abc import Mapping

import pandas as pd

#: A DataFrame takes kilobytes however few its rows, so no more than this many are left apart.
_SERIES_AT_A_TIME = 256


class SeriesTables:
    """A table for each series, to be joined into one with the series' labels as first columns."""

    def __init__(self) -> None:
        self._batches: list[pd.DataFrame] = []
        self._latest: list[pd.DataFrame] = []

    def add(self, labels: Mapping[str, object], table: pd.DataFrame) -> None:
        self._latest.append(pd.DataFrame([labels]).merge(table, how="cross"))
        if len(self._latest) == _SERIES_AT_A_TIME:
            self._batches.append(pd.concat(self._latest, ignore_index=True))
            self._latest = []

    def joined(self) -> pd.DataFrame:
        return pd.concat([*self._batches, *self._latest], ignore_index=True)
