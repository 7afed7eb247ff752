"""Print the oldest version of each dependency that pyproject.toml allows, as pip's constraints.

`make test-oldest` installs those, so a lower bound that is too low fails there.
"""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"
#: The extras that users install. The others are the developers' tools.
EXTRAS = ("cluster", "surveys")


def oldest_versions(pyproject: str) -> list[str]:
    project = tomllib.loads(pyproject)["project"]
    requirements = list(project["dependencies"])
    for extra in EXTRAS:
        requirements += project["optional-dependencies"][extra]
    return [_at_its_lower_bound(requirement) for requirement in requirements]


def _at_its_lower_bound(requirement: str) -> str:
    bounded = re.fullmatch(r"(?P<name>[\w.-]+)(\[.*\])?>=(?P<version>[\d.]+)", requirement)
    if bounded is None:
        raise ValueError(f"write {requirement!r} with a lower bound and no other, as name>=1.2")
    return f"{bounded['name']}=={bounded['version']}"


if __name__ == "__main__":
    print("\n".join(oldest_versions(PYPROJECT.read_text("utf-8"))))
