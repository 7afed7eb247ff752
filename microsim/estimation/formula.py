"""A model formula, and its design matrix at any age."""

import ast
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy
from scipy.linalg import qr

from microsim.errors import InputError
from microsim.model.axes import SEXES, Floats

_FUNCTIONS = {
    "log": np.log,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "minimum": np.minimum,
    "maximum": np.maximum,
}
_CALLS = {*_FUNCTIONS, "I", "C", "Q", "bs", "cr", "center", "standardize"}
_SYNTAX = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.Call, ast.keyword, ast.List, ast.Tuple),
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.operator, ast.unaryop, ast.cmpop),
)
#: The data's ages end where only this many observations lie beyond.
_EDGE = 10
#: Past its ends, the trend of this many years of age goes on for as many, and then levels off.
_TREND = 10.0


def _wrong(formula: str, cause: object) -> InputError:
    return InputError(
        f"formula {formula!r}: {str(cause).splitlines()[0]}. Write it like 'age + age**2 + sex + "
        "C(country)'"
    )


def _description(formula: str) -> Any:
    # In a formula, age**2 would mean age crossed with itself, which nobody intends.
    powers = re.sub(
        r"(?<!I\()\b([A-Za-z_]\w*)\s*(?:\*\*|\^)\s*(\d+)", r"I(\1**\2)", formula.split("~")[-1]
    )
    try:
        return patsy.ModelDesc.from_formula(powers)
    except patsy.PatsyError as error:
        raise _wrong(formula, error) from error


def variables(formula: str) -> list[str]:
    """The columns that a formula uses. It may do arithmetic on them, and nothing else."""
    names = []
    for code in (
        factor.code for term in _description(formula).rhs_termlist for factor in term.factors
    ):
        try:
            nodes = list(ast.walk(ast.parse(code, mode="eval")))
        except SyntaxError as error:
            raise _wrong(formula, f"{code} is not understood") from error
        for node in nodes:
            call = ast.unparse(node.func) if isinstance(node, ast.Call) else "I"
            if not isinstance(node, _SYNTAX) or call not in _CALLS:
                raise _wrong(formula, f"{code} may use arithmetic and {', '.join(sorted(_CALLS))}")
            if isinstance(node, ast.Name) and node.id not in _CALLS:
                names.append(node.id)
            elif isinstance(node, ast.Call) and call == "Q":
                names += [str(name.value) for name in node.args if isinstance(name, ast.Constant)]
    return list(dict.fromkeys(names))


def _typed(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(sex=pd.Categorical(rows["sex"], SEXES))


@dataclass(frozen=True, eq=False)
class Design:
    """The terms of a formula, without those that the others determine."""

    info: Any
    kept: list[int]
    #: Takes terms to uncorrelated ones of unit size, on which the optimiser works.
    basis: Floats
    youngest: float
    oldest: float

    @property
    def terms(self) -> list[str]:
        return [self.info.column_names[at] for at in self.kept]

    def _at(self, rows: pd.DataFrame, ages: Floats) -> Floats:
        (matrix,) = patsy.build_design_matrices([self.info], _typed(rows.assign(age=ages)))
        values: Floats = np.asarray(matrix)[:, self.kept] @ self.basis
        return values

    def matrix(self, rows: pd.DataFrame) -> Floats:
        """The rows' design in the basis. Outside the data's ages it is straight, then level."""
        ages = rows["age"].to_numpy(float)
        edge = np.clip(ages, self.youngest, self.oldest)
        span = min(_TREND, self.oldest - self.youngest)
        inside = self._at(rows, edge)
        if not span:
            return inside
        inward = self._at(rows, edge - np.sign(ages - edge) * span)
        beyond: Floats = np.minimum(np.abs(ages - edge), _TREND)[:, None] / span
        return inside + (inside - inward) * beyond


def design_of(formula: str, rows: pd.DataFrame) -> tuple[Design, Floats]:
    """A formula's design, learnt from the rows, and their matrix in its basis."""
    try:
        with np.errstate(all="ignore"):
            matrix = patsy.dmatrix(
                _description(formula),
                _typed(rows),
                patsy.EvalEnvironment([_FUNCTIONS]),
                NA_action="raise",
            )
    except (patsy.PatsyError, ValueError, TypeError) as error:
        raise _wrong(formula, error) from error
    values = np.asarray(matrix)
    if not values.size or not np.isfinite(values).all():
        raise _wrong(formula, "has no term, or one that is not finite")
    upper = qr(values, mode="r")[0][: values.shape[1]] / np.sqrt(len(values))
    scaled = upper / np.maximum(np.linalg.norm(upper, axis=0), 1e-300)
    kept: list[int] = []
    for at in range(values.shape[1]):
        if np.linalg.matrix_rank(scaled[:, [*kept, at]], tol=1e-9) > len(kept):
            kept.append(at)
    if not kept:
        raise _wrong(formula, "is zero for everyone")
    basis = np.linalg.inv(np.linalg.qr(upper[:, kept], mode="r"))
    ages, edge = np.sort(rows["age"].to_numpy()), min(_EDGE, len(rows) // 20)
    design = Design(matrix.design_info, kept, basis, ages[edge], ages[-1 - edge])
    return design, values[:, kept] @ basis
