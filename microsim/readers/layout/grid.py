"""A sheet's cells, each of which is empty, a number, the mark of a missing one, or text."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from microsim.labels import NARROW, text_of
from microsim.readers.files.opening import Sheet
from microsim.readers.notation.numbers import MISSING, parse_numbers
from microsim.readers.reading import Reading
from microsim_kernels.arrays import Floats, Integers

EMPTY, NUMBER, MARK, TEXT = range(4)
#: The letters and signs by which offices flag a number as provisional, estimated and so on.
FLAG = r"(?: +[bcdefimnprsuz@C]{1,3}| ?\*+| ?[(\[][a-z]{1,2}[)\]]|[pE])"
_NUMBER = (
    "'?[-+\u2212]?[.,]?\\d[\\d.,'\u2019 \u00a0\u202f\u2009]*(?:[eE][-+]?\\d+)? ?%?" + FLAG + "?"
)
NIL = ("-", "\u2013", "\u2014")
_MARKS = [*MISSING - {"", "none"}, *NIL, "…", "....", "[x]", "[c]", "[z]", "*", "***", "/"]


class Grid:
    """A sheet as `codes[row, column]` into its distinct `cells`, each looked at once."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, frame = sheet, sheet.cells(None)
        self.codes = np.zeros((len(frame) + sheet.typed, frame.shape[1]), np.int32, order="F")
        cells: list[Any] = ["", *(map(text_of, sheet.head()[0]) if sheet.typed else ())]
        self.codes[: sheet.typed] = np.arange(1, frame.shape[1] + 1)
        for at, (_, column) in enumerate(frame.items()):
            try:
                codes, distinct = pd.factorize(column.to_numpy() if column.dtype == "O" else column)
            except TypeError:
                codes, distinct = pd.factorize(column.astype(str))
            self.codes[sheet.typed :, at] = np.where(codes < 0, 0, codes + len(cells))
            cells += distinct.tolist()
        self.cells = np.fromiter(cells, object, len(cells))
        typed = np.fromiter((isinstance(cell, int | float) for cell in cells), bool, len(cells))
        texts = pd.Series([*map(str, self.cells[~typed])], dtype="string[pyarrow]").str.strip()
        if (wide := texts.str.contains("[\uff10-\uff19]")).any():
            texts[wide] = texts[wide].str.translate(NARROW)
        kinds = np.full(len(cells), NUMBER, np.int8)
        tests = (
            texts.isin(["", "\u200b", "\ufeff"]),
            texts.str.fullmatch(_NUMBER),
            texts.str.lower().isin(_MARKS) | texts.str.startswith(": "),
        )
        kinds[~typed] = np.select([test.to_numpy(bool) for test in tests], range(3), TEXT)
        self.typed, self.texts, self.text_at = typed, texts, (~typed).cumsum() - 1
        self.cell_kinds, self.kinds = kinds, kinds[self.codes]
        self.codes[self.kinds == EMPTY] = 0

    def row(self, at: int) -> dict[int, str]:
        """The text of a row's filled cells, by column."""
        columns = np.flatnonzero(self.kinds[at]).tolist()
        return dict(zip(columns, map(text_of, self.cells[self.codes[at, columns]]), strict=True))

    def numbers(
        self,
        cells: Integers,
        place: Callable[[int], str],
        reading: Reading,
        decimal: str | None,
        counts: bool,
    ) -> tuple[Floats, np.ndarray]:
        """Some cells as numbers, and which of them have a per cent sign of their own."""
        codes, distinct = pd.factorize(cells)
        raw, signed = self.cells[distinct], np.zeros(len(distinct), bool)
        if (written := ~self.typed[distinct]).any():
            texts = self.texts.iloc[self.text_at[distinct[written]]]
            kinds = self.cell_kinds[distinct[written]]
            signed[written] = texts.str.contains("%", regex=False)
            texts = texts.mask(kinds == NUMBER, texts.str.replace(f"{FLAG}$", "", regex=True))
            if (nil := texts.isin(NIL) & counts).any():
                reading.note("read a dash as nobody")
            blank = (kinds == MARK) | texts.isin(["x", "X", "F"])
            raw[written] = texts.mask(blank, "").mask(nil, "0").to_numpy(object)
        numbers = parse_numbers(
            pd.Series(raw, dtype=object),
            lambda at: place(int(np.argmax(codes == at))),
            reading.note,
            decimal=decimal,
            counts=counts,
            separator=self.sheet.separator,
        )
        return numbers[codes], signed[codes]
