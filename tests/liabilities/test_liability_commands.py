"""`funding`, `match` and `immunise` as a user runs them."""

import re

import pandas as pd
import pytest

from fundkeel import bonds, liabilities, plot
from fundkeel.report.chart import charts

DATE = ["--date", "2025-12-31"]
FLOWS = "date,amount\n2026-12-31,100\n2027-12-31,200\n"
ON_CURVE = "liabilities.csv --curve curve.csv"
HELD = f"{ON_CURVE} --bonds bonds.csv --holdings holdings.csv"
ON_A_TABLE = "funding --discount-rate 0.04 --table us_pri2012_retiree_m"


@pytest.fixture
def run(cli, sample, monkeypatch):
    monkeypatch.chdir(sample)
    return lambda line, *more: cli(*line.split(), *more, *([] if "--date" in line else DATE))


@pytest.fixture
def file(tmp_path):
    def write(text, name="given.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "line",
    [
        f"funding {ON_CURVE}",
        f"funding {ON_CURVE} --assets 1.9e8",
        "funding members.csv --discount-rate 0.04 --table us_pri2012_retiree --inflation 0.02",
        "match liabilities.csv --bonds bonds.csv",
        f"immunise {ON_CURVE} --bonds bonds.csv --lot 1000",
        f"immunise {HELD} --method swap --tenors 5,10,30 --collateral 1e6",
        f"immunise {HELD} --method futures --deliverable GOV204502 --conversion-factor 0.85",
        f"immunise {HELD} --method rebalance --lot 1000",
        f"immunise {ON_CURVE} --method replay --start 2025-01-01",
    ],
)
def test_every_report_is_written(run, tmp_path, line):
    done = run(line, "--json", "--xlsx", tmp_path / "book.xlsx")
    assert done.status == 0, done.err
    assert not re.search(r"\bnan\b|[{}]", done.json["finding"])
    assert done.json["figures"][0]["value"]
    assert max(map(len, run(line).out.splitlines())) <= 100


def test_every_result_has_charts():
    curve, owed = bonds.par_curve({2: 0.03, 30: 0.04}), liabilities.cash_flows({3: 100, 8: 100})
    zeros = bonds.bonds_from_flows(pd.DataFrame({"a": [100, 0], "b": [0, 100]}, [2, 10]), [94, 70])
    rates = pd.DataFrame({10: [0.02, 0.03, 0.04]}, ["2022-01-03", "2022-06-01", "2022-12-30"])
    results = [
        owed,
        zeros,
        bonds.swap(curve, 5),
        liabilities.funding(owed, curve),
        liabilities.match(owed, zeros),
        liabilities.immunise(owed, zeros, curve),
        liabilities.overlay(owed, curve, assets=150, asset_duration=2),
        liabilities.rebalance(owed, zeros, curve, {"a": 180}),
        liabilities.replay(owed, rates),
    ]
    assert [len(plot(result)) for result in results] == [1, 1, 1, 4, 3, 3, 3, 2, 2]


def test_cash_carried_is_charted_by_year():
    listed = bonds.bond_list({"coupon": [0], "maturity": ["2026-12-15"], "price": [90]}, date="2025-12-31")
    owed = pd.Series(10.0, pd.date_range("2027-01-01", periods=24, freq="MS"))
    carried = charts(liabilities.match(owed, listed))[1].data["Carried"]
    assert carried.to_dict() == pytest.approx({2027: 230, 2028: 110})


def test_key_rates_come_in_rising_order_and_add_up(run):
    result = run(f"funding {ON_CURVE} --keys 25,1,7.5 --assets 1.9e8 --asset-duration 6 --json").result
    owed = result["liabilities"]
    assert list(owed["key_rate_durations"]) == ["1", "7.5", "25"]
    assert sum(owed["key_rate_durations"].values()) == pytest.approx(owed["duration"])
    assert result["hedge_ratio"] == pytest.approx(1.9e8 * 6 / owed["value"] / owed["duration"])


def test_a_buy_list_can_be_read_back_as_holdings(run, tmp_path):
    book = tmp_path / "hedge.xlsx"
    assert run(f"immunise {ON_CURVE} --bonds bonds.csv --lot 1000", "--xlsx", book).status == 0
    result = run(f"funding {ON_CURVE} --bonds bonds.csv --json", "--holdings", book).result
    assert [result["funding_ratio"], result["hedge_ratio"]] == pytest.approx([1, 1], abs=0.005)


