"""What a reader of a microsimulation must be told: warnings, and the limits of its inputs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from microsim.axes import DEAD
from microsim.errors import listed
from microsim.keys.scenario import FITTED, Scenario
from microsim.keys.spec import MicrosimulationSpec, ScenarioSpec
from microsim.model.model import Model
from microsim.model.scenario_model import ScenarioModel
from microsim.model.steady_state import steady_shares
from microsim.simulation.job import Job
from microsim.study.built_in import france
from microsim.study.study import Study
from microsim_kernels.arrays import Floats

#: With fewer replications, not one is expected in each 2.5% tail of an interval.
FEWEST_REPLICATIONS = 40


def scenario_warnings(job: Job) -> Iterator[str]:
    draw = 'To draw from them, set uncertainty = "parameters"'
    if job.model.template and job.model.template.uncertain and not job.draws_parameters:
        yield f"the alignment has distributions, and their medians are used. {draw}"
    for name, scenario in job.spec.scenarios.items():
        if scenario.uncertain and not job.draws_parameters:
            yield f"scenario {name} has distributions, and their medians are used. {draw}"
        if scenario.total_mortality == "aligned" and any(
            one.to == DEAD for one in scenario.interventions
        ):
            yield (
                f"scenario {name} scales mortality while its total stays aligned, which only moves "
                'deaths between states. To let the total move, set total_mortality = "free"'
            )
        if scenario.has_path and scenario.entrant_improvement not in (
            0,
            Scenario().entrant_improvement,
        ):
            yield (
                f"scenario {name} sets the future of prevalence, which entrants follow too, so its "
                "entrant_improvement is not used"
            )
        if scenario.prevalence_trend != FITTED or job.model.trend is None:
            continue
        if len(job.model.trend.years) == 1:
            yield (
                f"scenario {name} has one cross-section to learn from, so its trend is the prior "
                "alone: no change on average, with a wide band. Add earlier years to the prevalence"
            )
        if job.spec.simulation.replications and not job.draws_parameters:
            yield (
                f"scenario {name} follows the mean of its trend, and its band leaves out how "
                'uncertain that is. To draw it, set uncertainty = "parameters"'
            )


def few_replications(count: int) -> Iterator[str]:
    if 0 < count < FEWEST_REPLICATIONS:
        yield (
            f"{count} replication{'s are' if count > 1 else ' is'} too few for a 95% interval, "
            "which will be too narrow and may leave out the expected value. Ask for at least "
            f"{FEWEST_REPLICATIONS}"
        )


def comparison_warnings(spec: ScenarioSpec) -> Iterator[str]:
    """What would make a scenario's difference from the first mean something else than it seems."""

    def future(keys: Any) -> tuple[Any, ...]:
        return getattr(keys, "prevalence_trend", None), keys.dependency_years

    first, baseline = next(iter(spec.scenarios.items()))
    others = [
        name
        for name, keys in spec.scenarios.items()
        if future(keys) != future(baseline)
        and (spec.appraisal or getattr(keys, "interventions", None))
    ]
    if others:
        yield (
            f"the difference between {listed(others)} and {first} is not a policy's alone, as they "
            "also assume different futures for prevalence. Give a policy the prevalence_trend or "
            "dependency_years of the first scenario, and choose those to compare with --scenario"
        )
    for name, keys in spec.scenarios.items():
        for amount, change in (keys.amounts or {}).items():
            usual = spec.amounts[amount]
            had = spec.study.states if usual.table else usual.per_state or ()
            if change.per_state is not None and (
                lost := [s for s in had if s not in change.per_state]
            ):
                yield (
                    f"scenario {name} replaces all the rates of {amount}, and so has none for "
                    f"{listed(lost)}. Repeat the rates that stay, if need be as 0, or give the "
                    "programme an amount of its own"
                )


def share_warnings(tables: Mapping[str, Any]) -> Iterator[str]:
    if "amounts" in tables:
        shares = tables["amounts"].query("measure == 'share' and expected > 1")
        for row in shares.drop_duplicates("amount").itertuples():
            yield (
                f"{row.amount} is {row.expected:,.1f} times what it is a share of, in {row.year}. "
                "Check that both are in the same unit, and not one in millions"
            )


def bounded_rule(scenario: str, cells: int) -> Iterator[str]:
    if cells:
        yield (
            f"scenario {scenario}: prevalence stopped at 0 or 1 in {cells:,} cells (a year, a sex "
            "and an age), which miss their years in dependency"
        )


def _reported(model: Model, sizes: Floats, shares: Floats) -> Floats:
    """`[year, state or disabled]`."""
    stocks: Floats = np.einsum("gtsa,gtsai->ti", sizes, shares) @ model.axes.membership[:-1].T
    return stocks


