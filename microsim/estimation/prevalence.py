"""Shares by sex, age and state from a cross-section.

They are smoothed over age with a multinomial logit. That is also the model of a panel's yearly
moves out of one state, so the same code fits it: everyone is said to have started in one state, and
to have moved in one step to the state that they are in.
"""

import numpy as np
import pandas as pd

from microsim.estimation.fit.covariate_mix import CovariateMix
from microsim.estimation.fit.fitting import Fit, Search, SearchProgress
from microsim.estimation.fit.prediction import predict, undetermined
from microsim.estimation.fit.specification import Specification, cell_name, fitted_apart, sexes_for
from microsim.estimation.panel.clusters import independent
from microsim.estimation.panel.pairs import Pairs, single_links, usable
from microsim.estimation.panel.persons import Persons
from microsim.frames import long_table
from microsim.readers.reading import Reading
from microsim_kernels.likelihood.pairs import Process


def _observed_shares(rows: pd.DataFrame, states: tuple[str, ...]) -> pd.DataFrame:
    """Weighted shares by completed age, with Kish's effective sample size."""
    rows = rows.assign(age=rows["age"].astype(int), squared=rows["weight"] ** 2)
    cell = ["group", "sex", "age"]
    totals = rows.groupby(cell).agg(
        persons=("weight", "size"), weight=("weight", "sum"), squared=("squared", "sum")
    )
    totals["effective_n"] = totals["weight"] ** 2 / totals["squared"]
    in_state = rows.groupby([*cell, "state"])["weight"].sum().unstack(fill_value=0.0)
    in_state = in_state.reindex(columns=range(len(states)), fill_value=0.0)
    shares = in_state.div(totals["weight"], axis=0).set_axis(pd.Index(states, name="state"), axis=1)
    table = shares.stack().reset_index(name="share")
    return table.join(totals[["persons", "effective_n"]], on=cell)


def _as_pairs(rows: pd.DataFrame, origin: int, persons: Persons) -> Pairs:
    """Each row as a person who moves in a year from `origin` to the row's state."""
    frame = rows.assign(origin=origin, number=range(len(rows)))
    links = single_links(frame, 1.0, frame["possible"].to_numpy())
    return Pairs(frame, links, persons.covariates)


def _fit_logit(
    pairs: Pairs,
    origin: int,
    others: list[int],
    living: int,
    formula: str,
    progress: SearchProgress,
) -> Fit:
    """The log odds of each of the `others` states against the `origin`."""
    moves = np.array([(origin, state) for state in others], np.int64).reshape(-1, 2)
    search = Search(pairs, formula, Process(moves, living + 1, continuous=False))
    return search.finish(independent(len(pairs.frame)), progress)


def _smoothed_shares(
    name: str,
    rows: pd.DataFrame,
    persons: Persons,
    model: Specification,
    progress: SearchProgress,
    reading: Reading,
) -> list[pd.DataFrame]:
    """A table for each group and sex among rows that are fitted together."""
    states = persons.states
    # The commonest state is the reference, since it is sure to have someone in it.
    origin, *others = rows["state"].value_counts().index
    for state, state_name in enumerate(states):
        if state != origin and state not in others:
            reading.warn(f"has nobody ({name}) who is {state_name}: that state gets a share of 0")
    pairs = _as_pairs(rows, origin, persons)
    fit = _fit_logit(pairs, origin, others, len(states), model.formula, progress)
    if fit.unconverged is not None:
        reading.warn(
            f"gave a fit ({name}) that did not converge, least of all for "
            f"{states[others[fit.unconverged]]}. Use fewer terms"
        )

    # Those of a completed age are half a year past their birthday, on average.
    ages = np.array(model.ages) + 0.5 - persons.offset
    tables = []
    for (group, sex), cell in pairs.frame.groupby(["group", "sex"]):
        population = CovariateMix(pairs.part(cell), model.fixed, len(states))
        shares = predict(fit, population, ages).matrices[:, origin, : len(states)]
        for state in np.compress(undetermined(fit, population), others):
            reading.warn(
                f"has too few who are {states[state]} ({cell_name(group, sex)}) to estimate their "
                "share"
            )
        labels = {"group": [group], "sex": sexes_for(sex), "age": model.ages, "state": states}
        tables.append(long_table(labels, share=shares))
    return tables


def estimate_prevalence(
    persons: Persons, model: Specification, reading: Reading
) -> dict[str, pd.DataFrame]:
    """The tables `prevalence`, which is smoothed, and `observed`, which is not."""
    rows = usable(persons.rows[persons.in_a_known_state(persons.rows)], persons, reading)
    progress = SearchProgress("fitting")
    smoothed = []
    for name, part in fitted_apart(rows, model):
        smoothed += _smoothed_shares(name, part, persons, model, progress, reading)
    tables = {
        "prevalence": pd.concat(smoothed, ignore_index=True),
        "observed": _observed_shares(rows, persons.states),
    }
    if "group" in persons.rows:
        return tables
    return {key: table.drop(columns="group") for key, table in tables.items()}
