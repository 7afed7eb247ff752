"""The record of how a table was read, and the refusal of one that cannot be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from microsim.errors import InputError
from microsim.keys.source import Source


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
