"""The result tables of a panel's fits."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from microsim.axes import DEAD
from microsim.estimation.estimates.ages import EVERY_AGE
from microsim.estimation.estimates.coefficients import coefficient_table, covariance_table
from microsim.estimation.estimates.comparison import against_observed
from microsim.estimation.estimates.expectancies import state_expectancies
from microsim.estimation.estimates.observed_shares import observed_shares
from microsim.estimation.fit.calendar import Calendar
from microsim.estimation.fit.covariate_mix import CovariateMix
from microsim.estimation.fit.fitting import Fit
from microsim.estimation.fit.prediction import predict, undetermined
from microsim.estimation.fit.specification import Specification, cell_name, sexes_for
from microsim.estimation.panel.moves import move_names
from microsim.estimation.panel.pairs import Pairs
from microsim.estimation.panel.persons import Persons
from microsim.frames import long_table
from microsim.readers.reading import Reading
from microsim_kernels.arrays import Floats

_Labels: TypeAlias = dict[str, Sequence[Any]]


def _fit_table(name: str, fit: Fit, pairs: Pairs) -> pd.DataFrame:
    row = {
        "fit": name,
        "pairs": len(pairs.frame),
        "persons": pairs.frame["number"].nunique(),
        "log_likelihood": fit.log_likelihood,
        "converged": fit.unconverged is None,
        "youngest": fit.design.youngest,
        "oldest": fit.design.oldest,
        "steps": "continuous" if fit.process.continuous else "yearly",
    }
    return pd.DataFrame([row])


def _cell_labels(group: str, year: int | None, sexes: list[str]) -> _Labels:
    if year is None:
        return {"group": [group], "sex": sexes}
    return {"group": [group], "year": [year], "sex": sexes}


def _labelled(labels: _Labels, table: pd.DataFrame) -> pd.DataFrame:
    """The table, after first columns that each have one label."""
    return pd.DataFrame(labels).merge(table, how="cross")


class PanelTables:
    """The result tables, which grow as each fit is added. A cell is one sex within one group.

    `interviews` are the rows with a known living state, and `gap` is the years that a yearly step
    spans, which is 1 unless the gaps were ignored.
    """

    def __init__(
        self,
        persons: Persons,
        interviews: pd.DataFrame,
        model: Specification,
        calendar: Calendar,
        gap: float,
    ) -> None:
        self._states = persons.states
        self._age_offset = persons.offset
        self._interviews = interviews
        self._model = model
        self._year_starts = calendar.starts
        self._gap = gap
        self._real_gaps = model.interval != "ignore"
        #: Fits are independent, so each numbers the components of its errors after the last one's.
        self._first_component = 0
        #: What takes a study's completed age on 1 January to an age as the data count it. On that
        #: day people are half a year past their birthday, on average.
        self.shift = 0.5 - persons.offset if self._real_gaps else 0.0
        #: The pieces of each table, by its name.
        self.parts: defaultdict[str, list[pd.DataFrame]] = defaultdict(list)
        #: By group and sex: the matrices `[age, from, to]` at every age, averaged over the years.
        self.matrices: dict[tuple[str, str], Floats] = {}

    def add_fit(self, name: str, fit: Fit, pairs: Pairs, reading: Reading) -> None:
        self.parts["fits"].append(_fit_table(name, fit, pairs))
        self.parts["coefficients"].append(coefficient_table(fit, name, self._states))
        self.parts["covariance"].append(covariance_table(fit, name, self._states))
        for (group, sex), rows in pairs.frame.groupby(["group", "sex"]):
            cell_pairs = pairs.part(rows)
            mix = CovariateMix(
                cell_pairs, self._model.fixed, len(self._states), len(self._year_starts)
            )
            self._warn_of_rare_moves(fit, mix, cell_name(group, sex), reading)
            self._add_transitions(fit, mix, group, sex)
            self._add_expectancies(fit, mix, group, sex)
            comparison = against_observed(fit, cell_pairs, self._states, self._real_gaps)
            self.parts["fitted"].append(_labelled({"group": [group], "sex": [sex]}, comparison))
        self._first_component += len(fit.parameters)

    def _warn_of_rare_moves(self, fit: Fit, mix: CovariateMix, cell: str, reading: Reading) -> None:
        moves = move_names(fit.process.moves, self._states)
        for move, is_undetermined in zip(moves, undetermined(fit, mix), strict=True):
            if is_undetermined:
                reading.warn(f"has too few who move {move} ({cell}) to estimate that move")

    def _add_transitions(self, fit: Fit, mix: CovariateMix, group: str, sex: str) -> None:
        """Add a cell's matrices and their errors, for each year. Zeros are left out."""
        ages = self._model.ages
        moves: _Labels = {"age": ages, "from": self._states, "to": (*self._states, DEAD)}
        components = range(self._first_component, self._first_component + len(fit.parameters))
        matrices_by_year = []
        for year, start in self._year_starts.items():
            cell = _cell_labels(group, year, sexes_for(sex))
            prediction = predict(fit, mix, np.array(EVERY_AGE) + self.shift, start)
            matrices_by_year.append(prediction.matrices)
            matrices = long_table(cell | moves, probability=prediction.matrices[ages])
            self.parts["transitions"].append(matrices[matrices["probability"] > 0])
            errors = long_table(
                cell | {"component": components} | moves, error=prediction.errors(fit)[:, ages]
            )
            self.parts["transition_errors"].append(errors[errors["error"] != 0])
        self.matrices[group, sex] = np.mean(matrices_by_year, axis=0)

    def _add_expectancies(self, fit: Fit, mix: CovariateMix, group: str, sex: str) -> None:
        ages, interviews = self._model.ages, self._interviews
        in_cell = (interviews["group"] == group) & (interviews["sex"] == sex)
        shares = observed_shares(fit, interviews[in_cell], np.array(ages) - self._age_offset)
        for year, start in self._year_starts.items():
            table = state_expectancies(
                fit,
                mix,
                shares,
                self._states,
                ages=ages,
                offset=self._age_offset,
                start=start,
                gap=self._gap,
            )
            self.parts["expectancies"].append(_labelled(_cell_labels(group, year, [sex]), table))
