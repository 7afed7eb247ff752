"""Survey answers as the four states of Ben Jelloul et al. (2023), after Pérès et al. (2005)."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from microsim.errors import listed
from microsim.estimation.waves import Waves, code_of
from microsim.inputs.france import STATES
from microsim.inputs.microdata import ages, labels, numbers, refuse_rows, sexes, weights
from microsim.inputs.tables.layout import Table, mapped
from microsim.inputs.tables.source import Reading
from microsim.model.axes import DEAD, Integers

DOMAINS = ("rosow", "iadl", "adl")
UNKNOWN = "undetermined"
#: Years between waves, where nobody was seen in both to tell.
_USUAL_GAP = 2.0


def _level(limited: Integers, rule: str) -> Integers:
    """The state's position, from `limited[person, domain]`."""
    levels: Integers = (
        limited.cumprod(axis=1).sum(axis=1)
        if rule == "cumulative"
        else (limited * [1, 2, 3]).max(axis=1)
    )
    return levels


def _answers(waves: Waves, table: Table, header: str) -> pd.Series:
    """1 for a limitation and 0 for none."""
    limited, able = waves.mapping.answers.codes
    meaning = {code_of(code): 0.0 for code in able} | {code_of(code): 1.0 for code in limited}
    codes = mapped(table.frame[header], code_of).dropna()
    if (unknown := ~codes.isin(meaning)).any():
        refuse_rows(
            table,
            unknown,
            f"{header} is {codes[unknown].iloc[0]!r}, which is neither limited ({listed(limited)}) "
            f"nor able ({listed(able)}). Add it to one of those, or to missing, in the mapping's "
            "answers",
        )
    return codes.map(meaning).astype(float)


def _domain(
    waves: Waves, domain: str, wave: int, persons: pd.DataFrame, reading: Reading
) -> pd.DataFrame:
    """The answers to a domain's items, a column each, with NaN where there is none."""
    answers = {}
    for names in getattr(waves.mapping.items, domain):
        values = waves.values(names, wave, partial(_answers, waves))
        name = names[0].replace("{wave}", str(wave))
        if values is not None and len(values):
            answers[name] = values.reindex(persons.index)
        elif domain == "iadl_women":
            reading.note(f"left out {name}, which wave {wave} lacks")
        elif any(waves.header(names, other) for other in waves.numbers):
            reading.warn(
                f"has no answer to {name} in wave {wave}, which leaves states undetermined"
            )
            answers[name] = np.nan
        else:
            waves.table.column(name)
    return pd.DataFrame(answers, persons.index)


def _interviews(
    waves: Waves, wave: int, sex: pd.Series, rule: str, reading: Reading
) -> pd.DataFrame:
    mapping = waves.mapping
    age = waves.values(mapping.age, wave, partial(ages, reading=reading))
    if age is None or age.empty:
        return pd.DataFrame()
    persons = pd.DataFrame({"wave": wave, "age": age, "sex": sex.reindex(age.index)})
    answers = {
        name: _domain(waves, name, wave, persons, reading) for name in (*DOMAINS, "iadl_women")
    }
    answers["iadl"] = answers["iadl"].join(
        answers["iadl_women"].mask(persons["sex"] == "male", 0.0, axis=0)
    )
    # A missing answer matters only if the state depends on it.
    least, most = (
        np.column_stack([answers[name].fillna(guess).max(axis=1) for name in DOMAINS]).astype(int)
        for guess in (0, 1)
    )
    known = (_level(least, rule) == _level(most, rule)) & persons["sex"].notna()
    persons["state"] = np.where(known, np.array(STATES)[_level(least, rule)], UNKNOWN)
    broken = (most[:, :-1] < least[:, 1:]).any(axis=1)
    names = [" and ".join(np.compress([a, b, c], DOMAINS)) for a, b, c in np.ndindex(2, 2, 2)]
    persons["broken"] = np.where(broken, np.array(names)[least @ [4, 2, 1]], "")

    read = partial(numbers, reading=reading)
    if (year := waves.values(mapping.year, wave, read)) is not None:
        month = waves.values(mapping.month, wave, read)
        part = 0.5 if month is None else ((month - 0.5) / 12).reindex(year.index).fillna(0.5)
        persons["interview_time"] = year + part
    if (
        weight := waves.values(mapping.weight, wave, partial(weights, reading=reading))
    ) is not None:
        persons["weight"] = weight
    for name in mapping.keep:
        if (kept := waves.values([name], wave, labels)) is not None:
            persons[name.replace("{wave}", "")] = kept
    return persons


