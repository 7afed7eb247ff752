"""Where a table comes from, what its user says about it, and the record of how it was read."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_serializer

from microsim.errors import InputError
from microsim.keys.scenario import Names, Section, Whole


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


@dataclass
class Reading:
    """What was recognised in one input and what was done to it, for `check` and the manifest."""

    name: str
    #: Built-in origin, if any.
    built_in: str = ""
    #: Whether the study said nothing of this input, and got the French one.
    fallback: bool = False
    #: Each file's name and SHA-256.
    files: dict[str, str] = field(default_factory=dict)
    layout: str = ""
    ranges: str = ""
    #: Where in its files the table stands, and its first rows as they were understood.
    places: list[str] = field(default_factory=list)
    first_rows: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Record a conversion or an assumption."""
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """Record something that may change what the results mean."""
        if text not in self.warnings:
            self.warnings.append(text)

    def absorb(self, other: "Reading") -> None:
        """Take over the record of a block, once it is known to be a part of the table."""
        self.notes[:] = dict.fromkeys(self.notes + other.notes)
        self.warnings[:] = dict.fromkeys(self.warnings + other.warnings)
        self.places += other.places


class Refusal(InputError):
    """A problem that keys might settle. Its `options` are tried, and one that does is proposed.

    `elsewhere` marks a block of numbers that is some other table, and may be passed over.
    """

    def __init__(
        self,
        problem: str,
        cure: str = "",
        options: Sequence[Mapping[str, Any]] = (),
        *,
        ask: str = "Choose, as in",
        elsewhere: bool = False,
    ) -> None:
        super().__init__(f"{problem}. {cure}" if cure else problem)
        self.problem, self.options, self.ask, self.elsewhere = problem, options, ask, elsewhere


def disagree(source: Source, reading: Reading, place: str, problem: str, cure: str) -> None:
    """Refuse a read that its own file contradicts, or warn of it if the source asks for that."""
    if source.checks == "refuse":
        ask = f"{cure}; or, to read it all the same, set"
        raise Refusal(f"{place}: {problem}", cure, [{"checks": "warn"}], ask=ask)
    reading.warn(problem)
