"""Transition matrices from a panel."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim import limits
from microsim.estimation.logit import MIXTURE, Fit, fit_logits
from microsim.estimation.pairs import Pairs
from microsim.estimation.persons import Persons
from microsim.estimation.prediction import Prediction, predict
from microsim.inputs.tables.source import Reading
from microsim.model.axes import ALL, DEAD, SEXES, Floats, Integers
from microsim.model.labelled import long_table
from microsim.model.transitions import normalised, square

_EVERY_AGE = range(limits.AGE + 1)
_PAPERS_AGE = 70


@dataclass(frozen=True)
class Model:
    formula: str
    ages: range
    by_sex: bool
    adjacent: bool = False
    #: The covariate that is the group, if the formula has it; otherwise groups are fitted apart.
    group_term: str | None = None


def with_covariates(rows: pd.DataFrame, persons: Persons) -> tuple[pd.DataFrame, list[str]]:
    """The rows with the formula's other columns, and the names of those."""
    return rows.assign(group=rows.get("group", ALL)).join(persons.covariates), list(
        persons.covariates
    )


def strata(rows: pd.DataFrame, model: Model) -> Iterator[tuple[str, pd.DataFrame]]:
    """The parts that are fitted apart, by name."""
    keys = ["sex"] * model.by_sex + ["group"] * (model.group_term is None)
    for labels, part in rows.groupby(keys) if keys else [((), rows)]:
        yield ", ".join(label for label in labels if label != ALL) or ALL, part


def cell_name(group: str, sex: str) -> str:
    return sex if group == ALL else f"{sex}, {group}"


def _moves(
    pairs: pd.DataFrame, states: tuple[str, ...], adjacent: bool, name: str, reading: Reading
) -> Integers:
    """The moves that are allowed and that someone made; the others have probability 0."""
    dead, moves = len(states), []
    seen = pairs[["origin", "destination"]].drop_duplicates().to_numpy()
    low, high = seen[seen[:, 1] != dead].T
    for origin, to in np.ndindex(dead, dead + 1):
        if to == origin or (adjacent and to != dead and abs(to - origin) > 1):
            continue
        made = (seen == (origin, to)).all(axis=1).any()
        if adjacent and to != dead:
            # A longer move over a longer gap passes through this one.
            way = to - origin
            made = ((way * low <= way * origin) & (way * high >= way * to)).any()
        if made:
            moves.append((origin, to))
        elif to != dead or dead in seen:
            who = "" if name == ALL else f" ({name})"
            reading.warn(
                f"has nobody{who} who moves from {states[origin]} to {(*states, DEAD)[to]}: that "
                "move gets probability 0"
            )
    return np.array(moves, np.int64).reshape(-1, 2)


def _coefficients(fit: Fit, name: str, states: tuple[str, ...]) -> dict[str, pd.DataFrame]:
    names = np.array([*states, DEAD])[fit.moves].repeat(len(fit.design.terms), axis=0)
    labels = pd.DataFrame(
        {
            "fit": name,
            "from": names[:, 0],
            "to": names[:, 1],
            "term": fit.design.terms * len(fit.moves),
        }
    )
    clustered, plain = (
        fit.in_terms(fit.in_terms(matrix).T) for matrix in (fit.covariance, fit.model_covariance)
    )
    return {
        "coefficients": labels.assign(
            estimate=fit.in_terms(fit.parameters.ravel()),
            se=np.sqrt(np.abs(clustered.diagonal())),
            se_model=np.sqrt(np.abs(plain.diagonal())),
        ),
        "covariance": labels.merge(
            labels.drop(columns="fit"), how="cross", suffixes=("", "_2")
        ).assign(covariance=clustered.ravel()),
    }


def _ages_of(pairs: pd.DataFrame, later: int = 0) -> Integers:
    ages: Integers = np.minimum(pairs["age"].to_numpy().round().astype(int) + later, limits.AGE)
    return ages


def _arrivals(pairs: pd.DataFrame, matrices: Floats, timing: Floats) -> Floats:
    """`[pair, state]`: the fitted chances after gaps given as rows of steps and their mixture."""
    steps, last, before = timing.T
    full = square(matrices)
    present = np.eye(full.shape[-1])[pairs["origin"]]
    fitted: Floats = present * (before * (steps == 1))[:, None]
    for step in range(1, int(steps.max()) + 1):
        going = steps >= step
        present[going] = np.einsum(
            "pi,pij->pj", present[going], full[_ages_of(pairs, step - 1)[going]]
        )
        fitted += present * (last * (steps == step) + before * (steps == step + 1))[:, None]
    return fitted


def _against_observed(
    pairs: pd.DataFrame, matrices: Floats, states: tuple[str, ...]
) -> pd.DataFrame:
    """The observed and the fitted state at the next interview, by age and state."""
    size, timing = len(states) + 1, pairs[["steps", *MIXTURE[:2]]].to_numpy()
    survivors = (pairs["destination"] < len(states)).to_numpy()
    if pairs["dated"].any() and survivors.any():
        # A dated death hides when its interview would have been. Everyone then gets a gap from the
        # survivors', weighted to undo that long gaps have fewer of them.
        survival = _arrivals(pairs[survivors], matrices, timing[survivors])[:, :-1].sum(axis=1)
        chances = normalised(1 / np.maximum(survival, 0.01))
        timing = np.random.default_rng(0).choice(timing[survivors], len(pairs), p=chances)
    fitted = _arrivals(pairs, matrices, np.maximum(timing, 0))
    cells, weight = (
        (_ages_of(pairs), pairs["origin"].to_numpy()),
        pairs["weight"].to_numpy()[:, None],
    )
    sums = np.zeros((3, len(_EVERY_AGE), len(states), size))
    for total, values in zip(
        sums, (weight * np.eye(size)[pairs["destination"]], weight * fitted, 1), strict=True
    ):
        np.add.at(total, cells, values)
    weights = np.maximum(sums[0].sum(axis=-1, keepdims=True), 1e-300)
    labels = {"age": _EVERY_AGE, "from": states, "to": (*states, DEAD)}
    table = long_table(
        labels, pairs=sums[2].astype(int), observed=sums[0] / weights, fitted=sums[1] / weights
    )
    return table[table["pairs"] > 0]


