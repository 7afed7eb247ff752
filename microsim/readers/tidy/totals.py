"""Totals, which are found by their labels or their sums, held against their parts, and left out."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from microsim.keys.source import Source
from microsim.labels import OPEN, REMAINDER, TOTAL, span_text
from microsim.readers.layout.keys import SPANLESS, SPANS, UNKNOWN
from microsim.readers.notation.numbers import last_digit
from microsim.readers.reading import Reading, disagree
from microsim_kernels.arrays import Floats, Integers

#: How far a total may be from its parts: as a share, and in persons, since offices blur counts.
_TOLERANCE, _BLUR = 0.01, 5
_CODE_OF_A_TOTAL = re.compile("9*0[09]*|999?")


def identity(keys: Sequence[str]) -> list[str]:
    """The columns that hold some keys."""
    return [name for key in keys for name in ([key, f"{key}_end"] if key in SPANS else [key])]


def numbered(frame: pd.DataFrame, columns: Sequence[str]) -> Integers:
    """A number for each distinct row of some columns, in order of appearance."""
    ids, size = np.zeros(len(frame), np.int64), 1
    for name in columns:
        cells = frame[name].array
        codes, distinct = pd.factorize(getattr(cells, "codes", cells), use_na_sentinel=False)
        ids, size = ids * len(distinct) + codes, size * len(distinct)
        if size > 2**36:
            ids, size = pd.factorize(ids)[0], len(frame)
    result: Integers = pd.factorize(ids)[0]
    return result


def marked(frame: pd.DataFrame, key: str, label: str) -> np.ndarray:
    """The rows that are a `TOTAL` over a key, or whose key is `UNKNOWN`."""
    if label == UNKNOWN and key not in ("age", "sex"):
        return np.zeros(len(frame), bool)
    return np.asarray(frame[key].array == (SPANLESS[label] if key in SPANS else label))


def cell_text(row: pd.Series, keys: Sequence[str]) -> str:
    """The labels of a row."""
    spanless = {code: label for label, code in SPANLESS.items()}
    return ", ".join(
        f"{key.lstrip('~')} "
        + str(
            spanless.get(row[key]) or span_text(row[key], row[f"{key}_end"])
            if key in SPANS
            else row[key]
        )
        for key in keys
    )


def subtotals(frame: pd.DataFrame, facet: str, keys: Sequence[str]) -> set[str]:
    """The labels whose counts are the sums of those just above or below them, at every age."""
    found: set[str] = set()
    if frame[facet].nunique() < 3:
        return found
    frame = frame.assign(age=frame["age"].clip(0, 80) // 10 if "age" in frame else 0)
    for _, rows in frame.groupby("file", observed=True, sort=False):
        codes, labels = pd.factorize(rows[facet])
        cells = numbered(rows, [key for key in ("sex", "year", "age") if key in (*keys, "age")])
        if len(labels) * cells.max() > 10 * len(rows):
            continue
        sums, terms = np.zeros((2, len(labels), cells.max() + 1))
        np.add.at(sums, (codes, cells), rows["value"].fillna(0))
        np.add.at(terms, (codes, cells), last_digit(rows["value"].to_numpy()) / 2)
        odd = np.bincount(codes, rows["odd"]) > 0
        odd |= [bool(_CODE_OF_A_TOTAL.fullmatch(label)) for label in labels]
        order = list(range(len(labels)))
        for _ in "down", "up":
            parts: list[int] = []
            running, slack, reach = [sums[0] * 0], [sums[0] * 0], [0.0]
            for at in order:
                start = int(np.searchsorted(reach, reach[-1] - sums[at].sum()))
                latest = len(parts) - (2 if odd[at] else 3) if sums[at].any() else -1
                for first in range(max(start - 1, 0), min(start, latest) + 1):
                    within = _TOLERANCE * sums[at] if odd[at] else (slack[-1] - slack[first]) ** 0.5
                    gaps = abs(running[-1] - running[first] - sums[at])
                    if (gaps <= within + 1e-9 * sums[at]).all():
                        found.add(labels[at])
                        break
                else:
                    parts.append(at)
                    running.append(running[-1] + sums[at])
                    slack.append(slack[-1] + terms[at])
                    reach.append(reach[-1] + sums[at].sum())
            order = parts[::-1]
    return found


def sum_of_the_rest(frame: pd.DataFrame, facet: str, keys: Sequence[str]) -> list[str]:
    """The label, in any language, that counts as many in every cell as all the others do."""
    values, cells = frame["value"].fillna(0), numbered(frame, identity(keys))
    sums = values.groupby(frame[facet], observed=True).sum()
    own = np.bincount(cells, values * (frame[facet] == sums.idxmax()))
    rest = np.bincount(cells, values) - own
    alike = len(sums) > 2 and len(own) > 4 and np.allclose(own, rest, 1e-3, len(sums) / 2)
    return [str(sums.idxmax())] if alike and own.max() > 100 * len(sums) else []


def with_open_classes(frame: pd.DataFrame, keys: Sequence[str], value: str) -> pd.DataFrame:
    """Give each open class its first age, and leave out the empty ages that it stands for."""
    if not (remainder := frame["age"].to_numpy() == REMAINDER[0]).any():
        return frame
    series, known = (
        numbered(frame, identity([key for key in keys if key != "age"])),
        frame[value].notna(),
    )
    ends = frame["age_end"].where(known & (frame["age_end"] != OPEN), -1)
    start = ends.groupby(series).transform("max") + 1
    closed = pd.Series(remainder & known).groupby(series).transform("any")
    frame = frame.assign(age=frame["age"].mask(remainder, start))
    return frame[known | ~(remainder | (closed & (frame["age"] >= start)))]


class Totals:
    """The counts of a table, to hold against the totals among them."""

    def __init__(self, keys: Sequence[str], value: str, source: Source, reading: Reading) -> None:
        self.keys, self.value, self.source, self.reading = keys, value, source, reading

    def compare(self, totals: pd.DataFrame, sums: Floats, terms: Floats, what: str) -> None:
        printed = totals[self.value].to_numpy()
        slack = _TOLERANCE * printed + np.maximum(last_digit(printed) * (terms + 1) / 2, _BLUR)
        if (excess := np.nan_to_num(abs(sums - printed) - slack)).max(initial=0) > 0:
            at = int(excess.argmax())
            row = totals.iloc[at]
            problem = (
                f"gives a total of {printed[at]:,.0f} ({cell_text(row, self.keys)}), "
                f"and its {what} add up to {sums[at]:,.0f}"
            )
            cure = "Look for a row or a column that is missing, wrong or counted twice"
            disagree(self.source, self.reading, f"{row['file']}, row {row['row']}", problem, cure)

    def without_subgroups(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Leave out the age groups that others in their series make up."""
        span = numbered(frame, ["age", "age_end"])
        first, last = frame[["age", "age_end"]].to_numpy()[np.unique(span, return_index=True)[1]].T
        holds = (first[:, None] <= first) & (last <= last[:, None]) & (first >= 0)
        np.fill_diagonal(holds, False)
        if not holds.any():
            return frame
        series = numbered(frame, identity([key for key in self.keys if key != "age"]))
        values = frame[self.value].to_numpy()
        wide = holds.any(axis=1)[span]
        known, drop = ~np.isnan(values), np.zeros(len(frame), bool)
        for one in sorted(np.unique(span[wide]), key=lambda at: last[at] - first[at]):
            inside, rows = holds[one][span] & known & ~drop, span == one
            widths, sums, terms = (
                np.bincount(series[inside], weights[inside], series.max() + 1)[series[rows]]
                for weights in ((last - first + 1)[span], values, known)
            )
            covered = widths == last[one] - first[one] + 1
            self.compare(frame[rows][covered], sums[covered], terms[covered], "ages")
            drop[np.flatnonzero(rows)[covered]] = True
        # Where a series has the finest groups from first to last, any others cut across them.
        chains: dict[int, list[int]] = {int(first[first >= 0].min()): []}
        for one in np.lexsort((last, first)):
            if first[one] in chains and len(chains[first[one]]) >= len(
                chains.get(last[one] + 1, [])
            ):
                chains[last[one] + 1] = [*chains[first[one]], one]
        finest = np.isin(span, chain := chains.get(OPEN + 1, [-1]))
        whole = np.bincount(series, finest & known & ~drop) == len(chain)
        drop |= whole[series] & ~finest & (first[span] >= 0)
        if drop.any():
            self.reading.note("left out age groups that add up others")
        return frame[~drop]

    def check(self, frame: pd.DataFrame, key: str) -> None:
        """Hold each total over a key against its parts, where all of them are there."""
        if not (total := marked(frame, key, TOTAL)).any() or total.all():
            return
        series = numbered(frame, identity([other for other in self.keys if other != key]))
        parts = frame[~total]
        by = parts.groupby(series[~total])
        sums, terms = by[self.value].sum(), by[self.value].count()
        whole = terms >= (2 if key == "sex" else by.size())
        if key == "age":
            aged = parts["age"] >= 0
            widths = (parts["age_end"] - parts["age"] + 1)[aged].groupby(series[~total][aged])
            start = parts["age"][aged].groupby(series[~total][aged]).min().reindex(sums.index)
            whole &= widths.sum().reindex(sums.index) <= by["age_end"].max() - start + 1
        sums = sums.where(whole).reindex(series[total]).to_numpy()
        printed = frame[self.value].to_numpy()[total]
        if key == "age":
            # A table of the old may print the total of all ages.
            partial = (start > 1).reindex(series[total], fill_value=False).to_numpy()
            sums = np.where(partial & (sums < printed), np.nan, sums)
        what = {"sex": "sexes", "age": "ages"}.get(key, f"rows by {key.lstrip('~')}")
        self.compare(frame[total], sums, terms.reindex(series[total]).to_numpy(), what)

    def tell_of_unknown(self, frame: pd.DataFrame, plain: np.ndarray) -> None:
        """Say how many are left out for want of an age or a sex."""
        for key in {"age", "sex"} & {*self.keys}:
            if not (rows := marked(frame, key, UNKNOWN)).any():
                continue
            for other in self.keys:
                rows = rows & ~marked(frame, other, TOTAL)
            if (persons := frame[self.value][rows].sum()) > 0:
                share = persons / (frame[self.value][plain].sum() + persons)
                say = self.reading.warn if share > _TOLERANCE else self.reading.note
                say(f"has {persons:,.0f} of unknown {key} ({share:.1%}), who are left out")
