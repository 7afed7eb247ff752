"""Mortality held against what its life table prints beside it, which also gives its open group."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from microsim.keys.source import Source
from microsim.labels import OPEN
from microsim.readers.notation.numbers import last_digit
from microsim.readers.reading import Reading, disagree
from microsim.readers.tidy.totals import cell_text, identity, numbered
from microsim.readers.tidy.units import AGEING
from microsim_kernels.arrays import Floats, Integers

#: How many years of life expectancy a read may be from its file, beyond rounding.
YEARS = 0.15
#: A table that ends under this age says more of the ages above by its last row than a curve would.
_SHORT = 95


def contradicted(
    row: pd.Series, keys: Sequence[str], read: float, says: str, source: Source, reading: Reading
) -> None:
    """Refuse a life expectancy, as `read` at a row, of which the file `says` otherwise."""
    problem = f"gives a life expectancy of {read:.2f} ({cell_text(row, keys)}), and the file {says}"
    cure = "Check which column is read, its unit, and whether it holds rates or probabilities"
    disagree(source, reading, f"{row['file']}, row {row['row']}", problem, cure)


def _expectancies(hazards: Floats, widths: Floats, last: float) -> Floats:
    """At the start of each age group, from its hazard and from the years left after the last."""
    hazards = np.minimum(hazards, 30)
    alive = np.exp(-np.append(0, hazards.cumsum()))
    # Greville's rule for how long those who die in a group have lived in it.
    lived = widths * np.clip(0.5 - (hazards - AGEING * widths) / 12, 0.2, 0.6)
    years = np.append(widths * alive[1:] - lived * np.diff(alive), alive[-1] * last)
    expected: Floats = years[::-1].cumsum()[::-1] / np.maximum(alive, 1e-300)
    return expected


def _series(frame: pd.DataFrame, keys: Sequence[str], name: str) -> list[Integers]:
    """The rows of each series that have a value, by age, without open groups that sum up others."""
    series = numbered(frame, identity([key for key in keys if key != "age"]))
    order = np.lexsort((frame["age_end"], frame["age"], series))
    is_open = frame["age_end"].to_numpy() == OPEN
    beside = frame[[one for one in ("ex", "mx") if one in frame]].notna().any(axis=1).to_numpy()
    order = order[(frame[name].notna().to_numpy() | (is_open & beside))[order]]
    split = np.split(order, np.flatnonzero(np.diff(series[order])) + 1)
    return [np.append(rows[:-1][~is_open[rows[:-1]]], rows[-1]) for rows in split if len(rows) > 1]


def worked_out(
    frame: pd.DataFrame, keys: Sequence[str], forms: list[str], reading: Reading
) -> pd.DataFrame:
    """Mortality, for a table that has only deaths and a population, or only survivors."""
    if "lx" not in forms:
        reading.note("took death rates as deaths over population")
        return frame.assign(mx=frame["deaths"] / frame["population"].where(frame["population"] > 0))
    reading.note("took probabilities of death from the survivors")
    q, alive = np.full(len(frame), np.nan), frame["lx"].to_numpy()
    for rows in _series(frame, keys, "lx"):
        rows = rows[alive[rows] > 0]
        q[rows[:-1]] = 1 - alive[rows[1:]] / alive[rows[:-1]]
    return frame.assign(q=q)


def rates_are_probabilities(frame: pd.DataFrame, keys: Sequence[str]) -> bool:
    """Whether what a table calls rates are the shares of its survivors who die, year by year."""
    if "q" in frame or "lx" not in frame:
        return False
    rows = next(iter(_series(frame, keys, "mx")), np.arange(0))
    ages, alive, rates = (frame[name].to_numpy()[rows] for name in ("age", "lx", "mx"))
    old = np.flatnonzero((np.diff(ages) == 1) & (rates[:-1] > 0.05) & (alive[1:] > 2000))
    return len(old) > 4 and np.allclose(rates[old], 1 - alive[old + 1] / alive[old], 0.01)


def _open_rate(table: Mapping[str, Floats], hazards: Mapping[str, Floats], name: str) -> float:
    """The death rate from the last age on. A column of rates counts only if it fits the table."""
    ratio = np.median((hazards["mx"] / hazards[name])[-8:])
    unit = 10 ** np.round(np.log10(ratio))
    rate = table["mx"][-1] / unit if abs(ratio / unit - 1) < 0.1 else np.nan
    rates = (1 / table["ex"][-1], rate, table["lx"][-1] / table["Lx"][-1])
    return float(next((rate for rate in rates if 0.02 < rate < 3), np.nan))


def _worst(
    table: Mapping[str, Floats], hazards: Mapping[str, Floats], name: str, other: str, slack: float
) -> tuple[int, float, float] | None:
    """Where life expectancy as read is too far from that by another column, and the two."""
    ages, widths = table["age"], np.diff(table["age"])
    if other == "ex":
        top = int(np.flatnonzero(np.isfinite(table["ex"]) & (ages <= 100)).max(initial=0))
        left, theirs = table["ex"][top], table["ex"][: top + 1]
    else:
        top = int(np.argmin(np.append(np.isfinite(hazards[other]) & (ages[:-1] < 100), False)))
        left, theirs = 1, _expectancies(hazards[other][:top], widths[:top], 1)
    ours, ages = _expectancies(hazards[name][:top], widths[:top], left), ages[: top + 1]
    wrong = np.flatnonzero((abs(ours - theirs) > YEARS + slack) & (ages >= 30) & (ages <= 80))
    at = wrong[abs(ages[wrong] - 65).argmin()] if len(wrong) else None
    return None if at is None else (at, ours[at], theirs[at])


def checked(
    frame: pd.DataFrame, keys: Sequence[str], name: str, source: Source, reading: Reading
) -> tuple[pd.DataFrame, bool]:
    """The table with the `open_rate` of each series, and whether each age starts a group."""
    open_rate, grouped = np.full(len(frame), np.nan), False
    names = ("q", "mx", "lx", "Lx", "ex", "age", "age_end")
    columns = {x: frame[x].to_numpy() if x in frame else open_rate.copy() for x in names}
    # An error in q adds up over the years lived, and each life lost costs the years after it.
    slack = {x: 100 * last_digit(columns[x]) for x in ("q", "mx", "lx", "ex")}
    slack["lx"] /= np.fmax.reduce(columns["lx"], initial=1e-9)
    slack["ex"] /= 100
    others = [other for other in ("ex", "lx", "q") if other != name and other in frame]
    for rows in _series(frame, keys, name):
        table = {x: column[rows] for x, column in columns.items()}
        ages, ends, widths = table["age"], table["age_end"], np.diff(table["age"])
        steps = widths[ages[:-1] >= 5]
        starts = source.age_groups or ((ages == ends)[:-1].all() and {*steps} == {5})
        if not widths.all() or not (starts or (ends[:-1] + 1 == ages[1:]).all()):
            continue
        with np.errstate(all="ignore"):
            rates = table["mx"][:-1]
            hazards = {
                "q": -np.log1p(-np.minimum(table["q"][:-1], 1)),
                "mx": rates * widths * (1 + rates * widths**2 * AGEING / 12),
                "lx": -np.diff(np.log(table["lx"])),
            }
            short = ages[-1] < _SHORT and table["ex"][-1] > 0
            if starts or short or ends[-1] == OPEN or table["q"][-1] == 1:
                open_rate[rows[-1]] = _open_rate(table, hazards, name)
            found = {x: _worst(table, hazards, name, x, slack[name] + slack[x]) for x in others}
        grouped |= starts and bool(open_rate[rows[-1]] > 0 or table["lx"][0] > 0)
        for other, (at, ours, theirs) in [(x, one) for x, one in found.items() if one][:1]:
            says = f"{'prints' if other == 'ex' else f'has {other}, which gives'} {theirs:.2f}"
            contradicted(frame.iloc[rows[at]], keys, ours, says, source, reading)
            others = []
    return frame.assign(open_rate=open_rate), grouped
