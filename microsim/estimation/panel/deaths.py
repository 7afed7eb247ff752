"""When each death happened, counted from the person's last row alive.

All of this works on links, which pairs.py makes: the rows that another of the same person follows.
For a link that ends in a death, the `gap` and the `blur` say when the death may have been:

    blur    the death fell
    FOUND   at any time within the gap, at whose end it was found
    0       exactly at the end of the gap
    1       within half a year of that, since one end of the gap is known only to the year
    2       within a year of that, since both ends are
"""

import numpy as np
import pandas as pd

from microsim.errors import listed
from microsim.estimation.panel.times import are_whole, are_whole_calendar_years
from microsim.readers.reading import Reading

FOUND = -1
#: A death is early if it comes sooner than all but this share of survivors' next interviews.
_EARLY_SHARE = 0.02
#: It must be sooner by this many years too, about a week, so that rounding does not count.
_EARLY_BY = 0.02
#: If over this share of deaths come after the longest gap of any survivor, then deaths were
#: recorded for longer than the interviews went on.
_MOST_LATE_DEATHS = 0.02


def _look_dated(links: pd.DataFrame) -> bool:
    """Whether deaths come sooner than survivors' next interviews, by three standard errors.

    A death that a wave finds comes after a gap such as survivors have. A dated one need not.
    """
    gaps = links["gap"].round(6)
    to_deaths = gaps[links["died"]].dropna()
    to_interviews = gaps[~links["died"]]
    if min(len(to_deaths), len(to_interviews)) < 2:
        return False
    if not to_interviews.quantile(_EARLY_SHARE) > 0:
        # No death can be sooner than a gap of 0, so the means are compared instead.
        error = np.hypot(to_deaths.sem(), to_interviews.sem())
        return bool(to_interviews.mean() - to_deaths.mean() > 3 * error + 0.05)
    # By state, since the frail may be seen more often.
    shortest = to_interviews.groupby(links["state"]).quantile(_EARLY_SHARE, interpolation="lower")
    early = (to_deaths < links["state"][to_deaths.index].map(shortest) - _EARLY_BY).sum()
    # Deaths that waves found would be early as often as interviews are. Half as many again pass.
    expected = 1.5 * _EARLY_SHARE * len(to_deaths)
    return bool(early > expected + 3 * expected**0.5)


def rows_are_dated(links: pd.DataFrame, deaths: str | None, reading: Reading) -> bool:
    """Whether the age and date on a death's row are those of the death, as against a wave's.

    `deaths` is the user's option. Without it or a column of ages at death, the gaps decide.
    """
    if deaths or "death_age" in links or not links["died"].any():
        return deaths == "dated"
    dated = _look_dated(links)
    if dated:
        guess = (
            "at death, as the gaps suggest. If it is that at the wave that found the death, give "
            "--deaths found; --deaths dated confirms"
        )
    else:
        guess = (
            "at the wave that found it, as the gaps suggest. If it is the age at death, give "
            "--deaths dated; --deaths found confirms"
        )
    reading.warn(
        f"does not say how deaths are dated, so the age on a death's row was taken for that {guess}"
    )
    return dated


def _starts_were_rounded(lived: pd.Series) -> bool:
    """Whether whole ages or years at the last interviews were rounded down, given exact deaths.

    If they were, few people would seem to die in the first half year, since most interviews came
    after it or late in it. If they are exact, as many die in it as in the second.
    """
    first_half = lived.between(0, 0.5, inclusive="left").sum()
    second_half = lived.between(0.5, 1, inclusive="left").sum()
    return bool(first_half == 0 or first_half < 0.65 * second_half)


def _windows(lived: pd.Series, ends: pd.Series, whole_starts: bool) -> pd.DataFrame:
    """The `gap` to the middle of the time in which each death fell, and its `blur`.

    `lived` is the age or date of death (`ends`) less that of the last row alive.
    """
    whole_ends = are_whole(ends)
    if whole_starts and not whole_ends:
        whole_starts = _starts_were_rounded(lived)
    # What is rounded down to the year is half a year too early, on average.
    if whole_starts and whole_ends:
        middles, blur = lived, 2
    elif whole_starts:
        middles, blur = lived - 0.5, 1
    elif whole_ends:
        middles, blur = lived + 0.5, 1
    else:
        middles, blur = lived, 0
    return pd.DataFrame({"gap": middles, "blur": blur}).dropna()


def _dates_are_finer(died: pd.DataFrame, whole_ages: bool) -> bool:
    """Whether deaths with a `death_age` are better timed by the dates on their rows.

    Where the row's own age is the age at death, its date is that of the death too.
    """
    return (
        "time" in died
        and whole_ages
        and not are_whole(died["next_time"])
        and bool(died["next_age"].eq(died["death_age"]).all())
        and bool(died["gap"].notna().all())
    )


