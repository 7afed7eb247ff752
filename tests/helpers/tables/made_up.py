"""A made-up country, whose tables are known, and ways to save rows as a file."""

import csv
import io
import zipfile
from functools import cache
from xml.sax.saxutils import escape

import numpy as np
import xlsxwriter

import microsim

SEXES = ("male", "female")


@cache
def life_table(sex, year=2020):
    """Survivors (to age 131), and the years lived at and beyond each age from 0 to 130."""
    ages = np.arange(131)
    odds = (2.4e-5 if sex == "male" else 1.1e-5) * np.exp(0.1 * ages - 0.012 * (year - 2020))
    q = 4e-4 + 0.7 * odds / (0.7 + odds)
    alive = 1e5 * np.append(1, np.cumprod(1 - q))
    lived = (alive[:-1] + alive[1:]) / 2
    return alive, lived, lived[::-1].cumsum()[::-1]


def functions(sex, first, last=None, year=2020):
    """A row of the life table for some ages; a last age of 130 makes the open group."""
    alive, lived, ahead = life_table(sex, year)
    end = (first if last is None else last) + 1
    deaths = alive[first] - alive[end] if end < 131 else alive[first]
    years = lived[first:end].sum()
    return {
        "q": deaths / alive[first],
        "m": deaths / years,
        "l": alive[first],
        "d": deaths,
        "L": years,
        "T": ahead[first],
        "e": ahead[first] / alive[first],
    }


def persons(sex, first, last=None, year=2020):
    """Whole persons; any sex but male or female is both."""
    if sex not in SEXES:
        return sum(persons(each, first, last, year) for each in SEXES)
    _, lived, _ = life_table(sex, year)
    end = (first if last is None else last) + 1
    return int(np.round(lived * 1.7)[first:end].sum())


def disabled(sex, first):
    """The share who are disabled, in the age group that starts at `first`."""
    return round((first - 50) * (0.008 if sex == "male" else 0.01), 3)


def groups(width, top, infants=False):
    """First and last ages, up to an open group. With `infants`, age 0 is a group of its own."""
    starts = list(range(0, top + 1, width))
    if infants and 1 not in starts:
        starts.insert(1, 1)
    ends = [start - 1 for start in starts[1:]] + [130]
    return list(zip(starts, ends, strict=True))


def as_text(path, rows, separator=",", encoding="utf-8", **options):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, **options).writerows(rows)
    path.write_bytes(stream.getvalue().encode(encoding))
    return path


def as_xlsx(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "mmm-yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return path


def as_ods(path, sheets, more=""):
    """An OpenDocument workbook. `more` is XML to put after the rows of each sheet."""

    def cell(value):
        if isinstance(value, str):
            text = f'office:value-type="string"><text:p>{escape(value)}</text:p>' if value else ">"
            return f"<table:table-cell {text}</table:table-cell>"
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(
            f"<table:table-row>{''.join(map(cell, row or ['']))}</table:table-row>" for row in rows
        )
        + f"{more}</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def misread(file, kind, keys, sexes=SEXES, years=(2020,), within=0.004):
    """What is wrong with a file's table as it is read, at ages 60 and over; empty if nothing is."""
    table = microsim.read(file, kind, **keys)
    if "year" in table:
        table["year"] = (table["year"] + table["year_end"]) // 2
    else:
        table["year"] = years[0]
    if set(table["sex"]) != set(sexes) or set(table["year"]) != set(years):
        return f"has {set(table['sex'])} and {set(table['year'])}"
    name = next(name for name in ("population", "q", "mx") if name in table)
    # A wider tolerance is asked for where counts are rounded to hundreds.
    rounding = 51 if kind == "population" and within > 0.004 else 0
    for (sex, year), rows in table[table["age"] >= 60].groupby(["sex", "year"]):
        rows = rows.sort_values("age")
        if rows["age"].iloc[0] != 60 or rows["age"].iloc[-1] < 80:
            return f"has ages {rows['age'].tolist()}"
        spans = list(zip(rows["age"], [*(rows["age"][1:] - 1), 130], strict=True))
        if kind == "population":
            truth = [persons(sex, first, last, year) for first, last in spans]
        else:
            # The last row may be one age or an open group, so it is not compared.
            letter = "q" if name == "q" else "m"
            truth = [functions(sex, first, last, year)[letter] for first, last in spans[:-1]]
        if not np.allclose(rows[name][: len(truth)], truth, rtol=within, atol=rounding):
            return f"has {name} {rows[name].tolist()[:3]} for {truth[:3]} ({sex}, {year})"
    return ""


def misread_shares(file, keys):
    """As `misread`, for a table of the shares who are disabled."""
    table = microsim.read(file, "prevalence", **keys)
    if set(table["sex"]) != set(SEXES):
        return f"has {set(table['sex'])}"
    for sex, age, share in zip(table["sex"], table["age"], table["share"], strict=True):
        if not np.isclose(share, disabled(sex, age), rtol=1e-6, atol=0):
            return f"has {share} for {disabled(sex, age)} ({sex}, {age})"
    return ""
