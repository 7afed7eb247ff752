"""Each way of answering: from a study or a table to result tables.

A study's method is the module of that name here. Its `prepare(study)` reads and checks the inputs,
and its `answer(prepared, how)` makes the tables.
"""

from importlib import import_module
from types import ModuleType


def method_named(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")
