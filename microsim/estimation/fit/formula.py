"""A formula's text as patsy's terms. It may do arithmetic on columns, and nothing else.

formulaic, patsy's successor, would give the same formulas other meanings. It takes a comparison
for a number, so `I(age >= 80):bmi` would lose its slope below 80, and it counts a spline's columns
from 1, so `bs(age, df=4)[1]` would name another coefficient.
"""

import re
import warnings
from functools import lru_cache
from typing import NamedTuple

import patsy

from microsim.estimation.fit.formula_errors import MisspeltError, misspelt, unusable
from microsim.estimation.fit.formula_expressions import FUNCTIONS, checked_columns
from microsim.estimation.fit.formula_operators import as_patsy_reads_it

_MOST_CHARACTERS = 2000
_QUOTED = r"\"[^\"]*\"|'[^']*'"
#: What R would have on the left, as in `state ~ age`.
_RESPONSE = r"^[^~(\"']*~"


class ParsedFormula(NamedTuple):
    terms: tuple[patsy.Term, ...]
    #: The columns that the terms use, each once.
    columns: tuple[str, ...]


def _replaced(formula: str, pattern: str, replacement: str) -> str:
    """The formula with a pattern replaced, except within quoted labels."""
    either = rf"{pattern}|(?P<label>{_QUOTED})"
    return re.sub(either, lambda match: match["label"] or replacement, formula)


def _parse(formula: str) -> ParsedFormula:
    text = _replaced(formula, r"\^", "**")
    text = re.sub(_RESPONSE, "", text).strip() or "1"
    terms = patsy.ModelDesc.from_formula(as_patsy_reads_it(text)).rhs_termlist
    columns = []
    for term in terms:
        for factor in term.factors:
            columns += checked_columns(factor.code)
    return ParsedFormula(tuple(terms), tuple(dict.fromkeys(columns)))


@lru_cache(maxsize=64)
def parsed(formula: str) -> ParsedFormula:
    """A formula's terms, or else an `InputError`. Nothing in it is worked out yet."""
    if len(formula) > _MOST_CHARACTERS:
        raise unusable(formula, f"has over {_MOST_CHARACTERS:,} characters")
    try:
        # Python warns of odd syntax, such as a backslash in a label.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = _parse(formula)
    except MisspeltError as error:
        raise misspelt(formula, error) from None
    except patsy.PatsyError as error:
        raise unusable(formula, error.message) from error
    except Exception as error:
        # Python's tokenizer and parser raise many kinds of error, and all mean the same here.
        cure = "; for as.factor(x) write C(x)" if "as.factor" in formula else ""
        raise unusable(formula, f"is not understood{cure}") from error
    # Such a column would hide a function, or stand for one of patsy's or Python's own objects.
    reserved = [name for name in result.columns if name in FUNCTIONS or name.startswith("_")]
    if reserved:
        raise unusable(formula, f"{min(reserved)} cannot be the name of a column here; rename it")
    return result


def variables(formula: str) -> list[str]:
    """The columns that a formula uses."""
    return list(parsed(formula).columns)


def renamed(formula: str, old: str, new: str) -> str:
    """The formula with one column under another name. Quoted labels stay as they are."""
    name = re.escape(old)
    within_q = rf"Q\(\s*[\"']{name}[\"']\s*\)"
    # Neither a part of a longer name, nor a function that is called.
    bare = rf"(?<![\w.]){name}(?![\w(])"
    return _replaced(formula, f"{within_q}|{bare}", new)
