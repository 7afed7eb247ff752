"""Numbers as a reader would have them written."""

import math
from collections.abc import Callable


def unit_for(largest: float) -> tuple[float, str]:
    """A divisor that leaves numbers of a readable size, and the words for it on an axis."""
    for scale, words in ((1e9, " (billions)"), (1e6, " (millions)"), (1e3, " (thousands)")):
        if largest >= 2 * scale:
            return scale, words
    return 1.0, ""


def to_three_figures(value: float) -> float:
    return float(f"{value:.3g}")


def amount(
    value: float, units: tuple[str, str] = (" billion", " million"), like: float | None = None
) -> str:
    """A count or a sum of money as a reader would say it, in the unit that suits `like`."""
    if math.isnan(value):
        return "n/a"
    size = abs(value if like is None else like)
    for scale, unit in zip((1e9, 1e6), units, strict=True):
        if size >= scale:
            return f"{value / scale:,.2f}{unit}"
    return f"{value:,.0f}"


def roughly(value: float) -> str:
    """The same to three figures, without zeros that would claim more."""
    number, space, unit = amount(to_three_figures(value)).partition(" ")
    return (number.rstrip("0").rstrip(".") if unit else number) + space + unit


def rounded(value: float) -> str:
    """A count or a sum to three figures, for a table that has no room for more."""
    if math.isnan(value):
        return "n/a"
    value = to_three_figures(value)
    for scale, unit in ((1e12, "tn"), (1e9, "bn"), (1e6, "M")):
        if abs(value) >= scale:
            # The "#" keeps the zeros of 2.00, and leaves a point after 200.
            return f"{value / scale:#.3g}".rstrip(".") + unit
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:g}"


def with_interval(
    value: float, lower: float, upper: float, form: Callable[[float], str] = rounded
) -> str:
    """A table's cell, with a second line for an interval that is wide enough to show."""
    if lower < upper and form(lower) != form(upper):
        return f"{form(value)}\n{form(lower)} to {form(upper)}"
    return form(value)


def change(index: float) -> str:
    """An index around 100 as a signed percentage."""
    return "n/a" if math.isnan(index) else f"{index - 100:+.1f}%"
