"""Numbers as people and spreadsheets write them, and the units that tables state."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from microsim.errors import InputError
from microsim.labels import fold, words
from microsim.readers.reading import Refusal
from microsim_kernels.arrays import Floats

MISSING = frozenset({"", ".", "..", "...", ":", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"})
_GROUPED = {
    ",": r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?",
    ".": r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?",
}


def _decimal_mark(texts: pd.Series, counts: bool, separator: str) -> str | None:
    """The mark that the column as a whole uses, or None if it could be either."""
    for mark, other in (".,", ",."):
        marked = texts[texts.str.contains(mark, regex=False)]
        if not marked.str.fullmatch(_GROUPED[mark]).all() and not (
            # One decimal comma among points is a typing error to report, not the column's style.
            marked.size < texts.str.contains(other, regex=False).sum()
            and not texts[texts.str.contains(other, regex=False)]
            .str.fullmatch(_GROUPED[other])
            .all()
        ):
            return mark
    for mark, other in (".,", ",."):
        if texts.str.count(re.escape(mark)).gt(1).any():
            return other
    if texts.str.contains(",", regex=False).any():
        return "." if counts and separator == "," else None
    return None if counts and texts.str.contains(".", regex=False).any() else "."


def parse_numbers(
    cells: pd.Series,
    place: Callable[[int], str],
    note: Callable[[str], None],
    *,
    decimal: str | None = None,
    counts: bool = False,
    separator: str = "",
) -> Floats:
    """The cells as numbers, with NaN for the missing. `place` names a position in messages.

    `1,234` or, in a column of `counts`, `1.234` is refused unless another cell shows which mark is
    the decimal one. A cell that ends in `%` is a hundredth of its number.
    """
    if pd.api.types.is_numeric_dtype(cells):
        numbers: Floats = cells.to_numpy(float, na_value=np.nan)
    else:
        codes, uniques = pd.factorize(cells.astype(object), use_na_sentinel=False)

        def first_place(unique: int) -> str:
            return f"{place(int(np.argmax(codes == unique)))}: {str(uniques[unique]).strip()!r}"

        parsed = _parse_distinct(
            pd.Series(uniques, dtype=object), first_place, note, decimal, counts, separator
        )
        numbers = parsed[codes]
    if np.isinf(numbers).any():
        raise InputError(f"{place(int(np.isinf(numbers).argmax()))}: give a finite number")
    return numbers


def _parse_distinct(
    cells: pd.Series,
    place: Callable[[int], str],
    note: Callable[[str], None],
    decimal: str | None,
    counts: bool,
    separator: str,
) -> Floats:
    typed = np.array([isinstance(cell, int | float | np.number) for cell in cells], bool)
    numbers = np.full(len(cells), np.nan)
    numbers[typed] = cells[typed].astype(float)
    texts = cells[~typed & cells.notna()].astype(str)
    # Most columns have nothing but digits and a point that can only be a decimal one.
    bare = r"\d+|\d+\.(?:\d\d?|\d{4,})" if counts else r"\d+(?:\.\d+)?(?:e-\d+)?"
    if decimal != "," and texts.str.fullmatch(f"(?:{bare})").all():
        numbers[texts.index] = texts.to_numpy(object).astype(float)
        return numbers
    texts = texts.str.replace("(?<=\\d)[ '\u2019\u00a0\u202f\u2009](\\d{3})", r"\1", regex=True)
    texts = texts.str.replace("\u2212", "-").str.strip("' \t\u00a0\u202f\u200b")
    texts = texts[~texts.str.lower().isin(MISSING)]
    percent = texts.str.endswith("%").to_numpy(bool)
    texts = texts.str.rstrip("% \u00a0\u202f")

    mark = decimal or _decimal_mark(texts[texts.str.fullmatch(r"[-+\d.,eE]+")], counts, separator)
    if mark is None:
        cell, ask = place(texts.str.contains("[.,]").idxmax()), "Say which mark is decimal with"
        problem, options = f"{cell} could have a decimal or a thousands mark", ".,"
        cure = f'{ask} decimal = "." or decimal = ","'
        raise Refusal(problem, cure, [{"decimal": mark} for mark in options], ask=ask)
    thousands = "," if mark == "." else "."
    grouped = texts.str.fullmatch(_GROUPED[thousands])
    texts = texts.where(~grouped, texts.str.replace(thousands, "", regex=False))
    valid = texts.str.fullmatch(rf"[-+]?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")
    if not valid.all():
        raise InputError(
            f"{place(valid.idxmin())} is not a number (the decimal mark here is {mark!r}); "
            "correct that cell"
        )
    if mark == ",":
        note("read commas as decimal marks")
    if grouped.any():
        note(f"read {thousands!r} as a thousands mark")
    values = texts.str.replace(",", ".").to_numpy(object).astype(float)
    numbers[texts.index] = np.where(percent, values / 100, values)
    return numbers


def stated_divisor(text: str) -> float | None:
    """What a proportion must be divided by, if the text says: `per 1,000`, `pour 10000`, `%`."""
    # A sign after a number, as in "95% confidence", is that number's.
    text = re.sub(r"\d\s?(%|‰|per ?cent)", "", text)
    text = fold(text.replace("%", " percent ").replace("‰", " per 1000 "))
    if match := re.search(
        r"\b(?:per|pour|por|je|pro|pr|na|x) ?(10{0,5}(?: 000)*)\b(?<! 1\b)", text
    ):
        return float(match[1].replace(" ", ""))
    if words("per_thousand").search(text):
        return 1000.0
    if re.search(r"\b(per ?cent\w*|pct|pc|pour ?cent\w*|pro[cz]ent|porcentaje)\b", text):
        return 100.0
    return 1.0 if text in ("probability", "proportion", "share", "rate") else None


def stated_multiplier(text: str) -> float | None:
    """What a count must be multiplied by, if the text says: `in thousands`, `(000s)`."""
    text = fold(text)
    if words("thousands").search(text):
        return 1e3
    if re.search(r"\b(millions|millones|millionen)\b", text):
        return 1e6
    return 1.0 if text == "persons" else None


def last_digit(values: Floats) -> float:
    """The largest power of ten that all the values are multiples of: how they were rounded."""
    values = values[np.isfinite(values)][:2000]
    steps = (10.0**power for power in range(3, -9, -1))
    return next((s for s in steps if np.allclose(values / s, np.round(values / s), 0, 1e-6)), 0.0)
