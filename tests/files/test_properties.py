"""Random tables in random dialects come back; damaged files raise only InputError."""

import csv
import io
from contextlib import suppress
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import example, given, settings
from hypothesis import strategies as st

from fundkeel import InputError
from fundkeel.files import SeriesInspection, _text, align, layout_names, read_series, read_table

NAMES = [
    "Fund A",
    "US bonds",
    "0050",
    "600519",
    "滬深300",
    "Smith, Jones",
    "S&P 500",
    "x;y",
    "Mkt-RF",
    "Café",
]
DATES = [
    "%Y-%m-%d",
    "%Y%m%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%d-%b-%y",
    "%b %d, %Y",
    "%Y年%m月%d日",
    "%Y/%m/%d 00:00",
]
pick = st.sampled_from


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("random") / "export.csv"


def spelt(value, style, mark):
    text = {
        "plain": f"{value:.4f}",
        "grouped": f"{value:,.4f}",
        "money": f"${value:,.4f}",
        "percent": f"{100 * value:.2f}%",
        "bracketed": f"({-value:.4f})" if value < 0 else f"{value:.4f}",
    }[style]
    return text.translate(str.maketrans(".,", ",.")) if mark == "," else text


@st.composite
def exports(draw):
    """The bytes of a file, and the table that it holds."""
    random = np.random.default_rng(draw(st.integers(0, 999)))
    names = draw(st.lists(pick(NAMES), min_size=1, max_size=4, unique=True))
    days = pd.date_range(
        "2019-12-02", periods=draw(st.integers(30, 45)), freq=draw(pick(["B", "W-FRI", "ME"]))
    )
    moves = random.normal(0, 0.01, (len(days), len(names)))
    are_prices = draw(st.booleans())
    table = pd.DataFrame(
        draw(pick([2, 1000])) * np.exp(moves.cumsum(0)) if are_prices else moves, days, names
    ).round(4)
    if len(names) > 1:
        table.iloc[draw(st.integers(0, 29)), 0] = np.nan
    style = draw(pick(["plain", "grouped", "money"] if are_prices else ["plain", "percent", "bracketed"]))
    mark, blank, pattern = draw(pick(".,")), draw(pick(["", "NA", "#N/A", "null", "--"])), draw(pick(DATES))
    cells = table.map(lambda value: blank if np.isnan(value) else spelt(value, style, mark))
    dated = list(zip(days.strftime(pattern), cells.to_numpy().tolist(), strict=True))[:: draw(pick([1, -1]))]
    if draw(st.booleans()):
        rows = [
            [draw(pick(["Date", "DATE", "日期", ""])), *names],
            *([day, *values] for day, values in dated),
        ]
    else:
        rows = [["Ticker", "Date", "Close" if are_prices else "Return"]]
        rows += [
            [name, day, value] for day, values in dated for name, value in zip(names, values, strict=True)
        ]
    if draw(st.booleans()):
        rows = [[number or "", *row] for number, row in enumerate(rows)]
    padding = draw(pick(["", " "]))
    rows = [[f"{padding}{cell}" for cell in row] + [""] * len(padding) for row in rows]
    rows = (
        draw(pick([[], [["Price history"], []], [["Currency", "USD"], ["Printed", "2024-05-17"], []]])) + rows
    )
    rows += draw(pick([[], [[], ["Source: a publisher, 2024. All rights reserved."]]]))
    text = io.StringIO()
    dialect = {"delimiter": draw(pick(",;\t|")), "lineterminator": draw(pick(["\n", "\r\n"]))}
    csv.writer(text, quoting=draw(pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])), **dialect).writerows(rows)
    encoding = draw(
        pick(["utf-8", "utf-8-sig", "utf-16", "gb18030" if "日期" in text.getvalue() else "utf-8"])
    )
    return text.getvalue().encode(encoding), table


@settings(max_examples=200)
@given(exports(), st.booleans())
def test_random_table_comes_back(path, export, as_large):
    data, table = export
    path.write_bytes(data)
    small_steps = {
        "_BULK_CELLS": 100,
        "_BULK_ROWS": 9,
        "_WIDE": 1,
        "_TALL": 1,
        "_TALL_STEP": 30,
        "_LONG_LINE": 1,
    }
    with mock.patch.multiple(_text, _LARGE=0 if as_large else 10**9, **small_steps):
        found = read_series(path).values
    assert list(found.index) == list(table.index)
    assert sorted(found) == sorted(table)
    np.testing.assert_allclose(found[table.columns], table, rtol=1e-14)


def read_every_way(path, layout):
    with suppress(InputError):
        found = read_series(path, undated=True)
        assert not np.isinf(found.values).any().any()
        assert len(SeriesInspection.of(found).summary) == len(found.kinds) > 0
        assert np.isfinite(align([found]).returns[0]).all().all()
    with suppress(InputError):
        assert len(read_table(path, layout).frame)


@st.composite
def damaged(draw, files):
    data = bytearray(draw(files))
    for _ in range(draw(st.integers(0, 4))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(pick([0, 1, 1, 20]))] = draw(
            st.binary(max_size=2) | pick([b'"', b"\n", b",", b"-", b"9e99"])
        )
    return bytes(data[: draw(st.none() | st.integers(0, len(data)))])


@settings(max_examples=100)
@given(damaged(exports().map(lambda export: export[0])), pick(layout_names()), st.booleans())
def test_damaged_text_raises_only_input_error(path, data, layout, as_large):
    path.write_bytes(data)
    with mock.patch.multiple(_text, _LARGE=0 if as_large else 10**9, _TALL=1):
        read_every_way(path, layout)


CELLS = [
    "", "", "date", "close", "nav", "dividend", "split", "event", "ticker", "name", "asset", "weight",
    "amount", "age", "year",
    "month", "return", "累计净值", "Total", "A", "B", "0", "1", "2", "-1", "0.5", "1,5", "5%", "1e-300",
    "1e18", "nan", "²", "٣",
    "2024-03-13", "2024-03-14", "2024-04-01", "01/02/2024", "2024", "202403", "45000", "0000-00-00", "2:1",
    '"',
]  # fmt: skip


@settings(max_examples=300)
@given(st.lists(st.lists(pick(CELLS), max_size=5), max_size=7), pick(",;\t "), pick(layout_names()))
@example([["date", "close"], ["2024-03-13", "1e18"], ["2024-03-14", "1e-300"]], ",", "weights")
def test_jumbled_cells_raise_only_input_error(path, rows, separator, layout):
    path.write_text("\n".join(map(separator.join, rows)), encoding="utf-8")
    read_every_way(path, layout)


def _saved(write):
    stream = io.BytesIO()
    write(pd.DataFrame({"A": [1.5, 1.6]}, pd.to_datetime(["2024-03-13", "2024-03-14"])), stream)
    return stream.getvalue()


def _to_ods(frame, stream):
    frame.to_excel(stream, engine="odf")


def _to_xls(frame, stream):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, (day, value) in enumerate(frame["A"].items()):
        sheet.write(row, 0, day, xlwt.easyxf(num_format_str="dd/mm/yyyy"))
        sheet.write(row, 1, value)
    book.save(stream)


@pytest.mark.parametrize("write", [pd.DataFrame.to_excel, pd.DataFrame.to_parquet, _to_ods, _to_xls])
def test_damaged_binary_file_raises_only_input_error(path, write):
    whole, random = _saved(write), np.random.default_rng(0)
    for at in random.integers(0, len(whole), 30):
        for data in (whole[:at], whole[:at] + random.bytes(3) + whole[at + 3 :]):
            path.write_bytes(data)
            read_every_way(path, "weights")