@pytest.mark.parametrize(
    "text",
    [
        "term,spot\n1,0.03\n2,0.04\n",
        "Tenor;Zero rate (%)\n2Y;4,0\n12M;3,0\n",
        "months,zero\n12,3%\n24,4%\n",
        "1,3\n2,4\n",
        f"year,forward\n1,3\n2,{100 * (1.04**2 / 1.03 - 1)}\n",
        f"years,discount factor\n0,1\n1,{1 / 1.03}\n2,{1.04**-2}\n",
        f"years,df,spot\n1,{1 / 1.03},0.03\n2,{1.04**-2},0.04\n",
        "date,tenor,spot\n2025-12-30,1,9\n2025-12-30,2,9\n2025-12-31,1,3\n2025-12-31,2,4\n",
        "date,spot 1y,spot 2y\n2025-12-31,3,4\n2025-12-30,9,9\n",
        "year,EUR_2024-12-31,EUR_2025-12-31\n1,0.09,0.03\n2,0.09,0.04\n",
    ],
)
def test_a_curve_in_any_layout(run, file, text):
    result = run("funding --json", file(FLOWS, "owed.csv"), "--curve", file(text)).result
    assert result["liabilities"]["value"] == pytest.approx(100 / 1.03 + 200 / 1.04**2)


@pytest.mark.parametrize(
    "text",
    [
        FLOWS,
        "2027-12-31,200\n2026-12-31,60\n2026-12-31,40\n2025-12-31,999\n",
        "Year,Cash flow\n2026,100\n2027,200\nTotal,300\n",
        "t,payments\n1,100\n2,200\n",
        "year end,rate_pct,Pensioners\n2026-12-31,3,100\n2027-12-31,3,200\n",
    ],
)
def test_liabilities_in_any_layout(run, file, text):
    result = run("funding --discount-rate 0.04 --json", file(text)).result
    assert result["liabilities"]["value"] == pytest.approx(100 / 1.04 + 200 / 1.04**2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"funding {ON_CURVE} --date 2025-12-27", "nearest date is 2025-12-26"),
        (f"funding {ON_CURVE} --read curve.unit=decimal", "curve.csv"),
        (f"funding {ON_CURVE} --spread 1.5", "for 1.5% give 0.015"),
        (f"funding {ON_CURVE} --keys 2,2", "each term once"),
        (f"funding {ON_CURVE} --increase-cap 0.05", "no effect without --inflation"),
        (f"funding {ON_CURVE} --real", "need inflation"),
        (f"funding {ON_CURVE} --table us_pri2012_retiree_m", "member_age"),
        (f"funding {ON_CURVE} --timing mid-year", "less than a year apart"),
        (f"funding {HELD} --assets 5", "not both"),
        ("funding liabilities.csv", "--curve is required"),
        ("funding liabilities.csv --curve prices.csv", "a curve needs"),
        ("funding members.csv --curve curve.csv", "list of members"),
        ("funding liabilities.csv --discount-rate 0.04 --date 2090-01-01", "no payment after 2090-01-01"),
        (f"immunise {ON_CURVE} --bonds bonds.csv --cpi curve.csv", "no effect without --real"),
        ("match liabilities.csv --bonds holdings.csv", "coupon"),
        ("match liabilities.csv --bonds bonds.csv --real", "no index-linked bond"),
        ("match liabilities.csv --bonds bonds.csv --gap 0.01", "no effect without --lot"),
        (f"immunise {HELD}", "it goes with swap or futures or rebalance"),
        (f"immunise {ON_CURVE} --method swap", "needs the assets"),
        (f"immunise {ON_CURVE} --method replay --start 2001-01-01", "until 2022-01-03"),
    ],
)
def test_bad_input_gets_one_message(run, line, message):
    done = run(line)
    assert (done.status, done.out) == (2, "")
    assert message in " ".join(done.err.split())


def test_files_of_another_date_are_flagged(run, file, sample):
    curve = file("year,year end,forward\n1,2021-03-31,1\n2,2022-03-31,2\n")
    prices = file((sample / "bonds.csv").read_text(encoding="utf-8"), "prices_2025-06-30.csv")
    done = run("immunise liabilities.csv --json", "--curve", curve, "--bonds", prices)
    assert {"curve_of_another_date", "prices_of_another_date", "prices_far_from_curve"} <= done.codes


