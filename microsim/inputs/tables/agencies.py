"""The layouts of INSEE, the Human Mortality Database and Eurostat, recognised by their content."""

import re
from dataclasses import replace

import pandas as pd

from microsim.errors import listed
from microsim.inputs.tables.files import WHITESPACE, Sheet
from microsim.inputs.tables.labels import fold, parse_age, text_of
from microsim.inputs.tables.layout import Table, mapped
from microsim.inputs.tables.numbers import stated_divisor, stated_multiplier
from microsim.inputs.tables.schemas import COUNTS, Schema, is_called
from microsim.inputs.tables.source import Reading

_INSEE_SHEETS = {
    "population": ("populationf", "populationh"),
    "mortality": ("hyp_mortalitef", "hyp_mortaliteh"),
    "life_expectancy": ("hyp_mortalitef", "hyp_mortaliteh"),
}
_HMD_KINDS = {
    "population size": "population",
    "exposure to risk": "population",
    "death rates": "mortality",
    "deaths": "counts of deaths",
}
_EUROSTAT_INDICATORS = {"q": "PROBDEATH", "mx": "DEATHRATE", "ex": "LIFEXP"}


def is_eurostat_header(header: str) -> bool:
    return bool(re.fullmatch(r"[\w,]+\\(time|time_period)", header, re.IGNORECASE))


def agency_sheets(sheets: list[Sheet], schema: Schema) -> list[Sheet]:
    """The sheets of an INSEE projection workbook that hold this table, or else all the sheets."""
    wanted = _INSEE_SHEETS.get(schema.name, ())
    found = [sheet for sheet in sheets if sheet.name.casefold() in wanted]
    return found if len(found) == 2 else sheets


def _insee_workbook(table: Table, schema: Schema) -> Table:
    frame, ages = table.frame, table.frame.columns[0]
    if schema.name == "life_expectancy":
        stated = frame[ages].astype(str).str.extract(r"^Esp.rance de vie . (?:(\d+) ans|la nais)")
        rows = frame[ages].astype(str).str.match("Esp.rance de vie")
        frame = frame[rows].assign(**{ages: stated[0][rows].fillna("0")})
    else:
        # Totals, life expectancies and survivors follow the first block of ages.
        frame = frame[
            mapped(frame[ages], lambda cell: isinstance(parse_age(cell), tuple))
            .cummin()
            .astype(bool)
        ]
        frame = frame[frame.index - frame.index[0] == pd.RangeIndex(len(frame))]
    sex = "female" if table.sheet.name.casefold().endswith("f") else "male"
    table = replace(table, frame=frame, layout="INSEE projection workbook")
    return table.assuming(sex=sex, measure="q")


def _hmd(table: Table, schema: Schema, reading: Reading) -> Table:
    title = fold(table.title)
    kind = next((words for words in _HMD_KINDS if words in title), "")
    if kind and _HMD_KINDS[kind] != schema.name:
        raise table.error(
            f"is the Human Mortality Database's {kind}, not {schema.name}. Give its Population "
            "file as population, and its Mx file or life tables as mortality"
        )
    if "cohort" in title:
        raise table.error("is by cohort. Give the Human Mortality Database's period table")
    years = mapped(table.frame[table.column("Year")], text_of)
    if (before := years.str.endswith("-")).any():
        reading.note("where the territory changed, kept the count for the new one (year+)")
    table = replace(
        table, frame=table.frame[~before], layout="Human Mortality Database", mortality_age="exact"
    )
    if table.find("Female"):
        return table.assuming(
            measure="mx",
            unit="rate" if kind == "death rates" else None,
            mid_year="exposure" in kind,
        )
    return table


def _unpack_eurostat(table: Table) -> pd.DataFrame:
    packed, *years = table.frame.columns
    names = packed.split("\\")[0].split(",")
    keys = table.frame[packed].str.split(",", expand=True)
    if keys.shape[1] != len(names) or keys.isna().any(axis=None):
        raise table.error(f"some rows lack one of {listed(names)}. Download it again")
    flagless = {
        year: table.frame[year].str.replace(r"[ a-z@A-Z]+$", "", regex=True) for year in years
    }
    return pd.concat([keys.set_axis(names, axis=1), pd.DataFrame(flagless)], axis=1)


