"""The folder of the figures that come with the package. docs/data.md gives their sources."""

from pathlib import Path

DATA = Path(__file__).parents[2] / "data"
