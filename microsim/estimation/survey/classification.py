"""Survey answers as the four states of Ben Jelloul et al. (2023), after Pérès et al. (2005)."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from microsim.axes import DEAD
from microsim.errors import listed
from microsim.estimation.panel.state_labels import OR, UNDETERMINED
from microsim.estimation.survey.absences import with_statuses
from microsim.estimation.survey.waves import Waves, code_of
from microsim.readers.layout.plain_table import Table, mapped
from microsim.readers.reading import Reading
from microsim.readers.surveys.microdata import ages, labels, numbers, refuse_rows, sexes, weights
from microsim.study.built_in.france import STATES
from microsim_kernels.arrays import Integers

DOMAINS = ("rosow", "iadl", "adl")
_OWN = ("id", "wave", "age", "sex", "state", "broken", "interview_time", "death_age")


def _level(limited: Integers, rule: str) -> Integers:
    """The state's position, from `limited[person, domain]`."""
    levels: Integers = (
        limited.cumprod(axis=1).sum(axis=1)
        if rule == "cumulative"
        else (limited * [1, 2, 3]).max(axis=1)
    )
    return levels


def _labels(least: Integers, most: Integers, rule: str) -> Sequence[str]:
    """Each person's state, or those that the missing answers leave possible."""
    possible = np.zeros(len(least), np.int64)
    for limited in np.array(list(np.ndindex(2, 2, 2))):
        fits = ((least <= limited) & (limited <= most)).all(axis=1)
        possible |= fits << _level(limited[None], rule)
    names = [
        OR.join(name for at, name in enumerate(STATES) if bits >> at & 1) for bits in range(15)
    ]
    return list(np.array([*names, UNDETERMINED], object)[possible])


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
    persons["state"] = np.where(persons["sex"].notna(), _labels(least, most, rule), UNDETERMINED)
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
        if (header := name.replace("{wave}", "")) in _OWN:
            reading.note(f"did not keep {name}, since the panel has its own {header}")
        elif (kept := waves.values([name], wave, labels)) is not None:
            persons[header] = kept
    return persons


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
    if interviews.empty or not interviews["state"].isin(STATES).any():
        raise table.error("has no interview with an age and enough answers. Check the mapping")
    interviews, unseen = with_statuses(waves, interviews, reading)
    died = unseen["wave"][unseen["state"] == DEAD]
    # The wave that records a death may still give the person an age, but no answers.
    unanswered = ~interviews["state"].isin(STATES) & (
        interviews["wave"] >= died.reindex(interviews.index)
    )
    rows = pd.concat([interviews[~unanswered], unseen]).rename_axis("id").reset_index()
    rows = rows.sort_values(["id", "wave"], kind="stable")

    order = pd.CategoricalDtype([*STATES, DEAD, UNDETERMINED])
    named = rows.assign(
        state=rows["state"].where(rows["state"].isin(order.categories), UNDETERMINED)
    )
    counts = named.groupby(["wave", named["state"].astype(order)], observed=False).size()
    broken = named[named["broken"] != ""].rename(columns={"broken": "limitations"})
    return {
        "panel": rows.drop(columns="broken"),
        "counts": counts.reset_index(name="persons"),
        "hierarchy": broken.groupby(["limitations", "state"]).size().reset_index(name="interviews"),
    }
