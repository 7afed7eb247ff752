"""Karakaya (2009): Long-term care: regional disparities in Belgium."""

from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import pandas as pd

import microsim
from microsim.replications.counterparts import Figure, Value

SCENARIOS = ["constant-prevalence", "proportional", "constant", "shrinking"]
REGIONS = ["Flanders", "Wallonia", "Brussels"]

# Table 2, Belgium: per cent growth from 2001 to 2050 in each scenario, then of the population.
GROWTH = {"60+": "105.54 67.34 33.64 16.82 57.55", "75+": "158.65 126.57 72.51 45.45 115.81"}
# Table 4, pessimistic A then B: contributions, total cost and net cost.
BUDGETS = {
    "2002 at 25 euros": (51_438_471, (102_262_916, 102_095_612), (50_824_445, 50_657_141)),
    "2002": (22_943_470, (102_262_916, 102_095_612), (79_319_446, 79_152_142)),
    "2003": (51_634_374, (105_108_898, 104_773_229), (53_474_524, 53_138_855)),
    "2004": (52_243_801, (120_009_333, 118_785_702), (67_765_532, 66_541_901)),
}
# Table B.1: age, survivors, years lived, years in dependency, and EVD. It omits ages 6 to 94, which
# are one group here, from the differences of its cumulated columns.
LIFE_TABLE = [
    ("0", 1_000_000, 996_986, 4_239, "3.124"), ("1", 993_971, 993_515, 7_692, "3.138"),
    ("2", 993_059, 992_827, 8_335, "3.133"), ("3", 992_596, 992_510, 8_838, "3.126"),
    ("4", 992_424, 992_344, 9_968, "3.118"), ("5", 992_263, 992_179, 10_643, "3.109"),
    ("6-94", 992_094, 73_572_829 - 992_179 - 203_902, 3_084_481 - 10_643 - 79_882, ""),
    ("95", 68_007, 59_690, 22_486, "1.175"), ("96", 51_373, 44_672, 17_068, "1.117"),
    ("97", 37_972, 32_629, 13_066, "1.062"), ("98", 27_285, 23_165, 9_403, "0.999"),
    ("99+", 19_045, 43_746, 17_860, "0.938"),
]  # fmt: skip


def growth(run: microsim.Results) -> Iterator[Value]:
    both_sexes = run.dependants.query("sex == 'all'")
    counts = both_sexes.set_index(["ages", "year", "scenario"]).sort_index()
    for ages, line in GROWTH.items():
        *of_dependants, of_population = line.split()
        measures = ["dependants", "population"]
        change = 100 * (counts.loc[(ages, 2050), measures] / counts.loc[(ages, 2001), measures] - 1)
        for scenario, printed in zip(SCENARIOS, of_dependants, strict=True):
            item = f"growth of dependants {ages}, {scenario}, %"
            yield Value("Table 2", item, printed, change["dependants"][scenario])
        item = f"growth of the population {ages}, %"
        yield Value("Table 2", item, of_population, change["population"].iloc[0], role="input")
    last = counts.loc[("60+", 2050), "dependants"]
    for scenario, value in zip(SCENARIOS[1:], ("0.814", "0.650", "0.568"), strict=True):
        yield Value(
            "Table 2",
            f"60+ in 2050, {scenario} over {SCENARIOS[0]}",
            value,
            last[scenario] / last[SCENARIOS[0]],
        )
    carers = run.carers.query("measure == 'carers'").groupby("year")["expected"].first()
    yield Value(
        "Section 4.3",
        "growth of potential carers, %",
        "23.89",
        100 * (carers[2050] / carers[2001] - 1),
        role="input",
    )


