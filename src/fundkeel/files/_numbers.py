"""Cells to numbers."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.files._context import Context, quoted
from fundkeel.files._grid import Cell, Grid, Percentage, spread, text_of
from fundkeel.files._vocabulary import WORDS, folded, is_missing

_CURRENCY = rf"(?:[a-z]{{0,2}}\$|[€£¥₹₩₽]|(?:{'|'.join(WORDS['currencies'])})\.?)"
_SCALES = {"k": 1e3, "m": 1e6, "mn": 1e6, "b": 1e9, "bn": 1e9, "万": 1e4, "萬": 1e4, "亿": 1e8, "億": 1e8}
_FRACTIONS = {"%": 100.0, "bp": 1e4, "bps": 1e4}
_NUMBER = re.compile(
    rf"(?P<before>[-+( ]*{_CURRENCY}?[-+( ]*)(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.])?)"
    r"(?P<power>e[-+]?\d{1,3})?"
    rf"(?P<close> ?\))? ?(?P<unit>{'|'.join([*_SCALES, *_FRACTIONS])})? ?{_CURRENCY}?(?P<after> ?[-)])?",
    re.ASCII,
)
_DIGITS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{2,3}})*[{group}' ]\d{{3}})(?:[{mark}]\d*)?")
    for mark, group in (".,", ",.")
}
_PLAIN_FORMS = str.maketrans("−–‐’", "---'")
_OTHER_MARK = {".": ",", ",": "."}


def _match(text: str) -> re.Match[str] | None:
    text = folded(text_of(text))
    return (
        _NUMBER.fullmatch(text if text.isascii() else text.translate(_PLAIN_FORMS))
        if len(text) < 60
        else None
    )


def _parse(text: str, mark: str) -> tuple[float, bool] | None:
    """The number, and whether it was written as a fraction of a hundred or of ten thousand."""
    found = _match(text)
    if found is None or not _DIGITS[mark].fullmatch(found["digits"]):
        return None
    signs = re.sub(r"[^-+()]", "", found["before"] + (found["close"] or "") + (found["after"] or ""))
    if signs not in ("", "+", "-", "()"):
        return None
    digits = re.sub(rf"[^\d{mark}]", "", found["digits"]).replace(",", ".")
    value = float(digits + (found["power"] or "")) * _SCALES.get(found["unit"], 1)
    value /= _FRACTIONS.get(found["unit"], 1)
    return (-value if signs in ("-", "()") else value), found["unit"] in _FRACTIONS


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str) or cell.removeprefix("-").replace(".", "", 1).isdecimal():
        return True
    return _parse(cell, ".") is not None or _parse(cell, ",") is not None


def rough_value(cell: Cell) -> float:
    """A cell's number by whichever decimal mark fits, or NaN. For telling rows apart, not for results."""
    return (_parse(cell, ".") or _parse(cell, ",") or (math.nan,))[0] if isinstance(cell, str) else cell


def _marks_shown(cells: Iterable[Cell]) -> tuple[set[str], str | None]:
    """The decimal marks that some cell proves, and a cell that could be read either way."""
    proven, doubtful = set(), None
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell) and (found := _match(cell)):
            fits = [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(found["digits"])]
            if len(fits) == 1:
                proven.add(fits[0])
            elif fits:
                doubtful = cell
    return proven, doubtful


@dataclass(frozen=True)
class Numbers:
    """A column's values. `signed` counts those that had a percent sign, and are now decimals."""

    values: Floats
    signed: int = 0
    unsigned: int | None = None
    """The place of a value without a percent sign, other than zero, among values that have one."""
    bad: tuple[int, ...] = ()

    @property
    def count(self) -> int:
        return len(self.values) - int(np.count_nonzero(np.isnan(self.values)))

    @property
    def is_text(self) -> bool:
        return bool(self.bad) and len(self.bad) > 3 * self.count


