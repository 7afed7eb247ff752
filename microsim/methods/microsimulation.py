"""The projection of Ben Jelloul et al. (2023): exactly, and person by person."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from microsim.inputs import france
from microsim.inputs.spec import MicrosimulationSpec
from microsim.inputs.study import Study
from microsim.measures.lifetimes import COST_MEASURES, MEASURES
from microsim.measures.multistate import state_years
from microsim.methods.answer import Answer
from microsim.model.axes import ALL, DEAD, SEXES, Floats
from microsim.model.labelled import long_table
from microsim.outputs.results import CHECKPOINT, HISTORIES
from microsim.simulation.aggregation import aggregate, split_by_group
from microsim.simulation.checkpoint import open_checkpoint
from microsim.simulation.histories import allotted, write_histories
from microsim.simulation.job import Job, Outcome
from microsim.simulation.ledger import Ledger
from microsim.simulation.precision import Target
from microsim.simulation.replications import Execution, run_replications
from microsim.simulation.reporting import Reporter


@dataclass(frozen=True, eq=False)
class Prepared:
    job: Job
    reporter: Reporter
    caveats: list[str]


def prepare(study: Study) -> Prepared:
    """Read the inputs and calibrate each scenario, which finds whatever is wrong with them."""
    spec = study.spec
    assert isinstance(spec, MicrosimulationSpec)
    job = Job(study.model, spec)
    for name, future in zip(spec.scenarios, job.futures, strict=True):
        with study.naming(f"scenarios.{name}: "):
            future.project(matrices=False)
    with study.naming():
        if spec.simulation.histories:
            allotted(job)
        return Prepared(
            job, Reporter.of(spec, study.demography, spec.cohorts), input_caveats(study)
        )


def _warnings(job: Job) -> list[str]:
    warnings = []
    for name, scenario in job.spec.scenarios.items():
        if scenario.uncertain and not job.draws_parameters:
            warnings.append(
                f"scenario {name} has distributions, and their medians are used. To draw from "
                'them, set uncertainty = "parameters"'
            )
        if scenario.total_mortality == "aligned" and any(
            one.to == DEAD for one in scenario.interventions
        ):
            warnings.append(
                f"scenario {name} scales mortality while its total stays aligned, which only moves "
                'deaths between states. To let the total move, set total_mortality = "free"'
            )
    return warnings


def input_caveats(study: Study) -> list[str]:
    assert isinstance(study.spec, MicrosimulationSpec)
    french = {one.name for one in study.readings if one.built_in == france.ORIGIN}
    caveats = [
        "Nobody migrates after entering the population.",
        "A bend in the first few years is the first year's prevalence adjusting to the "
        "transitions, where the two come from different sources.",
    ]
    if french & {"prevalence", "transitions"}:
        caveats += [
            "The built-in prevalence and transitions are rebuilt from figures published by Ben "
            "Jelloul et al. (2023), not from the CARE-M and SHARE microdata. France's "
            "disability-free share of life in 2015 is an input, not a finding.",
            "Both surveys leave out people in institutions, yet their figures are applied to "
            "everyone.",
        ]
    if "transitions" in french and study.spec.inputs.transition_years == 1:
        caveats.append(
            "The built-in matrices span two years and are applied every year, as in the paper. "
            "With "
            "inputs.transition_years = 2, high disability in France in 2060 is about a fifth lower."
        )
    if "transition_errors" in french:
        caveats.append(
            "The sampling error of the built-in transitions is an approximation: that of a survey "
            "of the paper's size, 80,609 pairs of interviews."
        )
    return caveats


def _bounded_caveats(job: Job, bounded: Mapping[str, int]) -> list[str]:
    counts = ", ".join(f"{name} {count:,}" for name, count in bounded.items() if count)
    caveat = (
        f"In some of the {job.projections[0].bounded.size:,} cells a probability of death stopped "
        f"at 0 or 1, and the other states took the rest, so that mortality is still met: {counts}."
    )
    return [caveat] if counts else []


def _multistate(job: Job) -> pd.DataFrame:
    """Years in each state by period and by cohort, from each state and from the expected mix."""
    axes, ages = job.model.axes, job.spec.study.expectancy_ages
    at, scenarios = np.subtract(ages, axes.ages[0]), []
    for one in job.projections:
        # By sex before year, and without the last age's matrix, since nobody is carried past it.
        living = one.matrices.swapaxes(1, 2)[..., :-1, :, :-1]
        years = np.array([state_years(living, by_cohort=cohort) for cohort in (False, True)])
        years = years.swapaxes(2, 3)[..., at, :, :] @ axes.membership.T
        # Where there is nobody in a state, groups count by their size, or else alike.
        sizes = one.sizes[..., at, None] + 1e-100
        persons = sizes * (one.shares[..., at, :] + 1e-100)
        weighted = years * persons[..., None]
        weighted = np.concatenate([weighted, weighted.sum(axis=-2, keepdims=True)], axis=-2)
        persons = np.concatenate([persons, persons.sum(axis=-1, keepdims=True)], axis=-1)
        scenarios.append(axes.with_total(weighted, 1) / axes.with_total(persons)[..., None])
    labels = {
        "scenario": list(job.spec.scenarios),
        "basis": ("period", "cohort"),
        "group": axes.levels,
        "year": axes.years,
        "sex": SEXES,
        "age": ages,
        "from": (*axes.states, ALL),
        "state": axes.reported_states,
    }
    return long_table(labels, years=np.array(scenarios))


def _pooled(job: Job, expected: Outcome, ledger: Ledger) -> dict[str, pd.DataFrame]:
    """The tables that are too long for intervals, and have only a mean and its standard error."""
    axes = job.model.axes
    start = {"scenario": list(job.spec.scenarios), "group": axes.levels}
    labels: dict[str, dict[str, Sequence[Any]]] = {
        "stocks_by_age": {"year": axes.years, "sex": SEXES, "age": axes.ages, "state": axes.states},
        "lifetime_years": {
            "cohort": job.spec.cohorts,
            "sex": SEXES,
            "state": axes.reported_states,
            "years": [half / 2 for half in range(2 * len(axes.ages))],
        },
    }
    return {
        name: long_table(start | labels[name], expected=expected[name], **ledger.mean_and_se(name))
        for name in labels
        if name in expected
    }


def _every_replication(job: Job, ledger: Ledger) -> dict[str, pd.DataFrame]:
    axes, ages = job.model.axes, job.spec.study.expectancy_ages
    labels: dict[str, dict[str, Sequence[Any]]] = {
        "stocks": {"year": axes.years, "sex": SEXES, "state": axes.states},
        "expectancies": {"year": axes.years, "sex": SEXES, "age": ages, "measure": ("le", "dfle")},
        "lifetimes": {
            "cohort": job.spec.cohorts,
            "sex": SEXES,
            "state": axes.reported_states,
            "measure": MEASURES,
        },
        "costs": {"cohort": job.spec.cohorts, "sex": SEXES, "measure": COST_MEASURES},
    }
    tables = {}
    for name in (name for name in labels if ledger.kept and name in ledger.kept[0]):
        values: Floats = np.array([outcome[name] for outcome in ledger.kept])
        start: dict[str, Sequence[Any]] = {
            "replication": range(len(ledger)),
            "scenario": list(job.spec.scenarios),
        }
        tables[f"replications_{name}"] = long_table(start | labels[name], value=values[:, :, 0])
        if axes.grouped:
            groups = start | {"group": axes.groups} | labels[name]
            tables[f"replications_{name}_by_group"] = long_table(groups, value=values[:, :, 1:])
    return tables


def _matrices(job: Job) -> pd.DataFrame:
    axes = job.model.axes
    labels = {
        "scenario": list(job.spec.scenarios),
        "group": axes.groups,
        "year": axes.years,
        "sex": SEXES,
        "age": axes.ages,
        "from": axes.states,
        "to": (*axes.states, DEAD),
    }
    table = long_table(labels, probability=np.array([one.matrices for one in job.projections]))
    table = table[table["probability"] > 0].reset_index(drop=True)
    return table if axes.grouped else table.drop(columns="group")


def _write_checkpoint(job: Job, ledger: Ledger, path: Path) -> None:
    with open_checkpoint(path, job.fingerprint) as checkpoint:
        checkpoint.write(ledger)


def answer(ready: Prepared, how: Execution) -> Answer:
    job, reporter = ready.job, ready.reporter
    simulation, expected = job.spec.simulation, job.expected(job.projections)
    target = Target(simulation.precision, reporter, expected) if simulation.precision else None
    ledger = run_replications(job, expected, target, how)

    split = job.draws_parameters and len(ledger) > 0
    tables = aggregate(reporter, expected, ledger.kept, split=split)
    tables |= split_by_group({"multistate": _multistate(job), **_pooled(job, expected, ledger)})
    tables |= {"matrices": _matrices(job), **_every_replication(job, ledger)}
    bounded = {
        name: int(one.bounded.sum())
        for name, one in zip(job.spec.scenarios, job.projections, strict=True)
    }
    drawn = {
        "the sampling error of the transitions": job.model.transitions.errors is not None,
        "the distributions of scenarios' parameters": any(
            one.uncertain for one in job.spec.scenarios.values()
        ),
    }
    facts = {
        "seed": simulation.seed,
        "replications": len(ledger),
        "bounded_cells": bounded,
        "drawn": [what for what, happens in drawn.items() if happens and job.draws_parameters],
        "caveats": ready.caveats + _bounded_caveats(job, bounded),
    }
    result = Answer(tables, _warnings(job), facts)
    if target and not target.met:
        result.warnings.append(
            f"after {len(ledger):,} replications the standard error is {target.se:.3g}, short of "
            f"{target.wanted:.3g}. Raise simulation.precision.at_most, or simulate more persons"
        )
    if ledger.kept:
        result.attachments[CHECKPOINT] = partial(_write_checkpoint, job, ledger)
    if simulation.histories:
        result.attachments[HISTORIES] = partial(write_histories, job)
    return result
