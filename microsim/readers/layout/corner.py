"""The corner of a sheet with its letters and numbers, and a `cells` table to fill in."""

import numpy as np

from microsim.keys.addresses import cell_address, column_letters, parse_area
from microsim.keys.source import Source
from microsim.keys.toml_text import as_toml
from microsim.labels.text import text_of
from microsim.readers.layout.blocks import Block
from microsim.readers.layout.grid import EMPTY, NUMBER, TEXT, Grid
from microsim.readers.notation.meanings import meaning
from microsim.readers.notation.units import stated_period, stated_unit
from microsim.readers.schemas import Schema
from microsim_kernels.arrays import Integers

#: So much is shown, and so many rows of it stand over the first number.
_ROWS, _COLUMNS, _CELL_WIDTH, _ROWS_ABOVE = 10, 7, 12, 5
#: So many labels of a row or a column are looked at.
_SAMPLE = 50
_LONGEST_UNIT = 200


def how_to_point(grid: Grid, blocks: list[Block], source: Source, schema: Schema) -> str:
    """Lines to follow a refusal. If the source has `cells` already, only the corner."""
    if not grid.codes.size:
        return ""
    if source.cells:
        return "\n" + _corner(grid, parse_area(source.cells).rows[0])
    rows = max((block.rows for block in blocks), key=len, default=np.arange(len(grid.codes)))
    kinds = grid.kinds[rows]
    numeric = np.flatnonzero((kinds == NUMBER).sum(axis=0) > (kinds == TEXT).sum(axis=0))
    last = int(numeric[-1]) if numeric.size else kinds.shape[1] - 1
    # The first column holds labels, even if they are numbers.
    first = min(max(int(numeric[0]) if numeric.size else 1, 1), last)

    area = f"{cell_address(rows[0], first)}:{cell_address(rows[-1], last)}"
    down, across = _likely_labels(grid, rows, range(first, last + 1), schema)
    settings = [
        (f'cells = "{area}"', "the numbers"),
        (f"down = {{ {', '.join(down)} }}", "for each row: a column, or a list of labels"),
        (f"across = {{ {', '.join(across)} }}", "for each column: a row, or a list"),
    ]
    if unit := _stated_unit(grid, rows[0], first, schema):
        settings.append((f"unit = {as_toml(unit)}", "as the sheet says"))
    width = max(len(setting) for setting, _ in settings)
    lines = [f"{setting:{width}}  # {remark}" for setting, remark in settings]
    if grid.sheet.name:
        lines.insert(0, f"sheet = {as_toml(grid.sheet.name)}")
    return (
        f"\n{_corner(grid, rows[0])}\nOr point at the numbers. Correct these keys, and set them "
        "beside its file:\n" + "\n".join(f"  {line}" for line in lines)
    )


def _likely_labels(
    grid: Grid, rows: Integers, columns: range, schema: Schema
) -> tuple[list[str], list[str]]:
    """Entries for `down` and `across`: where the most ages, sexes and years stand."""
    down, across = [], []
    stubs = {x: grid.codes[rows[:_SAMPLE], x] for x in range(min(columns[0], _SAMPLE))}
    above = range(max(rows[0] - _ROWS_ABOVE, 0), rows[0])
    header = {row: grid.codes[row, columns[0] : columns[-1] + 1][:_SAMPLE] for row in above}

    def best(key: str, lines: dict[int, np.ndarray]) -> tuple[int, int]:
        """How many different labels of a key the best line has, and which it is."""
        counts = []
        for line, codes in lines.items():
            said = {getattr(meaning(text_of(cell)), key) for cell in grid.cells[codes]}
            counts.append((len(said - {None}), line))
        return max(counts, default=(0, 0))

    for key in schema.labels:
        (in_stub, column), (in_header, row) = (0, 0), (0, 0)
        if key in ("age", "sex", "year"):
            (in_stub, column), (in_header, row) = best(key, stubs), best(key, header)
        if in_header > in_stub:
            across.append(f"{key} = {row + 1}")
        elif in_stub or (key in schema.keys and key not in ("sex", "year")):
            down.append(f'{key} = "{column_letters(column)}"')
    return down, across


def _stated_unit(grid: Grid, first_row: int, first_column: int, schema: Schema) -> str | None:
    """The nearest text over the first number that states a unit, since `cells` will not read it."""
    for row in reversed(range(max(first_row - _SAMPLE, 0), first_row)):
        cells = grid.row(row)
        for text in filter(None, (cells.get(first_column), cells.get(0))):
            factors = [stated_unit(text, measure) for measure in schema.values]
            if schema.money:
                factors.append(stated_period(text))
            if set(factors) - {None, 1}:
                return text[:_LONGEST_UNIT]
    return None


def _corner(grid: Grid, first_number: int) -> str:
    is_filled = (grid.kinds != EMPTY).any(axis=1)
    filled = np.flatnonzero(is_filled)
    start = max(int(np.searchsorted(filled, first_number)) - _ROWS_ABOVE, 0)
    columns = range(min(grid.codes.shape[1], _COLUMNS))
    table = [["", *map(column_letters, columns)]]
    for row in filled[start : start + _ROWS].tolist():
        cells = grid.row(row)
        table.append([str(row + 1), *(_shortened(cells.get(column, "")) for column in columns)])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  " + " | ".join(map(str.ljust, row, widths)).rstrip() for row in table)


def _shortened(text: str) -> str:
    """A cell's text, without anything that a terminal would take for a command."""
    text = "".join(sign if sign.isprintable() else "?" for sign in text[: _CELL_WIDTH + 1])
    return text if len(text) <= _CELL_WIDTH else text[: _CELL_WIDTH - 1] + "…"