def counted(counts: pd.DataFrame, **sections: Any) -> microsim.Results:
    """One year of a study whose estimated dependants are `counts`, by age and region."""
    # Any population will do, with the shares that give those counts over both sexes.
    of_each_sex = 1e6
    cells = counts.melt("age", REGIONS, "group", "count").assign(population=of_each_sex)
    cells = cells.assign(share=cells["count"] / (2 * of_each_sex), year=2003).drop(columns="count")
    both = {"file": cells, "sex": "both"}
    mortality = {"file": pd.DataFrame({"age": range(111), "q": 0.1}), "sex": "both", "year": 2003}
    known = counts[["age", "known"]].assign(group="Flanders")
    outline = {
        "method": "prevalence",
        "first_year": 2003,
        "last_year": 2003,
        "first_age": 0,
        "groups": REGIONS,
        "states": ["independent", "dependent"],
        "disabled": "dependent",
        "age_groups": list(counts["age"]),
    }
    inputs = {
        "population": both,
        "prevalence": both,
        "mortality": mortality,
        "mortality_age": "exact",
        "beneficiaries": known,
    }
    return microsim.run({"study": outline, "inputs": inputs, **sections}, scenarios=SCENARIOS[0])


def corrected_counts(table: pd.DataFrame) -> Iterator[Value]:
    for year, counts in table.groupby("year"):
        by_region = counted(counts).dependants_by_group.query("sex == 'all'")
        for region in REGIONS[1:]:
            ours = by_region["corrected"][by_region["group"] == region].to_numpy()
            theirs = counts[f"{region}_corrected"]
            where = f"{region} in {year - 1}"
            yield Value("Table 3", f"{where}, corrected", str(theirs.sum()), ours.sum())
            close = (abs(ours - theirs) <= 1).sum()
            yield Value("Table 3", f"{where}, age groups within one person", "11", close)


def budgets(table: pd.DataFrame) -> Iterator[Value]:
    # Total cost and contributions do not follow exactly from the other tables, so both are inputs.
    counts = table[table["year"] == 2003]
    beneficiaries = counted(counts).dependants.query("sex == 'all'")["corrected"].sum()
    for label, (contributions, totals, nets) in BUDGETS.items():
        for scenario, total, net in zip("AB", totals, nets, strict=True):
            costs = {
                "per_state": {"dependent": total / beneficiaries},
                "contributors": 1,
                "contribution": contributions,
            }
            ours = counted(counts, costs=costs).budget.set_index("measure")["expected"]["net_cost"]
            yield Value("Table 4", f"net cost, {label}, pessimistic {scenario}", str(net), ours)


def life_table() -> Iterator[Value]:
    table = pd.DataFrame(LIFE_TABLE, columns=["age", "lx", "Lx", "dependent", "printed"])
    prevalence = table["dependent"] / table["Lx"]
    ours = microsim.sullivan(table[["age", "lx", "Lx"]].assign(prevalence=prevalence)).expectancies
    dependent = ours["le"] - ours["dfle"]
    for age, printed, years in zip(table["age"], table["printed"], dependent, strict=True):
        if printed:
            yield Value("Table B.1", f"years in dependency at {age}", printed, years)


def replicate() -> dict[str, Any]:
    run = microsim.run("belgium")
    with files("microsim").joinpath("data/belgium_dependants.csv").open() as stream:
        insured = pd.read_csv(stream)
    in_2050 = run.stocks_by_age.query("year == 2050 and age <= 100")
    persons = in_2050.groupby(["state", "age", "scenario"], observed=True)["expected"].sum()
    shares = persons["dependent"] / (persons["dependent"] + persons["independent"])
    prevalence = 100 * shares.unstack()
    over_60 = run.dependants.query("sex == 'all' and ages == '60+'")
    dependants = over_60.pivot(index="year", columns="scenario", values="dependants")
    return {
        "values": [*growth(run), *corrected_counts(insured), *budgets(insured), *life_table()],
        "figures": {
            "Figure 3: prevalence by age in 2050": Figure("lines", "Dependants (%)", prevalence),
            "Table 2: dependants aged 60 or over": Figure(
                "lines",
                "Index, 2001 = 100",
                100 * dependants[SCENARIOS] / dependants.iloc[0][SCENARIOS],
            ),
        },
        "caveats": [
            *run.manifest["caveats"][:2],
            "The regional projections and the prevalence under age 45 by single age are not "
            "public, so Table 2's rows for regions and for all ages have no counterpart.",
            "Tables 3, 4 and B.1 check the arithmetic, on the paper's own inputs.",
        ],
    }


if __name__ == "__main__":
    for value in replicate()["values"]:
        print(*value, sep=" | ")