def _eurostat(table: Table, schema: Schema) -> Table:
    if is_eurostat_header(table.frame.columns[0]):
        table = replace(table, frame=_unpack_eurostat(table), layout="Eurostat TSV")
    else:
        table = replace(table, layout="Eurostat SDMX-CSV")
    frame = table.frame.copy()
    # Downloads with labels write `BE:Belgium`.
    for name in ("geo", "sex", "age", "indic_de", "projection", "unit"):
        if header := table.find(name):
            frame[header] = mapped(frame[header], lambda cell: text_of(cell).split(":")[0])
    table = replace(table, frame=frame)

    def codes(name: str) -> list[str]:
        header = table.find(name)
        return sorted(frame[header].unique()) if header else []

    where, source = dict(table.source.where), table.source
    stated = {fold(name) for name in where}
    if source.country is None and "geo" not in stated and len(codes("geo")) > 1:
        raise table.error(
            f"has the countries {listed(codes('geo'), 40)}. Choose one, as in country = "
            f'"{codes("geo")[0]}"'
        )
    if source.variant is None and "projection" not in stated and "BSL" in codes("projection"):
        where["projection"] = ("BSL",)
    if codes("indic_de") and "indic de" not in stated:
        offered = [
            name for name in schema.values if _EUROSTAT_INDICATORS.get(name) in codes("indic_de")
        ]
        if offered:
            where["indic_de"] = (_EUROSTAT_INDICATORS[offered[0]],)
        elif schema.name != "population" or "PROBDEATH" in codes("indic_de"):
            raise table.error(f"has {listed(codes('indic_de'))}, none of which is {schema.name}")
    elif codes("unit") == ["YR"] and schema.name != "life_expectancy":
        raise table.error(
            f"holds life expectancies, not {schema.name}. Download demo_mlifetable or "
            "proj_23naasmr for mortality, and demo_pjan or proj_23np for population"
        )
    table = replace(table, source=source.model_copy(update={"where": where}))
    if codes("indic_de"):
        rates = any("DEATHRATE" in map(str.upper, wanted) for wanted in where.values())
        return replace(table, mortality_age="exact").assuming(measure="mx" if rates else "q")
    return table.assuming(measure="mx")


def _choose_country_and_variant(table: Table) -> Table:
    where = dict(table.source.where)
    for key, names in (
        ("country", ("geo", "country", "location", "iso3", "iso3_code")),
        ("variant", ("projection", "variant", "scenario")),
    ):
        if wanted := getattr(table.source, key):
            header = next(filter(None, map(table.find, names)), None)
            if header is None:
                raise table.error(f"has no column of {key}; remove {key} = {wanted!r}")
            where[header] = (wanted,)
    return replace(table, source=table.source.model_copy(update={"where": where}))


def _what_it_says_of_itself(table: Table, schema: Schema, reading: Reading) -> Table:
    """A unit or a measure that fills a column of its own, and a population's date in the title."""
    for key in ("unit", "measure"):
        header = table.find(key)
        stated = (
            mapped(table.frame[header], fold).unique()
            if header and key not in table.source.where
            else []
        )
        if len(stated) == 1 and key == "measure":
            name = next((name for name in ("q", "mx") if is_called(stated[0], name)), None)
            table = table.assuming(measure=name) if name else table
        elif len(stated) == 1 and (
            stated_multiplier if schema.values[0] in COUNTS else stated_divisor
        )(stated[0]):
            table = table.assuming(unit=stated[0])
    title = fold(table.title) if schema.name == "population" else ""
    if re.search(r"\b(mid ?year|1(st|er)? (july|juillet)|july 1(st)?|30(th)? june)\b", title):
        table = table.assuming(mid_year=True)
    elif re.search(r"\b(31(st)? dec|december 31|end of (the )?year|year end)", title):
        reading.warn(
            "is of 31 December, by its title, and is read as of 1 January: add 1 to its years"
        )
    return table


def recognise(table: Table, schema: Schema, reading: Reading) -> Table:
    """The table with what its maker's conventions say about it."""
    headers = [fold(header) for header in table.frame.columns]
    spaced = table.sheet.separator == WHITESPACE or "methods protocol" in fold(table.title)
    if table.sheet.name.casefold() in _INSEE_SHEETS.get(schema.name, ()):
        table = _insee_workbook(table, schema)
    elif is_eurostat_header(table.frame.columns[0]) or {"time period", "obs value", "geo"} <= {
        *headers
    }:
        table = _eurostat(table, schema)
    elif (
        spaced
        and headers[:2] == ["year", "age"]
        and headers[2:5] in (["female", "male", "total"], ["mx", "qx", "ax"])
    ):
        table = _hmd(table, schema, reading)
    elif headers == ["sexe", "age", "annee", "pop"]:
        table = replace(table, layout="INSEE pyramid")
    elif "quotients de mortalite" in fold(table.title):
        table = replace(table, layout="INSEE quotients").assuming(measure="q")
    if re.search(r"age atteint|age reached", fold(" ".join([table.title, *headers]))):
        table = replace(table, mortality_age="reached")
    return _choose_country_and_variant(_what_it_says_of_itself(table, schema, reading))
