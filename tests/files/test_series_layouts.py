"""Made-up exports in the shapes that vendors use. Each holds the same few prices."""

import pandas as pd
import pytest

from fundkeel import InputError
from fundkeel.files import read_series

DAYS = ["2024-03-13", "2024-03-14", "2024-03-15"]
A, B = [100.5, 101.25, 99.75], [20.1, 20.3, 20.2]
DAY_FIRST = ["13/03/2024", "14/03/2024", "15/03/2024"]


def rows(pattern):
    cells = enumerate(zip(DAYS, DAY_FIRST, A, B, strict=True))
    return "".join(
        pattern.format(n=n + 1, d=d, e=e, c=d.replace("-", ""), a=a, b=b, x=a + 1, v=5000 + 7 * n) + "\n"
        for n, (d, e, a, b) in cells
    )


ONE, TWO = {"fund": A}, {"A": A, "B": B}
LAYOUTS = {
    "no headings": (rows("{d},{a}"), ONE),
    "two languages": ("日期_Date,开盘价_Oppr,收盘价_Clpr\n" + rows("{d},{x},{a}"), ONE),
    "blank rows and columns": ("\n\n,Date,,A,B,\n" + rows(",{d},,{a},{b},\n,,,,,"), TWO),
    "title with commas": ("Prices, daily, in euros\nDate,A,B\n" + rows("{d},{a},{b}"), TWO),
    "title with a date": ("Report,2024-03-16\n2024-03-16\n\nDate,A,B\n" + rows("{d},{a},{b}"), TWO),
    "comments": ("# made 2024-03-16, by hand\ndate,A,B\n" + rows("{d},{a},{b}") + "# end, 3 rows\n", TWO),
    "declared separator": ("sep=;\nDate;A;B\n" + rows("{d};{a};{b}"), TWO),
    "row of units": ("Date,A,B\n,(USD),(EUR)\n" + rows("{d},{a},{b}"), TWO),
    "row of currencies": ("Date,A,B\n,USD,USD\n" + rows("{d},{a},{b}"), TWO),
    "classes above names": (",Equity,Bonds\nDate,A,B\n" + rows("{d},{a},{b}"), TWO),
    "summary rows": ("Date,A,B\n" + rows("{d},{a},{b}") + "Average,100.5,20.2\nMax,101,20\n", TWO),
    "summary in one line": ("Date,Price\n" + rows("{d},{a}") + "\nHighest:101.25,Lowest:99.75\n", ONE),
    "dates last": ("A,B,Date\n" + rows("{a},{b},{d}"), TWO),
    "row labels from R": ('"","Date","A","B"\n' + rows('"{n}",{d},{a},{b}'), TWO),
    "no corner from R": ('"A" "B"\n' + rows('"{d}" {a} {b}'), TWO),
    "no corner, with commas": ("A,B\n" + rows("{d},{a},{b}"), TWO),
    "no corner over row labels": ("Date,A,B\n" + rows("{n},{d},{a},{b}"), TWO),
    "two row indexes": (",Unnamed: 0,Date,A,B\n" + rows("{n},{n},{d},{a},{b}"), TWO),
    "column named index": ("index,date,A,B\n" + rows("{n},{d},{a},{b}"), TWO),
    "codes as headings": (",600519,000001\n" + rows("{d},{a},{b}"), {"600519": A, "000001": B}),
    "codes that look like months": ("date,200012,200011\n" + rows("{d},{a},{b}"), {"200012": A, "200011": B}),
    "tickers that are words": ("Date,LOW,NAV,IBM\n" + rows("{d},{a},{b},{a}"),
        {"LOW": A, "NAV": B, "IBM": A}),
    "styles": ("Date,Value,Growth\n" + rows("{d},{a},{b}"), {"Value": A, "Growth": B}),
    "fund and index": ("Date,Fund,Index\n" + rows("{d},{a},{b}"), {"Fund": A, "Index": B}),
    "high yield is no yield": ("Date,High Yield,us_high_yield\n" + rows("{d},{b},{b}"),
        {"High Yield": B, "us_high_yield": B}),
    "fixed width": ("Date          Fund A    Fund B\n" + rows("{d}  {a:8}  {b:8}"),
        {"Fund A": A, "Fund B": B}),
    "ruled table": ("| Date | A | B |\n|---|---|---|\n" + rows("| {d} | {a} | {b} |"), TWO),
    "heading on two lines": ('Date,"Fund\nA",B\n' + rows("{d},{a},{b}"), {"Fund A": A, "B": B}),
    "times and zones": ("Date,Close\n" + rows("{d} 00:00:00-04:00,{a}"), ONE),
    "weekday column": ("Day,Date,Close\n" + rows("Mon,{d},{a}"), ONE),
    "date and time columns": ("Date,Time,Open,Close\n" + rows("{d},16:00,{x},{a}"), ONE),
    "angle brackets": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>\n" + rows("A.US,D,{c},000000,{x},{a},{v}"),
        {"A.US": A},
    ),
    "numbered fields": ("date,1. open,4. close,5. adjusted close,7. dividend amount\n"
        + rows("{d},{x},{x},{a},0"), ONE),
    "stars on headings": ("Date,Open,Close*,Adj Close**\n" + rows("{d},{x},{x},{a}"), ONE),
    "ticker in each heading": (
        "Index,A.Open,A.Close,A.Adjusted,B.Open,B.Close,B.Adjusted\n" + rows("{d},{x},{x},{a},{x},{x},{b}"),
        TWO,
    ),
    "ticker after each heading": ("Date,Close_A,Volume_A,Close_B,Volume_B\n" + rows("{d},{a},{v},{b},{v}"),
        TWO),
    "fields over tickers": (
        "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n" + rows("{d},{a},{b},{v},{v}"),
        TWO,
    ),
    "unlabelled fields over tickers": (",Adj Close,Adj Close,Close,Close\n,A,B,A,B\nDate,,,,\n"
        + rows("{d},{a},{b},{x},{x}"), TWO),
    "merged tickers over fields": (",A,,B,\nDates,PX_OPEN,PX_LAST,PX_OPEN,PX_LAST\n"
        + rows("{d},{x},{a},{x},{b}"), TWO),
    "spreadsheet builder": (
        "Start Date,13/03/2024,\nEnd Date,,\n,,\n,A,B\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n"
        + rows("{e},{a},{b}"),
        TWO,
    ),
    "names, codes and currencies": (
        "Start,13/03/2024\nEnd,15/03/2024\nFrequency,D\nName,A,B\nCode,X1(RI),X2(RI)\nCURRENCY,U$,U$\n"
        + rows("{e},{a},{b}"),
        TWO,
    ),
    "database of indicators": (
        "指标名称,A,B\n频率,日,日\n单位,点,点\n指标ID,M001,M002\n"
        "时间区间,2002-01-04:2024-03-15,2005-01-04:2024-03-15\n"
        "来源,某公司,某公司\n更新时间,2024-03-15,2024-03-15\n" + rows("{d},{a},{b}"),
        TWO,
    ),
    "three rows of headings": (
        "Stkcd,Trddt,Clsprc,Adjprcwd\n证券代码,交易日期,日收盘价,考虑现金红利再投资的收盘价的可比价格\n"
        "没有单位,没有单位,元/股,没有单位\n" + rows("000001,{d},{x},{a}"),
        {"000001": A},
    ),
    "statistics above the history": (
        "A.O Price History\nInterval: Daily\n\nVolume at price\nPrice,Volume,%Volume\n100 - 101,5000,40%\n"
        "101 - 102,6000,60%\n\n"
        "Statistics\nHigh,101.25,14-Mar-2024,Max,5014,15-Mar-2024\n"
        "Low,99.75,15-Mar-2024,Min,5000,13-Mar-2024\n\n"
        "Exchange Date,Close,Net,%Chg,Open,Volume\n" + rows("{d},{a},,,{x},{v}"),
        ONE,
    ),
    "facts above the history": (
        "Fund Name:,A\nInception,2001-05-04\nExpense ratio,0.09\n\n"
        "As Of,NAV per Share,Ex-Dividends,Shares Outstanding\n"
        + rows("{d},{a},--,{v}"),
        {"A": A},
    ),
    "index provider": ("As of:,Mar 15 2024\n\nEffective date ,A\n" + rows("{d},{a}")
        + "\nSource: a publisher, 2024.\n", {"A": A}),
    "statistical warehouse": ("KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS\n"
        + rows("A,D,{d},{a},N,4") + rows("B,D,{d},{b},N,4"), TWO),
    "period written twice": ('"DATE","TIME PERIOD","A"\n' + rows('"{d}","1{n} Mar 2024","{a}"'), {"A": A}),
    "long": ("date,ticker,price\n" + rows("{d},A,{a}\n{d},B,{b}"), TWO),
    "long, with unknown words": ("when,what,how much\n" + rows("{d},A,{a}\n{d},B,{b}"), TWO),
    "long, without headings": (rows("A,{d},{a}\nB,{d},{b}"), TWO),
    "long, with numbers for codes": ("PERMNO,date,PRC\n" + rows("10001,{c},{a}\n10002,{c},{b}"),
        {"10001": A, "10002": B}),
    "long, with guarded codes": ("code,date,close\n" + rows('="0050",{d},{a}\n="0056",{d},{b}'),
        {"0050": A, "0056": B}),
    "long, with a ticker like a gap": ("date,ticker,close\n" + rows("{d},NA,{a}\n{d},B,{b}"),
        {"NA": A, "B": B}),
    "dates across": ("Fund," + ",".join(DAYS) + "\nA,100.5,101.25,99.75\nB,20.1,20.3,20.2\n", TWO),
    "dates across, two labels": ("Code,Name," + ",".join(DAYS)
        + "\nX1,A,100.5,101.25,99.75\nX2,B,20.1,20.3,20.2\n", TWO),
    "dates in parts": ("Year,Month,Day,A\n2024,3,13,100.5\n2024,3,14,101.25\n2024,3,15,99.75\n", {"A": A}),
    "downloads end to end": ("Date,Close\n2024-03-13,100.5\n2024-03-14,101.25\nDate,Close\n"
        "2024-03-15,99.75\n", ONE),
    "dividend rows": (
        "Date,Open,Close,Adj Close\n" + rows("{d},{x},{x},{a}") + "2024-03-14,0.25 Dividend,,\n",
        ONE,
    ),
    "side by side": ("A Index,,,B Index,\nDate,PX_LAST,,Date,PX_LAST\n" + rows("{d},{a},,{d},{b}"),
        {"A Index": A, "B Index": B}),
    "side by side, named above the values": (",A,,,B\nDate,Close,,Date,Close\n" + rows("{d},{a},,{d},{b}"),
        TWO),
    "side by side, named in the headings": ("Date,A,Date.1,B\n" + rows("{d},{a},{d},{b}"), TWO),
    "Japanese": ("日付,始値,終値\n" + rows("{d},{x},{a}"), ONE),
    "unit in the heading": ("日期,开盘价(元),收盘价(元),成交额(百万)\n" + rows("{d},{x},{a},{v}"), ONE),
    "adjusted in brackets": ("日期,收盘价(元),收盘价(前复权)\n" + rows("{d},{x},{a}"), ONE),
}  # fmt: skip


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(save, name):
    text, expected = LAYOUTS[name]
    found = read_series(save(text))
    assert found.values.to_dict("list") == expected
    assert list(found.values.index.strftime("%Y-%m-%d")) == DAYS
    assert set(found.kinds.values()) == {"price"}
    assert not [notice for notice in found.notices if notice.level == "warning"]


