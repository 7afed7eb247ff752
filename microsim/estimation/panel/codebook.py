"""What a survey calls each thing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Columns:
    """The names of columns, up to `psu`, and then what their values mean."""

    age: str
    sex: str
    state: str
    id: str | None = None
    weight: str | None = None
    time: str | None = None
    born: str | None = None
    death_age: str | None = None
    group: str | None = None
    strata: str | None = None
    psu: str | None = None
    #: The living states from the least disabled, each as its label in the data and its name.
    states: Mapping[str, str] = field(default_factory=dict)
    #: The labels of the dead, of those alive in an unknown state, and of those who may be either.
    death: Sequence[str] = ()
    unknown: Sequence[str] = ()
    lost: Sequence[str] = ()
    age_origin: float | None = None
    exact_ages: bool = False
    subset: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        named = self.id, self.age, self.sex, self.state, self.weight, self.time, self.born
        return [*filter(None, (*named, self.death_age, self.group, self.strata, self.psu))]
