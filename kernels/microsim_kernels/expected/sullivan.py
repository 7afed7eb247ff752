"""Sullivan's table: the years ahead of a survivor, each counted by the share who are healthy."""

import numpy as np

from microsim_kernels.arrays import Flags, Floats, Integers, unsigned
from microsim_kernels.compiling import kernel, uncounted
from microsim_kernels.expected.arguments import SEXES


@kernel
def add_years_ahead(q: Floats, lived: Floats, years: Floats) -> None:
    """Fill `years[table, age]`: what a survivor lives from that age on, at `lived` for each age."""
    tables, ages = years.shape
    # Working back from the last age keeps this finite after an age that nobody survives.
    for age in range(ages - 1, -1, -1):
        for table in range(tables):
            later = years[table, age + 1] if age + 1 < ages else 0.0
            years[table, age] = lived[table, age] + (1 - q[table, age]) * later


@kernel
def find_years_ahead(
    q: Floats, shares: Floats, is_healthy: Flags, wanted_ages: Integers, years: Floats
) -> None:
    """The same at a few ages, for a projection's `q[…, cell]` and `shares[…, stage, cell]`.

    The dots are a draw, a group and a year. This fills `years[…, sex, wanted age, measure]` with
    all years and with the healthy ones, and makes no array the size of the projection.
    """
    q, shares, years = uncounted((q, shares, years))
    cells = q.shape[-1]
    ages = cells // SEXES
    healthy, ahead = np.empty(cells), np.empty((ages, SEXES, 2))
    for table in np.ndindex(years.shape[:3]):
        own_q, own_shares, own_years = q[table], shares[table], years[table]
        for cell in range(cells):
            healthy[cell] = 0.0
        for stage in range(len(is_healthy)):
            if is_healthy[stage]:
                for cell in range(cells):
                    healthy[cell] += own_shares[stage, cell]
        # Each age waits for the one above it, so four sums at once take no longer than one.
        women = healthy_women = men = healthy_men = 0.0
        for from_the_last in range(1, ages + 1):
            age, male_cell = unsigned(ages - from_the_last), unsigned(cells - from_the_last)
            women_left, men_left = 1 - own_q[age], 1 - own_q[male_cell]
            ahead[age, 0, 0] = women = 1 + women_left * women
            ahead[age, 0, 1] = healthy_women = healthy[age] + women_left * healthy_women
            ahead[age, 1, 0] = men = 1 + men_left * men
            ahead[age, 1, 1] = healthy_men = healthy[male_cell] + men_left * healthy_men
        for sex, place, measure in np.ndindex(own_years.shape):
            own_years[sex, place, measure] = ahead[wanted_ages[place], sex, measure]
