"""Text to cells: finding the separator, and splitting on it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise, repeat

import numpy as np
import pandas as pd

from fundkeel.core.arrays import Floats
from fundkeel.files._context import Context
from fundkeel.files._dates import is_date
from fundkeel.files._grid import MOST_ROWS, Cell, Grid, check_size, spread, taken
from fundkeel.files._numbers import is_number

_NAMES = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", "，": "full-width comma", " ": "space"}
_LARGE = 400_000
_BULK_CELLS = 2_000_000
_BULK_ROWS = 1_000
_WIDE, _LONG_LINE = 500, 3_000
_TALL, _TALL_STEP, _SHORT_LINE, _LEADING = 20_000, 100_000, 300, 3
_BLANKS = ["", "NA", "N/A", "#N/A", "#N/A N/A", "NaN", "nan", "null", "NULL", "None", ".", "-", "--"]
_PARSING = {
    "index_col": False, "na_values": _BLANKS, "keep_default_na": False, "skip_blank_lines": False,
    "engine": "c", "low_memory": False,
}  # fmt: skip
_WORDS = re.compile(r'"([^"]*)"|(\S+)')
_GAP = re.compile(r"\s{2,}|\t")


def split_text(text: str, context: Context) -> Grid:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    records = text.split("\n", MOST_ROWS + 1)
    check_size(len(records) - 1, 1, context)
    records, lines = _records(records, quoted='"' in text)
    ends_abruptly = bool(records[-1].strip())
    open_quote = records[-1].count('"') % 2 == 1
    separator = _chosen(records[0], context) or _sniff(records)
    context.assumptions["separator"] = _NAMES.get(separator, separator)
    sample = (records[row] for row in spread(range(len(records)), 10))
    width = max(len(record.split()) if separator == " " else record.count(separator) + 1 for record in sample)
    check_size(len(records) - (not ends_abruptly), width, context)
    if separator == " ":
        return Grid(_split_on_spaces(records), lines, separator, ends_abruptly, open_quote)
    if len(text) > _LARGE:
        return _LargeGrid((), lines, separator, ends_abruptly, open_quote, records, '"' in text)
    return Grid(
        [_split(record, separator) for record in records], lines, separator, ends_abruptly, open_quote
    )


def _records(lines: list[str], *, quoted: bool) -> tuple[list[str], Sequence[int]]:
    """The lines, with those joined that a quoted cell runs across."""
    odd = [row for row, line in enumerate(lines) if line.count('"') % 2] if quoted else []
    joined: set[int] = set()
    for first, last in pairwise(odd):
        opens = re.search(r'(^|[,;\t|])"(?:[^"]|"")*$', lines[first])
        closes = re.match(r'(?:[^"]|"")*"($|[,;\t|])', lines[last])
        # A stray quote must not swallow rows of data.
        swallows = any(is_date(re.split(r"[,;\t|]", line)[0]) for line in lines[first + 1 : last + 1][:50])
        if opens and closes and first not in joined and last - first < 50 and not swallows:
            lines[first] = " ".join(lines[first : last + 1])
            joined.update(range(first + 1, last + 1))
    if not joined:
        return lines, range(1, len(lines) + 1)
    kept = [row for row in range(len(lines)) if row not in joined]
    return [lines[row] for row in kept], [row + 1 for row in kept]


def _split(record: str, separator: str) -> list[str]:
    if '"' not in record:
        return record.split(separator)
    try:
        return next(csv.reader([record], delimiter=separator, skipinitialspace=separator != " "))
    except csv.Error:
        return record.split(separator)


def _split_on_spaces(records: list[str]) -> list[list[str]]:
    """Where wide gaps part the columns, a single space belongs to its cell."""
    words = [
        [a or b for a, b in _WORDS.findall(record)] if '"' in record else record.split() for record in records
    ]
    gapped = [_GAP.split(record.strip()) for record in records]
    sample = [row for row in spread(range(len(records)), 40) if len(words[row]) > 1]
    if sample and _score([gapped[row] for row in sample]) > _score([words[row] for row in sample]):
        return gapped
    usual = Counter(map(len, words)).most_common(1)[0][0]
    return [
        wide if len(each) > usual >= len(wide) else each for each, wide in zip(words, gapped, strict=True)
    ]


def _chosen(first_line: str, context: Context) -> str | None:
    given = context.overrides.separator
    if given is None:
        declared = re.fullmatch(r'"?sep=([^"])"?', first_line.strip(" "), re.IGNORECASE)
        return declared[1] if declared else None
    separator = {"\\t": "\t", **{name: mark for mark, name in _NAMES.items()}}.get(given.lower(), given)
    if len(separator) != 1 or separator in '"\n\r\0':
        raise context.error(f"separator must be one character, 'tab' or 'space', not {given!r}.")
    return separator


def _sniff(records: list[str]) -> str:
    rows = dict.fromkeys([*range(min(len(records), 8)), *spread(range(len(records)), 30)])
    sample = [records[row][:400] for row in rows if records[row].strip()]
    present = [mark for mark in _NAMES if any(mark in record for record in sample)]
    if len(present) < 2 and present != [" "]:
        return present[0] if present else ","
    scores = {
        mark: _score([record.split() if mark == " " else _split(record, mark) for record in sample])
        for mark in present
    }
    # Spaces are the last resort: they are also found inside names, dates and numbers.
    if " " in scores:
        scores[" "] *= 0.6
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 0 else ","


def _score(rows: list[list[str]]) -> float:
    """How far rows that were split one way look like a table: equally wide, with dates and numbers whole."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0.0
    score = 0.0
    for row in rows:
        if len(row) > 1:
            cells = [cell for cell in row[:8] if cell.strip()] or ["?"]
            whole = sum(is_number(cell) or is_date(cell) for cell in cells) / len(cells)
            unsplit = any("\t" in cell.strip() or ";" in cell for cell in cells)
            score += (0.3 + whole) * (0.5 if unsplit else 1) * (1 + widths[len(row)] / len(rows))
    return score