def _largest_gap(model: Model, found: Floats, wanted: Floats) -> str | None:
    """Words for the worst miss of a target, if it is over 1% of the disabled."""
    gaps = np.abs(found - wanted) / np.maximum(wanted[:, -1:], 1e-300)
    # With two states all three miss by as much, and the disabled are the ones to name.
    gaps[:, -1] *= 1 + 1e-6
    year, state = np.unravel_index(gaps.argmax(), gaps.shape)
    if gaps[year, state] <= 0.01:
        return None
    when = f" in {model.axes.years[year]}" if len(gaps) > 1 else ""
    return (
        f"{found[year, state]:,.0f} {model.axes.reported_states[state]}{when} for a target of "
        f"{wanted[year, state]:,.0f}, a gap of {gaps[year, state]:.1%} of the disabled. At some "
        "ages no rate of onset gives that prevalence: it falls faster than deaths and recoveries "
        "allow, or rises faster than the moves do. Allow more of those, or smooth the prevalence"
    )


def _first_year_warnings(model: Model) -> Iterator[str]:
    steady, given = (
        _reported(model, model.population[:, :1], shares[:, None])
        for shares in (steady_shares(model), model.prevalence)
    )
    if model.aligns_prevalence:
        if gap := _largest_gap(model, steady, given):
            yield f"the aligned moves cannot hold the first year's prevalence: they lead to {gap}"
    elif abs(steady[0, -1] - given[0, -1]) > 0.1 * given[0, -1]:
        yield (
            f"the transitions and the prevalence disagree: the prevalence has {given[0, -1]:,.0f} "
            f"disabled people in {model.axes.years[0]}, and the transitions would in time give the "
            f"same population {steady[0, -1]:,.0f}. The projection drifts towards the second. To "
            "hold it to the first, set alignment.prevalence = true"
        )


def alignment_findings(
    model: Model, scenario_models: Mapping[str, ScenarioModel]
) -> tuple[dict[str, int], list[str]]:
    """Each aligned scenario's cells whose target was out of reach, and warnings of any gap."""
    counts, warnings = {}, []
    for name, future in scenario_models.items():
        if (aligned := future.aligned()) is None:
            continue
        # Nobody is carried past the last age, so its target does not count.
        assert aligned.bounded_moves is not None
        counts[name] = int(aligned.bounded_moves[..., :-1].sum())
        if counts[name] and (path := future.path()) is not None:
            found, wanted = (_reported(model, aligned.sizes, one) for one in (aligned.shares, path))
            if gap := _largest_gap(model, found, wanted):
                warnings.append(f"scenario {name} misses its path of prevalence: it has {gap}")
    if not all(future.scenario.has_path for future in scenario_models.values()):
        warnings += _first_year_warnings(model)
    return counts, warnings


def input_caveats(study: Study) -> list[str]:
    spec = study.spec
    assert isinstance(spec, MicrosimulationSpec)
    french = {one.name for one in study.readings if one.built_in == france.ORIGIN}
    caveats = [
        "Migrants are taken to be as healthy as residents of their age and sex."
        if spec.alignment.population
        else "Nobody migrates after entering the population."
    ]
    if spec.turnover:
        caveats.append(
            "The moves between states are worked out from prevalence, which fixes how many people "
            "are in each state but not how many pass through it. Results for lifetimes rest on "
            "assumed mortality and recovery."
        )
    elif not spec.aligns_prevalence and not all(one.has_path for one in spec.scenarios.values()):
        caveats.append(
            "A bend in the first few years is the first year's prevalence adjusting to the "
            "transitions, where the two come from different sources."
        )
    if french & {"prevalence", "transitions"}:
        caveats += [
            "The built-in prevalence and transitions are rebuilt from figures published by Ben "
            "Jelloul et al. (2023), not from the CARE-M and SHARE microdata. France's "
            "disability-free share of life in 2015 is an input, not a finding.",
            "Both surveys leave out people in institutions, yet their figures are applied to "
            "everyone.",
        ]
    if {"prevalence", "transitions"} <= french and not spec.aligns_prevalence:
        caveats.append(
            "These inputs replicate a paper, and have not held as a forecast: in France their high "
            "disability grows by 33% from 2016 to 2023, while recipients of the care allowance in "
            "its two heaviest grades grew by 5%."
        )
    if "transitions" in french and spec.inputs.transition_years == 1:
        caveats.append(
            "The built-in matrices span two years and are applied every year, as in the paper. "
            "Made yearly, they give about a fifth less high disability in France in 2060."
        )
    if "transition_errors" in french:
        caveats.append(
            "The sampling error of the built-in transitions is an approximation: that of a survey "
            "of the paper's size, 80,609 pairs of interviews."
        )
    return caveats


def bounded_caveats(
    cells: int, deaths: Mapping[str, int], moves: Mapping[str, int]
) -> Iterator[str]:
    def counted(counts: Mapping[str, int]) -> str:
        return ", ".join(f"{name} {count:,}" for name, count in counts.items() if count)

    if counted(deaths):
        yield (
            f"In some of the {cells:,} cells (a year, a sex and an age) a probability of death "
            "stopped at 0 or 1, and the other states took the rest, so that mortality is still "
            f"met: {counted(deaths)}."
        )
    if counted(moves):
        yield (
            "In some cells (a year, a sex and an age) no moves could give the next age's "
            f"prevalence, and they came as near as they could: {counted(moves)}."
        )
