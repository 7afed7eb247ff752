"""A fit's coefficients, in the formula's own terms, with their errors."""

import numpy as np
import pandas as pd

from microsim.axes import DEAD
from microsim.estimation.fit.fitting import Fit
from microsim_kernels.arrays import Floats


def _labels(fit: Fit, states: tuple[str, ...]) -> pd.DataFrame:
    """The move and the term of each coefficient."""
    terms = fit.design.terms
    state_names = np.array([*states, DEAD])
    origins, destinations = state_names[fit.process.moves].repeat(len(terms), axis=0).T
    return pd.DataFrame(
        {"from": origins, "to": destinations, "term": terms * len(fit.process.moves)}
    )


def _covariance_in_terms(fit: Fit, covariance: Floats) -> Floats:
    return fit.in_terms(fit.in_terms(covariance).T)


def _standard_errors(fit: Fit, covariance: Floats) -> Floats:
    # Rounding can leave a variance of 0 just below it.
    errors: Floats = np.sqrt(np.abs(_covariance_in_terms(fit, covariance).diagonal()))
    return errors


def coefficient_table(fit: Fit, name: str, states: tuple[str, ...]) -> pd.DataFrame:
    table = _labels(fit, states).assign(
        estimate=fit.in_terms(fit.parameters),
        se=_standard_errors(fit, fit.covariance),
        se_model=_standard_errors(fit, fit.model_covariance),
    )
    table.insert(0, "fit", name)
    return table


def covariance_table(fit: Fit, name: str, states: tuple[str, ...]) -> pd.DataFrame:
    """A row for each two coefficients."""
    labels = _labels(fit, states)
    table = labels.merge(labels, how="cross", suffixes=("", "_2"))
    table.insert(0, "fit", name)
    return table.assign(covariance=_covariance_in_terms(fit, fit.covariance).ravel())
