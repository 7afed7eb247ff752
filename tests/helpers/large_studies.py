"""Studies of any size, for measuring memory."""

from itertools import product
from typing import Any

import pandas as pd


def enlarged_france(
    groups: int = 1, scenarios: int = 7, states: int = 0, costs: bool = False, **keys: Any
) -> dict[str, Any]:
    """The France study, enlarged. Given states of its own, it allows every move."""
    method, sexes = keys.pop("method", "microsimulation"), ("female", "male")
    study: dict[str, Any] = {"study": {"method": method}, "inputs": {}}
    scenario: dict[str, Any] = {"dependency_years": "constant"}
    if method == "microsimulation":
        study["simulation"] = {"persons": 20_000, "replications": 0} | keys
        scenario = {"stay_autonomous": 1.01}
    study["scenarios"] = {f"s{number}": scenario for number in range(scenarios)}
    if groups > 1:
        study["study"]["groups"] = names = [f"g{number}" for number in range(groups)]
        study["inputs"]["groups"] = pd.DataFrame({"group": names, "share": 1 / groups})
    if states:
        names = [f"level {number}" for number in range(states)]
        study["study"] |= {"states": names, "disabled": names[1:]}
        shares = pd.DataFrame(product(sexes, names), columns=["sex", "state"])
        moves = pd.DataFrame(product(sexes, names, [*names, "dead"]), columns=["sex", "from", "to"])
        study["inputs"]["prevalence"] = shares.assign(age="60+", share=1 / states)
        study["inputs"]["transitions"] = moves.assign(probability=1 / (states + 1))
    return study | ({"costs": {"per_state": {"high": 20_000}}} if costs else {})
