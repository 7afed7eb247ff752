"""The keys that would mend a refusal, each proposed only once it has been seen to work."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from microsim.errors import InputError
from microsim.keys.source import Source
from microsim.keys.toml_text import as_toml
from microsim.readers.layout.sheets import Sheets
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import Schema
from microsim.readers.tidy.duplicates import RepeatedCell
from microsim.readers.tidy.result import Tidy
from microsim.readers.tidy.steps import tidied
from microsim.readers.tidy.units import HUMAN_AT_80, SUM_TOLERANCE, mortality_at_80
from microsim.readers.tidy.unused import refuse_keys_of_other_tables

#: How many times a file is read again, at most, to find keys to propose.
_MOST_TRIALS = 12
#: Where a key only leads to another refusal, this many of that one's options are tried with it.
_FURTHER_OPTIONS = 2


def read_with_proposals(source: Source, schema: Schema, reading: Reading) -> Tidy:
    """A source's table. If it is refused, the message proposes only keys that were seen to work."""
    refuse_keys_of_other_tables(source, schema)
    sheets = Sheets(source, schema, reading)
    _refuse_early_repeats(sheets, source, schema)
    corner = ""
    try:
        return tidied(sheets.numbers(source, reading), source, schema, reading)
    except Refusal as refusal:
        proposals = _Trials(sheets, schema, reading.name).proposals(source, refusal)
        if proposals:
            message = f"{refusal.problem}. {refusal.ask} {', or '.join(proposals)}"
        else:
            message = str(refusal)
        if refusal.of_layout and isinstance(source.file, str) and not reading.built_in:
            corner = sheets.corner(message)
    except InputError as error:
        message = str(error)
    # A wrong encoding may be the true cause, and its warning is not shown after an error.
    raise InputError(". It also ".join([message, *sheets.garbled]) + corner)


def _refuse_early_repeats(sheets: Sheets, source: Source, schema: Schema) -> None:
    """Refuse a long text whose first rows give a cell twice, without reading the rest."""
    start = sheets.sheets[0].start
    if start is None:
        return
    try:
        tidied(sheets.numbers(source, Reading(""), start), source, schema, Reading(""))
    except RepeatedCell as repeat:
        raise InputError(str(repeat)) from None
    except InputError:
        # Any other fault may only be that the rest of the table is not there.
        return


class _Trials:
    """Reads a refused file again with other keys, up to `_MOST_TRIALS` times."""

    def __init__(self, sheets: Sheets, schema: Schema, name: str) -> None:
        self.sheets = sheets
        self.schema = schema
        self.name = name
        self.trials_left = _MOST_TRIALS

    def proposals(self, source: Source, refusal: Refusal) -> list[str]:
        """Those of a refusal's options that work, as lines of a study file."""
        proposals = []
        proposed_keys = set()
        for option in refusal.options:
            key, value = next(iter(option.items()))
            # One example of a key will do, but only the user knows which decimal mark is right.
            if key in proposed_keys and key != "decimal":
                continue
            if self._works(source, option):
                proposed_keys.add(key)
                proposals.append(f"{key} = {as_toml(value)}")
        return proposals

    def _works(self, source: Source, option: Mapping[str, Any]) -> bool:
        """Whether some keys give a plausible table, if need be with others that would come next."""
        if self.trials_left == 0:
            return False
        self.trials_left -= 1
        source = _with_keys(source, option)
        reading = Reading(self.name)
        try:
            tidy = tidied(self.sheets.numbers(source, reading), source, self.schema, reading)
        except Refusal as refusal:
            # A key that works only once the checks are off does not work.
            return any(
                self._works(source, further)
                for further in refusal.options[:_FURTHER_OPTIONS]
                if "checks" not in further and further != option
            )
        except InputError:
            return False
        return _is_plausible(tidy)


def _with_keys(source: Source, keys: Mapping[str, Any]) -> Source:
    """The source with more keys. Tables of keys and `sum_over` are added to, not replaced."""
    stated = source.stated
    for key, value in keys.items():
        if key == "sum_over":
            stated[key] = [*source.sum_over, value]
        elif isinstance(stated.get(key), dict):
            stated[key] = stated[key] | value
        else:
            stated[key] = value
    return Source(**stated)


def _is_plausible(tidy: Tidy) -> bool:
    """Whether a table that a key would give could be what it is taken for."""
    frame = tidy.frame
    if "age" in frame:
        for measure in ("q", "mx"):
            if measure in frame:
                return _is_plausible_mortality(frame, measure)
        if "population" in frame:
            younger, older = _at_younger_and_older_ages(frame, "population")
            return bool(frame["population"].sum() > 0 and not older > younger)
    if "share" in frame and "state" in frame and frame["state"].nunique() > 1:
        sums = frame.groupby([key for key in tidy.identity if key != "state"])["share"].sum()
        # The first state may be left out.
        return bool(sums.max() < 1 + SUM_TOLERANCE)
    return not any(frame[name].max() > 1 for name in ("share", "probability") if name in frame)


def _is_plausible_mortality(frame: pd.DataFrame, measure: str) -> bool:
    lowest, highest = HUMAN_AT_80
    if not lowest <= mortality_at_80(frame, measure) <= highest:
        return False
    if measure == "q" and frame["q"].max() > 1:
        return False
    younger, older = _at_younger_and_older_ages(frame, measure)
    return not older < younger


def _at_younger_and_older_ages(frame: pd.DataFrame, measure: str) -> tuple[float, float]:
    """A measure's mean for one year of age, from 55 to 69 and from 80 to 94.

    Either is NaN if the table lacks those ages, so that no comparison counts against it.
    """
    yearly = frame[measure]
    if measure != "mx":
        yearly = yearly / (frame["age_end"] - frame["age"] + 1)
    is_closed = frame["age_end"] < 100
    younger = yearly[frame["age"].between(55, 69) & is_closed]
    older = yearly[frame["age"].between(80, 94) & is_closed]
    return younger.mean(), older.mean()
