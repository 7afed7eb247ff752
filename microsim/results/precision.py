"""Whether a chosen result is known well enough to stop replicating."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from microsim.axes import SEXES
from microsim.errors import InputError, listed, suggest
from microsim.keys.simulation import Precision
from microsim.results.tabulating import EXPECTANCIES, Tabulator
from microsim.simulation.result_arrays import ResultArrays

#: A standard error from fewer replications is itself too uncertain to stop on.
FEWEST = 10


@dataclass(frozen=True)
class Choice:
    """One number among the results: a state's stock or an expectancy at the first of its ages."""

    result: str
    scenario: str | None = None
    year: int | None = None
    sex: str = "all"
    compared: bool = False

    def read(self, tabulator: Tabulator, outcome: ResultArrays) -> float:
        spec = tabulator.spec
        _position(self.result, (*spec.study.axes.reported_states, *EXPECTANCIES), "result")
        if self.result in EXPECTANCIES and self.sex not in SEXES:
            raise InputError(f"{self.result} is for one sex at a time. Give sex as female or male")
        at = _position(self.scenario, list(spec.scenarios), "scenario") if self.scenario else 0
        chosen, baseline = (
            {name: outcome[name][scenario] for name in ("stocks", "expectancies")}
            for scenario in (at, 0)
        )
        wanted = {
            "year": self.year or spec.study.last_year,
            "sex": self.sex,
            "age": spec.study.expectancy_ages[0],
        }
        block = next(
            block
            for block in tabulator.blocks(chosen, baseline, list(spec.scenarios)[at])
            if (block.table == "comparisons") == self.compared
            and self.result in list(block.labels.values())[-1]
        )
        cell = [
            _position(wanted.get(key, self.result), labels, key)
            for key, labels in block.labels.items()
        ]
        return float(block.values[(0, *cell)])


def _position(label: Any, labels: Sequence[Any], key: str) -> int:
    if label not in labels:
        hint = (
            f"Give one from {labels[0]} to {labels[-1]}"
            if key == "year"
            else suggest(label, labels)
        )
        raise InputError(f"the chosen result has no {key} {label!r}. {hint}")
    return labels.index(label)


def _compared(precision: Precision, tabulator: Tabulator) -> str:
    """The first scenario's index is 100 in every replication, so it must be another."""
    first, *others = tabulator.spec.scenarios
    if precision.scenario not in (None, first):
        return str(precision.scenario)
    if precision.scenario is None and len(others) == 1:
        return others[0]
    cure = f"Set its scenario to one of {listed(others)}" if others else "Run a second scenario"
    raise InputError(f"simulation.precision would compare {first} with itself. {cure}")


class Target:
    """Follows the chosen result, replication by replication."""

    def __init__(self, precision: Precision, tabulator: Tabulator, expected: ResultArrays) -> None:
        self._tabulator = tabulator
        self._choice = Choice(**precision.model_dump(exclude={"se", "relative_se", "at_most"}))
        if precision.compared:
            self._choice = replace(self._choice, scenario=_compared(precision, tabulator))
        self._expected = self._choice.read(tabulator, expected)
        self.wanted = precision.se or (precision.relative_se or 0) * abs(self._expected)
        self._count, self._sum, self._squares = 0, 0.0, 0.0

    def add(self, outcome: ResultArrays) -> None:
        deviation = self._choice.read(self._tabulator, outcome) - self._expected
        if not math.isnan(deviation):
            self._count += 1
            self._sum += deviation
            self._squares += deviation**2

    @property
    def se(self) -> float:
        if self._count < FEWEST:
            return math.inf
        squares = max(self._squares - self._sum**2 / self._count, 0.0)
        # Something so rare that no replication has had it yet is not known exactly.
        if squares <= 1e-12 * self._squares and abs(self._sum / self._count) > self.wanted:
            return math.inf
        return math.sqrt(squares / (self._count * (self._count - 1)))

    @property
    def met(self) -> bool:
        return self.se <= self.wanted
