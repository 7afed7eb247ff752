"""Projections from past cross-sections, beside those that followed.

An origin is a past year that the study is started in, with everything later about disability hidden
from it. Projected and observed shares are both applied to the study's population, so this tests the
projection of disability and not the demography.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.axes import DISABLED
from microsim.errors import InputError, listed
from microsim.execution.executors import in_batches
from microsim.execution.memory import check_memory
from microsim.frames import long_table
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.measures.statistics import statistics
from microsim.methods import needs
from microsim.methods.cautions import few_replications
from microsim.methods.microsimulation.reading import read_job
from microsim.methods.microsimulation.trend_checks import series_warnings
from microsim.methods.observations import observed, observed_persons
from microsim.methods.result_tables import ResultTables
from microsim.model.draws import Draws
from microsim.projection.paths import with_odds_times
from microsim.projection.scenario_model import ScenarioModel
from microsim.simulation.job import Job
from microsim.study.study import Study
from microsim.study.trends import fitted_trends
from microsim_kernels.arrays import Floats

DEFAULT_REPLICATIONS = 1000
#: Copies of one scenario's draws that exist at once while their intervals are worked out.
_WORKING_COPIES = 5
_CAVEATS = (
    "Forecasts from one origin, and for one year, share their errors. The scores therefore "
    "rest on fewer independent tests than there are forecasts.",
    "Every forecast uses the population and mortality that the study has today, so errors in "
    "the demography of the time are not counted.",
)


def _started_in(study: Study, origin: int, last_year: int, replications: int) -> Study:
    """The study as it could have been run at an origin."""
    spec = study.spec
    assert isinstance(spec, MicrosimulationSpec)
    if any(scenario.dependency_years == "shrinking" for scenario in spec.scenarios.values()):
        # That rule's pace is set by the last year.
        last_year = max(last_year, spec.study.last_year)
    years = range(origin, last_year + 1)
    changes = {
        "study": spec.study.model_copy(
            update={"first_year": origin, "last_year": last_year, "follow_up": False}
        ),
        # Known totals are those of the study's own first year, which an origin cannot have seen.
        "inputs": spec.inputs.model_copy(update={"beneficiaries": None}),
        # Those totals also turn alignment on, and it must stay on without them.
        "alignment": spec.alignment.model_copy(update={"prevalence": spec.aligns_prevalence}),
        "amounts": {},
        # Mortality is not drawn, since every forecast is put on the study's own population.
        "simulation": spec.simulation.model_copy(
            update={"uncertainty": "parameters", "replications": replications, "persons": 0}
        ),
        "scenarios": {
            name: scenario.in_other_years(years, spec.study.last_year)
            for name, scenario in spec.scenarios.items()
        },
    }
    file = replace(study.file, spec=spec.model_copy(update=changes))
    return Study(file, known_until=origin, tables=study.tables)


class Forecast:
    """One scenario's forecast of some later years, which takes in a few draws at a time.

    A draw's transitions are far larger than the few totals that they lead to, so only those are
    kept. Row 0 of each array is the expected projection, and row `1 + replication` is a draw.
    """

    def __init__(self, scenario_model: ScenarioModel, years: list[int], replications: int) -> None:
        """`years` are positions among the model's years."""
        self._scenario_model = scenario_model
        self._years = years
        self._population = scenario_model.model.population[:, years]
        #: `[row, year, state]`. A draw that changes nothing leaves its row at the expected values.
        self._persons = np.tile(self._projected(Draws()), (1 + replications, 1, 1))
        #: `[row, year, state]`: how far a cross-section is from the truth, in log odds.
        self._noise = np.zeros(self._persons.shape)

    def _projected(self, draws: Draws) -> Floats:
        """`[draw, year, state]`, on the study's own population."""
        shares = self._scenario_model.project_draws(draws).shares[:, :, self._years]
        persons: Floats = np.einsum("gtsa,dgtsai->dti", self._population, shares)
        return persons

    def add(self, replications: range, draws: Draws) -> None:
        model, scenario = self._scenario_model.model, self._scenario_model.scenario
        rows = slice(1 + replications.start, 1 + replications.stop)
        if self._scenario_model.changes_under(draws):
            self._persons[rows] = self._projected(draws)
        noise = draws.outlooks[DISABLED].noise[..., None] * model.axes.is_disabled
        for whose in scenario.fitted:
            # A fitted path starts at the origin's cross-section and sheds its noise by degrees.
            # Later cross-sections have none of that noise, so the rest of it is taken off here.
            outlook = draws.outlooks[whose]
            is_member = model.axes.members_of(whose) > 0
            noise[..., is_member] = (outlook.noise + outlook.pending)[..., None]
        self._noise[rows] = noise[:, self._years]

    def as_observed(self) -> Floats:
        """`[row, year, state]`: the expected persons, and then what cross-sections might show."""
        everyone = self._persons[0].sum(axis=-1, keepdims=True)
        shares = with_odds_times(np.exp(self._noise), self._persons / everyone)
        persons: Floats = shares * everyone
        return persons


def _check_memory(past: Study, job: Job, later_years: int, table_rows: int) -> None:
    draws = 1 + job.spec.simulation.replications
    numbers = draws * later_years * (len(past.axes.states) + 1)
    draw_bytes = needs.FLOAT_BYTES * numbers * (len(job.spec.scenarios) + _WORKING_COPIES)
    with past.naming():
        check_memory(
            job.spec, needs.need_to_project(job, draw_bytes + needs.ROW_BYTES * table_rows)
        )


