"""How a formula is refused."""

from microsim.errors import InputError

#: A message repeats at most this many characters of the formula, and of a library's complaint.
_SHOWN = 200


class MisspeltError(Exception):
    """A part of a formula would not mean what it seems to. The text has the cause and the cure."""


def misspelt(formula: str, error: MisspeltError) -> InputError:
    return InputError(f"formula {formula[:_SHOWN]!r}: {error}")


def unusable(formula: str, cause: str) -> InputError:
    """For a cause that names no cure of its own, so an example is given."""
    first_line = cause.splitlines()[0] if cause else "is not understood"
    return InputError(
        f"formula {formula[:_SHOWN]!r}: {first_line.rstrip('.')[:_SHOWN]}. "
        "Write it like 'age + age**2 + sex + C(country)'"
    )
