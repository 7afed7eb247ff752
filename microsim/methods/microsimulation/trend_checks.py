"""Warnings of what a fitted trend may have mistaken for a change in health, or cannot tell."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from microsim.axes import DISABLED, SEXES
from microsim.errors import InputError, listed
from microsim.keys.toml_text import as_key
from microsim.keys.trend import TrendKeys
from microsim.model.trend import Trend
from microsim.simulation.job import Job
from microsim.study.study import Study
from microsim_kernels.arrays import Floats

#: A state's, a sex's or a group's share of the disabled may move by this part of itself unremarked.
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
    years = next(iter(trends.values())).years
    ends = _standardised_disabled(study, years[0]), _standardised_disabled(study, years[-1])
    span = f"from {years[0]} to {years[-1]}"
    alike = [name for name, scenario in job.spec.scenarios.items() if DISABLED in scenario.fitted]
    axes = study.axes
    if alike and (moved := _moved_apart(ends, axes.states, axis=2)):
        table = ", ".join(f'{as_key(state)} = "fitted"' for state in axes.disabled)
        yield (
            f"scenario {listed(alike)} moves every disabled state alike, yet {span} {moved} of the "
            f"disabled. For a trend each, set prevalence_trend = {{ {table} }}"
        )
    for whom, names, axis in (("groups", axes.groups, 0), ("sexes", SEXES, 1)):
        if moved := _moved_apart(ends, names, axis):
            yield (
                f"one trend is fitted to the {whom} together, yet {span} {moved} of the disabled, "
                "ageing aside. To project one of them, fit the trend to its prevalence alone"
            )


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
                "trend takes it for a change in health. If the change has lasted, fit only what "
                f"came after it, with trend.since = {trend.surprises[-1]}; if not, remove that year"
            )
    years = next(iter(trends.values())).years
    yield from _unlike_age_groups(study, years)
    yield from _unknown_ageing(study, years)


def _unknown_ageing(study: Study, years: Sequence[int]) -> Iterator[str]:
    """Only a year's own population tells how old the people in a wide age group were."""
    if len(years) > 1 and study.cross_sections.has_wide_groups:
        try:
            study.population_in(years[0])
        except InputError:
            yield (
                f"the study has no population of {years[0]}, so ageing within the prevalence's age "
                "groups since then passes for a change in health, which can move a forecast by a "
                "tenth. Give the population of those years, or five-year groups up to 90+"
            )


def _unlike_age_groups(study: Study, years: Sequence[int]) -> Iterator[str]:
    first_ages = study.cross_sections.first_ages
    unlike = [year for year in years if first_ages(year) != first_ages(years[-1])]
    if unlike:
        is_built_in = study.cross_sections.by_year[years[-1]].reading.built_in
        cure = "" if is_built_in else ". Give every year the same age groups"
        yield (
            f"the prevalence has other age groups in {listed(unlike)} than in {years[-1]}, which "
            f"may pass for a change over time{cure}"
        )


def _standardised_disabled(study: Study, year: int) -> Floats:
    """`[group, sex, state]`: shares of a year's disabled, on the first year's population."""
    population = study.demography.population[:, 0]
    shares = study.by_single_age(year) * study.axes.is_disabled
    persons: Floats = np.einsum("gsa,gsai->gsi", population[..., study.axes.ages], shares)
    return persons / float(persons.sum())


def _moved_apart(ends: tuple[Floats, Floats], names: Sequence[str], axis: int) -> str:
    """Those along an axis whose share of the disabled has moved much, in words."""
    others = tuple({0, 1, 2} - {axis})
    before, after = (shares.sum(axis=others) for shares in ends)
    return listed(
        f"{name} went from {old:.1%} to {new:.1%}"
        for name, old, new in zip(names, before, after, strict=True)
        if abs(new - old) > _MOST_DRIFT_APART * old
    )