def _mean_matrices(
    pairs: pd.DataFrame, predictions: dict[tuple[str, str], Prediction], states: tuple[str, ...]
) -> pd.DataFrame:
    """The paper's summaries: the mean matrix of the sample, of each sex, and of each sex at 70."""
    totals: defaultdict[str, Floats] = defaultdict(lambda: np.zeros((len(states), len(states) + 1)))
    for (group, sex), rows in pairs.groupby(["group", "sex"]):
        matrices = predictions[group, sex].matrices
        # A trace of everyone gives a row to a state that nobody starts from.
        weights = np.zeros(matrices.shape[:2])
        np.add.at(weights, (_ages_of(rows), rows["origin"]), rows["weight"])
        weights += 1e-12 * weights.sum(axis=1, keepdims=True)
        for name in (ALL, sex):
            totals[name] += np.einsum("ai,aij->ij", weights, matrices)
        totals[f"{sex} at {_PAPERS_AGE}"] += weights.sum(axis=0)[:, None] * matrices[_PAPERS_AGE]
    names = sorted(totals, key=lambda name: (" " in name, name))
    means = np.array([totals[name] / totals[name].sum(axis=1, keepdims=True) for name in names])
    return long_table({"matrix": names, "from": states, "to": (*states, DEAD)}, probability=means)


def _reassigned(pairs: pd.DataFrame, states: tuple[str, ...]) -> pd.DataFrame:
    moved = pairs.loc[
        pairs["observed"] != pairs["destination"], ["origin", "observed", "destination"]
    ]
    counts = moved.value_counts().sort_index().reset_index(name="pairs")
    named = {
        new: [states[at] for at in counts[old]]
        for new, old in zip(("from", "observed", "to"), moved, strict=True)
    }
    return pd.DataFrame(named, dtype=str).assign(
        pairs=counts["pairs"], share=counts["pairs"] / len(pairs)
    )


def estimate_transitions(
    persons: Persons, built: Pairs, model: Model, reading: Reading
) -> dict[str, pd.DataFrame]:
    pairs, covariates = with_covariates(built.frame, persons)
    states, names = persons.states, (*persons.states, DEAD)
    labels = {"age": model.ages, "from": states, "to": names}
    parts: defaultdict[str, list[pd.DataFrame]] = defaultdict(list)
    predictions, components = {}, 0
    for name, stratum in strata(pairs, model):
        fit = fit_logits(
            stratum,
            model.formula,
            covariates,
            _moves(stratum, states, model.adjacent, name, reading),
            len(names),
        )
        moves = [f"from {names[origin]} to {names[to]}" for origin, to in fit.moves]
        if fit.unconverged is not None:
            reading.warn(
                f"gave a fit ({name}) that did not converge, least of all "
                f"{moves[fit.unconverged]}. Use fewer terms or states"
            )
        summary = {
            "fit": name,
            "pairs": len(stratum),
            "persons": stratum["person"].nunique(),
            "log_likelihood": fit.log_likelihood,
        }
        summary |= {
            "converged": fit.unconverged is None,
            "youngest": fit.design.youngest,
            "oldest": fit.design.oldest,
        }
        for key, table in {
            "fits": pd.DataFrame([summary]),
            **_coefficients(fit, name, states),
        }.items():
            parts[key].append(table)
        for (group, sex), rows in stratum.groupby(["group", "sex"]):
            found = predictions[group, sex] = predict(fit, rows, covariates, _EVERY_AGE)
            for move in np.compress(found.undetermined, moves):
                reading.warn(
                    f"has too few who move {move} ({cell_name(group, sex)}) to estimate that move"
                )
            cell = {"group": [group], "sex": [sex]}
            matrices = long_table(cell | labels, probability=found.matrices[model.ages])
            parts["transitions"].append(matrices[matrices["probability"] > 0])
            numbered = {"component": range(components, components + len(found.errors))}
            errors = long_table(cell | numbered | labels, error=found.errors[:, model.ages])
            parts["transition_errors"].append(errors[errors["error"] != 0])
            observed = _against_observed(rows, found.matrices, states)
            parts["fitted"].append(pd.DataFrame(cell).merge(observed, how="cross"))
        components += fit.parameters.size
    for group in pairs["group"].unique():
        for sex in (sex for sex in SEXES if (group, sex) not in predictions):
            reading.warn(f"has nobody who is {cell_name(group, sex)}, and a study needs both sexes")
    tables = {key: pd.concat(frames, ignore_index=True) for key, frames in parts.items()}
    tables |= {
        "mean_matrices": _mean_matrices(pairs, predictions, states),
        "reassigned": _reassigned(pairs, states),
        "problems": built.problems,
    }
    return (
        tables
        if "group" in built.frame
        else {key: table.drop(columns="group", errors="ignore") for key, table in tables.items()}
    )
