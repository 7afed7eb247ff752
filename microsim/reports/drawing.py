"""Charts as Matplotlib figures, sized to stay readable on a phone."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from microsim.reports.fonts import fonts_for, padded, width
from microsim.reports.page import OBSERVED, Chart

#: Okabe and Ito's palette, which stays distinct under colour blindness, without its pale yellow.
HUES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
#: In inches: a line of text, and the space between things.
_LINE, _GAP = 0.18, 0.055
_DASHES = ("-", "--", ":", "-.")
_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e3e3",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "svg.hashsalt": "microsim",
    # Text stays text, so a reader's own fonts show any script.
    "svg.fonttype": "none",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
}


class Plot(Figure):
    """A figure that shows itself in a notebook, without pyplot's global state."""

    def _repr_png_(self) -> bytes:
        return image(self, "png")


@contextmanager
def _styled(text: str = "") -> Iterator[None]:
    fonts: dict[Any, Any] = {"font.family": ["sans-serif", *fonts_for(text)]}
    with mpl.rc_context(_STYLE | fonts), warnings.catch_warnings():
        # Only a PNG shows boxes for letters that no font here has.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _each(chart: Chart) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Each series with its rows, its colour and its dashes."""
    data = chart.data
    hues = data["hue"] if "hue" in data else data["series"]
    order = list(chart.colours or hues.unique())
    for name, rows in data.groupby("series", sort=False):
        at = order.index(hues[rows.index[0]])
        shade = mpl.colormaps["viridis"](0.85 * (1 - at / max(len(order) - 1, 1)))
        dashes = (
            rows["dashed"].iloc[0] if "dashed" in rows else not chart.ordered and at // len(HUES)
        )
        colour = shade if chart.ordered else HUES[at % len(HUES)]
        yield str(name), rows, {"color": colour, "linestyle": _DASHES[int(dashes) % len(_DASHES)]}


def _lines(axes: Axes, chart: Chart) -> dict[str, Any]:
    handles = {}
    for name, rows, style in _each(chart):
        marker = "o" if len(rows) == 1 else ""
        (handles[name],) = axes.plot(rows["x"], rows["y"], linewidth=1.7, marker=marker, **style)
        if "lower" in rows:
            axes.fill_between(
                rows["x"],
                rows["lower"],
                rows["upper"],
                color=style["color"],
                alpha=0.2,
                linewidth=0,
            )
        if "observed" in rows:
            axes.plot(
                rows["x"], rows["observed"], "o", color=style["color"], markersize=3, alpha=0.6
            )
    if chart.points is not None:
        (handles[OBSERVED],) = axes.plot(
            chart.points["x"], chart.points["y"], "o", color="black", markersize=3.5
        )
    if chart.reference is not None:
        axes.axhline(chart.reference, color="#555555", linewidth=0.8)
    elif chart.data["y"].min() >= 0 and chart.data["y"].min() < 0.5 * chart.data["y"].max():
        axes.set_ylim(bottom=0)
    axes.margins(x=0.01)
    return handles


def _stack(axes: Axes, chart: Chart) -> dict[str, Any]:
    handles: dict[str, Any] = {}
    floor = 0.0
    # The most disabled lie on the axis, where their growth is easiest to read.
    for name, rows, style in reversed(list(_each(chart))):
        top = floor + rows["y"].to_numpy()
        if len(rows) == 1:
            handles[name] = axes.bar(rows["x"], rows["y"], bottom=floor, color=style["color"])
        else:
            handles[name] = axes.fill_between(
                rows["x"], floor, top, color=style["color"], linewidth=0
            )
        floor = top
    axes.margins(x=0)
    axes.set_ylim(bottom=0)
    return dict(reversed(handles.items()))


def _pyramid(axes: Axes, chart: Chart) -> dict[str, Any]:
    handles = {}
    for side, sign in (("men", -1), ("women", 1)):
        inner = 0.0
        for name, rows, style in reversed(list(_each(chart))):
            rows = rows[rows["side"] == side]
            outer = inner + sign * rows["y"].to_numpy()
            handles[name] = axes.fill_betweenx(
                rows["x"], inner, outer, step="mid", color=style["color"], linewidth=0
            )
            inner = outer
        axes.text(0.5 + 0.4 * sign, 0.93, side.title(), ha="center", transform=axes.transAxes)
    axes.axvline(0, color="white", linewidth=1)
    axes.set_xlim(-1.03 * (chart.y_limit or 1), 1.03 * (chart.y_limit or 1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):,g}"))
    axes.margins(y=0)
    return dict(reversed(handles.items()))


