"""Tables too long to hold in memory, which are made in pieces when they are saved or asked for."""

from collections import UserDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


@dataclass(frozen=True)
class LongTable:
    #: Gives the pieces afresh at each call. All have the same columns, with the same categories.
    pieces: Callable[[], Iterator[pd.DataFrame]]

    def whole(self) -> pd.DataFrame:
        return pd.concat(self.pieces(), ignore_index=True)

    def write(self, path: Path) -> int:
        """Write Parquet, and return the number of rows."""
        pieces = (pa.Table.from_pandas(piece, preserve_index=False) for piece in self.pieces())
        first = next(pieces)
        # Numbers seldom repeat, and trying a dictionary on them takes a third of the time.
        labels = [field.name for field in first.schema if not pa.types.is_floating(field.type)]
        with pq.ParquetWriter(
            path, first.schema, compression="zstd", use_dictionary=labels
        ) as writer:
            writer.write_table(first)
            rows = len(first)
            for piece in pieces:
                writer.write_table(piece)
                rows += len(piece)
        return rows


class LazyTables(UserDict[str, Any]):
    """DataFrames by name. A long table becomes one when it is first asked for.

    `data` has them as they are held, without making any.
    """

    def __getitem__(self, name: str) -> pd.DataFrame:
        table = self.data[name]
        if isinstance(table, LongTable):
            self.data[name] = table.whole()
        return self.data[name]
