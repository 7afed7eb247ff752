"""The sections that several methods share, and the checks between them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from microsim import limits
from microsim.axes import DISABLED
from microsim.errors import suggest
from microsim.keys.amounts import NET_BENEFIT, Amount, AmountChange, Appraisal
from microsim.keys.choices import Scenarios, choices
from microsim.keys.costs import Costs
from microsim.keys.section import Section, check_names
from microsim.keys.source import Sources
from microsim.keys.study_section import ProjectionStudySection, StudySection


class DemographyInputs(Section):
    """The part of `[inputs]` that every method has."""

    #: The source of whichever of `population` and `mortality` is not given.
    demography: Sources
    population: Sources | None = None
    mortality: Sources | None = None
    mortality_age: Literal["january", "reached", "exact"] | None = None
    mortality_forecast: Literal["lee-carter"] | None = None
    entrants: Sources | None = None
    groups: Sources | None = None


class Spec(Section):
    """The specification of a study: its whole file, validated, with a field for each section.

    `spec.study.last_year` is the key `last_year` of `[study]`. No table has been read yet. Each
    method has a subclass, which adds its own sections and inputs.
    """

    study: StudySection
    inputs: DemographyInputs


class ScenarioSpec(Spec):
    """A study that projects, and so has scenarios and may have costs and other amounts."""

    study: ProjectionStudySection
    #: Each method has its own keys for a scenario, and `amounts` is always among them.
    scenarios: Mapping[str, Any]
    costs: Costs | None = None
    amounts: Annotated[dict[str, Amount], Field(max_length=limits.AMOUNTS)] = Field(
        default_factory=dict
    )
    appraisal: Appraisal | None = None

    @property
    def scenario_keys(self) -> Scenarios:
        return {name: dict(scenario) for name, scenario in self.scenarios.items()}

    @property
    def is_a_choice(self) -> list[bool]:
        """For each scenario."""
        chosen = choices(self.scenario_keys)
        return [name in chosen for name in self.scenarios]

    @property
    def position_of_costs(self) -> int:
        """`[costs]` is added up like any amount, and comes after the study's own."""
        return len(self.amounts)

    @property
    def amount_labels(self) -> list[str]:
        """The labels of an axis of amounts."""
        return [*self.amounts, "[costs]"] if self.costs else list(self.amounts)

    @property
    def amount_results(self) -> list[str]:
        """The same, in one column with other results. A name that is taken gets a prefix."""
        of_costs = ["costs"] if self.costs else []
        taken = [DISABLED, NET_BENEFIT, *of_costs]
        return [*(f"amounts.{name}" if name in taken else name for name in self.amounts), *of_costs]

    @property
    def amount_positions(self) -> dict[str, int]:
        """By the names that `[appraisal]` may use. An amount called "costs" hides `[costs]`."""
        positions = {"costs": self.position_of_costs} if self.costs else {}
        return positions | {name: position for position, name in enumerate(self.amounts)}

    @model_validator(mode="after")
    def _check_amounts(self) -> Self:
        check_names("amounts", tuple(self.amounts))
        for name, amount in self.amounts.items():
            amount.check_states(f"amounts.{name}", self.study.states)
        for scenario_name, scenario in self.scenarios.items():
            for name, change in (scenario.amounts or {}).items():
                self._check_change(f"scenarios.{scenario_name}.amounts.{name}", name, change)
        if self.appraisal:
            self.appraisal.check_names(self.amount_positions)
        return self

    def _check_change(self, place: str, name: str, change: AmountChange) -> None:
        if name not in self.amounts:
            raise ValueError(
                f"{place} replaces an amount that the study does not have. Add "
                f"[amounts.{name}], which may be empty, or correct the name"
            )
        change.check_states(place, self.study.states)
        if change.share_of and not self.amounts[name].share_of:
            raise ValueError(f"{place} replaces share_of; give amounts.{name} one too")

    @model_validator(mode="after")
    def _check_scenario_names(self) -> Self:
        if not 0 < len(self.scenarios) <= limits.SCENARIOS:
            raise ValueError(f"scenarios: give from 1 to {limits.SCENARIOS}")
        check_names("scenarios", tuple(self.scenarios))
        return self

    @model_validator(mode="after")
    def _check_states_of_costs(self) -> Self:
        if self.costs is None:
            return self
        for state in self.costs.per_state:
            if state not in self.study.states:
                hint = suggest(state, self.study.states)
                raise ValueError(f"costs.per_state has {state!r}, which is not a state. {hint}")
        return self