@dataclass
class NumberColumns:
    """The columns of some rows as numbers, each read once."""

    grid: Grid
    rows: Sequence[int]
    columns: Sequence[int]
    context: Context
    wary: bool = False
    """Whether to doubt even 1.234 between commas. An amount's scale matters, and a price's does not."""
    _read: dict[int, Numbers] = field(default_factory=dict)

    def __post_init__(self) -> None:
        sample = [self.grid.column(column, spread(self.rows, 8)) for column in self.columns[:12]]
        self._proven, doubtful = _marks_shown(cell for cells in sample for cell in cells)
        mark = self.context.overrides.decimal or ("," if self._proven == {","} else ".")
        # Until a mark is proven, 1.234 may be a thousand and more, and must stay text.
        small = len(self.rows) * len(self.columns) < 100_000
        wary = self.wary and (small or doubtful is not None)
        in_doubt = wary or self.grid.separator == ";" or (small and self.grid.separator == "\t")
        self._settled = bool(self.context.overrides.decimal or self._proven or not in_doubt)
        self._bulk = self.grid.in_bulk(self.columns, self.rows, mark) if self._settled else {}
        self._mark = mark
        self._missing = {folded(marker) for marker in self.context.overrides.missing or ()}

    def get(self, column: int) -> Numbers:
        """A column as it is, with the cells that are not numbers listed in `bad`."""
        if column not in self._read:
            cells = self._bulk.pop(column, None)
            self._read[column] = self._convert(
                self.grid.column(column, self.rows) if cells is None else cells
            )
        return self._read[column]

    def checked(self, column: int, heading: str) -> Numbers:
        numbers = self.get(column)
        if numbers.bad:
            problem = (
                "is not a number. Correct it; or if it stands for no value, list it in the override missing; "
                "or give decimal if that mark was mistaken."
            )
            raise self.error(column, heading, numbers.bad[0], problem)
        if numbers.unsigned is not None:
            problem = "has no percent sign, but others in its column have. Write them all alike."
            raise self.error(column, heading, numbers.unsigned, problem)
        return numbers

    def error(self, column: int, heading: str, place: int, problem: str) -> Exception:
        row = self.rows[place]
        cell = self.grid.column(column, [row])[0]
        where = heading or f"number {column + 1}"
        return self.context.error(f"{quoted(cell)} {problem}", line=self.grid.lines[row], column=where)

    def _convert(self, cells: Floats | list[Cell]) -> Numbers:
        values = cells if isinstance(cells, np.ndarray) else self._plain(cells)
        numbers = Numbers(values) if values is not None else self._one_by_one(list(cells))
        for marker in self._missing:
            if parsed := _parse(marker, self._mark):
                numbers.values[numbers.values == parsed[0]] = np.nan
        if (endless := np.isinf(numbers.values)).any():
            return Numbers(np.where(endless, np.nan, numbers.values), bad=tuple(np.flatnonzero(endless)))
        return numbers

    def _plain(self, cells: list[Cell]) -> Floats | None:
        if self._mark != "." or not self._settled:
            return None
        try:
            if "_" in "".join(cells):  # type: ignore[arg-type]
                return None
        except TypeError:
            if Percentage in set(map(type, cells)):
                return None
        with suppress(ValueError):
            return np.fromiter(map(float, cells), np.float64, len(cells))
        try:
            return np.array([math.nan if cell == "" else float(cell) for cell in cells])
        except ValueError:
            return None

    def _one_by_one(self, cells: list[Cell]) -> Numbers:
        distinct = {cell for cell in cells if isinstance(cell, str)}
        blank = {text for text in distinct if is_missing(text) or folded(text) in self._missing}
        mark = self._mark_of(distinct - blank)
        parsed = {text: _quickly(text, mark) or _parse(text, mark) for text in distinct - blank}
        parsed.update(dict.fromkeys(blank, (math.nan, False)))
        found = [
            parsed[cell] if isinstance(cell, str) else (cell, type(cell) is Percentage) for cell in cells
        ]
        values = np.array([entry[0] if entry else math.nan for entry in found])
        signed = np.array([bool(entry and entry[1]) for entry in found], bool)
        typed = np.array([isinstance(cell, str) for cell in cells], bool)
        # In a workbook, a number that has lost its percent format is still a decimal.
        unsigned = np.flatnonzero(~signed & (np.abs(values) > 0) & (typed | (signed & typed).any()))
        bad = tuple(place for place, entry in enumerate(found) if entry is None)
        return Numbers(
            values, int(signed.sum()), int(unsigned[0]) if signed.any() and len(unsigned) else None, bad
        )

    def _mark_of(self, texts: set[str]) -> str:
        if self.context.overrides.decimal:
            return self.context.overrides.decimal
        proven, doubtful = _marks_shown(sorted(texts)[:: len(texts) // 300 + 1])
        if doubtful and not proven and not self._proven:
            proven, doubtful = _marks_shown(sorted(texts))
        mark = next(iter(proven)) if len(proven) == 1 else self._mark
        if doubtful and not proven and not self._proven:
            mark = self._guess_mark(doubtful, texts)
        if mark == ",":
            self.context.assumptions["decimal mark"] = "comma"
        return mark

    def _guess_mark(self, cell: str, texts: set[str]) -> str:
        """Every marked cell is like 1,234 or 1.234."""
        shown = "," if "," in cell else "."
        if self.grid.separator == "," and (shown == "," or not self.wary):
            return "."
        whole = [parsed[0] for text in texts if shown not in text and (parsed := _parse(text, "."))]
        marked = [parsed[0] for text in texts if shown in text and (parsed := _parse(text, shown))]
        if any(whole) and any(marked):
            # Next to 998, the cell 1.002 is a thousand and two. Next to 1, it is not.
            as_decimal = max(map(abs, whole)) < 30 * min(map(abs, marked)) or min(map(abs, marked)) > 30
        else:
            as_decimal = shown == "." or self.grid.separator == ";"
        mark = shown if as_decimal else _OTHER_MARK[shown]
        if (shown, mark) != (".", ".") or self.grid.separator == ";" or self.wary:
            self.context.warn(
                "decimal_mark_guessed",
                f"{quoted(cell)} was read as {(_parse(cell, mark) or (math.nan,))[0]:.12g}, though no cell "
                f"proves the decimal mark. If that is wrong, give decimal='{_OTHER_MARK[mark]}'.",
            )
        return mark


def _quickly(text: str, mark: str) -> tuple[float, bool] | None:
    """The commonest forms, without the full grammar."""
    if "_" in text or ("," if mark == "." else ".") in text:
        return None
    percent = text.endswith("%")
    try:
        value = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        return None
    return (value / 100 if percent else value), percent
