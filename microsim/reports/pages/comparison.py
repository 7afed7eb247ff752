"""Why a new projection differs from an old one."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from microsim.axes import DISABLED
from microsim.reports.numbers import amount, roughly, unit_for
from microsim.reports.page import FALL, LEVEL, RISE, Chart, Manifest, Page, Tables
from microsim.reports.selecting import rows, series

_ENDS = ["old", "new"]
_MEANINGS = {
    "demography": "The population, its mortality, ages and groups",
    "prevalence": "The shares who are disabled, their past trend, and the first year",
    "transitions": "The moves between states, and what they are aligned to",
    "scenario": "What is assumed of the future, and any policy",
    "rates": "What each person needs or costs",
}
#: The disabled and the first amounts have a sentence and charts. The table has every result.
_RESULTS_SHOWN = 5
#: A difference under this share of a result is only its rounding.
_ROUNDING = 1e-10
#: A part under this share of the largest is worth no words and no bar.
_NEGLIGIBLE = 1e-4
#: Under this, a result is given with decimals.
_FEW = 100


def _label(manifest: Manifest, result: str) -> str:
    if result == DISABLED:
        return "disabled people"
    amounts = manifest["studies"]["new"]["amounts"]
    unit = amounts.get(result.removeprefix("amounts."), {}).get("unit")
    return f"{result} ({unit})" if unit else result


def _moving(values: pd.Series) -> pd.Series:
    """Of one result's values by part, the parts that make a difference."""
    parts = values.drop(_ENDS)
    parts = parts[parts.abs() > _ROUNDING * values[_ENDS].abs().max()]
    return parts[parts.abs() > _NEGLIGIBLE * parts.abs().max()]


def _signed(value: float) -> str:
    return ("+" if value > 0 else "") + roughly(value)


def _sentence(label: str, year: int, values: pd.Series) -> str:
    old, new = values[_ENDS]
    if abs(new - old) <= _ROUNDING * abs(old) and _moving(values).empty:
        return f"For {label} in {year}, both studies have {amount(new)}."
    share = f", or {(new - old) / abs(old):+.1%}" if old else ""
    said = (
        f"For {label} in {year}, the new study has {amount(new)} and the old {amount(old)}: "
        f"{_signed(new - old)}{share}."
    )
    parts = _moving(values).sort_values(key=abs, ascending=False)
    if len(parts) == 1:
        return f"{said} All of that comes from the {parts.index[0]}."
    if len(parts):
        *others, last = (f"{_signed(value)} from the {part}" for part, value in parts.items())
        return f"{said} That is made of {', '.join(others)} and {last}."
    return said


def _charts(table: pd.DataFrame, labels: dict[str, str]) -> Iterator[Chart]:
    year = table["year"].max()
    for number, (result, label) in enumerate(labels.items()):
        own = rows(table, result=result)
        name = DISABLED if result == DISABLED else f"amount-{number}"
        section = label[0].upper() + label[1:]
        values = rows(own, year=year).set_index("part")["value"]
        scale, unit = unit_for(values.abs().max())
        if len(parts := _moving(values)):
            kinds = [LEVEL, *(RISE if value > 0 else FALL for value in parts), LEVEL]
            steps = values[["old", *parts.index, "new"]]
            yield Chart(
                name="waterfall" if result == DISABLED else f"waterfall-{name}",
                section=section,
                title=f"{section} in {year}, from old to new",
                data=pd.DataFrame(
                    {"x": steps.index, "series": kinds, "y": steps.to_numpy() / scale}
                ),
                x_label="",
                y_label=section + unit,
                kind="waterfall",
                caption="Each bar starts where the one above it ends.",
            )
        yield Chart(
            name=f"old-and-new-{name}",
            section=section,
            title=f"{section} in the two studies",
            data=series(rows(own, part=_ENDS), "year", "part", "value", scale),
            x_label="Year",
            y_label=section + unit,
        )


def _column(values: pd.Series) -> pd.Series:
    """One result's values by part, all in the same unit."""
    cells = values.map(partial(amount, like=values.abs().max()))
    if values.abs().max() < _FEW:
        cells = values.map("{:,.2f}".format)
    is_a_rise = (values > 0) & ~values.index.isin(_ENDS)
    return cells.mask(is_a_rise, "+" + cells).mask(values == 0, "0")


def page(tables: Tables, manifest: Manifest) -> Page:
    table = tables["differences"]
    year = table["year"].max()
    final = rows(table, year=year).pivot(index="part", columns="result", values="value")
    final = final.loc[table["part"].unique(), table["result"].unique()]
    labels = {result: _label(manifest, result) for result in final}
    # An amount that is only for other scenarios has nothing to show.
    some = [x for x in final if x == DISABLED or rows(table, result=x)["value"].any()]
    shown = {result: labels[result] for result in some[:_RESULTS_SHOWN]}

    parts = list(final.index.drop(_ENDS))
    cells = final.apply(_column)
    cells = cells.loc[["old", *parts, "new"]].rename(columns=labels)
    cells.insert(0, "Part", cells.index, allow_duplicates=True)
    old, new = (next(iter(manifest["studies"][end]["scenarios"])) for end in _ENDS)
    scenarios = f"The scenario is {old}."
    if old != new:
        scenarios = f"The old study's scenario is {old}, and the new one's is {new}."
    method = " A part's share is its effect averaged over every order of changing them (Shapley)."
    return Page(
        title="Why the new projection differs from the old",
        answer=[_sentence(label, year, final[result]) for result, label in shown.items()],
        headline_title=f"From the old study to the new, in {year}",
        headline=cells.reset_index(drop=True).rename_axis(columns=None),
        footnote=scenarios + method if parts else scenarios,
        glossary={part: _MEANINGS[part] for part in parts},
        make_charts=partial(_charts, table, shown),
    )
