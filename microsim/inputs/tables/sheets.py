"""The blocks of a file that hold its table, and the keys that would mend a refusal, once tried."""

import json
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from microsim.errors import InputError, listed
from microsim.inputs.tables.blocks import Block, find_blocks
from microsim.inputs.tables.columns import panels
from microsim.inputs.tables.files import Sheet, open_sheets
from microsim.inputs.tables.grid import Grid
from microsim.inputs.tables.labelling import Labelling, Numbers
from microsim.inputs.tables.labels import fold
from microsim.inputs.tables.layout import chosen_sheets, no_table
from microsim.inputs.tables.schemas import Schema, is_called
from microsim.inputs.tables.source import Reading, Refusal, Source
from microsim.inputs.tables.units import HUMAN_AT_80, mortality_at_80

if TYPE_CHECKING:
    from microsim.inputs.tables.tidy import Tidy

Tidying: TypeAlias = Callable[[list[Numbers], Source, Schema, Reading], "Tidy"]
#: How many times a file is read again, at most, to find keys to propose.
_TRIALS = 12


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    if len(frames) == 1:
        return frames[0]
    shared = [name for name in frames[0] if all(name in frame for frame in frames)]
    frame = pd.concat(frames, ignore_index=True)
    frame = frame[[name for name in frame if name in shared or name.startswith("~")]]
    labels = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    return frame.assign(
        **{
            x: frame[x].astype(object).fillna("").astype("category")
            for x in labels
            if x != "measure"
        }
    )


class Sheets:
    """The sheets of a source, whose blocks are found once however often they are read."""

    def __init__(self, source: Source, schema: Schema, reading: Reading) -> None:
        self.source, self.schema, self.reading = source, schema, reading
        warned = len(reading.warnings)
        self.sheets = open_sheets(source, reading)
        self.garbled = reading.warnings[warned:]
        self.blocks: dict[int, tuple[list[Block], list[int]]] = {}
        self.trials = 0

    def _blocks(self, sheet: Sheet) -> tuple[list[Block], list[int]]:
        given = {fold(header) for header in (*self.source.columns.values(), *self.source.where)}
        names = ("age", "sex", "year", "birth_year", *self.schema.labels)

        def is_name(text: str) -> bool:
            return (
                fold(text) in given or "\\" in text or any(is_called(text, name) for name in names)
            )

        if id(sheet) not in self.blocks:
            self.blocks[id(sheet)] = find_blocks(Grid(sheet), is_name)
        return self.blocks[id(sheet)]

    def numbers(
        self, source: Source, reading: Reading, sheets: list[Sheet] | None = None
    ) -> list[Numbers]:
        """The blocks that hold the table. The others are passed over, with a word."""
        sheets, schema = sheets or chosen_sheets(self.sheets, source), self.schema
        found: list[Numbers] = []
        errors: list[tuple[Block, InputError]] = []
        met: set[Any] = set()
        for block in (block for sheet in sheets for block in self._blocks(sheet)[0]):
            for panel in panels(block):
                try:
                    found.append(Labelling(block, panel, source, schema, met).numbers())
                except InputError as error:
                    errors.append((block, error))
        # A block that says what it counts, and by all the keys, outranks one that does not.
        if any(one.named for one in found):
            said = {one.table.sheet.label for one in found if one.named}
            found = [one for one in found if one.named or one.table.sheet.label in said]
        firm = [
            {
                key
                for key in schema.labels
                if key in one.frame and (key in (*schema.keys, "sex") or key not in one.titled)
            }
            for one in found
        ]
        most = max(firm, key=len, default=set())
        found = [one for one, keys in zip(found, firm, strict=True) if keys >= most]
        errors.sort(key=lambda item: (getattr(item[1], "elsewhere", False), -len(item[0].rows)))
        if errors and (not found or not getattr(errors[0][1], "elsewhere", False)):
            block, error = errors[0]
            elsewhere = [
                one.table.sheet.name for one in found if one.table.sheet is not block.grid.sheet
            ]
            sexes = sorted(
                x for one in found if "sex" in one.frame for x in one.frame["sex"].unique()
            )
            if not elsewhere:
                raise error
            if [sex for sex in sexes if sex != "total"] != ["female", "male"]:
                options = [{"sheet": list(dict.fromkeys(elsewhere))[:size]} for size in (2, 1)]
                raise Refusal(str(error), "", options, ask="Or choose another sheet, as in")
        if not found:
            if any(
                is_called(str(x), key)
                for row in sheets[0].head()[:1]
                for x in row
                for key in schema.keys
            ):
                raise InputError(
                    f"{sheets[0].label}: has a header and no rows of numbers. Give a table with its data"
                )
            raise no_table(
                sheets, (*schema.keys, schema.values[0]), "Give a table of numbers under a header"
            )
        for name, value in {
            (name, x) for name, values in source.where.items() for x in values
        } - met:
            raise found[0].table.error(f"no row has {name} = {value!r}. Check its spelling")
        read = {one.table.sheet.label for one in found}
        for one in found:
            reading.absorb(one.reading)
        if passed := [sheet.name for sheet in sheets if sheet.label not in read]:
            reading.note(f"passed over the sheets {listed(passed)}")
        for block, error in errors:
            if block.grid.sheet.label in read:
                alike = any(
                    block.header == other.header
                    for other in self._blocks(block.grid.sheet)[0]
                    if other is not block
                )
                say = (
                    reading.warn
                    if schema.counts and len(block.rows) > 2 and not (alike or source.where)
                    else reading.note
                )
                say(
                    f"has rows {block.rows[0] + 1} to {block.rows[-1] + 1} left out, as another table ({str(error).split(': ', 1)[-1].split('. ')[0]})"
                )
        if len(read) == 1 and (rows := self._blocks(found[0].table.sheet)[1]):
            reading.note(f"found no numbers in rows {listed(rows, 4)}")
        return found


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
        stated[key] = (
            {**old, **value}
            if isinstance(old, dict)
            else [*old, value]
            if key == "sum_over" and old
            else value
        )
    return Source(**stated)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        names = {key: key if key.isascii() and key.isidentifier() else _toml(key) for key in value}
        return (
            "{ " + ", ".join(f"{names[key]} = {_toml(item)}" for key, item in value.items()) + " }"
        )
    return json.dumps(
        value[0] if isinstance(value, list) and len(value) == 1 else value, ensure_ascii=False
    )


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
            tidying(sheets.numbers(source, Reading(""), [start]), source, schema, Reading(""))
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
                if key not in kinds and _works(sheets, source, keys, tidying):
                    kinds[key] = f"{key} = {_toml(value)}"
            message = (
                f"{error.problem}. {error.ask} {', or '.join(kinds.values())}" if kinds else message
            )
        raise InputError(". It also ".join([message, *sheets.garbled])) from None
