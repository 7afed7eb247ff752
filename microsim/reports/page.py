"""What there is to say and show of some results, apart from how it is drawn."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import pandas as pd

Tables: TypeAlias = Mapping[str, pd.DataFrame]
Manifest: TypeAlias = Mapping[str, Any]
PEOPLE = {"female": "women", "male": "men"}
OBSERVED = "as observed"
#: The series of a waterfall, whose rows are in the order of its steps.
LEVEL, RISE, FALL = "total", "raises it", "lowers it"


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    """`data` has a row for each point, with its `x`, `series` and `y`.

    It may have a band from `lower` to `upper`, and dots at `observed`. Series with the same `hue`
    share a colour, and are told apart by whether they are `dashed`. A pyramid's rows have a `side`.
    """

    #: The name of its files, which is never made of a user's words.
    name: str
    section: str
    title: str
    data: pd.DataFrame
    x_label: str
    y_label: str
    kind: Literal["lines", "stack", "bars", "pyramid", "tornado", "cloud", "waterfall"] = "lines"
    caption: str = ""
    #: A level that the series are measured against or, in a cloud, a slope.
    reference: float | None = None
    #: Across a tornado or some lines, the place at which a verdict turns.
    turning_point: float | None = None
    #: Whether the series are degrees of one thing, and so take shades and not hues.
    ordered: bool = False
    #: The series in the order of their colours, where some chart beside this one has more of them.
    colours: Sequence[str] = ()
    #: How far a pyramid reaches to either side, so that two of them share a scale.
    y_limit: float | None = None
    #: What was observed, as `x` and `y`, to draw as dots beside the lines.
    points: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Page:
    title: str
    #: The answer, in a few sentences.
    answer: list[str]
    #: How many of them a terminal shows.
    printed: int = 1
    headline_title: str
    headline: pd.DataFrame
    footnote: str = ""
    #: What the bands cover.
    bands: list[str] = field(default_factory=list)
    #: Charts take time to work out, and a page that is only printed needs none.
    make_charts: Callable[[], Iterable[Chart]] = list
    #: The names in the headline table, in plain words.
    glossary: Mapping[str, str] = field(default_factory=dict)
    #: Further tables, by their titles.
    more: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    #: Tables that stand in a section of figures: by that section, and then by their titles.
    beside: Mapping[str, Mapping[str, pd.DataFrame]] = field(default_factory=dict)

    @cached_property
    def charts(self) -> list[Chart]:
        return list(self.make_charts())
