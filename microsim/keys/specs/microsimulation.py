"""The study file of `method = "microsimulation"`, in which persons move between states."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from microsim import limits
from microsim.errors import InputError, suggest
from microsim.keys.alignment import Alignment, Turnover
from microsim.keys.amounts import AmountChange
from microsim.keys.scenario import Scenario
from microsim.keys.section import Whole
from microsim.keys.simulation import Lifetimes, Simulation
from microsim.keys.source import Sources
from microsim.keys.specs.common import DemographyInputs, ScenarioSpec
from microsim.keys.study_section import ProjectionStudySection
from microsim.keys.trend import TrendKeys

#: The value of `inputs.transitions` that has the moves worked out from prevalence.
FROM_PREVALENCE = "from-prevalence"


class MicrosimulationStudySection(ProjectionStudySection):
    """`[study]`."""

    #: Whether those who are alive in the last year are followed until they die.
    follow_up: bool = False

    @property
    def projected_years(self) -> range:
        later = self.last_age - self.first_age if self.follow_up else 0
        return range(self.first_year, self.last_year + later + 1)


class MicrosimulationInputs(DemographyInputs):
    """`[inputs]`."""

    prevalence: Sources
    transitions: Sources
    transition_years: Annotated[Whole, Field(ge=1, le=10)]
    transition_errors: Sources | None = None
    beneficiaries: Sources | None = None

    @property
    def has_transitions_from_prevalence(self) -> bool:
        names = [source.file for source in self.transitions if isinstance(source.file, str)]
        return names == [FROM_PREVALENCE]


class MicrosimulationScenario(Scenario):
    """`[scenarios.NAME]`: what the model needs of a scenario, and its changes to the amounts."""

    amounts: dict[str, AmountChange] | None = None


class MicrosimulationSpec(ScenarioSpec):
    """All the keys of a microsimulation."""

    study: MicrosimulationStudySection
    inputs: MicrosimulationInputs
    simulation: Simulation
    scenarios: dict[str, MicrosimulationScenario]
    lifetimes: Lifetimes = Lifetimes()
    alignment: Alignment = Alignment()
    trend: TrendKeys = TrendKeys()

    @property
    def turnover(self) -> Turnover | None:
        """The assumptions behind transitions from prevalence, if the study has those."""
        if not self.inputs.has_transitions_from_prevalence:
            return None
        return self.alignment.turnover(self.study.axes)

    @property
    def aligns_prevalence(self) -> bool:
        """Whether the moves are adjusted so that they keep the first year's prevalence."""
        return bool(self.alignment.prevalence or self.turnover or self.inputs.beneficiaries)

    @property
    def later_years(self) -> list[int]:
        """The years after the last in which a shift in life expectancy is reached."""
        years = {scenario.life_expectancy_shift.year for scenario in self.scenarios.values()}
        return sorted(year for year in years if year is not None and year > self.study.last_year)

    @property
    def fitted(self) -> list[str]:
        """Whose trends some scenario has fitted: `DISABLED`, or states."""
        named = (whose for scenario in self.scenarios.values() for whose in scenario.fitted)
        return list(dict.fromkeys(named))

    @property
    def cohorts(self) -> tuple[int, ...]:
        """The years whose entrants are followed for life, in order."""
        if self.lifetimes.cohorts is None:
            return (self.study.first_year,)
        return tuple(sorted(set(self.lifetimes.cohorts)))

    @model_validator(mode="after")
    def _check_beneficiaries_are_aligned(self) -> Self:
        if self.inputs.beneficiaries and self.alignment.prevalence is False:
            raise ValueError(
                "inputs.beneficiaries aligns the moves to each group's prevalence; remove it, or "
                "alignment.prevalence = false"
            )
        return self

    @model_validator(mode="after")
    def _check_keys_suit_the_transitions(self) -> Self:
        """Some keys are only for a table of transitions, and some only for having none."""
        # Working out the turnover also refuses a wrong state or value in its assumptions.
        if self.turnover is not None:
            needed = "a table of transitions"
            is_set = {
                "alignment.prevalence = false": self.alignment.prevalence is False,
                "inputs.transition_years": self.inputs.transition_years > 1,
                "inputs.transition_errors": self.inputs.transition_errors is not None,
            }
        else:
            needed = f'inputs.transitions = "{FROM_PREVALENCE}"'
            is_set = {
                "alignment.relative_mortality": self.alignment.relative_mortality is not None,
                "alignment.recovery": self.alignment.recovery is not None,
            }
        for key in is_set:
            if is_set[key]:
                raise ValueError(f"{key} has a meaning only with {needed}; remove it, or give that")
        return self

    @model_validator(mode="after")
    def _check_states_of_trends(self) -> Self:
        disabled = self.study.disabled
        for name, scenario in self.scenarios.items():
            for state in scenario.trends_by_state:
                if state not in disabled:
                    raise ValueError(
                        f"scenarios.{name}.prevalence_trend has {state!r}, which is not in "
                        f"study.disabled. {suggest(state, disabled)}"
                    )
        return self

    @model_validator(mode="after")
    def _check_cohorts(self) -> Self:
        years = self.study.axes.years
        for cohort in self.cohorts:
            if cohort not in years:
                raise ValueError(
                    f"lifetimes.cohorts has {cohort}; give years of entry from {years[0]} "
                    f"to {years[-1]}"
                )
        return self

    def check_size(self, moves: int) -> None:
        """Refuse a projection that is too large, with this many moves in each cell."""
        groups, _, sexes, ages = self.study.axes.shape
        cells = groups * len(self.study.projected_years) * sexes * ages
        probabilities = len(self.scenarios) * cells * moves
        if probabilities > limits.CALIBRATED_MOVES:
            raise InputError(
                f"{probabilities:,} probabilities would be calibrated, one for each scenario, "
                f"group, year, sex, age and move. The limit is {limits.CALIBRATED_MOVES:,}; use "
                "fewer scenarios, groups or years"
            )
