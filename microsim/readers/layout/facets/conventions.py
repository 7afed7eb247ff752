"""What the files of some offices mean without saying it. Their layouts need nothing special."""

import re
from dataclasses import replace

from microsim.labels import fold, words
from microsim.readers.files.opening import WHITESPACE
from microsim.readers.layout.facets.columns import Columns
from microsim.readers.layout.plain_table import Table
from microsim.readers.reading import Reading

HMD, EUROSTAT = "Human Mortality Database", "Eurostat"


def recognise(table: Table, columns: Columns, reading: Reading) -> Table:
    """The table with its maker's name, its convention for ages, and any keys that go unsaid."""
    names = [fold(facet.names[0]) for facet in (*columns.stubs, *columns.numeric)]
    title, packed = fold(table.title), any(facet.column < 0 for facet in columns.stubs)
    if (
        (table.sheet.separator == WHITESPACE or "methods protocol" in title)
        and names[:2] == ["year", "age"]
        and names[2:5] in (["female", "male", "total"], ["mx", "qx", "ax"])
    ):
        years = columns.stubs[0]
        if any(label.endswith("-") for label in years.labels):
            reading.note("where the territory changed, kept the count for the new one (year+)")
        table = replace(table, layout=HMD, mortality_age="exact")
        unit = "rate" if "death rates" in title else None
        return table.assuming(unit=unit, mid_year="exposure" in title)
    if packed or {"time period", "obs value", "geo"} <= {*names}:
        return replace(
            table, layout=EUROSTAT, mortality_age="exact" if "indic de" in names else None
        )
    if words("age_reached").search(" ".join([title, *names])):
        table = replace(table, mortality_age="reached")
    if re.search(r"\b(1(st|er)? (july|juillet)|july 1(st)?|30(th)? june)\b", title) or words(
        "mid_year"
    ).search(title):
        table = table.assuming(mid_year=True)
    return table
