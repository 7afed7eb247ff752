"""Charts as Matplotlib figures, sized to stay readable on a phone."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

from microsim.reports.fonts import fonts_for, padded, width
from microsim.reports.marks import MARKS, tornado_labels
from microsim.reports.page import OBSERVED, Chart

#: In inches: a line of text, and the space between things.
_LINE, _GAP = 0.18, 0.055
_POINTS_IN_AN_INCH = 72
#: In letters: the width of a legend, and what the mark and the space of each entry take.
_LEGEND_WIDTH, _LEGEND_MARK = 64, 7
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


def draw(chart: Chart) -> Figure:
    names = _legend_names(chart)
    columns = _legend_columns(names)
    # A single series needs no legend.
    legend_rows = math.ceil(len(names) / columns) if len(names) > 1 else 0
    title = textwrap.fill(chart.title, 52, break_on_hyphens=False)
    with _styled(_every_word(chart, names)):
        figure = Plot(figsize=(4.8, _height(chart) + _LINE * max(legend_rows, 1)))
        axes = figure.add_axes((0, 0, 1, 1))
        legend = MARKS[chart.kind](axes, chart)
        if chart.turning_point is not None:
            axes.axvline(chart.turning_point, color="black", linestyle="--", linewidth=1.1)
        _label_axes(axes, chart)
        top = 1 - _GAP / figure.get_figheight()
        figure.suptitle(title, x=0.01, y=top, ha="left", fontsize=10.5, weight="bold")
        if legend_rows:
            figure.legend(
                list(legend.values()),
                [padded(name) for name in names],
                loc="lower center",
                ncols=columns,
                borderaxespad=0.1,
            )
        _lay_out(figure, axes, _lines_in(title), legend_rows)
    return figure


def _legend_names(chart: Chart) -> list[str]:
    names = list(chart.data["series"].unique())
    if chart.points is not None:
        names.append(OBSERVED)
    return [textwrap.shorten(name, 50, placeholder="…") or name[:50] for name in names]


def _legend_columns(names: list[str]) -> int:
    widths = [width(name) + _LEGEND_MARK for name in names]
    if sum(widths) <= _LEGEND_WIDTH:
        return len(names)
    # In several rows, each column is as wide as the widest name, and a small margin is kept.
    return max(1, (_LEGEND_WIDTH - 2) // max(widths))


def _every_word(chart: Chart, names: list[str]) -> str:
    """All the text that fonts must be found for."""
    words = [chart.title, chart.x_label, chart.y_label, *names]
    if chart.kind in ("bars", "tornado"):
        words += [str(place) for place in chart.data["x"].unique()]
    return "".join(words)


def _height(chart: Chart) -> float:
    """In inches, without the legend. A tornado grows with its number of bars."""
    if chart.kind == "tornado":
        labels = tornado_labels(chart)
        return 1.3 + (0.1 + 0.14 * _lines_in(*labels)) * max(len(labels), 8 / _lines_in(*labels))
    return 3.3


def _label_axes(axes: Axes, chart: Chart) -> None:
    if chart.kind in ("pyramid", "tornado", "waterfall"):
        across, up = chart.y_label, chart.x_label
        axes.grid(axis="x")
    else:
        across, up = chart.x_label, chart.y_label
        axes.grid(axis="y")
    axes.set(xlabel=textwrap.fill(across, 40), ylabel=textwrap.fill(up, 30))
    if chart.kind in ("lines", "stack"):
        whole_numbers = MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        axes.xaxis.set_major_locator(whole_numbers)


def _lines_in(*texts: str) -> int:
    return max((text.count("\n") + 1 for text in texts), default=1)


def _widest_side_label(axes: Axes) -> float:
    """In inches."""
    widest = 0.0
    for label in axes.get_yticklabels():
        font = label.get_fontproperties()
        for line in label.get_text().split("\n"):
            points, _, _ = text_to_path.get_text_width_height_descent(padded(line), font, False)
            widest = max(widest, points / _POINTS_IN_AN_INCH)
    return widest


def _lay_out(figure: Figure, axes: Axes, title_lines: int, legend_rows: int) -> None:
    """Leave room for the words around the axes. Matplotlib's own layout doubles a report's time."""
    figure_width, figure_height = figure.get_size_inches()
    tick_lines = _lines_in(*(label.get_text() for label in axes.get_xticklabels()))
    ticks_below = _LINE * tick_lines + 2 * _GAP
    bottom = _LINE * (legend_rows + _lines_in(axes.get_xlabel())) + ticks_below + 2 * _GAP
    axes_height = figure_height - bottom - _LINE * title_lines - 3 * _GAP
    # The height is set first, since the ticks up the side depend on it.
    axes.set_position((0, bottom / figure_height, 1, axes_height / figure_height))

    ticks_beside = 3 * _GAP + _widest_side_label(axes)
    left = _LINE * _lines_in(axes.get_ylabel()) + ticks_beside + _GAP / 2
    axes_width = figure_width - left - 4 * _GAP
    axes.set_position(
        (
            left / figure_width,
            bottom / figure_height,
            axes_width / figure_width,
            axes_height / figure_height,
        )
    )
    # Matplotlib measures every tick again to place a label or a title whose place is not given.
    axes.xaxis.set_label_coords(0.5, -ticks_below / axes_height)
    axes.yaxis.set_label_coords(-ticks_beside / axes_width, 0.5)
    axes.set_title("", y=1)


def image(figure: Figure, kind: str) -> bytes:
    """The figure as `svg` or `png`, with nothing in it that changes from one run to the next."""
    stream = io.BytesIO()
    with _styled():
        figure.savefig(
            stream, format=kind, dpi=170, metadata={"Date": None} if kind == "svg" else None
        )
    return stream.getvalue()
