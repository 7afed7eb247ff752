"""Which input matters most, whether any would reverse a verdict, and what to find out first."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from microsim.model.draws import WHOLES
from microsim.reports.numbers import roughly, rounded, unit_for
from microsim.reports.page import Chart
from microsim.reports.pages import appraisal
from microsim.reports.pages.projected import ProjectionRun
from microsim.reports.selecting import cell, rows, series

SECTION = "What the answer depends on"
_TURNOVER = "alignment.relative_mortality"
#: How each input's key, without any scenario, is said.
_WORDS = {
    r"trend": "the future trend in prevalence",
    r"mortality": "future mortality",
    r"inputs\.transition_errors": "the sampling error of the transitions",
    r"alignment\.relative_mortality": "the turnover of the disabled",
    r"alignment\.recovery": "the chance of recovery",
    r"survival_gains": "who gains from longer lives",
    r"stay_autonomous": "the trend in staying healthy",
    r"entrant_improvement": "the trend in entrants' health",
    r"life_expectancy_shift": "the shift in life expectancy",
    r"prevalence_trend": "the assumed trend in prevalence",
    r"interventions\.(.+ to .+?)(?:\.factor|\.chance)?": r"the effect on moving from \1",
    r"interventions\.(.+?)(?:\.factor|\.chance)?": r"the effect of \1",
    r"amounts\.(.+)\.per_state\.(.+)": r"the rate of \1 in the state \2",
    r"amounts\.(.+)\.per_move\.(.+)": r"the sum of \1 for a move from \2",
    r"amounts\.(.+)\.growth": r"the growth of \1",
    r"amounts\.(.+)\.factor": r"the level of \1",
    r"costs\.per_state\.(.+)": r"the cost of the state \1",
    r"costs\.price_growth": "the growth of prices",
}
#: A chart has bars for this many inputs, and its table has them all.
_INPUTS_SHOWN = 10
#: An input that moves a result by less than this share is not worth a sentence or a bar.
_NEGLIGIBLE = 1e-4


def _in_words(run: ProjectionRun, key: str) -> str:
    owners = [name for name in run.scenarios if key.startswith(f"scenarios.{name}.")]
    owner = max(owners, key=len, default="")
    bare = key.removeprefix(f"scenarios.{owner}.")
    for pattern, words in _WORDS.items():
        if match := re.fullmatch(pattern, bare):
            # With several policies, the same words could be said of each.
            whose = f" ({owner})" if owner and len(run.scenarios) > 2 else ""
            return match.expand(words) + whose
    return key


def _subject(run: ProjectionRun) -> tuple[str, str, float]:
    """The scenario and the result that the page is about, and its central value."""
    if "net_benefit" in set(run.tables["drivers"]["result"]):
        best = appraisal.judged(run)[0]
        return (
            best,
            "net_benefit",
            cell(run.tables["appraisal"], scenario=best, measure="net_benefit"),
        )
    disabled = run.baseline_rows("stocks", year=run.last_year, sex="all", state="disabled")
    return run.baseline, "disabled", cell(disabled)


def _ranked(run: ProjectionRun) -> pd.DataFrame:
    """The inputs that move the page's result, from the one that moves it furthest."""
    if "drivers" not in run.tables:
        return pd.DataFrame()
    scenario, result, central = _subject(run)
    table = rows(run.tables["drivers"], scenario=scenario, result=result).query("input != 'all'")
    ends = table[["low", "high"]].assign(central=central)
    table = table.assign(
        reach=ends.max(axis=1) - ends.min(axis=1),
        words=[_in_words(run, key) for key in table["input"]],
    )
    table = table[table["reach"] > _NEGLIGIBLE * abs(central)]
    return table.sort_values("reach", ascending=False, kind="stable")


def _reversing(run: ProjectionRun) -> list[str]:
    """The inputs at either end of which a verdict turns, or another scenario is the best."""
    judged = appraisal.judged(run)
    central = rows(run.tables["appraisal"], measure="net_benefit").set_index("scenario")["expected"]

    def verdicts(benefits: pd.Series) -> tuple[object, ...]:
        benefits = benefits[judged]
        return (benefits.idxmax() if benefits.max() > 0 else None, *(benefits > 0))

    table = rows(run.tables["drivers"], result="net_benefit").query("input != 'all'")
    reach = (table["high"] - table["low"]).abs().groupby(table["input"]).max()
    by_input = table.set_index(["input", "scenario"])
    return [
        key
        for key in reach.sort_values(ascending=False, kind="stable").index
        if any(verdicts(by_input.loc[key, end]) != verdicts(central) for end in ("low", "high"))
    ]


