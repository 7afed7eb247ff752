"""Ben Jelloul et al. (2023): Dynamic of the disablement process in ageing populations."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import microsim
from microsim.replications.counterparts import PEOPLE, Figure, Role, Value

STATES = ["autonomous", "low", "medium", "high"]
LOW, HIGH = "low-life-expectancy", "high-life-expectancy"

# Per cent against the baseline in 2060. Where the text and a figure's note disagree, both are here.
DISABLED = [
    ("Figure III, note", "autonomy", "-10"), ("Figure III, text", "autonomy", "-15"),
    ("Figure III", "disability", "10"),
    ("Figure III, text", "remain-1.5", "-20"), ("Figure III, note", "remain-1.5", "-22"),
    ("Figure III", "remain-3", "-45"),
    ("Figure S4-I, text", LOW, "-12"), ("Figure S4-I", LOW, "-15"), ("Figure S4-I", HIGH, "20"),
]  # fmt: skip
# Women, then men. For women in Figure V the paper says "2 or 3%".
RATIOS = [
    ("Figure V", "autonomy", "2.5 5"), ("Figure V", "disability", "-2.5 -5"),
    ("Figure VI", "remain-1.5", "10 5"), ("Figure VI", "remain-3", "23 14"),
    ("Figure S4-II", LOW, "4 2.5"), ("Figure S4-II", HIGH, "-5 -2.5"),
]  # fmt: skip
EXPECTANCIES = {
    (2015, "le"): "22.5 19", (2015, "dfle"): "16.5 17", (2015, "dfle_ratio"): "0.74 0.89",
    (2060, "le"): "27.5 24.7", (2060, "dfle"): "17.9 20.5", (2060, "dfle_ratio"): "0.65 0.82",
}  # fmt: skip
# The allowed moves, row by row. The paper prints the sexes of Table S3-1 the wrong way round.
MATRICES = {
    ("Table 4", None, None): ".82 .16 .02 .34 .36 .23 .07 .33 .27 .26 .13 .27 .50 .23",
    ("Table S4-1", "female", None): ".79 .20 .02 .33 .37 .26 .05 .34 .29 .28 .10 .27 .52 .21",
    ("Table S4-1", "male", None): ".85 .12 .03 .36 .36 .18 .11 .30 .22 .22 .27 .28 .43 .29",
    ("Table S3-1", "female", 70): ".82 .17 .01 .39 .40 .18 .03 .46 .30 .18 .05 .41 .49 .11",
    ("Table S3-1", "male", 70): ".88 .10 .02 .43 .38 .13 .07 .42 .24 .18 .16 .33 .46 .21",
}


def expected(table: pd.DataFrame) -> pd.Series:
    """A result table's exact values, indexed by its labels."""
    labels = list(table.columns[: table.columns.get_loc("expected")])
    return table.set_index(labels)["expected"].sort_index()


def projection(run: microsim.Results, shares: pd.DataFrame) -> Iterator[Value]:
    stocks, years, index = map(expected, (run.stocks, run.expectancies, run.comparisons))
    for sex, printed in zip(PEOPLE, ("0.18", "0.38"), strict=True):
        yield Value(
            "Figure A",
            f"autonomous at 90, {PEOPLE[sex]}",
            printed,
            shares.loc[(sex, 90), "autonomous"],
            role="input",
        )
    for state, printed in (("autonomous", "14.5"), ("high", "2.7")):
        yield Value(
            "Figure II",
            f"{state} in 2060, millions",
            printed,
            stocks["baseline", 2060, "all", state] / 1e6,
        )
    for source, scenario, printed in DISABLED:
        yield Value(
            source,
            f"disabled, {scenario}, %",
            printed,
            index[scenario, 2060, "all", "disabled"] - 100,
        )
    for (year, measure), both in EXPECTANCIES.items():
        role: Role = "input" if year == 2015 or measure == "le" else "result"
        for sex, printed in zip(PEOPLE, both.split(), strict=True):
            yield Value(
                "Figure IV",
                f"{measure} at 65 in {year}, {PEOPLE[sex]}",
                printed,
                years["baseline", year, sex, 65, measure],
                role=role,
            )
    for source, scenario, both in RATIOS:
        for sex, printed in zip(PEOPLE, both.split(), strict=True):
            yield Value(
                source,
                f"dfle_ratio, {scenario}, {PEOPLE[sex]}, %",
                printed,
                index[scenario, 2060, sex, "dfle_ratio"] - 100,
            )