@dataclass
class _LargeGrid(Grid):
    """Keeps whole lines and splits them on demand, so that numbers never become Python objects."""

    records: Sequence[str] = ()
    quoted: bool = True
    _columns: dict[int, list[Cell]] = field(default_factory=dict)
    _counts: dict[int, int] = field(default_factory=dict)

    def row(self, row: int) -> Sequence[Cell]:
        return _split(self.records[row], self.separator)

    def _head(self, record: str) -> tuple[list[str], int]:
        """The cells up to the last that is quoted, and where the plain rest starts (0 if there is none)."""
        rest = record.find(self.separator, record.rfind('"')) + 1
        return _split(record[: rest - 1] if rest else record, self.separator), rest

    def _cell(self, record: str, column: int) -> str:
        if '"' in record:
            head, rest = self._head(record)
            if column < len(head) or not rest:
                return head[column] if column < len(head) else ""
            record, column = record[rest:], column - len(head)
        cells = record.split(self.separator, column + 1)
        return cells[column] if column < len(cells) else ""

    def column(self, column: int, rows: Sequence[int]) -> list[Cell]:
        records, separator = self.records, self.separator
        is_tall = (
            len(rows) > max(_TALL, len(records) // 2) and len(records[rows[len(rows) // 2]]) < _SHORT_LINE
        )
        if is_tall and not self.quoted:
            with suppress(ValueError):
                return taken(self._whole_column(column), rows)
        if not self.quoted:
            with suppress(IndexError):
                return [records[row].split(separator, column + 1)[column] for row in rows]
        return [self._cell(records[row], column) for row in rows]

    def _whole_column(self, column: int) -> list[Cell]:
        """A tall table's labels tend to lead, so the first few columns are split in one pass."""
        if column not in self._columns:
            wanted = [column] if column >= _LEADING else list(range(_LEADING))
            options = {**_PARSING, "usecols": wanted, "dtype": object, "na_filter": False}
            columns: list[list[Cell]] = [[] for _ in wanted]
            for start in range(0, len(self.records), _TALL_STEP):
                lines = [self.separator * wanted[-1], *self.records[start : start + _TALL_STEP], ""]
                frame = pd.read_csv(io.BytesIO("\n".join(lines).encode()), sep=self.separator, **options)
                for cells, name in zip(columns, frame, strict=True):
                    cells += frame[name].tolist()
            if len(columns[0]) != len(self.records):
                raise ValueError("pandas saw other rows than ours")
            self._columns.update(zip(wanted, columns, strict=True))
        return self._columns[column]

    def _separators(self, rows: Sequence[int]) -> Iterable[int]:
        """How many each record holds. Long ones are counted once, by NumPy, which is twice as quick."""
        if not len(rows) or len(self.records[rows[0]]) < _LONG_LINE or not self.separator.isascii():
            return map(str.count, taken(self.records, rows), repeat(self.separator))
        for row in rows:
            if row not in self._counts:
                codes = np.frombuffer(self.records[row].encode(), np.uint8)
                self._counts[row] = int(np.count_nonzero(codes == ord(self.separator)))
        return map(self._counts.__getitem__, rows)

    def widths(self, rows: Sequence[int]) -> list[int]:
        if not self.quoted:
            return [count + 1 for count in self._separators(rows)]

        def width(record: str) -> int:
            if '"' not in record:
                return record.count(self.separator) + 1
            head, rest = self._head(record)
            return len(head) + (record.count(self.separator, rest) + 1 if rest else 0)

        return [width(self.records[row]) for row in rows]

    def in_bulk(
        self, columns: Collection[int], rows: Sequence[int], mark: str
    ) -> dict[int, Floats | list[Cell]]:
        width = max(self.widths(spread(rows, 50)))
        wanted = sorted(column for column in columns if column < width)
        if not wanted:
            return {}
        numbers = np.empty((len(wanted), len(rows)))
        is_run = wanted == list(range(wanted[0], width))
        if is_run and len(wanted) > _WIDE and self._fill(numbers, rows, wanted[0], mark):
            return dict(zip(wanted, numbers, strict=True))
        texts: dict[int, list[Cell]] = {}
        step = max(_BULK_CELLS // width, _BULK_ROWS)
        for start in range(0, len(rows), step):
            part = rows[start : start + step]
            frame = self._parse(part, wanted, width, mark)
            plain = np.array([dtype.kind in "fi" for dtype in frame.dtypes])
            numbers[plain, start : start + step] = (
                (frame if plain.all() else frame.loc[:, plain]).to_numpy(float).T
            )
            for place in {*np.flatnonzero(~plain).tolist(), *texts}:
                cells = frame.iloc[:, place]
                earlier = texts.setdefault(place, numbers[place, :start].tolist())
                earlier += (cells.astype(float) if plain[place] else cells.astype(str).fillna("")).tolist()
        return {column: texts.get(place, numbers[place]) for place, column in enumerate(wanted)}

    def _fill(self, numbers: Floats, rows: Sequence[int], first: int, mark: str) -> bool:
        """Read all columns from `first` on as one long one, if they are plain. pandas is slow per column."""
        step = max(_BULK_CELLS // 8 // len(numbers), 1)
        for start in range(0, len(rows), step):
            batch = rows[start : start + step]
            parts = [self.records[row].split(self.separator, first) for row in batch]
            tails = [cells[-1] for cells in parts]
            is_whole = all(
                len(cells) > first and not any(cell.count('"') % 2 for cell in cells[:-1]) for cells in parts
            )
            is_even = set(self._separators(batch)) == {first + len(numbers) - 1}
            if not (is_whole and is_even) or any('"' in tail for tail in tails):
                return False
            body = "\n".join(["cell", *tails, ""]).encode().replace(self.separator.encode(), b"\n")
            try:
                cells = pd.read_csv(
                    io.BytesIO(body), sep="\x1f", decimal=mark, skipinitialspace=b" " in body, **_PARSING
                ).iloc[:, 0]
            except ValueError:
                return False
            if cells.dtype.kind not in "fi" or len(cells) != len(numbers) * len(tails):
                return False
            numbers[:, start : start + step] = cells.to_numpy(float).reshape(len(tails), -1).T
        return True

    def _parse(self, rows: Sequence[int], columns: list[int], width: int, mark: str) -> pd.DataFrame:
        data = "\n".join([self.separator * (width - 1), *taken(self.records, rows), ""]).encode()
        body, padded = io.BytesIO(data), b'"' in data or b" " in data
        try:
            frame = pd.read_csv(
                body, sep=self.separator, usecols=columns, decimal=mark, skipinitialspace=padded, **_PARSING
            )
            if frame.shape == (len(rows), len(columns)):
                return frame
        except ValueError:
            pass
        # A stray quote has made pandas see other rows than ours.
        split = Grid([self.row(row) for row in rows], ())
        return pd.DataFrame(
            {column: split.column(column, range(len(rows))) for column in columns}, dtype=object
        )
