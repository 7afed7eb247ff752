"""Warnings of what a fitted trend may have mistaken for a change in health, or cannot tell."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from microsim.axes import DISABLED
from microsim.errors import listed
from microsim.keys.trend import TrendKeys
from microsim.model.trend import Trend
from microsim.simulation.job import Job
from microsim.study.study import Study

#: A state's share of the disabled may move by this part of itself without a warning.
_MOST_DRIFT_APART = 0.2


def trend_warnings(study: Study, job: Job) -> Iterator[str]:
    trends = job.model.trends
    if not trends:
        if job.spec.trend != TrendKeys():
            yield '[trend] is not used, as no scenario that is run has prevalence_trend = "fitted"'
        return
    for name, scenario in job.spec.scenarios.items():
        if scenario.fitted:
            yield from _limits_of_the_fit(job, name, trends[scenario.fitted[0]])
    yield from series_warnings(study, trends)
    if DISABLED in trends:
        yield from _states_apart(study, trends[DISABLED].years)


def _limits_of_the_fit(job: Job, name: str, trend: Trend) -> Iterator[str]:
    if len(trend.years) == 1:
        cure = (
            "Lower trend.since" if job.spec.trend.since else "Add earlier years to the prevalence"
        )
        yield (
            f"scenario {name} has one cross-section to learn from, so its trend is the prior "
            f"alone: no change on average, with a wide band. {cure}"
        )
    if job.spec.simulation.replications and not job.draws_parameters:
        yield (
            f"scenario {name} follows the mean of its trend, and its band leaves out how "
            'uncertain that is. To draw it, set uncertainty = "parameters"'
        )


def series_warnings(study: Study, trends: Mapping[str, Trend]) -> Iterator[str]:
    """Of cross-sections that may not measure the same thing."""
    for whose, trend in trends.items():
        if trend.surprises:
            of_whom = "" if whose == DISABLED else f" of {whose}"
            yield (
                f"the prevalence{of_whom} in {listed(trend.surprises)} is outside the 99% interval "
                "forecast from the years before, so the rules or the method may have changed. The "
                f"trend takes it for a change in health. To fit only what came after, set "
                f"trend.since = {trend.surprises[-1]}"
            )
    yield from _unlike_age_groups(study, next(iter(trends.values())).years)


def _unlike_age_groups(study: Study, years: Sequence[int]) -> Iterator[str]:
    ages = study.axes.ages

    def first_ages(year: int) -> set[int]:
        rows = study.cross_sections.by_year[year].frame
        return {age for age in rows["age"].unique() if ages[0] < age <= ages[-1]}

    unlike = [year for year in years if first_ages(year) != first_ages(years[-1])]
    if unlike:
        yield (
            f"the prevalence has other age groups in {listed(unlike)} than in {years[-1]}, which "
            "may pass for a change over time. Give every year the same age groups"
        )


def _as_key(name: str) -> str:
    """As a study file must have it."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def _states_apart(study: Study, years: Sequence[int]) -> Iterator[str]:
    axes = study.axes
    is_disabled = np.array(axes.is_disabled)
    before, after = (study.standardised(year) for year in (years[0], years[-1]))
    before, after = before / (before @ is_disabled), after / (after @ is_disabled)
    moved = [
        f"{state} went from {before[at]:.0%} to {after[at]:.0%}"
        for at, state in enumerate(axes.states)
        if is_disabled[at] and abs(after[at] - before[at]) > _MOST_DRIFT_APART * before[at]
    ]
    if moved:
        table = ", ".join(f'{_as_key(state)} = "fitted"' for state in axes.disabled)
        yield (
            f"one trend moves every disabled state alike, yet from {years[0]} to {years[-1]} "
            f"{listed(moved)} of the disabled. For a trend each, set prevalence_trend = "
            f"{{ {table} }}"
        )
