"""Each person's rows in order of time, and the years between them."""

import numpy as np
import pandas as pd

from microsim.errors import listed
from microsim.estimation.panel.persons import OPEN, Persons, are_whole
from microsim.readers.reading import Reading

_UNITS = {"months": 12.0, "weeks": 365.25 / 7, "days": 365.25}


def _with_deaths(rows: pd.DataFrame, dead: int, reading: Reading) -> pd.DataFrame:
    """The rows, and one for each death if the panel has only a column of ages at death."""
    if "death_age" not in rows:
        return rows
    rows["death_age"] = rows["death_age"].fillna(
        rows.groupby("number")["death_age"].transform("first")
    )
    last = rows.drop_duplicates("number", keep="last").dropna(subset="death_age")
    if (rows["state"] == dead).any() or last.empty:
        return rows
    reading.note("has no row for a death, so took each age at death for one")
    blank = dict.fromkeys(rows.columns.intersection(["age", "time"]), np.nan)
    return pd.concat([rows, last.assign(state=dead, possible=0, unnamed=False, **blank)])


def _sorted(rows: pd.DataFrame, died: pd.Series, reading: Reading) -> tuple[pd.DataFrame, str]:
    """The rows in order, and the column that gave it. `order` is that column as it was used."""
    clock = "time" if "time" in rows and rows["time"][~died].notna().all() else "age"
    ages = rows["age"].fillna(rows.get("death_age", np.nan))
    times = (rows["time"].fillna(np.inf) if clock == "time" else ages).to_numpy()
    # A death that is dated by its year or its month may seem to come before the last interview.
    slack = 0.999 if are_whole(pd.Series(times[died & np.isfinite(times)])) else 0.09
    rows = rows.assign(order=times + slack * died.to_numpy(), known_age=ages)
    if clock == "time":
        return rows.sort_values(["number", "order"], kind="stable"), clock
    rows = rows.sort_values("number", kind="stable")
    if (rows.groupby("number")["order"].diff().dropna() < 0).mean() > 0.2:
        reading.note("sorted each person's rows by age")
        rows = rows.sort_values(["number", "order", "state"], kind="stable")
    return rows, clock


def _repeats(rows: pd.DataFrame, clock: str, died: pd.Series) -> pd.Series:
    """Two interviews at one time are the same one, unless times are whole years."""
    person = rows.groupby("number")
    steps = person[clock].diff().mask(died)
    tied = steps == 0
    if not are_whole(rows[clock][~died]):
        return tied
    if clock == "time":
        tied &= person["age"].diff() == 0
    # Where waves are a year apart or less, many fall within one year of age.
    if tied.sum() > 0.005 * steps.count() and 12 * (steps == 1).sum() >= tied.sum():
        return tied & False
    return tied & (person["possible"].diff() == 0)


