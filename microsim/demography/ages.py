"""The ages of one series: put in order, with none missing, none twice and no subtotals.

A row's `age` and `age_end` are its first and last age, and the latter is `OPEN` for "85+".
"""

import numpy as np
import pandas as pd

from microsim import limits
from microsim.labels.ages import OPEN, span_text
from microsim.readers.tidy.result import Tidy
from microsim.readers.tidy.units import HUMAN_AT_80, mortality_at_80
from microsim_kernels.arrays import Integers

#: The length of an array over all ages, from 0 to the limit.
EVERY_AGE = limits.AGE + 1


def by_age(tidy: Tidy, name: str, rows: pd.DataFrame, *, starts: bool = False) -> pd.DataFrame:
    """A series' rows in order of age, without subtotals, and with no age missing between them.

    With `starts`, ages five years apart are taken for the first ages of groups.
    """
    rows = _without_subtotals(tidy, name, rows)
    first, last = _age_groups(rows)
    steps = _steps_between_lone_ages(first, last)
    are_five_apart = len(steps) > 1 and (steps == 5).all()
    if any(table.source.age_groups for table in tidy.tables) or (starts and are_five_apart):
        tidy.reading.note("read each age as the first of a group, and the last group as open")
        rows = _as_groups(rows, first)
    else:
        _require_unbroken(tidy, name, rows, first, last)
    return rows.sort_values("age", kind="stable")


def _age_groups(rows: pd.DataFrame) -> tuple[Integers, Integers]:
    """The first and the last age of each age group, in order. Several rows may share a group."""
    first, last = np.array(sorted(set(zip(rows["age"], rows["age_end"], strict=True)))).T
    return first, last


def _without_subtotals(tidy: Tidy, name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Leave out each age group that holds another, as 65+ holds 65-69."""
    first, last = _age_groups(rows)
    # `[outer, inner]`, where each group also holds itself.
    holds = (first[:, None] <= first) & (last <= last[:, None])
    is_subtotal = holds.sum(axis=1) > 1
    if not is_subtotal.any():
        return rows
    if last[is_subtotal].max() > last[~is_subtotal].max():
        # Leaving it out would lose the ages that only it has.
        oldest = np.where(is_subtotal, last, 0).argmax()
        span = span_text(first[oldest], last[oldest])
        raise tidy.error(f"for {name}, age {span} overlaps others. Give each age once")
    tidy.reading.note("left out age groups that add up others")
    kept = list(zip(first[~is_subtotal], last[~is_subtotal], strict=True))
    return rows[pd.MultiIndex.from_frame(rows[["age", "age_end"]]).isin(kept)]


def _steps_between_lone_ages(first: Integers, last: Integers) -> Integers:
    """The years from each age to the next, or none if a group other than the last is a range.

    Ages under 5 are passed over, since an abridged table starts with 0, 1 and 5.
    """
    if (first != last)[:-1].any():
        return np.array([], dtype=first.dtype)
    return np.diff(first[first >= 5])


def _as_groups(rows: pd.DataFrame, first: Integers) -> pd.DataFrame:
    """The rows with each age lasting until the next, and the last one open."""
    last = np.append(first[1:] - 1, OPEN)
    return rows.assign(age_end=last[np.searchsorted(first, rows["age"])])


def _require_unbroken(
    tidy: Tidy, name: str, rows: pd.DataFrame, first: Integers, last: Integers
) -> None:
    for end, next_start in zip(last[:-1], first[1:], strict=True):
        if next_start <= end:
            raise tidy.error(f"for {name}, two groups hold age {next_start}. Give each age once")
        if next_start > end + 1:
            cure = "Add it"
            if _could_start_groups(rows, first, last):
                cure += ", or set age_groups = true if each age starts a group"
            missing = span_text(end + 1, next_start - 1)
            raise tidy.error(f"for {name}, age {missing} is missing. {cure}")


def _could_start_groups(rows: pd.DataFrame, first: Integers, last: Integers) -> bool:
    steps = _steps_between_lone_ages(first, last)
    if len(steps) == 0 or steps.min() <= 1:
        return False
    if "q" not in rows:
        return True
    # Probabilities of dying within one year would be far too low for groups of several.
    lowest_plausible, _ = HUMAN_AT_80
    is_too_low = mortality_at_80(_as_groups(rows, first), "q") < 2 * lowest_plausible
    return not is_too_low


def require_age_from(tidy: Tidy, name: str, rows: pd.DataFrame, age: int) -> None:
    """Refuse a series that starts after an age."""
    youngest = rows["age"].min()
    if youngest > age:
        cure = "Give a table of your own" if tidy.reading.built_in else "Add it"
        raise tidy.error(
            f"for {name}, age {span_text(age, youngest - 1)} is missing. {cure}, or raise "
            "study.first_age"
        )


def require_age_up_to(tidy: Tidy, name: str, rows: pd.DataFrame, age: int) -> None:
    """Refuse a series that ends before an age."""
    oldest = rows["age_end"].max()
    if oldest < age:
        raise tidy.error(
            f"for {name}, ages over {oldest} are missing. Add them; or, if the last age stands "
            f"for all above it, write it as {rows['age'].max()}+"
        )
