"""Which input matters most, whether any would reverse a verdict, and what to find out first."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from microsim.axes import DISABLED
from microsim.keys.amounts import NET_BENEFIT
from microsim.model.draws import MORTALITY, TREND, WHOLES
from microsim.reports.numbers import roughly, rounded, unit_for
from microsim.reports.page import Chart
from microsim.reports.pages.decision import appraised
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
    r"amounts\.(.+)\.per_state\.(.+)": r"the rate of \1 (\2)",
    r"amounts\.(.+)\.per_move\.(.+)": r"the sum of \1 (\2)",
    r"amounts\.(.+)\.growth": r"the growth of \1",
    r"amounts\.(.+)\.factor": r"the level of \1",
    r"costs\.per_state\.(.+)": r"the cost of the state \1",
    r"costs\.price_growth": "the growth of prices",
}
#: A chart has this many bars at most, none under this share of the longest. Its table has them all.
_INPUTS_SHOWN, _THINNEST = 10, 0.005
#: An input that moves a result by less than this share is not worth a sentence or a bar.
_NEGLIGIBLE = 1e-4
_INPUTS_NAMED = 4


def _in_words(run: ProjectionRun, key: str) -> str:
    owners = [name for name in run.scenarios if key.startswith(f"scenarios.{name}.")]
    owner = max(owners, key=len, default="")
    bare = key.removeprefix(f"scenarios.{owner}.")
    for pattern, words in _WORDS.items():
        if match := re.fullmatch(pattern, bare):
            # With several policies, the same words could be said of each.
            whose = f" in {owner}" if owner and len(run.scenarios) > 2 else ""
            return match.expand(words) + whose
    return key


class _Subject(NamedTuple):
    """A result that the page shows the drivers of."""

    scenario: str
    result: str
    title: str
    central: float
    #: The rows of the inputs that move it, from the one that moves it furthest.
    ranked: pd.DataFrame


def _subjects(run: ProjectionRun) -> list[_Subject]:
    """The net benefit of each scenario that is in the running, or else the first one's disabled."""
    if "drivers" not in run.tables:
        return []
    if NET_BENEFIT in set(run.tables["drivers"]["result"]):
        benefits = rows(run.tables["appraisal"], measure=NET_BENEFIT)
        chosen = [
            (name, NET_BENEFIT, f"Net benefit of {name}", cell(benefits, scenario=name))
            for name in _in_the_running(run)
        ]
    else:
        disabled = run.baseline_rows("stocks", year=run.last_year, sex="all", state=DISABLED)
        title = f"Disabled people in {run.last_year}, {run.baseline}"
        chosen = [(run.baseline, DISABLED, title, cell(disabled))]
    subjects = [
        _Subject(scenario, result, title, central, _ranked(run, scenario, result, central))
        for scenario, result, title, central in chosen
    ]
    return [subject for subject in subjects if len(subject.ranked)]


def _ranked(run: ProjectionRun, scenario: str, result: str, central: float) -> pd.DataFrame:
    table = rows(run.tables["drivers"], scenario=scenario, result=result).query("input != 'all'")
    ends = table[["low", "high"]].assign(central=central)
    table = table.assign(
        reach=ends.max(axis=1) - ends.min(axis=1),
        words=[_in_words(run, key) for key in table["input"]],
    )
    table = table[table["reach"] > _NEGLIGIBLE * abs(central)]
    return table.sort_values("reach", ascending=False, kind="stable")


def _benefits_at_ends(run: ProjectionRun) -> pd.DataFrame:
    """By input and end, from the input that moves any furthest, with the candidates across."""
    table = rows(run.tables["drivers"], result=NET_BENEFIT, scenario=appraised.candidates(run))
    table = table.query("input != 'all'")
    reach = (table["high"] - table["low"]).abs().groupby(table["input"]).max()
    ends = table.melt(["input", "scenario"], ["low", "high"], var_name="end")
    by_end = ends.pivot(index=["input", "end"], columns="scenario", values="value")
    return by_end.loc[reach.sort_values(ascending=False, kind="stable").index]


def _in_the_running(run: ProjectionRun) -> list[str]:
    """The scenarios that have a verdict, and any other that one input could make the best."""
    ends = _benefits_at_ends(run)
    leaders = ends[ends.max(axis=1) > 0].idxmax(axis=1) if len(ends) else []
    return list(dict.fromkeys([*appraised.judged(run), *leaders]))


def _reversing(run: ProjectionRun) -> list[str]:
    """The inputs at either end of which a verdict turns, or another scenario is the best."""
    candidates, judged = appraised.candidates(run), appraised.judged(run)
    central = rows(run.tables["appraisal"], measure=NET_BENEFIT).set_index("scenario")["expected"]

    def verdicts(benefits: pd.Series) -> tuple[object, ...]:
        best = benefits[candidates].idxmax() if benefits[candidates].max() > 0 else None
        return best, *(benefits[judged] > 0)

    at_ends = _benefits_at_ends(run).iterrows()
    turning = [key for (key, _), benefits in at_ends if verdicts(benefits) != verdicts(central)]
    return list(dict.fromkeys(turning))


