"""What a method hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from microsim.results.long_tables import LongTable


@dataclass
class ResultTables:
    """A method's tables by name. `microsim.api` adds a manifest, which makes them `Results`."""

    tables: dict[str, pd.DataFrame | LongTable]
    warnings: list[str] = field(default_factory=list)
    #: More entries for the manifest.
    facts: dict[str, Any] = field(default_factory=dict)
    #: Files too large to hold as tables, each as the function that writes it.
    attachments: dict[str, Callable[[Path], object]] = field(default_factory=dict)
