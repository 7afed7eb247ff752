"""The keys of `[study]`: the years, ages, states and groups."""

from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from microsim import limits
from microsim.axes import ALL, DEAD, DISABLED, Axes
from microsim.errors import suggest
from microsim.keys.section import Labels, Names, Section, Whole, Year
from microsim.labels import parse_age

#: Results and tables give these words a meaning of their own.
RESERVED = (ALL, DEAD, DISABLED, "total", "ensemble", "le", "dfle", "dfle_ratio")
Age = Annotated[Whole, Field(ge=0, le=limits.AGE)]


def check_names(key: str, names: tuple[str, ...], reserved: tuple[str, ...] = ()) -> None:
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
        check_names("states", self.states, RESERVED)
        check_names("groups", self.groups, RESERVED)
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
        check_names("age_groups", tuple(self.spans))
        return self


class PrevalenceOutline(ProjectionOutline):
    @property
    def _usual_age_groups(self) -> tuple[str, ...]:
        return f"{self.first_age}+", "75+"
