"""What is to be fitted, and to which parts of a survey."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from microsim.axes import ALL, SEXES


@dataclass(frozen=True)
class Specification:
    formula: str
    #: The ages of the tables that are written.
    ages: range
    #: Whether each sex is fitted apart.
    by_sex: bool = False
    #: The covariate that is the group, if the formula has it; otherwise groups are fitted apart.
    group_term: str | None = None
    #: The covariates that have one value in the tables.
    fixed: Mapping[str, object] = field(default_factory=dict)
    #: The options of `estimate` that have these names.
    interval: str = "annual"
    steps: str = "auto"
    moves: str = "auto"
    allow: Sequence[str] = ()
    deaths: str | None = None


def fitted_apart(rows: pd.DataFrame, model: Specification) -> Iterator[tuple[str, pd.DataFrame]]:
    """The parts that are fitted apart, by name."""
    keys = []
    if model.by_sex:
        keys.append("sex")
    if model.group_term is None:
        keys.append("group")
    if not keys:
        yield ALL, rows
        return
    for labels, part in rows.groupby(keys):
        telling_labels = [label for label in labels if label != ALL]
        yield ", ".join(telling_labels) or ALL, part


def cell_name(group: str, sex: str) -> str:
    """A sex within a group, as messages name it."""
    return sex if group == ALL else f"{sex}, {group}"


def sexes_for(sex: str) -> list[str]:
    """A study needs both sexes, so a survey that has none gives each the same figures."""
    return list(SEXES) if sex == ALL else [sex]
