import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fundkeel import InputError, bonds
from fundkeel.bonds._dates import month_and_day

PAR = {0.5: 0.038, 1: 0.037, 2: 0.036, 5: 0.039, 10: 0.043, 30: 0.049}
NOTE = {"coupon": [0.04], "maturity": ["2031-06-30"], "price": [99.0]}
HOSTILE = st.sampled_from([0, -1, 1e-300, 1e300, np.nan, np.inf, 4.5, 0.03, 100, "x", None, True])


@pytest.mark.parametrize("years", [1, 5, 7, 30])
def test_par_bonds_are_worth_par(years):
    discounts = bonds.par_curve(PAR).discount(np.arange(1, 2 * years + 1) / 2)
    coupon = np.interp(years, list(PAR), list(PAR.values())) / 2
    assert coupon * discounts.sum() + discounts[-1] == pytest.approx(1, abs=1e-13)


def test_spot_and_forward_rates_describe_one_curve():
    years = np.arange(1, 31)
    curve = bonds.par_curve(PAR, compounding="annual")
    spot = bonds.spot_curve(pd.Series(curve.zero_rates(years), years))
    forward = bonds.forward_curve(pd.Series(curve.forward_rates(years - 1, years), years)[::-1])
    times = [0, 0.3, 7.7, 30, 80]
    assert spot.discount(times) == pytest.approx(curve.discount(times))
    assert forward.discount(times) == pytest.approx(curve.discount(times))


def test_a_spread_is_added_to_the_quotes_and_can_be_taken_off():
    curve = pickle.loads(pickle.dumps(bonds.flat_curve(0.04, spread=0.01)))
    assert curve.discount(10) == pytest.approx(1.05**-10)
    assert curve.shifted(0.01).without_spread().discount(10) == pytest.approx(1.04**-10 * np.exp(-0.1))


def test_smith_wilson_keeps_its_points_and_reaches_the_ultimate_rate():
    base = bonds.par_curve(PAR)
    curve = base.smith_wilson(ufr=0.033, last_liquid=20)
    assert curve.discount([0.5, 10, 20]) == pytest.approx(base.discount([0.5, 10, 20]))
    forward = curve.forward_rates(59.99, 60.01, compounding="continuous")
    assert abs(forward - np.log(1.033)) == pytest.approx(1e-4, rel=1e-3)


def test_key_rates_are_the_response_to_tents():
    listed, curve, keys = bonds.bond_list(NOTE, date="2026-03-24"), bonds.par_curve(PAR), [2, 5, 10]
    base = listed.values(curve).iloc[0]
    found = listed.key_rate_durations(curve, keys=keys[::-1]).iloc[0]
    for key in keys:
        down, up = (
            listed.values(curve.shifted({other: move * (other == key) for other in keys}))["value"].item()
            for move in (-1e-6, 1e-6)
        )
        assert found[key] == pytest.approx((down - up) / 2e-6 / base["value"], abs=1e-7)
    assert found.sum() == pytest.approx(base["duration"])


def test_a_running_swap_has_one_floating_flow():
    curve = bonds.flat_curve(0.04)
    running = bonds.swap(curve, 2.25, coupon_frequency=1, fixed_rate=0.05, floating_rate=0.03)
    fixed = 0.05 * (1.04**-0.25 + 1.04**-1.25) + 1.05 * 1.04**-2.25
    assert running.value == pytest.approx(fixed - 1.03 * 1.04**-0.25)
    assert bonds.swap(curve, 2.25).value == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("year", [1950, 1968, 2026])
def test_a_month_end_bond_pays_at_month_ends_in_any_era(year):
    listed = bonds.bond_list({"coupon": [0.04], "maturity": [f"{year + 3}-02-28"]}, date=f"{year}-03-01")
    assert listed.dates.tolist() == pd.date_range(f"{year}-08-31", periods=6, freq="6ME").tolist()
    assert listed.cash_flows()[0].tolist() == [2, 2, 2, 2, 2, 102]


def test_settlement_skips_weekends_and_holidays():
    lagged = bonds.bond_list(NOTE, date="2026-05-22", settlement_days=1, holidays=["2026-05-25"])
    assert lagged.terms["accrued"].item() == bonds.bond_list(NOTE, date="2026-05-26").terms["accrued"].item()


def test_two_valuation_dates_at_once():
    def value(day):
        return bonds.bond_list(NOTE, date=day).values(bonds.par_curve(PAR, date=day))["value"].item()

    days = ["2022-10-21", "2031-01-02"] * 4
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(value, days)) == [value(day) for day in days]
    with pytest.raises(InputError, match="valuation dates differ"):
        bonds.bond_list(NOTE, date=days[0]).values(bonds.par_curve(PAR, date=days[1]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coupon": [4.0]}, "For 4%, give 0.04"),
        ({"coupon": [None]}, "has no coupon"),
        ({"maturity": ["2020-01-01"]}, "has matured"),
        ({"maturity": [10]}, "must hold dates"),
        ({"maturity": ["01/02/2030"]}, "YYYY-MM-DD"),
        ({"price": [-1]}, "negative"),
        ({"frequency": [5]}, "frequency other than"),
        ({"day_count": ["ACT/366"]}, "Did you mean"),
        ({"dated_date": ["2026-01-01"], "first_coupon": ["2026-06-01"]}, "whole number of periods"),
    ],
)
def test_a_bad_bond_is_named(change, message):
    with pytest.raises(InputError, match=message):
        bonds.bond_list(NOTE | change, date="2026-03-24")


def test_rates_in_the_wrong_unit_are_caught():
    with pytest.raises(InputError, match=r"For 4.3%, give 0.043"):
        bonds.par_curve({10: 4.3})
    assert bonds.par_curve({10: 0.00043}).notices[0].code == "rates_near_zero"
    assert (
        bonds.bond_list(NOTE | {"coupon": [0.0004]}, date="2026-03-24").notices[0].code == "coupons_near_zero"
    )


@given(st.sampled_from(["par_curve", "spot_curve", "forward_curve"]), HOSTILE, HOSTILE, HOSTILE)
def test_a_hostile_curve_is_finite_or_refused(builder, term, rate, spread):
    for rates, extra in (({1: 0.03, term: 0.04}, 0), ({1: 0.03, 7: rate}, 0), (PAR, spread)):
        try:
            curve = getattr(bonds, builder)(rates, spread=extra)
        except InputError:
            continue
        assert (curve.discount([0, 1, 50]) > 0).all()


@given(st.floats(0, 0.5), st.integers(1, 36500), st.floats(1e-3, 1e4), st.sampled_from([1, 2, 12]))
def test_a_yield_gives_back_its_price(coupon, days, price, frequency):
    today = pd.Timestamp("2026-03-24")
    terms = {"coupon": [coupon], "maturity": [today + pd.Timedelta(days=days)], "price": [price]}
    listed = bonds.bond_list(terms, date=today, coupon_frequency=frequency, day_count="ACT/365")
    growth = 1 + listed.yields()["yield"].item() / frequency
    assert growth >= 0
    if 1e-3 < growth < 1e3:
        repriced = listed.cash_flows()[0] @ np.exp(-np.log(growth) * frequency * listed.times)
        assert repriced == pytest.approx(listed.invoice().item())


def test_every_day_falls_in_its_own_month():
    days = np.arange("1799-01-01", "2600-01-01", dtype="datetime64[D]")
    months, within = month_and_day(days.astype(np.int64))
    assert (within == (days - days.astype("datetime64[M]")).astype(int)).all()
    assert (months % 12 == days.astype("datetime64[M]").astype(int) % 12).all()
