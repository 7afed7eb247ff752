"""When each death happened, counted from the person's last row alive."""

import numpy as np
import pandas as pd

from microsim.errors import listed
from microsim.estimation.panel.persons import are_whole
from microsim.readers.reading import Reading

#: A link's `blur` is the number of its ends that are known only to the year, or else this: the
#: death was found at the end of the gap, and happened at any time in it.
FOUND = -1
_SHORTEST = 0.02


def _look_dated(links: pd.DataFrame) -> bool:
    """A death that a wave finds comes after a gap such as survivors have. A dated one need not."""
    gaps, died = links["gap"].round(6), links["died"] & links["gap"].notna()
    survivors = gaps[~links["died"]]
    if min(died.sum(), len(survivors)) < 2:
        return False
    if not survivors.quantile(_SHORTEST) > 0:
        error = np.hypot(gaps[died].sem(), survivors.sem())
        return bool(survivors.mean() - gaps[died].mean() > 3 * error + 0.05)
    # By state, since the frail may be seen more often.
    shortest = survivors.groupby(links["state"]).quantile(_SHORTEST, interpolation="lower")
    early = (gaps[died] < links["state"][died].map(shortest) - 0.02).sum()
    expected = 1.5 * _SHORTEST * died.sum()
    return bool(early > expected + 3 * expected**0.5)


def rows_are_dated(links: pd.DataFrame, deaths: str | None, reading: Reading) -> bool:
    """Whether the age and date on a death's row are those of the death, as against a wave's."""
    if deaths or "death_age" in links or not links["died"].any():
        return deaths == "dated"
    dated = _look_dated(links)
    taken, other = (
        ("at death", "If it is that at the wave that found the death, give --deaths found")
        if dated
        else ("at the wave that found it", "If it is the age at death, give --deaths dated")
    )
    reading.warn(
        f"does not say how deaths are dated, so the age on a death's row was taken for that "
        f"{taken}, as the gaps suggest. {other}; --deaths {'dated' if dated else 'found'} confirms"
    )
    return dated


def _lived(ends: pd.Series, lived: pd.Series, whole_starts: bool) -> pd.DataFrame:
    """The middle of the time in which each death fell, and its blur."""
    whole_ends = are_whole(ends)
    if whole_starts and not whole_ends:
        # Had the interviews not been on birthdays, few would die in the half year after one.
        first, second = (lived.between(at, at + 0.5, "left").sum() for at in (0, 0.5))
        whole_starts = bool(first < 0.65 * second or not first)
    middle = lived + (whole_ends - whole_starts) / 2
    return pd.DataFrame({"gap": middle, "blur": whole_starts + whole_ends}).dropna()


def _warn_of_the_unseen(links: pd.DataFrame, reading: Reading) -> None:
    dated = links[links["died"] & (links["blur"] != FOUND)]
    longest = links["gap"][~links["died"]].max()
    late = (dated["gap"] - dated["blur"] / 2 > longest + 0.25).sum()
    if late > max(0.03 * len(dated), 4):
        reading.warn(
            f"has {late:,} deaths long after the person's last row, when no survivor has such a "
            "gap, so mortality is overstated. For everyone who is known to have lived on, add a "
            "row with their age at the end of follow-up and an empty state"
        )


def timed(
    links: pd.DataFrame,
    clock: str,
    *,
    whole_ages: bool,
    dated: bool,
    deaths: str | None,
    reading: Reading,
) -> pd.DataFrame:
    """The links with each death's `gap` and `blur`."""
    links = links.assign(blur=np.where(links["died"], FOUND, 0))
    died, parts = links[links["died"]], []
    on_rows = died["gap"].notna() & dated
    if "death_age" in links:
        # Where the row's own age is the age at death, so is its date, which may be finer.
        ages = died.dropna(subset="death_age")
        ages = ages[ages["gap"].isna()] if deaths == "found" else ages
        finer = clock == "time" and whole_ages and not are_whole(ages["next_time"])
        if finer and ages["next_age"].eq(ages["death_age"]).all() and ages["gap"].notna().all():
            on_rows, ages = on_rows | died.index.isin(ages.index), ages[:0]
        lived = ages["death_age"] - ages["age"]
        if (early := lived < -1).any():
            reading.warn(
                "has ages at death before the last interview, not used: person "
                f"{listed(ages['person'][early], 5)}"
            )
        parts.append(_lived(ages["death_age"], lived[~early], whole_ages))
        on_rows &= ~died.index.isin(parts[0].index)
    rows = died.loc[on_rows.to_numpy(bool)]
    years = clock == "time" and are_whole(links["time"]) and links["time"].between(1800, 2200).any()
    ends = rows[f"next_{clock}"] if clock == "age" or years else rows["gap"][:0]
    parts.append(_lived(ends, rows["gap"], whole_ages if clock == "age" else years))
    for part in parts:
        links.loc[part.index, ["gap", "blur"]] = part
    # A death found in the year of the last interview came within a year of it.
    links["gap"] = links["gap"].mask((links["blur"] == FOUND) & ~(links["gap"] > 0), 1.0)

    _warn_of_the_unseen(links, reading)
    return links


def wave_gaps(links: pd.DataFrame) -> tuple[float, ...]:
    """Equally likely gaps to the next wave, if deaths in whole years are known to come before it.

    Someone who had lived to that wave would have been seen at it. That fails where deaths were
    recorded for longer than the interviews went on.
    """
    survivors, blurred = links["gap"][~links["died"]], links[links["blur"] > 0]
    if survivors.empty or blurred.empty:
        return ()
    late = blurred["gap"] - blurred["blur"] / 2 >= survivors.max()
    return () if late.mean() > 0.02 else tuple(survivors.quantile(np.arange(0.025, 1, 0.05)))
