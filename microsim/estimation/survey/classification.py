"""A survey's answers as a panel: a row for each interview or death, with its state."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from microsim.axes import DEAD
from microsim.errors import listed
from microsim.estimation.panel.state_labels import UNDETERMINED
from microsim.estimation.survey.absences import with_absences
from microsim.estimation.survey.mapping import WAVE, Answers, in_wave
from microsim.estimation.survey.rules import DOMAINS, Limitations, out_of_order, state_labels
from microsim.estimation.survey.waves import Waves, code_of, codes_in
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.reading import Reading
from microsim.readers.surveys.microdata import ages, labels, numbers, refuse_rows, sexes, weights
from microsim.study.built_in.france import STATES

#: The panel's own columns, which a kept column must not replace. `broken` has the limitations of
#: an interview that breaks their usual order, until the table `hierarchy` has counted them.
_RESERVED = ("id", "wave", "age", "sex", "state", "broken", "interview_time", "death_age")
#: A year may be counted from the start of the survey.
_DATE_RANGES = {"year": (0, 2400), "month": (1, 12)}
_LIMITED, _ABLE = 1.0, 0.0


def _read_item(answers: Answers, table: SheetTable, header: str) -> pd.Series:
    """One item's answers as `_LIMITED` or `_ABLE`."""
    limited, able = answers.limited_codes, answers.able_codes
    meaning = {code_of(code): _ABLE for code in able}
    meaning |= {code_of(code): _LIMITED for code in limited}
    codes = codes_in(table, header).dropna()
    unknown = ~codes.isin(meaning)
    if unknown.any():
        refuse_rows(
            table,
            unknown,
            f"{header} is {codes[unknown].iloc[0]!r}, which is neither limited ({listed(limited)}) "
            f"nor able ({listed(able)}). Add it to one of those, or to missing, in the mapping's "
            "answers",
        )
    return codes.map(meaning).astype(float)


def _answers(
    waves: Waves, domain: str, wave: int, persons: pd.Index, reading: Reading
) -> pd.DataFrame:
    """The answers to a domain's items, a column each, with NaN where there is none."""
    answers = {}
    for names in getattr(waves.mapping.items, domain):
        values = waves.values(names, wave, partial(_read_item, waves.mapping.answers))
        name = in_wave(names[0], wave)
        if values is not None and not values.empty:
            answers[name] = values.reindex(persons)
        elif domain == "iadl_women":
            reading.note(f"left out {name}, which wave {wave} lacks")
        else:
            waves.require(names, wave)
            reading.warn(
                f"has no answer to {name} in wave {wave}, which leaves states undetermined"
            )
            answers[name] = np.nan
    return pd.DataFrame(answers, persons)


def _limitations(waves: Waves, wave: int, sex: pd.Series, reading: Reading) -> Limitations:
    """Those of the persons that `sex` lists. One limited item makes its domain limited."""
    answers = {domain: _answers(waves, domain, wave, sex.index, reading) for domain in DOMAINS}
    for_women = _answers(waves, "iadl_women", wave, sex.index, reading)
    answers["iadl"] = answers["iadl"].join(for_women.mask(sex == "male", _ABLE, axis=0))
    return Limitations(
        surely=np.column_stack([items.eq(_LIMITED).any(axis=1) for items in answers.values()]),
        possibly=np.column_stack([items.ne(_ABLE).any(axis=1) for items in answers.values()]),
    )


def _part_of_a_date(table: SheetTable, name: str, part: str, reading: Reading) -> pd.Series:
    """A code such as 99 for an unknown month would move an interview by years."""
    values = numbers(table, name, reading)
    lowest, highest = _DATE_RANGES[part]
    refuse_rows(
        table,
        (values < lowest) | (values > highest),
        f"{name} is not a {part}. Correct it, or list its code in the mapping's answers.missing",
    )
    return values


def _interview_times(waves: Waves, wave: int, reading: Reading) -> pd.Series | None:
    """The middle of each interview's month, or of its year if the month is not known."""
    read = partial(_part_of_a_date, reading=reading)
    year = waves.values(waves.mapping.year, wave, partial(read, part="year"))
    if year is None:
        return None
    month = waves.values(waves.mapping.month, wave, partial(read, part="month"))
    if month is None:
        return year + 0.5
    return year + ((month - 0.5) / 12).reindex(year.index).fillna(0.5)


