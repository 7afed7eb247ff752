"""The keys of a study file, and the checks that need no table."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from microsim import limits
from microsim.errors import InputError, suggest
from microsim.inputs.amount_keys import CARE_COSTS, Amount, AmountChange, Appraisal
from microsim.inputs.tables.labels import parse_age
from microsim.inputs.tables.source import Sources
from microsim.model.axes import ALL, DEAD, DISABLED, Axes
from microsim.model.costs import Costs
from microsim.model.scenario import (
    Distribution,
    Labels,
    Names,
    Number,
    Parameter,
    Rule,
    Scenario,
    Section,
    Whole,
    Year,
    check_bounds,
)
from microsim.model.template import RECOVERY, RELATIVE_MORTALITY, Template

#: Results and tables give these words a meaning of their own.
RESERVED = (ALL, DEAD, DISABLED, "total", "ensemble", "le", "dfle", "dfle_ratio")

FROM_PREVALENCE = "from-prevalence"

Age = Annotated[Whole, Field(ge=0, le=limits.AGE)]


def _count_or_all(most: int) -> Any:
    return Annotated[
        Annotated[Whole, Field(ge=0, le=most), Tag("<number>")]
        | Annotated[Literal["all"], Tag("<word>")],
        Discriminator(lambda value: "<word>" if value == "all" else "<number>"),
    ]


def _check_names(key: str, names: tuple[str, ...], reserved: tuple[str, ...] = ()) -> None:
    folded = [name.strip().casefold() for name in names]
    for name, bare in zip(names, folded, strict=True):
        if not bare or not name.isprintable() or len(name) > 100:
            raise ValueError(
                f"{key} has {name[:40]!r}; give a name of 1 to 100 printable characters"
            )
        if bare in reserved:
            raise ValueError(f"{key} has {name!r}, which has a meaning of its own; rename it")
        if folded.count(bare) > 1:
            raise ValueError(f"{key} has {name!r} twice; name each once")


#: A study's axes are asked for in every replication, and keep what they work out.
_axes = lru_cache(maxsize=64)(Axes)


class Outline(Section):
    """`[study]`."""

    method: Literal["microsimulation", "prevalence", "dependants"] = "microsimulation"
    title: str = ""
    first_year: Year
    last_year: Year
    first_age: Age
    last_age: Age
    states: Annotated[Names, Field(min_length=2, max_length=limits.STATES)]
    disabled: Names
    expectancy_ages: Annotated[tuple[Age, ...], Field(min_length=1)]
    groups: Annotated[Labels, Field(max_length=limits.GROUPS)] = ()
    caveats: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 0 <= self.last_year - self.first_year < limits.YEARS:
            raise ValueError(
                f"last_year must be first_year or up to {limits.YEARS - 1} years later"
            )
        if self.last_age <= self.first_age:
            raise ValueError("last_age must be over first_age")
        _check_names("states", self.states, RESERVED)
        _check_names("groups", self.groups, RESERVED)
        for state in self.disabled:
            if state not in self.states:
                hint = suggest(state, self.states)
                raise ValueError(f"disabled has {state!r}, which is not in states. {hint}")
        ages = self.expectancy_ages
        if len({*ages}) < len(ages) or min(ages) < self.first_age or max(ages) > self.last_age:
            raise ValueError(
                f"expectancy_ages is {list(ages)}; give different ages from {self.first_age} "
                f"to {self.last_age}"
            )
        return self

    @property
    def axes(self) -> Axes:
        return _axes(
            range(self.first_year, self.last_year + 1),
            range(self.first_age, self.last_age + 1),
            self.states,
            self.disabled,
            self.groups or (ALL,),
        )


class ProjectionOutline(Outline):
    age_groups: Annotated[Labels, Field(max_length=limits.AGE)] = ()

    @property
    def _usual_age_groups(self) -> tuple[str, ...]:
        return ()

    @property
    def spans(self) -> dict[str, tuple[int, int]]:
        """The ages of each group that results are given for."""
        spans = {}
        for label in self.age_groups or self._usual_age_groups:
            span = parse_age(label)
            if isinstance(span, tuple) and self.first_age <= span[0] <= self.last_age:
                spans[label] = span
            elif self.age_groups:
                raise ValueError(
                    f"age_groups has {label!r}; give ages of the study, as in "
                    f'"{self.first_age}+" or "{self.first_age}-{self.first_age + 4}"'
                )
        return spans

    @model_validator(mode="after")
    def _readable_ages(self) -> Self:
        _check_names("age_groups", tuple(self.spans))
        return self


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


class Precision(Section):
    """A result, and the standard error at which to stop replicating."""

    result: str = DISABLED
    scenario: str | None = None
    year: Year | None = None
    sex: Literal["female", "male", "all"] = "all"
    compared: bool = False
    se: Annotated[Number, Field(gt=0)] | None = None
    relative_se: Annotated[Number, Field(gt=0, lt=1)] | None = None
    at_most: Annotated[Whole, Field(ge=10, le=limits.REPLICATIONS)] = 10_000

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if (self.se is None) == (self.relative_se is None):
            raise ValueError("give either se or relative_se")
        return self


class Simulation(Section):
    persons: _count_or_all(limits.PERSONS)  # type: ignore[valid-type]
    replications: Annotated[Whole, Field(ge=0, le=limits.REPLICATIONS)]
    seed: Annotated[Whole, Field(ge=0, lt=2**63)]
    uncertainty: Literal["persons", "parameters"] = "persons"
    histories: _count_or_all(limits.HISTORIES) = 0  # type: ignore[valid-type]
    precision: Precision | None = None

    @model_validator(mode="after")
    def _something_to_simulate(self) -> Self:
        replicated = self.replications or self.precision
        if self.persons == 0 and replicated and self.uncertainty == "persons":
            raise ValueError('persons is 0; give more, or set uncertainty = "parameters"')
        if self.histories and not (self.persons and replicated):
            raise ValueError("histories are of simulated persons; give persons and replications")
        return self


class Lifetimes(Section):
    #: Years of entry; the default is the first.
    cohorts: tuple[Year, ...] | None = None


def _for_all_or_by_state(value: Any) -> str:
    by_state = isinstance(value, Mapping) and not isinstance(value.get("distribution"), str)
    return "<states>" if by_state else "<one>"


Assumption = Annotated[
    Annotated[Parameter, Tag("<one>")] | Annotated[dict[str, Parameter], Tag("<states>")],
    Discriminator(_for_all_or_by_state),
]


class Alignment(Section):
    """What the projection follows besides mortality."""

    #: By default, only transitions from prevalence are aligned to it.
    prevalence: bool | None = None
    population: bool = False
    relative_mortality: Assumption | None = None
    recovery: Assumption | None = None

    def assumed(self, key: str, defaults: Mapping[str, float]) -> tuple[float | Distribution, ...]:
        """A key's value for each state after the first, which are those of `defaults`."""
        given = getattr(self, key)
        if not isinstance(given, Mapping):
            given = {} if given is None else dict.fromkeys(defaults, given)
        for state, value in given.items():
            if state not in defaults:
                raise ValueError(
                    f"alignment.{key} has {state!r}, and is for the states after the first. "
                    + suggest(state, defaults)
                )
            check_bounds(key, value)
        return tuple(given.get(state, default) for state, default in defaults.items())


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
        _check_names("amounts", tuple(self.amounts))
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
        _check_names("scenarios", tuple(self.scenarios))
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
    def template(self) -> Template | None:
        """The assumptions behind transitions from prevalence, if the study has those."""
        if [one.file for one in self.inputs.transitions if isinstance(one.file, str)] != [
            FROM_PREVALENCE
        ]:
            return None
        axes = self.study.axes
        ratios = {
            state: RELATIVE_MORTALITY["disabled" if state in axes.disabled else "other"]
            for state in axes.states[1:]
        }
        return Template(
            axes,
            self.alignment.assumed("relative_mortality", ratios),
            self.alignment.assumed("recovery", dict.fromkeys(ratios, RECOVERY)),
        )

    @property
    def aligns_prevalence(self) -> bool:
        return bool(self.alignment.prevalence or self.template or self.inputs.beneficiaries)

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
            if self.template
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


class PrevalenceOutline(ProjectionOutline):
    @property
    def _usual_age_groups(self) -> tuple[str, ...]:
        return f"{self.first_age}+", "75+"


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
