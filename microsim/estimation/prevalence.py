"""Shares by sex, age and state from a cross-section."""

import numpy as np
import pandas as pd

from microsim.estimation.fit.fitting import Progress, Search
from microsim.estimation.fit.prediction import Population, predict, undetermined
from microsim.estimation.fit.specification import Specification, cell_name, fitted_apart, sexes_for
from microsim.estimation.panel.clusters import independent
from microsim.estimation.panel.pairs import Pairs, single_links, usable
from microsim.estimation.panel.persons import Persons
from microsim.model.labelled import long_table
from microsim.readers.reading import Reading
from microsim_kernels.likelihood.pairs import Process


def _observed(rows: pd.DataFrame, states: tuple[str, ...]) -> pd.DataFrame:
    """Weighted shares by completed age, with Kish's effective sample size."""
    rows = rows.assign(age=rows["age"].astype(int), squared=rows["weight"] ** 2)
    cell = ["group", "sex", "age"]
    sums = rows.groupby(cell).agg(
        persons=("weight", "size"), weight=("weight", "sum"), squared=("squared", "sum")
    )
    shares = rows.groupby([*cell, "state"])["weight"].sum().unstack(fill_value=0.0)
    shares = shares.reindex(columns=range(len(states)), fill_value=0.0).div(sums["weight"], axis=0)
    table = (
        shares.set_axis(pd.Index(states, name="state"), axis=1).stack().reset_index(name="share")
    )
    sizes = sums.assign(effective_n=sums["weight"] ** 2 / sums["squared"])[
        ["persons", "effective_n"]
    ]
    return table.join(sizes, on=cell)


def estimate_prevalence(
    persons: Persons, model: Specification, reading: Reading
) -> dict[str, pd.DataFrame]:
    """Smooth shares with a multinomial logit on age: that of moves out of one made-up origin."""
    states = persons.states
    rows = usable(persons.rows[persons.rows["state"].between(0, len(states) - 1)], persons, reading)
    # Those of a completed age are half a year past their birthday, on average.
    ages = np.array(model.ages) + 0.5 - persons.offset
    parts, progress = [], Progress("fitting")
    for name, stratum in fitted_apart(rows, model):
        # The commonest state is the reference, since it is sure to have someone in it.
        origin, *others = stratum["state"].value_counts().index
        for state in sorted({*range(len(states))} - {origin, *others}):
            reading.warn(
                f"has nobody ({name}) who is {states[state]}: that state gets a share of 0"
            )
        frame = stratum.assign(origin=origin, number=range(len(stratum)))
        links = single_links(frame, 1.0, frame["possible"].to_numpy())
        pairs = Pairs(frame, links, persons.covariates)
        moves = np.array([(origin, state) for state in others], np.int64).reshape(-1, 2)
        search = Search(pairs, model.formula, Process(moves, len(states) + 1, False))
        fit = search.finish(independent(len(frame)), progress)
        if fit.unconverged is not None:
            reading.warn(
                f"gave a fit ({name}) that did not converge, least of all for "
                f"{states[others[fit.unconverged]]}. Use fewer terms"
            )
        for (group, sex), cell in frame.groupby(["group", "sex"]):
            population = Population(pairs.part(cell), model.fixed, len(states))
            found = predict(fit, population, ages)
            for state in np.compress(undetermined(fit, population), others):
                reading.warn(
                    f"has too few who are {states[state]} ({cell_name(group, sex)}) to estimate "
                    "their share"
                )
            labels = {"group": [group], "sex": sexes_for(sex), "age": model.ages, "state": states}
            parts.append(long_table(labels, share=found.matrices[:, origin, :-1]))
    tables = {
        "prevalence": pd.concat(parts, ignore_index=True),
        "observed": _observed(rows, states),
    }
    return (
        tables
        if "group" in persons.rows
        else {key: table.drop(columns="group") for key, table in tables.items()}
    )
