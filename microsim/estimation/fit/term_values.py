"""The values of a formula's terms in rows of data, as patsy works them out."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import patsy

from microsim import limits
from microsim.axes import SEXES
from microsim.errors import InputError
from microsim.estimation.fit.formula import parsed
from microsim.estimation.fit.formula_errors import unusable
from microsim_kernels.arrays import Floats

MOST_PARAMETERS = 2000
_MOST_CELLS = 3 * limits.TABLE_CELLS


class _TooManyLevelsError(Exception):
    """`C()` was given a column that is hardly one of categories."""


def with_categories(rows: pd.DataFrame) -> pd.DataFrame:
    """Labels as categories, which patsy reads quickly and does no arithmetic on.

    `sex` has both its categories whoever is in the rows, and is female where it is not known.
    """
    texts = rows.select_dtypes(exclude=["number", "category"]).columns.difference(["sex"])
    female, male = SEXES
    codes = np.where(rows["sex"] == male, 1, 0)
    sex = pd.Categorical.from_codes(codes, (female, male))
    return rows.astype(dict.fromkeys(texts, "category")).assign(sex=sex)


def _as_categories(values: Any, contrast: Any = None, levels: Any = None) -> Any:
    """patsy's `C`, which would make a square matrix of however many labels it was given."""
    if len(pd.unique(pd.Series(values))) > limits.CATEGORIES:
        raise _TooManyLevelsError
    return patsy.builtins.C(values, contrast, levels)


#: What a formula may call, besides patsy's own functions. NumPy's are wrapped because they take one
#: more argument, an array to overwrite.
_FUNCTIONS = {
    "log": lambda x: np.log(x),
    "sqrt": lambda x: np.sqrt(x),
    "exp": lambda x: np.exp(x),
    "minimum": lambda x, y: np.minimum(x, y),
    "maximum": lambda x, y: np.maximum(x, y),
    "C": _as_categories,
}


def _cause_of(error: Exception) -> str:
    # patsy raises an error of its own from most of those that a term raises.
    if isinstance(error.__cause__ or error, _TooManyLevelsError):
        return f"C() is given over {limits.CATEGORIES} different values"
    term = "a term"
    if isinstance(error, patsy.PatsyError) and error.origin is not None:
        term = error.origin.relevant_code()
    return (
        f"{term} cannot be worked out for everyone at every age. Check its arguments, and "
        "that it does no arithmetic on labels; for age groups, use a term like I(age >= 80)"
    )


@contextmanager
def _refusing_failures(formula: str) -> Iterator[None]:
    """Whatever goes wrong in working out a formula is reported as a fault in the formula."""
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise unusable(formula, _cause_of(error)) from error


def _learn(terms: Sequence[patsy.Term], rows: pd.DataFrame) -> patsy.DesignInfo:
    environment = patsy.EvalEnvironment([_FUNCTIONS])
    (coding,) = patsy.design_matrix_builders(
        [list(terms)], lambda: iter([rows]), environment, NA_action="raise"
    )
    return coding


def _check_interaction(formula: str, term: patsy.Term, rows: pd.DataFrame) -> None:
    """Count an interaction's columns from its factors', before patsy tries to name them all."""
    widths = [len(_learn([patsy.Term([factor])], rows).column_names) for factor in term.factors]
    if math.prod(widths) > MOST_PARAMETERS:
        raise unusable(formula, f"{term.name()} needs too many coefficients")


def learn_coding(formula: str, rows: pd.DataFrame) -> patsy.DesignInfo:
    """How the terms become columns: the categories, knots and means that these rows give them."""
    terms = parsed(formula).terms
    with _refusing_failures(formula):
        for term in terms:
            if len(term.factors) > 1:
                _check_interaction(formula, term, rows)
        coding = _learn(terms, rows)
    width = len(coding.column_names)
    if width > MOST_PARAMETERS or width * len(rows) > _MOST_CELLS:
        raise unusable(formula, f"has {width:,} columns for {len(rows):,} rows, which is too many")
    return coding


def term_values(formula: str, coding: patsy.DesignInfo, rows: pd.DataFrame) -> Floats:
    """`[row, column]`, for these rows or any others."""
    with _refusing_failures(formula):
        (matrix,) = patsy.build_design_matrices([coding], rows, NA_action="raise")
    values = np.asarray(matrix)
    if values.size == 0 or not np.isfinite(values).all():
        raise unusable(formula, "has no term, or one that is not finite")
    return values
