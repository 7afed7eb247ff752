"""A formula's text as patsy's terms. It may do arithmetic on columns, and nothing else."""

import ast
import re
import warnings
from functools import lru_cache
from typing import Any

import patsy
from patsy.parse_formula import parse_formula

from microsim.errors import InputError

ARITHMETIC = ("log", "sqrt", "exp", "minimum", "maximum")
_SPLINES = ("bs", "cr")
_CALLS = {*ARITHMETIC, *_SPLINES, "I", "C", "Q", "center", "standardize"}
_SYNTAX = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.Call, ast.keyword, ast.List, ast.Tuple),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow),
    *(ast.BitAnd, ast.BitOr, ast.UnaryOp, ast.unaryop, ast.Compare),
    *(ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
)
#: What R, Stata and NumPy call these.
_SPELLINGS = {
    "poly": "age + age**2",
    "factor": "C(column)",
    "as.factor": "C(column)",
    "ns": "cr(age, df=4)",
    "s": "cr(age, df=4)",
    "scale": "standardize(age)",
    "ln": "log(age)",
    "pmin": "minimum(age, 90)",
    "pmax": "maximum(age, 90)",
    "min": "minimum(age, 90)",
    "max": "maximum(age, 90)",
} | {f"np.{name}": f"{name}(…)" for name in ARITHMETIC}
_SIZES = ("df", "degree", None)
_NUMBERS = ("ZERO", "ONE", "NUMBER")
_LONGEST, _MOST_TERMS, _MOST_KNOTS = 2000, 500, 50
_QUOTED = r"\"[^\"]*\"|'[^']*'"


class _MisspeltError(Exception):
    """Its text has the cause and the cure."""


def wrong(formula: str, cause: object) -> InputError:
    first = (str(cause).splitlines() or ["is not understood"])[0].rstrip(".")
    return InputError(
        f"formula {formula[:200]!r}: {first[:200]}. Write it like 'age + age**2 + sex + C(country)'"
    )


def _arithmetic(node: Any) -> str:
    """A part of a formula as the sum that it looks like."""
    if not node.args:
        return str(node.token.extra)
    parts = [f"({_arithmetic(arg)})" if arg.args else _arithmetic(arg) for arg in node.args]
    return f" {node.type} ".join(parts) if len(parts) == 2 else f"{node.type}{parts[0]}"


def _leaves(node: Any) -> list[Any]:
    return [leaf for arg in node.args for leaf in _leaves(arg)] if node.args else [node]


def _codes(node: Any) -> set[str]:
    return {
        leaf.token.extra.replace(" ", "") for leaf in _leaves(node) if leaf.type not in _NUMBERS
    }


def _is_power(node: Any) -> bool:
    """In patsy `age**2` is age crossed with itself, which is just age. `(a + b)**2` does cross."""
    base = node.args[0]
    numbers = any(leaf.type in _NUMBERS for leaf in _leaves(base))
    return numbers or len(_codes(base)) == 1 or base.type in ("-", "/")


def _terms(node: Any) -> tuple[str, int]:
    """A part of a formula as patsy should read it, and the most terms that it can make."""
    if not node.args:
        return str(node.token.extra), 1
    if node.type == "**" and _is_power(node):
        return f"I({_arithmetic(node)})", 1
    texts, counts = zip(*map(_terms, node.args), strict=True)
    if len(texts) == 1:
        return f"{node.type}{texts[0]}", counts[0]
    left, right = node.args
    numbers = {left.type, right.type} & {*(_NUMBERS[2:] if node.type in "+-" else _NUMBERS)}
    if node.type != "**" and (
        numbers
        or (node.type in "*:" and not left.args and _codes(left) == _codes(right))
        or (node.type == "-" and not _codes(right) <= _codes(left))
        or (node.type == "/" and not re.match(r"sex$|C\(", texts[0]))
    ):
        last = left.args[1] if left.type == "+" and len(left.args) == 2 else left
        first, second = (f"({_arithmetic(n)})" if n.args else _arithmetic(n) for n in (last, right))
        raise _MisspeltError(
            f"outside I(), {node.type} joins terms and does no arithmetic. For that, write "
            f"I({first} {node.type.replace(':', '*')} {second}); for an interaction, age:sex"
        )
    count = sum(counts)
    if node.type == "**":
        if not (texts[1].isdigit() and len(texts[1]) == 1):
            raise _MisspeltError(f"for a power of a sum, write I({_arithmetic(node)})")
        count = min(counts[0] ** int(texts[1]), 2 ** counts[0] * counts[0])
    elif node.type in "*:":
        count = counts[0] * counts[1] + count * (node.type == "*")
    if count > _MOST_TERMS:
        raise _MisspeltError(f"has over {_MOST_TERMS} terms. Use fewer")
    # Brackets around a sum on the left would hide its `- 1` from the intercept.
    first = texts[0] if node.type in "+-" else f"({texts[0]})"
    second = f"({texts[1]})" if len(right.args) == 2 else texts[1]
    return f"{first} {node.type} {second}", count


