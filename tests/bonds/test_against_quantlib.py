import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from fundkeel import bonds

PAR = {0.5: 0.038, 1: 0.037, 2: 0.036, 5: 0.039, 10: 0.043, 30: 0.049}


def ql_date(day):
    day = pd.Timestamp(day)
    return ql.Date(day.day, day.month, day.year)


def ql_bond(terms, day_count, *, start, first=None, calendar=None):
    maturity, end_of_month = ql_date(terms["maturity"]), terms["maturity"].is_month_end
    schedule = ql.Schedule(
        start, maturity, ql.Period(12 // int(terms["frequency"]), ql.Months), ql.NullCalendar(),
        ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, end_of_month, first or ql.Date(),
    )  # fmt: skip
    counter = {
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA, schedule),
        "30/360": ql.Thirty360(ql.Thirty360.USA),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "ACT/365": ql.Actual365Fixed(),
        "ACT/360": ql.Actual360(),
    }[day_count]
    pay = (ql.Following, 100, ql.Date(), calendar or ql.NullCalendar())
    return ql.FixedRateBond(0, 100, schedule, [terms["coupon"]], counter, *pay), counter


def random_terms(seed, count=60):
    random = np.random.default_rng(seed)
    maturity = pd.Series(pd.Timestamp("2026-04-01") + pd.to_timedelta(random.integers(0, 11000, count), "D"))
    maturity[::3] += pd.offsets.MonthEnd(0)
    columns = {
        "coupon": random.integers(0, 80, count) / 800,
        "maturity": maturity,
        "frequency": random.choice([1, 2, 4, 12], count),
        "price": random.uniform(95, 104, count),
    }
    return pd.DataFrame(columns)


@pytest.mark.parametrize("today", ["2026-03-24", "2024-02-29", "2025-08-31"])
@pytest.mark.parametrize("day_count", ["ACT/ACT", "30/360", "30E/360", "ACT/365", "ACT/360"])
def test_accrued_yield_and_risk(day_count, today):
    terms = random_terms(1)
    if day_count.startswith("30"):
        # QuantLib lets a coupon vary with February's length, where issuers pay equal ones.
        terms = terms[terms["maturity"].dt.day < 28]
    ours = bonds.bond_list(terms, date=today, day_count=day_count)
    found, settle = ours.yields(), ql_date(today)
    for name, row in terms.iterrows():
        bond, counter = ql_bond(row, day_count, start=ql_date("2020-01-01"))
        price, rule = (
            ql.BondPrice(row["price"], ql.BondPrice.Clean),
            (counter, ql.Compounded, row["frequency"]),
        )
        rate = ql.InterestRate(ql.BondFunctions.bondYield(bond, price, *rule, settle, 1e-13, 200), *rule)
        expected = [
            bond.accruedAmount(settle),
            rate.rate(),
            ql.BondFunctions.duration(bond, rate, ql.Duration.Modified, settle),
            ql.BondFunctions.convexity(bond, rate, settle),
        ]
        assert [ours.terms.loc[name, "accrued"], *found.loc[name].iloc[:3]] == pytest.approx(
            expected, abs=1e-8
        )


@pytest.mark.parametrize("day_count", ["ACT/ACT", "30/360", "ACT/360"])
@pytest.mark.parametrize("today", ["2026-01-20", "2026-03-24", "2026-09-01"])
@pytest.mark.parametrize("first", [None, "2026-08-15"])
def test_short_and_long_first_coupons(first, today, day_count):
    row = {"coupon": 0.05, "maturity": pd.Timestamp("2031-02-15"), "frequency": 2, "price": 99.0}
    terms = pd.DataFrame([{**row, "dated_date": "2026-01-07", "first_coupon": first}])
    ours, settle = bonds.bond_list(terms, date=today, day_count=day_count), ql_date(today)
    bond, counter = ql_bond(row, day_count, start=ql_date("2026-01-07"), first=first and ql_date(first))
    coupons = [flow.amount() for flow in bond.cashflows() if flow.date() > settle]
    assert ours.cash_flows()[0].tolist() == pytest.approx([*coupons[:-2], sum(coupons[-2:])])
    assert ours.terms["accrued"].item() == pytest.approx(bond.accruedAmount(settle))
    price = ql.BondPrice(99, ql.BondPrice.Clean)
    expected = ql.BondFunctions.bondYield(bond, price, counter, ql.Compounded, 2, settle, 1e-13)
    assert ours.yields()["yield"].item() == pytest.approx(expected, abs=1e-10)


def test_values_on_a_curve_with_business_day_payments():
    today, terms = ql_date("2026-03-24"), random_terms(2)
    curve = bonds.par_curve(PAR)
    days = np.arange(0, 11500)
    table = ql.DiscountCurve(
        [today + int(day) for day in days], curve.discount(days / 365).tolist(), ql.Actual365Fixed()
    )
    found = bonds.bond_list(terms, date="2026-03-24", business_days=True).values(curve)["value"]
    for name, row in terms.iterrows():
        bond, _ = ql_bond(row, "ACT/ACT", start=ql_date("2020-01-01"), calendar=ql.WeekendsOnly())
        expected = ql.CashFlows.npv(bond.cashflows(), ql.YieldTermStructureHandle(table), False, today, today)
        assert found[name] == pytest.approx(expected, rel=1e-12)


def test_simple_interest_in_the_last_period():
    row = {"coupon": 0.225, "maturity": pd.Timestamp("2025-01-15"), "frequency": 2, "price": 105.4}
    bond, counter = ql_bond(row, "ACT/ACT", start=ql_date("2020-01-01"))
    price, settle = ql.BondPrice(105.4, ql.BondPrice.Clean), ql_date("2024-07-30")
    rate = ql.BondFunctions.bondYield(bond, price, counter, ql.Simple, 2, settle, 1e-13)
    duration = ql.BondFunctions.duration(bond, rate, counter, ql.Simple, 2, ql.Duration.Modified, settle)
    found = bonds.bond_list(pd.DataFrame([row]), date="2024-07-30").yields(last_period="simple").iloc[0]
    assert [found["yield"], found["modified_duration"]] == pytest.approx([rate, duration])
