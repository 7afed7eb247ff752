"""Small helpers for the text of cells, in any kind of table."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from microsim.labels.text import fold, words


def mapped(cells: pd.Series, function: Callable[[Any], Any]) -> pd.Series:
    """A function of each cell, worked out once for each distinct one."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    results = np.fromiter(map(function, distinct.tolist()), object, len(distinct))
    return pd.Series(results[codes], index=cells.index, dtype=object, name=cells.name)


def starts_note(text: str) -> bool:
    """Whether a text opens as a footnote does: with its mark, or a word such as "Source"."""
    return text.startswith(("#", "*", "©", "(")) or bool(words("note").match(fold(text[:30])))
