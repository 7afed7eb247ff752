"""Each table in each ordinary form gives the clean file's model; each broken form is refused."""

import gzip
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim import limits
from microsim.api.arguments import open_study

VALUES = {
    "population": "population",
    "entrants": "entrants",
    "mortality": "q",
    "prevalence": "share",
    "transitions": "probability",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return microsim.init(tmp_path_factory.mktemp("tables") / "study").parent


def model_of(folder, name=None, source=None):
    overrides = {f"inputs.{name}": source} if name else {}
    overrides |= {"inputs.mortality_age": "january"} | (
        {} if name == "entrants" else {"inputs.entrants": folder / "entrants.csv"}
    )
    study = open_study(folder, overrides)
    model = study.model
    arrays = model.entering, model.mortality, model.prevalence, model.transitions.matrices
    return np.concatenate([array.ravel() for array in arrays]), [
        note for one in study.readings if one.name == name for note in one.notes
    ]


@pytest.fixture(scope="module")
def clean(folder):
    return model_of(folder)[0]


def table_of(folder, name):
    return pd.read_csv(folder / f"{name}.csv")


def text(transform=lambda text: text, encoding="utf-8", **options):
    return lambda table, path: path.write_bytes(
        transform(table.to_csv(index=False, **options)).encode(encoding)
    )


def relabelled(female, male):
    return lambda table, path: table.replace({"female": female, "male": male}).to_csv(
        path, index=False
    )


def with_totals(table, path):
    value, totals = table.columns[-1], []
    for key, label in (("sex", "Both sexes"), ("age", "Total")):
        others = [name for name in table.columns[:-1] if name != key]
        cells = table.groupby(others, as_index=False)[value]
        if value != "entrants" or key == "sex":
            sums = cells.sum() if value in ("population", "entrants") else cells.mean()
            totals.append(sums.assign(**{key: label}))
    pd.concat([table, *totals]).to_csv(path, index=False)


def workbook(table, path):
    with path.open("wb") as stream, pd.ExcelWriter(stream, engine="openpyxl") as writer:
        pd.DataFrame({"About": ["Made up, for a test"]}).to_excel(writer, sheet_name="Read me")
        for sex, sheet in (("female", "Women"), ("male", "Men")):
            table[table["sex"] == sex].drop(columns="sex").to_excel(
                writer, sheet_name=sheet, index=False, startrow=2, startcol=1
            )


def across(key):
    def write(table, path):
        others = [name for name in table.columns[:-1] if name != key]
        table.pivot(index=others, columns=key, values=table.columns[-1]).fillna(0).to_csv(path)

    return write


FORMS = {
    "bom": text(encoding="utf-8-sig"),
    "utf-16": text(encoding="utf-16", sep="\t"),
    "utf-16 unmarked": text(encoding="utf-16-le"),
    "windows": text(lambda text: f"Données françaises\n\n{text}".replace("\n", "\r\n"), "cp1252"),
    "semicolons": text(sep=";", decimal=","),
    "quoted decimal commas": text(decimal=","),
    "spaces": text(sep=" "),
    "titles and notes": text(
        lambda text: f"Table 1, 2015\n\n{text}\n,,\nSource: INSEE, 2016\n* provisional\n"
    ),
    "empty rows": text(lambda text: text.replace("\nm", "\n\n\nm")),
    "capitals": text(str.upper),
    "shuffled": lambda table, path: table.sample(frac=1, random_state=0).iloc[:, ::-1].to_csv(path),
    "F/M": relabelled("F", "M"),
    "Femmes/Hommes": relabelled("Femmes", "Hommes"),
    "H/F": relabelled("F", "H"),
    "H/M": relabelled("M", "H"),
    "1/2": relabelled("2", "1"),
    "totals": with_totals,
    "workbook": workbook,
    "parquet": lambda table, path: table.to_parquet(path),
    "stata": lambda table, path: table.astype({"sex": "category"}).to_stata(
        path, write_index=False, version=118
    ),
    "gzip": lambda table, path: path.write_bytes(gzip.compress(table.to_csv(index=False).encode())),
    "sexes across": across("sex"),
}


def numbers_in(name, source, **keys):
    """A table's numbers other than 0, by their labels. This is far quicker than its model."""
    table = microsim.read(source, name, **keys)
    labels = table.iloc[:, :-1].astype(str).apply(lambda column: column.str.lower())
    numbers = table.iloc[:, -1].set_axis(pd.MultiIndex.from_frame(labels))
    return numbers[numbers != 0].sort_index()


@pytest.fixture(scope="module")
def assert_reads_as_clean(folder):
    clean_numbers = {name: numbers_in(name, folder / f"{name}.csv") for name in VALUES}

    def check(name, source, **keys):
        numbers = numbers_in(name, source, **keys)
        pd.testing.assert_series_equal(numbers, clean_numbers[name], rtol=1e-9, atol=0)

    return check


@pytest.mark.parametrize(("form", "name"), list(zip(FORMS, cycle(VALUES))))
def test_each_form_on_one_table(form, name, folder, assert_reads_as_clean, tmp_path):
    FORMS[form](table_of(folder, name), tmp_path / "table")
    assert_reads_as_clean(name, tmp_path / "table")


@pytest.mark.long
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", VALUES)
def test_ordinary_forms(name, form, folder, clean, tmp_path):
    FORMS[form](table_of(folder, name), tmp_path / "table")
    np.testing.assert_allclose(model_of(folder, name, tmp_path / "table")[0], clean, rtol=1e-9)


WIDE = [
    ("mortality", "year"),
    ("mortality", "age"),
    ("population", "year"),
    ("population", "age"),
    ("entrants", "year"),
    ("prevalence", "state"),
    ("prevalence", "age"),
    ("transitions", "to"),
]


@pytest.mark.parametrize(("name", "key"), WIDE)
def test_a_key_may_run_across(name, key, folder, assert_reads_as_clean, tmp_path):
    across(key)(table_of(folder, name), tmp_path / "table")
    assert_reads_as_clean(name, tmp_path / "table")


@pytest.mark.long
@pytest.mark.parametrize(("name", "key"), WIDE)
def test_wide_forms(name, key, folder, clean, tmp_path):
    across(key)(table_of(folder, name), tmp_path / "table")
    found, notes = model_of(folder, name, tmp_path / "table")
    np.testing.assert_allclose(found, clean, rtol=1e-9)
    assert f"read {key} from the column headers" in notes[0]


UNITS = [
    ("mortality", 1e3, "q", {}),
    ("mortality", 1e4, "q", {}),
    ("mortality", 1e5, "qx (per 100,000)", {}),
    ("mortality", 1e2, "risk", {"unit": "percent", "columns": {"q": "risk"}}),
    ("prevalence", 100, "share", {}),
    ("transitions", 100, "probability", {}),
    ("population", 1e-3, "Population (thousands)", {}),
    ("entrants", 1e-3, "entrants", {"unit": "thousands"}),
]


@pytest.mark.parametrize(("name", "factor", "header", "keys"), UNITS)
def test_units_are_converted(name, factor, header, keys, folder, assert_reads_as_clean):
    table = table_of(folder, name)
    table[header] = table.pop(VALUES[name]) * factor
    assert_reads_as_clean(name, table, **keys)


@pytest.mark.long
@pytest.mark.parametrize(("name", "factor", "header", "keys"), UNITS)
def test_units(name, factor, header, keys, folder, clean):
    table = table_of(folder, name)
    table[header] = table.pop(VALUES[name]) * factor
    found, notes = model_of(folder, name, {"file": table, **keys})
    np.testing.assert_allclose(found, clean, rtol=1e-9)
    assert any(f"{max(factor, 1 / factor):,.0f}" in note for note in notes)


def test_keys_settle_what_a_file_leaves_open(folder, clean, tmp_path):
    table = table_of(folder, "population")
    halves = [table.assign(area=area, population=table["population"] / 2) for area in "ab"]
    variants = pd.concat([pd.concat(halves).assign(variant=name) for name in ("low", "central")])
    variants.loc[variants["variant"] == "low", "population"] = 1
    coded = variants.replace({"female": 1, "male": 0}).drop(columns="year")
    keys = {"female": 1, "year": 2015, "variant": "central", "sum_over": "area"}
    np.testing.assert_allclose(model_of(folder, "population", {"file": coded, **keys})[0], clean)
    spaced = table.assign(population=table["population"].map("{:,}".format).str.replace(",", " "))
    files = [{"file": rows.drop(columns="sex"), "sex": sex} for sex, rows in spaced.groupby("sex")]
    np.testing.assert_allclose(model_of(folder, "population", files)[0], clean)


@pytest.mark.parametrize(
    "change",
    [
        lambda p: p * 0.99,
        pytest.param(lambda p: p * 1.01, marks=pytest.mark.long),
        pytest.param(lambda p: p.astype("float32"), marks=pytest.mark.long),
    ],
)
def test_rounded_rows_are_normalised_with_a_note(change, folder, clean):
    table = table_of(folder, "transitions")
    found, notes = model_of(
        folder, "transitions", table.assign(probability=change(table["probability"]))
    )
    np.testing.assert_allclose(found, clean, rtol=1e-6)
    assert "scaled rows to sum to 1" in notes[0]


def changed(where, **cells):
    def change(table):
        table = table.astype(dict.fromkeys(cells, object))
        table.loc[table.eval(where), list(cells)] = list(cells.values())
        return table

    return change


MOVE = "sex == 'male' and age == 70 and `from` == 'low' and to == 'low'"
BROKEN = [
    (
        "transitions",
        changed(MOVE, probability=0.18),
        "sex male, age 70, from low): probability sums to 0.8",
    ),
    (
        "transitions",
        changed(MOVE, probability=-0.1),
        "(sex male, age 70, from low, to low): the probability is negative",
    ),
    (
        "transitions",
        changed(MOVE, probability=""),
        "(sex male, age 70, from low, to low): the probability is empty",
    ),
    ("transitions", changed(MOVE, to="lwo"), "Did you mean 'low'"),
    (
        "transitions",
        lambda t: t.query("not (age == 70 and `from` == 'low')"),
        "age 70 has no row from 'low'",
    ),
    (
        "prevalence",
        lambda t: pd.concat([t, t[5:6]]),
        "gives sex female, age 61, state low again, after row 7",
    ),
    (
        "prevalence",
        lambda t: t.query("age != 72 or sex == 'female'"),
        "for sex male, age 72 is missing",
    ),
    (
        "prevalence",
        lambda t: t.query("age < 100 or sex == 'female'"),
        "for sex male, ages over 99 are missing",
    ),
    ("prevalence", lambda t: t.query("age > 64"), "age 60-64 is missing"),
    ("prevalence", lambda t: t.query("age % 5 == 0"), "age_groups = true"),
    ("mortality", lambda t: t.query("sex == 'male'").drop(columns="sex"), 'set sex = "both"'),
    ("population", lambda t: t.query("sex == 'female'"), "has nothing for year 2015, sex male"),
    ("population", lambda t: t.replace({"female": 0, "male": 1}), "say which value is female"),
    ("population", lambda t: t.assign(year=2020), "Set study.first_year = 2020"),
    ("population", lambda t: t.query("age < '80'"), "is missing"),
    ("population", lambda t: t.replace({"65-69": "64-69"}), "two groups hold age 64"),
    (
        "population",
        lambda t: pd.concat([t.assign(area=area) for area in "ab"]),
        "They differ in area",
    ),
    (
        "population",
        changed("age == '70-74'", population="many"),
        "row 4, population: 'many' is not a number",
    ),
    (
        "population",
        changed("age == '70-74'", age="seventy"),
        "row 4: the age 'seventy' is not understood",
    ),
    ("population", lambda t: t.assign(population=0), "has nobody"),
    (
        "mortality",
        lambda t: t.query("year != 2035 or sex == 'male'"),
        "has nothing for year 2035, sex female",
    ),
    (
        "mortality",
        lambda t: t.query("year != 2035 or age != '80-84'"),
        "year 2035, sex female, age 80-84 is missing",
    ),
    (
        "mortality",
        lambda t: t.query(
            "year != 2035 or sex != 'male' or age not in ['90-94', '95-99', '100-104']"
        ),
        "year 2035, sex male, ages over 89 are missing",
    ),
    ("mortality", changed("year == 2016 and age == '90-94'", q=1.5), "1.5 is too high for q"),
    ("mortality", lambda t: t.rename(columns={"q": "risk"}), "columns = { q ="),
    ("entrants", lambda t: t.query("year != '2056-2060'"), "the year 2060 is missing"),
    ("entrants", lambda t: t.query("year != '2031-2035'"), "must start as the period before ends"),
    (
        "population",
        lambda t: "<!DOCTYPE html><html><body>Please log in</body></html>",
        "is not a table but a web page",
    ),
    ("population", lambda t: "", "is empty"),
    ("population", lambda t: "PK\x03\x04 cut short", "cannot be read as a workbook"),
    (
        "population",
        lambda t: "year,sex,age,population\n2015,F,60,1,234\n",
        "row 2: has more cells than the header",
    ),
    ("population", lambda t: "year,sex,age,age\n2015,F,60,1\n", "has two columns 'age'"),
    (
        "population",
        lambda t: 'year,sex,age,population\n2015,"F,60,1\n',
        "cannot be read as a table",
    ),
    ("population", lambda t: "a,b\n1,2\n", "no row names the columns year, sex, age, population"),
]


def broken_cases():
    """A fault in a population is met early and costs little. Of the others, a third are quick."""
    for number, (name, spoil, message) in enumerate(BROKEN):
        is_quick = name == "population" or number % 3 == 0
        yield pytest.param(
            name, spoil, message, id=message, marks=() if is_quick else pytest.mark.long
        )


@pytest.mark.mostly_long
@pytest.mark.parametrize(("name", "spoil", "message"), list(broken_cases()))
def test_broken_forms_are_refused_by_name(name, spoil, message, folder, cli):
    broken = spoil(table_of(folder, name))
    Path("broken.csv").write_text(broken if isinstance(broken, str) else broken.to_csv(index=False))
    done = cli("run", folder, "--set", f"inputs.{name}.file=broken.csv")
    assert done.status == 2
    assert done.err.startswith("error: broken.csv") and message in done.err
    assert [path.name for path in Path().iterdir()] == ["broken.csv"]


def test_a_plain_mortality_table_must_say_what_its_ages_are(folder):
    with pytest.raises(microsim.InputError, match=r"Set inputs\.mortality_age"):
        microsim.check(overrides={"inputs.mortality": folder / "mortality.csv"})


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(limits.TABLE_BYTES + 1)
    with pytest.raises(microsim.InputError, match="larger than the limit of 500 MB"):
        microsim.read(tmp_path / "large.csv", "population")