def _what_to_find_out(run: ProjectionRun, scenario: str) -> Iterator[str]:
    table = rows(run.tables["drivers"], scenario=scenario, result=NET_BENEFIT)
    values = table.set_index("input")["evppi"].dropna()
    singles = values.drop("all", errors="ignore")
    if singles.empty or not singles.max() > 0:
        return
    first = _in_words(run, str(singles.idxmax()))
    yield (
        f"Of what is drawn, find out first about {first}: knowing it for certain before choosing "
        f"would be worth {appraised.money(run, singles.max())}, and knowing everything "
        f"{appraised.money(run, values['all'])}."
    )


def _what_would_reverse(run: ProjectionRun) -> str:
    reversing = [_in_words(run, key) for key in _reversing(run)]
    if not reversing:
        return "No single one of the inputs that were varied changes the verdict."
    change = "reverse the verdict"
    if len(appraised.candidates(run)) > 1:
        change = "reverse a verdict, or change which choice is the best"
    if len(reversing) == 1:
        return f"On its own, {reversing[0]} could {change}."
    named, more = reversing[:_INPUTS_NAMED], len(reversing) - _INPUTS_NAMED
    others = [f"and {more} more"] if more > 0 else []
    return f"Any one of these could {change}: {'; '.join([*named, *others])}."


def _not_varied(run: ProjectionRun) -> str:
    """A sentence, with the space before it, on the wholes that only replications would vary."""
    has_it = {
        TREND: any(map(run.fitted_in, run.scenarios)),
        MORTALITY: run.manifest["study"]["simulation"]["uncertainty"] == "all",
    }
    varied = set(run.tables["drivers"]["input"])
    left_out = [_WORDS[name] for name in has_it if has_it[name] and name not in varied]
    if not left_out:
        return ""
    return f" That leaves out {' and '.join(left_out)}, which only draws vary and may matter more."


def sentences(run: ProjectionRun) -> list[str]:
    subjects = _subjects(run)
    if not subjects:
        return []
    scenario, result, _, _, ranked = max(subjects, key=lambda one: one.ranked["reach"].max())
    first = ranked.iloc[0]
    lowest, highest = sorted([first["low"], first["high"]])
    named = f"{first['words']} [{first['input']}]" if "." in first["input"] else first["words"]
    if result == DISABLED:
        return [
            f"Of the uncertain inputs, {named} matters most: alone, it takes the disabled of "
            f"{run.last_year} from {roughly(lowest)} to {roughly(highest)}.{_not_varied(run)}"
        ]
    matters_most = (
        f"The input that matters most is {named}: over its plausible range, the net benefit of "
        f"{scenario} runs from {roughly(lowest)} to {appraised.money(run, highest)}."
    )
    said = [matters_most, _what_would_reverse(run), *_what_to_find_out(run, scenario)]
    return [" ".join(said) + _not_varied(run)]


def _table(ranked: pd.DataFrame) -> pd.DataFrame:
    words = ranked["words"]
    cells = {
        "Input": words.str[0].str.upper() + words.str[1:] + "\n" + ranked["input"],
        "At its low end": ranked["low"].map(rounded),
        "At its high end": ranked["high"].map(rounded),
    }
    for column, heading, form in (
        ("variance_share", "Share of the variance", "{:.0%}".format),
        ("evppi", "Value of knowing it", rounded),
    ):
        if ranked[column].notna().any():
            cells[heading] = ranked[column].map(form).where(ranked[column].notna(), "not drawn")
    return pd.DataFrame(cells)


def tables(run: ProjectionRun) -> dict[str, pd.DataFrame]:
    return {
        f"{subject.title}, as one input at a time is varied": _table(subject.ranked)
        for subject in _subjects(run)
    }


def _caption(run: ProjectionRun, shown: pd.DataFrame) -> str:
    caption = "Each bar has one input at an end of its 95% range, and the others central."
    if len(rows(shown, input=list(WHOLES))):
        caption += " For a fitted trend, mortality or the transitions, it is the result's range."
    if len(rows(shown, input=_TURNOVER)):
        caption += " Turnover is how much sooner the disabled die, and so how many follow them."
        if _TURNOVER not in run.manifest.get("uncertain", ()):
            caption += " With no range stated, their excess mortality goes from half to fivefold."
    return caption


def charts(run: ProjectionRun) -> Iterator[Chart]:
    for number, (_, result, title, central, ranked) in enumerate(_subjects(run), start=1):
        shown = ranked[ranked["reach"] > _THINNEST * ranked["reach"].max()].head(_INPUTS_SHOWN)
        labels = shown["words"].str.removeprefix("the ")
        shown = shown.assign(label=shown["input"] if labels.duplicated().any() else labels)
        ends = shown.melt("label", ["low", "high"], var_name="end")
        ends["end"] += " end"
        scale, unit = unit_for(ends["value"].abs().max())
        caption, y_label = _caption(run, shown), "People"
        if result == NET_BENEFIT:
            caption += " The scenario is worth its cost to the right of the dashed line."
            y_label = appraised.in_currency(run, "Net benefit")
        yield Chart(
            name="drivers" if number == 1 else f"drivers-{number}",
            section=SECTION,
            title=f"{title}, by input",
            data=series(ends, "label", "end", "value", scale),
            x_label="",
            y_label=y_label + unit,
            kind="tornado",
            caption=caption,
            reference=central / scale,
            turning_point=0.0 if result == NET_BENEFIT else None,
        )
