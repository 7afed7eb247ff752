"""The operators between a formula's terms, made to mean what they appear to.

In patsy they join terms and do no arithmetic: `age**2` is age crossed with itself, which is just
age, and `age - bmi` is age without the term bmi. Either would silently fit another model than the
one intended. So a power is wrapped in `I()`, and other arithmetic is refused with its spelling.

A node is one of patsy's parse tree. Its `type` is an operator, with the operands in `args`. A leaf
has no operand, and is a number or a Python expression.
"""

from typing import Any, NamedTuple, TypeAlias

from patsy.parse_formula import parse_formula

from microsim.estimation.fit.formula_errors import MisspeltError

_Node: TypeAlias = Any

_MOST_TERMS = 500
#: patsy's types of leaf for 0, for 1 and for any other number.
_NUMBER_TYPES = {"ZERO", "ONE", "NUMBER"}


class _Rewritten(NamedTuple):
    text: str
    #: The most terms that the text can expand to.
    most_terms: int


def _is_leaf(node: _Node) -> bool:
    return not node.args


def _leaves(node: _Node) -> list[_Node]:
    if _is_leaf(node):
        return [node]
    return [leaf for operand in node.args for leaf in _leaves(operand)]


def _expressions(node: _Node) -> set[str]:
    """The leaves that are not numbers, without their spaces."""
    leaves = [leaf for leaf in _leaves(node) if leaf.type not in _NUMBER_TYPES]
    return {leaf.token.extra.replace(" ", "") for leaf in leaves}


def _as_arithmetic(node: _Node) -> str:
    """A part of a formula as the calculation that it looks like."""
    if _is_leaf(node):
        return str(node.token.extra)
    if len(node.args) == 1:
        return f"{node.type}{_as_operand(node.args[0])}"
    left, right = node.args
    return f"{_as_operand(left)} {node.type} {_as_operand(right)}"


def _as_operand(node: _Node) -> str:
    text = _as_arithmetic(node)
    return text if _is_leaf(node) else f"({text})"


def _is_power(node: _Node) -> bool:
    """Whether this is a power, like `age**2`. `(age + sex)**2` is not: it crosses the terms."""
    if node.type != "**":
        return False
    base = node.args[0]
    has_number = any(leaf.type in _NUMBER_TYPES for leaf in _leaves(base))
    return has_number or len(_expressions(base)) == 1 or base.type in ("-", "/")


def _looks_like_arithmetic(node: _Node, left_text: str) -> bool:
    """Whether an operator between two operands was surely meant to calculate."""
    left, right = node.args
    types = {left.type, right.type}
    # To add or remove 0 or 1 is to say whether there is an intercept.
    if node.type == "+":
        return "NUMBER" in types
    if node.type == "-":
        removes_absent_term = not _expressions(right) <= _expressions(left)
        return "NUMBER" in types or removes_absent_term
    if node.type == "**":
        return False
    if types & _NUMBER_TYPES:
        return True
    if node.type == "/":
        # `a / b` gives b a coefficient within each category of a.
        return not (left_text == "sex" or left_text.startswith("C("))
    crosses_itself = _is_leaf(left) and _expressions(left) == _expressions(right)
    return node.type in ("*", ":") and crosses_itself


def _arithmetic_error(node: _Node) -> MisspeltError:
    left, right = node.args
    # In `sex + age - 70`, it is the age alone that 70 was to be taken from.
    if left.type == "+" and len(left.args) == 2:
        left = left.args[1]
    operator = "*" if node.type == ":" else node.type
    return MisspeltError(
        f"outside I(), {node.type} joins terms and does no arithmetic. For that, write "
        f"I({_as_operand(left)} {operator} {_as_operand(right)}); for an interaction, age:sex"
    )


def _most_terms(node: _Node, left: _Rewritten, right: _Rewritten) -> int:
    """A bound that is known before patsy expands the terms, which could take any time."""
    if node.type == "**":
        if not (right.text.isdigit() and len(right.text) == 1):
            raise MisspeltError(f"for a power of a sum, write I({_as_arithmetic(node)})")
        count = left.most_terms
        return int(min(count ** int(right.text), 2**count * count))
    crossed = left.most_terms * right.most_terms
    apart = left.most_terms + right.most_terms
    if node.type == ":":
        return crossed
    if node.type == "*":
        return crossed + apart
    return apart


def _rewritten(node: _Node) -> _Rewritten:
    if _is_leaf(node):
        return _Rewritten(str(node.token.extra), 1)
    if _is_power(node):
        return _Rewritten(f"I({_as_arithmetic(node)})", 1)
    if len(node.args) == 1:
        operand = _rewritten(node.args[0])
        return _Rewritten(f"{node.type}{operand.text}", operand.most_terms)

    left_node, right_node = node.args
    left, right = _rewritten(left_node), _rewritten(right_node)
    if _looks_like_arithmetic(node, left.text):
        raise _arithmetic_error(node)
    most_terms = _most_terms(node, left, right)
    if most_terms > _MOST_TERMS:
        raise MisspeltError(f"has over {_MOST_TERMS} terms. Use fewer")
    # Brackets around a sum on the left would hide its `- 1` from the intercept.
    left_text = left.text if node.type in ("+", "-") else f"({left.text})"
    right_text = f"({right.text})" if len(right_node.args) == 2 else right.text
    return _Rewritten(f"{left_text} {node.type} {right_text}", most_terms)


def as_patsy_reads_it(terms: str) -> str:
    """The text that makes patsy do what the terms appear to say."""
    *response, right_side = parse_formula(terms).args
    if response:
        raise MisspeltError("give only the terms that follow the ~")
    return _rewritten(right_side).text
