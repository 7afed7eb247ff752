"""Agencies' files as published, and small ones in the same layouts.

The published files are large, so their tests are long.
"""

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.api.arguments import open_study
from microsim.model.sullivan import expected_years
from microsim.study.built_in.package_data import DATA
from microsim.study.built_in.un import countries
from tests.helpers.studies import expected_of, pick, table

OLD, NEW = "insee/irsocprojpop1370_FECcentESPcentMIGcent.xls", "insee/00_central.xlsx"


def over_60(table, year):
    return table.query("year == @year and age >= 60", local_dict={"year": year})["population"].sum()


@pytest.mark.parametrize(
    ("file", "totals"),
    [
        (OLD, {2015: 16_267_795, 2060: 25_110_154}),
        (NEW, {2060: 23_110_740}),
        ("insee/donnees_pyramide_proj.csv", {2060: 25_110_154}),
    ],
)
@pytest.mark.long
def test_insee_populations(reference, file, totals):
    population = microsim.read(reference / file, "population")
    study = open_study("france", {"inputs.population": reference / file})
    for year, persons in totals.items():
        assert over_60(population, year) == pytest.approx(persons, abs=1)
        assert study.demography.aged(60, 110)[0, year - 2015] == pytest.approx(persons, abs=1)
    assert study.demography.population[0, 0, 0, 102] > 0


@pytest.mark.parametrize(
    ("file", "years"),
    [(OLD, [27.72, 25.08]), (NEW, [25.95, 23.74])],
)
@pytest.mark.long
def test_insee_life_expectancies(reference, file, years):
    assert pick(
        microsim.read(reference / file, "life_expectancy"), "ex", year=2060, age=65
    ) == pytest.approx(years, abs=0.005)


@pytest.mark.long
def test_insee_quotients_are_by_age_reached(reference):
    file = reference / "insee/fm_t69qmort.xlsx"
    quotients = microsim.read(file, "mortality")
    assert pick(quotients, "q", year=2015, sex="female", age=65) == pytest.approx(588e-5)
    assert open_study("france", {"inputs.mortality": file}).mortality[0, 0, 0, 4] == pytest.approx(
        588e-5
    )
    with pytest.raises(microsim.InputError, match="has 'reached' ages"):
        microsim.check(overrides={"inputs.mortality": file, "inputs.mortality_age": "exact"})


@pytest.mark.long
def test_hmd_files(reference):
    rates = microsim.read(reference / "hmd/ESP.Mx_1x1.txt", "mortality")
    assert pick(rates, "mx", year=2015, age=65).tolist() == [0.004879, 0.012327]
    assert rates["mx"].isna().any() and rates["age_end"].max() == 999
    assert pick(
        microsim.read(reference / "hmd/ESP.Exposures_1x1.txt", "population"),
        "population",
        year=2018,
        age=110,
    ).tolist() == [10.77, 0.87]
    assert pick(
        microsim.read(reference / "hmd/AUS.Population.txt", "population"),
        "population",
        year=1921,
        age=0,
    ).tolist() == [62847.68, 65851.28]
    life_table = reference / "hmd/Belgium_female_2018.txt"
    assert pick(microsim.read(life_table, "life_expectancy"), "ex", sex="female", age=65) == 21.61
    q = open_study("france", {"inputs.mortality": {"file": life_table, "sex": "both"}}).mortality
    assert expected_years(q)[0, 0, 0, 5] == pytest.approx(21.61, abs=0.02)
    with pytest.raises(microsim.InputError, match="death rates, not population"):
        microsim.read(reference / "hmd/ESP.Mx_1x1.txt", "population")


@pytest.mark.long
def test_spain_runs_from_hmd_with_a_forecast(reference):
    inputs = {
        "population": reference / "hmd/ESP.Exposures_1x1.txt",
        "mortality": reference / "hmd/ESP.Mx_1x1.txt",
    }
    held, forecast = (
        expected_of({"inputs": inputs | more})
        for more in ({}, {"mortality_forecast": "lee-carter"})
    )
    years = [
        pick(run.expectancies, scenario="baseline", sex="female", measure="le")
        for run in (held, forecast)
    ]
    assert years[0][0] == pytest.approx(23.0, abs=0.4)
    assert years[0][-1] == years[0][3] == years[1][3] < years[1][-1] - 2
    assert any("lee-carter" in warning for warning in held.warnings)


