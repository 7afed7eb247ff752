"""The paper's summaries: the mean matrix of the sample, of each sex, and of each sex at 70."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from microsim.arithmetic import normalised
from microsim.axes import ALL, DEAD
from microsim.estimation.estimates.ages import EVERY_AGE, nearest_ages
from microsim.frames import long_table
from microsim_kernels.arrays import Floats

_PAPERS_AGE = 70
#: Everyone counts for this much in every state. A state that nobody starts from would otherwise
#: have no row, and so gets the mean over everyone's ages.
_WEIGHT_IN_EVERY_STATE = 1e-12


def _weights_by_age_and_origin(pairs: pd.DataFrame, living: int) -> Floats:
    weights = np.zeros((len(EVERY_AGE), living))
    np.add.at(weights, (nearest_ages(pairs), pairs["origin"]), pairs["weight"])
    weights += _WEIGHT_IN_EVERY_STATE * weights.sum(axis=1, keepdims=True)
    return weights


def mean_matrices(
    pairs: pd.DataFrame, predictions: Mapping[tuple[str, str], Floats], states: tuple[str, ...]
) -> pd.DataFrame:
    """`predictions` has the matrices `[age, from, to]` of each group and sex, at every age."""
    shape = len(states), len(states) + 1
    over_ages: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(shape))
    at_one_age: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(shape))
    for (group, sex), cell_pairs in pairs.groupby(["group", "sex"]):
        matrices = predictions[group, sex]
        weights = _weights_by_age_and_origin(cell_pairs, len(states))
        weighted_sum = np.einsum("ai,aij->ij", weights, matrices)
        over_ages[ALL] += weighted_sum
        if sex != ALL:
            over_ages[sex] += weighted_sum
        at_one_age[f"{sex} at {_PAPERS_AGE}"] += (
            weights.sum(axis=0)[:, None] * matrices[_PAPERS_AGE]
        )

    sums = over_ages | at_one_age
    names = [*sorted(over_ages), *sorted(at_one_age)]
    means = np.array([normalised(sums[name]) for name in names])
    return long_table({"matrix": names, "from": states, "to": (*states, DEAD)}, probability=means)