def _bars(axes: Axes, chart: Chart) -> dict[str, Any]:
    handles, places = {}, list(chart.data["x"].unique())
    thickness = 0.8 / chart.data["series"].nunique()
    for at, (name, rows, style) in enumerate(_each(chart)):
        middles = np.array([places.index(x) for x in rows["x"]]) - 0.4 + thickness * (at + 0.5)
        handles[name] = axes.bar(middles, rows["y"], thickness, color=style["color"])
        if "lower" in rows:
            axes.vlines(middles, rows["lower"], rows["upper"], color="black", linewidth=1)
    room = max(48 // len(places), 6)
    axes.set_xticks(range(len(places)), [textwrap.fill(str(x), room) for x in places], fontsize=9)
    return handles


def _tornado(axes: Axes, chart: Chart) -> dict[str, Any]:
    handles, places = {}, list(chart.data["x"].unique())
    for name, rows, style in _each(chart):
        handles[name] = axes.barh(
            [places.index(x) for x in rows["x"]], rows["y"], color=style["color"]
        )
    axes.set_yticks(range(len(places)), [textwrap.fill(str(x), 30) for x in places], fontsize=9)
    axes.invert_yaxis()
    axes.axvline(0, color="#555555", linewidth=0.8)
    return handles


def _cloud(axes: Axes, chart: Chart) -> dict[str, Any]:
    handles = {}
    for name, rows, style in _each(chart):
        (handles[name],) = axes.plot(
            rows["x"], rows["y"], "o", color=style["color"], markersize=3, alpha=0.5
        )
    for line in (axes.axhline, axes.axvline):
        line(0, color="#555555", linewidth=0.8)
    if chart.reference is not None:
        axes.axline((0, 0), slope=chart.reference, color="#555555", linewidth=0.8, linestyle="--")
    return handles


_KINDS = {
    "cloud": _cloud,
    "lines": _lines,
    "stack": _stack,
    "pyramid": _pyramid,
    "bars": _bars,
    "tornado": _tornado,
}


def _lines_in(*texts: str) -> int:
    return max((text.count("\n") + 1 for text in texts), default=1)


def _lay_out(figure: Figure, axes: Axes, title_lines: int, legend_rows: int) -> None:
    """Leave room for the words around the axes. Matplotlib's own layout doubles a report's time."""
    wide, high = figure.get_size_inches()
    below = _LINE * _lines_in(*(label.get_text() for label in axes.get_xticklabels())) + 2 * _GAP
    bottom = _LINE * (legend_rows + _lines_in(axes.get_xlabel())) + below + 2 * _GAP
    tall = high - bottom - _LINE * title_lines - 3 * _GAP
    # The ticks up the side depend on the height.
    axes.set_position((0, bottom / high, 1, tall / high))
    beside = 3 * _GAP + max(
        (
            text_to_path.get_text_width_height_descent(
                padded(line), label.get_fontproperties(), False
            )[0]
            / 72
            for label in axes.get_yticklabels()
            for line in label.get_text().split("\n")
        ),
        default=0,
    )
    left = _LINE * _lines_in(axes.get_ylabel()) + beside + _GAP / 2
    across = wide - left - 4 * _GAP
    axes.set_position((left / wide, bottom / high, across / wide, tall / high))
    axes.xaxis.set_label_coords(0.5, -below / tall)
    axes.yaxis.set_label_coords(-beside / across, 0.5)
    axes.set_title("", y=1)


def draw(chart: Chart) -> Figure:
    names = [
        textwrap.shorten(name, 50, placeholder="…") or name[:50]
        for name in [*chart.data["series"].unique(), *[OBSERVED] * (chart.points is not None)]
    ]
    # Widths are in letters, a legend's mark taking about seven.
    in_one_row = sum(width(name) + 7 for name in names) <= 64
    columns = len(names) if in_one_row else max(1, 62 // (max(map(width, names)) + 7))
    height = 3.3 if chart.kind != "tornado" else 1.3 + 0.24 * max(chart.data["x"].nunique(), 8)
    labels = chart.data["x"].unique() if chart.kind in ("bars", "tornado") else ()
    with _styled("".join([chart.title, chart.x_label, chart.y_label, *names, *map(str, labels)])):
        rows = -(-len(names) // columns) if len(names) > 1 else 0
        figure = Plot(figsize=(4.8, height + _LINE * max(rows, 1)))
        axes = figure.add_axes((0, 0, 1, 1))
        handles = _KINDS[chart.kind](axes, chart)
        sideways = chart.kind in ("pyramid", "tornado")
        across, up = (chart.y_label, chart.x_label) if sideways else (chart.x_label, chart.y_label)
        axes.set(xlabel=textwrap.fill(across, 40), ylabel=textwrap.fill(up, 30))
        axes.grid(axis="x" if sideways else "y")
        if chart.kind in ("lines", "stack"):
            axes.xaxis.set_major_locator(
                MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
            )
        title = textwrap.fill(chart.title, 52, break_on_hyphens=False)
        top = 1 - _GAP / figure.get_figheight()
        figure.suptitle(title, x=0.01, y=top, ha="left", fontsize=10.5, weight="bold")
        if rows:
            entries = list(handles.values()), [padded(name) for name in names]
            figure.legend(*entries, loc="lower center", ncols=columns, borderaxespad=0.1)
        _lay_out(figure, axes, _lines_in(title), rows)
    return figure


def image(figure: Figure, kind: str) -> bytes:
    """The figure as `svg` or `png`, with nothing in it that changes from one run to the next."""
    stream = io.BytesIO()
    with _styled():
        figure.savefig(
            stream, format=kind, dpi=170, metadata={"Date": None} if kind == "svg" else None
        )
    return stream.getvalue()
