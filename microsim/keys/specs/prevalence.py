"""The study file of `method = "prevalence"`, which applies prevalence to each year's population."""

from microsim.keys.amounts import AmountChange
from microsim.keys.scenario import Rule
from microsim.keys.section import Section
from microsim.keys.source import Sources
from microsim.keys.specs.common import DemographyInputs, ScenarioSpec
from microsim.keys.study_section import ProjectionStudySection


class PrevalenceStudySection(ProjectionStudySection):
    """`[study]`. This method gives results by age group even if the study names none."""

    def default_age_groups(self) -> tuple[str, ...]:
        return f"{self.first_age}+", "75+"


class PrevalenceInputs(DemographyInputs):
    """`[inputs]`."""

    prevalence: Sources
    beneficiaries: Sources | None = None


class PrevalenceScenario(Section):
    """`[scenarios.NAME]`."""

    dependency_years: Rule
    amounts: dict[str, AmountChange] | None = None


class PrevalenceSpec(ScenarioSpec):
    """All the keys of a projection of prevalence."""

    study: PrevalenceStudySection
    inputs: PrevalenceInputs
    scenarios: dict[str, PrevalenceScenario]
