"""Reading prices, returns and rates: the steps of the pipeline in their order."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core.errors import listing, suggestion
from fundkeel.files._blocks import (
    SEARCHED_COLUMNS,
    Block,
    BlockFinder,
    choose_block,
    find_date_column,
    find_panels,
    title_marks,
)
from fundkeel.files._calendar import DateColumn, Days, month_ends
from fundkeel.files._context import Context, PathLike, counted, quoted
from fundkeel.files._events import adjust, doubt_basis
from fundkeel.files._extraction import Extractor, Record
from fundkeel.files._grid import ALL_COLUMNS, Grid, check_size
from fundkeel.files._headings import read_headings
from fundkeel.files._kinds import settle_kinds
from fundkeel.files._loading import NoTable, read_first
from fundkeel.files._numbers import is_number
from fundkeel.files._reshaping import reshaped
from fundkeel.files._series_file import SeriesFile
from fundkeel.files._shape import check_widths
from fundkeel.files._vocabulary import is_missing, key, role_of

_NO_DATES = (
    "no column of dates was found. Add one, or name it with date_column. "
    "(To inspect another kind of table, give layout.)"
)


def read_series(path: PathLike, *, undated: bool = False, **overrides: Any) -> SeriesFile:
    """Read the series of a file. With `undated`, one without dates is taken in its own order."""
    return read_first(Context.start(path, overrides), partial(_read_sheet, undated))


def _read_sheet(undated: bool, grid: Grid, context: Context) -> SeriesFile:
    grid = reshaped(grid, context)
    date_column = find_date_column(grid, context)
    records: list[Record] = []
    marks: set[str] = set()
    if date_column is None:
        records = _undated_records(grid, context, allowed=undated)
    else:
        panels = (
            [(date_column, ALL_COLUMNS)] if context.overrides.date_column else find_panels(grid, date_column)
        )
        for column, span in panels:
            if blocks := BlockFinder(grid, column, span, context).blocks():
                block = choose_block(grid, blocks, context)
                records += _dated_records(grid, block, column, span, context)
                marks |= title_marks(grid, block)
        if len(panels) > 1:
            context.assumptions["layout"] = f"{len(panels)} tables side by side, each with its own dates"
    records = [record for record in records if not np.isnan(np.fmax.reduce(record.values))]
    if not records:
        raise NoTable(
            str(
                context.error(
                    "it has no rows with a date and a number. Check the file, "
                    "or give separator or date_column."
                )
            )
        )
    if len(records) > 1 and records[0].name == f"{context.path.stem} {records[0].column.index + 1}":
        context.warn(
            "no_headings",
            "it has no headings, so each column was read as a series, named by its number. "
            "Add headings, or choose with series.",
        )
    records = _selected(_named_once(records, context), context)
    settle_kinds(records, context)
    prices = [record for record in records if record.kind == "price"]
    events = [event for record in prices for event in adjust(record, context)]
    if context.overrides.events == "apply" and not any(
        set(record.beside) - {"reported"} for record in prices
    ):
        context.refuse(["events"], "the column that was read has no dividends or splits beside it")
    doubt_basis(prices, marks, context)
    headings = list(dict.fromkeys(record.column.heading for record in records))
    if len(headings) == 1 and headings[0]:
        context.assumptions["column"] = headings[0]
    context.assumptions["kind"] = ", ".join(dict.fromkeys(record.kind for record in records))
    values, growth = _assembled(records, context)
    return SeriesFile(
        name=context.path.name, values=values, kinds={record.name: record.kind for record in records},
        notices=context.notices, assumptions=context.assumptions, events=tuple(events), growth=growth,
    )  # fmt: skip


def _dated_records(grid: Grid, block: Block, date_column: int, span: range, context: Context) -> list[Record]:
    headings = read_headings(grid, block, date_column, span, given=bool(context.overrides.header_row))
    cells = grid.column(date_column, block.rows)
    if span == ALL_COLUMNS:
        check_widths(grid, block.rows, headings.width, context)

    def fail(place: int, problem: str) -> Exception:
        return context.error(f"{quoted(cells[place])} {problem}", line=grid.lines[block.rows[place]])

    days = _as_period_ends(DateColumn(cells, context, fail).read(), context)
    return Extractor(grid, block.rows, days, headings, context).records()


def _as_period_ends(days: Days, context: Context) -> Days:
    """Monthly rows that are stamped the 1st hold, from nearly every source, that month's close or return."""
    firsts = days == days.astype("M8[M]")
    if context.overrides.first_of_month == "keep" or 2 * firsts.sum() <= len(days):
        return days
    months = np.unique(days[firsts]).astype("M8[M]").astype(np.int64)
    # Only the latest row, of a month not yet over, may have another day.
    if len(months) < 3 or (days[~firsts] != days.max()).any():
        return days
    step = int(np.gcd.reduce(np.diff(months)))
    step = step if step in (3, 12) and months[0] % step == 0 else 1
    ends = np.where(firsts, month_ends(days, step - 1), days)
    if not firsts.all():
        ends = np.where(firsts & (ends >= days.max()), days, ends)
    period = {1: "month", 3: "quarter", 12: "year"}[step]
    context.note(
        "period_ends",
        f"rows dated the first of a {period} were taken to hold that {period}'s close or return, "
        "and dated at its "
        "end. To keep the dates, give first_of_month=keep.",
    )
    return ends


