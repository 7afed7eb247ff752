"""Consecutive interviews as the pairs that the likelihood takes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.errors import listed
from microsim.estimation.logit import MIXTURE
from microsim.estimation.persons import Persons
from microsim.inputs.tables.source import Reading
from microsim.model.axes import Floats


@dataclass(frozen=True, eq=False)
class Pairs:
    """`frame` is indexed by the row of each pair's first interview."""

    frame: pd.DataFrame
    #: The rows that were left out, by person.
    problems: pd.DataFrame


def _in_order(persons: Persons, reading: Reading) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each person's rows in order of time, and apart from them those that cannot be right."""
    rows, dead = persons.rows.copy(), len(persons.states)
    rows["number"] = pd.factorize(rows["person"])[0]
    dated = "time" in rows and rows["time"].notna().all()
    rows = rows.sort_values(["number", "time"] if dated else "number", kind="stable")
    if not dated and (rows.groupby("number")["age"].diff().dropna() < 0).mean() > 0.2:
        reading.note("sorted each person's rows by age")
        rows = rows.sort_values(["number", "age", "state"], kind="stable")
    person, died = rows.groupby("number"), rows["state"] == dead
    step = person["time" if dated else "age"].diff()
    found = {
        "follows a death": died.groupby(rows["number"]).cumsum() - died > 0,
        "repeats an interview": (step == 0) & ~died,
        "is of a person whose age goes backwards": (person["age"].diff() < 0)
        .groupby(rows["number"])
        .transform("any"),
        "is of a person whose sex changes": person["sex"]
        .transform("first")
        .ne(rows["sex"])
        .groupby(rows["number"])
        .transform("any"),
    }
    problem = pd.Series(np.select(list(found.values()), list(found), ""), rows.index)
    for cause in found:
        if len(named := rows["person"][problem == cause].unique()):
            reading.warn(f"has rows left out because each {cause}: person {listed(named, 5)}")
    problems = pd.DataFrame({"person": rows["person"], "row": rows.index, "problem": problem})
    return rows[problem == ""], problems[problem != ""]


def _are_ages_at_death(gaps: pd.Series, died: pd.Series) -> bool:
    """A death found at the next wave comes after a gap at least as long as a survivor's."""
    if min(died.sum(), (~died).sum()) < 2:
        return False
    error = np.hypot(gaps[died].sem(), gaps[~died].sem())
    return bool(gaps[~died].mean() - gaps[died].mean() > 3 * error + 0.05)


def _interpolated(years: Floats) -> tuple[Floats, Floats]:
    """Whole steps that cover some years, and the share of the last that they take."""
    steps = np.maximum(np.ceil(years - 1e-6), 1)
    return steps, np.clip(years - steps + 1, 1e-3, 1)


def _timing(pairs: pd.DataFrame, dead: int, reading: Reading) -> pd.DataFrame:
    """Each pair's `steps` and mixture over its real gap, and whether it ends in a `dated` death."""
    died, gap = pairs["destination"] == dead, pairs["gap"].to_numpy()
    lived, whole = np.full(len(pairs), np.nan), False
    if "death_age" in pairs:
        lived = (pairs["death_age"] - pairs["age"]).where(died).to_numpy()
        known = pairs["death_age"][died].dropna()
        whole = (known % 1 == 0).all() and not np.allclose(lived[died], gap[died])
    elif _are_ages_at_death(pairs["gap"], died):
        reading.note("took the age on a death's row for the age at death, as such gaps are shorter")
        lived = np.where(died, gap, np.nan)
    elif died.any():
        reading.note(
            "took the age on a death's row for that of the wave that found it; if it is the age "
            "at death, name its column as death_age"
        )
    if (early := lived < -1).any():
        reading.warn(
            "has ages at death before the last interview, not used: person "
            f"{listed(pairs['person'][early], 5)}"
        )
    dated = lived >= -1
    if whole:
        # An age in completed years places a death in a window of a year around its likeliest time.
        lived = lived + (0.5 if (pairs["age"] % 1 == 0).all() else 1.0)
    steps, share = _interpolated(np.where(dated, lived, np.where(gap > 0, gap, 1.0)))
    if not whole:
        share = np.where(dated, 1.0, share)
    mixture = np.column_stack([share, 1 - share, np.zeros_like(share)])
    mixture[dated, 1:] -= mixture[dated, :2]
    return pairs.assign(
        steps=steps.astype(int), dated=dated, **dict(zip(MIXTURE, mixture.T, strict=True))
    )


def single_steps(pairs: pd.DataFrame) -> pd.DataFrame:
    """The pairs with every gap set to 1."""
    return pairs.assign(steps=1, dated=False, **dict(zip(MIXTURE, (1.0, 0.0, 0.0), strict=True)))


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
    return rows[complete]


def build_pairs(persons: Persons, *, annual: bool, adjacent: bool, reading: Reading) -> Pairs:
    """Pairs with their `origin`, `observed` state, and a `destination` that is in reach."""
    rows, problems = _in_order(persons, reading)
    dead = len(persons.states)
    following = rows.shift(-1)
    gap = following["age"] - rows["age"]
    if "time" in rows:
        paired = following["number"] == rows["number"]
        dated = following["time"] - rows["time"]
        by_date, by_age = (values[paired & dated.notna()].mean() for values in (dated, gap))
        if abs(by_date - by_age) > 0.2 + 0.15 * by_age + 2 * (dated - gap)[paired].sem():
            raise persons.table.error(
                f"its dates are {by_date:.2f} apart on average, and its ages {by_age:.2f}. Give "
                "dates "
                "in years, or leave them out"
            )
        gap = dated.fillna(gap)
    pairs = rows.assign(origin=rows["state"], observed=following["state"], gap=gap)
    if "death_age" in rows:
        pairs["death_age"] = following["death_age"]
    pairs = usable(
        pairs[(following["number"] == rows["number"]) & rows["starts"]], persons, reading
    )
    pairs = pairs.astype({"observed": int}).assign(destination=lambda pairs: pairs["observed"])
    if (long := pairs["gap"] > 60).any():
        raise persons.table.error(
            f"person {pairs['person'][long].iloc[0]} has a gap of over 60 years. Give ages and "
            "dates in years"
        )
    if not (pairs["observed"] == dead).any():
        ends = sorted({*pairs["observed"]} - {*pairs["origin"]})
        cure = (
            f" No row follows {persons.states[ends[0]]!r}: if that is death, say so with death"
            if ends
            else ""
        )
        reading.warn(f"has no deaths, so neither have its matrices.{cure}")
    pairs = _timing(pairs, dead, reading) if annual else single_steps(pairs)
    if adjacent:
        reached = pairs["observed"].clip(
            pairs["origin"] - pairs["steps"], pairs["origin"] + pairs["steps"]
        )
        pairs["destination"] = reached.where(pairs["observed"] != dead, dead)
    return Pairs(pairs, problems)