def _deaths(waves: Waves, interviews: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A row for each death after an interview, at the age at which that wave would have come."""
    deaths = waves.mapping.deaths
    if deaths is None or len(waves.numbers) == 1:
        return interviews[:0]
    codes, found = {*map(code_of, deaths.dead)}, []
    for wave in waves.numbers:
        status = waves.values(
            deaths.column, wave, lambda table, name: mapped(table.frame[name], code_of)
        )
        if status is not None:
            found.append(pd.Series(wave, status.index[status.isin(codes)], dtype=int))
    if not found:
        reading.warn(f"has no column {deaths.column[0]}, so the panel has no deaths")
        return interviews[:0]
    died = pd.concat(found).groupby(level=0).min()
    before = interviews[interviews["wave"] < died.reindex(interviews.index)]
    rows = before[~before.index.duplicated(keep="last")].copy()

    clock = "interview_time" if "interview_time" in interviews else "age"
    times = interviews.pivot(columns="wave", values=clock)
    elapsed = pd.Series(0.0, rows.index)
    for (last, wave), group in rows.groupby(["wave", died.reindex(rows.index)]):
        gap = (times[wave] - times[last]).mean() if wave in times else np.nan
        elapsed[group.index] = gap if gap > 0 else _USUAL_GAP * (wave - last)
    for name in {"age", clock}:
        rows[name] += elapsed.round(2)
    rows = rows.assign(wave=died, state=DEAD, broken="")
    ages_at_death = [
        waves.values(deaths.age, wave, partial(ages, reading=reading), fixed=True)
        for wave in waves.numbers
    ]
    if known := [values for values in ages_at_death if values is not None]:
        rows["death_age"] = pd.concat(known).groupby(level=0).first()
    return rows


def classify_waves(
    waves: Waves, rule: str, keep: Sequence[str], reading: Reading
) -> dict[str, pd.DataFrame]:
    """The `panel`, its `counts` by wave and state, and the answers that break the `hierarchy`."""
    mapping, table = waves.mapping, waves.table
    for names in (mapping.sex, mapping.age, *([name] for name in keep)):
        if not any(waves.header(names, wave) for wave in waves.numbers):
            table.column(names[0].replace("{wave}", str(waves.numbers[0])))
    each = (
        waves.values(mapping.sex, wave, partial(sexes, reading=reading), fixed=True)
        for wave in waves.numbers
    )
    sex = pd.concat(each)
    sex = sex[~sex.index.duplicated()]
    interviews = pd.concat([_interviews(waves, wave, sex, rule, reading) for wave in waves.numbers])
    if interviews.empty or (interviews["state"] == UNKNOWN).all():
        raise table.error("has no interview with an age and enough answers. Check the mapping")
    deaths = _deaths(waves, interviews, reading)
    # The wave that records a death may still give the person an age, but no answers.
    unanswered = (interviews["state"] == UNKNOWN) & (
        interviews["wave"] >= deaths["wave"].reindex(interviews.index)
    )
    rows = pd.concat([interviews[~unanswered], deaths]).rename_axis("id").reset_index()
    rows = rows.sort_values(["id", "wave"], kind="stable")

    order = pd.CategoricalDtype([*STATES, DEAD, UNKNOWN])
    counts = rows.groupby(["wave", rows["state"].astype(order)], observed=False).size()
    broken = rows[rows["broken"] != ""].rename(columns={"broken": "limitations"})
    return {
        "panel": rows[rows["state"] != UNKNOWN].drop(columns="broken"),
        "counts": counts.reset_index(name="persons"),
        "hierarchy": broken.groupby(["limitations", "state"]).size().reset_index(name="interviews"),
    }
