"""The people that results are worked out from, by either method, expected or simulated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.axes import SEXES
from microsim.model.stages import Stages
from microsim.projection.plan import by_sex_and_age, cells_last
from microsim.projection.projection import Projections, without_cells
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.stocks import count_by_sex


@dataclass(frozen=True, eq=False)
class People:
    """A cell has `sizes` times `shares` in each stage. The years may go past the study's last."""

    #: `[draw, group, year, cell]`, and `[draw, group, year, stage, cell]`.
    sizes: Floats
    shares: Floats
    stages: Stages

    @classmethod
    def projected(cls, projections: Projections) -> "People":
        return cls(projections.cohorts.sizes, projections.cohorts.shares, projections.plan.stages)

    @classmethod
    def counted(cls, persons: Floats, stages: Stages | None = None) -> "People":
        """From `persons[group, year, sex, age, stage]`. By default, the stages are states."""
        by_cell = cells_last(persons)[None]
        stages = stages or Stages.whole(persons.shape[-1])
        return cls(np.ones(by_cell[:, :, :, 0].shape), by_cell, stages)

    @cached_property
    def by_sex(self) -> Floats:
        """`[draw, group, year, sex, stage]`."""
        draws, groups, years, stages, _ = self.shares.shape
        people = np.empty((draws, groups, years, len(SEXES), stages))
        count_by_sex(self.sizes, self.shares, people)
        return people

    @cached_property
    def by_age(self) -> Floats:
        """`[draw, group, year, sex, age, stage]`."""
        return without_cells(self.sizes)[..., None] * by_sex_and_age(self.shares)

    @property
    def state_shares(self) -> Floats:
        """`[draw, group, year, state, cell]`."""
        return self.stages.by_state(self.shares, axis=-2)
