"""A study file's sections for each method, and the checks between them that need no table."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from microsim import limits
from microsim.errors import InputError, suggest
from microsim.keys.alignment import Alignment, Turnover
from microsim.keys.amounts import CARE_COSTS, Amount, AmountChange, Appraisal
from microsim.keys.costs import Costs
from microsim.keys.scenario import Rule, Scenario
from microsim.keys.section import Number, Section, Whole
from microsim.keys.simulation import Lifetimes, Simulation
from microsim.keys.source import Sources
from microsim.keys.study_section import Outline, PrevalenceOutline, ProjectionOutline, check_names

FROM_PREVALENCE = "from-prevalence"


class DemographyInputs(Section):
    """The part of `[inputs]` that every method has."""

    demography: Sources
    population: Sources | None = None
    mortality: Sources | None = None
    mortality_age: Literal["january", "reached", "exact"] | None = None
    mortality_forecast: Literal["lee-carter"] | None = None
    entrants: Sources | None = None
    groups: Sources | None = None


class Inputs(DemographyInputs):
    prevalence: Sources
    transitions: Sources
    transition_years: Annotated[Whole, Field(ge=1, le=10)]
    transition_errors: Sources | None = None
    beneficiaries: Sources | None = None


class Spec(Section):
    """What the studies of every method have."""

    study: Outline
    inputs: DemographyInputs


class ScenarioSpec(Spec):
    """A study that projects, and so has scenarios and may have costs."""

    study: ProjectionOutline
    scenarios: Mapping[str, Any]
    costs: Costs | None = None
    amounts: Annotated[dict[str, Amount], Field(max_length=limits.AMOUNTS)] = Field(
        default_factory=dict
    )
    appraisal: Appraisal | None = None

    @property
    def every_amount(self) -> dict[str, Amount]:
        """The study's own amounts, and then the one that `[costs]` is."""
        if not self.costs:
            return self.amounts
        costs = Amount(per_state=self.costs.per_state, growth=self.costs.price_growth)
        return self.amounts | {CARE_COSTS: costs}

    @model_validator(mode="after")
    def _known_amounts(self) -> Self:
        check_names("amounts", tuple(self.amounts))
        for name, amount in self.amounts.items():
            amount.check_states(f"amounts.{name}", self.study.states)
        for scenario, keys in self.scenarios.items():
            for name, change in (keys.amounts or {}).items():
                place = f"scenarios.{scenario}.amounts.{name}"
                if name not in self.amounts:
                    raise ValueError(
                        f"{place} replaces an amount that the study does not have. Add "
                        f"[amounts.{name}], which may be empty, or correct the name"
                    )
                change.check_states(place, self.study.states)
                if change.share_of and not self.amounts[name].share_of:
                    raise ValueError(f"{place} replaces share_of; give amounts.{name} one too")
        if self.appraisal:
            self.appraisal.amounts_in(self.every_amount)
        return self

    @model_validator(mode="after")
    def _known_names(self) -> Self:
        if not 0 < len(self.scenarios) <= limits.SCENARIOS:
            raise ValueError(f"scenarios: give from 1 to {limits.SCENARIOS}")
        check_names("scenarios", tuple(self.scenarios))
        for state in self.costs.per_state if self.costs else ():
            if state not in self.study.states:
                hint = suggest(state, self.study.states)
                raise ValueError(f"costs.per_state has {state!r}, which is not a state. {hint}")
        return self


class MicrosimulationScenario(Scenario):
    amounts: dict[str, AmountChange] | None = None


