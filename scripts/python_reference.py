"""Write the reference in docs/api.md from the docstrings: python scripts/python_reference.py"""

import inspect
import re
import textwrap
from pathlib import Path

import microsim

PAGE = Path(__file__).parent.parent / "docs" / "api.md"
_MARK = "<!-- The rest is written by scripts/python_reference.py, from the docstrings. -->\n"


def _arguments(body: str) -> str:
    """A list item for each `name: meaning`. An indented line goes on with the one before it."""
    items = []
    for entry in re.split(r"\n(?=\S)", body):
        names, _, meaning = " ".join(entry.split()).partition(": ")
        items.append(f"- `{names}`: {meaning}")
    return "\n".join(items)


def _section(title: str, body: str) -> str:
    body = textwrap.dedent(body).strip()
    if title == "Example":
        return f"```text\n{body}\n```"
    if title == "Returns":
        return f"Returns: {body}"
    return _arguments(body)


def _described(name: str, documented: object) -> str:
    # The split gives the summary, and then each section's title and its body in turn.
    summary, *parts = re.split(r"\n\n(Args|Returns|Example):\n", inspect.getdoc(documented) or "")
    sections = [_section(title, body) for title, body in zip(parts[::2], parts[1::2], strict=True)]
    return "\n\n".join([f"## `{name}`", summary, *sections])


def _public_objects() -> dict[str, object]:
    """By name, in the page's order: `run`, the other functions, and then `Results`."""
    other_functions = sorted(name for name in microsim.__all__ if name.islower() and name != "run")
    objects = {name: getattr(microsim, name) for name in ("run", *other_functions, "Results")}
    for name in ("histories", "plot", "save"):
        objects[f"Results.{name}"] = getattr(microsim.Results, name)
    return objects


def page() -> str:
    """The page's own introduction, and then the reference."""
    introduction = PAGE.read_text("utf-8").partition(_MARK)[0]
    entries = [_described(name, documented) for name, documented in _public_objects().items()]
    reference = "\n\n".join(entries)
    return f"{introduction}{_MARK}\n{reference}\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
