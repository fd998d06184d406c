"""Finding the dated tables of a sheet: the column of dates, the rows of data, and what stands above them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fundkeel.core.errors import suggestion
from fundkeel.files._context import Context, counted, quoted
from fundkeel.files._dates import ISO, is_date, written
from fundkeel.files._grid import ALL_COLUMNS, Cell, Grid, spread, text_of
from fundkeel.files._numbers import is_number
from fundkeel.files._shape import CUT_OFF
from fundkeel.files._vocabulary import DATE_ROLES, has_mark, is_missing, is_one_of, is_remark, key, role_of

TOP_ROWS = 40
SEARCHED_COLUMNS = 40
_FIGURE = re.compile(r"[-\d.,/ ]*")


@dataclass
class Block:
    """`above` holds the rows of text between this table and the one before."""

    rows: list[int]
    above: list[int]
    skipped: list[int] = field(default_factory=list)


def share_of_dates(cells: Sequence[Cell], *, headed: bool, leading: bool) -> float:
    """The share of filled cells that are dates. Bare numbers need a heading, or to lead and be in order."""
    texts = [text for text in map(text_of, cells) if text]
    if sum(ISO.fullmatch(text) is not None for text in texts) > len(texts) / 2:
        return sum(map(is_date, texts)) / len(texts)
    dates = [(text, parts) for text in texts if (parts := written(text))]
    sure = [text for text, parts in dates if not is_number(text) or (parts.form == "day" and len(text) == 8)]
    numbers = sum(map(is_number, texts)) - len(dates)
    if len(sure) < len(dates) / 2 and not headed:
        steps = np.sign(
            np.diff([float(text) for text, _ in dates if re.fullmatch(r"[\d.]+", text) and is_number(text)])
        )
        in_order = len(steps) > 0 and max((steps > 0).mean(), (steps < 0).mean()) >= 0.7
        if not (leading and in_order) or numbers > len(dates) / 4:
            return 0.0
    return len(dates) / max(len(texts), 1) if len(dates) > numbers else 0.0


def find_date_column(grid: Grid, context: Context) -> int | None:
    top = [grid.row(row) for row in range(min(len(grid), TOP_ROWS))]
    rows = sorted({*range(min(len(grid), 6)), *spread(range(len(grid)), 24)})
    sample = Grid([grid.row(row) for row in rows], rows)
    if context.overrides.date_column:
        return _named_column(top, context.overrides.date_column, context)
    used = [
        column
        for column in range(min(max(map(len, [*top, *sample.cells]), default=0), SEARCHED_COLUMNS))
        if any(cell != "" for cell in sample.column(column, range(len(rows))))
    ]
    labels = _labels(top)
    ranked = sorted(used, key=lambda column: (labels.get(column, (1, 0)), column))
    for column in ranked:
        standing = labels.get(column, (1, 0))[0]
        if standing == 2:
            break
        cells = sample.column(column, range(len(rows)))
        if share_of_dates(cells, headed=standing == 0, leading=column in used[:1]) >= (
            0.01 if standing == 0 else 0.15
        ):
            return column
    # Among long notes or other tables, the sampled rows can miss the first table.
    for column in (column for column in used[:2] if labels.get(column, (1, 0))[0] < 2):
        cells = grid.column(column, range(min(len(grid), 500)))
        first = next((row for row, cell in enumerate(cells) if is_date(cell)), len(cells))
        run = cells[first : first + 12]
        preceded = any(map(is_number, cells[:first]))
        if sum(map(is_date, run)) > 1 and share_of_dates(
            run, headed=False, leading=column == used[0] and not preceded
        ):
            return column
    return None


def _labels(top: list[Sequence[Cell]]) -> dict[int, tuple[int, int]]:
    """Columns headed as dates (0, with the word's rank) and as anything else that is known (2)."""
    labels: dict[int, tuple[int, int]] = {}
    for cells in top:
        texts = [text_of(cell) for cell in cells[:SEARCHED_COLUMNS]]
        if texts and ISO.fullmatch(texts[0]):
            continue
        roles = [("", 0) if _FIGURE.fullmatch(text) else role_of(text) for text in texts]
        for column, (role, rank) in enumerate(roles):
            if role in DATE_ROLES:
                labels[column] = min(labels.get(column, (3, 0)), (0, rank + 100 * DATE_ROLES.index(role)))
            # The first column also holds the labels of other rows, such as Ticker or Price.
            elif (role not in ("", "level") and column) or (role == "code" and "date" in dict(roles)):
                labels.setdefault(column, (2, 0))
    return labels


def _named_column(top: list[Sequence[Cell]], name: str, context: Context) -> int:
    rows = [[text_of(cell) for cell in cells] for cells in top]
    for texts in rows:
        for column, text in enumerate(texts):
            if key(text) == key(name) != "":
                return column
    widest = max(rows, key=lambda texts: sum(map(bool, texts)), default=[])
    if name.isdecimal() and len(name) < 6 and 0 < int(name) <= len(widest):
        return int(name) - 1
    raise context.error(f"there is no column '{name}'. {suggestion(name, filter(None, widest))}")


def dated_rows(grid: Grid, column: int, start: int) -> list[int]:
    cells = grid.column(column, range(start, len(grid)))
    iso = ISO.fullmatch
    known = {cell for cell in set(cells) if (isinstance(cell, str) and iso(cell)) or written(cell)}
    return [row for row, cell in enumerate(cells, start) if cell in known]


@dataclass
class BlockFinder:
    """`columns` are those that belong to `date_column`, when tables stand side by side."""

    grid: Grid
    date_column: int
    columns: range
    context: Context

    def blocks(self) -> list[Block]:
        line = self.context.overrides.header_row
        start = self.grid.row_at(line, self.context) + 1 if line else 0
        blocks: list[Block] = []
        pending = [start - 1] if line else []
        for row in dated_rows(self.grid, self.date_column, start):
            if blocks and row == start and not pending:
                blocks[-1].rows.append(row)
                start += 1
                continue
            pending += [between for between in range(start, row) if any(self._cells(between))]
            start = row + 1
            if not blocks and self._is_metadata(row):
                pending.append(row)
                continue
            if not blocks or self._parts_tables(pending, blocks[-1]):
                self._check_start(pending)
                if blocks:
                    self._check_end(pending, blocks[-1])
                blocks.append(Block([], pending))
            else:
                self._pass_over(pending, blocks[-1])
            blocks[-1].rows.append(row)
            pending = []
        if blocks:
            self._check_end(
                [row for row in range(start, len(self.grid)) if any(self._cells(row))], blocks[-1]
            )
        blocks = [block for block in blocks if any(map(self._has_numbers, spread(block.rows, 200)))]
        # A lone dated row above the data, such as the latest price, is no table.
        first = next((number for number, block in enumerate(blocks) if len(block.rows) > 1), 0)
        return blocks[first:]

    def _cells(self, row: int) -> list[str]:
        return self.grid.texts(row)[self.columns.start : self.columns.stop]

    def _values(self, row: int) -> list[str]:
        cells = enumerate(self._cells(row), self.columns.start)
        return [text for column, text in cells if column != self.date_column and not is_missing(text)]

    def _date(self, row: int) -> str:
        return text_of(self.grid.column(self.date_column, [row])[0])

    def _has_numbers(self, row: int) -> bool:
        cells = enumerate(self.grid.row(row)[: self.columns.stop])
        return any(
            is_number(cell)
            for column, cell in cells
            if column >= self.columns.start and column != self.date_column
        )

    def _is_metadata(self, row: int) -> bool:
        """A dated row above the table, such as `Start date, 2020-01-01`."""
        stands_alone = row + 1 < len(self.grid) and not is_date(self._date(row + 1))
        # A first day marked as having no value is data, whatever the remark beside it.
        is_gap = any(text and is_missing(text) for text in self._cells(row))
        return not self._has_numbers(row) and (stands_alone or (bool(self._values(row)) and not is_gap))

    def _is_heading(self, row: int) -> bool:
        values = self._values(row)
        if role_of(self._date(row))[0] in DATE_ROLES:
            return bool(values)
        return bool(values) and not any(map(is_number, values)) and not re.search(r"\d", self._date(row))

    def _parts_tables(self, between: list[int], block: Block) -> bool:
        """Downloads pasted end to end repeat their titles and headings. Another table changes them."""
        if not between or self._are_sections(between, block):
            return False
        headings = [row for row in between if self._is_heading(row)]
        if not headings:
            return not any(map(self._has_numbers, between)) and self._starts_again(between, block)
        earlier = [self._without_dates(row) for row in block.above]
        if self._without_dates(headings[-1]) not in earlier:
            return True
        titles = [row for row in between if row < headings[-1]]
        if titles and len(earlier) > 1:
            return self._without_dates(titles[-1]) not in earlier
        return bool(titles) and self._starts_again(between, block)

    def _are_sections(self, between: list[int], block: Block) -> bool:
        """Where each row names its series, a lone title only groups them, as by manager."""
        if any(sum(map(bool, self._cells(row))) > 1 for row in between):
            return False
        above = ([role_of(text)[0] for text in self._cells(row)[:SEARCHED_COLUMNS]] for row in block.above)
        return any(len(roles) > 2 and "code" in roles and "date" in roles for roles in above)

    def _without_dates(self, row: int) -> list[str]:
        return [re.sub(r"\d+年\d+月|\d+[-/]\d+([-/]\d+)?", "", text) for text in self._cells(row)]

    def _starts_again(self, between: list[int], block: Block) -> bool:
        following = next(
            (date for row in range(between[-1] + 1, len(self.grid)) if (date := self._date(row))), ""
        )
        earlier = {text_of(cell) for cell in self.grid.column(self.date_column, block.rows)}
        forms = [parts and parts.form for parts in map(written, (following, self._date(block.rows[-1])))]
        return following in earlier or forms[0] != forms[1]

    def _pass_over(self, between: list[int], block: Block) -> None:
        for row in between:
            if self._is_heading(row) and self._cells(row) in map(self._cells, block.above):
                continue
            if self._has_numbers(row) and not is_one_of("summaries", self._date(row)):
                raise self._undated(row)
            block.skipped.append(row)

    def _check_start(self, above: list[int]) -> None:
        """A first row whose date is unreadable must not pass for headings."""
        for row in above[-1:]:
            if not self._has_numbers(row) or self.grid.lines[row] == self.context.overrides.header_row:
                continue
            date = self._date(row)
            headed = any(role_of(self._date(earlier))[0] in DATE_ROLES for earlier in above[-2:-1])
            measured = any(re.fullmatch(r"\W*[\d,]+[.,]\d+\W*", text) for text in self._values(row))
            if (re.search(r"\d", date) and len(date) < 30) or (headed and measured):
                raise self._undated(row)

    def _check_end(self, below: list[int], block: Block) -> None:
        """Nor may a last row pass for a note."""
        for row in below[:1]:
            date = self._date(row)
            if (
                row > block.rows[-1] + 2
                or is_one_of("summaries", date)
                or is_remark(date)
                or self._is_heading(row)
            ):
                continue
            like_date = bool(re.search(r"\d", date)) and len(date) < 30
            if like_date and row == len(self.grid) - 1 and self.grid.ends_abruptly and len(date) < 11:
                raise self.context.error(CUT_OFF, line=self.grid.lines[row])
            if like_date and self._has_numbers(row):
                raise self._undated(row)
            if self._has_numbers(row):
                message = f"line {self.grid.lines[row]} has numbers but no date, and was left out."
                self.context.warn("undated_row_skipped", message)

    def _undated(self, row: int) -> Exception:
        date = self._date(row)
        problem = f"{quoted(date)} is not a date" if date else "the row has numbers but no date"
        return self.context.error(
            f"{problem}. Write it as YYYY-MM-DD, or remove the row.", line=self.grid.lines[row]
        )


def choose_block(grid: Grid, blocks: list[Block], context: Context) -> Block:
    number = context.overrides.table_number or 1
    if number > len(blocks):
        raise context.error(f"table_number is {number}, but it holds only {counted(len(blocks), 'table')}.")
    block = blocks[number - 1]
    if len(blocks) > 1:
        titles = [
            texts for row in block.above if len(texts := [text for text in grid.texts(row) if text]) == 1
        ]
        title = f" ({quoted(titles[-1][0])})" if titles else ""
        context.assumptions["table"] = f"{number} of {len(blocks)}{title}"
        if not context.overrides.table_number:
            is_longest = len(block.rows) == max(len(other.rows) for other in blocks)
            (context.note if is_longest else context.warn)(
                "table_chosen",
                f"it holds {len(blocks)} tables, and the first{title} was read. For another, "
                "give table_number.",
            )
    if block.skipped:
        first = block.skipped[0]
        context.note(
            "rows_skipped",
            f"{counted(len(block.skipped), 'row')} among the data had no date and no part in it, such as "
            f"line {grid.lines[first]}: {quoted(' '.join(grid.texts(first)))}.",
        )
    return block


def find_panels(grid: Grid, date_column: int) -> list[tuple[int, range]]:
    """Tables side by side, each with dates of its own: their date columns, and all their columns."""
    whole = [(date_column, ALL_COLUMNS)]
    sample = range(min(len(grid), TOP_ROWS))
    first = next(
        (
            row
            for row in sample
            if is_date(grid.column(date_column, [row])[0])
            and any(is_number(cell) for cell in grid.row(row)[date_column + 1 :])
        ),
        None,
    )
    if first is None:
        return whole
    above = [grid.texts(row) for row in range(max(first - 3, 0), first)]
    rows = [grid.row(row) for row in range(first, min(first + 4, len(grid)))]

    def headings(column: int) -> list[str]:
        return [texts[column] for texts in above if column < len(texts) and texts[column]]

    def holds_dates(column: int) -> bool:
        cells = [cells[column] for cells in rows if column < len(cells) and cells[column] != ""]
        headed = any(role_of(text)[0] == "date" for text in headings(column))
        return bool(cells) and (headed or not is_number(cells[0])) and all(map(is_date, cells))

    width = max(map(len, rows))
    starts = [column for column in range(width) if column == date_column or holds_dates(column)]
    spans = [range(start, stop) for start, stop in zip(starts, [*starts[1:], width], strict=True)]
    if len(spans) < 2 or not all(
        any(is_number(cell) for cells in rows for cell in cells[span.start + 1 : span.stop]) for span in spans
    ):
        return whole
    # A second date, such as that of an announcement, is one more field of the same table.
    roles = [
        {role_of(text)[0] for column in span[1:] for text in headings(column)}
        & {"close", "adjusted", "return"}
        for span in spans
    ]
    alike = len({role_of((headings(start) or [""])[-1]) for start in starts}) == 1
    if not alike and any(roles) and not all(roles):
        return whole
    return [(span.start, range(span.start if number else 0, span.stop)) for number, span in enumerate(spans)]


def title_marks(grid: Grid, block: Block) -> set[str]:
    """What the lines above a table say of its numbers."""
    text = " \n ".join(" ".join(grid.texts(row)[:3]) for row in block.above[-12:-1])
    return {mark for mark in ("unadjusted", "price_only") if has_mark(mark, text)}
