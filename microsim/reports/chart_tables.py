"""The numbers behind a chart, as a table of text for those who cannot see it or want them exact."""

import numpy as np
import pandas as pd

from microsim.reports.page import OBSERVED, Chart

_FIGURES = 4
_MOST_DECIMALS = 5


def numbers_behind(chart: Chart) -> pd.DataFrame:
    """A chart's data with a column for each series, and its bands in brackets."""
    if chart.kind == "cloud":
        return _means_of_cloud(chart)
    data = chart.data
    if chart.points is not None:
        data = pd.concat([chart.points.assign(series=OBSERVED), data], ignore_index=True)
        data = data.sort_values("x", kind="stable")
    names = data["side"] + ", " + data["series"] if "side" in data else data["series"]
    places = data["x"].map(lambda x: f"{x:g}" if isinstance(x, float) else str(x))
    cells = _cells(data).set_axis(pd.MultiIndex.from_arrays([places, names]))
    table = cells.unstack(fill_value="").loc[places.unique(), names.unique()]
    table.insert(0, chart.x_label, table.index, allow_duplicates=True)
    return table


def _means_of_cloud(chart: Chart) -> pd.DataFrame:
    means = chart.data.groupby("series", sort=False, as_index=False)[["x", "y"]].mean()
    for axis in ("x", "y"):
        means[axis] = means[axis].map(lambda mean: f"{mean:,.{_FIGURES}g}")
    return means.rename(columns={"series": "Mean of", "x": chart.x_label, "y": chart.y_label})


def _cells(data: pd.DataFrame) -> pd.Series:
    """Each point as text, all with the decimals that give the largest four figures."""
    largest = np.nan_to_num(data["y"].abs().max()) or 1
    whole_digits = np.floor(np.log10(largest)) + 1
    decimals = int(np.clip(_FIGURES - whole_digits, 0, _MOST_DECIMALS))

    def written(column: str) -> pd.Series:
        return data[column].map(lambda value: "" if pd.isna(value) else f"{value:,.{decimals}f}")

    cells = written("y")
    if "lower" in data:
        bands = " (" + written("lower") + " to " + written("upper") + ")"
        cells += bands.where(data["lower"] < data["upper"], "")
    if "observed" in data:
        dots = " (observed " + written("observed") + ")"
        cells += dots.where(data["observed"].notna(), "")
    return cells
