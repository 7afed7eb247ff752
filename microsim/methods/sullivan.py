"""Health expectancy from a user's table, as in the EHEMU guide (Jagger et al.)."""

from functools import partial

import numpy as np
import pandas as pd

from microsim import limits
from microsim.demography.graduation import close_hazards, spread_hazards
from microsim.demography.series import by_age, each_labelled
from microsim.errors import listed
from microsim.labels import OPEN
from microsim.measures.lifetimes import ratio
from microsim.model.sullivan import years_ahead
from microsim.readers.notation.numbers import last_digit
from microsim.readers.tidy.life_tables import YEARS, contradicted
from microsim.readers.tidy.table import Tidy
from microsim_kernels.arrays import Floats

#: The forms that mortality may take, the first that a table has being used.
_FORMS = (("lx", "Lx"), ("mx",), ("deaths", "population"), ("q",))
#: A table that stops before this age has more likely lost its end than meant an open group.
_OLD = 80


def _life_table(tidy: Tidy, rows: pd.DataFrame, form: tuple[str, ...]) -> tuple[Floats, Floats]:
    """Survivors to the start of each age group and the years lived in it. The last is open."""
    if form == ("lx", "Lx"):
        tidy.refuse(rows[rows["lx"].diff() > 0], "lx rises with age. Correct it, or swap lx and Lx")
        widths, slack = -rows["age"].diff(-1), 0.01 * rows["Lx"] + (rows["Lx"] % 1 == 0)
        most, least = widths.fillna(limits.AGE) * rows["lx"], widths * rows["lx"].shift(-1)
        tidy.refuse(
            rows[(rows["Lx"] - slack > most) | (rows["Lx"] + slack < least)],
            "Lx is not the years that lx persons can live in that age group. Check both columns",
        )
        return rows["lx"].to_numpy(), rows["Lx"].to_numpy()
    edges = rows["age"].to_numpy()
    widths = np.diff(edges)
    if form == ("q",):
        tidy.refuse(rows[rows["q"] > 1], "q is over 1. Correct it, or its unit")
        tidy.refuse(
            rows[: int(len(rows) == 1)],
            "is the only age, and q needs others to close the table. Give mx",
        )
        q = rows["q"].to_numpy()[:-1]
        hazards = spread_hazards(edges, -np.log1p(-np.minimum(q, 1 - 1e-12)))
        if (left := rows.iloc[-1].get("ex", 0)) > 0:
            tidy.reading.note("gave the open group the life expectancy that is printed for it")
        else:
            left = 0.5 + np.exp(-close_hazards(hazards, 150).cumsum()).sum()
            tidy.reading.note("closed the open group with Kannisto's curve")
    else:
        if "population" in form:
            tidy.refuse(
                rows[rows["population"] == 0], "has no population. Merge it with the age before"
            )
        rates = (rows["mx"] if form == ("mx",) else rows["deaths"] / rows["population"]).to_numpy()
        tidy.refuse(
            rows[-1:][rates[-1:] == 0],
            "is the open group, and has no deaths. Merge it with the age before",
        )
        q, left = widths * rates[:-1] / (1 + widths * rates[:-1] / 2), 1 / rates[-1]
        tidy.refuse(
            rows[:-1][q >= 1],
            "its death rate leaves no survivor. Check the units; or give narrower groups, or lx "
            "with Lx",
        )
    survivors = np.append(1.0, np.cumprod(1 - q))
    return survivors, survivors * np.append(widths * (1 - q / 2), left)


def _expectancies(tidy: Tidy, rows: pd.DataFrame, form: tuple[str, ...]) -> pd.DataFrame:
    survivors, lived = _life_table(tidy, rows, form)

    # Here `lived` has survival in it already.
    ahead = partial(years_ahead, np.zeros(len(lived)))

    prevalence = rows["prevalence"].to_numpy()
    at_home = 1 - np.asarray(rows.get("institutions", 0.0))
    variance = prevalence * (1 - prevalence) / np.asarray(rows.get("survey_n", np.nan))
    total, free = (
        ratio(ahead(lived), survivors),
        ratio(ahead(lived * at_home * (1 - prevalence)), survivors),
    )
    if "ex" in rows:
        slack = YEARS + last_digit(rows["ex"].to_numpy()) + 0.003 * rows["age"].diff().max() ** 2
        wrong = np.flatnonzero((abs(total - rows["ex"]) > slack) & (rows["age"] <= _OLD))
        for at in wrong[:1]:
            row, source = rows.iloc[at], tidy.tables[0].source
            contradicted(row, tidy.keys, total[at], f"prints {row['ex']:.2f}", source, tidy.reading)
    error = ratio(np.sqrt(ahead((lived * at_home) ** 2 * variance)), survivors)
    return pd.DataFrame({"age": rows["age"], "le": total, "dfle": free, "dfle_se": error})


def health_expectancies(tidy: Tidy) -> pd.DataFrame:
    """`age, le, dfle, dfle_se`, after whatever labels tell the table's series apart."""
    frame = tidy.frame
    form = next((form for form in _FORMS if {*form} <= {*frame}), None)
    if form is None or "prevalence" not in frame:
        raise tidy.error(
            "needs the columns age and prevalence, and qx, or mx, or deaths with population, or lx "
            'with Lx. Rename them, or say which is which, as in columns = { prevalence = "…" }'
        )
    tidy.reading.note(f"took mortality from {listed(form)}")
    for name in {"prevalence", "institutions"} & {*frame}:
        tidy.refuse(frame[frame[name] > 1], f"{name} is over 1. Correct it, or its unit")
    if "survey_n" in frame:
        tidy.refuse(frame[frame["survey_n"] == 0], "survey_n is 0. Merge it with another age")
    parts = []
    for labels, name, series in each_labelled(tidy, ("age",)):
        rows = by_age(tidy, name, series, starts=True)
        age, end = rows[["age", "age_end"]].iloc[-1]
        if end != OPEN and end < frame["age"].max():
            raise tidy.error(f"for {name}, ages over {end} are missing. Add them, or write {age}+")
        if end != OPEN:
            say = tidy.reading.warn if end < _OLD else tidy.reading.note
            say(f"has its last age, {age}, taken for an open group")
        for column in (*form, "prevalence", "institutions", "survey_n"):
            needed = rows[:-1] if column == "q" else rows
            if column in rows:
                tidy.refuse(needed[needed[column].isna()], f"has no {column}. Fill it in")
        parts.append(pd.DataFrame([labels]).merge(_expectancies(tidy, rows, form), how="cross"))
    return pd.concat(parts, ignore_index=True)
