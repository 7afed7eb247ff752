"""What the Python expression inside a term may hold, such as `log(age)` or `I(age >= 80)`.

patsy hands each expression to Python's `eval`. So every one is checked here first: it may do
arithmetic on columns, and nothing that runs other code or takes unbounded time or memory.
"""

import ast

from microsim.estimation.fit.formula_errors import MisspeltError

_ARITHMETIC = ("log", "sqrt", "exp", "minimum", "maximum")
_SPLINES = ("bs", "cr")
FUNCTIONS = {*_ARITHMETIC, *_SPLINES, "I", "C", "Q", "center", "standardize"}
#: These may be given labels, names or knots. The others take only numbers.
_TAKE_TEXTS_AND_LISTS = {"C", "Q", *_SPLINES}
#: There is no attribute and no index, through which all of Python could be reached.
_SYNTAX = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.Call, ast.keyword, ast.List, ast.Tuple),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow),
    *(ast.BitAnd, ast.BitOr, ast.UnaryOp, ast.unaryop, ast.Compare),
    *(ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
)
#: The functions of R, Stata and NumPy, and how each is written here.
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
} | {f"np.{name}": f"{name}(…)" for name in _ARITHMETIC}
#: The keywords that set a spline's size. None is that of `**options`, which could hold either.
_SIZE_KEYWORDS = ("df", "degree", None)
_MOST_KNOTS = 50
#: Python would work out a power of two whole numbers in full, however many digits it has.
_LARGEST_BASE = 100
_LARGEST_EXPONENT = 20


def _is_number_within(node: ast.AST, largest: float) -> bool:
    """Whether this is a number written out, of at most that size whatever its sign."""
    if isinstance(node, ast.UnaryOp):
        node = node.operand
    if not isinstance(node, ast.Constant):
        return False
    return isinstance(node.value, int | float) and abs(node.value) <= largest


def _columns_in(tree: ast.AST) -> list[str]:
    functions = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
    columns = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node not in functions:
            columns.append(node.id)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == "Q":
            columns += [str(name.value) for name in node.args if isinstance(name, ast.Constant)]
    return columns


def _not_arithmetic(expression: str) -> MisspeltError:
    return MisspeltError(
        f"{expression} may use arithmetic and {', '.join(sorted(FUNCTIONS))}. Write a name that "
        'has a dot or a space as Q("a name")'
    )


def _check_operands(node: ast.AST, expression: str) -> None:
    """Multiplying a text or a list would repeat it, perhaps until memory ran out."""
    for child in ast.iter_child_nodes(node):
        operand = child.value if isinstance(child, ast.keyword) else child
        is_text = isinstance(operand, ast.Constant) and isinstance(operand.value, str | bytes)
        if is_text or isinstance(operand, ast.List | ast.Tuple):
            raise MisspeltError(f"{expression} does arithmetic on a text or a list. Use numbers")


def _check_power(power: ast.BinOp) -> None:
    small_base = _is_number_within(power.left, _LARGEST_BASE)
    small_exponent = _is_number_within(power.right, _LARGEST_EXPONENT)
    if not (small_base and small_exponent) and not _columns_in(power):
        raise MisspeltError(f"{ast.unparse(power)} is too large. Write the number itself")


def _check_spline(call: ast.Call, function: str) -> None:
    sizes = [keyword.value for keyword in call.keywords if keyword.arg in _SIZE_KEYWORDS]
    # The argument after the column is `df`.
    sizes += call.args[1:]
    if len(call.args) > 2 or not all(_is_number_within(size, _MOST_KNOTS) for size in sizes):
        raise MisspeltError(f"write a spline like {function}(age, df=4), up to {_MOST_KNOTS}")


def _check_call(call: ast.Call, expression: str) -> None:
    function = ast.unparse(call.func)
    if function in _SPELLINGS:
        raise MisspeltError(f"there is no {function}(). Write it like {_SPELLINGS[function]}")
    if function not in FUNCTIONS:
        raise _not_arithmetic(expression)
    if function in _SPLINES:
        _check_spline(call, function)
    if function not in _TAKE_TEXTS_AND_LISTS:
        _check_operands(call, expression)


def checked_columns(expression: str) -> list[str]:
    """The columns that an expression uses, once it is known to be safe to work out."""
    tree = ast.parse(expression, mode="eval")
    for node in ast.walk(tree):
        if not isinstance(node, _SYNTAX):
            raise _not_arithmetic(expression)
        if isinstance(node, ast.Call):
            _check_call(node, expression)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            _check_power(node)
        if isinstance(node, ast.BinOp | ast.UnaryOp):
            _check_operands(node, expression)
    return _columns_in(tree)
