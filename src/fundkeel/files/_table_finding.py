"""Where a layout's table lies in a sheet: its headings, its rows, and which column is which field."""

from dataclasses import dataclass

from fundkeel.core.errors import listing, suggestion
from fundkeel.files._context import Context, quoted
from fundkeel.files._dates import is_date
from fundkeel.files._grid import Grid
from fundkeel.files._layout import Layout
from fundkeel.files._loading import NoTable
from fundkeel.files._numbers import is_number
from fundkeel.files._vocabulary import is_missing, is_one_of, is_remark, key

_SEARCHED_ROWS = 200


@dataclass(frozen=True)
class Table:
    grid: Grid
    headings: list[str]
    columns: dict[str, int]
    rows: list[int]
    totals: list[int]


def _is_value(text: str) -> bool:
    return is_number(text) or is_date(text)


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
        return tables[number - 1]

    def by_position(self) -> Table | None:
        """A table with just the layout's positional fields, whose headings are absent or unknown."""
        names = self.layout.positional
        filled = [row for row in range(len(self.grid)) if sum(map(bool, self.grid.texts(row))) > 1]
        if not names or not filled or self.given or (self.context.overrides.table_number or 1) > 1:
            return None
        if line := self.context.overrides.header_row:
            filled = [row for row in filled if row >= self.grid.row_at(line, self.context)]
        rows = [self.grid.texts(row) for row in filled]
        used = sorted({column for texts in rows for column, text in enumerate(texts) if text})
        if len(used) != len(names):
            return None
        columns = dict(zip(names, used, strict=True))
        typed = [column for name, column in columns.items() if self.layout.fields[name].type != "text"]
        first = rows[0] + [""] * (used[-1] + 1 - len(rows[0]))
        known = self._match(first, by_words_only=True)
        headed = bool(line) or (
            not any(_is_value(first[column]) for column in typed) if typed else bool(known)
        )
        if headed and any(columns.get(name) != column for name, column in known.items()):
            return None
        table, _ = self._body(filled[0] + headed, first if headed else [""] * len(first), columns)
        if not table.rows or not all(
            any(_is_value(str(cell)) for cell in self.grid.column(column, table.rows)) for column in typed
        ):
            return None
        state = (
            f"its headings ({listing(filter(None, first))}) are not known" if headed else "it has no headings"
        )
        report = self.context.warn if headed else self.context.note
        report(
            "columns_by_position", f"{state}, so its columns were taken as {listing(names)}, in that order."
        )
        return table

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

    @property
    def _label_column(self) -> int:
        """The first column that holds anything beside other cells."""
        if not hasattr(self, "_first_used"):
            rows = (self.grid.texts(row) for row in range(min(len(self.grid), _SEARCHED_ROWS)))
            used = ([column for column, text in enumerate(texts) if text] for texts in rows)
            self._first_used = min((columns[0] for columns in used if len(columns) > 1), default=0)
        return self._first_used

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
            if self.layout.others and not any(
                text for column, text in enumerate(texts) if column not in columns.values()
            ):
                if len(columns) < 2:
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
        below = [cells[self._label_column + 1 :] for cells in following if cells]
        own = [text for text in texts[self._label_column + 1 :] if text]
        if named:
            return any(any(map(_is_value, cells)) for cells in below[:3])
        corner_is_blank = not texts[self._label_column] if own else False
        return (
            bool(own and below)
            and any(map(is_number, below[0]))
            and (corner_is_blank or not any(map(is_number, own)))
        )

    def _body(self, start: int, headings: list[str], columns: dict[str, int]) -> tuple[Table, int]:
        """The table that starts at a row, and the row at which to look for another."""
        table = Table(self.grid, headings, columns, [], [])
        typed = [column for name, column in columns.items() if self.layout.fields[name].type != "text"]
        if self.layout.others:
            typed += [column for column in range(len(headings)) if column not in columns.values()]
        after_gap, skipped = False, []
        for row in range(start, len(self.grid)):
            texts = self.grid.texts(row)
            filled = [text for text in texts if text]
            if not filled:
                after_gap = bool(table.rows)
                continue
            has_values = any(
                _is_value(texts[column]) for column in typed if column < len(texts) and texts[column]
            )
            repeats = (
                list(map(key, texts)) == list(map(key, headings)) if not has_values or after_gap else False
            )
            words = sum(not is_missing(text) for text in filled)
            if after_gap and (
                repeats or (typed and not has_values and words > 1 and self._is_heading(texts, typed))
            ):
                return table, row
            if repeats:
                continue
            if is_one_of("summaries", filled[0]) and table.rows and (has_values or len(filled) == 1):
                table.totals.append(row)
            elif not has_values and self._is_aside(
                filled, after_gap, first=not table.rows, typed=bool(typed)
            ):
                skipped.append(row)
            else:
                table.rows.append(row)
                after_gap = False
        return table, len(self.grid)

    def _is_heading(self, texts: list[str], typed: list[int]) -> bool:
        cells = [texts[column] for column in typed if column < len(texts)]
        return bool(cells) and not any(is_missing(cell) or any(map(str.isdigit, cell)) for cell in cells)

    def _is_aside(self, filled: list[str], after_gap: bool, *, first: bool, typed: bool) -> bool:
        """Whether a row with no values is a note or a row of units, and not a row whose values are lost."""
        if first and typed and all(text.startswith(("(", "[")) or not key(text) for text in filled):
            return True
        if len(filled) == 1:
            return (after_gap and len(self.layout.required) + bool(self.layout.others) > 1) or is_remark(
                filled[0]
            )
        return is_remark(filled[0]) and (typed or after_gap or ":" in filled[0])