@pytest.mark.long
def test_eurostat_file(reference):
    file = reference / "eurostat/demo_mlexpec.tsv"
    france = microsim.read(file, "life_expectancy", country="FR")
    assert pick(france, "ex", year=2015, age=65).tolist() == [23.5, 19.4]
    assert (france["age"].min(), france["age_end"].max()) == (0, 999)
    with pytest.raises(microsim.InputError, match="has the countries BE, ES, FR"):
        microsim.read(file, "life_expectancy")
    with pytest.raises(microsim.InputError, match="holds life expectancies"):
        microsim.read(file, "mortality", country="FR")


@pytest.mark.parametrize(
    "sheet", [{}, {"sheet": "Data as Cross Table"}, {"sheet": "Data as Table"}]
)
@pytest.mark.long
def test_statbel_file(reference, sheet):
    population = microsim.read(
        reference / "belgium/population-by-region.xlsx", "population", **sheet
    )
    assert (
        pick(population, "population", group="Flanders region", sex="female", age=65, year=2006)
        == 29_418
    )
    assert len(population) == 3 * 2 * 101 * 16


@pytest.mark.long
def test_spanish_insurers_file(reference):
    file = reference / "spain/per-2000-2020.xlsx"
    assert pick(
        microsim.read(file, "mortality", sheet="PERM2000C"), "q", sex="male", age=65
    ) == pytest.approx(0.014533)
    with pytest.raises(microsim.InputError, match="several sheets"):
        microsim.read(file, "mortality")
    sheets = [{"file": file, "sheet": sheet} for sheet in ("PERM2000C", "PERF2000C")]
    run = microsim.run(
        "spain", overrides={"inputs.mortality": sheets, "inputs.mortality_age": "exact"}
    )
    assert pick(run.mortality, "general", sex="male", age=65) == pytest.approx(0.014533)


def test_hmd_years_with_a_change_of_territory(tmp_path):
    rows = [
        f"  {year:<6}{age:>5}{women:>9}{5:>9}{women + 5:>9}"
        for year, women in (("1914-", 10), ("1914+", 20))
        for age in ("0", "110+")
    ]
    title = (
        "Nowhere, Population size (abridged)\tLast modified: 1 Jan 2020;  Methods Protocol: v6 "
        "(2017)"
    )
    (tmp_path / "Population.txt").write_text(
        "\n".join([title, "", "  Year  Age  Female  Male  Total", *rows])
    )
    assert microsim.read(tmp_path / "Population.txt", "population")["population"].tolist() == [
        20,
        5,
        20,
        5,
    ]


def eurostat(path, layout, value, **dimensions):
    ages = ["Y_LT1", *(f"Y{age}" for age in range(1, 95)), "Y_GE95", "Y_GE65", "TOTAL"]
    cells = table(
        freq=["A"],
        **dimensions,
        sex=["F", "M", "T"],
        age=ages,
        geo=["BE", "NL"],
        TIME_PERIOD=[2015, 2060],
    )
    years = cells["age"].str.extract(r"(\d+)")[0].astype(float).fillna(0)
    cells["OBS_VALUE"] = value(cells, years) * np.where(cells["geo"] == "BE", 1, 1.1)
    if dimensions.get("unit") == ["PER"]:
        sizes = cells["age"].map({"Y_GE65": 31, "TOTAL": 96}).fillna(1)
        cells["OBS_VALUE"] *= sizes * np.where(cells["sex"] == "T", 2, 1)
    if layout == "sdmx":
        cells.assign(DATAFLOW="ESTAT:X(1.0)", OBS_FLAG="p").to_csv(path, index=False)
    else:
        keys = list(cells.columns[:-2])
        wide = cells.assign(
            key=cells[keys].agg(",".join, axis=1), text=cells["OBS_VALUE"].astype(str) + " bp"
        )
        wide = wide.pivot(index="key", columns="TIME_PERIOD", values="text").assign(
            **{"2014 ": ": c"}
        )
        wide.rename_axis(",".join(keys) + "\\TIME_PERIOD").to_csv(path, sep="\t")
    return path


