"""Numbers, dates and encodings."""

import pandas as pd
import pytest

from fundkeel import InputError
from fundkeel.files import read_series


def numbers(save, cells, separator="\t", **overrides):
    lines = [f"2024-03-{day:02}{separator}{cell}" for day, cell in enumerate(cells, 11)]
    path = save("\n".join([f"Date{separator}A", *lines, ""]))
    return read_series(path, kind="rate", **overrides)


def dates(save, cells, **overrides):
    path = save("Date\tClose\n" + "".join(f"{cell}\t10\n" for cell in cells))
    return list(read_series(path, **overrides).values.index.strftime("%Y-%m-%d"))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1 234,5", 1234.5), ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567.5", 1234567.5), ("1.234.567", 1234567), ("0,123", 0.123), ("(12.5)", -12.5),
        ("($1,200.50)", -1200.5),
        ("$(3.5)", -3.5), ("-$3.5", -3.5), ("−3.5", -3.5), ("3.5-", -3.5), ("+3.5", 3.5), ("-.5", -0.5),
        ("1.5E-03", 0.0015),
        ("1,5e2", 150), ("12,5 €", 12.5), ("USD 12.5", 12.5), ("NT$12.5", 12.5), ("１２．５", 12.5),
        ("1.5K", 1500),
        ("2.5万", 25000), ('="12.5"', 12.5), ("4.25%", 4.25), ("4,25 %", 4.25), ("(0.5)%", -0.5),
        ("25bp", 0.25),
    ],
)  # fmt: skip
def test_number(save, cell, value):
    assert numbers(save, [cell, cell]).values["A"].tolist() == pytest.approx([value, value], rel=1e-15)


@pytest.mark.parametrize(
    "cell", ["1,23,4", "1.2.3", "--5", "(5", "1_000", "12 34", "5 apples", "1e999", "1,5"]
)
def test_not_a_number(save, cell):
    with pytest.raises(InputError, match="line 3, column 'A'"):
        numbers(save, ["1.5", cell, "2.25"])


@pytest.mark.parametrize(
    "cell", ["", "NA", "#N/A N/A", "#N/A Invalid Security", "null", ".", "--", "ND", "-99.99", "-999"]
)
def test_missing_is_not_zero(save, cell):
    assert numbers(save, ["1.5", cell, "2.5"]).values["A"].tolist() == [1.5, 2.5]


def test_own_missing_markers(save):
    assert numbers(save, ["1.5", "shut", "-88.0", "2.5"], missing=["Shut", "-88"]).values["A"].tolist() == [
        1.5,
        2.5,
    ]


def test_one_cell_settles_the_decimal_mark(save):
    assert numbers(save, ["914,350", "1.011,940"], ";").values["A"].tolist() == [914.35, 1011.94]
    assert numbers(save, ["1.200", "950,5"], ";").values["A"].tolist() == [1200, 950.5]


def test_decimal_mark_that_no_cell_proves(save):
    found = numbers(save, ["1,234", "1,240"], ";")
    assert found.values["A"].tolist() == [1.234, 1.24]
    assert found.notices[0].code == "decimal_mark_guessed"
    assert numbers(save, ["1,234", "1,240"], ";", decimal=".").values["A"].tolist() == [1234, 1240]
    assert numbers(save, ['"1,234"', "990"], ",").values["A"].tolist() == [1234, 990]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["998", "1.002"], [998, 1002]),
        (["998", "1,002"], [998, 1002]),
        (["1", "1.002"], [1, 1.002]),
        (["1", "1,002"], [1, 1.002]),
    ],
)
@pytest.mark.parametrize("separator", [";", "\t"])
def test_unmarked_neighbours_tell_thousands_from_decimals(save, cells, values, separator):
    assert numbers(save, cells, separator).values["A"].tolist() == values


