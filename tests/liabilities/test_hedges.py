"""Identities of the hedges, on made-up bonds."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fundkeel import FundkeelError, InfeasibleError, InputError, bonds, liabilities, mortality

DATE = pd.Timestamp("2026-03-24")
PAR = {0.5: 0.038, 2: 0.036, 10: 0.043, 30: 0.049}
CURVE = bonds.par_curve(PAR, date=DATE)
OWED = pd.Series(1e6, pd.date_range("2026-06-01", periods=80, freq="QS"))
TABLE = mortality.life_table("us_pri2012_retiree_m")


def priced_terms():
    maturity = pd.date_range("2026-05-15", periods=60, freq=pd.DateOffset(months=5))
    terms = pd.DataFrame(
        {"coupon": np.arange(60) % 7 / 100, "maturity": maturity}, [f"B{n}" for n in range(60)]
    )
    listed = bonds.bond_list(terms, date=DATE)
    clean = listed.values(CURVE)["value"] - listed.terms["accrued"]
    return terms.assign(buy=clean + 0.01 * (1 + np.arange(60) % 5), sell=clean)


TERMS = priced_terms()
BONDS = bonds.bond_list(TERMS, date=DATE)


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"reinvest": 0.03},
        {"reinvest": -0.01},
        {"lot": 1e5, "gap": 0.002},
        {"max_weight": 0.02},
        {"max_face": 5e5},
    ],
)
def test_the_ledger_is_what_a_bank_account_would_show(options):
    result = liabilities.match(OWED, BONDS, **options)
    receipts = BONDS.cash_flows()[result.holdings.index] @ result.holdings["face"] / 100
    cash, last, balances = result.initial_cash, DATE, {}
    for day, amount in receipts.sub(OWED, fill_value=0).items():
        cash, last = cash * (1 + options.get("reinvest", 0)) ** ((day - last).days / 365) + amount, day
        balances[day] = cash
    ledger = result.ledger
    assert ledger["closing"].tolist() == pytest.approx([balances[day] for day in OWED.index], abs=1e-4)
    assert ledger.eval("opening + receipts + interest - payment - released - closing").abs().max() < 1e-5
    assert ledger["closing"].min() > -1e-6
    holdings = result.holdings
    assert holdings.eval("face * (price + accrued) / 100").sum() + result.initial_cash == pytest.approx(
        result.cost
    )
    assert holdings["face"].max() <= options.get("max_face", np.inf) + 1e-6
    assert holdings["cost"].max() <= options.get("max_weight", 1) * result.cost + 1e-3
    assert "lot" not in options or not (holdings["face"] % options["lot"]).any()


@pytest.mark.parametrize("scale", [1e-9, 1, 1e8])
def test_shadow_prices_value_the_liabilities_in_any_unit(scale):
    result = liabilities.match(OWED * scale, BONDS)
    assert result.shadow_prices @ OWED.to_numpy() * scale == pytest.approx(result.cost, rel=1e-9)
    assert result.cost / scale == pytest.approx(liabilities.match(OWED, BONDS).cost, rel=1e-9)


def test_a_flow_is_never_moved_earlier():
    bill = bonds.bond_list({"coupon": [0], "maturity": ["2027-01-15"], "price": [97]}, date=DATE)
    assert liabilities.match({"2027-01-15": 100}, bill).cost == pytest.approx(97)
    assert liabilities.match({"2027-01-14": 100}, bill).initial_cash == pytest.approx(100)
    with pytest.raises(InfeasibleError, match="2027-01-14: no bond pays by then"):
        liabilities.match({"2027-01-14": 100}, bill, initial_cash=False)


def test_a_weekend_maturity_is_flagged_or_rolled():
    bill, owed = {"coupon": [0], "maturity": ["2026-08-15"], "price": [98]}, {"2026-08-16": 100}
    assert "weekend_receipts" in codes(liabilities.match(owed, bonds.bond_list(bill, date=DATE)))
    assert liabilities.match(
        owed, bonds.bond_list(bill, date=DATE, business_days=True)
    ).cost == pytest.approx(100)


def test_limits_name_the_first_date_that_they_starve():
    zeros = bonds.bonds_from_flows(pd.DataFrame(100 * np.eye(4), [1, 2, 3, 4]), [99, 98, 97, 96])
    with pytest.raises(InfeasibleError, match="at time 3: the limits"):
        liabilities.match({1: 50, 2: 150, 3: 101, 4: 500}, zeros, max_face=100, initial_cash=False)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"buy": 0.0}, "bonds_unpriced"),
        ({"buy": np.nan}, "bonds_unpriced"),
        ({"type": "frn", "buy": 50.0}, "bonds_floating"),
        ({"type": "tips", "buy": 50.0}, "bonds_other_kind"),
        ({"maturity": DATE, "buy": 50.0}, "bonds_matured"),
    ],
)
def test_an_unfit_bond_is_left_out_with_a_notice(change, code):
    listed = bonds.bond_list(
        pd.concat([TERMS, TERMS.loc[["B20"]].assign(**change).set_axis(["odd"])]), date=DATE
    )
    for hedge in (liabilities.match, lambda *given: liabilities.immunise(*given, CURVE)):
        result = hedge(OWED, listed)
        assert code in codes(result)
        assert result.cost == pytest.approx(hedge(OWED, BONDS).cost)


def test_a_mistyped_price_is_named():
    terms = TERMS.assign(buy=TERMS["buy"].mask(TERMS.index == "B20", 9.5))
    notices = liabilities.match(OWED, bonds.bond_list(terms, date=DATE)).notices
    assert any(notice.code == "yield_outlier" and "B20" in notice.message for notice in notices)
    with pytest.raises(InputError, match="per 100"):
        liabilities.match(OWED, bonds.bond_list(TERMS.assign(buy=1.0).query("coupon == 0"), date=DATE))


@pytest.mark.parametrize("method", ["duration", "convexity", "key-rate", "m-squared"])
def test_a_hedge_held_is_a_hedge_in_the_funding_report(method):
    hedge = liabilities.immunise(OWED, BONDS, CURVE, method=method, max_weight=0.2)
    held = liabilities.funding(OWED, CURVE, holdings=hedge.holdings, bonds=BONDS)
    assert [held.funding_ratio, held.hedge_ratio] == pytest.approx([1, 1])
    assert hedge.holdings["cost"].max() <= 0.2 * hedge.cost * (1 + 1e-8)
    if method in ("convexity", "m-squared"):
        assert hedge.convexity == pytest.approx(held.convexity)
    if method == "key-rate":
        assert held.key_rates["pv01_gap"].abs().max() < 1e-3


def test_liabilities_beyond_every_bond_get_the_closest_hedge():
    hedge = liabilities.immunise({60: 1e6}, BONDS, CURVE, method="duration")
    assert (hedge.status, hedge.value) == ("closest", pytest.approx(hedge.liability_value))
    assert hedge.duration == pytest.approx(BONDS.values(CURVE)["duration"].max())
    assert "targets_not_met" in codes(hedge)


def test_real_liabilities_are_hedged_against_inflation_too():
    linked = bonds.bond_list(TERMS.assign(index_ratio=1.25), date=DATE)
    owed = liabilities.cash_flows(OWED, date=DATE, real=True, inflation=0.02)
    hedge = liabilities.immunise(owed, linked, CURVE)
    assert abs(hedge.stresses.loc["Inflation +100 bp", "surplus_change"]) < 1e-3 * hedge.value
    real, nominal = liabilities.match(owed, linked), liabilities.match(OWED, BONDS)
    assert real.cost == pytest.approx(nominal.cost)
    assert real.holdings["face"].sum() == pytest.approx(nominal.holdings["face"].sum() / 1.25)


def test_holdings_count_at_market_and_floaters_as_cash():
    terms = TERMS.assign(sell=TERMS["sell"] - 5, type=np.where(TERMS.index == "B1", "frn", "note"))
    listed = bonds.bond_list(terms, date=DATE)
    result = liabilities.funding(OWED, CURVE, holdings={"B1": 1e6, "B21": 2e6}, bonds=listed, other_assets=5)
    values = listed.invoice("sell")[["B1", "B21"]] * [1e4, 2e4]
    years = (TERMS.loc["B21", "maturity"] - DATE).days / 365
    assert result.assets == pytest.approx(values.sum() + 5)
    moved = values["B1"] + values["B21"] * np.exp(-0.01 * years) + 5
    assert result.stresses.loc["Rates +100 bp", "assets"] == pytest.approx(moved)


def test_an_overlay_can_hold_the_surplus_or_the_funding_ratio_still():
    fund = {"assets": 3e7, "asset_duration": 4}
    for target, column in ((1.0, "surplus"), ("funding-ratio", "funding_ratio")):
        before = liabilities.funding(OWED, CURVE, **fund).stresses[column]
        after = liabilities.overlay(OWED, CURVE, hedge_ratio=target, tenors=[5, 10, 20], **fund).stresses[
            column
        ]
        slopes = [figures["Rates +100 bp"] - figures["Rates -100 bp"] for figures in (before, after)]
        assert abs(slopes[1]) < 0.005 * abs(slopes[0])
        assert after["Today"] == pytest.approx(before["Today"])


def test_a_future_has_its_deliverables_risk_over_the_conversion_factor():
    future = liabilities.Future("B47", conversion_factor=0.8)
    result = liabilities.overlay(
        OWED, CURVE, assets=5e7, asset_duration=15, bonds=BONDS, future=future, collateral=2e6
    )
    bond, owed = BONDS.values(CURVE).loc["B47"], liabilities.funding(OWED, CURVE)
    contracts = round((1e4 * owed.pv01 - 5e7 * 15) / (1000 * bond["value"] * bond["duration"] / 0.8))
    assert result.positions["contracts"].item() == contracts < 0
    shifted = BONDS.values(CURVE.shifted(result.exhausting_move)).loc["B47", "value"]
    assert contracts * 1000 / 0.8 * (shifted - bond["value"]) == pytest.approx(-2e6)


@pytest.mark.parametrize("keys", [None, [2, 10, 20]])
def test_a_rebalance_pays_for_itself_and_stops_at_the_band(keys):
    holdings = {"B3": 4e7, "B30": 1.5e7}
    before = liabilities.funding(OWED, CURVE, holdings=holdings, bonds=BONDS)
    result = liabilities.rebalance(OWED, BONDS, CURVE, holdings, band=0.2, cost_bps=3, keys=keys)
    after = liabilities.funding(OWED, CURVE, holdings=result.holdings, bonds=BONDS, keys=keys or [1])
    assert after.assets == pytest.approx(before.assets - result.cost)
    assert (result.holdings["face"] > 0).all()
    gaps = [*after.key_rates["pv01_gap"], after.key_rates["pv01_gap"].sum()]
    assert np.abs(gaps).max() * 1e4 / after.value == pytest.approx(0.2)
    assert liabilities.rebalance(OWED, BONDS, CURVE, result.holdings, band=0.21, keys=keys).trades.empty


def test_a_replay_on_a_still_curve_keeps_no_surplus_while_it_pays():
    rates = pd.DataFrame({10: 0.04}, pd.bdate_range(DATE, periods=300))
    result = liabilities.replay(OWED, rates, cost_bps=0)
    assert result.surplus.abs().max(axis=None) < 1e-5 * result.liability_values.iloc[0]


def test_a_replay_does_not_see_later_curves():
    moves = np.random.default_rng(0).normal(0, 5e-4, (120, 2)).cumsum(axis=0)
    rates = pd.DataFrame(0.04 + moves, pd.bdate_range(DATE, periods=120), [2, 30])
    whole, part = (
        liabilities.replay(OWED, rates[:rows], maturities=["2028-01-01", "2050-01-01"]) for rows in (120, 70)
    )
    assert part.surplus.to_numpy() == pytest.approx(whole.surplus.to_numpy()[:70], abs=1e-6)


def test_members_are_the_sum_of_their_annuities():
    people = pd.DataFrame({"age": [55, 55, 70.4, 90], "sex": list("MFfM"), "benefit": [10, 20, 30, 40]})
    tables = {"m": TABLE, "f": mortality.life_table("us_pri2012_retiree_f").improved(0.01)}
    owed = liabilities.members(
        people.assign(retire_age=[60, None, 65, 65]), tables, retire_age=67, payments_per_year=1
    )
    expected = [
        benefit * (mortality.annuity(tables[sex.lower()], round(age), 0.03, defer_years=wait) - (wait == 0))
        for (age, sex, benefit), wait in zip(people.to_numpy(), [5, 12, 0, 0], strict=True)
    ]
    assert liabilities.funding(owed, bonds.flat_curve(0.03)).value == pytest.approx(sum(expected))


def test_a_cohorts_payments_are_stressed_as_its_members_are():
    exact = liabilities.members({"age": [65], "benefit": [1]}, TABLE)
    rough = liabilities.cash_flows(pd.Series(exact.amounts, exact.times), table=TABLE, member_age=65)
    found, expected = (liabilities.funding(owed, CURVE).stresses["liabilities"] for owed in (rough, exact))
    assert found.tolist() == pytest.approx(expected.tolist(), rel=1e-3)
    level = liabilities.cash_flows(dict.fromkeys(range(1, 90), 1), table=TABLE, member_age=65)
    assert max(amounts.max() for amounts in level.longevity.values()) < 1.2


@pytest.mark.parametrize("settings", [{}, {"reinvest": 0.03}, {"max_weight": 0.2}, {"initial_cash": False}])
def test_starting_a_match_from_a_ladder_leaves_its_cost_unchanged(monkeypatch, settings):
    random, today = np.random.default_rng(0), pd.Timestamp("2026-03-24")
    terms = {
        "coupon": random.uniform(0, 0.06, 60),
        "maturity": today + pd.to_timedelta(random.integers(20, 4000, 60), "D"),
        "price": random.uniform(90, 105, 60),
    }
    listed = bonds.bond_list(terms, date=today)
    owed = pd.Series(random.uniform(-10, 100, 30), pd.date_range("2027-01-01", periods=30, freq="QS"))
    cost = liabilities.match(owed, listed, **settings).cost
    monkeypatch.setattr("fundkeel.liabilities._matching.ladder", lambda *given: None)
    assert cost == pytest.approx(liabilities.match(owed, listed, **settings).cost, rel=1e-9)


def test_a_cap_is_averaged_over_inflation_paths():
    paths = np.random.default_rng(0).normal(0.03, 0.02, (100_000, 10))
    closed = liabilities.indexation(
        [0.03] * 10, increase_floor=0, increase_cap=0.04, inflation_volatility=0.02
    )
    assert closed == pytest.approx(
        liabilities.indexation(paths, increase_floor=0, increase_cap=0.04), rel=5e-4
    )
    capped = liabilities.cash_flows(
        {10: 1}, inflation=0.03, increase_cap=0.03, inflation_volatility=0, indexed_share=0.5
    )
    assert capped.amounts_with_inflation(0.01) == pytest.approx([1])
    assert capped.amounts_with_inflation(-0.01) == pytest.approx([0.5 + 0.5 * (1.02 / 1.03) ** 10])


def test_the_example_prints_the_exhibits(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples/liability_exhibits.py"), run_name="__main__")
    printed = capsys.readouterr().out
    for figure in (
        "89.66",
        "776,106.46",
        "1,239.14",
        "-1,048.30",
        "28,103.61",
        "5,007,145.11",
        "3,331,108.41",
    ):
        assert figure in printed


HOSTILE = st.sampled_from(
    [0, -1, 1e-300, 0.03, 0.5, 7, 1e17, 1e300, np.nan, np.inf, "x", None, [], [1, 1], {}]
)
HELD = {"holdings": {"B3": 4e7, "B30": 1.5e7}, "bonds": BONDS, "curve": CURVE}
CALLS = {
    "funding": (
        {"curve": CURVE, "assets": 5e7},
        ["curve", "assets", "asset_duration", "keys", "date", "holdings"],
    ),
    "match": ({"bonds": BONDS, "gap": 0.05}, ["bonds", "reinvest", "lot", "max_face", "max_weight", "gap"]),
    "immunise": (
        {"bonds": BONDS, "curve": CURVE},
        ["method", "keys", "lot", "max_face", "max_weight", "bump"],
    ),
    "overlay": (HELD, ["hedge_ratio", "tenors", "keys", "collateral", "future", "other_assets"]),
    "rebalance": (
        HELD,
        ["holdings", "hedge_ratio", "band", "keys", "cost_bps", "lot", "max_face", "other_assets"],
    ),
    "cash_flows": (
        {"date": DATE, "inflation": 0.02},
        ["date", "inflation", "indexed_share", "increase_cap", "timing"],
    ),
}


@settings(max_examples=250)
@given(
    st.sampled_from([(name, key) for name, (_, keys) in CALLS.items() for key in ["amount", *keys]]), HOSTILE
)
def test_a_hostile_value_gives_an_answer_or_a_message(target, value):
    name, key = target
    owed = {**OWED, OWED.index[5]: value} if key == "amount" else OWED
    try:
        result = getattr(liabilities, name)(
            owed, **CALLS[name][0] | ({} if key == "amount" else {key: value})
        )
    except FundkeelError:
        return
    assert all(np.isfinite(figure) for figure in vars(result).values() if isinstance(figure, float))
    assert "nan" not in repr(result).split()