@pytest.mark.parametrize(
    ("line", "text", "code"),
    [
        ("funding liabilities.csv --curve", "term,rate\n1,-0.06\n10,0.02\n30,0.09\n", "rates_unusual"),
        ("funding liabilities.csv --curve", "term,rate %\n1,0.03\n30,0.045\n", "rates_near_zero"),
        ("funding --discount-rate 0.45", FLOWS, "rates_unusual"),
        ("funding --discount-rate 0.04 --inflation 0.02 --increase-floor 0.5", FLOWS, "inflation_unusual"),
        (ON_A_TABLE, "age,benefit\n70,16.200\n72,9.500\n", "decimal_mark_guessed"),
        (ON_A_TABLE, "age,benefit\n70,16.200\n72,9500.50\n", "benefits_small"),
        ("match liabilities.csv --bonds", "id,coupon,maturity,bid\nA,4,2055-12-31,99\n", "sell_prices_only"),
        (
            "match liabilities.csv --bonds",
            "id,coupon,maturity,ask\nA,4,2055-12-31,99\n",
            "bond_types_assumed",
        ),
    ],
)
def test_a_doubtful_input_is_named(run, file, line, text, code):
    assert code in run(line, file(text), "--json").codes


def test_the_decimal_mark_settles_small_benefits(run, file):
    members = file("age;benefit\n70;16.200\n")
    small, large = (run(ON_A_TABLE, members, "--json", "--decimal", mark) for mark in ".,")
    assert large.result["liabilities"]["value"] == pytest.approx(1000 * small.result["liabilities"]["value"])
    assert not (small.codes | large.codes) & {"benefits_small", "decimal_mark_guessed"}


def test_discount_factors_are_not_compounded_again(run, file):
    done = run("funding liabilities.csv --compounding continuous --curve", file("years,df\n1,0.97\n2,0.93\n"))
    assert done.status == 2
    assert "holds discount factors" in " ".join(done.err.split())


def test_linkers_against_partly_indexed_payments_are_flagged():
    terms = {"type": "tips", "coupon": 0.01, "maturity": ["2028-01-15", "2040-01-15"], "price": 95}
    listed, curve = bonds.bond_list(terms, date="2026-01-15"), bonds.flat_curve(0.04)
    for share, flagged in ((1, False), (0.5, True)):
        owed = liabilities.cash_flows({6: 100}, real=True, inflation=0.02, indexed_share=share)
        hedge = liabilities.immunise(owed, listed, curve, method="duration")
        assert ("inflation_not_hedged" in {notice.code for notice in hedge.notices}) == flagged


def test_an_infeasible_match_names_its_date(run, file):
    listed = file("id,coupon,maturity,ask\nA,0,2026-12-15,96\n")
    done = run("match --no-carry", file(FLOWS, "owed.csv"), "--bonds", listed)
    assert done.status == 3
    assert "2027-12-31" in done.err


def test_coupons_as_decimals_or_percent_give_one_cost(run, file):
    costs = [
        run("match --json", file(FLOWS, "owed.csv"), "--bonds", file(text)).result["cost"]
        for text in (
            "id,coupon,maturity,price\nA,0.04,2027-12-31,100\n",
            "CUSIP,Security type,Rate,Maturity date,Buy\nA,MARKET BASED NOTE,4.000%,12/31/2027,100\n",
            "isin,coupon,maturity,ask,bid\nA,4,2027-12-31,100,99\n",
        )
    ]
    assert costs == pytest.approx([costs[0]] * 3)


def test_the_real_review_sections(cli, reference):
    folder, date = reference / "liabilities", ["--date", "2026-03-24", "--json"]
    owed = reference / "review/liabilities.csv"
    funding = cli("funding", owed, "--curve", folder / "treasury_par_yields.csv", *date).result
    match = cli("match", owed, "--bonds", folder / "treasury_prices_2026-03-24.csv", *date)
    assert 1 < match.result["cost"] / funding["liabilities"]["value"] < 1.01
    assert {notice["level"] for notice in match.json["notices"]} == {"info"}
