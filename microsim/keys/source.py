"""The keys of an input table: where it comes from, and what its user says about it."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field, field_validator, model_serializer

from microsim.keys.forms import TABLE, WORD, AsTable, AsWord, by_form
from microsim.keys.section import Names, Section, Whole, as_list


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _as_texts(value: Any) -> list[Any]:
    return [_as_text(item) for item in as_list(value)]


#: What a cell, a header or a sheet's name says. A number needs no quotes: `sheet = 2020`.
Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
#: One unit for the whole table, or one for each kind of value in it.
Unit = Annotated[AsWord[str] | AsTable[dict[str, str]], by_form(WORD, TABLE)]


class Source(Section):
    """A table, with the keys that settle whatever its content leaves open (docs/inputs.md)."""

    #: A path, the name of a built-in table, or a DataFrame.
    file: Any
    sheet: Texts | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, Text] = Field(default_factory=dict)
    where: dict[str, Texts] = Field(default_factory=dict)
    sum_over: Names = ()
    country: str | None = None
    variant: str | None = None
    unit: Unit | None = None
    measure: Literal["q", "mx"] | None = None
    sex: Literal["female", "male", "both"] | None = None
    female: Text | None = None
    year: Whole | None = None
    group: Text | None = None
    age_groups: bool = False
    open_age: Whole | None = None
    mid_year: bool = False
    checks: Literal["refuse", "warn"] = "refuse"

    @field_validator("file")
    @classmethod
    def _as_path_or_frame(cls, file: Any) -> Any:
        if isinstance(file, pd.Series):
            return file.to_frame()
        if isinstance(file, pd.DataFrame):
            return file
        if isinstance(file, str | os.PathLike):
            return os.fspath(file)
        raise ValueError("give the path of a file")

    @model_serializer
    def _as_stated(self) -> dict[str, Any]:
        """For the manifest: only the keys that were set, as the table's layout decides the rest."""
        stated = {key: value for key, value in self if key in self.model_fields_set}
        if self.sheet and len(self.sheet) == 1:
            stated["sheet"] = self.sheet[0]
        stated["file"] = self.file if isinstance(self.file, str) else "<DataFrame>"
        return stated


def as_sources(value: Any) -> list[Any]:
    """One or several paths, DataFrames or tables of keys, as a list of tables of keys."""
    return [
        item if isinstance(item, Mapping | Source) else {"file": item} for item in as_list(value)
    ]


#: The value of an input such as `inputs.prevalence`: one table, or several to be read as one.
Sources = Annotated[tuple[Source, ...], BeforeValidator(as_sources), Field(min_length=1)]
