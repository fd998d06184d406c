"""Where a layout's table lies in a sheet: its headings, its rows, and which column is which field."""

import re
from dataclasses import dataclass
from functools import cached_property

from fundkeel.core.errors import listing, suggestion
from fundkeel.files._context import Context, quoted
from fundkeel.files._grid import Grid, text_of
from fundkeel.files._layout import Layout
from fundkeel.files._loading import NoTable
from fundkeel.files._numbers import is_number
from fundkeel.files._table_rows import Body, is_value
from fundkeel.files._vocabulary import is_remark, key

_SEARCHED_ROWS = 200
_MISTYPED = re.compile(r"[\d.,%/-]*(?:\d[a-zA-Z]|[a-zA-Z][.,])[\d.,%/-]*\d%?")


@dataclass(frozen=True)
class Table:
    grid: Grid
    headings: list[str]
    columns: dict[str, int]
    rows: list[int]
    totals: list[int]


@dataclass
class TableFinder:
    grid: Grid
    layout: Layout
    context: Context

    def __post_init__(self) -> None:
        self.given = dict(self.context.overrides.headers or {})
        for name in self.given:
            if name not in self.layout.fields:
                remedy = suggestion(name, self.layout.fields)
                raise self._absent(f"a {self.layout.title} has no field '{name}'. {remedy}")
        if heading := self.context.overrides.date_column:
            dates = [name for name, entry in self.layout.fields.items() if entry.type == "date"]
            if not dates:
                raise self._absent(f"a {self.layout.title} has no dates, so leave date_column out.")
            self.given[dates[0]] = heading

    def _absent(self, problem: str) -> NoTable:
        return NoTable(str(self.context.error(problem)))

    def by_headings(self) -> Table | None:
        """The table under a row that names its required fields."""
        tables: list[Table] = []
        row = 0
        while (header := self._next_header(row)) is not None:
            headings = self.grid.texts(header)
            table, row = self._body(header + 1, headings, self._match(headings))
            tables += [table] if table.rows else []
            if self.context.overrides.header_row:
                break
        if not tables:
            return None
        number = self.context.overrides.table_number or 1
        if number > len(tables):
            raise self.context.error(f"table_number is {number}, but it holds only {len(tables)}.")
        if len(tables) > 1 and not self.context.overrides.table_number:
            self.context.warn(
                "table_chosen",
                f"it holds {len(tables)} tables, and the first was read. For another, give table_number.",
            )
        self._doubt_rivals(tables[number - 1])
        return tables[number - 1]

    def by_position(self) -> Table | None:
        """A table with just the layout's positional fields, whose headings are absent or unknown."""
        names, line = self.layout.positional, self.context.overrides.header_row
        searched = range(self.grid.row_at(line, self.context) if line else 0, len(self.grid))[:_SEARCHED_ROWS]
        rows = {row: texts for row in searched if sum(map(bool, texts := self.grid.texts(row))) > 1}
        rows = {row: texts for row, texts in rows.items() if not is_remark(texts[0]) or is_value(texts[-1])}
        used = sorted({column for texts in rows.values() for column, text in enumerate(texts) if text})
        if (
            not names
            or len(used) != len(names)
            or self.given
            or (self.context.overrides.table_number or 1) > 1
        ):
            return None
        columns = dict(zip(names, used, strict=True))
        start = min(rows)
        first = rows[start] + [""] * (used[-1] + 1 - len(rows[start]))
        typed = [column for name, column in columns.items() if self.layout.fields[name].type != "text"]
        known = self._match(first, by_words_only=True)
        like_data = any(is_value(first[column]) or _MISTYPED.fullmatch(first[column]) for column in typed)
        headed = bool(line) or (not like_data if typed else bool(known))
        if headed and any(columns.get(name) != column for name, column in known.items()):
            return None
        table, _ = self._body(start + headed, first if headed else [""] * len(first), columns)
        if not table.rows or not all(
            self._suits(name, column, table.rows) for name, column in columns.items()
        ):
            return None
        state = (
            f"its headings ({listing(filter(None, first))}) are not known" if headed else "it has no headings"
        )
        (self.context.warn if headed else self.context.note)(
            "columns_by_position", f"{state}, so its columns were taken as {listing(names)}, in that order."
        )
        return table

    def _suits(self, name: str, column: int, rows: list[int]) -> bool:
        texts = [text_of(cell) for cell in self.grid.column(column, rows[:20])]
        if self.layout.fields[name].type != "text":
            return any(map(is_value, texts))
        return not all(is_value(text) and not text.isalnum() and not text[-1].isalpha() for text in texts)

    def not_found(self) -> NoTable:
        rows = [self.grid.texts(row) for row in range(min(len(self.grid), _SEARCHED_ROWS))]
        if line := self.context.overrides.header_row:
            rows = [self.grid.texts(self.grid.row_at(line, self.context))]
        best = max(
            rows, key=lambda texts: (len(self._match(texts, by_words_only=True)), len(texts) > 1), default=[]
        )
        lacking = [name for name in self.layout.required if name not in self._match(best)]
        if not lacking:
            return self._absent(
                f"it has the headings of a {self.layout.title}, but no rows of values under them."
            )
        shown = listing((quoted(text) for text in best if text), most=12) or "empty"
        if lacking[0] in self.given:
            heading = self.given[lacking[0]]
            return self._absent(f"there is no column '{heading}'. {suggestion(heading, filter(None, best))}")
        return self._absent(
            f"a {self.layout.title} needs a column for {listing(lacking)}, but the headings are {shown}. "
            f"Rename the column, or name it with headers: {lacking[0]}=HEADING."
        )

    def _match(self, headings: list[str], *, by_words_only: bool = False) -> dict[str, int]:
        offers = []
        for order, (name, entry) in enumerate(self.layout.fields.items()):
            for column, heading in enumerate(headings):
                if name in self.given:
                    wanted = self.given[name].strip()
                    rank = -2 if heading == wanted else -1 if key(heading) == key(wanted) != "" else None
                else:
                    rank = entry.rank(heading)
                offers += [] if rank is None else [(rank, order, column, name)]
        columns: dict[str, int] = {}
        for _, _, column, name in sorted(offers):
            if name not in columns and column not in columns.values():
                columns[name] = column
        for name, entry in self.layout.fields.items():
            if entry.first and name not in columns and name not in self.given and not by_words_only:
                columns |= {} if self._label_column in columns.values() else {name: self._label_column}
        return columns

    @cached_property
    def _label_column(self) -> int:
        """The first column that holds anything beside other cells."""
        rows = (self.grid.texts(row) for row in range(min(len(self.grid), _SEARCHED_ROWS)))
        used = ([column for column, text in enumerate(texts) if text] for texts in rows)
        return min((columns[0] for columns in used if len(columns) > 1), default=0)

    def _next_header(self, start: int) -> int | None:
        line = self.context.overrides.header_row
        rows = (
            [self.grid.row_at(line, self.context)] if line else range(start, len(self.grid))[:_SEARCHED_ROWS]
        )
        unnamed = None
        for row in rows:
            texts = self.grid.texts(row)
            columns = self._match(texts)
            if not texts or not {*self.layout.required, *self.given} <= set(columns):
                continue
            if self.layout.others and sum(map(bool, texts)) < 2 and any(texts[: self._label_column + 1]):
                continue
            if line or self._match(texts, by_words_only=True):
                if self.layout.others is None or line or self._heads_numbers(row, texts, named=True):
                    return row
            elif unnamed is None and self.layout.others and self._heads_numbers(row, texts, named=False):
                unnamed = row
        return unnamed

    def _heads_numbers(self, row: int, texts: list[str], *, named: bool) -> bool:
        """Whether a row can head the user's own columns: the next has numbers, and it is not one such."""
        following = (self.grid.texts(below) for below in range(row + 1, min(row + 6, len(self.grid))))
        below = [cells for cells in following if sum(map(bool, cells)) > 1]
        if named:
            return any(any(map(is_value, cells)) for cells in below[:3])
        own = [text for text in texts[self._label_column + 1 :] if text]
        if not (own and below and any(map(is_number, below[0][self._label_column + 1 :]))):
            return False
        return not texts[self._label_column] or not any(map(is_number, own))

    def _body(self, start: int, headings: list[str], columns: dict[str, int]) -> tuple[Table, int]:
        """The table that starts at a row, and the row at which to look for another."""
        typed = [column for name, column in columns.items() if self.layout.fields[name].type != "text"]
        if self.layout.others:
            typed += [column for column in range(len(headings)) if column not in columns.values()]
        body = Body(self.grid, headings, typed, min(columns.values(), default=0))
        end = body.collect(start)
        return Table(self.grid, headings, columns, body.rows, body.totals), end

    def _doubt_rivals(self, table: Table) -> None:
        """Another column that could as well be a field is not passed over in silence."""
        spare = [text for column, text in enumerate(table.headings) if column not in table.columns.values()]
        for name, column in table.columns.items():
            entry = self.layout.fields[name]
            if name in self.given or self.layout.others or column >= len(table.headings):
                continue
            heading = table.headings[column]
            if heading and heading in spare:
                raise self.context.error(f"more than one column is headed '{heading}'. Rename or remove one.")
            if entry.type != "text" and (rivals := [text for text in spare if entry.rank(text) is not None]):
                self.context.note(
                    "column_chosen",
                    f"'{heading}' was read as the {name}, and not {listing(rivals)}. "
                    f"For another, give headers: {name}=HEADING.",
                )
