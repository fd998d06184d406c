"""Made-up files with the traits of downloads that are easy to misread."""

import datetime
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from fundkeel import InputError
from fundkeel.files import _calendar, read_series, read_table


def codes(found):
    return {notice.code: notice.level for notice in found.notices}


def bars(count=60):
    random = np.random.default_rng(0)
    close = 50 * np.exp(random.normal(0, 0.01, count).cumsum())
    opening = np.append(50, close[:-1]) * np.exp(random.normal(0, 0.003, count))
    columns = {
        "o": opening, "h": np.maximum(opening, close) + 0.1, "l": np.minimum(opening, close) - 0.1,
        "c": close, "v": random.integers(1000, 9000, count),
    }  # fmt: skip
    return pd.DataFrame(columns, pd.bdate_range("2024-01-02", periods=count)).round(2)


@pytest.mark.parametrize("order", ["ohlcv", "cohlv", "vochl"])
@pytest.mark.parametrize("headed", [True, False])
@pytest.mark.parametrize("step", [1, -1])
def test_close_is_found_without_known_headings(save, order, headed, step):
    found = read_series(save(bars()[list(order)][::step].to_csv(header=headed)))
    assert found.values.to_dict("list") == {"fund": bars()["c"].tolist()}
    assert codes(found)["column_chosen"] == "warning"


def test_unheaded_column_is_chosen_by_number(save):
    found = read_series(save(bars().to_csv(header=False)), column="2")
    assert found.values["fund"].tolist() == bars()["o"].tolist()


def test_assets_that_stay_in_order_are_not_bars(save):
    close = bars()["c"]
    frame = pd.DataFrame({"A": close + 9, "B": close, "C": close + np.sin(np.arange(60)), "D": close - 9})
    assert list(read_series(save(frame.to_csv())).values) == list("ABCD")


def test_titles_between_the_funds_of_a_long_table_lose_none(save):
    found = read_series(
        save(
            "Scheme Code;Scheme Name;Net Asset Value;Date\n\nOpen Schemes\n\nFirst House\n"
            "11;Alpha;10.5;13-Mar-2024\n11;Alpha;10.6;14-Mar-2024\n\nSecond House\n\n"
            "12;Beta;20.5;13-Mar-2024\n12;Beta;20.7;14-Mar-2024\n"
        )
    )
    assert found.values.to_dict("list") == {"11": [10.5, 10.6], "12": [20.5, 20.7]}


def test_return_is_preferred_to_a_raw_price(save):
    found = read_series(
        save(
            "PERMNO,date,TICKER,PRC,RET,RETX\n7,20240131,OLD,80,C,C\n7,20240229,OLD,-81,0.02,0.0125\n"
            "7,20240328,NEW,40.5,0,0\n7,20240430,NEW,44.55,0.1,0.1\n"
        )
    )
    assert found.values.to_dict("list") == {"7": [0.02, 0, 0.1]}
    assert "missing_code" in codes(found)


def test_last_column_may_lack_its_heading_unless_commas_part_the_cells(save):
    text = "Date;Open;Close\n2024-03-13;10.1;10.5;10.3\n2024-03-14;10.5;10.6;10.4\n"
    found = read_series(save(text))
    assert found.values["fund"].tolist() == [10.5, 10.6]
    assert codes(found)["extra_cells"] == "warning"
    with pytest.raises(InputError, match="4 cells"):
        read_series(save(text.replace(";", ",")))


@pytest.mark.parametrize(
    ("headings", "row", "name"),
    [
        ("日期,成交股數,成交金額,某某指標", "{},900,800,{}", "某某指標"),
        ("年月日,收盤價(元)_月,成交量(百萬股)_月", "{},{},900", "fund"),
        ("Date,NAV (GBP),Market price (GBP)", "{},{},30", "fund"),
        ("基準日,基準価額(円),基準価額（分配金再投資）(円)", "{},30,{}", "fund"),
        ("Date,Close Close price adjusted for splits.,Adj Close Adjusted close price adjusted for all",
            "{},30,{}", "fund"),
        ("Trdmnt,Stkcd,Mclsprc,Msmvosd\n月份标识,证券代码,某价,某值", "{},000001,{},900", "000001"),
        ("时间\t收盘", "{},三\t{}", "fund"),
    ],
)  # fmt: skip
def test_the_one_series_is_found(save, headings, row, name):
    lines = [headings, row.format("2024-03-13", 50.5), row.format("2024-03-20", 50.75), ""]
    assert read_series(save("\n".join(lines))).values.to_dict("list") == {name: [50.5, 50.75]}


