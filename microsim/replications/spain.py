"""Albarrán et al. (2021): Estimation of life expectancy for dependent population."""

from collections.abc import Iterator
from typing import Any

import microsim
from microsim.replications.counterparts import PEOPLE, Figure, Value

DEGREES = ["degree-0", "degree-I", "degree-II", "degree-III"]

# Tables 1 and 2: a line a measure, with the four degrees.
MEASURES = {
    "le": "mean life expectancy",
    "age_under_one_year": "age with under a year left",
    "below": "mean less minimum",
    "below_sd": "its standard deviation",
    "above": "maximum less mean",
    "above_sd": "that one's standard deviation",
}
PUBLISHED = {
    ("Table 1", "male"): [
        "3.29 1.93 1.65 1.48", "77 70 69 68", "0.11 0.64 0.66 0.64",
        "0.10 0.82 0.89 0.90", "0.21 1.11 1.25 1.31", "0.18 1.28 1.51 1.62",
    ],
    ("Table 2", "female"): [
        "5.02 3.33 2.60 2.19", "79 80 78 76", "0.81 1.55 1.43 1.30",
        "0.72 1.70 1.66 1.57", "1.43 2.91 3.05 3.12", "1.19 2.88 3.15 3.31",
    ],
}  # fmt: skip
# Tables 3 and 4: staying in each degree, from age 70.
STAYING = {("Table 3", "male"): "0.55 0.53 0.71 1.00", ("Table 4", "female"): "0.66 0.47 0.58 1.00"}


def values(run: microsim.Results) -> Iterator[Value]:
    degrees = run.degrees.set_index(["sex", "state"])
    for (source, sex), lines in PUBLISHED.items():
        for (column, name), line in zip(MEASURES.items(), lines, strict=True):
            for degree, printed in zip(DEGREES, line.split(), strict=True):
                yield Value(
                    source,
                    f"{PEOPLE[sex]}, {degree}, {name}",
                    printed,
                    degrees.loc[(sex, degree), column],
                    role="illustrative",
                )
    of_survivors = run.transitions.query("age == 70 and to != 'dead'")
    moves = of_survivors.set_index(["sex", "from", "to"])["probability"]
    moves = moves / moves.groupby(["sex", "from"]).transform("sum")
    for (source, sex), line in STAYING.items():
        for degree, printed in zip(DEGREES, line.split(), strict=True):
            yield Value(
                source,
                f"{PEOPLE[sex]} of 70, staying in {degree}",
                printed,
                moves[sex, degree, degree],
                role="input",
            )


def replicate() -> dict[str, Any]:
    run = microsim.run("spain")
    by_sex = run.mortality.pivot(index="age", columns="sex", values="disabled")
    risks = by_sex.rename(columns=PEOPLE)
    survivors = 100 * (1 - risks).cumprod().shift(fill_value=1)
    figures = {
        "Figure 1: survival of disabled pensioners": Figure(
            "lines", "Survivors from 50 (%)", survivors
        )
    }
    for number, sex in ((2, "male"), (3, "female")):
        expectancies = run.expectancies.query("sex == @sex and age <= 100")
        table = expectancies.pivot(index="age", columns="state")
        title = f"Figure {number}: life expectancy, {PEOPLE[sex]}"
        figures[title] = Figure("lines", "Years", table["le"])
        title = f"Figure 4: gap to the general population, {PEOPLE[sex]}"
        figures[title] = Figure("lines", "Years", table["gap"])
    return {
        "values": list(values(run)),
        "figures": dict(sorted(figures.items())),
        "caveats": [
            "Tables 1 and 2 cannot be reproduced without the paper's data.",
            *run.manifest["caveats"],
        ],
    }


if __name__ == "__main__":
    for value in replicate()["values"]:
        print(*value, sep=" | ")
