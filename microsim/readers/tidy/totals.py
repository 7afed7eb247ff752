"""The totals that a table of counts prints, held against the sums of their parts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.axes import SEXES
from microsim.errors import InputError, listed
from microsim.keys.source import Source
from microsim.labels.text import TOTAL, fold, words
from microsim.readers.layout.keys import UNKNOWN
from microsim.readers.notation.numbers import last_digit
from microsim.readers.reading import Reading, Refusal, disagree
from microsim.readers.tidy.key_columns import cell_text, marked, place_of, series_along, shown_name
from microsim.readers.tidy.result import Tidy
from microsim.readers.tidy.units import SUM_TOLERANCE
from microsim_kernels.arrays import Floats, Integers

#: How far a total may be from its parts, as a share of it.
TOLERANCE = 0.01
#: The persons by which it may be further off, since offices blur small counts to hide who they are.
_BLUR = 5


@dataclass(frozen=True)
class TotalsCheck:
    """Checks on the counts in the column `measure`, of a frame with a row for each cell."""

    keys: Sequence[str]
    measure: str
    source: Source
    reading: Reading

    def compare(self, totals: pd.DataFrame, sums: Floats, terms: Floats, parts_name: str) -> None:
        """Refuse the row of `totals` that is furthest from its parts, if any is too far.

        `sums[total]` is what the parts add up to, or NaN where that proves nothing, and
        `terms[total]` is how many they are.
        """
        printed = totals[self.measure].to_numpy()
        # The total and each of its terms may have been rounded by half a last digit.
        rounding = last_digit(printed) * (terms + 1) / 2
        allowed = TOLERANCE * printed + np.maximum(rounding, _BLUR)
        excess = np.nan_to_num(abs(sums - printed) - allowed)
        if not (excess > 0).any():
            return
        worst = int(excess.argmax())
        row = totals.iloc[worst]
        problem = (
            f"gives a total of {printed[worst]:,.0f} ({cell_text(row, self.keys)}), "
            f"and its {parts_name} add up to {sums[worst]:,.0f}"
        )
        cure = "Look for a row or a column that is missing, wrong or counted twice"
        disagree(self.source, self.reading, place_of(row), problem, cure)

    def totals_over(self, frame: pd.DataFrame, key: str) -> None:
        """Hold each total over a key against its parts, where all of them are there."""
        is_total = marked(frame, key, TOTAL)
        if is_total.all() or not is_total.any():
            return
        series = series_along(frame, self.keys, key)
        totals, series_of_totals = frame[is_total], series[is_total]
        parts, series_of_parts = frame[~is_total], series[~is_total]

        counts = parts[self.measure].groupby(series_of_parts)
        terms = counts.count()
        is_complete = terms >= (2 if key == "sex" else counts.size())
        sums = counts.sum().where(is_complete).reindex(series_of_totals).to_numpy()
        if key == "age":
            ages = _ages_covered(parts, series_of_parts).reindex(series_of_totals)
            overlap = ~(ages["years"] <= ages["last"] - ages["first"] + 1)
            # A table of the old may print the total of all ages.
            lacks_the_young = (ages["first"] > 1) & (sums < totals[self.measure].to_numpy())
            sums = np.where(overlap | lacks_the_young, np.nan, sums)
        if key == "state":
            # Beside the disabled, the total may be of everyone.
            sums = np.where(sums < totals[self.measure].to_numpy(), np.nan, sums)
        parts_name = {"sex": "sexes", "age": "ages"}.get(key, f"rows by {shown_name(key)}")
        self.compare(totals, sums, terms.reindex(series_of_totals).to_numpy(), parts_name)

    def with_the_other_sex(self, frame: pd.DataFrame) -> pd.DataFrame:
        """An office may print a total, and how many of it are women. The rest are the men."""
        absent = set(SEXES) - set(frame["sex"].unique())
        is_total = marked(frame, "sex", TOTAL)
        if len(absent) != 1 or not is_total.any() or marked(frame, "sex", UNKNOWN).any():
            return frame
        series = series_along(frame, self.keys, "sex")
        given = frame[self.measure][~is_total].groupby(series[~is_total]).first()
        rest = frame[self.measure][is_total] - given.reindex(series[is_total]).to_numpy()
        others = frame[is_total].assign(sex=absent.pop(), **{self.measure: rest})
        if (rest < 0).any():
            row = others[rest < 0].iloc[0]
            raise InputError(f"{place_of(row)}: one sex is more than the total. Correct it")
        self.reading.note(f"took the rest of its total to be {others['sex'].iloc[0]}")
        return pd.concat([frame, others], ignore_index=True)

    def tell_of_unknown(self, frame: pd.DataFrame, plain: np.ndarray) -> None:
        """Say how many are left out for want of an age or a sex. `plain[row]` are those kept."""
        counts = frame[self.measure]
        for key in ("age", "sex"):
            if key not in self.keys:
                continue
            unknown = marked(frame, key, UNKNOWN)
            if not unknown.any():
                continue
            for other in self.keys:
                unknown = unknown & ~marked(frame, other, TOTAL)
            persons = counts[unknown].sum()
            if persons > 0:
                share = persons / (counts[plain].sum() + persons)
                tell = self.reading.warn if share > TOLERANCE else self.reading.note
                tell(f"has {persons:,.0f} of unknown {key} ({share:.1%}), who are left out")


def _ages_covered(parts: pd.DataFrame, series: Integers) -> pd.DataFrame:
    """By series: its `first` and `last` age, and the `years` of age that its groups add up to."""
    has_an_age = (parts["age"] >= 0).to_numpy()
    aged = parts[has_an_age]
    by_series = aged.assign(years=aged["age_end"] - aged["age"] + 1).groupby(series[has_an_age])
    return pd.DataFrame(
        {
            "first": by_series["age"].min(),
            "last": by_series["age_end"].max(),
            "years": by_series["years"].sum(),
        }
    )


def refuse_a_spread(tidy: Tidy) -> None:
    """A share of all ages lies among those of each. If it is their sum, they are no prevalence.

    `tidy` still has a row for each number.
    """
    for key in ("age", "sex"):
        if key not in tidy.keys or not marked(tidy.frame, key, TOTAL).any():
            continue
        frame = tidy.frame[tidy.frame["primary"]]
        is_total = marked(frame, key, TOTAL)
        series = series_along(frame, tidy.keys, key)
        totals = frame["value"][is_total].groupby(series[is_total]).first()
        parts = frame["value"][~is_total].groupby(series[~is_total]).agg(["sum", "max"])
        parts = parts.reindex(totals.index)
        # A table of the old may leave out the young, who are in its 100%.
        is_sum = (abs(parts["sum"] - totals) <= SUM_TOLERANCE * totals) | totals.isin((1, 100))
        is_spread = is_sum & (parts["max"] < 0.9 * totals)
        if 2 * is_spread.sum() <= len(is_spread):
            continue
        problem = (
            f"has a total over {key}, {totals[is_spread].iloc[0]:g}, that is the sum of its rows, "
            f"so they show how people are spread over {key}, and not what share of each {key} is "
            "disabled"
        )
        if tidy.tables[0].source.checks == "warn":
            tidy.reading.warn(problem)
            continue
        cure = "Give that share, or the counts"
        ask = f"{cure}; or, if these are counts, set"
        are_percent = (totals[is_spread].round(1).isin((1, 100))).all()
        options = [] if are_percent else [{"measure": "count"}]
        raise Refusal(f"{tidy.label}: {problem}", cure, options, ask=ask)


def check_total_of_states(tidy: Tidy) -> None:
    """A total that is over the sum of the states is of everyone, or else some states are not shown.

    `tidy` still has a row for each number.
    """
    if not marked(tidy.frame, "state", TOTAL).any():
        return
    frame = tidy.frame[tidy.frame["primary"]]
    is_total = marked(frame, "state", TOTAL)
    series = series_along(frame, tidy.keys, "state")
    totals = frame["value"][is_total].groupby(series[is_total]).first()
    sums = frame["value"][~is_total].groupby(series[~is_total]).sum().reindex(totals.index)
    is_short = (sums < (1 - SUM_TOLERANCE) * totals) & ~totals.round(1).isin((1, 100))
    if 2 * is_short.sum() <= len(is_short):
        return
    states = list(frame["state"][~is_total].unique())
    cure = "If the total is of the disabled, point at it with cells, or choose it with where"
    if any(words("part_of").match(fold(state)) for state in states):
        problem = f"{tidy.label}: its states ({listed(states, 3)}) are only a part of its total"
        raise Refusal(problem, cure, of_layout=True)
    tidy.reading.warn(
        f"has a total that is more than its states ({listed(states, 3)}), and is left out. {cure}; "
        "if it is of everyone, choose the states in that way"
    )