@pytest.mark.parametrize(
    "top", ["date,BankRate", "date,Euro short-term rate", "DATE,IUDSOIA", "Unit:,Percent:_Per_Year\nDate,R1"]
)
def test_rates_are_not_prices(save, top):
    rows = "".join(f"2024-03-{day},{3 + day / 100}\n" for day in range(10, 28))
    assert set(read_series(save(f"{top}\n{rows}")).kinds.values()) == {"rate"}


def test_cumulative_returns_are_not_compounded(save):
    with pytest.raises(InputError, match="cumulative returns"):
        read_series(save("Date,Cumulative Return (%)\n2024-03-13,0\n2024-03-14,1.5\n2024-03-15,1.2\n"))


@pytest.mark.parametrize("this_year", [2025, 2026, 2031, 2060])
@pytest.mark.parametrize("step", [1, -1])
def test_century_of_a_history_does_not_depend_on_today(save, this_year, step):
    days = pd.date_range("1926-07-31", "2025-12-31", freq="ME")
    text = "Date,Close\n" + "".join(f"{day:%d/%m/%y},100\n" for day in days[::step])
    with mock.patch.object(_calendar, "datetime") as clock:
        clock.date.today.return_value = datetime.date(this_year, 6, 1)
        assert list(read_series(save(text)).values.index) == list(days)


def members(benefit):
    rows = [f"M{number},{20 + number % 70},{'MF'[number % 2]},{benefit}" for number in range(40_000)]
    return ["Members", "id,age,sex,benefit", *rows]


def test_tall_table_gets_every_check(save):
    lines = members(1250.5)
    lines[9] = " '007 ,27, female ,1250.5"
    lines[500:500] = [""]
    found = read_table(save("\n".join([*lines, "Total,,,50020000", "Source: payroll", ""])), "members")
    assert found.frame.iloc[7].tolist() == ["007", 27, "f", 1250.5]
    assert found.frame["age"].tolist() == [20 + number % 70 for number in range(40_000)]
    assert "total_row_skipped" in codes(found)
    lines[30_000] = "M1,4O,F,1250.5"
    with pytest.raises(InputError, match="line 30001, column 'age'"):
        read_table(save("\n".join([*lines, ""])), "members")


def test_tall_table_doubts_its_decimal_mark(save):
    found = read_table(save("\n".join([*members("16.200"), ""])), "members")
    assert codes(found)["decimal_mark_guessed"] == "warning"


def test_legend_above_the_table_gives_the_unit(save):
    rows = "".join(f"2024-03-{day},{3 + day / 100}\n" for day in range(10, 28))
    found = read_series(save(f'Download,\nX10,"A spread, Percent, Daily"\n,\ndate,X10\n{rows}'))
    assert found.kinds == {"X10": "rate"}


def test_decimals_under_a_percent_heading_are_doubted(save):
    returns = bars()["c"].pct_change().dropna().rename("pct_chg")
    assert codes(read_series(save(returns.to_csv())))["unit_guessed"] == "warning"
    assert "unit_guessed" not in codes(read_series(save((100 * returns).to_csv())))


def test_short_run_of_gains_among_returns_is_no_price(save):
    found = read_series(save(",A,B,C\n202401,0.1,1.5,3.4\n202402,3.1,2.7,2.9\n202403,-1.7,-0.8,0.8\n"))
    assert found.values["C"].tolist() == pytest.approx([0.034, 0.029, 0.008])


def test_spaced_table_of_months_above_one_of_years(save):
    months = "".join(f"{2000 + n // 12}{n % 12 + 1:02}  {np.sin(n):6.2f}    0.22\n" for n in range(36))
    years = "".join(f"  {year}   29.47    3.12\n" for year in range(2000, 2003))
    heading = "        Mkt-RF      RF\n"
    found = read_series(save(f"Made from a database\n\n{heading}{months}\n Annual Factors\n{heading}{years}"))
    assert found.values.shape == (36, 2)
    assert found.values["RF"].tolist() == pytest.approx([0.0022] * 36)


def test_first_day_without_a_value_is_no_heading(save):
    text = '"";A;A_FLAGS\nEinheit;USD;\n2024-01-01;.;Feiertag\n2024-01-02;1,0956;\n2024-01-03;1,0919;\n'
    assert read_series(save(text)).values.to_dict("list") == {"A": [1.0956, 1.0919]}


def test_lone_cash_return_is_not_calmly_read_as_decimals(save):
    def cash(values):
        months = pd.period_range("2020-01", periods=len(values), freq="M")
        return read_series(save(pd.Series(values, months, name="RF").to_csv()))

    assert codes(cash([0.2, 0.02, 0.1, 0.03] * 4 + [-0.01]))["unit_guessed"] == "warning"
    assert cash([0.35, 0.36, 0.4] * 5).values["RF"].iloc[0] == pytest.approx(0.0035)
