"""What there is to say and show of some results, apart from how it is drawn."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

Tables: TypeAlias = Mapping[str, pd.DataFrame]
Manifest: TypeAlias = Mapping[str, Any]
PEOPLE = {"female": "women", "male": "men"}
OBSERVED = "as observed"


@dataclass(frozen=True, eq=False)
class Chart:
    """`data` has `x`, `series` and `y`, and may have `lower`, `upper`, `observed` and `dashed`."""

    #: The name of its files, which is never made of a user's words.
    name: str
    section: str
    title: str
    data: pd.DataFrame
    x_label: str
    y_label: str
    kind: Literal["lines", "stack", "bars", "pyramid", "tornado", "cloud"] = "lines"
    caption: str = ""
    #: A level that the series are measured against.
    reference: float | None = None
    #: Whether the series are degrees of one thing, and so take shades and not hues.
    ordered: bool = False
    #: The series in the order of their colours, where some chart beside this one has more of them.
    colours: Sequence[str] = ()
    y_limit: float | None = None
    #: What was observed, as `x` and `y`, to draw as dots beside the lines.
    points: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Page:
    title: str
    #: The answer, in a few sentences.
    answer: list[str]
    headline_title: str
    headline: pd.DataFrame
    footnote: str = ""
    #: What the bands cover.
    bands: list[str] = field(default_factory=list)
    make_charts: Callable[[], list[Chart]] = list
    #: The names in the headline table, in plain words.
    glossary: Mapping[str, str] = field(default_factory=dict)
    #: Further tables, by their titles.
    more: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    #: Tables that stand in a section of figures: by that section, and then by their titles.
    beside: Mapping[str, Mapping[str, pd.DataFrame]] = field(default_factory=dict)

    @cached_property
    def charts(self) -> list[Chart]:
        return self.make_charts()


def rows(table: pd.DataFrame, /, **labels: Any) -> pd.DataFrame:
    """The rows with these labels, a list standing for any of its items."""
    for name, label in labels.items():
        table = table[table[name].isin(label if isinstance(label, list) else [label])]
    return table


def one(table: pd.DataFrame, column: str = "expected", **labels: Any) -> float:
    return float(rows(table, **labels)[column].item())


def series(
    table: pd.DataFrame, x: str, by: str, y: str = "expected", scale: float = 1.0
) -> pd.DataFrame:
    """A result table as a chart's data, with its band if it has one."""
    data = pd.DataFrame({"x": table[x], "series": table[by].astype(str), "y": table[y] / scale})
    if "lower" in table and table["lower"].notna().any():
        data = data.assign(lower=table["lower"] / scale, upper=table["upper"] / scale)
    return data.reset_index(drop=True)


def unit_for(largest: float) -> tuple[float, str]:
    """A divisor that leaves numbers of a readable size, and the words for it on an axis."""
    for scale, words in ((1e9, " (billions)"), (1e6, " (millions)"), (1e3, " (thousands)")):
        if largest >= 2 * scale:
            return scale, words
    return 1.0, ""


def amount(
    value: float, units: tuple[str, str] = (" billion", " million"), like: float | None = None
) -> str:
    """A count or a sum of money as a reader would say it, in the unit that suits `like`."""
    if math.isnan(value):
        return "n/a"
    for scale, unit in zip((1e9, 1e6), units, strict=True):
        if abs(value if like is None else like) >= scale:
            return f"{value / scale:,.2f}{unit}"
    return f"{value:,.0f}"


def rounded(value: float) -> str:
    """A count or a sum to three figures, for a table that has no room for more."""
    if math.isnan(value):
        return "n/a"
    value = float(f"{value:.3g}")
    for scale, unit in ((1e12, "tn"), (1e9, "bn"), (1e6, "M")):
        if abs(value) >= scale:
            return f"{value / scale:#.3g}".rstrip(".") + unit
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:g}"


def with_interval(
    value: float, lower: float, upper: float, form: Callable[[float], str] = rounded
) -> str:
    """A table's cell, with a second line for an interval that is wide enough to show."""
    wide = lower < upper and form(lower) != form(upper)
    return form(value) + f"\n{form(lower)} to {form(upper)}" * bool(wide)


def change(index: float) -> str:
    """An index around 100 as a signed percentage."""
    return "n/a" if math.isnan(index) else f"{index - 100:+.1f}%"


def crossed(
    table: pd.DataFrame, down: list[str], across: str, value: str, form: str
) -> pd.DataFrame:
    """A long table as text, with a column for each label of `across`, all in their own order."""
    cells = table.set_index([*down, across])[value].map(form.format).unstack(fill_value="")
    order = table[down].drop_duplicates()
    wide = cells.loc[order.set_index(down).index, table[across].unique()]
    names = [*(name.title() for name in down), *wide.columns]
    return pd.DataFrame(np.hstack([order.astype(str), wide]), columns=names)