class MicrosimulationSpec(ScenarioSpec):
    inputs: Inputs
    simulation: Simulation
    scenarios: dict[str, MicrosimulationScenario]
    lifetimes: Lifetimes = Lifetimes()
    alignment: Alignment = Alignment()

    @property
    def turnover(self) -> Turnover | None:
        """The assumptions behind transitions from prevalence, if the study has those."""
        if [one.file for one in self.inputs.transitions if isinstance(one.file, str)] != [
            FROM_PREVALENCE
        ]:
            return None
        return self.alignment.turnover(self.study.axes)

    @property
    def aligns_prevalence(self) -> bool:
        return bool(self.alignment.prevalence or self.turnover or self.inputs.beneficiaries)

    @property
    def later_years(self) -> list[int]:
        """The years after the last in which a shift in life expectancy is reached."""
        years = {one.life_expectancy_shift.year or 0 for one in self.scenarios.values()}
        return sorted(year for year in years if year > self.study.last_year)

    @model_validator(mode="after")
    def _one_kind_of_transitions(self) -> Self:
        alignment, inputs = self.alignment, self.inputs
        tabled = {
            "alignment.prevalence = false": alignment.prevalence is False,
            "inputs.transition_years": inputs.transition_years > 1,
            "inputs.transition_errors": inputs.transition_errors is not None,
        }
        assumed = {
            "alignment.relative_mortality": alignment.relative_mortality is not None,
            "alignment.recovery": alignment.recovery is not None,
        }
        if inputs.beneficiaries and alignment.prevalence is False:
            raise ValueError(
                "inputs.beneficiaries aligns the moves to each group's prevalence; remove it, or "
                "alignment.prevalence = false"
            )
        misplaced, kind = (
            (tabled, "a table of transitions")
            if self.turnover
            else (assumed, f'inputs.transitions = "{FROM_PREVALENCE}"')
        )
        for key in filter(misplaced.get, misplaced):
            raise ValueError(f"{key} has a meaning only with {kind}; remove it, or give that")
        return self

    @property
    def cohorts(self) -> tuple[int, ...]:
        chosen = self.lifetimes.cohorts
        return (self.study.first_year,) if chosen is None else tuple(sorted({*chosen}))

    @model_validator(mode="after")
    def _within_study(self) -> Self:
        axes = self.study.axes
        if outside := [year for year in self.cohorts if year not in axes.years]:
            raise ValueError(
                f"lifetimes.cohorts has {outside[0]}; give years of entry from {axes.years[0]} "
                f"to {axes.years[-1]}"
            )
        return self

    def check_size(self, moves: int) -> None:
        """Refuse a projection that is too large, with this many moves in each cell."""
        entries = len(self.scenarios) * math.prod(self.study.axes.shape) * moves
        if entries > limits.CALIBRATED_MOVES:
            raise InputError(
                f"{entries:,} probabilities would be calibrated, one for each scenario, group, "
                f"year, sex, age and move. The limit is {limits.CALIBRATED_MOVES:,}; use fewer "
                "scenarios, groups or years"
            )


class PrevalenceInputs(DemographyInputs):
    prevalence: Sources
    beneficiaries: Sources | None = None


class PrevalenceScenario(Section):
    dependency_years: Rule
    amounts: dict[str, AmountChange] | None = None


class PrevalenceSpec(ScenarioSpec):
    study: PrevalenceOutline
    inputs: PrevalenceInputs
    scenarios: dict[str, PrevalenceScenario]


class DependantsInputs(DemographyInputs):
    disabled_mortality: Sources
    scores: Sources | None = None
    moves: Sources | None = None
    score_histories: Sources | None = None

    @model_validator(mode="after")
    def _moves_given_once(self) -> Self:
        if not (self.score_histories or (self.scores and self.moves)):
            raise ValueError("give score_histories, or both scores and moves")
        return self


class Grading(Section):
    """`[dependants]`."""

    k: Annotated[
        tuple[Annotated[Number, Field(gt=0, le=1)], ...], Field(min_length=1, max_length=100)
    ] = tuple(k / 100 for k in range(80, 100, 2))
    thresholds: tuple[Annotated[Number, Field(gt=0, le=100)], ...] = (25, 50, 75)
    mean_score: Annotated[Number, Field(gt=0, lt=100)] | None = None
    smooth: bool = True


class DependantsSpec(Spec):
    inputs: DependantsInputs
    dependants: Grading = Grading()

    @model_validator(mode="after")
    def _one_degree_a_band(self) -> Self:
        thresholds = list(self.dependants.thresholds)
        rising = thresholds == sorted({*thresholds})
        if self.inputs.score_histories and not (
            rising and len(thresholds) + 1 == len(self.study.states)
        ):
            raise ValueError("dependants.thresholds must rise, and be one fewer than study.states")
        if self.dependants.mean_score is None and not self.inputs.score_histories:
            raise ValueError(
                "give dependants.mean_score, or inputs.score_histories to work it out from"
            )
        if self.study.groups:
            raise ValueError("this method has no groups; remove study.groups")
        return self


SPECS: dict[str, type[Spec]] = {
    "microsimulation": MicrosimulationSpec,
    "prevalence": PrevalenceSpec,
    "dependants": DependantsSpec,
}
