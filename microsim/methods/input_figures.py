"""For each input of a study, a figure that its user can hold against what they know."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from microsim.axes import SEXES
from microsim.errors import listed
from microsim.keys.specs.common import ScenarioSpec
from microsim.model.sullivan import expected_years
from microsim.readers.tidy.result import Tidy
from microsim.study.inputs.amounts import yearly_whole
from microsim.study.inputs.plausibility import disabled_among, usual_age
from microsim.study.study import Study
from microsim_kernels.arrays import Floats

#: The age at which the chance of becoming disabled is given, if the study has it.
_AGE_OF_ONSET = 80


def figures_of(study: Study, name: str) -> Iterator[str]:
    """Those of the input of this name, other than an amount's."""
    if name in _FIGURES:
        yield from _FIGURES[name](study)
    elif name in study.tables and "." not in name:
        yield from _extremes(study.tables[name])


def amount_figures(study: Study, totals: Mapping[str, Floats]) -> Iterator[tuple[str, str]]:
    """Each amount's first year, under the name of its input. `totals` is `[amount]` by scenario."""
    if not totals:
        return
    assert isinstance(study.spec, ScenarioSpec)
    year = study.axes.years[0]
    for order, (scenario, by_amount) in enumerate(totals.items()):
        for (name, amount), total in zip(study.spec.amounts.items(), by_amount, strict=False):
            place = f"amounts.{name}" if order == 0 else f"scenarios.{scenario}.amounts.{name}"
            table, whole = f"{place}.table", study.tables.get(f"{place}.share_of")
            if order == 0 or table in study.tables:
                figure = " ".join(filter(None, [_number(total), amount.unit, f"in {year}"]))
                yield table if table in study.tables else place, figure
            if whole is not None:
                of = yearly_whole(whole, study.axes)[0]
                figure = f"{_number(of)} in {year}, of which {name} is {100 * total / of:.3g}%"
                yield f"{place}.share_of", figure
        if order == 0 and study.spec.costs:
            yield "costs", f"{_number(by_amount[-1])} in {year}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _first_population(study: Study) -> Iterator[str]:
    axes = study.axes
    by_sex = study.demography.population[:, 0][..., axes.ages].sum(axis=(0, 2))
    counts = ", ".join(f"{count:,.0f} {sex}" for count, sex in zip(by_sex, SEXES, strict=True))
    yield f"aged {axes.ages[0]} or over in {axes.years[0]}: {counts}"


def _life_expectancies(study: Study) -> Iterator[str]:
    """In the first and the last year, and for each group if their mortality differs."""
    axes = study.axes
    age = usual_age(axes)
    years = sorted({axes.years[0], axes.years[-1]})
    mortality = study.mortality[:, [axes.years.index(year) for year in years]]
    # `[pool, year, sex]`, with one pool for all groups or one for each.
    expectancies = expected_years(mortality)[..., axes.ages.index(age)]
    for pool, by_year in enumerate(expectancies):
        whose = f", {axes.groups[pool]}" if len(expectancies) > 1 else ""
        for year, by_sex in zip(years, by_year, strict=True):
            figures = [f"{value:.2f} {sex}" for value, sex in zip(by_sex, SEXES, strict=True)]
            yield f"life expectancy at {age} in {year}{whose}: {', '.join(figures)}"


def _disabled(study: Study) -> Iterator[str]:
    axes, age = study.axes, usual_age(study.axes)
    population = study.demography.population[:, 0][..., axes.ages]
    number, share = disabled_among(study.prevalence, population, axes, age, axes.ages[-1])
    figure = f"disabled at {age} and over in {axes.years[0]}: {number:,.0f}, or {100 * share:.3g}%"
    is_refitted = getattr(study.spec.inputs, "beneficiaries", None)
    yield f"{figure}, before inputs.beneficiaries corrects it" if is_refitted else figure


def _onsets(study: Study) -> Iterator[str]:
    axes, transitions = study.axes, study.model.transitions
    age = _AGE_OF_ONSET if _AGE_OF_ONSET in axes.ages else axes.ages[0]
    # `[sex, state]`, from the first state in the first group and year.
    moves = transitions.given[0, 0, :, axes.ages.index(age), 0, : len(axes.states)]
    chances = moves @ np.array(axes.is_disabled) / np.maximum(moves.sum(axis=-1), 1e-300)
    figures = [f"{100 * chance:.3g}% {sex}" for chance, sex in zip(chances, SEXES, strict=True)]
    later = "a year" if transitions.span == 1 else f"{transitions.span} years"
    whose = f", {axes.groups[0]}" if len(transitions.given) > 1 else ""
    who = f"of survivors from {axes.states[0]} at {age}{whose}"
    yield f"{who}, disabled {later} later: {listed(figures)}"


def _groups(study: Study) -> Iterator[str]:
    axes = study.axes
    persons = study.demography.aged(axes.ages[0], axes.ages[-1])[:, 0]
    shares = zip(axes.groups, persons / persons.sum(), strict=True)
    yield f"in {axes.years[0]}: {listed(f'{name} {share:.1%}' for name, share in shares)}"


def _first_count(study: Study, name: str, column: str) -> Iterator[str]:
    """The total of a table of counts, in its year that is nearest to the study's first."""
    frame = study.tables[name].frame
    if column not in frame:
        yield from _extremes(study.tables[name])
    elif "year" in frame:
        year = frame["year"].iloc[abs(frame["year"] - study.axes.years[0]).argmin()]
        yield f"{frame[column][frame['year'] == year].sum():,.0f} persons in {year}"
    else:
        yield f"{frame[column].sum():,.0f} persons"


def _extremes(table: Tidy) -> Iterator[str]:
    for column in table.frame.columns.difference([*table.identity, "file", "row", "group"]):
        values = table.frame[column].dropna()
        if len(values):
            yield f"{column} from {_number(values.min())} to {_number(values.max())}"


_FIGURES: dict[str, Callable[[Study], Iterator[str]]] = {
    "population": _first_population,
    "mortality": _life_expectancies,
    "prevalence": _disabled,
    "transitions": _onsets,
    "groups": _groups,
    "entrants": lambda study: _first_count(study, "entrants", "entrants"),
    "beneficiaries": lambda study: _first_count(study, "beneficiaries", "known"),
}
