"""Workbooks, Parquet, web pages, and the limits on size."""

import datetime
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

from fundkeel import InputError
from fundkeel.files import _grid, _loading, _workbooks, read_series, read_table

DAYS = pd.to_datetime(["2024-03-13", "2024-03-14", "2024-03-15"])
FRAME = pd.DataFrame({"A": [1.234, None, 1.25], "沪深300": [5000, 5001, 5002]}, DAYS, dtype=float)


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "parquet", "html"])
def test_format_is_told_from_the_content(tmp_path, suffix):
    path = tmp_path / f"prices.{suffix}"
    {"parquet": FRAME.to_parquet, "html": FRAME.to_html}.get(suffix, FRAME.to_excel)(path)
    found = read_series(path.rename(tmp_path / "prices.csv")).values
    pd.testing.assert_frame_equal(found, FRAME, check_names=False, check_index_type=False)


def test_sheet_is_found_or_chosen(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Prices of two funds"]}).to_excel(book, sheet_name="Cover", index=False)
        FRAME[["A"]].to_excel(book, sheet_name="First", startrow=2, startcol=1)
        FRAME[["沪深300"]].to_excel(book, sheet_name="Second")
        pd.DataFrame({"asset": ["A"], "weight": [1]}).to_excel(book, sheet_name="Policy", index=False)
    found = read_series(path)
    assert (list(found.kinds), found.notices[0].code) == (["A"], "sheet_chosen")
    for sheet in ("second", 3, "3"):
        assert list(read_series(path, sheet=sheet).kinds) == ["沪深300"]
    assert read_table(path, "weights").assumptions["sheet"] == "Policy"
    with pytest.raises(InputError, match="Did you mean 'Second'"):
        read_series(path, sheet="Secnd")


def write_xlsx(path, rows):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Return (%)"])
    for number, row in enumerate(rows, 2):
        book.active.append(row)
        book.active.cell(number, 2).number_format = "0.0%"
    book.save(path)


def write_xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, "Date")
    sheet.write(0, 1, "Return (%)")
    for number, (day, value) in enumerate(rows, 1):
        sheet.write(number, 0, day, xlwt.easyxf(num_format_str="dd/mm/yyyy"))
        sheet.write(number, 1, value, xlwt.easyxf(num_format_str="0.00%"))
    book.save(str(path))


def write_ods(path, rows):
    from odf import opendocument, table

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    headings = [{"valuetype": "string", "stringvalue": text} for text in ("Date", "Return (%)")]
    body = [
        [{"valuetype": "date", "datevalue": str(day)}, {"valuetype": "percentage", "value": value}]
        for day, value in rows
    ]
    for cells in [headings, *body]:
        sheet.addElement(row := table.TableRow())
        for cell in cells:
            row.addElement(table.TableCell(**cell))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


def write_xml(path, rows):
    cell = '<ss:Cell ss:StyleID="{}"><ss:Data ss:Type="{}">{}</ss:Data></ss:Cell>'.format
    body = [cell("", "String", "Date") + cell("", "String", "Return (%)")]
    body += [cell("", "DateTime", f"{day}T00:00:00.000") + cell("p", "Number", value) for day, value in rows]
    path.write_text(
        '<?xml version="1.0"?><ss:Workbook><ss:Styles>'
        '<ss:Style ss:ID="p"><ss:NumberFormat ss:Format="Percent"/>'
        '</ss:Style></ss:Styles><ss:Worksheet ss:Name="Data"><ss:Table>'
        + "".join(f"<ss:Row>{cells}</ss:Row>" for cells in body)
        + "</ss:Table></ss:Worksheet></ss:Workbook>",
        encoding="utf-8",
    )


@pytest.mark.parametrize("write", [write_xlsx, write_xls, write_ods, write_xml])
def test_cell_shown_in_percent_is_not_divided_again(tmp_path, write):
    write(tmp_path / "fund.xls", [(datetime.date(2024, 3, 13), 0.015), (datetime.date(2024, 3, 14), -0.005)])
    assert read_series(tmp_path / "fund.xls").values["fund"].to_dict() == {DAYS[0]: 0.015, DAYS[1]: -0.005}


def test_far_cell_is_refused_before_the_sheet_is_laid_out(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "Date", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="the limit is 20,000,000"):
        read_series(tmp_path / "far.xlsx")


@pytest.mark.parametrize(
    ("module", "limit", "suffix"),
    [
        (_loading, "MOST_BYTES", "csv"),
        (_grid, "MOST_ROWS", "csv"),
        (_grid, "MOST_COLUMNS", "csv"),
        (_workbooks, "MOST_UNPACKED_BYTES", "xlsx"),
    ],
)
def test_limits(tmp_path, monkeypatch, module, limit, suffix):
    path = tmp_path / f"prices.{suffix}"
    (FRAME.to_csv if suffix == "csv" else FRAME.to_excel)(path)
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match="the limit is"):
        read_series(path)


def test_what_is_not_a_table_file(tmp_path, save):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("prices.csv", FRAME.to_csv())
    for path, message in [
        (tmp_path / "data.zip", "Unpack it"),
        (tmp_path, "a folder"),
        (save(b"%PDF-1.7", "prices.csv"), "a PDF"),
        (tmp_path / "price.csv", "Did you mean 'prices.csv'"),
        (FRAME, "name of a file"),
    ]:
        with pytest.raises(InputError, match=message):
            read_series(path)