def _money(run: ProjectionRun, value: float) -> str:
    return f"{roughly(value)} {appraisal.currency(run)}".rstrip()


def _what_to_find_out(run: ProjectionRun, ranked: pd.DataFrame) -> Iterator[str]:
    table = rows(run.tables["drivers"], scenario=ranked["scenario"].iloc[0], result="net_benefit")
    values = table.set_index("input")["evppi"].dropna()
    singles = values.drop("all", errors="ignore")
    if singles.empty or not singles.max() > 0:
        return
    first = _in_words(run, str(singles.idxmax()))
    yield (
        f"Of what is drawn, find out first about {first}: knowing it for certain before choosing "
        f"would be worth {_money(run, singles.max())}, and knowing everything "
        f"{_money(run, values['all'])}."
    )


def sentences(run: ProjectionRun) -> list[str]:
    ranked = _ranked(run)
    if ranked.empty:
        return []
    first = ranked.iloc[0]
    lowest, highest = sorted([first["low"], first["high"]])
    named = f"{first['words']} ({first['input']})" if "." in first["input"] else first["words"]
    if first["result"] != "net_benefit":
        return [
            f"Of the uncertain inputs, {named} matters most: alone, it takes the disabled of "
            f"{run.last_year} from {roughly(lowest)} to {roughly(highest)}."
        ]
    said = [
        f"The input that matters most is {named}: over its plausible range, the net benefit of "
        f"{first['scenario']} runs from {roughly(lowest)} to {_money(run, highest)}."
    ]
    reversing = [_in_words(run, key) for key in _reversing(run)]
    if len(reversing) > 1:
        said.append(f"Any one of these could reverse the verdict: {'; '.join(reversing)}.")
    elif reversing:
        said.append(f"On its own, {reversing[0]} could reverse the verdict.")
    else:
        said.append("No single one of the inputs that were varied changes the verdict.")
    return [" ".join([*said, *_what_to_find_out(run, ranked)])]


def _title(run: ProjectionRun) -> str:
    scenario, result, _ = _subject(run)
    if result == "net_benefit":
        return f"Net benefit of {scenario}"
    return f"Disabled people in {run.last_year}, {scenario}"


def tables(run: ProjectionRun) -> dict[str, pd.DataFrame]:
    ranked = _ranked(run)
    if ranked.empty:
        return {}
    words = ranked["words"]
    cells = {
        "Input": words.str[0].str.upper() + words.str[1:] + "\n" + ranked["input"],
        "At its low end": ranked["low"].map(rounded),
        "At its high end": ranked["high"].map(rounded),
    }
    if ranked["variance_share"].notna().any():
        shares = ranked["variance_share"]
        cells["Share of the variance"] = np.where(
            shares.isna(), "not drawn", shares.map("{:.0%}".format)
        )
    if ranked["evppi"].notna().any():
        values = ranked["evppi"]
        cells["Value of knowing it"] = np.where(values.isna(), "not drawn", values.map(rounded))
    return {f"{_title(run)}, as one input at a time is varied": pd.DataFrame(cells)}


def charts(run: ProjectionRun) -> Iterator[Chart]:
    shown = _ranked(run).head(_INPUTS_SHOWN)
    if shown.empty:
        return
    _, result, central = _subject(run)
    ends = shown.melt(["words", "input"], ["low", "high"], var_name="end")
    if shown["words"].duplicated().any():
        ends["words"] = ends["input"]
    ends["end"] = "input " + ends["end"]
    scale, unit = unit_for(ends["value"].abs().max())
    caption = "Each bar has one input at an end of its 95% range, and the others central."
    if len(rows(shown, input=list(WHOLES))):
        caption += " For a fitted trend, mortality or the transitions, it is the result's range."
    if len(rows(shown, input=_TURNOVER)):
        caption += " Turnover is how much sooner the disabled die, and so how many follow them."
        if _TURNOVER not in run.manifest.get("uncertain", ()):
            caption += " With no range stated, their excess mortality goes from half to fivefold."
    is_a_verdict = result == "net_benefit"
    if is_a_verdict:
        caption += " The scenario is worth its cost to the right of the dashed line."
    yield Chart(
        name="drivers",
        section=SECTION,
        title=f"{_title(run)}, by input",
        data=series(ends, "words", "end", "value", scale),
        x_label="",
        y_label=(appraisal.in_currency(run, "Net benefit") if is_a_verdict else "People") + unit,
        kind="tornado",
        caption=caption,
        reference=central / scale,
        turning_point=0.0 if is_a_verdict else None,
    )