def test_side_by_side_tables_keep_their_own_dates(save):
    text = "Date,A,Date,B\n2024-03-13,1.1,2024-03-12,2.1\n2024-03-15,1.2,2024-03-13,2.2\n,,2024-03-14,2.3\n"
    values = read_series(save(text)).values
    assert values["A"].dropna().rename(lambda day: day.day).to_dict() == {13: 1.1, 15: 1.2}
    assert values["B"].dropna().rename(lambda day: day.day).to_dict() == {12: 2.1, 13: 2.2, 14: 2.3}


def test_fact_sheet_of_years_and_months(save):
    text = (
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,YTD\n"
        "2024,1.5%,-0.5%,,,,,,,,,,,0.99%\n2023,,,,,,,,,,,2.0%,(1.0%),0.98%\n"
    )
    values = read_series(save(text)).values["fund"]
    assert values.tolist() == pytest.approx([0.02, -0.01, 0.015, -0.005])
    assert list(values.index.strftime("%y%m%d")) == ["231130", "231231", "240131", "240229"]


def test_several_tables(save):
    path = save(
        "Weighted by value\n,A,B\n202401,1.5,-2.5\n202402,-3.5,2.0\n202403,1.0,4.0\n\n"
        "Weighted equally\n,A,B\n202401,2.5,-1.5\n202402,-4.5,3.0\n202403,2.0,5.0\n\n"
        "Annual\n,A,B\n2023,12.5,-21.5\n2024,-14.5,13.0\n"
    )
    first = read_series(path)
    assert first.values["A"].tolist() == pytest.approx([0.015, -0.035, 0.01])
    assert "3 tables" in first.notices[0].message
    assert read_series(path, table_number=2).values["B"].tolist() == pytest.approx([-0.015, 0.03, 0.05])
    assert read_series(path, table_number=3).values["A"].tolist() == pytest.approx([0.125, -0.145])
    with pytest.raises(InputError, match="only 3 tables"):
        read_series(path, table_number=4)