def _other_columns(waves: Waves, wave: int, reading: Reading) -> dict[str, pd.Series]:
    """Those of the date, the weight and the kept columns that the survey has, by person."""
    columns = {
        "interview_time": _interview_times(waves, wave, reading),
        "weight": waves.values(waves.mapping.weight, wave, partial(weights, reading=reading)),
    }
    present = {header: values for header, values in columns.items() if values is not None}
    for name in waves.mapping.keep:
        header = name.replace(WAVE, "")
        if header in _RESERVED:
            reading.note(f"did not keep {name}, since the panel has its own {header}")
        elif (values := waves.values([name], wave, labels)) is not None:
            present[header] = values
    return present


def _interviews(
    waves: Waves, wave: int, sex_of_person: pd.Series, rule: str, reading: Reading
) -> pd.DataFrame:
    """A row for everyone who has an age in the wave, indexed by person."""
    age = waves.values(waves.mapping.age, wave, partial(ages, reading=reading))
    if age is None or age.empty:
        return pd.DataFrame()
    sex = sex_of_person.reindex(age.index)
    limitations = _limitations(waves, wave, sex, reading)
    interviews = pd.DataFrame({"wave": wave, "age": age, "sex": sex})
    interviews["state"] = np.where(sex.notna(), state_labels(limitations, rule), UNDETERMINED)
    interviews["broken"] = out_of_order(limitations)
    for header, values in _other_columns(waves, wave, reading).items():
        interviews[header] = values
    return interviews


def _sex_of_person(waves: Waves, reading: Reading) -> pd.Series:
    """As the first wave that tells it has it."""
    read = partial(sexes, reading=reading)
    told = pd.concat(
        [waves.values(waves.mapping.sex, wave, read, any_row=True) for wave in waves.numbers]
    )
    return told[~told.index.duplicated()]


def _panel(interviews: pd.DataFrame, absences: pd.DataFrame) -> pd.DataFrame:
    wave_of_death = absences["wave"][absences["state"] == DEAD].reindex(interviews.index)
    # The wave that records a death may still give the person an age, but no answers.
    no_interview = ~interviews["state"].isin(STATES) & (interviews["wave"] >= wave_of_death)
    rows = pd.concat([interviews[~no_interview], absences]).rename_axis("id").reset_index()
    return rows.sort_values(["id", "wave"], kind="stable")


def _summaries(panel: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """`counts` and `hierarchy`, in which every state that is left open is `undetermined`."""
    order = pd.CategoricalDtype([*STATES, DEAD, UNDETERMINED])
    state = panel["state"].where(panel["state"].isin(order.categories), UNDETERMINED)
    counts = panel.groupby(["wave", state.astype(order)], observed=False).size()
    broken = panel["broken"].dropna().astype(str).rename("limitations")
    hierarchy = broken.groupby([broken, state[broken.index]]).size()
    return {
        "counts": counts.reset_index(name="persons"),
        "hierarchy": hierarchy.reset_index(name="interviews"),
    }


def classify_waves(
    waves: Waves, rule: str, keep: Sequence[str], reading: Reading
) -> dict[str, pd.DataFrame]:
    """The `panel`, its `counts` by wave and state, and the answers that break the `hierarchy`.

    The survey must have the columns in `keep`, though it may lack those that the mapping keeps.
    """
    for names in (waves.mapping.sex, waves.mapping.age, *([name] for name in keep)):
        waves.require(names, waves.numbers[0])
    sex_of_person = _sex_of_person(waves, reading)
    interviews = pd.concat(
        [_interviews(waves, wave, sex_of_person, rule, reading) for wave in waves.numbers]
    )
    if interviews.empty or not interviews["state"].isin(STATES).any():
        raise waves.table.error(
            "has no interview with an age and enough answers. Check the mapping"
        )
    interviews, absences = with_absences(waves, interviews, reading)
    panel = _panel(interviews, absences)
    return {"panel": panel.drop(columns="broken"), **_summaries(panel)}
