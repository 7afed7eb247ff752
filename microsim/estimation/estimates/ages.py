"""The whole ages by which a fit is set beside its pairs."""

import numpy as np
import pandas as pd

from microsim import limits
from microsim_kernels.arrays import Integers

EVERY_AGE = range(limits.AGE + 1)


def nearest_ages(pairs: pd.DataFrame) -> Integers:
    """`[pair]`: the one of `EVERY_AGE` that is nearest to its age at the start."""
    ages: Integers = np.minimum(pairs["age"].to_numpy().round().astype(int), limits.AGE)
    return ages
