"""Ways to spoil bytes, text, tables and nested keys, at random."""

import copy
import datetime
import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from random import Random
from typing import Any

NUMBERS = [
    "0", "1", "-1", "2", "0.5", "-0", "100", "120", "121", "999", "2020", "1e3", "1e-320", "1e308",
    "1e309", "nan", "inf", "-inf", "1,5", "1.000,5", "1,000.5", "1'000", "12%", "1.2.3", "1e", "e5",
    "+", "-", ".", ",", ":", "..", "0x10", "1_000", "(5)", "5*", "1/2", "<5", "9223372036854775808",
    "1 000", "1\u202f000", "\u22123", "\u0663", "\uff11", "\xb2", "\xbd", "9" * 400, "9" * 5000,
    "12.5 e", "", " ", "NA", "#DIV/0!", "TRUE", "2020-01-01",
]  # fmt: skip
LABELS = [
    "65-69", "69-65", "85+", "<1", "Y_GE85", "Y_LT1", "Y65-69", "TOTAL", "UNK", "[65,70)", "60.5",
    "2020/21", "2020-2024", "2020Q1", "2020M13", "0000", "9999", "31/02/2020", "1.1.2020", "F", "M",
    "T", "H", "female", "male", "both", "all", "dead", "disabled", "age", "sex", "year", "state",
    "group", "from", "to", "duration", "q", "mx", "population", "share", "total", "well", "ill",
    "108 et +", "65 ans", "under 1", "65 to", "65\u201369", "\u226585", "65\u6b73", "\u0130",
    "\xdf", "=1+1", "<b>x</b>", "../x", "{0}", "%s", "\\", "(", "[", "*", '"', "'", "\x00", "\n",
    "\ufeff",
]  # fmt: skip
VALUES = [
    0, 1, -1, 2, 3, 60, 64, 65, 67, 120, 1700, 2019, 2020, 2021, 2022, 2030, 2500, 2**63, 10**400,
    0.0, 0.5, 0.9, 1.0, 1.5, 15.0, 1e-320, 1e-99, 1000.0, 1e18, 1e308, math.nan, math.inf,
    True, False, "", "all", "0.7", "france", "un:", "un:FRA", ".", "~nobody/x", "x" * 300, "\0",
    [], {}, [[]], [{}], [0], [1, 2], [2020, 2021], [0, 10**18], ["all"], {"": 0},
    datetime.date(2020, 1, 1),
    {"distribution": "normal", "mean": 1, "sd": 1e-99},
    {"distribution": "normal", "mean": 0, "sd": 1e300},
    {"distribution": "uniform", "low": 0, "high": 1},
    {"distribution": "triangular", "low": 0.5, "mode": 0.5, "high": 0.9},
]  # fmt: skip


def how_many(chance: Random) -> range:
    """Mostly one change, so that the input gets past the first check."""
    return range(chance.choice([1, 1, 1, 1, 2, 2, 3, 6]))


def in_bytes(chance: Random, content: bytes) -> bytes:
    spoilt = bytearray(content)
    for _ in how_many(chance):
        at, length = chance.randrange(len(spoilt) + 1), chance.choice([1, 1, 1, 2, 8, 200])
        match chance.randrange(7):
            case 0:
                del spoilt[at:]
            case 1:
                del spoilt[at : at + length]
            case 2:
                spoilt[at:at] = spoilt[at : at + length] * chance.choice([1, 2, 50])
            case 3:
                spoilt[at : at + length] = chance.choice([b"\0", b"\xff", b"\x7f"]) * length
            case _:
                spoilt[at : at + length] = chance.randbytes(length)
    return bytes(spoilt)


def in_text(chance: Random, text: str, words: Sequence[str] = (*NUMBERS, *LABELS)) -> str:
    """Words, numbers and signs are replaced, added, dropped or repeated."""
    tokens = re.findall(r"[\w.]+|.", text, re.DOTALL) or [""]
    for _ in how_many(chance):
        at, word = chance.randrange(len(tokens)), chance.choice(chance.choice([words, tokens]))
        repeated = tokens[at][:20] * chance.choice([2, 3, 2000])
        tokens[at] = chance.choice([word, word, word + tokens[at], tokens[at] + word, "", repeated])
    return "".join(tokens)


def in_rows(chance: Random, rows: list[list[str]]) -> list[list[str]]:
    rows = copy.deepcopy(rows)
    for _ in how_many(chance):
        at, word = chance.randrange(len(rows)), chance.choice([*NUMBERS, *LABELS])
        column = chance.randrange(max(len(rows[at]), 1))
        cell = slice(column, column + 1)
        match chance.randrange(11):
            case 0:
                rows = rows[:at] + rows[at + chance.choice([1, 5, 999]) :] or [[]]
            case 1:
                rows.insert(chance.randrange(len(rows)), chance.choice([[], [word], [*rows[at]]]))
            case 2:
                rows = [row[:column] + row[column + 1 :] for row in rows]
            case 3:
                rows = [row + row[cell] for row in rows]
            case 4:
                rows = [list(cells) for cells in zip(*rows, strict=False)] or [[]]
            case 5:
                for row in rows[1:]:
                    row[cell] = [word]
            case 6:
                rows[0][cell] = [word]
            case 7:
                rows = [[*row, word if row is rows[0] else chance.choice("012")] for row in rows]
            case _:
                rows[at][cell] = [word]
    return rows


def _places(tree: Any, path: tuple[Any, ...] = ()) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Each table or list, with the keys that lead to it."""
    if isinstance(tree, dict | list):
        yield tree, path
        for key in tree if isinstance(tree, dict) else range(len(tree)):
            yield from _places(tree[key], (*path, key))


def _keys(holder: Any) -> list[Any]:
    return list(holder if isinstance(holder, dict) else range(len(holder)))


def in_keys(
    chance: Random, tree: Any, known: Callable[[tuple[Any, ...]], Sequence[str]] = lambda _: ()
) -> Any:
    """`known` gives the keys that the table at a path may have, so that unused ones are tried."""
    tree = copy.deepcopy(tree)
    for _ in how_many(chance):
        places = list(_places(tree))
        (holder, path), *_ = chance.choices(places, [len(one) + 1 for one, _ in places])
        keys = _keys(holder)
        numbers = [key for key in keys if type(holder[key]) in (int, float)]
        if numbers and chance.random() < 0.5:
            # Most other changes are refused at once, and these reach the arithmetic.
            old = holder[key := chance.choice(numbers)]
            alike = [value for value in VALUES if type(value) is type(old)]
            holder[key] = chance.choice([old + 1, old - 1, old * 2, *chance.sample(alike, 3)])
            continue
        if isinstance(holder, dict) and (not keys or chance.random() < 0.3):
            keys = [*known(path), chance.choice(LABELS)]
        if not keys:
            continue
        key = chance.choice(keys)
        old = holder[key] if key in _keys(holder) else None
        pool = [*VALUES, *(one[name] for one, _ in places for name in _keys(one))]
        # A value of the same type gets further.
        alike = [value for value in pool if type(value) is type(old)] or pool
        value = copy.deepcopy(chance.choice(chance.choice([pool, alike, alike])))
        if old is not None and chance.random() < 0.15:
            del holder[key]
        else:
            holder[key] = [old, value] if old is not None and chance.random() < 0.05 else value
    return tree


def as_toml(tree: dict[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(as_toml(value).split("\n")[:-1]) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(written, value)) + "]"
        return json.dumps(value) if isinstance(value, str | bool) else str(value)

    return "".join(f"{json.dumps(key)} = {written(value)}\n" for key, value in tree.items())