def _undated_records(grid: Grid, context: Context, *, allowed: bool) -> list[Record]:
    top = [grid.texts(row) for row in range(min(len(grid), 40))]
    for row, texts in enumerate(top[:-1]):
        for column, text in enumerate(texts):
            if (
                role_of(text)[0] == "date"
                and column < len(top[row + 1])
                and (allowed is False or key(text) == "date")
            ):
                problem = f"{quoted(top[row + 1][column])} is not a date. Write dates as YYYY-MM-DD."
                if column >= SEARCHED_COLUMNS:
                    problem = f"it is past the {SEARCHED_COLUMNS} columns searched. Name it with date_column."
                raise NoTable(str(context.error(problem, line=grid.lines[row + 1], column=text)))
    numeric = [row for row in range(len(grid)) if any(map(is_number, grid.row(row)))] if allowed else []
    if not numeric:
        raise NoTable(str(context.error(_NO_DATES)))
    context.refuse(["date_order", "first_of_month", "table_number"], "it has no dates")
    if line := context.overrides.header_row:
        numeric = [row for row in numeric if grid.lines[row] > line] or numeric
    rows = [row for row in range(numeric[0], numeric[-1] + 1) if not all(map(is_missing, grid.texts(row)))]
    block = Block(rows, [row for row in range(numeric[0]) if grid.texts(row)][-1:])
    headings = read_headings(grid, block, None, ALL_COLUMNS, given=False)
    check_widths(grid, rows, headings.width, context)
    context.note("undated", "it has no dates, so its rows were taken as oldest first.")
    return Extractor(grid, rows, np.arange(1, len(rows) + 1), headings, context).records()  # type: ignore[arg-type]


def _named_once(records: list[Record], context: Context) -> list[Record]:
    seen: dict[str, Record] = {}
    for record in records:
        first = seen.setdefault(record.name, record)
        if first is not record and not (
            np.array_equal(first.dates, record.dates)
            and np.array_equal(first.values, record.values, equal_nan=True)
        ):
            raise context.error(
                f"columns {first.column.index + 1} and {record.column.index + 1} would both be named "
                f"'{record.name}'. Head each with the name of its series."
            )
    return list(seen.values())


def _selected(records: list[Record], context: Context) -> list[Record]:
    if context.overrides.series is None:
        return records
    exact = {name: record for record in records for name in record.aliases} | {
        record.name: record for record in records
    }
    loose = {name.casefold(): record for name, record in exact.items()}
    chosen = {}
    for name in context.overrides.series:
        if (record := exact.get(name) or loose.get(name.strip().casefold())) is None:
            raise context.error(
                f"there is no series '{name}'. {suggestion(name, (record.name for record in records))}"
            )
        chosen[record.name] = record
    return list(chosen.values())


def _assembled(records: list[Record], context: Context) -> tuple[pd.DataFrame, dict[str, Any]]:
    calendars = {id(record.dates): record.dates for record in records}
    dates = records[0].dates if len(calendars) == 1 else np.unique(np.concatenate(list(calendars.values())))
    check_size(len(dates), len(records), context)
    places = {
        name: slice(None) if len(own) == len(dates) else np.searchsorted(dates, own)
        for name, own in calendars.items()
    }
    values = np.full((len(records), len(dates)), np.nan)
    for row, record in zip(values, records, strict=True):
        row[places[id(record.dates)]] = record.values
    absent = np.isnan(values)
    kept = ~absent.all(axis=0)
    growth = {}
    for record in records:
        if record.growth is not None:
            units = np.full(len(dates), np.nan)
            units[places[id(record.dates)]] = record.growth
            growth[record.name] = units[kept]
    if not kept.all():
        context.note(
            "empty_rows",
            f"{counted(int((~kept).sum()), 'date')} had no value, and nothing was filled in. "
            f"The first is {dates[~kept][0]}.",
        )
        values, dates, absent = values[:, kept], dates[kept], absent[:, kept]
    if dates.dtype.kind == "M":
        _report_gaps(records, dates, absent, context)
        index = pd.DatetimeIndex(dates.astype("M8[us]"), name="date")
    else:
        index = pd.Index(dates, name="row")
    return pd.DataFrame(values.T, index, [record.name for record in records], copy=False), growth


def _report_gaps(records: list[Record], dates: Days, absent: np.ndarray, context: Context) -> None:
    if partial_series := [records[row].name for row in np.flatnonzero(absent.any(axis=1))]:
        context.note(
            "missing_values",
            f"some dates have no value for {listing(partial_series, most=5)}. Nothing was filled in.",
        )
    gaps = np.diff(dates).astype(np.int64)
    if len(gaps) > 3 and gaps.max() > max(1.9 * np.median(gaps), 20):
        at = int(gaps.argmax())
        context.warn(
            "long_gap",
            f"there is no row between {dates[at]} and {dates[at + 1]}, though rows are usually "
            f"{counted(int(np.median(gaps)), 'day')} apart. Check that none is lost.",
        )
