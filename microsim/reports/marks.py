"""The lines, bands, bars and dots of each kind of chart.

Each function draws on some axes, and returns what the legend shows for each series.
"""

import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from microsim.reports.page import LEVEL, OBSERVED, RISE, Chart

#: Okabe and Ito's palette, which stays distinct under colour blindness, without its pale yellow.
HUES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
#: Shades stop this far along their colour map, short of its pale end.
_PALEST = 0.85
#: The style of a line that series are read against.
_RULE: dict[str, Any] = {"color": "#555555", "linewidth": 0.8}
#: The part of its place that a group of bars fills.
_BARS_WIDTH = 0.8
_STEP_HEIGHT = 0.6

Legend: TypeAlias = dict[str, Any]


class _Series(NamedTuple):
    name: str
    rows: pd.DataFrame
    colour: Any
    dashes: str


def _series_of(chart: Chart) -> list[_Series]:
    data = chart.data
    hues = data["hue"] if "hue" in data else data["series"]
    in_order = list(chart.colours or hues.unique())
    series = []
    for name, rows in data.groupby("series", sort=False):
        position = in_order.index(hues[rows.index[0]])
        colour: Any
        if chart.ordered:
            darkness = position / max(len(in_order) - 1, 1)
            colour, dashes = mpl.colormaps["viridis"](_PALEST * (1 - darkness)), "-"
        else:
            # When the hues run out, they start again with other dashes.
            repeats, hue = divmod(position, len(HUES))
            colour, dashes = HUES[hue], _DASHES[repeats % len(_DASHES)]
        if "dashed" in rows:
            dashes = "--" if rows["dashed"].iloc[0] else "-"
        series.append(_Series(str(name), rows, colour, dashes))
    return series


def _lines(axes: Axes, chart: Chart) -> Legend:
    legend = {}
    for name, rows, colour, dashes in _series_of(chart):
        marker = "o" if len(rows) == 1 else ""
        (legend[name],) = axes.plot(
            rows["x"], rows["y"], linewidth=1.7, marker=marker, color=colour, linestyle=dashes
        )
        if "lower" in rows:
            axes.fill_between(
                rows["x"], rows["lower"], rows["upper"], color=colour, alpha=0.2, linewidth=0
            )
        if "observed" in rows:
            axes.plot(rows["x"], rows["observed"], "o", color=colour, markersize=3, alpha=0.6)
    if chart.points is not None:
        (legend[OBSERVED],) = axes.plot(
            chart.points["x"], chart.points["y"], "o", color="black", markersize=3.5
        )
    lowest, highest = chart.data["y"].min(), chart.data["y"].max()
    if chart.reference is not None:
        axes.axhline(chart.reference, **_RULE)
    elif 0 <= lowest < highest / 2:
        axes.set_ylim(bottom=0)
    axes.margins(x=0.01)
    return legend


def _stack(axes: Axes, chart: Chart) -> Legend:
    legend: Legend = {}
    floor = 0.0
    # The most disabled lie on the axis, where their growth is easiest to read.
    for name, rows, colour, _ in reversed(_series_of(chart)):
        top = floor + rows["y"].to_numpy()
        if len(rows) == 1:
            legend[name] = axes.bar(rows["x"], rows["y"], bottom=floor, color=colour)
        else:
            legend[name] = axes.fill_between(rows["x"], floor, top, color=colour, linewidth=0)
        floor = top
    axes.margins(x=0)
    axes.set_ylim(bottom=0)
    return dict(reversed(legend.items()))


def _pyramid(axes: Axes, chart: Chart) -> Legend:
    legend = {}
    for side, sign in (("men", -1), ("women", 1)):
        inner = 0.0
        for name, both_sides, colour, _ in reversed(_series_of(chart)):
            rows = both_sides[both_sides["side"] == side]
            outer = inner + sign * rows["y"].to_numpy()
            legend[name] = axes.fill_betweenx(
                rows["x"], inner, outer, step="mid", color=colour, linewidth=0
            )
            inner = outer
        axes.text(0.5 + 0.4 * sign, 0.93, side.title(), ha="center", transform=axes.transAxes)
    axes.axvline(0, color="white", linewidth=1)
    reach = 1.03 * (chart.y_limit or 1)
    axes.set_xlim(-reach, reach)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):,g}"))
    axes.margins(y=0)
    return dict(reversed(legend.items()))


