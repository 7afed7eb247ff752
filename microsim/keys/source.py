"""The keys of an input table: where it comes from, and what its user says about it."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_serializer

from microsim.keys.section import Names, Section, Whole


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _as_texts(value: Any) -> Any:
    return [_as_text(item) for item in (value if isinstance(value, list | tuple) else [value])]


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]


class Source(Section):
    """A table, with the keys that settle whatever its content leaves open."""

    file: Any
    sheet: Texts | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, Text] = Field(default_factory=dict)
    where: dict[str, Texts] = Field(default_factory=dict)
    sum_over: Names = ()
    country: str | None = None
    variant: str | None = None
    unit: (
        Annotated[
            Annotated[str, Tag("<word>")] | Annotated[dict[str, str], Tag("<table>")],
            Discriminator(lambda unit: "<table>" if isinstance(unit, Mapping) else "<word>"),
        ]
        | None
    ) = None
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
    def _path_or_frame(cls, file: Any) -> Any:
        file = file.to_frame() if isinstance(file, pd.Series) else file
        if not isinstance(file, str | os.PathLike | pd.DataFrame):
            raise ValueError("give the path of a file")
        return file if isinstance(file, pd.DataFrame) else os.fspath(file)

    @model_serializer
    def _as_stated(self) -> dict[str, Any]:
        """Only the keys that were set, since the others are left to the table's layout."""
        stated = {key: value for key, value in self if key in self.model_fields_set}
        if self.sheet and len(self.sheet) == 1:
            stated["sheet"] = self.sheet[0]
        return stated | {"file": self.file if isinstance(self.file, str) else "<DataFrame>"}


def as_sources(value: Any) -> Any:
    """One or several paths, DataFrames or tables of keys, as a list of tables of keys."""
    items = value if isinstance(value, list | tuple) else [value]
    return [item if isinstance(item, Mapping | Source) else {"file": item} for item in items]


Sources = Annotated[tuple[Source, ...], BeforeValidator(as_sources), Field(min_length=1)]
