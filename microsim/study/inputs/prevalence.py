"""`inputs.prevalence`: the share in each state by sex and age, in one year or in several.

The table of one year is called a cross-section.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from microsim.axes import Axes
from microsim.demography.series import with_names
from microsim.errors import listed
from microsim.labels import fold
from microsim.model.stages import Stages
from microsim.readers.tidy.result import Tidy
from microsim.study.inputs.durations import stage_names, with_stages
from microsim.study.inputs.shares import by_single_age, summing_to_one
from microsim.study.inputs.years import each_year
from microsim_kernels.arrays import Floats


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


def read_cross_sections(tidy: Tidy, axes: Axes, year: int | None) -> CrossSections:
    """`year` is that of a table which names none, if it is known."""
    if "state" not in tidy.keys:
        tidy = _as_shares_of_second_state(tidy, axes)
    tidy = with_names(tidy, "state", axes.states, "study.states")
    tidy = _with_every_state(tidy, axes)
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


def _as_shares_of_second_state(tidy: Tidy, axes: Axes) -> Tidy:
    """Give a state column to a table that has none, which only a study of two states allows."""
    if len(axes.states) != 2:
        raise tidy.error(f"has no state column. Give a share for each of {listed(axes.states)}")
    _refuse_unrecognised_state_column(tidy, axes)
    second = axes.states[1]
    tidy.reading.note(f"read the shares as those of {second!r}")
    return replace(tidy, frame=tidy.frame.assign(state=second), keys=(*tidy.keys, "state"))


def _refuse_unrecognised_state_column(tidy: Tidy, axes: Axes) -> None:
    # A state that is named by a number could be in any column of numbers by chance.
    names = {fold(state) for state in axes.states if not fold(state).isdigit()}
    for table in tidy.tables:
        for header, cells in table.frame.items():
            if fold(cells.iloc[0]) in names:
                raise tidy.error(
                    f'has states in {header}. Say so with columns = {{ state = "{header}" }}'
                )


def _with_every_state(tidy: Tidy, axes: Axes) -> Tidy:
    """Of two states the table may give just one, and the other then has the rest."""
    frame = tidy.frame
    given_states = set(frame["state"])
    absent = [state for state in axes.states if state not in given_states]
    if not absent:
        return tidy
    if len(axes.states) > 2:
        raise tidy.error(
            f"has no share of {listed(map(repr, absent))}, and study.states is "
            f"{listed(axes.states)}. Add it, if need be as 0, or name your own states in "
            "study.states and study.disabled"
        )
    cell_keys = [key for key in tidy.identity if key != "duration"]
    by_cell = frame.groupby(cell_keys, sort=False)["share"]
    # A cell with a missing share has no sum, so that it is refused later and not filled in.
    is_complete = by_cell.transform("count") == by_cell.transform("size")
    given = by_cell.transform("sum").where(is_complete)
    tidy.refuse(frame[given > 1], "the share is over 1. Correct it, or state its unit")
    rest = frame.assign(state=absent[0], share=1 - given).drop_duplicates(cell_keys)
    if "duration" in rest:
        rest = rest.assign(duration="0")
    return replace(tidy, frame=pd.concat([frame, rest], ignore_index=True))


def _lack_rows(tables: Iterable[Tidy], stages: Stages) -> bool:
    """Whether any cell of any year has fewer rows than there are stages."""
    for table in tables:
        cells = table.frame.groupby([key for key in table.identity if key != "state"]).ngroups
        if len(table.frame) < cells * len(stages.states):
            return True
    return False
