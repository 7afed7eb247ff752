"""Pairs and fits that are written out, so that what follows from them can be worked out exactly."""

import numpy as np
import pandas as pd

from microsim.estimation.fit.design import design_of
from microsim.estimation.fit.fitting import Fit
from microsim.estimation.fit.term_values import with_categories
from microsim.estimation.panel.clusters import independent
from microsim.estimation.panel.pairs import Pairs
from microsim_kernels.likelihood.pairs import Process

#: A pair's `possible` at its end, among two living states.
WELL, ILL, DIED = 0b01, 0b10, 0
#: The moves of two living states and death.
EVERY_MOVE = np.array([[0, 1], [0, 2], [1, 0], [1, 2]])


class Remarks:
    """Stands for a `Reading`, and keeps what it is told."""

    def __init__(self):
        self.notes, self.warnings = [], []
        self.note, self.warn = self.notes.append, self.warnings.append


def pairs_of(covariates=None, calendar=(), waves=(), **columns):
    """Pairs of one link each and of different persons. A column may be one value for all."""
    usual = {"age": 70.0, "origin": 0, "possible": WELL, "gap": 1.0, "blur": 0, "weight": 1.0}
    columns = usual | {"sex": "female", "group": "all"} | columns
    count = max(np.size(values) for values in [*columns.values(), *(covariates or {}).values()])
    frame = pd.DataFrame(columns, index=range(count)).assign(number=range(count))
    links = frame[["gap", "possible", "blur"]].assign(pair=frame.index)
    return Pairs(frame, links, pd.DataFrame(covariates, index=frame.index), calendar, waves)


def counted_pairs(counts, **columns):
    """From the number of pairs of each `(origin, possible)`."""
    origins, possible = np.repeat(list(counts), list(counts.values()), axis=0).T
    return pairs_of(origin=origins, possible=possible, **columns)


def known_fit(pairs, formula, coefficients, *, moves=EVERY_MOVE, continuous=False, errors=0.0):
    """A fit with these coefficients `[move, term]`, which have independent standard `errors`."""
    design, _ = design_of(formula, with_categories(pairs.terms()))
    to_basis = np.kron(np.eye(len(moves)), np.linalg.inv(design.basis))
    parameters = to_basis @ np.ravel(coefficients)
    root = to_basis * np.ravel(errors)
    # The first persons each move one coefficient, by its error less the allowance for few clusters.
    persons = max(len(pairs.frame), len(parameters))
    influence = np.zeros((persons, len(parameters)))
    influence[: len(parameters)] = root.T * np.sqrt((persons - 1) / persons)
    process = Process(moves, int(moves.max()) + 1, continuous)
    clusters = independent(persons)
    return Fit(design, process, parameters, influence, clusters, root @ root.T, 0.0, None)