@pytest.mark.parametrize(
    "cell",
    [
        "2017-05-23", "2017/5/23", "2017.05.23", "20170523", "20170523.0", "23/05/2017", "5/23/2017",
        "23.05.17", "5/23/17",
        "23-May-17", "23MAY2017", "May 23, 2017", "Tuesday, May 23rd, 2017", "23 mai 2017", "23. Mai 2017",
        "maj 23, 2017",
        "23 de mayo de 2017", "2017-May-23", "2017年5月23日", "2017년 05월 23일", "2017. 5. 23.",
        "106/05/23", "1060523",
        "民國106年5月23日", "42878", "42878.5", "1495497600", "1495497600000", "2017-05-23T16:00:00.000Z",
        "5/23/2017 4:00:00 PM",
        "2017/05/23(二)", "2017-05-23 星期二", "23052017", "Tue May 23 00:00:00 UTC 2017", "'20170523",
    ],
)  # fmt: skip
def test_date(save, cell):
    order = {"date_order": "dmy"} if cell == "23.05.17" else {}
    assert dates(save, [cell], **order) == ["2017-05-23"]


@pytest.mark.parametrize(
    "cell",
    [
        "201706",
        "2017-06",
        "06/2017",
        "Jun 2017",
        "Jun-17",
        "2017M06",
        "2017.06",
        "2017年6月",
        "2017Q2",
        "Q2 2017",
    ],
)
def test_month_is_its_last_day(save, cell):
    assert dates(save, [cell]) == ["2017-06-30"]


def test_order_comes_from_the_whole_column(save):
    assert dates(save, ["01/02/2024", "13/02/2024"]) == ["2024-02-01", "2024-02-13"]
    assert dates(save, ["01/02/2024", "01/13/2024"]) == ["2024-01-02", "2024-01-13"]
    assert dates(save, ["99/12/31", "100/01/03"]) == ["2010-12-31", "2011-01-03"]
    with pytest.raises(InputError, match="not a real date when read"):
        dates(save, ["13/01/2024", "14/01/2024", "01/15/2024"])


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y"])
def test_even_spacing_settles_the_order(save, pattern):
    months = pd.date_range("2021-01-01", periods=24, freq="MS")
    assert dates(save, months.strftime(pattern), first_of_month="keep") == list(months.strftime("%Y-%m-%d"))
    assert dates(save, months.strftime(pattern))[:2] == ["2021-01-31", "2021-02-28"]


def test_order_that_cannot_be_told_is_asked_for(save):
    cells = ["01/02/2024", "02/02/2024", "03/02/2024", "04/02/2024"]
    with pytest.raises(InputError, match="date_order: dmy for 2024-02-01 or mdy for 2024-01-02"):
        dates(save, cells)
    assert dates(save, cells, date_order="dmy")[-1] == "2024-02-04"


def test_dates_that_a_spreadsheet_half_swapped(save):
    with pytest.raises(InputError, match="swapped"):
        dates(save, ["2024-11-03", "2024-12-03", "13/03/2024", "14/03/2024"])


@pytest.mark.parametrize(
    ("encoding", "headings"),
    [
        ("utf-8-sig", "日期,滬深300"), ("utf-16", "日期,滬深300"), ("utf-16-le", "date,滬深300"),
        ("utf-16-be", "date,Société"),
        ("gb18030", "日期,沪深300"), ("big5", "日期,元大台灣50"), ("cp1252", "Date,Société Générale"),
        ("cp932", "日付,日経平均"),
        ("gb18030", "date,华夏成长混合"), ("big5", "date,元大高股息"), ("cp1252", "Datum,Größe €"),
        ("big5", "date,台積電"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encoding(save, encoding, headings, newline):
    text = newline.join([headings, "2024-03-13,10", "2024-03-14,11", ""])
    assert read_series(save(text, encoding=encoding)).values.to_dict("list") == {
        headings.split(",")[1]: [10, 11]
    }


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"knid": "price"}, "Did you mean 'kind'"), ({"kind": "prices"}, "Did you mean 'price'"),
        ({"encoding": "rot13"}, "no encoding"),
        ({"sheet": 1}, "not a workbook"), ({"header_row": 99}, "no row starts"),
        ({"header_row": 0}, "at least 1"),
        ({"column": "Clsoe"}, "Did you mean 'Close'"), ({"series": ["x"]}, "no series 'x'"),
        ({"series": []}, "empty"),
        ({"separator": ";;"}, "one character"), ({"unit": "percent"}, "holds no returns"),
        ({"headers": "x"}, "must map"),
        ({"date_column": "When"}, "no column 'When'"), ({"events": "apply"}, "no dividends or splits"),
    ],
)  # fmt: skip
def test_bad_override(save, overrides, message):
    with pytest.raises(InputError, match=message):
        read_series(save("Date,Close\n2024-03-13,10\n2024-03-14,11\n"), **overrides)
