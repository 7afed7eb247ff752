"""Write the reference in docs/api.md from the docstrings: python scripts/python_reference.py"""

import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

import microsim

PAGE = Path(__file__).parent.parent / "docs" / "api.md"
_MARK = "<!-- The rest is written by scripts/python_reference.py, from the docstrings. -->\n"


def _section(title: str, body: str) -> str:
    body = textwrap.dedent(body).strip()
    if title == "Example":
        return f"```text\n{body}\n```"
    if title == "Returns":
        return f"Returns: {body}"
    entries = (" ".join(entry.split()).partition(": ") for entry in re.split(r"\n(?=\S)", body))
    return "\n".join(f"- `{names}`: {meaning}" for names, _, meaning in entries)


def _described(name: str, thing: Any) -> str:
    summary, *parts = re.split(r"\n\n(Args|Returns|Example):\n", inspect.getdoc(thing) or "")
    return "\n\n".join([f"## `{name}`", summary, *map(_section, parts[::2], parts[1::2])])


def page() -> str:
    things = {name: getattr(microsim, name) for name in microsim.__all__ if name != "InputError"}
    things |= {f"Results.{name}": getattr(microsim.Results, name) for name in ("plot", "save")}
    things["Results.histories"] = microsim.Results.histories
    names = sorted(things, key=lambda name: (not name.islower(), name != "run", name))
    reference = "\n\n".join(_described(name, things[name]) for name in names)
    return f"{PAGE.read_text('utf-8').partition(_MARK)[0]}{_MARK}\n{reference}\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
