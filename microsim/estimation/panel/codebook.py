"""Which of a survey's columns holds each thing, and what the codes in them mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Codebook:
    """Its fields are the options of `estimate` and `prevalence` that have the same names."""

    # The names of columns. A survey with no `id` is a cross-section.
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
    #: The age that a centred column of ages counts from.
    age_origin: float | None = None
    #: Whether whole ages are exact, and not completed years.
    exact_ages: bool = False
    #: Conditions on the rows, such as `wave=4,5`.
    subset: Sequence[str] = ()

    @property
    def columns(self) -> list[str]:
        """Every column that it names."""
        names = (
            self.id,
            self.age,
            self.sex,
            self.state,
            self.weight,
            self.time,
            self.born,
            self.death_age,
            self.group,
            self.strata,
            self.psu,
        )
        return [name for name in names if name]