def matrices(run: microsim.Results) -> Iterator[Value]:
    """The input matrices, averaged over the French population of 2015 for want of SHARE's."""
    persons = run.stocks_by_age.query("scenario == 'baseline' and year == 2015")
    persons = persons.astype({"sex": str, "state": str}).rename(columns={"state": "from"})
    moves = microsim.read("france", "transitions").merge(persons)
    moves["flow"] = moves["probability"] * moves["expected"]
    for (source, sex, age), printed_matrix in MATRICES.items():
        rows = moves
        if sex is not None:
            rows = rows[rows["sex"] == sex]
        if age is not None:
            rows = rows[rows["age"] == age]
        flows = rows.groupby(["from", "to"], sort=False)["flow"].sum()
        means = flows / flows.groupby("from").transform("sum")
        who = f"{PEOPLE[sex]}, " if sex else ""
        # The built-in transitions were made from the matrices of one age.
        role: Role = "result" if age is None else "input"
        for (origin, to), printed in zip(means.index, printed_matrix.split(), strict=True):
            yield Value(source, f"{who}{origin} to {to}", printed, means[origin, to], role)


def figures(run: microsim.Results, shares: pd.DataFrame) -> dict[str, Figure]:
    stocks, years, index = map(expected, (run.stocks, run.expectancies, run.comparisons))
    drawn = {}
    for sex, people in PEOPLE.items():
        by_age = 100 * shares.loc[sex].loc[:100]
        drawn[f"Figure A: states in 2015, {people}"] = Figure("stack", "Share (%)", by_age)
    millions = stocks["baseline", :, "all"].unstack()[STATES] / 1e6
    drawn["Figure II: people by state"] = Figure("stack", "People (millions)", millions)
    for sex, people in PEOPLE.items():
        table = years["baseline", :, sex, 65].unstack()[["le", "dfle"]].rename(columns=str.upper)
        drawn[f"Figure IV: life expectancy at 65, {people}"] = Figure("lines", "Years", table)

    def against_baseline(scenarios: list[str], sex: str, measure: str) -> Figure:
        table = index[:, :, sex, measure].unstack("scenario")[scenarios]
        return Figure("lines", "Index, baseline = 100", table)

    for of_people, of_years, scenarios in (
        ("III-A", "V", ["autonomy", "disability"]),
        ("III-B", "VI", ["remain-1.5", "remain-3"]),
        ("S4-I", "S4-II", [LOW, HIGH]),
    ):
        title = f"Figure {of_people}: disabled people"
        drawn[title] = against_baseline(scenarios, "all", "disabled")
        for sex, people in PEOPLE.items():
            title = f"Figure {of_years}: DFLE/LE at 65, {people}"
            drawn[title] = against_baseline(scenarios, sex, "dfle_ratio")
    return drawn


def readings(inputs: dict[str, Any], scenarios: list[str]) -> pd.DataFrame:
    """The results in 2060 under each reading of what the paper leaves unclear."""
    moves = microsim.read("france", "transitions").drop(columns="age_end")
    once = [{"from": "autonomous", "to": "autonomous", "factor": 1.015}]
    options: dict[str, dict[str, Any]] = {
        "as built in": {},
        "matrices made yearly": {"inputs.transition_years": 2},
        "gains measured from the input matrices": {
            f"scenarios.{name}.gains_from": "input" for name in scenarios
        },
        "entrants improve by 10% a year": {
            f"scenarios.{name}.entrant_improvement": 0.1 for name in scenarios
        },
        "sexes of Table S3-1 as printed": {
            "inputs.transitions": moves.replace({"female": "male", "male": "female"})
        },
        "alpha applied once, not compounded": {"scenarios.remain-1.5": {"interventions": once}},
    }
    rows = []
    for reading, overrides in options.items():
        run = microsim.run("france", replications=0, overrides=inputs | overrides)
        stocks = expected(run.stocks)["baseline", 2060, "all"]
        index = expected(run.comparisons)
        levels = {f"{state}, millions": stocks[state] / 1e6 for state in ("high", "disabled")}
        changes = {
            f"{name}, %": index[name, 2060, "all", "disabled"] - 100
            for name in ("autonomy", "disability", "remain-1.5")
        }
        rows.append({"reading": reading, **levels, **changes})
    return pd.DataFrame(rows)


def replicate(workbook: Any = None) -> dict[str, Any]:
    """With INSEE's 2013-2070 central workbook if one is given, and else its built-in summary."""
    inputs = {"inputs.demography": workbook} if workbook else {}
    run = microsim.run("france", replications=0, overrides=inputs)
    prevalence = microsim.read("france", "prevalence")
    shares = prevalence.pivot(index=["sex", "age"], columns="state", values="share")[STATES]
    return {
        "values": [*projection(run, shares), *matrices(run)],
        "figures": figures(run, shares),
        "tables": {"readings": readings(inputs, list(run.stocks["scenario"].unique()))},
        "caveats": [
            *run.manifest["caveats"],
            "The paper's young and old populations also vary migration; ours vary mortality only.",
            "Mean matrices are over the French population, and the paper's over the SHARE sample.",
        ],
    }


if __name__ == "__main__":
    for value in replicate()["values"]:
        print(*value, sep=" | ")
