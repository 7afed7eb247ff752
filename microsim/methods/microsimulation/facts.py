"""What a microsimulation's manifest records beside its keys and inputs."""

from collections.abc import Iterator
from typing import Any

from microsim.axes import DISABLED
from microsim.keys.scenario import Scenario
from microsim.methods.cautions import bounded_rule
from microsim.methods.microsimulation.caveats import bounded_caveats, input_caveats
from microsim.methods.microsimulation.preparing import PreparedMicrosimulation
from microsim.model.draws import MORTALITY, TRANSITIONS, TREND
from microsim.model.trend import Trend
from microsim.simulation.job import Job

#: By how their names start, what may be drawn, in words and in the order in which they are said.
_DRAWN: dict[str | tuple[str, ...], str] = {
    TRANSITIONS: "the sampling error of the transitions",
    tuple(Scenario.model_fields): "the distributions of scenarios' parameters",
    "alignment.": "the distributions of mortality and recovery",
    ("amounts.", "costs."): "the distributions of rates",
    TREND: "the future trend in prevalence",
    MORTALITY: "future mortality",
}


def _what_is_drawn(job: Job) -> Iterator[str]:
    """The parameters that differ from one replication to the next, in words."""
    for start, words in _DRAWN.items():
        if any(name.startswith(start) for name in job.drawn):
            yield words


def _caveats(prepared: PreparedMicrosimulation, bounded_deaths: dict[str, int]) -> list[str]:
    job = prepared.job
    cells = job.projections[0].among.bounded_deaths.size
    caveats = input_caveats(prepared.study)
    caveats += bounded_caveats(cells, bounded_deaths, prepared.unaligned_cells)
    for name, scenario_model in zip(job.spec.scenarios, job.scenario_models, strict=True):
        if scenario_model.scenario.dependency_years:
            _, is_bounded = scenario_model.rule_path()
            caveats += bounded_rule(name, int(is_bounded.sum()))
    return caveats


def _of_trend(trend: Trend, years: int) -> dict[str, Any]:
    """All are in log odds. `path` is the mean one, in each of the study's years."""
    drift, drift_sd = trend.drift
    return {
        "years": trend.years,
        "shifts": trend.shifts.tolist(),
        "drift": drift,
        "drift_sd": drift_sd,
        "path": trend.outlook(years).path[0].tolist(),
    }


def facts_of(prepared: PreparedMicrosimulation, replications: int) -> dict[str, Any]:
    """`replications` is how many were run, which a precision target may have raised."""
    job = prepared.job
    bounded_deaths = {
        name: int(projection.among.bounded_deaths.sum())
        for name, projection in zip(job.spec.scenarios, job.projections, strict=True)
    }
    facts: dict[str, Any] = {
        "seed": job.spec.simulation.seed,
        "replications": replications,
        "bounded_cells": bounded_deaths,
        "drawn": list(_what_is_drawn(job)),
        "caveats": _caveats(prepared, bounded_deaths),
    }
    if job.uncertain:
        facts["uncertain"] = list(dict.fromkeys(assumed.key for assumed in job.uncertain))
    if prepared.unaligned_cells:
        facts["unaligned_cells"] = prepared.unaligned_cells
    years = len(job.model.axes.years)
    trends = {whose: _of_trend(trend, years) for whose, trend in job.model.trends.items()}
    if DISABLED in trends:
        facts["trend"] = trends.pop(DISABLED)
    if trends:
        facts["trends_by_state"] = trends
    return facts
