"""The demography of a country in the UN's World Population Prospects 2024, medium variant."""

from functools import cache
from pathlib import Path

import pandas as pd

from microsim.errors import InputError, suggest
from microsim.keys.source import Source
from microsim.labels import fold
from microsim.readers.reading import Reading

DATA = Path(__file__).parents[2] / "data"


@cache
def countries() -> pd.DataFrame:
    # Namibia's two-letter code is NA.
    return pd.read_csv(DATA / "un_countries.csv", keep_default_na=False)


def un_source(country: str, value: str, reading: Reading) -> Source:
    """The `population` or `mx` table of a country, given by its code or its name."""
    known = countries()
    named = known[known.map(fold).eq(fold(country)).any(axis=1)]
    if named.empty or not fold(country):
        hint = suggest(country, [*known["name"], *known["iso3"]])
        if hint.startswith("Choose"):
            hint = "Give an ISO code, as in un:BEL, or a name in English"
        raise InputError(
            f"un:{country}: is none of the {len(known)} countries that come built in. {hint}"
        )
    code, name = named.iloc[0][["iso3", "name"]]
    reading.built_in = f"UN World Population Prospects 2024, {name}"
    table = pd.read_parquet(
        DATA / "un_wpp_2024.parquet",
        columns=["year", "sex", "age", value],
        filters=[("country", "==", code)],
    )
    return Source(file=table, age_groups=True, mid_year=value == "population")
