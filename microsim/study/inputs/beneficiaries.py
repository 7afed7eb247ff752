"""The first year's prevalence in each group, fitted to its known number of beneficiaries."""

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.errors import listed
from microsim.model.paths import with_odds_times
from microsim.readers.schemas import Schema
from microsim.readers.tidy.table import Tidy
from microsim_kernels.arrays import Floats

TOTALS = Schema("beneficiaries", (), ("known",), ("group", "year", "sex", "age"))
#: The log of a factor is sought within this of 0.
_FURTHEST = 40.0


def _counts(tidy: Tidy, axes: Axes) -> tuple[Floats, Floats]:
    """`[group]`: the known totals, and `[group, sex, age]`: 1 in the cells that they are of."""
    frame, first = tidy.frame, axes.years[0]
    if axes.grouped and "group" not in tidy.keys:
        raise tidy.error("has no group column. Give each group's own total")
    if "year" in tidy.keys:
        years, frame = frame["year"].unique(), frame[frame["year"] == first]
        if frame.empty:
            raise tidy.error(
                f"has nothing for {first}, the study's first year, and only {listed(years)}. Add "
                "it, or change study.first_year"
            )
    tidy.refuse(frame[frame["known"].isna()], "has no known count. Fill it in, or remove the row")
    known, covered = np.zeros(len(axes.groups)), np.zeros((len(axes.groups), *axes.shape[2:]))
    ages, places = np.array(axes.ages), {group: at for at, group in enumerate(axes.groups)}
    for at, row in enumerate(frame.to_dict("records")):
        young, old = row.get("age", ages[0]), row.get("age_end", ages[-1])
        if young < ages[0] <= old:
            tidy.refuse(frame[at:], "is partly under the study's ages. Split it, or remove it")
        cells = np.outer(
            [row.get("sex", sex) == sex for sex in SEXES], (young <= ages) & (ages <= old)
        )
        if (covered[group := places[row["group"]]] * cells).any():
            tidy.refuse(frame[at:], "overlaps another row. Count each person once")
        covered[group] += cells
        known[group] += row["known"] * cells.any()
    return known, covered


def fitted_prevalence(tidy: Tidy, axes: Axes, prevalence: Floats, population: Floats) -> Floats:
    """Each group's odds of being disabled, times the one factor that meets its total."""
    known, covered = _counts(tidy, axes)
    persons, disabled = population * covered, prevalence @ np.array(axes.is_disabled)

    def total(log_factors: Floats) -> Floats:
        scaled = disabled * np.exp(log_factors)[:, None, None]
        totals: Floats = (persons * scaled / (np.maximum(1 - disabled, 0) + scaled)).sum(
            axis=(1, 2)
        )
        return totals

    low, high = np.full(len(known), -_FURTHEST), np.full(len(known), _FURTHEST)
    for group in np.flatnonzero((known > total(high)) | (known < total(low) - 1e-6))[:1]:
        raise tidy.error(
            f"has {known[group]:,.0f} for {axes.groups[group]}, where this prevalence can give "
            f"{total(low)[group]:,.0f} to {total(high)[group]:,.0f} of its people. Check its unit"
        )
    # Bisection, on all groups at once.
    for _ in range(60):
        middle = (low + high) / 2
        low, high = np.where(total(middle) < known, [middle, high], [low, middle])
    counted = covered.sum(axis=(1, 2)) > 0
    factors = np.where(counted, np.exp(low), 1.0)
    if lacking := [group for group, has in zip(axes.groups, counted, strict=True) if not has]:
        tidy.reading.warn(f"has no count for {listed(lacking)}, whose prevalence stays as given")
    if abs(np.log10(middling := np.median(factors))) > 1:
        tidy.reading.warn(
            f"is met only at {middling:.2g} times the odds that the prevalence has. Check that its "
            "counts are of persons, and not of thousands"
        )
    tidy.reading.note(
        f"multiplied the odds of being disabled by {factors.min():.3g}"
        + f" to {factors.max():.3g}" * axes.grouped
    )
    return with_odds_times(factors[:, None, None], prevalence, axes)
