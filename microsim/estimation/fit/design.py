"""A formula's design matrix, at any age."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy
from scipy.linalg import qr

from microsim import limits
from microsim.errors import InputError
from microsim.estimation.fit.formula import parsed, wrong
from microsim_kernels.arrays import Floats

#: The data's ages end where only this many observations lie beyond.
_EDGE = 10
#: Past its ends, the trend of this many years of age goes on for as many, and then levels off.
_TREND = 10.0
MOST_LEVELS = 500
MOST_PARAMETERS = 2000


def _categories(values: Any, contrast: Any = None, levels: Any = None) -> Any:
    """patsy's `C`, which would make a square matrix of however many labels it was given."""
    if len(pd.unique(pd.Series(values))) > MOST_LEVELS:
        raise patsy.PatsyError(f"C() is given over {MOST_LEVELS} different values")
    return patsy.builtins.C(values, contrast, levels)


# NumPy's own take one more argument, the array to overwrite.
_FUNCTIONS = {
    "log": lambda x: np.log(x),
    "sqrt": lambda x: np.sqrt(x),
    "exp": lambda x: np.exp(x),
    "minimum": lambda x, y: np.minimum(x, y),
    "maximum": lambda x, y: np.maximum(x, y),
    "C": _categories,
}


@contextmanager
def _evaluating(formula: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        origin = getattr(error, "origin", None)
        term = getattr(getattr(origin, "origin", origin), "relevant_code", lambda: "a term")()
        cause = getattr(error.__cause__ or error, "message", "")
        if "different values" not in cause:
            cause = (
                f"{term} cannot be worked out for everyone at every age. Check its arguments, and "
                "that it does no arithmetic on labels; for age groups, use a term like I(age >= 80)"
            )
        raise wrong(formula, cause) from error


@dataclass(frozen=True, eq=False)
class Design:
    """The terms of a formula, without those that the others determine."""

    formula: str
    info: Any
    kept: list[int]
    #: Takes terms to uncorrelated ones of unit size, on which the optimiser works.
    basis: Floats
    youngest: float
    oldest: float
    #: The labels of each column of categories, of which a part of the rows may have only some.
    levels: dict[str, pd.Index]

    @property
    def terms(self) -> list[str]:
        return [self.info.column_names[at] for at in self.kept]

    @property
    def dropped(self) -> list[str]:
        return [name for at, name in enumerate(self.info.column_names) if at not in self.kept]

    def within(self, rows: pd.DataFrame) -> Floats:
        """The rows' design in the basis, with nothing extrapolated."""
        labelled = {name: rows[name].cat.set_categories(all_) for name, all_ in self.levels.items()}
        rows = rows.assign(**labelled)
        values: Floats = _values(self.formula, self.info, rows)[:, self.kept] @ self.basis
        return values

    def matrix(self, rows: pd.DataFrame) -> Floats:
        """The rows' design in the basis. Outside the data's ages it is straight, then level."""
        ages = rows["age"].to_numpy(float)
        edge = np.clip(ages, self.youngest, self.oldest)
        span = min(_TREND, self.oldest - self.youngest)
        values, outside = self.within(rows.assign(age=edge)), ages != edge
        if span and outside.any():
            past = (ages - edge)[outside]
            inward = self.within(rows[outside].assign(age=edge[outside] - np.sign(past) * span))
            values[outside] += (values[outside] - inward) * (
                np.minimum(np.abs(past), _TREND)[:, None] / span
            )
        return values


def _values(formula: str, info: Any, rows: pd.DataFrame) -> Floats:
    with _evaluating(formula):
        values = np.asarray(patsy.build_design_matrices([info], rows, NA_action="raise")[0])
    if not values.size or not np.isfinite(values).all():
        raise wrong(formula, "has no term, or one that is not finite")
    return values


def _learnt(formula: str, rows: pd.DataFrame) -> Any:
    """What patsy needs to build the design, once it is known to be of a bearable size."""

    def learn(term_lists: list[list[Any]]) -> Any:
        environment = patsy.EvalEnvironment([_FUNCTIONS])
        return patsy.design_matrix_builders(term_lists, lambda: iter([rows]), environment, "raise")

    terms = parsed(formula)[0].rhs_termlist
    with _evaluating(formula):
        for term in (term for term in terms if len(term.factors) > 1):
            apart = learn([[patsy.Term([factor])] for factor in term.factors])
            if math.prod(len(info.column_names) for info in apart) > MOST_PARAMETERS:
                raise wrong(formula, f"{term.name()} needs too many coefficients")
        (info,) = learn([terms])
    width = len(info.column_names)
    if width > MOST_PARAMETERS or width * len(rows) > 3 * limits.TABLE_CELLS:
        raise wrong(formula, f"has {width:,} columns for {len(rows):,} rows, which is too many")
    return info


def design_of(formula: str, rows: pd.DataFrame) -> tuple[Design, Floats]:
    """A formula's design, learnt from the rows, and their matrix in its basis."""
    info = _learnt(formula, rows)
    values = _values(formula, info, rows)
    if np.abs(values).max() > 1e100:
        raise wrong(formula, "has a term that is too large")
    upper = qr(values, mode="raw")[1] / np.sqrt(len(values))
    scaled = upper / np.maximum(np.linalg.norm(upper, axis=0), 1e-100)
    kept: list[int] = []
    spanned = np.empty((len(scaled), 0))
    for at, column in enumerate(scaled.T):
        # Twice, since one projection leaves rounding errors as large as a small remainder.
        for _ in range(2):
            column = column - spanned @ (spanned.T @ column)
        if (length := np.linalg.norm(column)) > 1e-9:
            kept.append(at)
            spanned = np.column_stack([spanned, column / length])
    if not kept:
        raise wrong(formula, "is zero for everyone")
    basis = np.linalg.inv(np.linalg.qr(upper[:, kept], mode="r"))
    ages, edge = np.sort(rows["age"].to_numpy()), min(_EDGE, len(rows) // 20)
    levels = {name: cells.cat.categories for name, cells in rows.select_dtypes("category").items()}
    design = Design(formula, info, kept, basis, ages[edge], ages[-1 - edge], levels)
    return design, values[:, kept] @ basis
