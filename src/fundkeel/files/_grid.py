"""A file's cells, before any is understood."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TypeVar

from fundkeel.core.arrays import Floats
from fundkeel.files._context import Context

Item = TypeVar("Item")
Cell = str | float
"""A workbook's numbers are floats. Its dates are ISO text."""

MOST_BYTES = 1_000_000_000
MOST_UNPACKED_BYTES = 1_000_000_000
MOST_CELLS = 100_000_000
MOST_WORKBOOK_CELLS = 20_000_000
MOST_ROWS = 20_000_000
MOST_COLUMNS = 50_000
ALL_COLUMNS = range(MOST_CELLS)

_UNTIDY = "='\t\n\v\f\r\x1c\x1d\x1e\x1f"
_GUARDED = re.compile(r"""="(.*)"|'(\d.*)""")


class Percentage(float):
    """A workbook's number that is shown with a percent sign. It is a decimal already."""


def text_of(cell: Cell) -> str:
    """A cell as a label, without padding or the marks that keep a spreadsheet off its leading zeros."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    text = (
        cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell).strip("\ufeff\u200b").strip()
    )
    if text.startswith(("=", "'")) and (guarded := _GUARDED.fullmatch(text)):
        return guarded[1] or guarded[2] or ""
    return text


def texts_of(cells: list[Cell]) -> list[str]:
    """`text_of` for a column, which is seldom in need of it."""
    try:
        whole = "\0".join(["", *cells, ""])  # type: ignore[list-item]
    except TypeError:
        whole = "\t"
    plain = whole.isascii() and not any(mark in whole for mark in _UNTIDY)
    if plain and not (" " in whole and ("\0 " in whole or " \0" in whole)):
        return cells  # type: ignore[return-value]
    texts = {cell: text_of(cell) for cell in set(cells)}
    return [texts[cell] for cell in cells]


def taken(items: Sequence[Item], rows: Sequence[int]) -> list[Item]:
    """The items at some rows, which are in rising order and usually an unbroken run."""
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
        run = items[rows[0] : rows[-1] + 1]
        return run if isinstance(run, list) else list(run)
    return [items[row] for row in rows]


def check_size(rows: int, columns: int, context: Context, *, most_cells: int = MOST_CELLS) -> None:
    for count, most, noun in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, most_cells, "cells"),
    ):
        if count > most:
            raise context.error(f"it spans {count:,} {noun}, and the limit is {most:,}. Split it up.")


def spread(rows: Sequence[int], most: int) -> Sequence[int]:
    """At most about `most` of the rows, evenly spaced."""
    return rows[:: len(rows) // most + 1]


@dataclass
class Grid:
    """`lines` is each row's line in the file. `ends_abruptly` is true of text with no last line break."""

    cells: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    separator: str = ""
    ends_abruptly: bool = False
    open_quote: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, row: int) -> Sequence[Cell]:
        return self.cells[row]

    def texts(self, row: int) -> list[str]:
        """A row's labels, up to its last that is not empty."""
        texts = [text_of(cell) for cell in self.row(row)]
        while texts and not texts[-1]:
            texts.pop()
        return texts

    def column(self, column: int, rows: Sequence[int]) -> list[Cell]:
        cells = self.cells
        try:
            return [cells[row][column] for row in rows]
        except IndexError:
            return [cells[row][column] if column < len(cells[row]) else "" for row in rows]

    def widths(self, rows: Sequence[int]) -> list[int]:
        return [len(self.cells[row]) for row in rows]

    def in_bulk(
        self, columns: Collection[int], rows: Sequence[int], mark: str
    ) -> dict[int, Floats | list[Cell]]:
        """Many columns at once, as numbers where that is quick and safe. Small grids have no need."""
        return {}

    def row_at(self, line: int, context: Context) -> int:
        if line not in self.lines:
            raise context.error(f"header_row is {line}, but no row starts on that line.")
        return self.lines.index(line)

    def transposed(self, first_row: int = 0) -> "Grid":
        rows = range(first_row, len(self))
        cells = [list(self.row(row)) for row in rows]
        width = max(map(len, cells))
        turned = list(zip(*(row + [""] * (width - len(row)) for row in cells), strict=True))
        # No line of the file holds a turned row, so messages name none.
        return Grid(turned, [0] * width, self.separator)
