"""From persons by age to stocks and Sullivan's expectancies."""

import numpy as np

from microsim_kernels.compiling import Disabled, Floats, Integers, kernel, part


@part
def _sullivan(q: Floats, share: Floats, years: Floats) -> None:
    # Working back from the last age keeps this finite after an age that nobody survives.
    ahead = 0.0
    for age in range(len(q) - 1, -1, -1):
        ahead = share[age] + (1 - q[age]) * ahead
        survival = 1 - q[max(age - 1, 0)]
        years[age] = ahead * 2 * survival / (1 + survival)


@kernel
def expect_years(q: Floats, share: Floats, years: Floats) -> None:
    """Fill `years[table, age]`: the years lived past each exact age, each counting its `share`.

    `q` is by age on 1 January, so the survivors at an exact age are the mean of those at the two
    ages around it.
    """
    for table in range(len(q)):
        _sullivan(q[table], share[table], years[table])


@kernel
def summarise(
    persons: Floats,
    weights: Floats,
    sizes: Floats,
    shares: Floats,
    mortality: Floats,
    disabled: Disabled,
    ages: Integers,
    stocks: Floats,
    expectancies: Floats,
) -> None:
    """Fill `stocks[level, year, sex, state]` and `expectancies[level, year, sex, age, 2]`.

    The population is `persons[group, year, sex, age, state]` times `weights[group, year, sex,
    age]`. Level 0 is all of it; where there are more levels, they are the groups. The expectancies
    are total and disability-free. `sizes`, `shares` and `mortality` are the expected projection's:
    they give the life table, and the shares at an age where there is nobody.
    """
    groups, years, sexes, span, _ = persons.shape
    q, healthy, everyone, lived = np.empty(span), np.empty(span), np.ones(span), np.empty(span)
    total = np.empty(len(disabled))
    for level in range(len(stocks)):
        first, stop = (0, groups) if level == 0 else (level - 1, level)
        for year in range(years):
            for sex in range(sexes):
                total[:] = 0.0
                for age in range(span):
                    alive = able = cohort = 0.0
                    for group in range(first, stop):
                        cohort += sizes[group, year, sex, age]
                        weight = weights[group, year, sex, age]
                        for i in range(len(disabled)):
                            number = persons[group, year, sex, age, i] * weight
                            total[i] += number
                            alive += number
                            able += 0.0 if disabled[i] else number
                    q[age], healthy[age] = 0.0, able / alive if alive > 0 else 0.0
                    for group in range(first, stop):
                        mix = 1 / (stop - first)
                        if stop - first > 1 and cohort > 0:
                            mix = sizes[group, year, sex, age] / cohort
                        q[age] += mix * mortality[group, year, sex, age]
                        if alive == 0:
                            for i in range(len(disabled)):
                                share = 0.0 if disabled[i] else shares[group, year, sex, age, i]
                                healthy[age] += mix * share
                for i in range(len(disabled)):
                    stocks[level, year, sex, i] = total[i]
                for measure in range(2):
                    _sullivan(q, healthy if measure else everyone, lived)
                    for at in range(len(ages)):
                        expectancies[level, year, sex, at, measure] = lived[ages[at]]


@kernel
def add_to_moments(values: Floats, count: int, mean: Floats, squares: Floats) -> None:
    """Welford's update of a mean and a sum of squared deviations by their `count`-th values."""
    scale = 1 / count
    for at in range(len(values)):
        deviation = values[at] - mean[at]
        mean[at] += deviation * scale
        squares[at] += deviation * (values[at] - mean[at])