def test_funds_stacked_under_titles_are_not_joined(save):
    text = "A\nDate,NAV\n2024-03-11,1.1\n2024-03-12,1.2\n\nB\nDate,NAV\n2024-03-13,1.3\n2024-03-14,1.4\n"
    found = read_series(save(text))
    assert found.values.iloc[:, 0].tolist() == [1.1, 1.2]
    assert "table_chosen" in {notice.code for notice in found.notices}


def test_overrides_choose_what_is_read(save):
    path = save("Posted,Valued,Who,Open,Close\n" + rows("2024-04-01,{d},A,{x},{a}\n2024-04-01,{d},B,{b},{b}"))
    found = read_series(path, date_column="valued", column="open", headers={"code": "Who"}, series="a")
    assert found.values.to_dict("list") == {"A": [101.5, 102.25, 100.75]}
    path = save("Date,P,Q\nDate,A,B\nnote,x,y\n" + rows("{d},{a},{b}"))
    assert read_series(path, header_row=1).values.to_dict("list") == {"P": A, "Q": B}


def test_undated_series(save):
    path = save("return_pct,monday\n0.5,0\n-0.25,1\n1.5,0\n")
    assert read_series(path, undated=True).returns()["fund"].tolist() == [0.005, -0.0025, 0.015]
    assert read_series(save("25000\n25100\n24900\n25050\n"), undated=True).values["fund"].tolist()[1] == 25100
    with pytest.raises(InputError, match="no column of dates"):
        read_series(save("return_pct\n0.5\n-0.25\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("Date,Close\n", "no column of dates|no rows"),
        ("Date,Close\n2024-03-13,1\n2024-03-13,2\n2024-03-14,2\n",
            "two values for 2024-03-13: 1 on line 2 and 2 on line 3"),
        ("Date,Close\n2024-03-13,1\n2024-03-14,1.o\n2024-03-15,2\n",
            "line 3, column 'Close': '1.o' is not a number"),
        ("Date,Close\n2024-03-13,1\n2024-03-14,inf\n2024-03-15,2\n", "line 3, column 'Close': 'inf'"),
        ("Date,Close\n2024-03-13,1\n14 Foo 2024,1\n2024-03-15,2\n", "line 3: '14 Foo 2024' is not a date"),
        ("Date,Close\n13 Foo 2024,1\n2024-03-14,1\n2024-03-15,2\n", "line 2: '13 Foo 2024' is not a date"),
        ("Date,Close\n2024-03-13,1\n2024-03-14,1\n15 Foo 2024,2\n", "line 4: '15 Foo 2024' is not a date"),
        ("Date,Close\n2024-03-13,1\n,1\n2024-03-15,2\n", "line 3: the row has numbers but no date"),
        ("Date,Close\n,1.5\n2024-03-14,1\n2024-03-15,2\n", "line 2: the row has numbers but no date"),
        ("Date,Close\n2024-02-28,1\n2024-02-30,1\n", "line 3: '2024-02-30' is not a real date"),
        ("Date,Close\n2024-03-13,999.5\n2024-03-14,1,001.5\n2024-03-15,998\n", "line 3: there are 3 cells"),
        ("Date,Close\n2024-03-13,100,5\n2024-03-14,101,25\n", "there are 3 cells"),
        ("Date,Close\n2024-03-13,100,5\n2024-03-14,101,25\n".replace("Date,Close", "When,A"),
            "there are 3 cells"),
        ("Date,A,B\n2024-03-13,1,2\n2024-03-14,1,2\n2024-03-15,1", "line 4: .* cut off"),
        ("Date,A\n2024-03-13,1\n2024-03-14,1\n2024-03-1", "line 4: .*cut off"),
        ("Date A B\n2024-03-13 1 2\n2024-03-14 2\n2024-03-15 1 2\n", "line 3: a cell is absent"),
        ("Date,A,A\n2024-03-13,1,2\n2024-03-14,1,2\n", "both be named 'A'"),
        ("Date,A\n2024-03-13,1.5%\n2024-03-14,0.5\n", "line 3, column 'A': '0.5' has no percent sign"),
        ("Date,Close\n2024-03-13,100\n2024-03-14,-100\n2024-03-15,101\n", "which a price cannot be"),
        ("Date,Volume\n2024-03-13,5000\n2024-03-14,6000\n".replace("Volume",
            "Open,Close,Volume").replace(",5", ",1,,5").replace(",6", ",1,,6"), "'Close' has no values"),
        ("<html><body>Too many requests</body></html>", "web page"),
        ('{"error": "limit"}', "JSON"),
    ],
)  # fmt: skip
def test_refusal_names_the_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        read_series(save(text))


def test_columns_without_headings_are_warned_of(save):
    found = read_series(save(rows("{d},{a},{b}")))
    assert found.values.to_dict("list") == {"fund 2": A, "fund 3": B}
    assert found.notices[0].code == "no_headings"


def test_dates_far_to_the_right_are_asked_for_by_name(tmp_path):
    path = tmp_path / "wide.csv"
    prices = pd.DataFrame([[100.5] * 600, [101.5] * 600, [100.25] * 600]).add_prefix("S")
    prices.assign(date=["2024-01-02", "2024-01-03", "2024-01-04"]).to_csv(path, index=False)
    with pytest.raises(InputError, match=r"column 'date'.*Name it with date_column"):
        read_series(path)
    assert read_series(path, date_column="date").values["S599"].tolist() == [100.5, 101.5, 100.25]