def _windows_by_death_age(died: pd.DataFrame, whole_ages: bool, reading: Reading) -> pd.DataFrame:
    lived = died["death_age"] - died["age"]
    # An age at death in whole years may be up to a year below the last interview's.
    too_early = lived < -1
    if too_early.any():
        reading.warn(
            "has ages at death before the last interview, not used: person "
            f"{listed(died['person'][too_early], 5)}"
        )
    return _windows(lived[~too_early], died["death_age"], whole_ages)


def _windows_by_date(
    died: pd.DataFrame, dates_alive: pd.Series, whole_ages: bool, reading: Reading
) -> list[pd.DataFrame]:
    """Of deaths whose gaps were measured by dates."""
    if are_whole_calendar_years(dates_alive):
        return [_windows(died["gap"], died["next_time"], whole_starts=True)]
    if not (are_whole(dates_alive) and are_whole(died["next_time"])):
        return [_windows(died["gap"], died["next_time"], whole_starts=False)]

    # Whole years that are not the calendar's, such as 0, 2 and 4 from each person's first
    # interview, do not say whether those of the interviews are exact or rounded down.
    has_exact_age = died["next_age"].notna() & (not whole_ages)
    by_age, guessed = died[has_exact_age], died[~has_exact_age]
    if not guessed.empty:
        reading.warn(
            "counts time in whole years, so those of the interviews were taken to be rounded down "
            "like those of the deaths. If they are exact, that overstates mortality: give dates or "
            "ages with decimals"
        )
    return [
        _windows(by_age["next_age"] - by_age["age"], by_age["next_age"], whole_starts=False),
        _windows(guessed["gap"], guessed["next_time"], whole_starts=True),
    ]


def _windows_of_dated_deaths(
    links: pd.DataFrame, whole_ages: bool, dated_rows: bool, deaths: str | None, reading: Reading
) -> list[pd.DataFrame]:
    """Each death is timed by its `death_age`, or else by the date or the age on its own row."""
    died = links[links["died"]]
    windows = []
    by_own_row = died["gap"].notna() & dated_rows
    if "death_age" in links:
        with_death_age = died.dropna(subset="death_age")
        if deaths == "found":
            # The user's word holds for every death whose row has an age or a date.
            with_death_age = with_death_age[with_death_age["gap"].isna()]
        if _dates_are_finer(with_death_age, whole_ages):
            by_own_row |= died.index.isin(with_death_age.index)
        else:
            by_death_age = _windows_by_death_age(with_death_age, whole_ages, reading)
            windows.append(by_death_age)
            by_own_row &= ~died.index.isin(by_death_age.index)

    by_age = died[by_own_row & ~died["from_dates"]]
    windows.append(_windows(by_age["gap"], by_age["next_age"], whole_ages))
    if "time" in links:
        by_date = died[by_own_row & died["from_dates"]]
        windows += _windows_by_date(by_date, links["time"], whole_ages, reading)
    return windows


def _earliest(deaths: pd.DataFrame) -> pd.Series:
    """The years from the last row alive to the start of each dated death's window."""
    return deaths["gap"] - deaths["blur"] / 2


def _warn_of_missing_survivors(links: pd.DataFrame, reading: Reading) -> None:
    """Deaths long after any survivor's gap show that those who lived as long have no rows."""
    dated = links[links["died"] & (links["blur"] != FOUND)]
    longest_survived = links["gap"][~links["died"]].max()
    late = (_earliest(dated) > longest_survived + 0.25).sum()
    if late > max(0.03 * len(dated), 4):
        reading.warn(
            f"has {late:,} deaths long after the person's last row, when no survivor has such a "
            "gap, so mortality is overstated. For everyone who is known to have lived on, add a "
            "row with their age at the end of follow-up and an empty state"
        )


def with_deaths_timed(
    links: pd.DataFrame, *, whole_ages: bool, dated_rows: bool, deaths: str | None, reading: Reading
) -> pd.DataFrame:
    """The links with each death's `gap` and `blur`. Those of the living have a blur of 0."""
    links = links.assign(blur=np.where(links["died"], FOUND, 0))
    for windows in _windows_of_dated_deaths(links, whole_ages, dated_rows, deaths, reading):
        links.loc[windows.index, ["gap", "blur"]] = windows
    # A death found in the year of the last interview came within a year of it.
    found_at_once = (links["blur"] == FOUND) & ~(links["gap"] > 0)
    links["gap"] = links["gap"].mask(found_at_once, 1.0)
    _warn_of_missing_survivors(links, reading)
    return links


def wave_gaps(links: pd.DataFrame) -> tuple[float, ...]:
    """Twenty equally likely gaps to the next wave, if blurred deaths are known to come before it.

    Someone who had lived to that wave would have been seen at it. That fails where deaths were
    recorded for longer than the interviews went on, and then there are none.
    """
    to_interviews = links["gap"][~links["died"]]
    blurred = links[links["blur"] > 0]
    if to_interviews.empty or blurred.empty:
        return ()
    if (_earliest(blurred) >= to_interviews.max()).mean() > _MOST_LATE_DEATHS:
        return ()
    return tuple(to_interviews.quantile(np.arange(0.025, 1, 0.05)))
