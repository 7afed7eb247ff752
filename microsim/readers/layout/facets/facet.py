"""A facet: one way in which the numbers of a block are labelled."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.labels.text import fold, text_of
from microsim.readers.schemas import is_called
from microsim_kernels.arrays import Integers

#: The column of a facet that has none to itself in the sheet. It sorts before all the others.
NO_COLUMN = -1


@dataclass(frozen=True, eq=False)
class Facet:
    """One label for each row of a block or, if it runs `across`, for each column of numbers.

    A column of the sheet is a facet, and so are a row of the header, the names of sections, and
    the sex that a title gives. A facet never changes, and equals only itself.
    """

    #: What it is called in messages, then what else a source's key may call it.
    names: list[str]
    #: [row], or [column of numbers]: the place of each one's label in `cells`.
    codes: Integers
    cells: list[object]
    across: bool = False
    column: int = NO_COLUMN

    @classmethod
    def of(cls, name: str, labels: list[str], across: bool = False) -> "Facet":
        """The facet that has these labels, one for each row or column."""
        codes, cells = pd.factorize(np.array(labels, object))
        return cls([name], codes, cells.tolist(), across)

    @classmethod
    def constant(cls, name: str, label: str, rows: int) -> "Facet":
        """The facet that gives every row the same label."""
        return cls([name], np.zeros(rows, int), [label])

    @property
    def name(self) -> str:
        return self.names[0]

    @cached_property
    def labels(self) -> list[str]:
        """`cells` as text. A long column of numbers is spared this until it is asked for."""
        return [text_of(cell) for cell in self.cells]

    @property
    def blank(self) -> np.ndarray:
        """[row], whether its label is empty."""
        return np.asarray(np.array([cell == "" for cell in self.cells])[self.codes])

    @property
    def is_even(self) -> bool:
        """Whether each label comes as often as the others."""
        return len(set(np.bincount(self.codes))) == 1

    @property
    def is_unnamed(self) -> bool:
        """Whether it is known only by its place, as `column 3` is."""
        return self.name.startswith("column ")

    def answers_to(self, name: str) -> bool:
        """Whether a user who writes this name means this facet."""
        return fold(name) in map(fold, self.names)

    def is_a(self, kind: str) -> bool:
        """Whether one of its names means `age`, `unit` or the like, in any known language."""
        return any(is_called(name, kind) for name in self.names)


class LabelChoice(NamedTuple):
    """A facet, of whose labels only some are to be read."""

    facet: Facet
    #: [label]
    is_kept: np.ndarray


@dataclass(frozen=True)
class Positions:
    """Where the numbers that are read stand in their block, row after row."""

    #: [number], among the block's rows.
    down: Integers
    #: [number], among its columns of numbers.
    along: Integers

    def __len__(self) -> int:
        return len(self.down)

    def codes(self, facet: Facet) -> Integers:
        """[number], the code of its label in a facet."""
        return facet.codes[self.along if facet.across else self.down]


def filled_down(codes: Integers, blank: np.ndarray) -> Integers:
    """Each blank's code replaced by the last one above it. Blanks at the top get the first."""
    own_rows = np.where(blank, 0, np.arange(len(codes)))
    return np.asarray(codes[np.maximum.accumulate(own_rows)])


def categorical(labels: list[str], codes: Integers) -> pd.Categorical:
    """`labels[code]` for each code, where two labels may be the same."""
    merged, distinct = pd.factorize(np.array(labels, object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(distinct, object), validate=False)
