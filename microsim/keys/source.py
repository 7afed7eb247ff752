"""The keys of an input table: where it comes from, and what its user says about it."""

import os
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    field_validator,
    model_serializer,
    model_validator,
)

from microsim.keys.addresses import is_column, parse_area
from microsim.keys.forms import TABLE, WORD, AsTable, AsWord, by_form
from microsim.keys.section import Names, Section, Whole, as_list
from microsim.labels.text import text_of


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _as_texts(value: Any) -> list[Any]:
    return [_as_text(item) for item in as_list(value)]


def _as_area(text: str) -> str:
    parse_area(text)
    return text


def _as_labels(value: Any, otherwise: str) -> tuple[str, ...]:
    is_list = isinstance(value, list | tuple | range) and len(value) > 0
    if not is_list or not all(isinstance(item, str | Real) for item in value):
        raise ValueError(f"give {otherwise}, or a list of labels")
    return tuple(map(text_of, value))


def _as_column_or_labels(value: Any) -> str | tuple[str, ...]:
    if isinstance(value, str) and is_column(value):
        return value
    return _as_labels(value, 'the letter of the column that has the labels, as in "A"')


def _as_row_or_labels(value: Any) -> int | tuple[str, ...]:
    if isinstance(value, str | int) and str(value).isdecimal() and int(value) > 0:
        return int(value)
    return _as_labels(value, "the number of the row that has the labels, as in 5")


#: What a cell, a header or a sheet's name says. A number needs no quotes: `sheet = 2020`.
Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
ColumnOrLabels = Annotated[Any, AfterValidator(_as_column_or_labels)]
RowOrLabels = Annotated[Any, AfterValidator(_as_row_or_labels)]
#: One unit for the whole table, or one for each kind of value in it.
Unit = Annotated[AsWord[str] | AsTable[dict[str, str]], by_form(WORD, TABLE)]


class Source(Section):
    """A table, with the keys that settle whatever its content leaves open (docs/inputs.md)."""

    #: A path, the name of a built-in table, or a DataFrame.
    file: Any
    sheet: Texts | None = None
    cells: Annotated[str, AfterValidator(_as_area)] | None = None
    #: For each name, a column's letters or a label for each row of `cells`.
    down: dict[str, ColumnOrLabels] = Field(default_factory=dict)
    #: For each name, a row's number or labels that repeat over the columns of `cells`.
    across: dict[str, RowOrLabels] = Field(default_factory=dict)
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, Text] = Field(default_factory=dict)
    where: dict[str, Texts] = Field(default_factory=dict)
    sum_over: Names = ()
    country: str | None = None
    variant: str | None = None
    unit: Unit | None = None
    measure: Literal["q", "mx", "share", "count"] | None = None
    sex: Literal["female", "male", "both"] | None = None
    female: Text | None = None
    year: Whole | None = None
    group: Text | None = None
    state: Text | None = None
    age_groups: bool = False
    open_age: Whole | None = None
    mid_year: bool = False
    end_of_year: bool = False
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

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.down or self.across) and not self.cells:
            raise ValueError('down and across label the numbers of cells. Add it, as in "C7:H14"')
        if self.cells and self.columns:
            raise ValueError("with cells, name the columns in down and across, not in columns")
        if twice := sorted(self.down.keys() & self.across.keys()):
            raise ValueError(f"{twice[0]} is in both down and across. Keep one")
        if self.mid_year and self.end_of_year:
            raise ValueError("mid_year and end_of_year are both true. Keep one")
        return self

    @property
    def stated(self) -> dict[str, Any]:
        """The keys that were set. The table's layout decides the rest."""
        return {key: value for key, value in self if key in self.model_fields_set}

    def without(self, *keys: str) -> "Source":
        return Source(**{key: value for key, value in self.stated.items() if key not in keys})

    @model_serializer
    def _as_stated(self) -> dict[str, Any]:
        """For the manifest."""
        stated = self.stated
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
