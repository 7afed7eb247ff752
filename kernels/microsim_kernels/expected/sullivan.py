"""Sullivan's table: the years ahead of a survivor, each counted by the share who are healthy."""

from microsim_kernels.arrays import Floats
from microsim_kernels.compiling import kernel


@kernel
def add_years_ahead(q: Floats, lived: Floats, years: Floats) -> None:
    """Fill `years[table, age]`: what a survivor lives from that age on, at `lived` for each age."""
    tables, ages = years.shape
    # Working back from the last age keeps this finite after an age that nobody survives.
    for age in range(ages - 1, -1, -1):
        for table in range(tables):
            later = years[table, age + 1] if age + 1 < ages else 0.0
            years[table, age] = lived[table, age] + (1 - q[table, age]) * later
