"""Reading any table that is not series by date: weights, liabilities, bonds, curves, mortality."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing, suggestion
from fundkeel.core.notices import Notice
from fundkeel.files._calendar import DateColumn
from fundkeel.files._context import Context, PathLike, quoted
from fundkeel.files._grid import Grid, taken, text_of, texts_of
from fundkeel.files._layout import Field, Layout, load_layout
from fundkeel.files._loading import read_first
from fundkeel.files._numbers import NumberColumns, is_number
from fundkeel.files._shape import check_widths
from fundkeel.files._table_finding import Table, TableFinder
from fundkeel.files._vocabulary import has_mark, is_missing, key, role_of


@dataclass(frozen=True, kw_only=True, eq=False)
class TableFile:
    """A table as read. `lines` holds each row's line in the file."""

    frame: pd.DataFrame
    layout: str
    headings: dict[str, str]
    others: tuple[str, ...]
    lines: tuple[int, ...]
    notices: tuple[Notice, ...]
    assumptions: dict[str, str]
    _reader: "_TableReader" = field(repr=False)

    def error(self, row: int, field: str, problem: str) -> InputError:
        """The error for a field of the row at a position: `problem` follows the quoted cell."""
        return self._reader.error(field, row, problem)


def read_table(path: PathLike, layout: str | Sequence[str], **overrides: Any) -> TableFile:
    """Read a table by a layout, or by the first of several that fits."""
    layouts = [load_layout(name) for name in ([layout] if isinstance(layout, str) else layout)]
    context = Context.start(path, overrides)
    context.refuse(
        ["kind", "events", "first_of_month"], f"this is a {layouts[0].title}, not prices or returns"
    )
    return read_first(context, partial(_read_sheet, layouts))


def _read_sheet(layouts: list[Layout], grid: Grid, context: Context) -> TableFile:
    finders, failure = [], None
    for layout in layouts:
        try:
            finders.append(TableFinder(grid, layout, context))
        except InputError as error:
            failure = failure or error
    for search in (TableFinder.by_headings, _lying_down, TableFinder.by_position):
        for finder in finders:
            if table := search(finder):
                return _TableReader(table, finder.layout, context).read()
    raise finders[0].not_found() if finders or failure is None else failure


def _lying_down(finder: TableFinder) -> Table | None:
    """Two fields as two rows, such as assets across the top and weights below."""
    grid = finder.grid
    filled = [row for row in range(min(len(grid), 50)) if sum(map(bool, grid.texts(row))) > 1]
    if len(filled) != 2 or len(finder.layout.positional) != 2 or finder.context.overrides.header_row:
        return None
    turned = TableFinder(
        Grid([grid.row(row) for row in filled], filled, grid.separator).transposed(),
        finder.layout,
        finder.context,
    )
    first, *rest = grid.texts(filled[1])
    # Two rows of two cells stand upright, unless the second starts with a fraction.
    if not all(map(is_number, rest)) or (len(rest) == 1 and (first.isalnum() or not is_number(first))):
        return None
    return turned.by_headings() or turned.by_position()


