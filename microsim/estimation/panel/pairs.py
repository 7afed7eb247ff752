"""A panel as the pairs that the likelihood takes.

A pair runs from an interview with a known state to the person's next, or to their death or last
row. It is a chain of links, one for each row on the way that leaves several states possible.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from microsim.axes import ALL
from microsim.errors import listed
from microsim.estimation.panel.deaths import FOUND, rows_are_dated, timed, wave_gaps
from microsim.estimation.panel.ordering import gaps_of, in_order, without_ties
from microsim.estimation.panel.persons import OPEN, Persons
from microsim.readers.reading import Reading

#: The columns of links. `pair` is the label of its pair, and `possible` the set at its end.
_LINK = ["pair", "gap", "possible", "blur"]


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs with their `origin`, by the row of their first interview, and their links in order."""

    frame: pd.DataFrame
    links: pd.DataFrame
    #: The formula's other columns, by row. Those in `calendar` grow with time, as age does.
    covariates: pd.DataFrame
    calendar: tuple[str, ...] = ()
    #: As `wave_gaps` gives them.
    waves: tuple[float, ...] = ()

    def part(self, frame: pd.DataFrame) -> "Pairs":
        """Some of the pairs, in the same order."""
        if len(frame) == len(self.frame):
            return self
        return replace(self, frame=frame, links=self.links[self.links["pair"].isin(frame.index)])

    def terms(self) -> pd.DataFrame:
        """What the formula sees of each pair."""
        return self.covariates.loc[self.frame.index].assign(
            age=self.frame["age"], sex=self.frame["sex"]
        )


def single_links(frame: pd.DataFrame, gap: object, possible: object) -> pd.DataFrame:
    """One link for each pair."""
    links = pd.DataFrame({"pair": frame.index, "gap": gap, "possible": possible})
    return links.assign(blur=np.where(links["possible"] == 0, FOUND, 0))


def usable(rows: pd.DataFrame, persons: Persons, reading: Reading) -> pd.DataFrame:
    """The rows that have a weight, a group and every covariate."""
    complete = persons.covariates.loc[rows.index].notna().all(axis=1) & (rows["weight"] > 0)
    complete &= rows["group"].notna() if "group" in rows else True
    if lacking := int((~complete).sum()):
        reading.warn(
            f"has {lacking:,} observations without a weight or a covariate, which are left out"
        )
    if not complete.any():
        raise persons.table.error(
            "has no observation left to fit. Check the id, the weights and the subset"
        )
    return rows[complete].assign(group=rows.get("group", ALL))


def _warn_of_ends(
    rows: pd.DataFrame, followed: pd.Series, persons: Persons, reading: Reading
) -> None:
    """A state that no row ever follows may be a death by another name."""
    dead = len(persons.states)
    reached = rows["state"][followed.shift(fill_value=False)]
    ends = sorted({*reached.unique()} - {*rows["state"][followed].unique(), dead, OPEN})
    cure = f" No row follows {persons.states[ends[0]]!r}" if ends else ""
    if not (reached == dead).any():
        cure += ": if that is death, say so with death" * bool(ends)
        reading.warn(f"has no deaths, so neither have its matrices.{cure}")
    elif ends:
        names = listed(repr(persons.states[at]) for at in ends)
        reading.warn(f"has no row that follows {names}. If that is a death too, add it to --death")


def _links(
    rows: pd.DataFrame, persons: Persons, real_gaps: bool, deaths: str | None, reading: Reading
) -> pd.DataFrame:
    """Each row that another of the same person follows, with what that one says."""
    followed = rows["number"] == rows["number"].shift(-1)
    _warn_of_ends(rows, followed, persons, reading)
    gaps, clock = gaps_of(rows, persons, reading)
    ahead = {f"next_{name}": rows[name].shift(-1) for name in ("age", "time") if name in rows}
    links = rows.assign(gap=gaps, possible=rows["possible"].shift(-1, fill_value=0), **ahead)
    links = links.assign(died=followed & (links["possible"] == 0))[followed]
    if not real_gaps:
        return links.assign(blur=0)
    dated = rows_are_dated(links, deaths, reading)
    found = not dated and ("death_age" not in rows or rows["death_age"].isna().all())
    waves = followed & ((rows["possible"].shift(-1) != 0) | found)
    links["gap"] = without_ties(
        gaps, waves, rows["possible"].shift(-1) != 0, rows["number"], reading
    )
    whole = bool(persons.offset)
    return timed(links, clock, whole_ages=whole, dated=dated, deaths=deaths, reading=reading)


def build_pairs(
    persons: Persons, *, real_gaps: bool, deaths: str | None, reading: Reading
) -> tuple[Pairs, pd.DataFrame, pd.DataFrame]:
    """The pairs, the rows in order, and the rows that were left out as impossible.

    Without `real_gaps`, rows that leave several states possible are passed over.
    """
    rows, problems = in_order(persons, reading)
    if not real_gaps:
        rows = rows[rows["state"] != OPEN].reset_index(drop=True)
    elif empty := int(rows["unnamed"].sum()):
        reading.warn(
            f"has {empty:,} rows with an age and no state, which were taken for people known to "
            "be alive. If they may have been dead, give --lost empty; --unknown empty confirms"
        )
    links = _links(rows, persons, real_gaps, deaths, reading)
    waves, known = wave_gaps(links), links["state"] != OPEN
    frame = links[known & links["starts"]].set_index("row")
    frame = usable(frame.rename(columns={"state": "origin"}), persons, reading)

    links["pair"] = links["row"].where(known).groupby(links["number"]).ffill()
    links = links[links["pair"].isin(frame.index)].astype({"pair": int})
    # To be alive says nothing of someone who is seen alive later, so that link joins the next.
    goes_on = links["pair"].eq(links["pair"].shift(-1)) & links["possible"].shift(-1).gt(0)
    idle = goes_on & (links["possible"] == 2 ** len(persons.states) - 1)
    if idle.any():
        links["gap"] = links["gap"].groupby((~idle).shift(fill_value=True).cumsum()).cumsum()
    pairs = Pairs(frame, links.loc[~idle, _LINK], persons.covariates, waves=waves)
    return pairs, rows, problems
