"""Sullivan's table: the years ahead of a survivor, each counted by the share who are healthy."""

from microsim_kernels.compiling import Floats, kernel


@kernel
def add_years_ahead(survival: Floats, years: Floats) -> None:
    """Turn `years[table, age]`, those that a survivor lives at an age, into those from it on."""
    # Working back from the last age keeps this finite after an age that nobody survives.
    for age in range(years.shape[1] - 2, -1, -1):
        for table in range(len(years)):
            years[table, age] += survival[table, age] * years[table, age + 1]
