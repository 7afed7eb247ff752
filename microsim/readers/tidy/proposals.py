"""The keys that would mend a refusal, each proposed only once it has been seen to work."""

import json
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from microsim.errors import InputError
from microsim.keys.source import Source
from microsim.readers.layout.labelling import Numbers
from microsim.readers.layout.sheets import Sheets
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import Schema
from microsim.readers.tidy.units import HUMAN_AT_80, mortality_at_80

if TYPE_CHECKING:
    from microsim.readers.tidy.table import Tidy

Tidying: TypeAlias = Callable[[list[Numbers], Source, Schema, Reading], "Tidy"]
#: How many times a file is read again, at most, to find keys to propose.
_TRIALS = 12


def _plausible(tidy: "Tidy") -> bool:
    """Whether a table that a key would give could be what it is taken for."""
    frame = tidy.frame
    for name in {"q", "mx", "population"} & {*frame} if "age" in frame else ():
        each = frame[name] / (frame["age_end"] - frame["age"] + 1 if name != "mx" else 1)
        young, old = (
            each[frame["age"].between(*ages) & (frame["age_end"] < 100)].mean()
            for ages in ((55, 69), (80, 94))
        )
        if name == "population":
            return bool(frame[name].sum() > 0 and not old > young)
        level, (low, high) = mortality_at_80(frame, name), HUMAN_AT_80
        return not (
            not low <= level <= high or old < young or (name == "q" and frame[name].max() > 1)
        )
    if "share" in frame and "state" in frame and frame["state"].nunique() > 1:
        sums = frame.groupby([key for key in tidy.identity if key != "state"])["share"].sum()
        return bool((sums - 1).abs().max() < 0.03)
    return not any(frame[name].max() > 1 for name in {"share", "probability"} & {*frame})


def _with(source: Source, keys: Mapping[str, Any]) -> Source:
    stated = {key: value for key, value in source if key in source.model_fields_set}
    for key, value in keys.items():
        old = stated.get(key)
        stated[key] = old | value if isinstance(old, dict) else value
    if "sum_over" in keys:
        stated["sum_over"] = [*source.sum_over, keys["sum_over"]]
    return Source(**stated)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        names = {key: key if key.isascii() and key.isidentifier() else _toml(key) for key in value}
        return (
            "{ " + ", ".join(f"{names[key]} = {_toml(item)}" for key, item in value.items()) + " }"
        )
    lone = isinstance(value, list) and len(value) == 1
    return json.dumps(value[0] if lone else value, ensure_ascii=False)


def _works(sheets: Sheets, source: Source, keys: Mapping[str, Any], tidying: Tidying) -> bool:
    """Whether some keys give a plausible table, if need be with others that would come next."""
    sheets.trials += 1
    source, trial = _with(source, keys), Reading(sheets.reading.name)
    try:
        return sheets.trials <= _TRIALS and _plausible(
            tidying(sheets.numbers(source, trial), source, sheets.schema, trial)
        )
    except Refusal as refusal:
        options = [one for one in refusal.options[:2] if "checks" not in one and one != keys]
        return any(_works(sheets, source, one, tidying) for one in options)
    except InputError:
        return False


def read_with_proposals(sheets: Sheets, tidying: Tidying) -> "Tidy":
    """A source's table. If it is refused, the message proposes only keys that were seen to work."""
    source, schema, reading = sheets.source, sheets.schema, sheets.reading
    if start := sheets.sheets[0].start:
        try:
            tidying(sheets.numbers(source, Reading(""), start), source, schema, Reading(""))
        except InputError as error:
            if str(error).endswith("Remove one of them"):
                raise InputError(str(error)) from None
    try:
        return tidying(sheets.numbers(source, reading), source, schema, reading)
    except InputError as error:
        message = str(error)
        if isinstance(error, Refusal):
            kinds: dict[str, str] = {}
            for keys in error.options:
                (key, value), *_ = keys.items()
                # One example of a key will do, but only the user knows which mark is right.
                kind = value if key == "decimal" else key
                if kind not in kinds and _works(sheets, source, keys, tidying):
                    kinds[kind] = f"{key} = {_toml(value)}"
            message = (
                f"{error.problem}. {error.ask} {', or '.join(kinds.values())}" if kinds else message
            )
        raise InputError(". It also ".join([message, *sheets.garbled])) from None
