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
#: The share of people who may be of ages without odds, before that gets a warning.
_MOST_WITHOUT_ODDS = 0.1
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
    last = study.by_single_age(years[-1]) @ parts.T
    weights = population[..., axes.ages].ravel()
    targets = {year: parts @ study.standardised(year) for year in years}
    for year, target in targets.items():
        _require_odds(study, whose, year, target)
    cells = last.reshape(len(weights), -1)
    if weights @ (cells[:, :2].min(axis=1) <= _NEARLY_NONE) > _MOST_WITHOUT_ODDS * weights.sum():
        sections.by_year[years[-1]].reading.warn(
            "has shares of 0 or 1 at many ages, which no trend can move, so the rate that is "
            "fitted to the others is too steep. Merge the ages into groups"
        )
    factors = np.array([_factors_that_give(target, cells, weights) for target in targets.values()])
    if not np.isnan(factors).any():
        return np.array(np.log(factors[:, 1]))
    sections.by_year[years[-1]].reading.warn(
        "has years that no change in the last one's odds can give, so its trend is fitted to the "
        "share of all ages together. Merge the ages into groups"
    )
    log_odds = np.log([target[1] / target[0] for target in targets.values()])
    return np.array(log_odds - log_odds[-1])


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


def _factors_that_give(target: Floats, shares: Floats, weights: Floats) -> Floats:
    """`[part]`: on the odds of `shares[cell, part]` against the first part; NaN if none will do.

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
    return np.full(len(target), np.nan)
