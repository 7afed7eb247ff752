"""Shares by sex, age and state from a cross-section."""

import numpy as np
import pandas as pd

from microsim.estimation.logit import fit_logits
from microsim.estimation.pairs import single_steps, usable
from microsim.estimation.persons import Persons
from microsim.estimation.prediction import predict
from microsim.estimation.transitions import Model, cell_name, strata, with_covariates
from microsim.inputs.tables.source import Reading
from microsim.model.labelled import long_table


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
    persons: Persons, model: Model, reading: Reading
) -> dict[str, pd.DataFrame]:
    """Smooth shares with a multinomial logit on age: that of moves out of one made-up origin."""
    states = persons.states
    living = usable(persons.rows[persons.rows["state"] < len(states)], persons, reading)
    rows, covariates = with_covariates(living, persons)
    parts = []
    for name, stratum in strata(rows, model):
        # The commonest state is the reference, since it is sure to have someone in it.
        origin, *others = stratum["state"].value_counts().index
        for state in sorted({*range(len(states))} - {origin, *others}):
            reading.warn(
                f"has nobody ({name}) who is {states[state]}: that state gets a share of 0"
            )
        pairs = single_steps(
            stratum.assign(origin=origin, destination=stratum["state"], person=stratum.index)
        )
        moves = np.array([(origin, state) for state in others], np.int64).reshape(-1, 2)
        fit = fit_logits(pairs, model.formula, covariates, moves, len(states) + 1)
        if fit.unconverged is not None:
            reading.warn(
                f"gave a fit ({name}) that did not converge, least of all for "
                f"{states[others[fit.unconverged]]}. Use fewer terms"
            )
        for (group, sex), cell in pairs.groupby(["group", "sex"]):
            found = predict(fit, cell, covariates, model.ages)
            for state in np.compress(found.undetermined, others):
                reading.warn(
                    f"has too few who are {states[state]} ({cell_name(group, sex)}) to estimate "
                    "their share"
                )
            labels = {"group": [group], "sex": [sex], "age": model.ages, "state": states}
            parts.append(long_table(labels, share=found.matrices[:, origin, :-1]))
    tables = {
        "prevalence": pd.concat(parts, ignore_index=True),
        "observed": _observed(rows, states),
    }
    return (
        tables
        if "group" in living
        else {key: table.drop(columns="group") for key, table in tables.items()}
    )
