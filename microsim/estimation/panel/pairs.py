"""A panel as the pairs that the likelihood takes.

A pair runs from an interview with a known state to the person's next, or to their death or last
row. It is a chain of links, one for each row on the way that leaves several states possible.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.axes import ALL
from microsim.errors import listed
from microsim.estimation.panel.deaths import FOUND, rows_are_dated, wave_gaps, with_deaths_timed
from microsim.estimation.panel.gaps import gaps_of, without_ties
from microsim.estimation.panel.ordering import in_order
from microsim.estimation.panel.persons import OPEN, Persons
from microsim.estimation.panel.state_labels import set_of_all
from microsim.readers.reading import Reading

_LINK_COLUMNS = ["pair", "gap", "possible", "blur"]


@dataclass(frozen=True, eq=False)
class Pairs:
    #: A row for each pair, labelled by the number in the file of its first interview. It has that
    #: interview's columns, with its state as `origin`, and its first link's `gap` and `possible`.
    frame: pd.DataFrame
    #: The links in order: the label of their `pair`, their `gap` in years, the set of living states
    #: that are `possible` at their end, and their `blur`, which deaths.py explains.
    links: pd.DataFrame
    #: The formula's other columns, by row. Those in `calendar` grow with time, as age does.
    covariates: pd.DataFrame
    calendar: tuple[str, ...] = ()
    #: Equally likely gaps to the next wave, if blurred deaths are known to come before it.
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


class PairedPanel(NamedTuple):
    pairs: Pairs
    #: Each person's rows, in order of time.
    rows: pd.DataFrame
    #: The rows that were left out because they cannot be right.
    problems: pd.DataFrame


def single_links(frame: pd.DataFrame, gap: object, possible: object) -> pd.DataFrame:
    """One link for each pair, in which any death was found at the end."""
    links = pd.DataFrame({"pair": frame.index, "gap": gap, "possible": possible})
    return links.assign(blur=np.where(links["possible"] == 0, FOUND, 0))


def with_groups(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with a `group`, which is `all` in a survey that has no groups."""
    return rows if "group" in rows else rows.assign(group=ALL)


def usable(rows: pd.DataFrame, persons: Persons, reading: Reading) -> pd.DataFrame:
    """The rows that have a weight, a group and every covariate."""
    rows = with_groups(rows)
    has_covariates = persons.covariates.loc[rows.index].notna().all(axis=1)
    complete = has_covariates & (rows["weight"] > 0) & rows["group"].notna()
    if lacking := int((~complete).sum()):
        reading.warn(
            f"has {lacking:,} observations without a weight or a covariate, which are left out"
        )
    if not complete.any():
        raise persons.table.error(
            "has no observation left to fit. Check the id, the weights and the subset"
        )
    return rows[complete]


def _warn_of_unnamed_deaths(
    rows: pd.DataFrame, followed: pd.Series, persons: Persons, reading: Reading
) -> None:
    """A state that people reach and that no row ever follows may be death by another name."""
    reached = set(rows["state"][followed.shift(fill_value=False)].unique())
    left = set(rows["state"][followed].unique())
    final = [repr(persons.states[state]) for state in sorted(reached - left - {persons.dead, OPEN})]
    if persons.dead not in reached:
        cure = f" No row follows {final[0]}: if that is death, say so with death" if final else ""
        reading.warn(f"has no deaths, so neither have its matrices.{cure}")
    elif final:
        reading.warn(
            f"has no row that follows {listed(final)}. If that is a death too, add it to --death"
        )


def _links(
    rows: pd.DataFrame, persons: Persons, real_gaps: bool, deaths: str | None, reading: Reading
) -> pd.DataFrame:
    """Each row that another of the same person follows, with what that next row says.

    `possible`, `died`, `next_age` and `next_time` are about the next row. `gap` is the years until
    it, and `from_dates` whether dates measured them.
    """
    followed = rows["number"] == rows["number"].shift(-1)
    _warn_of_unnamed_deaths(rows, followed, persons, reading)
    gaps = gaps_of(rows, persons)
    next_possible = rows["possible"].shift(-1, fill_value=0)
    links = rows.assign(
        gap=gaps.years,
        from_dates=gaps.from_dates,
        possible=next_possible,
        died=next_possible == 0,
        next_age=rows["age"].shift(-1),
    )
    if "time" in rows:
        links["next_time"] = rows["time"].shift(-1)
    links = links[followed]
    if not real_gaps:
        return links.assign(blur=0)

    dated_rows = rows_are_dated(links, deaths, reading)
    if dated_rows and persons.is_cut_at_a_date:
        reading.warn(
            "is cut at a date by the subset. That keeps the deaths since each person's last "
            "interview and not the survivors, so mortality is overstated. Choose rows by their "
            "wave, or add a row at that date, with an empty state, for everyone alive then"
        )
    has_death_ages = "death_age" in rows and rows["death_age"].notna().any()
    deaths_are_at_waves = not (dated_rows or has_death_ages)
    evened = without_ties(gaps.years, rows, deaths_are_at_waves, reading)
    return with_deaths_timed(
        links.assign(gap=evened[followed]),
        whole_ages=persons.has_whole_ages,
        dated_rows=dated_rows,
        deaths=deaths,
        reading=reading,
    )


def _links_of_pairs(links: pd.DataFrame, pairs: pd.Index) -> pd.DataFrame:
    """The links of these pairs. Each belongs to the pair that starts at the last known state."""
    starts = links["row"].where(links["state"] != OPEN)
    links = links.assign(pair=starts.groupby(links["number"]).ffill())
    return links[links["pair"].isin(pairs)].astype({"pair": int})


def _without_idle_links(links: pd.DataFrame, living: int) -> pd.DataFrame:
    """To be alive says nothing of someone who is seen alive later, so that link joins the next."""
    alive_later = links["pair"].eq(links["pair"].shift(-1)) & links["possible"].shift(-1).gt(0)
    idle = alive_later & (links["possible"] == set_of_all(living))
    if not idle.any():
        return links
    # A run of idle links shares its number with the link that ends it, which gets all their years.
    run = (~idle).shift(fill_value=True).cumsum()
    return links.assign(gap=links["gap"].groupby(run).cumsum())[~idle]


def build_pairs(
    persons: Persons, *, real_gaps: bool, deaths: str | None, reading: Reading
) -> PairedPanel:
    """Without `real_gaps`, rows that leave several states possible are passed over."""
    rows, problems = in_order(persons, reading)
    if not real_gaps:
        rows = rows[rows["state"] != OPEN].reset_index(drop=True)
    elif blank := int(rows["state_is_blank"].sum()):
        reading.warn(
            f"has {blank:,} rows with an age and no state, which were taken for people known to "
            "be alive. If they may have been dead, give --lost empty; --unknown empty confirms"
        )
    links = _links(rows, persons, real_gaps, deaths, reading)
    waves = wave_gaps(links)
    first_links = links[(links["state"] != OPEN) & links["starts"]].set_index("row")
    frame = usable(first_links.rename(columns={"state": "origin"}), persons, reading)
    links = _without_idle_links(_links_of_pairs(links, frame.index), len(persons.states))
    pairs = Pairs(frame, links[_LINK_COLUMNS], persons.covariates, waves=waves)
    return PairedPanel(pairs, rows, problems)
