"""Whether a chosen result is known well enough to stop replicating."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from microsim.axes import SEXES
from microsim.errors import InputError, listed, suggest
from microsim.keys.simulation import Precision
from microsim.results.tabulating import COMPARISONS, EXPECTANCY_MEASURES, ResultRows, Tabulator
from microsim.simulation.result_arrays import ResultArrays
from microsim.simulation.result_kinds import EXPECTANCIES, STOCKS

#: A standard error from fewer replications is itself too uncertain to stop on.
_FEWEST_REPLICATIONS = 10
#: Squares about the mean that are under this share of all the squares are only their rounding.
_ROUNDING = 1e-12


def _check_label(label: Any, labels: Sequence[Any], key: str) -> None:
    if label in labels:
        return
    hint = f"Give one from {labels[0]} to {labels[-1]}" if key == "year" else suggest(label, labels)
    raise InputError(f"the chosen result has no {key} {label!r}. {hint}")


def _of_scenario(arrays: ResultArrays, position: int) -> ResultArrays:
    return {name: arrays[name][position] for name in (STOCKS.name, EXPECTANCIES.name)}


@dataclass(frozen=True)
class Choice:
    """One number among the results: a state's stock or an expectancy at the first of its ages."""

    result: str
    #: By default, the first scenario and the last year.
    scenario: str | None = None
    year: int | None = None
    sex: str = "all"
    #: Whether it is taken as an index, the first scenario being 100.
    compared: bool = False

    def read(self, tabulator: Tabulator, arrays: ResultArrays) -> float:
        """The number in the arrays of one replication, or in the expected ones."""
        rows, cell = self._find(tabulator, arrays)
        return float(rows.values[cell])

    def read_as_fraction(self, tabulator: Tabulator, arrays: ResultArrays) -> tuple[float, float]:
        """The same as a numerator and a denominator, which is 1 unless it is an index."""
        rows, cell = self._find(tabulator, arrays)
        if rows.compared is None:
            return float(rows.values[cell]), 1.0
        own, baseline = rows.compared
        return 100 * float(own[cell]), float(baseline[cell])

    def _find(
        self, tabulator: Tabulator, arrays: ResultArrays
    ) -> tuple[ResultRows, tuple[int, ...]]:
        study = tabulator.spec.study
        _check_label(self.result, (*study.axes.reported_states, *EXPECTANCY_MEASURES), "result")
        if self.result in EXPECTANCY_MEASURES and self.sex not in SEXES:
            raise InputError(f"{self.result} is for one sex at a time. Give sex as female or male")
        rows = self._rows(tabulator, arrays)
        chosen = {
            "year": self.year or study.last_year,
            "sex": self.sex,
            "age": study.expectancy_ages[0],
            "state": self.result,
            "measure": self.result,
        }
        cell = []
        for key, labels in rows.labels.items():
            _check_label(chosen[key], labels, key)
            cell.append(labels.index(chosen[key]))
        for_everyone = 0
        return rows, (for_everyone, *cell)

    def _rows(self, tabulator: Tabulator, arrays: ResultArrays) -> ResultRows:
        """The rows that the number is among."""
        scenarios = list(tabulator.spec.scenarios)
        scenario = self.scenario or scenarios[0]
        _check_label(scenario, scenarios, "scenario")
        chosen = _of_scenario(arrays, scenarios.index(scenario))
        for rows in tabulator.main_rows(chosen, baseline=_of_scenario(arrays, 0)):
            results = rows.labels["state" if rows.table == STOCKS.name else "measure"]
            is_comparison = rows.table == COMPARISONS
            if is_comparison == self.compared and self.result in results:
                return rows
        raise AssertionError(f"no table has {self.result}")


def _scenario_to_compare(stated: str | None, scenarios: Sequence[str]) -> str:
    """The first scenario's index is 100 in every replication, so it must be another."""
    first, *others = scenarios
    if stated is not None and stated != first:
        return stated
    if stated is None and len(others) == 1:
        return others[0]
    cure = f"Set its scenario to one of {listed(others)}" if others else "Run a second scenario"
    raise InputError(f"simulation.precision would compare {first} with itself. {cure}")


class Target:
    """Follows the chosen result, replication by replication, until its error is `wanted`."""

    def __init__(self, precision: Precision, tabulator: Tabulator, expected: ResultArrays) -> None:
        scenario = precision.scenario
        if precision.compared:
            scenario = _scenario_to_compare(scenario, list(tabulator.spec.scenarios))
        self._tabulator = tabulator
        self._choice = Choice(
            precision.result, scenario, precision.year, precision.sex, precision.compared
        )
        self._expected = self._choice.read(tabulator, expected)
        if precision.se is not None:
            self.wanted = precision.se
        else:
            assert precision.relative_se is not None
            self.wanted = precision.relative_se * abs(self._expected)
        self._count = 0
        # A deviation is a numerator less the expected share of its denominator. These are the sums
        # of both, and of their products, which lose few digits since deviations are small.
        self._sums = np.zeros(2)
        self._products = np.zeros((2, 2))

    def add(self, arrays: ResultArrays) -> None:
        numerator, denominator = self._choice.read_as_fraction(self._tabulator, arrays)
        pair = np.array([numerator - self._expected * denominator, denominator])
        if not np.isnan(pair).any():
            self._count += 1
            self._sums += pair
            self._products += np.outer(pair, pair)

    @property
    def se(self) -> float:
        """The standard error that the tables would give, or infinity if it cannot be told yet."""
        if self._count < _FEWEST_REPLICATIONS:
            return math.inf
        deviations, denominators = self._sums
        squares = self._products[0, 0]
        if denominators == 0:
            return 0.0 if squares == 0 else math.inf
        from_expected = deviations / denominators
        about_the_mean = np.array([1, -from_expected])
        squares_about_mean = max(about_the_mean @ self._products @ about_the_mean, 0.0)
        # Something so rare that no replication has had it yet does not vary, yet is not known.
        all_alike = squares_about_mean <= _ROUNDING * squares
        if all_alike and abs(from_expected) > self.wanted:
            return math.inf
        error = math.sqrt(squares_about_mean / (self._count * (self._count - 1)))
        return float(error / (denominators / self._count))

    @property
    def met(self) -> bool:
        return self.se <= self.wanted
