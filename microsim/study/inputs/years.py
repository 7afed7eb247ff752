"""A table's `year` column: its rows year by year, and values for the years between those given."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from microsim.demography.series import middle_years
from microsim.readers.tidy.result import Tidy
from microsim_kernels.arrays import Floats


def each_year(tidy: Tidy, otherwise: int) -> dict[int, Tidy]:
    """The table's rows by year, in order. A table without years is that of `otherwise`."""
    if "year" not in tidy.keys:
        return {otherwise: tidy}
    frame = tidy.frame
    years = middle_years(tidy)
    cell_keys = [key for key in tidy.identity if key not in ("year", "year_end")]
    if years.nunique() > 1 and not frame.duplicated(cell_keys).any():
        tidy.reading.warn(f"gives each cell in one year only, and is taken as all of {years.max()}")
        keys = tuple(key for key in tidy.keys if key != "year")
        return {int(years.max()): replace(tidy, keys=keys)}
    tidy.refuse(
        frame[frame.assign(year=years).duplicated([*cell_keys, "year"])],
        "has the same middle year as another period. Keep one of them",
    )
    return {int(year): replace(tidy, frame=rows) for year, rows in frame.groupby(years)}


def interpolated(given: Mapping[int, Floats], years: Sequence[int], axis: int = 0) -> Floats:
    """The arrays of some years, for each of `years` along a new `axis`.

    They are linear between the years given, and level before the first and after the last.
    """
    known = sorted(given)
    values = np.stack([given[year] for year in known], axis=axis)
    positions = np.interp(years, known, range(len(known)))
    before = values.take(np.floor(positions).astype(int), axis=axis)
    after = values.take(np.ceil(positions).astype(int), axis=axis)
    along_years = [1] * values.ndim
    along_years[axis] = len(years)
    between: Floats = before + (after - before) * (positions % 1).reshape(along_years)
    return between
