"""HTML tables and Excel 2003 XML, which many websites serve under the name `.xls`."""

from collections.abc import Callable
from functools import partial
from html.parser import HTMLParser

from fundkeel.files._context import Context
from fundkeel.files._grid import MOST_COLUMNS, MOST_WORKBOOK_CELLS, Cell, Grid, Percentage, check_size


def _count(text: str | None, default: int) -> int:
    return min(int(text), MOST_COLUMNS) if text and text.isdecimal() and len(text) < 9 else default


class _Tables(HTMLParser):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self.sheets: dict[str, list[list[Cell]]] = {}
        self._context = context
        self._rows: list[list[Cell]] = []
        self._name = self._style = ""
        self._percent_styles: set[str] = set()
        self._text: list[str] | None = None
        self._numeric = False
        self._span = self._widest = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        attributes = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        if tag in ("table", "tr", "row", "td", "th", "cell"):
            self._end_cell()
        if tag == "worksheet":
            self._name = attributes.get("name", "")
        elif tag == "style":
            self._style = attributes.get("id", "")
        elif tag == "numberformat" and attributes.get("format", "").endswith(("%", "Percent")):
            self._percent_styles.add(self._style)
        elif tag == "table":
            self._rows = self.sheets[self._name or str(len(self.sheets) + 1)] = []
        elif tag in ("tr", "row"):
            self._rows.append([])
        elif tag in ("td", "th", "cell") and self._rows:
            self._rows[-1] += [""] * (_count(attributes.get("index"), 0) - 1 - len(self._rows[-1]))
            self._span = _count(attributes.get("mergeacross"), _count(attributes.get("colspan"), 1) - 1)
            self._text, self._numeric, self._style = [], False, attributes.get("styleid", "")
        elif tag == "data":
            self._numeric = attributes.get("type") == "Number"

    def handle_endtag(self, tag: str) -> None:
        if tag.rpartition(":")[2] in ("table", "tr", "row", "td", "th", "cell", "data"):
            self._end_cell()

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def _end_cell(self) -> None:
        if self._text is None:
            return
        cell: Cell = " ".join("".join(self._text).split())
        if self._numeric:
            try:
                cell = Percentage(cell) if self._style in self._percent_styles else float(cell)
            except ValueError:
                self._numeric = False
        self._rows[-1] += [cell, *[""] * self._span]
        self._text, self._widest = None, max(self._widest, len(self._rows[-1]))
        check_size(len(self._rows), self._widest, self._context, most_cells=MOST_WORKBOOK_CELLS)


def markup_sheets(text: str, context: Context) -> dict[str, Callable[[], Grid]]:
    parser = _Tables(context)
    try:
        parser.feed(text)
    except AssertionError:  # How the parser reports a broken declaration.
        parser.sheets.clear()
    if not any(parser.sheets.values()) or "table>" not in text[text.lower().rfind("row>") + 1 :].lower():
        raise context.error(
            "it is a web page or XML with no whole table. The download may have failed: repeat it."
        )
    return {
        name: partial(Grid, rows, range(1, len(rows) + 1)) for name, rows in parser.sheets.items() if rows
    }