def _bars(axes: Axes, chart: Chart) -> Legend:
    legend = {}
    places = list(chart.data["x"].unique())
    thickness = _BARS_WIDTH / chart.data["series"].nunique()
    for position, (name, rows, colour, _) in enumerate(_series_of(chart)):
        left_edges = np.array([places.index(x) for x in rows["x"]]) - _BARS_WIDTH / 2
        middles = left_edges + thickness * (position + 0.5)
        legend[name] = axes.bar(middles, rows["y"], thickness, color=colour)
        if "lower" in rows:
            axes.vlines(middles, rows["lower"], rows["upper"], color="black", linewidth=1)
    letters = max(48 // len(places), 6)
    labels = [textwrap.fill(str(place), letters) for place in places]
    axes.set_xticks(range(len(places)), labels, fontsize=9)
    return legend


def tornado_labels(chart: Chart) -> list[str]:
    return [textwrap.fill(str(place), 30) for place in chart.data["x"].unique()]


def _tornado(axes: Axes, chart: Chart) -> Legend:
    legend = {}
    places = list(chart.data["x"].unique())
    start = chart.reference or 0.0
    for name, rows, colour, _ in _series_of(chart):
        positions = [places.index(x) for x in rows["x"]]
        legend[name] = axes.barh(positions, rows["y"] - start, left=start, color=colour)
    axes.set_yticks(range(len(places)), tornado_labels(chart), fontsize=9)
    axes.invert_yaxis()
    axes.axvline(start, **_RULE)
    return legend


def _waterfall(axes: Axes, chart: Chart) -> Legend:
    """A total is a tick and not a bar, since the axis need not start at 0."""
    legend: Legend = {}
    reached = 0.0
    for place, (_, kind, value) in enumerate(
        chart.data[["x", "series", "y"]].itertuples(index=False)
    ):
        start = reached
        if kind == LEVEL:
            reached = value
            (legend[kind],) = axes.plot(value, place, "|", color="black", ms=16, mew=3)
        else:
            reached += value
            colour = HUES[1] if kind == RISE else HUES[0]
            legend[kind] = axes.barh(place, value, _STEP_HEIGHT, left=start, color=colour)
        if place > 0:
            axes.plot([start, start], [place - 1, place], **_RULE)
        text = f"{value:,.4g}" if kind == LEVEL else f"{value:+,.3g}"
        beside = (reached if kind == LEVEL else max(start, reached), place)
        axes.annotate(text, beside, xytext=(5, 0), textcoords="offset points", va="center", size=9)
    axes.set_yticks(range(len(chart.data)), chart.data["x"], fontsize=9)
    axes.use_sticky_edges = False
    axes.margins(x=0.2, y=0.1)
    axes.invert_yaxis()
    axes.locator_params(axis="x", nbins=5)
    return legend


def _cloud(axes: Axes, chart: Chart) -> Legend:
    legend = {}
    for name, rows, colour, _ in _series_of(chart):
        (legend[name],) = axes.plot(
            rows["x"], rows["y"], "o", color=colour, markersize=3, alpha=0.5
        )
    axes.axhline(0, **_RULE)
    axes.axvline(0, **_RULE)
    if chart.reference is not None:
        axes.axline((0, 0), slope=chart.reference, linestyle="--", **_RULE)
    return legend


MARKS: dict[str, Callable[[Axes, Chart], Legend]] = {
    "cloud": _cloud,
    "lines": _lines,
    "stack": _stack,
    "pyramid": _pyramid,
    "bars": _bars,
    "tornado": _tornado,
    "waterfall": _waterfall,
}
