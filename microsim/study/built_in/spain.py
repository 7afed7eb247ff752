"""The built-in tables of the Spanish study, which uses the dependants method."""

import numpy as np
import pandas as pd

from microsim import limits
from microsim.study.built_in.package_data import DATA

_AGES = range(limits.AGE + 1)


def moves() -> pd.DataFrame:
    """Albarrán et al. (2021), Tables 3 and 4."""
    return pd.read_csv(DATA / "spain_moves.csv")


def scores() -> pd.DataFrame:
    """Assumed: the middle of each degree's legal band."""
    return pd.DataFrame({"state": moves()["from"].unique(), "score": [12.5, 37.5, 62.5, 87.5]})


def disabled_mortality() -> pd.DataFrame:
    """Assumed: a Gompertz-Makeham curve above the general population's at every age."""
    hazards = 0.02 + 0.02 * np.exp(0.1 * (np.array(_AGES) - 65))
    return pd.DataFrame({"age": _AGES, "q": -np.expm1(-hazards)})
