"""`[amounts.NAME]`: an amount's keys and tables, as rates by cell."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.axes import DEAD, SEXES, Axes
from microsim.demography.ages import by_age, require_age_from, require_age_up_to
from microsim.demography.series import groups_of, series_name, with_names
from microsim.errors import InputError
from microsim.keys.amounts import Amount
from microsim.keys.costs import Costs
from microsim.keys.distributions import Assumed, Law
from microsim.keys.intervention import move_name
from microsim.keys.source import Source
from microsim.keys.sums import Schedule, SignedYearly, schedule
from microsim.model.amounts import Rates, Sums, by_state
from microsim.model.stages import Stages
from microsim.projection.interventions import origins_of
from microsim.readers.notation.units import stated_multiplier
from microsim.readers.schemas import AMOUNT, Schema
from microsim.readers.tidy.result import Tidy
from microsim.study.inputs.durations import stage_names, with_stages
from microsim.study.inputs.years import interpolated
from microsim_kernels.arrays import Flags, Floats

#: The tables of the keys `table` and `share_of`.
RATES = Schema("rates", ("state",), (AMOUNT,), ("sex", "age", "year", "group", "duration"))
SERIES = Schema("series", ("year",), (AMOUNT,))
#: Gives `[year, state]` the axes of a group, a sex and an age, each with one entry for all.
_FOR_EVERYONE = np.s_[None, :, None, None]


class AmountKeys(NamedTuple):
    """An amount as one scenario has it."""

    name: str
    keys: Amount
    #: The scenario, and the keys that it replaces.
    scenario: str = ""
    replaced: Collection[str] = ()

    def owner(self, key: str) -> str:
        """What comes before "amounts." where one of its keys is given."""
        return f"scenarios.{self.scenario}." if key in self.replaced else ""

    def assumed(self, key: str, given: float | Law) -> Assumed:
        """`growth` or `factor`."""
        name = f"amounts.{self.name}.{key}"
        return Assumed(given, key, name, self.owner(key) + name)

    def schedule(self, key: str, entry: str, given: SignedYearly) -> Schedule:
        """That of an entry of `per_state` or `per_move`."""
        return schedule(given, "rate", self.owner(key), f"amounts.{self.name}.{key}.{entry}")


def rates_of_costs(costs: Costs, axes: Axes, years: range) -> Rates:
    per_state = by_state(costs.rates(), axes.states, years).taken(_FOR_EVERYONE)
    return Rates(per_state, Stages.whole(len(axes.states)), costs.growth)


def build_rates(
    amount: AmountKeys,
    axes: Axes,
    years: range,
    allowed: Flags | None,
    read: Callable[[str, Sequence[Source], Schema], Tidy],
) -> Rates:
    """An amount's rates in the `years` that are projected. `read` gives the table of a key.

    `allowed[from, to]` are the moves that exist, or None if the study's method has no moves.
    """
    keys, stages = amount.keys, Stages.whole(len(axes.states))
    if keys.table:
        table = read("table", keys.table, RATES)
        _warn_of_two_scales(table, keys)
        table, stages = with_stages(
            with_names(table, "state", axes.states, "study.states"), "state", axes.states
        )
        if stages.hidden and allowed is None:
            raise table.error(
                'has durations, which need moves, and study.method = "prevalence" has none. '
                "Remove that column"
            )
        per_state = Sums(_rates_in_table(table, axes, years, stages))
    else:
        given = keys.per_state or {}
        schedules = {state: amount.schedule("per_state", state, given[state]) for state in given}
        per_state = by_state(schedules, axes.states, years).taken(_FOR_EVERYONE)
    whole = None
    if keys.share_of:
        series = read("share_of", keys.share_of, SERIES)
        _warn_of_two_scales(series, keys)
        whole = yearly_whole(series, axes)
    return Rates(
        per_state,
        stages,
        growth=amount.assumed("growth", keys.growth or 0.0),
        factor=None if keys.factor is None else amount.assumed("factor", keys.factor),
        per_move=_one_off_sums(amount, axes, years, allowed) if keys.per_move else None,
        whole=whole,
    )


def _warn_of_two_scales(tidy: Tidy, amount: Amount) -> None:
    """An amount's own `unit` only labels its results, so a table is not converted to it."""
    says_ones = all(table.source.unit == "units" for table in tidy.tables)
    if (stated_multiplier(amount.unit) or 1) > 1 and tidy.has_unit and not says_ones:
        tidy.reading.warn(
            f"is converted to single units, and the amount is labelled {amount.unit!r}. Correct "
            'that label, or keep the table as written with unit = "units" beside its file'
        )


def _rates_in_table(tidy: Tidy, axes: Axes, years: range, stages: Stages) -> Floats:
    """`[group, year, sex, age, stage]`. Without groups, sexes or ages, that axis has length 1."""
    names = stage_names(stages, axes.states)
    frame = tidy.frame
    tidy.refuse(frame[frame["amount"].isna()], "the amount is empty. Fill it in, if need be with 0")
    sexes: tuple[str, ...] = SEXES
    if "sex" not in tidy.keys:
        sexes = ("both",)
        frame = frame.assign(sex="both")
    groups = groups_of(tidy, axes)
    ages = len(axes.ages) if "age" in tidy.keys else 1
    rates = np.zeros((len(groups), len(years), len(sexes), ages, len(names)))

    rows_of_cell = dict(iter(frame.groupby(["group", "sex", "state"])))
    given_stages = set(frame["state"])
    for group, sex, stage in np.ndindex(len(groups), len(sexes), len(names)):
        if names[stage] not in given_stages:
            # A rate holds from its duration on. Before the first, or without any, there is none.
            if stage not in stages.firsts:
                rates[group, :, sex, :, stage] = rates[group, :, sex, :, stage - 1]
            continue
        labels = {"group": groups[group], "sex": sexes[sex], "state": names[stage]}
        name = series_name(tidy, labels)
        rows = rows_of_cell.get(tuple(labels.values()))
        if rows is None:
            raise tidy.error(f"has nothing for {name}. Add those rows, if need be with 0")
        rates[group, :, sex, :, stage] = _by_year_and_age(tidy, name, rows, axes, years)
    return rates


