"""From a long result table to the rows, the number, the series or the grid that a page shows."""

from typing import Any

import numpy as np
import pandas as pd

#: As a series' `scale`, this turns shares into percentages.
PER_CENT = 0.01


def rows(table: pd.DataFrame, /, **labels: Any) -> pd.DataFrame:
    """The rows with these labels, a list standing for any of its items. `from_` is `from`."""
    for name, label in labels.items():
        wanted = label if isinstance(label, list) else [label]
        table = table[table[name.removesuffix("_")].isin(wanted)]
    return table


def cell(table: pd.DataFrame, column: str = "expected", **labels: Any) -> float:
    """A column's value in the only row with these labels."""
    return float(rows(table, **labels)[column].item())


def series(
    table: pd.DataFrame, x: str, by: str, y: str = "expected", scale: float = 1.0
) -> pd.DataFrame:
    """A result table as a chart's data, in units of `scale`, with its band if it has one."""
    data = pd.DataFrame({"x": table[x], "series": table[by].astype(str), "y": table[y] / scale})
    if "lower" in table and table["lower"].notna().any():
        data = data.assign(lower=table["lower"] / scale, upper=table["upper"] / scale)
    return data.reset_index(drop=True)


def crossed(
    table: pd.DataFrame, down: list[str], across: str, value: str, form: str = "{}"
) -> pd.DataFrame:
    """A long table as text, with a column for each label of `across`, all in their own order."""
    cells = table.set_index([*down, across])[value].map(form.format).unstack(fill_value="")
    # Unstacking sorts the labels, so they are put back in the order in which they came.
    row_labels = table[down].drop_duplicates()
    wide = cells.loc[row_labels.set_index(down).index, table[across].unique()]
    names = [*(name.title() for name in down), *wide.columns]
    return pd.DataFrame(np.hstack([row_labels.astype(str), wide]), columns=names)
