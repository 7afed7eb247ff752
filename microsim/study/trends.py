"""A study's cross-sections as series of shifts in log odds, and the trends fitted to those.

A trend moves the log odds at every age alike, so that is how the past is measured too. A past
year's *shift* is the one that would give the last cross-section that year's share disabled, on the
first year's population. The log odds of that share itself move less, by about a quarter.
"""

from collections.abc import Sequence

import numpy as np

from microsim.arithmetic import ratio
from microsim.axes import DISABLED
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.model.trend import Trend
from microsim.study.study_tables import StudyTables
from microsim_kernels.arrays import Floats

#: A share this close to 0 is taken for it, and has no log odds.
_NEARLY_NONE = 1e-12
_MOST_ROUNDS = 10_000
#: Factors that move by less than this share in a round have settled.
_SETTLED = 1e-12


def fitted_trends(study: StudyTables, names: Sequence[str], until: int) -> dict[str, Trend]:
    """The trend of `DISABLED`, or of a state, in the cross-sections up to a year."""
    assert isinstance(study.spec, MicrosimulationSpec)
    keys = study.spec.trend
    since = keys.since or min(study.cross_sections.by_year)
    years = [year for year in study.cross_sections.by_year if since <= year <= until]
    if not years:
        raise study.error(
            f"trend.since is {since}, and the study starts from the prevalence of {until}. Give "
            "that year or an earlier one"
        )
    first_year = study.axes.years[0]
    return {
        whose: Trend.fit(years, _shifts(study, whose, years), first_year, keys.persistence)
        for whose in names
    }


def _shifts(study: StudyTables, whose: str, years: Sequence[int]) -> Floats:
    """`[year]`: in the log odds of some of the disabled, against those who are not disabled."""
    axes, sections = study.axes, study.cross_sections
    # The other disabled states move too, which would otherwise pass for a change in this one.
    others = [] if whose == DISABLED else [state for state in axes.disabled if state != whose]
    # `[part, state]`. The first part is those who are not disabled, and the second is `whose`.
    parts = np.array([1 - axes.members_of(DISABLED), *map(axes.members_of, [whose, *others])])

    population = study.demography.population[:, 0]
    last = sections.by_state(years[-1], population) @ parts.T
    weights = population[..., axes.ages].ravel()
    targets = {year: parts @ study.standardised(year) for year in years}
    for year, target in targets.items():
        _require_odds(study, whose, year, target)
    shifts = []
    for year, target in targets.items():
        factors = _factors_that_give(target, last.reshape(len(weights), -1), weights)
        if factors is None:
            raise sections.by_year[year].error(
                f"has so many ages with a share of 0 or 1 in {years[-1]} that no change in its "
                f"odds gives the share of {year}. Merge some ages, or set trend.since after {year}"
            )
        shifts.append(np.log(factors[1]))
    return np.array(shifts)


def _require_odds(study: StudyTables, whose: str, year: int, shares: Floats) -> None:
    able, own = shares[:2]
    if min(able, own) > _NEARLY_NONE:
        return
    if able <= _NEARLY_NONE:
        who = "everyone disabled"
    else:
        who = "nobody disabled" if whose == DISABLED else f"nobody in {whose!r}"
    raise study.cross_sections.by_year[year].error(
        f"has {who} in {year}, so no trend in the odds can be fitted. Correct or remove that "
        "year, or leave it out with trend.since"
    )


def _factors_that_give(target: Floats, shares: Floats, weights: Floats) -> Floats | None:
    """`[part]`: on the odds of `shares[cell, part]` against the first part, if there are any.

    With them, the weighted mean of the cells has the odds of `target`. This is raking: each round
    multiplies each factor by what its odds still lack.
    """
    factors = np.ones(len(target))
    for _ in range(_MOST_ROUNDS):
        moved = shares * factors
        reached = weights @ ratio(moved, moved.sum(axis=-1, keepdims=True), if_empty=0.0)
        # A part that has nobody in it keeps its factor.
        lacking = ratio(target / target[0], reached / reached[0], if_empty=1.0)
        factors *= lacking
        if np.abs(lacking - 1).max() < _SETTLED:
            return factors
        if not _NEARLY_NONE < factors[1] < 1 / _NEARLY_NONE:
            break
    return None
