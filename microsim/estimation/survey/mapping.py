"""Which of a survey's columns hold what. `{wave}` in a name stands for each wave's number."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from microsim.errors import InputError, suggest
from microsim.keys.section import Names, Section
from microsim.keys.source import Text
from microsim.study.built_in.package_data import DATA
from microsim.study.toml_file import read_toml
from microsim.study.validation import validated

WAVE = "{wave}"
_BUILT_IN = {path.stem: path for path in sorted((DATA / "surveys").glob("*.toml"))}
#: The usual codes of each scale. On a four-point one, only "cannot do it at all" is a limitation.
_LIMITED = {"yes-no": ("1", "yes"), "four-point": ("4",)}
_ABLE = {"yes-no": ("0", "no"), "four-point": ("1", "2", "3")}


def in_wave(name: str, wave: int) -> str:
    """A column's name in one wave."""
    return name.replace(WAVE, str(wave))


def _as_list(items: object) -> object:
    return [items] if isinstance(items, str) else items


#: An item is a question's column, or a list of the names that the column may have.
Items = Annotated[tuple[Names, ...], BeforeValidator(_as_list)]


def _columns_of(items: Items) -> list[str]:
    return [name for item in items for name in item]


class SurveyItems(Section):
    """The questions on each kind of limitation."""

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
        if twice := set(_columns_of(self.iadl)) & set(_columns_of(self.iadl_women)):
            raise ValueError(f"{min(twice)!r} is in both iadl and iadl_women; keep it in one")
        return self


class Answers(Section):
    """What the codes of the answers mean. `limited` and `able` replace those of the scale."""

    scale: Literal["yes-no", "four-point"] = "yes-no"
    limited: Names | None = None
    able: Names | None = None
    missing: tuple[Text, ...] = ()

    @property
    def limited_codes(self) -> tuple[str, ...]:
        return self.limited or _LIMITED[self.scale]

    @property
    def able_codes(self) -> tuple[str, ...]:
        return self.able or _ABLE[self.scale]


class Deaths(Section):
    """The column that says who is dead in each wave, its codes, and that of ages at death."""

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
    def columns(self) -> list[str]:
        """Every column that it mentions."""
        names = [*self.id, *self.sex, *self.age]
        names += [*self.wave, *self.year, *self.month, *self.weight, *self.keep]
        if self.deaths:
            names += [*self.deaths.column, *self.deaths.age]
        items = self.items
        return names + _columns_of((*items.rosow, *items.iadl, *items.iadl_women, *items.adl))


def read_mapping(mapping: str | os.PathLike[str] | Mapping[str, Any]) -> SurveyMapping:
    """A built-in mapping by its name, a TOML file, or a dict like one."""
    if isinstance(mapping, Mapping):
        return validated(SurveyMapping, mapping, "the mapping")
    path = _BUILT_IN.get(str(mapping), Path(mapping))
    if not path.suffix:
        raise InputError(
            f"{mapping}: is neither a TOML file nor a ready mapping. {suggest(mapping, _BUILT_IN)}"
        )
    return validated(SurveyMapping, read_toml(path), str(mapping))
