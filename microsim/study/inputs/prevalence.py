"""`inputs.prevalence`: the share in each state by sex and age, in one year or in several.

The table of one year is called a cross-section.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from microsim.axes import Axes
from microsim.model.stages import Stages
from microsim.readers.tidy.result import Tidy
from microsim.study.inputs.counts import PopulationOf, as_shares
from microsim.study.inputs.durations import stage_names, with_stages
from microsim.study.inputs.shares import by_single_age, summing_to_one
from microsim.study.inputs.states import with_every_state, with_study_states
from microsim.study.inputs.years import each_year
from microsim_kernels.arrays import Floats

#: Ageing within so many years of age, or among the few from the second age on, moves a fitted trend
#: by about 1% of the disabled in 25 years.
_NARROW_GROUP, _FEW_OLDER = 5, 95


@dataclass(frozen=True, eq=False)
class CrossSections:
    """A checked table of prevalence, still in its own age groups."""

    axes: Axes
    #: By year, in order. A table that names no year is of the study's first.
    by_year: dict[int, Tidy]
    #: The durations that the table splits its states into, if any.
    stages: Stages

    @property
    def start(self) -> int:
        """The year whose table the study starts from: its first, the latest before, or the next."""
        first = self.axes.years[0]
        return max((year for year in self.by_year if year <= first), default=min(self.by_year))

    def first_ages(self, year: int) -> list[int]:
        """Where a year's age groups start, among the study's ages."""
        ages, given = self.axes.ages, self.by_year[year].frame["age"].unique()
        return [ages[0], *sorted(age for age in given if ages[0] < age <= ages[-1])]

    @cached_property
    def has_wide_groups(self) -> bool:
        """Whether the people in some age group may be much older in one year than in another."""
        end = min(self.axes.ages[-1] + 1, _FEW_OLDER)
        widths = [np.diff([*self.first_ages(year), end]).max() for year in self.by_year]
        return bool(max(widths) > _NARROW_GROUP)

    def by_stage(self, year: int, population: Floats) -> Floats:
        """`[group, sex, age, stage]`, graduated on `population[group, sex, age]` from age 0."""
        parts = {"state": stage_names(self.stages, self.axes.states)}
        shares = by_single_age(self.by_year[year], "share", parts, self.axes, population)
        if len(shares) == len(self.axes.groups):
            return shares
        return np.repeat(shares, len(self.axes.groups), axis=0)

    def by_state(self, year: int, population: Floats) -> Floats:
        """`[group, sex, age, state]`: the same, with each state's durations added up."""
        return self.stages.by_state(self.by_stage(year, population))


def read_cross_sections(
    tidy: Tidy, axes: Axes, year: int | None, population_of: PopulationOf
) -> CrossSections:
    """`year` is that of a table which names none, if it is known."""
    year = year or _year_of_caption(tidy, axes)
    tidy = with_study_states(tidy, axes)
    if "count" in tidy.frame:
        counts = each_year(tidy, otherwise=year or axes.years[0])
        shares = [as_shares(table, when, axes, population_of) for when, table in counts.items()]
        tidy = _joined([with_every_state(table, axes) for table in shares])
        year = next(iter(counts))
    else:
        tidy = with_every_state(tidy, axes)
    tidy, stages = with_stages(tidy, "state", axes.states)
    tables = each_year(tidy, otherwise=year or axes.years[0])
    if _lack_rows(tables.values(), stages):
        tidy.reading.note("took a state with no row at some sex or age to have nobody there")
    tables = {year: summing_to_one(table, "share", "state") for year, table in tables.items()}
    sections = CrossSections(axes, tables, stages)
    if sections.start != axes.years[0]:
        tidy.reading.warn(
            f"is that of {sections.start}, and is taken for {axes.years[0]}, the study's first "
            f"year. Set study.first_year = {sections.start}, or give figures for {axes.years[0]}"
        )
    return sections


def _year_of_caption(tidy: Tidy, axes: Axes) -> int | None:
    """The year that a title gives. One that cannot be relied on only gets a warning."""
    caption, first = tidy.caption, axes.years[0]
    if caption is None or "year" in tidy.keys or caption.year == first:
        return None
    if caption.is_believed:
        tidy.reading.note(f"took the year, {caption.year}, from the {caption.place}")
        return caption.year
    tidy.reading.guessed(
        f"is taken for {first}, though its {caption.place} speaks of {caption.year}",
        f"year = {first}",
    )
    return None


def _joined(tables: list[Tidy]) -> Tidy:
    frames = [table.frame for table in tables]
    return replace(tables[0], frame=pd.concat(frames, ignore_index=True))


def _lack_rows(tables: Iterable[Tidy], stages: Stages) -> bool:
    """Whether any cell of any year has fewer rows than there are stages."""
    for table in tables:
        cells = table.frame.groupby([key for key in table.identity if key != "state"]).ngroups
        if len(table.frame) < cells * len(stages.states):
            return True
    return False