def _by_year_and_age(tidy: Tidy, name: str, rows: pd.DataFrame, axes: Axes, years: range) -> Floats:
    """`[year, age]`, or `[age]` for a table without years."""
    if "year" not in tidy.keys:
        return _by_single_age(tidy, name, rows, axes)
    given = {
        year: _by_single_age(tidy, f"year {year}, {name}", rows_of_year, axes)
        for year, rows_of_year in _rows_by_year(tidy, rows).items()
    }
    # It must cover the study's own years. In a follow-up, its last year holds.
    last = max(min(years[-1], max(given)), axes.years[-1])
    known = _in_each_year(tidy, given, range(years[0], last + 1), name)
    return known[np.minimum(np.arange(len(years)), len(known) - 1)]


def _by_single_age(tidy: Tidy, name: str, rows: pd.DataFrame, axes: Axes) -> Floats:
    """An age group's rate is that of each of its ages."""
    if "age" not in tidy.keys:
        return np.array(rows["amount"])
    rows = by_age(tidy, name, rows)
    require_age_from(tidy, name, rows, axes.ages[0])
    require_age_up_to(tidy, name, rows, axes.ages[-1])
    row_of_age = np.searchsorted(rows["age"], axes.ages, side="right") - 1
    return np.array(rows["amount"])[row_of_age]


def _rows_by_year(tidy: Tidy, rows: pd.DataFrame) -> dict[int, pd.DataFrame]:
    """A period's rows are those of each of its years."""
    spans_two_years = (rows["year_end"] == rows["year"] + 1).all()
    if spans_two_years and rows["year"].isin(rows["year_end"]).any():
        tidy.reading.note("took each year such as 2023/24 for the one in which it starts")
        rows = rows.assign(year_end=rows["year"])
    by_year = {}
    for (first, last), rows_of_period in rows.groupby(["year", "year_end"]):
        for year in range(first, last + 1):
            if year in by_year:
                raise tidy.error("has periods that overlap. Give each year once")
            by_year[year] = rows_of_period
    return by_year


def _forgotten_years(known: Sequence[int]) -> set[int]:
    """The first year of each gap in a series that is yearly on both sides of it.

    Such a gap is more likely a lost row than a wish to interpolate. Either end of the series counts
    as a yearly side, but two years alone are a straight line.
    """
    steps = np.diff(known).tolist()
    if len(steps) < 2:
        return set()
    forgotten = set()
    for index, step in enumerate(steps):
        yearly_before = index == 0 or steps[index - 1] == 1
        yearly_after = index == len(steps) - 1 or steps[index + 1] == 1
        if step > 1 and yearly_before and yearly_after:
            forgotten.add(known[index] + 1)
    return forgotten


def _in_each_year(
    tidy: Tidy, given: dict[int, Floats], years: range, name: str | None = None
) -> Floats:
    """`[year, ...]`. Sparse years are interpolated, and a hole in yearly ones is refused."""
    known = sorted(given)
    forgotten = _forgotten_years(known)
    for year in years:
        if year in forgotten or not known[0] <= year <= known[-1]:
            problem = f"the year {year} is missing. Add it, or change the study's years"
            raise tidy.error(problem if name is None else f"for {name}, {problem}")
    if any(year not in given for year in years):
        tidy.reading.note("interpolated linearly between the years given")
    return interpolated(given, years)


def yearly_whole(tidy: Tidy, axes: Axes) -> Floats:
    """`[year]`: what the amount is given as a share of, such as GDP."""
    frame = tidy.frame
    tidy.refuse(frame[~(frame["amount"] > 0)], "needs an amount over 0 to take a share of")
    given = {year: np.array(rows["amount"]) for year, rows in _rows_by_year(tidy, frame).items()}
    return _in_each_year(tidy, given, axes.years)[:, 0]


def _one_off_sums(amount: AmountKeys, axes: Axes, years: range, allowed: Flags | None) -> Sums:
    """`[year, from, state or death]`."""
    if allowed is None:
        raise InputError(
            'per_move needs moves, and study.method = "prevalence" has none. Remove it'
        )
    destinations = (*axes.states, DEAD)
    schedules, seen = [], Counter[str]()
    for move in amount.keys.per_move or ():
        origins = origins_of(move.origins, move.to, axes)
        is_destination = np.equal(destinations, move.to)
        if move.to != DEAD and not allowed[origins, destinations.index(move.to)].any():
            raise InputError(
                f"per_move has a sum for {', '.join(move.origins)} to {move.to}, which the "
                "transitions never allow; choose a move that they have"
            )
        entry = move_name(move.origins, move.to)
        seen[entry] += 1
        if seen[entry] > 1:
            # A second sum for the same move is another cost, with a draw of its own.
            entry += f" ({seen[entry]})"
        applies = np.outer(origins, is_destination).astype(float)
        schedules.append((amount.schedule("per_move", entry, move.amount), applies))
    return Sums.of(schedules, years, len(axes.states), len(destinations))
