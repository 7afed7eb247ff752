"""What the kernel is asked to simulate: pieces of cohorts."""

from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

#: An `int` in Python, and a `Value` in a staged function.
Number = TypeVar("Number")


class Piece(NamedTuple, Generic[Number]):
    """Some persons of one cohort, whose numbers in it follow one another."""

    #: Where the cohort enters. A cell is a sex and an age, and the next cell is a year older.
    group: Number
    year: Number
    cell: Number
    #: The cohort's part of the generator's counter.
    identity: Number
    first_person: Number
    persons: Number
    #: How many steps they are followed for. Each has a table, from the `first_table` on.
    steps: Number
    first_table: Number
    #: Whether their lives are recorded and, if so, as which of the tally's cohorts.
    is_recorded: Number
    tallied_as: Number


#: Kernels get their pieces as an array of these records.
PIECE = np.dtype([(name, np.int64) for name in Piece._fields])
Pieces: TypeAlias = NDArray[Any]
