"""The demography of a country in the UN's World Population Prospects 2024, medium variant."""

from functools import cache

import pandas as pd

from microsim.errors import InputError, closest
from microsim.keys.source import Source
from microsim.labels.text import fold
from microsim.readers.reading import Reading
from microsim.study.built_in import package_data


@cache
def countries() -> pd.DataFrame:
    """Each country's `iso3`, `iso2`, `name` and `official_name`."""
    # Namibia's two-letter code is NA.
    return pd.read_csv(package_data.DATA / "un_countries.csv", keep_default_na=False)


def _find_country(country: str) -> pd.Series:
    """The row of `countries` that has this code or name."""
    known = countries()
    matches = known[known.map(fold).eq(fold(country)).any(axis=1)]
    # An empty name would match a country that has an empty cell.
    if fold(country) and not matches.empty:
        return matches.iloc[0]
    nearest = closest(country, [*known["name"], *known["iso3"]])
    if nearest is None:
        hint = "Give an ISO code, as in un:BEL, or a name in English"
    else:
        hint = f"Did you mean {nearest!r}?"
    raise InputError(
        f"un:{country}: is none of the {len(known)} countries that come built in. {hint}"
    )


def un_source(country: str, value: str, reading: Reading) -> Source:
    """The `population` or `mx` table of a country, given by its code or its name."""
    row = _find_country(country)
    reading.built_in = f"UN World Population Prospects 2024, {row['name']}"
    table = pd.read_parquet(
        package_data.DATA / "un_wpp_2024.parquet",
        columns=["year", "sex", "age", value],
        filters=[("country", "==", row["iso3"])],
    )
    return Source(file=table, age_groups=True, mid_year=value == "population")
