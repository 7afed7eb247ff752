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
    """Every piece has the same columns, and the same categories in them."""

    pieces: Callable[[], Iterator[pd.DataFrame]]

    def whole(self) -> pd.DataFrame:
        return pd.concat(self.pieces(), ignore_index=True)

    def write(self, path: Path) -> int:
        """Write Parquet, and return the number of rows."""
        tables = (pa.Table.from_pandas(piece, preserve_index=False) for piece in self.pieces())
        first = next(tables)
        labels = [field.name for field in first.schema if not pa.types.is_floating(field.type)]
        # Numbers seldom repeat, and trying a dictionary on them takes a third of the time.
        with pq.ParquetWriter(
            path, first.schema, compression="zstd", use_dictionary=labels
        ) as file:
            file.write_table(first)
            rows = len(first)
            for table in tables:
                file.write_table(table)
                rows += len(table)
        return rows


class Tables(UserDict[str, Any]):
    """DataFrames by name. A long table becomes one when it is first asked for."""

    def __getitem__(self, name: str) -> pd.DataFrame:
        if isinstance(table := self.data[name], LongTable):
            self.data[name] = table.whole()
        return self.data[name]
