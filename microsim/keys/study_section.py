"""The keys of `[study]`: the years, ages, states and groups."""

from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from microsim import limits
from microsim.axes import ALL, DEAD, DISABLED, Axes
from microsim.errors import suggest
from microsim.keys.section import Labels, Names, Section, Whole, Year, check_names
from microsim.labels.ages import parse_age

#: Results and tables give these words a meaning of their own.
RESERVED = (ALL, DEAD, DISABLED, "total", "ensemble", "le", "dfle", "dfle_ratio")
Age = Annotated[Whole, Field(ge=0, le=limits.AGE)]

#: Every replication asks for the axes. Given the same object, it need not work them out again.
_shared_axes = lru_cache(maxsize=64)(Axes)


class StudySection(Section):
    """`[study]`, as every method has it."""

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
    def _check_years_and_ages(self) -> Self:
        if not 0 <= self.last_year - self.first_year < limits.YEARS:
            raise ValueError(
                f"last_year must be first_year or up to {limits.YEARS - 1} years later"
            )
        if self.last_age <= self.first_age:
            raise ValueError("last_age must be over first_age")
        return self

    @model_validator(mode="after")
    def _check_states_and_groups(self) -> Self:
        check_names("states", self.states, RESERVED)
        check_names("groups", self.groups, RESERVED)
        for state in self.disabled:
            if state not in self.states:
                hint = suggest(state, self.states)
                raise ValueError(f"disabled has {state!r}, which is not in states. {hint}")
        return self

    @model_validator(mode="after")
    def _check_expectancy_ages(self) -> Self:
        ages = self.expectancy_ages
        has_repeats = len(set(ages)) < len(ages)
        if has_repeats or min(ages) < self.first_age or max(ages) > self.last_age:
            raise ValueError(
                f"expectancy_ages is {list(ages)}; give different ages from {self.first_age} "
                f"to {self.last_age}"
            )
        return self

    @property
    def projected_years(self) -> range:
        """Its own years, and any that people are followed through after them."""
        return self.axes.years

    @property
    def axes(self) -> Axes:
        return _shared_axes(
            range(self.first_year, self.last_year + 1),
            range(self.first_age, self.last_age + 1),
            self.states,
            self.disabled,
            self.groups or (ALL,),
        )


class ProjectionStudySection(StudySection):
    """`[study]` for a method that projects, whose results may be added up by age group."""

    age_groups: Annotated[Labels, Field(max_length=limits.AGE)] = ()

    def default_age_groups(self) -> tuple[str, ...]:
        """Those of a study that names none. Any that is outside its ages is passed over."""
        return ()

    @property
    def spans(self) -> dict[str, tuple[int, int]]:
        """The first and last age of each age group that results are given for."""
        spans = {}
        for label in self.age_groups or self.default_age_groups():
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
    def _check_age_groups(self) -> Self:
        check_names("age_groups", tuple(self.spans))
        return self
