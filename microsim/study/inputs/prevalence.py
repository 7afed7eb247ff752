"""A table of prevalence, as one cross-section or as those of several years."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from microsim.axes import Axes
from microsim.demography.series import with_names
from microsim.errors import listed
from microsim.labels import fold
from microsim.model.stages import Stages
from microsim.readers.tidy.table import Tidy
from microsim.study.inputs.durations import stage_names, with_stages
from microsim.study.inputs.shares import by_single_age, each_year, summing_to_one
from microsim_kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class CrossSections:
    """A table that names no year is of the study's first."""

    axes: Axes
    tables: dict[int, Tidy]
    stages: Stages

    @property
    def start(self) -> int:
        """The one that the first year takes: its own, the latest before it, or the earliest."""
        first = self.axes.years[0]
        return max((year for year in self.tables if year <= first), default=min(self.tables))

    def by_stage(self, year: int, population: Floats) -> Floats:
        """`[group, sex, age, stage]`, graduated on `population[group, sex, age]` from age 0."""
        parts = {"state": stage_names(self.stages, self.axes.states)}
        shares = by_single_age(self.tables[year], "share", parts, self.axes, population)
        return np.repeat(shares, len(self.axes.groups) // len(shares), axis=0)

    def by_state(self, year: int, population: Floats) -> Floats:
        return self.stages.by_state(self.by_stage(year, population))


def _with_states(tidy: Tidy, axes: Axes) -> Tidy:
    """A table without a state column, as the shares of the second of two states."""
    if len(axes.states) != 2:
        raise tidy.error(f"has no state column. Give a share for each of {listed(axes.states)}")
    for header, cells in (column for table in tidy.tables for column in table.frame.items()):
        if fold(cells.iloc[0]) in map(fold, axes.states) and not fold(cells.iloc[0]).isdigit():
            raise tidy.error(
                f'has states in {header}. Say so with columns = {{ state = "{header}" }}'
            )
    tidy.reading.note(f"read the shares as those of {axes.states[1]!r}")
    return replace(tidy, frame=tidy.frame.assign(state=axes.states[1]), keys=(*tidy.keys, "state"))


def _complete(tidy: Tidy, axes: Axes) -> Tidy:
    """The table with every state. Of two, it may give just one."""
    frame = tidy.frame
    absent = [state for state in axes.states if state not in {*frame["state"]}]
    if not absent:
        return tidy
    if len(axes.states) > 2:
        raise tidy.error(
            f"has no share of {listed(map(repr, absent))}, and study.states is "
            f"{listed(axes.states)}. Add it, if need be as 0, or name your own states in "
            "study.states and study.disabled"
        )
    cells = [key for key in tidy.identity if key != "duration"]
    given = frame.groupby(cells, sort=False)["share"].transform("sum", skipna=False)
    tidy.refuse(frame[given > 1], "the share is over 1. Correct it, or state its unit")
    rest = frame.assign(state=absent[0], share=1 - given).drop_duplicates(cells)
    rest = rest.assign(duration="0") if "duration" in rest else rest
    return replace(tidy, frame=pd.concat([frame, rest], ignore_index=True))


def read_cross_sections(tidy: Tidy, axes: Axes, year: int | None) -> CrossSections:
    """`year` is that of a table which names none, if it is known."""
    tidy = tidy if "state" in tidy.keys else _with_states(tidy, axes)
    tidy = _complete(with_names(tidy, "state", axes.states, "study.states"), axes)
    tidy, stages = with_stages(tidy, "state", axes.states)
    tables = each_year(tidy, year or axes.years[0])
    for table in tables.values():
        cells = table.frame.groupby([key for key in table.identity if key != "state"]).ngroups
        if len(table.frame) < cells * len(stages.states):
            tidy.reading.note("took a state with no row at some sex or age to have nobody there")
    tables = {year: summing_to_one(table, "share", "state") for year, table in tables.items()}
    sections = CrossSections(axes, tables, stages)
    if sections.start != axes.years[0]:
        tidy.reading.warn(
            f"is that of {sections.start}, and is taken for {axes.years[0]}, the study's first "
            f"year. Set study.first_year = {sections.start}, or give figures for {axes.years[0]}"
        )
    return sections
