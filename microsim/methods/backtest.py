"""Projections from past cross-sections, beside those that followed.

Projected and observed shares are both applied to the study's population, so this tests the
projection of disability and not the demography.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.axes import DISABLED
from microsim.errors import InputError, listed
from microsim.keys.scenario import FITTED, Scenario
from microsim.keys.spec import MicrosimulationSpec
from microsim.methods.cautions import few_replications
from microsim.methods.observations import observed, observed_persons
from microsim.methods.result_tables import ResultTables
from microsim.model.draws import Draw, draw_parameters
from microsim.model.labelled import long_table
from microsim.model.model import Model
from microsim.model.paths import with_odds_times
from microsim.model.scenario_model import ScenarioModel
from microsim.results.aggregation import statistics
from microsim.study.study import Study
from microsim_kernels.arrays import Floats

REPLICATIONS = 1000


def _dated(scenario: Scenario, years: range, last_year: int) -> Scenario:
    """The scenario as it would be in a study of other years."""
    shift = scenario.life_expectancy_shift
    if (shift.female or shift.male) and shift.year is None:
        shift = shift.model_copy(update={"year": last_year})
    acting = tuple(
        one
        for one in scenario.interventions
        if one.years is None or (one.years[0] <= years[-1] and one.years[1] >= years[0])
    )
    return scenario.model_copy(update={"life_expectancy_shift": shift, "interventions": acting})


def _started_in(study: Study, origin: int, last: int) -> Study:
    """The study as it could have been run at an origin."""
    spec = study.spec
    assert isinstance(spec, MicrosimulationSpec)
    if any(one.dependency_years == "shrinking" for one in spec.scenarios.values()):
        # That rule's pace is set by the last year.
        last = max(last, spec.study.last_year)
    years = range(origin, last + 1)
    changes = {
        "study": spec.study.model_copy(update={"first_year": origin, "last_year": last}),
        # Known totals are those of the study's first year, and amounts play no part here.
        "inputs": spec.inputs.model_copy(update={"beneficiaries": None}),
        "alignment": spec.alignment.model_copy(update={"prevalence": spec.aligns_prevalence}),
        "amounts": {},
        "simulation": spec.simulation.model_copy(update={"uncertainty": "parameters"}),
        "scenarios": {
            name: _dated(one, years, spec.study.last_year) for name, one in spec.scenarios.items()
        },
    }
    file = replace(study.file, spec=spec.model_copy(update=changes))
    return Study(file, known_until=origin, tables=study.tables)


def _projected(future: ScenarioModel, draw: Draw | None, years: Sequence[int]) -> Floats:
    """`[year, state]`, on the study's own population."""
    population, shares = future.model.population[:, years], future.project(draw).shares[:, years]
    persons: Floats = np.einsum("gtsa,gtsai->ti", population, shares)
    return persons


def _as_observed(model: Model, scenario: Scenario, draws: list[Draw], years: list[int]) -> Floats:
    """`[1 + draw, year, state]`: the expected projection, and then what surveys might show."""
    future = ScenarioModel(model, scenario)
    expected = _projected(future, None, years)
    persons, noise = [expected], [np.zeros(len(years))]
    for draw in draws:
        assert draw.outlook is not None
        varies = scenario.is_drawn or draw.transitions is not model.transitions
        persons.append(_projected(future, draw, years) if varies else expected)
        pending = draw.outlook.pending * (scenario.prevalence_trend == FITTED)
        noise.append((draw.outlook.noise + pending)[years])
    everyone = expected.sum(axis=-1, keepdims=True)
    seen: Floats = (
        with_odds_times(np.exp(noise), np.array(persons) / everyone, model.axes) * everyone
    )
    return seen


def _forecasts(past: Study, later: list[int], replications: int) -> list[pd.DataFrame]:
    spec, model = past.spec, past.model
    assert isinstance(spec, MicrosimulationSpec)
    axes, reported = model.axes, model.axes.membership[:-1].T
    years = [axes.years.index(year) for year in later]
    population = past.demography.population
    seen = [observed_persons(past, axes.years[year], population[:, year]) for year in years]
    draws = [draw_parameters(model, spec.simulation.seed, one) for one in range(replications)]
    tables = []
    for name, scenario in spec.scenarios.items():
        with past.naming(f"scenarios.{name}: "):
            persons = _as_observed(model, scenario, draws, years) @ reported
        labels = {
            "scenario": [name],
            "origin": axes.years[:1],
            "year": later,
            "state": axes.reported_states[:-1],
        }
        found = statistics(persons[1:])
        tables.append(long_table(labels, observed=seen @ reported, expected=persons[0], **found))
    return tables


def _scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    rows = forecasts[forecasts["state"] == DISABLED]
    error = 100 * (rows["expected"] / rows["observed"] - 1)
    held = rows["observed"].between(rows["lower"], rows["upper"]).where(rows["se"].notna())
    rows = rows.assign(error=error, size=error.abs(), held=held.astype(float))
    return rows.groupby("scenario", sort=False, as_index=False, observed=True).agg(
        forecasts=("error", "size"),
        mean_error=("error", "mean"),
        mean_absolute_error=("size", "mean"),
        covered=("held", "mean"),
    )


def back_test(study: Study, origins: Sequence[int], replications: int) -> ResultTables:
    spec = study.spec
    if not isinstance(spec, MicrosimulationSpec):
        raise study.error('a back-test needs a study whose method is "microsimulation"')
    years = list(study.cross_sections.tables)
    if len(years) < 2:
        raise study.error(
            f"its prevalence is of {years[0]} alone, so there is nothing to compare with. Give it "
            "a year column with two years or more, or try france-apa"
        )
    for origin in origins:
        if origin not in years[:-1]:
            raise study.error(
                f"an origin must be a year of the prevalence before its last, and {origin!r} is "
                f"not. Choose from: {listed(years[:-1], 30)}"
            )
    by_origin, warnings = [], list(few_replications(replications))
    for origin in sorted({*map(int, origins)}) or years[:-1]:
        past = _started_in(study, origin, years[-1])
        try:
            past.demography  # noqa: B018 (reading it is the check)
        except InputError as error:
            raise InputError(f"to start in {origin}: {error}; or choose later origins") from error
        by_origin.append(_forecasts(past, [year for year in years if year > origin], replications))
        warnings += [text for text in past.warnings if text not in study.warnings + warnings]
    in_order = [table for tables in zip(*by_origin, strict=True) for table in tables]
    forecasts = pd.concat(in_order, ignore_index=True)
    caveats = [
        "Forecasts from one origin, and for one year, share their errors. The scores therefore "
        "rest on fewer independent tests than there are forecasts.",
        "Every forecast uses the population and mortality that the study has today, so errors in "
        "the demography of the time are not counted.",
    ]
    tables = {"backtest": forecasts, "scores": _scores(forecasts), "observed": observed(study)}
    facts = {"seed": spec.simulation.seed, "replications": replications, "caveats": caveats}
    return ResultTables(tables, warnings, facts)
