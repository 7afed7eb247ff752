"""A made-up study whose prevalence has several years, for trends and back-tests."""

import pandas as pd
from scipy.special import expit

from tests.helpers.studies import from_prevalence

SCENARIOS = {"trend": {"prevalence_trend": "fitted"}, "flat": {"prevalence_trend": 0}}
#: The log odds of being disabled in each year.
SERIES = {2020: -2.0, 2021: -2.06, 2023: -2.03, 2024: -2.15, 2027: -2.2}


def with_series(log_odds, first=2027, **sections):
    """The same share at every age, so the standardised share is that one."""
    study = from_prevalence((0.3,), **({"scenarios": SCENARIOS} | sections))
    ages = ("65-74", "75+")
    rows = [(year, age, expit(value)) for year, value in log_odds.items() for age in ages]
    study["inputs"]["prevalence"] = {
        "file": pd.DataFrame(rows, columns=["year", "age", "share"]),
        "sex": "both",
    }
    study["study"]["first_year"] = first
    return study
