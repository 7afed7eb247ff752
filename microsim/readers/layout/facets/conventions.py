"""What the files of some offices mean without saying it. Their layouts need nothing special."""

from dataclasses import replace

from microsim.labels.text import fold, words
from microsim.readers.files.sheet import WHITESPACE
from microsim.readers.layout.facets.columns import SortedColumns
from microsim.readers.layout.facets.facet import NO_COLUMN
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.reading import Reading

HMD = "Human Mortality Database"
EUROSTAT = "Eurostat"


def recognise(table: SheetTable, columns: SortedColumns, reading: Reading) -> SheetTable:
    """The table with its maker's name, its convention for ages, and any keys that go unsaid."""
    names = [fold(facet.name) for facet in (*columns.stubs, *columns.numeric)]
    title = fold(table.title)
    if _is_hmd(table, title, names):
        if any(year.endswith("-") for year in columns.stubs[0].labels):
            reading.note("where the territory changed, kept the count for the new one (year+)")
        table = replace(table, layout=HMD, mortality_age="exact")
        unit = "rate" if "death rates" in title else None
        return table.assuming(unit=unit, mid_year="exposure" in title)

    was_packed = any(stub.column == NO_COLUMN for stub in columns.stubs)
    if was_packed or {"time period", "obs value", "geo"} <= set(names):
        is_life_table = "indic de" in names
        return replace(table, layout=EUROSTAT, mortality_age="exact" if is_life_table else None)

    if words("age_reached").search(" ".join([title, *names])):
        table = replace(table, mortality_age="reached")
    return table


def _is_hmd(table: SheetTable, title: str, names: list[str]) -> bool:
    return (
        (table.sheet.separator == WHITESPACE or "methods protocol" in title)
        and names[:2] == ["year", "age"]
        and names[2:5] in (["female", "male", "total"], ["mx", "qx", "ax"])
    )
