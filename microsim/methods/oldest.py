"""A warning of the disabled people whom a study leaves out for being over its last age."""

from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from microsim import limits
from microsim.arithmetic import ratio
from microsim.study.study import Study
from microsim_kernels.arrays import Floats

#: The share of the disabled that may be left out without a warning.
_NEGLIGIBLE = 0.01
_USUAL_LAST_AGE = 110


class ProjectedPopulation(Protocol):
    """A projection by either method. Arrays are `[group, year, sex, age]`, and shares by state."""

    @property
    def sizes(self) -> Floats: ...
    @property
    def shares(self) -> Floats: ...


def _too_old(study: Study, sizes: Floats) -> Floats:
    """`[group, year, sex]`: the first year's people over the last age, and all who pass it later.

    The table's own later counts would miss them if it stops at that age too.
    """
    last_age = study.axes.ages[-1]
    survival = 1 - study.demography.mortality.q(study.axes.years)[..., last_age:-1]
    persons = study.demography.population[:, 0, :, last_age:].copy()
    too_old = np.empty(sizes.shape[:-1])
    for year in range(len(study.axes.years)):
        too_old[:, year] = persons[..., 1:].sum(axis=-1)
        persons[..., 0] = sizes[:, year, :, -1]
        persons[..., 1:] = persons[..., :-1] * survival[:, year]
    return too_old


def _shares_left_out(study: Study, projection: ProjectedPopulation) -> Floats:
    """`[year]`. Those left out are taken to be disabled as often as those of the last age."""
    prevalence = projection.shares @ np.array(study.axes.is_disabled)
    counted = (projection.sizes * prevalence).sum(axis=(0, 2, 3))
    left_out = (_too_old(study, projection.sizes) * prevalence[..., -1]).sum(axis=(0, 2))
    return ratio(left_out, counted + left_out, if_empty=0.0)


def cut_off_warnings(study: Study, projections: Iterable[ProjectedPopulation]) -> Iterator[str]:
    """For the scenario and the year that lose the most."""
    shares = np.max([_shares_left_out(study, projection) for projection in projections], axis=0)
    if shares.max() <= _NEGLIGIBLE:
        return
    last_age = study.axes.ages[-1]
    enough = _USUAL_LAST_AGE if last_age < _USUAL_LAST_AGE else limits.AGE
    yield (
        f"nobody is counted past age {last_age}, which leaves out about {shares.max():.0%} of the "
        f"disabled in {study.axes.years[shares.argmax()]}, or more, and shortens life expectancy. "
        f"Set study.last_age = {enough}: your tables need not go that far"
    )
