"""The rows under a table's headings: which are data, which are totals or notes, and where the table ends."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field

from fundkeel.files._dates import is_date
from fundkeel.files._grid import Cell, Grid
from fundkeel.files._numbers import is_number, rough_value
from fundkeel.files._vocabulary import WORDS, is_missing, is_one_of, is_remark, key

_SUMMARY_STARTS = "|".join(sorted({re.escape(word[:3]) for word in WORDS["summaries"]}))
_NO_LABEL = re.compile(rf"\0(?![0-9])(?=\s*(?:\0|{_SUMMARY_STARTS}))")
_NO_NUMBER = re.compile(r"\0(?![0-9])(?![ -]*\d)")


def _rows_like(pattern: re.Pattern[str], cells: list[Cell], row: int) -> Iterator[int]:
    """The rows whose cell starts so, from one search of them all. `row` is that of the first cell."""
    try:
        text = "\0".join(["", *cells, ""]).lower()  # type: ignore[list-item]
    except TypeError:
        text = "\0".join(["", *(str(cell).replace("\0", "") for cell in cells), ""]).lower()
    last = 0
    for found in pattern.finditer(text):
        row, last = row + text.count("\0", last, found.start()), found.start()
        yield row


def is_value(text: str) -> bool:
    return is_number(text) or is_date(text)


@dataclass
class Body:
    """`typed` are the columns of numbers and dates. A total's label is in `label_column`."""

    grid: Grid
    headings: list[str]
    typed: list[int]
    label_column: int
    rows: list[int] = field(default_factory=list)
    totals: list[int] = field(default_factory=list)

    def collect(self, start: int) -> int:
        """Sort the rows from `start`, and give the row at which the table has ended."""
        after_gap = False
        doubtful = [*self._doubtful(start), len(self.grid)]
        row = start - 1
        while (row := row + 1) < len(self.grid):
            if not after_gap and (stop := doubtful[bisect_left(doubtful, row)]) > row:
                self.rows += range(row, stop)
                row = stop - 1
                continue
            texts = self.grid.texts(row)
            filled = [text for text in texts if text]
            if not filled:
                after_gap = bool(self.rows)
                continue
            valued = self._has_values(texts)
            repeats = (after_gap or not valued) and list(map(key, texts)) == list(map(key, self.headings))
            if after_gap and (repeats or (not valued and self._heads_another(row, texts))):
                return row
            if self.rows and self._is_total(row, filled[0], valued=valued):
                self.totals.append(row)
            elif not repeats and (valued or not self._is_aside(row, filled, after_gap)):
                self.rows.append(row)
                after_gap = False
        return len(self.grid)

    def _doubtful(self, start: int) -> list[int]:
        """The rows that may not be data, told quickly enough for a million."""
        rows = range(start, len(self.grid))
        if not self.typed:
            return list(rows)
        labels, values = self.grid.column(self.label_column, rows), self.grid.column(self.typed[0], rows)
        return sorted({*_rows_like(_NO_LABEL, labels, start), *_rows_like(_NO_NUMBER, values, start)})

    def _has_values(self, texts: list[str]) -> bool:
        return any(is_value(texts[column]) for column in self.typed if column < len(texts))

    def _next_texts(self, row: int) -> list[str]:
        return next(filter(None, map(self.grid.texts, range(row + 1, len(self.grid)))), [])

    def _heads_another(self, row: int, texts: list[str]) -> bool:
        cells = [texts[column] for column in self.typed if column < len(texts)]
        are_words = bool(cells) and not any(is_missing(cell) or any(map(str.isdigit, cell)) for cell in cells)
        # Where every row stands apart, a gap does not announce a table.
        is_spaced = len(self.rows) > 1 and self.rows[-1] - self.rows[-2] > 1
        return (
            are_words
            and not is_spaced
            and sum(map(bool, texts)) > 1
            and any(map(is_value, self._next_texts(row)))
        )

    def _is_total(self, row: int, label: str, *, valued: bool) -> bool:
        """An asset may be named Total or MIN, so such a row must add up, or close the table in words."""
        if not is_one_of("summaries", label):
            return False
        if self.label_column in self.typed or not valued:
            return bool(self.typed)
        since = [earlier for earlier in self.rows if not self.totals or earlier > self.totals[-1]]
        for column in self.typed:
            (total,) = map(rough_value, self.grid.column(column, [row]))
            for rows in (self.rows, since):
                parts = [rough_value(cell) for cell in self.grid.column(column, rows)]
                if math.isclose(total, sum(part for part in parts if part == part), rel_tol=0.01):
                    return True
        following = self._next_texts(row)
        closes = not self._has_values(following) or is_one_of("summaries", next(filter(None, following)))
        return closes and not label.isupper() and key(label) != "total"

    def _is_aside(self, row: int, filled: list[str], after_gap: bool) -> bool:
        """Whether a row with no values is a note or a row of units, and not a row whose values are lost."""
        if (
            not self.rows
            and self.typed
            and all(text.startswith(("(", "[")) or not key(text) for text in filled)
        ):
            return True
        if len(filled) == 1 and not key(filled[0]):
            return True
        if len(self.headings) < 2 or len(filled) > 1:
            return is_remark(filled[0]) and (bool(self.typed) or after_gap or ":" in filled[0])
        following = self._next_texts(row)
        is_title = (
            bool(following)
            and not self._has_values(following)
            and (bool(self.typed) or following == self.headings)
        )
        return is_remark(filled[0]) or (after_gap and (is_title or len(filled[0].split()) > 2))
