"""What a replication gives for a paper's numbers and figures."""

from typing import Literal, NamedTuple, TypeAlias

import pandas as pd

PEOPLE = {"female": "women", "male": "men"}

#: An input is no evidence for the model, and nor is a result that rests on assumed inputs, which
#: is illustrative.
Role: TypeAlias = Literal["result", "input", "illustrative"]


class Value(NamedTuple):
    #: The paper's table, figure or section.
    source: str
    item: str
    #: As the paper prints it, since its decimals say how precise it is.
    printed: str
    ours: float
    role: Role = "result"


class Figure(NamedTuple):
    kind: Literal["lines", "stack"]
    y_label: str
    #: A column for each series.
    table: pd.DataFrame
