"""What the XML inside a workbook says that its values do not: a sheet's extent, and its percent formats.

A cell that shows 1.5% holds 0.015. Under a heading that says percent, only its format tells it from 0.015%.
"""

import re
import zipfile
from html import unescape

from fundkeel.files._context import Context
from fundkeel.files._grid import MOST_WORKBOOK_CELLS, check_size

Places = list[tuple[int, int]]

_BUILT_IN_PERCENT = {"9", "10"}
_ODS_PARTS = re.compile(r"<table:(table|table-row|table-cell|covered-table-cell)(?=[ />])([^>]*)>")


def _elements(xml: str, name: str) -> list[dict[str, str]]:
    return [_attributes(found) for found in re.findall(rf"<(?:\w+:)?{name}\s([^>]*)>", xml)]


def _attributes(text: str) -> dict[str, str]:
    return {name: unescape(value) for name, value in re.findall(r'(\w[\w-]*)="([^"]*)"', text)}


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))


class Package:
    def __init__(self, archive: zipfile.ZipFile, context: Context) -> None:
        self._archive, self._context = archive, context
        self._names = set(archive.namelist())
        if not self._names & {"content.xml", "xl/workbook.xml", "xl/workbook.bin"}:
            raise context.error("it is a zip archive, not a workbook. Unpack it, and give the file inside.")
        # All the sheets of an ods file are laid out in memory as it opens, so they are measured first.
        self._ods = self._inspect_ods() if "content.xml" in self._names else {}

    def _text(self, name: str) -> str:
        return self._archive.read(name).decode("utf-8", "replace") if name in self._names else ""

    def _check(self, rows: int, columns: int) -> None:
        check_size(rows, columns, self._context, most_cells=MOST_WORKBOOK_CELLS)

    def inspect(self, sheet: str) -> Places:
        """Refuse a sheet that is too large, and give the rows and columns of its cells in percent."""
        if "xl/workbook.xml" not in self._names:
            return self._ods.get(sheet, [])
        links = {
            link["Id"]: link["Target"]
            for link in _elements(self._text("xl/_rels/workbook.xml.rels"), "Relationship")
        }
        targets = {
            entry["name"]: links[entry["id"]] for entry in _elements(self._text("xl/workbook.xml"), "sheet")
        }
        xml = self._text("xl/" + targets.get(sheet, "").removeprefix("/").removeprefix("xl/"))
        filled = r'[<:]c r="{}"[^>/]*>'
        letters = set(re.findall(filled.format(r"([A-Z]{1,3})\d+"), xml))
        rows = set(re.findall(filled.format(r"[A-Z]+(\d{1,9})"), xml))
        numbers = {column: _column_number(column) for column in letters}
        self._check(max(map(int, rows), default=0), max(numbers.values(), default=0))
        if not (styles := "|".join(self._percent_styles())):
            return []
        cells = re.findall(rf'[<:]c r="([A-Z]{{1,3}})(\d+)"[^>]*? s="(?:{styles})"', xml)
        return [(int(row) - 1, numbers[column] - 1) for column, row in cells if column in numbers]

    def _percent_styles(self) -> list[str]:
        xml = self._text("xl/styles.xml")
        codes = {entry.get("numFmtId"): entry.get("formatCode", "") for entry in _elements(xml, "numFmt")}
        percent = _BUILT_IN_PERCENT | {
            id_ for id_, code in codes.items() if "%" in re.sub(r'"[^"]*"|\\.', "", code)
        }
        styles = _elements("".join(xml.split("cellXfs")[1:2]), "xf")
        return [str(number) for number, style in enumerate(styles) if style.get("numFmtId") in percent]

    def _inspect_ods(self) -> dict[str, Places]:
        sheets: dict[str, Places] = {}
        places: Places = []
        row = next_row = column = widest = 0
        for part, text in _ODS_PARTS.findall(self._text("content.xml")):
            attributes = _attributes(text)
            if part == "table":
                places = sheets.setdefault(attributes.get("name", ""), [])
                next_row = widest = 0
            elif part == "table-row":
                row, next_row, column = next_row, next_row + int(attributes.get("number-rows-repeated", 1)), 0
            else:
                first, column = column, column + int(attributes.get("number-columns-repeated", 1))
                if "value-type" in attributes:
                    widest = max(widest, column)
                    self._check(next_row, widest)
                if attributes.get("value-type") == "percentage":
                    places += [
                        (down, across) for down in range(row, next_row) for across in range(first, column)
                    ]
        return sheets
