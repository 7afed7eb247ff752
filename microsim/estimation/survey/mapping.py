"""Which of a survey's columns hold what. `{wave}` in a name stands for each wave's number."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from microsim.errors import InputError, suggest
from microsim.keys.section import Names, Section
from microsim.keys.source import Text
from microsim.study.built_in.un import DATA
from microsim.study.validation import read_toml, validated

READY = {path.stem: path for path in sorted((DATA / "surveys").glob("*.toml"))}

#: An item is a column, or a list of the names that it may have.
Items = Annotated[
    tuple[Names, ...], BeforeValidator(lambda items: [items] if isinstance(items, str) else items)
]


class SurveyItems(Section):
    rosow: Items
    iadl: Items
    #: These count for women only, and a survey or a wave may lack them.
    iadl_women: Items = ()
    adl: Items

    @model_validator(mode="after")
    def _usable(self) -> Self:
        for name in ("rosow", "iadl", "adl"):
            if not getattr(self, name):
                raise ValueError(f"{name} is empty; give at least one column")
        everyone = {column for item in self.iadl for column in item}
        if twice := everyone.intersection(column for item in self.iadl_women for column in item):
            raise ValueError(f"{min(twice)!r} is in both iadl and iadl_women; keep it in one")
        return self


class Answers(Section):
    scale: Literal["yes-no", "four-point"] = "yes-no"
    limited: Names | None = None
    able: Names | None = None
    missing: tuple[Text, ...] = ()

    @property
    def codes(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The answers that are a limitation, and those that are not."""
        # On a four-point scale, only "cannot do it at all" is one.
        usual = (
            (("4",), ("1", "2", "3")) if self.scale == "four-point" else (("1", "yes"), ("0", "no"))
        )
        return self.limited or usual[0], self.able or usual[1]


class Deaths(Section):
    column: Names
    dead: Names
    #: The codes of those known to be alive, whether or not they gave an interview.
    alive: Names | None = None
    age: Names = ()


class SurveyMapping(Section):
    id: Names
    sex: Names
    female: Text | None = None
    age: Names
    # The survey may lack any of these.
    wave: Names = ()
    year: Names = ()
    month: Names = ()
    weight: Names = ()
    keep: Names = ()
    items: SurveyItems
    answers: Answers = Answers()
    deaths: Deaths | None = None

    @property
    def names(self) -> list[str]:
        """Every column that it mentions."""
        deaths = (*self.deaths.column, *self.deaths.age) if self.deaths else ()
        items = (name for _, domain in self.items for item in domain for name in item)
        others = *self.wave, *self.year, *self.month, *self.weight, *self.keep
        return [*self.id, *self.sex, *self.age, *others, *deaths, *items]


def read_mapping(mapping: str | os.PathLike[str] | Mapping[str, Any]) -> SurveyMapping:
    """A ready mapping by its name, a TOML file, or a dict like one."""
    if isinstance(mapping, Mapping):
        return validated(SurveyMapping, mapping, "the mapping")
    path = READY.get(str(mapping), Path(mapping))
    if not path.suffix:
        raise InputError(
            f"{mapping}: is neither a TOML file nor a ready mapping. {suggest(mapping, READY)}"
        )
    return validated(SurveyMapping, read_toml(path), str(mapping))