@pytest.mark.long
@pytest.mark.parametrize("layout", ["tsv", pytest.param("sdmx", marks=pytest.mark.long)])
def test_eurostat_projections_and_life_tables(layout, tmp_path):
    def rate(cells, ages):
        return 1e-5 * np.exp(0.1 * ages)

    people = eurostat(
        tmp_path / "np",
        layout,
        lambda cells, _: np.where(cells["projection"] == "BSL", 1000, 900),
        projection=["BSL", "LMRT"],
        unit=["PER"],
    )
    risks = eurostat(
        tmp_path / "lt",
        layout,
        lambda cells, ages: rate(cells, ages) * np.where(cells["indic_de"] == "PROBDEATH", 1, 7),
        indic_de=["DEATHRATE", "LIFEXP", "PROBDEATH"],
    )
    rates = eurostat(tmp_path / "mr", layout, rate, projection=["BSL", "LMRT"], unit=["NR"])

    def study(mortality, variant, **more):
        inputs = {
            "population": {"file": people, "country": "BE", **variant},
            "mortality": {"file": mortality, "country": "BE"},
        }
        return open_study({"inputs": inputs | more}, None)

    by_table = study(risks, {})
    assert by_table.demography.aged(60, 110)[0, 0] == pytest.approx(2 * 36 * 1000)
    assert by_table.mortality[0, 0, 0, 10] == pytest.approx(
        1 - np.sqrt((1 - rate(0, 70)) * (1 - rate(0, 71)))
    )
    by_rates = study(rates, {"variant": "LMRT"}, mortality_age="january")
    assert by_rates.demography.aged(60, 110)[0, 0] == pytest.approx(2 * 36 * 900)
    assert by_rates.mortality[0, 0, 0, 10] == pytest.approx(rate(0, 70) / (1 + rate(0, 70) / 2))


@pytest.mark.long
@pytest.mark.parametrize("country", ["FRA", "Belgium", "es", "JPN", "nigeria"])
def test_a_country_runs_from_the_un_alone(country, cli):
    done = cli(
        "run", "--set", f"inputs.demography=un:{country}", "--replications", 2, "--no-report"
    )
    assert done.status == 0
    assert "built-in French ones: prevalence, transitions" in done.err
    code = (
        countries()
        .set_index("iso3")
        .apply(lambda row: country.upper() in (row.name, *row.str.upper()), axis=1)
        .idxmax()
    )
    theirs = over_60(
        pd.read_parquet(DATA / "un_wpp_2024.parquet").set_index("country").loc[code], 2050
    )
    ours = pick(
        microsim.load("results").stocks, scenario="baseline", year=2050, sex="all", state="all"
    )
    assert ours == pytest.approx(theirs, rel=0.03)


@pytest.mark.long
def test_every_country_has_a_valid_demography():
    assert len(countries()) == 187
    for code in countries()["iso3"]:
        study = open_study("france", {"inputs.demography": f"un:{code}"})
        assert (study.demography.population[..., 60:111] >= 0).all(), code
        assert (study.demography.population[..., 60] > 0).all(), code
        years = expected_years(study.mortality)[..., 5]
        assert ((years > 5) & (years < 35)).all(), code


@pytest.mark.long
def test_2020_is_not_smeared_over_its_neighbours():
    rates = microsim.read("un:ESP", "mortality")[["year", "sex", "age", "mx"]]
    built_in = open_study("france", {"inputs.demography": "un:ESP"}).mortality[0]
    without, alone = (
        open_study({"inputs": {"mortality": rows, "mortality_age": "exact"}}, None).mortality[0]
        for rows in (rates.query("year != 2020"), rates.query("year == 2020"))
    )
    np.testing.assert_allclose(np.delete(built_in, 5, axis=0), np.delete(without, 5, axis=0))
    np.testing.assert_allclose(built_in[5], alone[5])
    assert built_in[5, 0, 25] > built_in[4, 0, 25]


def test_an_unknown_country_gets_the_nearest():
    with pytest.raises(microsim.InputError, match="Did you mean 'Belgium'"):
        microsim.check(overrides={"inputs.demography": "un:Belgum"})
