"""What a study makes of a table of mortality or of population."""

import numpy as np

from microsim.api.arguments import open_study


def study(year, **inputs):
    """A study of two years with these inputs, and France's for the rest."""
    years = {"first_year": year, "last_year": year + 1}
    return {"study": years, "inputs": {"demography": "un:FRA", **inputs}, "scenarios": {"b": {}}}


def e65(year=2020, **inputs):
    """Women's and men's life expectancy at exactly 65."""
    q = open_study(study(year, **inputs), None).demography.mortality.q([year], "exact")[0, 0]
    return 0.5 + np.cumprod(1 - q[:, 65:], axis=1).sum(axis=1)


def over_60(source, year=2020):
    """How many women and men aged 60 and over a study starts with."""
    persons = open_study(study(year, population=source), None).demography.population
    return persons[:, 0, :, 60:].sum(axis=(0, 2))
