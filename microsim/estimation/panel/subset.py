"""The conditions of `--subset`, such as `wave=4,5`, and the values that meet them."""

import operator
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.errors import InputError, suggest
from microsim.estimation.panel.times import CALENDAR_YEARS
from microsim.labels.text import text_of
from microsim.readers.layout.cell_text import mapped
from microsim.readers.layout.sheet_table import SheetTable

_CONDITION = re.compile(r"\s*(.+?)\s*(!=|<=|>=|==|=|<|>)\s*(.+?)\s*")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Condition(NamedTuple):
    #: The whole of it, as it was written.
    text: str
    column: str
    sign: str
    #: What follows the sign: a number, or labels with commas between them.
    wanted: str

    @property
    def bound(self) -> float:
        """The number that follows the sign, or NaN."""
        return float(pd.to_numeric(self.wanted, errors="coerce"))

    @property
    def compares(self) -> bool:
        """Whether it compares with a number, as against listing labels."""
        return self.sign in _COMPARISONS

    @property
    def compares_with_a_year(self) -> bool:
        """Whether it is like `date>=2010`."""
        first, last = CALENDAR_YEARS
        return self.compares and first <= self.bound <= last


def parse_condition(text: str) -> Condition:
    match = _CONDITION.fullmatch(text)
    if not match:
        raise InputError(f"subset {text!r}: write it as country=France,Spain or wave!=4 or age>=65")
    return Condition(text, column=match[1], sign=match[2], wanted=match[3])


def _has_a_wanted_label(condition: Condition, values: pd.Series, table: SheetTable) -> pd.Series:
    labels = mapped(values, lambda cell: text_of(cell).casefold())
    wanted = []
    for written in condition.wanted.split(","):
        label = text_of(written).strip(" '\"").casefold()
        if not labels.eq(label).any():
            hint = suggest(written, mapped(values.dropna(), text_of).unique())
            raise table.error(f"subset {condition.text!r}: no row has {written.strip()!r}. {hint}")
        wanted.append(label)
    return labels.isin(wanted)


def satisfied(condition: Condition, values: pd.Series, table: SheetTable) -> pd.Series:
    """Which of a column's values meet the condition. Missing ones never do."""
    if condition.compares:
        if np.isnan(condition.bound) or not pd.api.types.is_numeric_dtype(values):
            raise table.error(
                f"subset {condition.text!r}: {condition.sign} compares numbers. Use = or != for "
                "labels"
            )
        return _COMPARISONS[condition.sign](values, condition.bound)
    matches = _has_a_wanted_label(condition, values, table)
    return values.notna() & (~matches if condition.sign == "!=" else matches)
