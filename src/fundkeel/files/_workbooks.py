"""Workbooks and Parquet files to cells."""

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from fundkeel.core.errors import FundkeelError, import_extra
from fundkeel.files._context import Context
from fundkeel.files._grid import MOST_UNPACKED_BYTES, MOST_WORKBOOK_CELLS, Cell, Grid, Percentage, check_size
from fundkeel.files._packages import Package

Sheets = dict[str, Callable[[], Grid]]
"""Each sheet by name, read when it is called for. Hidden sheets come last."""


@contextmanager
def _guarded(context: Context, kind: str) -> Iterator[None]:
    try:
        yield
    except (FundkeelError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged file can raise anything, and a Rust panic is no Exception.
        raise context.error(
            f"it cannot be opened as {kind}. It may be damaged or locked with a password: save it again."
        ) from error


def _cell(value: Any) -> Cell:
    if isinstance(value, str | float):
        return value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00") if value == value else ""
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)


def zipped_sheets(data: bytes, context: Context) -> Sheets:
    """The sheets of an xlsx, xlsb or ods file."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with _guarded(context, "a workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if (unpacked := sum(entry.file_size for entry in archive.infolist())) > MOST_UNPACKED_BYTES:
            raise context.error(
                f"it unpacks to {unpacked / 1e6:,.0f} MB, and the limit is "
                f"{MOST_UNPACKED_BYTES / 1e6:,.0f} MB. "
                "Save the sheet that you need as CSV."
            )
        package = Package(archive, context)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        ordered = sorted(book.sheets_metadata, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)

    def read(name: str) -> Grid:
        with _guarded(context, "a workbook"):
            percentages = package.inspect(name)
            values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            cells = [[value if type(value) is float else _cell(value) for value in row] for row in values]
            for row, column in percentages:
                if row < len(cells) and column < len(cells[row]) and type(cells[row][column]) is float:
                    cells[row][column] = Percentage(cells[row][column])
        return Grid(cells, range(1, len(cells) + 1))

    return {sheet.name: partial(read, sheet.name) for sheet in ordered}


def old_excel_sheets(data: bytes, context: Context) -> Sheets:
    import xlrd

    with _guarded(context, "a workbook"):
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        formats = [book.format_map.get(style.format_key) for style in book.xf_list]
        percent = [bool(form and "%" in re.sub(r'"[^"]*"|\\.', "", form.format_str)) for form in formats]

    def convert(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 < cell.value < 1e6:
            return _cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return Percentage(cell.value) if percent[cell.xf_index] else float(cell.value)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else str(cell.value)

    def read(sheet: Any) -> Grid:
        with _guarded(context, "a workbook"):
            return Grid([list(map(convert, row)) for row in sheet.get_rows()], range(1, sheet.nrows + 1))

    return {
        sheet.name: partial(read, sheet)
        for sheet in sorted(book.sheets(), key=lambda sheet: sheet.visibility)
    }


def parquet_grid(data: bytes, context: Context) -> Grid:
    parquet = import_extra("pyarrow.parquet", extra="parquet", purpose=f"Reading {context.path.name}")
    with _guarded(context, "Parquet"):
        source = parquet.ParquetFile(io.BytesIO(data))
        check_size(
            source.metadata.num_rows, source.metadata.num_columns, context, most_cells=MOST_WORKBOOK_CELLS
        )
        table = source.read(use_threads=False)
        # pandas stores its index last, and under a name of its own if it had none.
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(table.num_columns), key=lambda place: table.column_names[place] not in index)
        columns = [
            [
                re.sub(r"__index_level_\d+__", "", table.column_names[place]),
                *map(_cell, table.column(place).to_pylist()),
            ]
            for place in order
        ]
    rows = list(zip(*columns, strict=True))
    return Grid(rows, range(1, len(rows) + 1))