def _drawn_forecasts(past: Study, job: Job, years: list[int]) -> dict[str, Forecast]:
    """Each scenario's forecast. Scenarios share their draws."""
    simulation = job.spec.simulation
    forecasts = {}
    for name, scenario_model in zip(job.spec.scenarios, job.scenario_models, strict=True):
        with past.naming(f"scenarios.{name}: "):
            forecasts[name] = Forecast(scenario_model, years, simulation.replications)
    for replications in in_batches(range(simulation.replications), job.batch_size):
        draws = job.draws_of(replications, job.drawn)
        for name, forecast in forecasts.items():
            with past.naming(f"scenarios.{name}: "):
                forecast.add(replications, draws)
    return forecasts


def _forecast_tables(past: Study, job: Job, later_years: list[int]) -> dict[str, pd.DataFrame]:
    """By scenario: the forecasts from one origin, beside what was observed."""
    axes = past.axes
    # Each state, and the disabled. The total is left out, as it is the population's by design.
    states, membership = axes.reported_states[:-1], axes.membership[:-1]
    positions = [axes.years.index(year) for year in later_years]
    observations = [observed_persons(past, year) for year in later_years]
    tables = {}
    for name, forecast in _drawn_forecasts(past, job, positions).items():
        persons = forecast.as_observed() @ membership.T
        tables[name] = long_table(
            {"scenario": [name], "origin": [axes.years[0]], "year": later_years, "state": states},
            observed=np.array(observations) @ membership.T,
            expected=persons[0],
            **statistics(persons[1:]),
        )
    return tables


def _scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Each scenario's errors in the number disabled, in percent, and how often its band held."""
    rows = forecasts[forecasts["state"] == DISABLED]
    error = 100 * (rows["expected"] / rows["observed"] - 1)
    has_interval = rows["se"].notna()
    covered = rows["observed"].between(rows["lower"], rows["upper"]).where(has_interval)
    rows = rows.assign(error=error, absolute_error=error.abs(), covered=covered.astype(float))
    return rows.groupby("scenario", sort=False, as_index=False, observed=True).agg(
        forecasts=("error", "size"),
        mean_error=("error", "mean"),
        mean_absolute_error=("absolute_error", "mean"),
        covered=("covered", "mean"),
    )


def _later_years(study: Study, origins: Iterable[int], since: int | None) -> dict[int, list[int]]:
    """For each origin, in order, the years of the cross-sections that followed it."""
    years = list(study.cross_sections.by_year)
    if len(years) < 2:
        raise study.error(
            f"its prevalence is of {years[0]} alone, so there is nothing to compare with. Give it "
            "a year column with two years or more, or try france-apa"
        )
    possible = [year for year in years[:-1] if since is None or year >= since]
    if not possible:
        raise study.error(f"trend.since = {since} leaves no year to start from. Lower it")
    not_before = "" if since is None else " and not before trend.since"
    for origin in origins:
        if origin not in possible:
            raise study.error(
                f"an origin must be a year of the prevalence before its last{not_before}, and "
                f"{origin!r} is not. Choose from: {listed(possible, 30)}"
            )
    chosen = sorted({int(origin) for origin in origins}) or possible
    return {origin: [year for year in years if year > origin] for origin in chosen}


def _job_at(past: Study, origin: int) -> Job:
    needs.check_before_reading(past)
    try:
        past.demography  # noqa: B018 (reading it is the check)
    except InputError as error:
        raise InputError(
            f"cannot start in {origin}, so choose later years with --origin: {error}"
        ) from error
    return read_job(past)


def _of_the_whole_series(study: Study, spec: MicrosimulationSpec) -> Iterator[str]:
    years = list(study.cross_sections.by_year)
    if spec.trend.since is not None and spec.trend.since > years[0]:
        yield (
            f"trend.since leaves out the origins before {spec.trend.since}, so the scores do not "
            "show how far a change of rules or of method throws a forecast"
        )
    # No origin is fitted to the last year, so one that has no odds need not stop the test.
    with suppress(InputError):
        trends = fitted_trends(study, spec.fitted or [DISABLED], until=years[-1])
        yield from series_warnings(study, trends)


def back_test(study: Study, origins: Sequence[int], replications: int) -> ResultTables:
    """Without any `origins`, every year of the prevalence but the last is one."""
    spec = study.spec
    if not isinstance(spec, MicrosimulationSpec):
        raise study.error('a back-test needs a study whose method is "microsimulation"')
    needs.check_before_reading(study)
    later_years = _later_years(study, origins, spec.trend.since)
    forecast_count = len(spec.scenarios) * sum(map(len, later_years.values()))
    table_rows = forecast_count * (len(study.axes.states) + 1)

    by_origin = []
    warnings = list(few_replications(replications))
    for origin, years in later_years.items():
        past = _started_in(study, origin, years[-1], replications)
        job = _job_at(past, origin)
        # The earliest origin needs the most, so a refusal comes before any work is done.
        _check_memory(past, job, len(years), table_rows)
        by_origin.append(_forecast_tables(past, job, years))
        warnings += [text for text in past.warnings if text not in study.warnings + warnings]

    warnings += _of_the_whole_series(study, spec)
    forecasts = pd.concat(
        [tables[scenario] for scenario in spec.scenarios for tables in by_origin], ignore_index=True
    )
    return ResultTables(
        {"backtest": forecasts, "scores": _scores(forecasts), "observed": observed(study)},
        warnings,
        {"seed": spec.simulation.seed, "replications": replications, "caveats": list(_CAVEATS)},
    )