def _is_plain(node: ast.AST, largest: float) -> bool:
    node = node.operand if isinstance(node, ast.UnaryOp) else node
    value = node.value if isinstance(node, ast.Constant) else None
    return isinstance(value, int | float) and abs(value) <= largest


def _columns_in(tree: ast.AST) -> list[str]:
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and id(node) not in called:
            names.append(node.id)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == "Q":
            names += [str(name.value) for name in node.args if isinstance(name, ast.Constant)]
    return names


def _check(node: ast.AST, code: str) -> None:
    """Refuse what is not arithmetic, and what could take any amount of time or memory."""
    call = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
    if call in _SPELLINGS:
        raise _MisspeltError(f"there is no {call}(). Write it like {_SPELLINGS[call]}")
    if not isinstance(node, _SYNTAX) or (call and call not in _CALLS):
        raise _MisspeltError(
            f"{code} may use arithmetic and {', '.join(sorted(_CALLS))}. Write a name that has a "
            'dot or a space as Q("a name")'
        )
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        small = _is_plain(node.left, 100) and _is_plain(node.right, 20)
        if not (small or _columns_in(node)):
            raise _MisspeltError(f"{ast.unparse(node)} is too large. Write the number itself")
    if isinstance(node, ast.Call) and call in _SPLINES:
        sizes = [*node.args[1:2], *(key.value for key in node.keywords if key.arg in _SIZES)]
        if len(node.args) > 2 or not all(_is_plain(size, _MOST_KNOTS) for size in sizes):
            raise _MisspeltError(f"write a spline like {call}(age, df=4), up to {_MOST_KNOTS}")
    # Multiplying a text or a list repeats it.
    if isinstance(node, ast.BinOp | ast.UnaryOp) or call not in ("", "C", "Q", *_SPLINES):
        for child in ast.iter_child_nodes(node):
            child = child.value if isinstance(child, ast.keyword) else child
            text = isinstance(child, ast.Constant) and isinstance(child.value, str | bytes)
            if text or isinstance(child, ast.List | ast.Tuple):
                raise _MisspeltError(f"{code} does arithmetic on a text or a list. Use numbers")


@lru_cache(maxsize=64)
def parsed(formula: str) -> tuple[Any, tuple[str, ...]]:
    """A formula's description for patsy, and the columns that it uses."""
    if len(formula) > _LONGEST:
        raise wrong(formula, f"has over {_LONGEST:,} characters")
    text = re.sub(rf"({_QUOTED})|\^", lambda found: found[1] or "**", formula)
    text = re.sub(r"^[^~(\"']*~", "", text).strip() or "1"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            *response, terms = parse_formula(text).args
            if response:
                raise _MisspeltError("give only the terms that follow the ~")
            description, names = patsy.ModelDesc.from_formula(_terms(terms)[0]), []
            for code in (f.code for term in description.rhs_termlist for f in term.factors):
                tree = ast.parse(code, mode="eval")
                for node in ast.walk(tree):
                    _check(node, code)
                names += _columns_in(tree)
    except _MisspeltError as error:
        raise InputError(f"formula {formula[:200]!r}: {error}") from None
    except patsy.PatsyError as error:
        raise wrong(formula, error.message) from error
    except Exception as error:
        # Python's tokenizer and parser raise many kinds of error, and all mean the same here.
        spelling = "; for as.factor(x) write C(x)" * ("as.factor" in formula)
        raise wrong(formula, f"is not understood{spelling}") from error
    if reserved := {*names} & _CALLS | {name for name in names if name.startswith("_")}:
        raise wrong(formula, f"{min(reserved)} cannot be the name of a column here; rename it")
    return description, tuple(dict.fromkeys(names))


def variables(formula: str) -> list[str]:
    """The columns that a formula uses."""
    return list(parsed(formula)[1])


def renamed(formula: str, old: str, new: str) -> str:
    """The formula with one column under another name. Quoted labels stay as they are."""
    name = re.escape(old)
    pattern = rf"Q\(\s*[\"']{name}[\"']\s*\)|({_QUOTED})|(?<![\w.]){name}(?![\w(])"
    return re.sub(pattern, lambda found: found[1] or new, formula)
