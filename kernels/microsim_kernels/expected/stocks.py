"""From a projection's sizes and shares to numbers of people, in one pass over them."""

from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.compiling import kernel


@kernel
def count_expected(
    sizes: Floats,
    shares: Floats,
    is_disabled: Flags,
    by_age: Floats,
    stocks: Floats,
    healthy: Floats,
) -> None:
    """Count the people of `sizes[table, sex, age]` and `shares[table, state, sex, age]`.

    A *table* is a group in a year. This fills `by_age[table, sex, age, state]`, its sum over ages
    `stocks[table, sex, state]`, and `healthy[table, sex, age]`, the share who are not disabled.
    """
    tables, states, sexes, ages = shares.shape
    for table in range(tables):
        for sex in range(sexes):
            for age in range(ages):
                healthy[table, sex, age] = 0.0
            for state in range(states):
                total = 0.0
                for age in range(ages):
                    share = shares[table, state, sex, age]
                    persons = sizes[table, sex, age] * share
                    by_age[table, sex, age, state] = persons
                    total += persons
                    if not is_disabled[state]:
                        healthy[table, sex, age] += share
                stocks[table, sex, state] = total