class _TableReader:
    def __init__(self, table: Table, layout: Layout, context: Context) -> None:
        self.grid, self.rows, self.layout, self.context = table.grid, table.rows, layout, context
        self.table, self.columns = table, dict(table.columns)
        if any(table.headings):
            check_widths(self.grid, self.rows, len(table.headings), context, short_rows=False)
        spare = [column for column in range(len(table.headings)) if column not in self.columns.values()]
        self.spare = spare if layout.others else []
        numeric = [
            column
            for name, column in self.columns.items()
            if layout.fields[name].type not in ("text", "date")
        ]
        self.numbers = NumberColumns(self.grid, self.rows, numeric + self.spare, context, wary=True)

    def heading(self, name: str) -> str:
        column = self.columns[name]
        return (self.table.headings[column] if column < len(self.table.headings) else "") or name

    def error(self, name: str, place: int, problem: str) -> InputError:
        row = self.rows[place]
        cell = self.grid.column(self.columns[name], [row])[0] if name in self.columns else ""
        return self.context.error(
            f"{quoted(cell) if text_of(cell) else 'the empty cell'} {problem}",
            line=self.grid.lines[row],
            column=self.heading(name) if name in self.columns else name,
        )

    def read(self) -> TableFile:
        fields = [entry for name, entry in self.layout.fields.items() if name in self.columns]
        data: dict[str, Any] = {}
        for entry in fields:
            if entry.type == "text":
                data[entry.name] = self._texts(entry)
            elif entry.type != "date":
                data |= self._numbers([entry.name], entry)
        data |= self._all_dates([entry for entry in fields if entry.type == "date"])
        headings = {entry.name: self.heading(entry.name) for entry in fields}
        self.context.assumptions["columns"] = ", ".join(
            name if key(name) == key(heading) else f"{name} from '{heading}'"
            for name, heading in headings.items()
        )
        others = self._others()
        if self.layout.others:
            data |= self._numbers(others, self.layout.others) if others else {}
        for row in self.table.totals:
            label = next(filter(None, self.grid.texts(row)))
            self.context.note(
                "total_row_skipped",
                f"line {self.grid.lines[row]}, {quoted(label)}, was left out as a summary.",
            )
        frame = pd.DataFrame({name: data[name] for name in [*headings, *others]})
        if self.layout.index in frame:
            frame = self._indexed(frame, str(self.layout.index))
        return TableFile(
            frame=frame, layout=self.layout.name, headings=headings, others=tuple(others),
            lines=tuple(taken(self.grid.lines, self.rows)), notices=self.context.notices,
            assumptions=self.context.assumptions, _reader=self,
        )  # fmt: skip

    def _indexed(self, frame: pd.DataFrame, name: str) -> pd.DataFrame:
        repeats = frame[name].duplicated().to_numpy()
        if repeats.any():
            place = int(repeats.argmax())
            first = self.rows[int((frame[name] == frame[name].iloc[place]).to_numpy().argmax())]
            raise self.error(name, place, f"is also on line {self.grid.lines[first]}. Keep one row for each.")
        return frame.set_index(name)

    def _others(self) -> list[str]:
        """The user's own numeric columns, which join `columns` under their headings."""
        overrides = self.context.overrides
        if self.layout.others is None:
            self.context.refuse(
                ["series", "column"], f"a {self.layout.title} has fixed fields (name one with headers)"
            )
            return []
        wanted = overrides.series or ([overrides.column] if overrides.column else [])
        spare = {column: self.table.headings[column] for column in self.spare}
        for name in wanted:
            if key(name) not in map(key, spare.values()):
                raise self.context.error(f"there is no column '{name}'. {suggestion(name, spare.values())}")
        others, unread = [], []
        for column, heading in spare.items():
            if wanted and key(heading) not in map(key, wanted):
                continue
            numbers = self.numbers.get(column)
            counts_rows = bool((np.diff(numbers.values) == 1).all()) and role_of(heading)[0] == "row_number"
            if not heading and numbers.count and not (np.diff(numbers.values) == 1).all():
                raise self.context.error(f"column {column + 1} has numbers but no heading. Give it one.")
            if heading and not wanted and (numbers.is_text or not numbers.count or counts_rows):
                unread.append(heading)
            elif heading in self.columns:
                raise self.context.error(f"more than one column is headed '{heading}'. Rename or remove one.")
            elif heading:
                self.columns[heading] = column
                others.append(heading)
        if unread:
            self.context.note(
                "columns_skipped", f"these columns hold no values and were left out: {listing(unread)}."
            )
        return others

    def _require(self, name: str, entry: Field, absent: Any) -> None:
        if not entry.may_be_blank and np.any(absent):
            raise self.error(name, int(np.argmax(absent)), "gives no value. Fill it in, or remove the row.")

    def _texts(self, entry: Field) -> list[str]:
        texts = texts_of(self.grid.column(self.columns[entry.name], self.rows))
        if "" in texts:
            self._require(entry.name, entry, [not text for text in texts])
        if not entry.choices:
            return texts
        spellings = {
            key(word): choice for choice, words in entry.choices.items() for word in (choice, *words)
        }
        meanings = {text: spellings.get(key(text), "") for text in dict.fromkeys(texts)}
        for text, meaning in meanings.items():
            if not meaning and not (entry.may_be_blank and is_missing(text)):
                raise self.error(
                    entry.name, texts.index(text), f"is not known. {suggestion(text, entry.choices)}"
                )
        return list(map(meanings.__getitem__, texts))

    def _all_dates(self, fields: list[Field]) -> dict[str, Any]:
        """A column that could be read either way gets a second try, once another has shown the order."""
        dates, doubtful = {}, []
        for entry in fields:
            try:
                dates[entry.name] = self._dates(entry)
            except InputError:
                doubtful.append(entry)
        return dates | {entry.name: self._dates(entry) for entry in doubtful}

    def _dates(self, entry: Field) -> Any:
        cells = self.grid.column(self.columns[entry.name], self.rows)
        blank = {cell for cell in set(cells) if is_missing(text_of(cell))}
        absent = np.array([cell in blank for cell in cells])
        self._require(entry.name, entry, absent)
        places = np.flatnonzero(~absent)
        days = np.full(len(cells), np.datetime64("NaT"), "M8[us]")
        if len(places):
            days[places] = DateColumn(
                [cells[place] for place in places],
                self.context,
                lambda place, problem: self.error(entry.name, int(places[place]), problem),
                past=entry.past,
            ).read()
        return days

    def _numbers(self, names: list[str], entry: Field) -> dict[str, Any]:
        """Columns that share a field's type, and a unit unless they state their own."""
        found: dict[str, Any] = {}
        unmarked = []
        for name in names:
            numbers = self.numbers.checked(self.columns[name], self.heading(name))
            self._require(name, entry, np.isnan(numbers.values))
            found[name] = numbers.values
            if entry.type in ("rate", "weight") and not numbers.signed:
                divisor = self._stated_divisor(name)
                found[name] = numbers.values / (divisor or 1)
                unmarked += [] if divisor else [name]
        if unmarked and self._looks_like_percent(
            np.array([found[name] for name in unmarked]), unmarked, entry
        ):
            found |= {name: found[name] / 100 for name in unmarked}
        for name, values in found.items():
            self._check_range(name, values, entry)
            if entry.type == "integer" and not np.isnan(values).any():
                found[name] = values.astype(np.int64)
        return found

    def _stated_divisor(self, name: str) -> float | None:
        heading, unit = self.heading(name), self.context.overrides.unit
        if has_mark("basis_points", heading):
            return 1e4
        if unit or has_mark("percent", heading):
            self.context.assumptions["unit"] = unit or "percent, as the heading says"
            return 1 if unit == "decimal" else 100
        return None

    def _looks_like_percent(self, values: Floats, names: list[str], entry: Field) -> bool:
        sizes = np.abs(np.nan_to_num(values))
        if entry.type == "rate":
            largest = float(sizes.max())
            percent, reason = largest > entry.percent_above, f"the largest is {largest:g}"
            doubtful = not percent and largest > 0.4 * entry.percent_above and entry.percent_above < 1
        else:
            total = float(sizes.sum(axis=0 if entry.sums == "rows" else 1).max())
            net = float(np.nansum(values, axis=0 if entry.sums == "rows" else 1).max())
            percent, reason = total > 10 and abs(net - 1) > 0.02, f"they add up to {net:g}"
            doubtful = abs(net - 100) > 2 if percent else total > 3 and abs(net - 1) > 0.02
        if percent or doubtful:
            read, other = ("percent", "decimal") if percent else ("decimals", "percent")
            (self.context.warn if doubtful else self.context.note)(
                "unit_guessed",
                f"the values of {listing(map(self.heading, names), most=3)} were read as {read}, "
                f"since {reason}. "
                f"If that is wrong, give unit={other}.",
            )
        self.context.assumptions.setdefault("unit", "percent" if percent else "decimal")
        return percent

    def _check_range(self, name: str, values: Floats, entry: Field) -> None:
        show = "{:.4g}%".format if entry.type in ("rate", "weight") else "{:,.10g}".format
        scale, remedy = (
            (100, "Correct it, or give unit.") if entry.type in ("rate", "weight") else (1, "Correct it.")
        )
        tests = [(np.abs(values) > 1e18, "is too large")]
        if entry.type == "integer":
            tests.append((values % 1 > 0, "is not a whole number"))
        if entry.min is not None:
            tests.append((values < entry.min, f"is below {show(entry.min * scale)}"))
        if entry.max is not None:
            tests.append((values > entry.max, f"is above {show(entry.max * scale)}"))
        for wrong, problem in tests:
            if wrong.any():
                raise self.error(name, int(wrong.argmax()), f"{problem}. {remedy}")
