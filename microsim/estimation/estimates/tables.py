"""The result tables of a panel's fits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from microsim.axes import DEAD
from microsim.estimation.estimates import summaries
from microsim.estimation.estimates.expectancies import observed_shares, state_expectancies
from microsim.estimation.fit.calendar import Calendar
from microsim.estimation.fit.fitting import Fit
from microsim.estimation.fit.prediction import Population, predict, undetermined
from microsim.estimation.fit.specification import Specification, cell_name, sexes_for
from microsim.estimation.panel.moves import move_names
from microsim.estimation.panel.pairs import Pairs
from microsim.estimation.panel.persons import Persons
from microsim.model.labelled import long_table
from microsim.readers.reading import Reading
from microsim_kernels.arrays import Floats


class Tables:
    """The result tables, as each sex and group is added."""

    def __init__(
        self,
        persons: Persons,
        interviews: pd.DataFrame,
        model: Specification,
        calendar: Calendar,
        gap: float,
    ) -> None:
        self.persons, self.interviews, self.model = persons, interviews, model
        self.starts, self.gap, self.components = calendar.starts, gap, 0
        self.real_gaps = model.interval != "ignore"
        #: On 1 January people are half a year past their birthday, on average.
        self.shift = self.real_gaps * (0.5 - persons.offset)
        self.parts: defaultdict[str, list[pd.DataFrame]] = defaultdict(list)
        #: By group and sex: the matrices at every age, averaged over the years.
        self.matrices: dict[tuple[str, str], Floats] = {}

    def add_fit(self, name: str, fit: Fit, pairs: Pairs, reading: Reading) -> None:
        summary = {
            "fit": name,
            "pairs": len(pairs.frame),
            "persons": pairs.frame["number"].nunique(),
            "log_likelihood": fit.log_likelihood,
            "converged": fit.unconverged is None,
            "youngest": fit.design.youngest,
            "oldest": fit.design.oldest,
            "steps": "continuous" if fit.process.continuous else "yearly",
        }
        self.parts["fits"].append(pd.DataFrame([summary]))
        for key, table in summaries.coefficients(fit, name, self.persons.states).items():
            self.parts[key].append(table)
        for (group, sex), rows in pairs.frame.groupby(["group", "sex"]):
            for key, table in self._of_cell(fit, pairs.part(rows), group, sex, reading):
                self.parts[key].append(table)
        self.components += len(fit.parameters)

    def _of_cell(
        self, fit: Fit, pairs: Pairs, group: str, sex: str, reading: Reading
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        model, states, offset = self.model, self.persons.states, self.persons.offset
        population = Population(pairs, model.fixed, len(states), len(self.starts))
        moves = move_names(fit.process.moves, states)
        for move in np.compress(undetermined(fit, population), moves):
            reading.warn(
                f"has too few who move {move} ({cell_name(group, sex)}) to estimate that move"
            )
        january = np.array(summaries.EVERY_AGE) + self.shift
        seen = self.interviews[
            (self.interviews["group"] == group) & (self.interviews["sex"] == sex)
        ]
        shares = observed_shares(fit, seen, np.array(model.ages) - offset)
        labels: dict[str, Sequence[Any]] = {
            "age": model.ages,
            "from": states,
            "to": (*states, DEAD),
        }
        numbered = {"component": range(self.components, self.components + len(fit.parameters))}
        each_year = []
        for year, start in self.starts.items():
            dated = {} if year is None else {"year": [year]}
            cell: dict[str, Sequence[Any]] = {"group": [group], **dated, "sex": sexes_for(sex)}
            found = predict(fit, population, january, start)
            each_year.append(found.matrices)
            matrices = long_table(cell | labels, probability=found.matrices[model.ages])
            yield "transitions", matrices[matrices["probability"] > 0]
            errors = long_table(cell | numbered | labels, error=found.errors(fit)[:, model.ages])
            yield "transition_errors", errors[errors["error"] != 0]
            expected = state_expectancies(
                fit,
                population,
                shares,
                states,
                ages=model.ages,
                offset=offset,
                start=start,
                gap=self.gap,
            )
            yield "expectancies", pd.DataFrame(cell | {"sex": [sex]}).merge(expected, how="cross")
        self.matrices[group, sex] = np.mean(each_year, axis=0)
        observed = summaries.against_observed(fit, pairs, states, self.real_gaps)
        yield "fitted", pd.DataFrame({"group": [group], "sex": [sex]}).merge(observed, how="cross")
