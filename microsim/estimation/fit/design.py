"""A formula's design matrix, at any age, and in a basis that suits the optimiser."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import patsy
from scipy.linalg import qr

from microsim.estimation.fit.formula_errors import unusable
from microsim.estimation.fit.term_values import learn_coding, term_values
from microsim_kernels.arrays import Floats

#: The data's ages end where only this many rows lie beyond, or one in `_OUTLYING_ONE_IN` if fewer.
_OUTLYING_ROWS = 10
_OUTLYING_ONE_IN = 20
#: Past its ends, the trend of this many years of age goes on for as many, and then levels off.
_TREND_YEARS = 10.0
#: Squares of terms must neither overflow nor vanish. One that is smaller still counts as 0.
_LARGEST_TERM = 1e100
_SMALLEST_TERM = 1e-100
#: The columns before it determine a column if they leave less than this share of it unexplained.
_DETERMINED = 1e-9


@dataclass(frozen=True, eq=False)
class Design:
    """The terms of a formula, without those that the others determine."""

    formula: str
    coding: patsy.DesignInfo
    #: The places, among the coding's columns, of those that are kept.
    kept: list[int]
    #: `[term, term]`: takes the terms to orthogonal ones of unit size, which the optimiser uses.
    basis: Floats
    #: The ages between which the data are trusted.
    youngest: float
    oldest: float
    #: The labels of each column of categories, of which a part of the rows may have only some.
    levels: dict[str, pd.Index]

    @property
    def terms(self) -> list[str]:
        return [self.coding.column_names[column] for column in self.kept]

    @property
    def dropped(self) -> list[str]:
        names = self.coding.column_names
        return [name for column, name in enumerate(names) if column not in self.kept]

    def matrix(self, rows: pd.DataFrame) -> Floats:
        """`[row, term]` in the basis. Outside the data's ages it is straight, and then level."""
        ages = rows["age"].to_numpy(float)
        nearest_ages = np.clip(ages, self.youngest, self.oldest)
        values = self._at_ages(rows, nearest_ages)

        outside = ages != nearest_ages
        trend_years = min(_TREND_YEARS, self.oldest - self.youngest)
        if trend_years > 0 and outside.any():
            beyond = (ages - nearest_ages)[outside]
            inner_ages = nearest_ages[outside] - np.sign(beyond) * trend_years
            trend = values[outside] - self._at_ages(rows[outside], inner_ages)
            years_on_trend = np.minimum(np.abs(beyond), _TREND_YEARS)
            values[outside] += trend * (years_on_trend[:, None] / trend_years)
        return values

    def _at_ages(self, rows: pd.DataFrame, ages: Floats) -> Floats:
        categories = {
            name: rows[name].cat.set_categories(levels) for name, levels in self.levels.items()
        }
        values = term_values(self.formula, self.coding, rows.assign(age=ages).assign(**categories))
        in_basis: Floats = values[:, self.kept] @ self.basis
        return in_basis


def _independent_columns(matrix: Floats) -> list[int]:
    """The places of the columns that those before them do not determine, by Gram-Schmidt."""
    scaled = matrix / np.maximum(np.linalg.norm(matrix, axis=0), _SMALLEST_TERM)
    kept = []
    directions = np.empty((len(scaled), 0))
    for place, column in enumerate(scaled.T):
        remainder = column
        # Twice, since one projection leaves rounding errors as large as a small remainder.
        for _ in range(2):
            remainder = remainder - directions @ (directions.T @ remainder)
        length = np.linalg.norm(remainder)
        if length > _DETERMINED:
            kept.append(place)
            directions = np.column_stack([directions, remainder / length])
    return kept


def design_of(formula: str, rows: pd.DataFrame) -> tuple[Design, Floats]:
    """A formula's design, learnt from the rows, and their matrix `[row, term]` in its basis."""
    coding = learn_coding(formula, rows)
    values = term_values(formula, coding, rows)
    if np.abs(values).max() > _LARGEST_TERM:
        raise unusable(formula, "has a term that is too large")

    # The triangle's columns have the same mean products as those of the values, in far fewer rows.
    _, triangle = qr(values, mode="raw")
    triangle = triangle / np.sqrt(len(values))
    kept = _independent_columns(triangle)
    if not kept:
        raise unusable(formula, "is zero for everyone")
    basis = np.linalg.inv(np.linalg.qr(triangle[:, kept], mode="r"))

    ages = np.sort(rows["age"].to_numpy())
    outlying = min(_OUTLYING_ROWS, len(rows) // _OUTLYING_ONE_IN)
    levels = {name: cells.cat.categories for name, cells in rows.select_dtypes("category").items()}
    design = Design(formula, coding, kept, basis, ages[outlying], ages[-1 - outlying], levels)
    return design, values[:, kept] @ basis