def in_order(persons: Persons, reading: Reading) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each person's rows in order of time, and apart from them those that cannot be right.

    `number` counts the persons, and `row` is the row's number in the file.
    """
    rows, dead = persons.rows.rename_axis("row").reset_index(), len(persons.states)
    rows["number"] = pd.factorize(rows["person"])[0]
    rows = _with_deaths(rows, dead, reading).reset_index(drop=True)
    rows, clock = _sorted(rows, rows["state"] == dead, reading)

    def after_death() -> pd.Series:
        return died.groupby(rows["number"]).cumsum() - died > 0

    # A wave without an interview often has a made-up age, which must not cost a person.
    died = rows["state"] == dead
    if (silent := rows["state"] == OPEN).any():
        sure = rows["known_age"].mask(silent).groupby(rows["number"])
        late = rows["age"] > sure.bfill() + are_whole(rows["known_age"][died]) * (
            rows["state"].mask(silent).groupby(rows["number"]).bfill() == dead
        )
        rows = rows[~(silent & (after_death() | late | (rows["age"] < sure.ffill())))]
        died = rows["state"] == dead

    def anyone(wrong: pd.Series) -> pd.Series:
        return rows["number"].isin(rows["number"][wrong])

    person = rows.groupby("number")
    found = {
        "follows a death": after_death(),
        "repeats an interview": _repeats(rows, clock, died),
        "is of a person whose age goes backwards": anyone(
            person["known_age"].diff() < np.where(died, -1, 0)
        ),
        "is of a person whose sex changes": anyone(person["sex"].transform("first") != rows["sex"]),
    }
    cause = np.select(list(found.values()), range(len(found)), -1)
    for at, text in enumerate(found):
        if len(named := rows["person"][cause == at].unique()):
            reading.warn(f"has rows left out because each {text}: person {listed(named, 5)}")
    problems = rows.loc[cause >= 0, ["person", "row"]]
    problems["problem"] = np.array(list(found))[cause[cause >= 0]]
    return rows[cause < 0].reset_index(drop=True), problems


def _evened(gaps: pd.Series, tied: pd.Series, number: pd.Series) -> pd.Series:
    """Gaps between whole years, once each row is at its likeliest place within its year.

    That is a compromise between the middle of the year and gaps of the usual length.
    """
    real, values = gaps.notna().to_numpy(), gaps.fillna(0).to_numpy()
    # Rounding adds up to a quarter to the variance of the gaps.
    usual, pull = gaps.mean(), 1 / max(np.var(values[real]) - 0.25, 0.001)
    before = np.roll(real, 1)
    places = np.zeros(len(gaps))
    for turn in range(120):
        wanted = real * (np.roll(places, -1) + values - usual)
        wanted += before * (np.roll(places - values, 1) + usual)
        best = np.clip(pull * wanted / (12 + pull * (1.0 * real + before)), -0.5, 0.5)
        places[turn % 2 :: 2] = best[turn % 2 :: 2]
    if tied.sum() <= 0.005 * real.sum():
        places *= number.isin(number[tied]).to_numpy()
    return (gaps + np.roll(places, -1) - places).clip(lower=0.05)


def _dated_gaps(
    rows: pd.DataFrame, by_age: pd.Series, persons: Persons, reading: Reading
) -> pd.Series:
    by_date = -rows.groupby("number")["time"].diff(-1)
    both = by_date.notna() & by_age.notna()
    if not both.any():
        return by_date
    for unit, length in {"years": 1.0, **_UNITS}.items():
        dates, ages = by_date[both] / length, by_age[both]
        error = np.nan_to_num((dates - ages).sem())
        if abs(dates.mean() - ages.mean()) <= 0.2 / length**0.5 + 0.15 * ages.mean() + 2 * error:
            if unit != "years":
                reading.note(f"took the dates to count {unit}, as the ages show")
            return by_date / length
    raise persons.table.error(
        f"its dates are {by_date[both].mean():.2f} apart on average, and its ages "
        f"{by_age[both].mean():.2f}. Give dates in years, or leave them out"
    )


def gaps_of(rows: pd.DataFrame, persons: Persons, reading: Reading) -> tuple[pd.Series, str]:
    """The years from each row to the person's next, and the column that they come from."""
    gaps, clock = -rows.groupby("number")["age"].diff(-1), "age"
    living = rows[rows["state"] != len(persons.states)]
    if "time" in rows:
        dated = _dated_gaps(rows, gaps, persons, reading)
        # Ages with decimals say more than the years of the interviews do.
        years = are_whole(living["time"]) and living["time"].between(1800, 2200).any()
        if are_whole(living["age"]) or not years:
            gaps, clock = dated.fillna(gaps), "time"
    if (long := gaps > 60).any():
        raise persons.table.error(
            f"person {rows['person'][long].iloc[0]} has a gap of over 60 years. Give ages and "
            "dates in years"
        )
    return gaps, clock


def without_ties(
    gaps: pd.Series, waves: pd.Series, alive: pd.Series, number: pd.Series, reading: Reading
) -> pd.Series:
    """The gaps, of which those that end at `waves` are evened out if one that ends `alive` is 0."""
    if not (tied := waves & alive & (gaps == 0)).any():
        return gaps
    reading.warn(
        f"has {tied.sum():,} interviews in the same whole year as the one before, and their gaps "
        "were estimated. Give dates with --time"
    )
    return _evened(gaps.where(waves), tied, number).fillna(gaps)
