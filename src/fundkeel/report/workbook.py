"""Every table of a review as a sheet of real numbers and dates."""

import datetime
import io
import math
import re
from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from rich.cells import cell_len

from fundkeel.core.errors import InputError
from fundkeel.core.tables import Grid, grid, table
from fundkeel.core.units import Unit, is_undefined, money_unit, show
from fundkeel.core.version import VERSION
from fundkeel.report.document import SYNTHETIC, Review

_HEADER_ROW = 3
_MOST_ROWS, _MOST_COLUMNS = 1_048_576 - _HEADER_ROW - 1, 16_384
_FORMATS: dict[Unit, str] = {
    "percent": "0.00%",
    "fine_percent": "0.0000%",
    "price": "#,##0.000000",
    "cents": "#,##0.00",
    "count": "#,##0",
    "integer": "0",
    "years": "0.00",
    "p_value": "0.0000",
    "date": "yyyy-mm-dd",
}


def workbook_bytes(review: Review) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        book = _Book(workbook)
        contents = workbook.add_worksheet("Contents")
        entries = [
            (book.add(name, grid(frame), dateline), owner, grid(frame, most_rows=0).title)
            for name, owner, frame, dateline in _sheets(review)
        ]
        about = f"Made by fundkeel {VERSION}. {SYNTHETIC if review.synthetic else ''}".strip()
        listing = pd.DataFrame(entries, columns=["sheet", "section", "table"])
        book.fill(contents, grid(_text_table(listing, review.title)), about)
        for row, (name, _, _) in enumerate(entries, start=_HEADER_ROW + 1):
            contents.write_url(row, 0, f"internal:'{name}'!A1", string=name)
    return buffer.getvalue()


def _sheets(review: Review) -> Iterator[tuple[str, str, pd.DataFrame, str]]:
    """Each sheet's name, its section, its table and its dateline."""
    for name, frame in {**review.tables(), "figures": _figures(review)}.items():
        yield name.capitalize(), "", frame, ""
    for number, section in enumerate(review.sections, start=1):
        for name, frame in section.tables().items():
            prefix = f"{number} {section.command} " if review.source else ""
            yield prefix + name.replace("_", " "), section.title, frame, section.dateline
    for title, frame in _provenance(review).items():
        yield title, "", _text_table(frame, title), ""


def _figures(review: Review) -> pd.DataFrame:
    found = [(section, figure) for section in review.sections for figure in section.figures]
    rows = [
        (part.title, figure.label, figure.subject or "", figure.value, part.basis(figure))
        for part, figure in found
    ]
    frame = pd.DataFrame(rows, columns=["section", "figure", "subject", "value", "basis"])
    units: dict[str, Unit] = {name: "number" if name == "value" else "text" for name in frame.columns}
    return table(frame, "Figures", units=units, row_units=[figure.unit for _, figure in found])


def _provenance(review: Review) -> dict[str, pd.DataFrame]:
    owners = [("", review.notices), *((section.title, section.notices) for section in review.sections)]
    notices = [
        (owner, notice.level, notice.code, notice.message) for owner, found in owners for notice in found
    ]
    inputs = [
        (file.path, file.sha256, "; ".join(f"{what}: {how}" for what, how in file.assumptions.items()))
        for file in review.inputs
    ]
    options = [
        (part.title, key, str(value)) for part in review.sections for key, value in part.options.items()
    ]
    return {
        "Notices": pd.DataFrame(notices, columns=["section", "level", "code", "message"]),
        "Inputs": pd.DataFrame(inputs, columns=["file", "sha256", "assumed"]),
        "Options": pd.DataFrame(options, columns=["section", "option", "value"]),
    }


def _text_table(frame: pd.DataFrame, title: str) -> pd.DataFrame:
    return table(frame, title, units=dict.fromkeys(frame.columns, "text"))


class _Book:
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._styles: dict[tuple[tuple[str, Any], ...], Any] = {}
        self._names = {"contents", "history"}  # Excel keeps the second for itself

    def add(self, wanted: str, cells: Grid, dateline: str) -> str:
        """Add a sheet, and return the name that it got."""
        if len(cells.values) > _MOST_ROWS or len(cells.headings) > _MOST_COLUMNS:
            raise InputError(
                f"The table '{cells.title}' is too large for a sheet of Excel. Use --json for it."
            )
        stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", wanted).strip() or "Table"
        name, copy = stem[:31], 1
        while name.casefold() in self._names:
            copy += 1
            name = f"{stem[:26]} {copy}"
        self._names.add(name.casefold())
        self.fill(self._workbook.add_worksheet(name), cells, f"{dateline} {cells.note}".strip())
        return name

    def fill(self, sheet: Any, cells: Grid, subtitle: str) -> None:
        sheet.write_string(0, 0, cells.title, self._style(bold=True, font_size=13))
        sheet.write_string(1, 0, subtitle, self._style(font_color="#57626e"))
        for column, heading in enumerate(cells.headings):
            align = "left" if cells.is_text(column) else "right"
            style = self._style(bold=True, bottom=1, bg_color="#f4f6f8", align=align, text_wrap=True)
            sheet.write_string(_HEADER_ROW, column, heading, style)
            texts = (
                show(row[column], units[column]) for row, units in zip(cells.values, cells.units, strict=True)
            )
            widest = max(min(cell_len(heading), 18), max(map(cell_len, texts), default=0))
            sheet.set_column(column, column, min(widest + 3, 100))
        for row, (values, units) in enumerate(zip(cells.values, cells.units, strict=True), start=1):
            bold = cells.has_total and row == len(cells.values)
            for column, (value, unit) in enumerate(zip(values, units, strict=True)):
                self._write(sheet, _HEADER_ROW + row, column, value, unit, bold)
        sheet.freeze_panes(_HEADER_ROW + 1, min(cells.label_columns, 1))

    def _write(self, sheet: Any, row: int, column: int, value: Any, unit: Unit, bold: bool) -> None:
        """Never `sheet.write`, which would make a formula of a fund named =1+1."""
        if is_undefined(value) or (isinstance(value, str) and not value):
            return
        if isinstance(value, bool | np.bool_):
            sheet.write_boolean(row, column, bool(value))
        elif isinstance(value, datetime.date) and value.year >= 1900:
            day = datetime.date(value.year, value.month, value.day)
            sheet.write_datetime(row, column, day, self._style(num_format=_FORMATS["date"], align="left"))
        elif isinstance(value, Real) and math.isfinite(value):
            unit = money_unit(abs(float(value))) if unit == "money" else unit
            style = self._style(num_format=_FORMATS.get(unit, "General"), bold=bold)
            sheet.write_number(row, column, float(value), style)
        else:
            text = show(value, unit)
            sheet.write_string(row, column, text, self._style(bold=bold, text_wrap=len(text) > 97))

    def _style(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self._styles:
            self._styles[key] = self._workbook.add_format(properties)
        return self._styles[key]
