"""What a survey knows of people at the waves where they gave no interview: dead, or alive.

Interviews and absences are indexed by person. Statuses have the person in a column `id`.
"""

from functools import partial

import numpy as np
import pandas as pd

from microsim.axes import DEAD
from microsim.errors import listed
from microsim.estimation.panel.state_labels import UNDETERMINED
from microsim.estimation.survey.mapping import Deaths
from microsim.estimation.survey.waves import Waves, code_of, codes_in
from microsim.readers.reading import Reading
from microsim.readers.surveys.microdata import ages

#: Years between waves, where nobody was seen in both to tell.
_USUAL_GAP = 2.0
#: A working column. No kept column can have this name, since `{wave}` is taken out of theirs.
_LAST_SEEN = "last {wave}"


def _statuses(waves: Waves, deaths: Deaths) -> pd.DataFrame | None:
    """Each person's `code` in each `wave`, if the survey has a column that says who is dead."""
    each_wave = []
    for wave in waves.numbers:
        codes = waves.values(deaths.column, wave, codes_in)
        if codes is not None:
            each_wave.append(pd.DataFrame({"wave": wave, "code": codes}))
    return pd.concat(each_wave).rename_axis("id").reset_index() if each_wave else None


def _keys_of_statuses(statuses: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(statuses[["id", "wave"]])


def _keys_of_interviews(interviews: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([interviews.index, interviews["wave"]])


def _silences(
    statuses: pd.DataFrame, interviews: pd.DataFrame, wave_of_death: pd.Series
) -> pd.DataFrame:
    """The statuses at waves with no answers, after a person's first answers and before any death.

    `heard_of_later` says whether the person answers again, or dies, in a later wave.
    """
    answered = interviews[interviews["state"] != UNDETERMINED]
    waves_answered = answered["wave"].groupby(level=0)
    first_answer = statuses["id"].map(waves_answered.min())
    last_answer = statuses["id"].map(waves_answered.max())
    death = statuses["id"].map(wave_of_death)

    wave = statuses["wave"]
    has_answers = _keys_of_statuses(statuses).isin(_keys_of_interviews(answered))
    silent = ~has_answers & (wave > first_answer) & (death.isna() | (wave < death))
    return statuses.assign(heard_of_later=death.notna() | (wave < last_answer))[silent]


def _codes_of_the_living(
    deaths: Deaths, silences: pd.DataFrame, reading: Reading
) -> set[str | None]:
    """Unless the mapping says, a code means alive if people who have it are heard of later."""
    if deaths.alive is not None:
        return {code_of(code) for code in deaths.alive}
    alive = set(silences["code"][silences["heard_of_later"]])
    meanings = {"alive": alive, "lost, perhaps dead": set(silences["code"]) - alive}
    taken = [f"{listed(sorted(codes))} for {words}" for words, codes in meanings.items() if codes]
    if taken:
        reading.warn(
            f"has people without an interview, whose {deaths.column[0]} was taken thus: "
            f"{'; '.join(taken)}. List the codes of the living as alive, in the mapping's deaths"
        )
    return alive


def _years_between(times: pd.DataFrame, earlier: int, later: int) -> float:
    """The mean gap of those seen in both waves. `times` has a column for each wave."""
    if later in times:
        gap = float(round((times[later] - times[earlier]).mean(), 2))
        if gap > 0:
            return gap
    return _USUAL_GAP * (later - earlier)


def _carried_forward(absences: pd.DataFrame, interviews: pd.DataFrame) -> pd.DataFrame:
    """For each `id` and `wave`, the last interview before it, at the age that wave would give."""
    seen = interviews.rename_axis("id").reset_index().rename(columns={"wave": _LAST_SEEN})
    rows = absences[["id", "wave"]].astype({"id": object}).merge(seen.astype({"id": object}))
    rows = (
        rows[rows[_LAST_SEEN] < rows["wave"]]
        .sort_values(_LAST_SEEN, kind="stable")
        .drop_duplicates(["id", "wave"], keep="last")
    )
    has_dates = "interview_time" in interviews
    times = interviews.pivot(columns="wave", values="interview_time" if has_dates else "age")
    for (last_seen, wave), alike in rows.groupby([_LAST_SEEN, "wave"]):
        elapsed = _years_between(times, last_seen, wave)
        rows.loc[alike.index, "age"] += elapsed
        if has_dates:
            rows.loc[alike.index, "interview_time"] += elapsed
    return rows.drop(columns=_LAST_SEEN).assign(broken=None).set_index("id")


def _ages_at_death(waves: Waves, deaths: Deaths, reading: Reading) -> pd.Series | None:
    read = partial(ages, reading=reading)
    each_wave = [waves.values(deaths.age, wave, read, any_row=True) for wave in waves.numbers]
    known = [values for values in each_wave if values is not None]
    return pd.concat(known).groupby(level=0).first() if known else None


def with_absences(
    waves: Waves, interviews: pd.DataFrame, reading: Reading
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The interviews of those known to be alive, and new rows for the dead and for the silent."""
    deaths = waves.mapping.deaths
    no_absences = interviews.head(0)
    if deaths is None or len(waves.numbers) == 1:
        return interviews, no_absences
    statuses = _statuses(waves, deaths)
    if statuses is None:
        reading.warn(f"has no column {deaths.column[0]}, so the panel has no deaths")
        return interviews, no_absences

    is_dead = statuses["code"].isin({code_of(code) for code in deaths.dead})
    wave_of_death = statuses[is_dead].groupby("id")["wave"].min()
    silences = _silences(statuses, interviews, wave_of_death)
    is_alive = silences["code"].isin(_codes_of_the_living(deaths, silences, reading))
    lost, alive = silences[~is_alive], silences[is_alive]

    # A survey may work out an age for the silent, even for those of whom it knows nothing. Then
    # the living have a row already, and the lost have one too many.
    with_an_age = _keys_of_interviews(interviews)
    interviews = interviews[~with_an_age.isin(_keys_of_statuses(lost))]
    alive = alive[~_keys_of_statuses(alive).isin(with_an_age)]

    dead_rows = _carried_forward(wave_of_death.reset_index(), interviews).assign(state=DEAD)
    death_ages = _ages_at_death(waves, deaths, reading)
    # Even an empty column tells `estimate` that the rows' own ages are those of the waves.
    dead_rows["death_age"] = np.nan if death_ages is None else death_ages
    silent_rows = _carried_forward(alive, interviews).assign(state=UNDETERMINED)
    return interviews, pd.concat([dead_rows, silent_rows])
