"""The market model, the sources of risk and the comparison of policies."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import fundkeel
from fundkeel import InputError, liabilities
from fundkeel.bonds import bonds_from_flows, flat_curve, spot_curve
from fundkeel.liabilities import surplus
from fundkeel.liabilities.surplus import Fund, Guarantee, Market, compare_policies, risk_sources
from fundkeel.liabilities.surplus._projection import project

CURVE = spot_curve({1: 0.03, 10: 0.04, 30: 0.042})
FLOWS = {quarter / 4: 1 - quarter / 150 for quarter in range(1, 121)}
INDEXED = liabilities.cash_flows(FLOWS, inflation=0.02, indexed_share=0.6, increase_cap=0.03)
BONUS = Guarantee(amount=100, rate=0.02, term=8, participation=0.6)


def plan(**terms):
    return Fund(INDEXED, CURVE, **{"assets": 48, "asset_duration": 5, "mix": {"Equities": 0.4}} | terms)


@pytest.fixture(scope="module")
def compared():
    return compare_policies(plan(), years=5, paths=6000)


def test_exposures_agree_with_the_funding_report():
    bonds = bonds_from_flows(pd.DataFrame({"short": [104.0, 0], "long": [4, 180]}, [3.0, 17.0]))
    held = {"holdings": {"short": 10, "long": 25}, "bonds": bonds, "other_assets": 15}
    report, fund = liabilities.funding(INDEXED, CURVE, **held), Fund(INDEXED, CURVE, **held)
    exposures = risk_sources(fund).exposures
    assert exposures.iloc[:5].to_numpy() == pytest.approx(-1e4 * report.key_rates["pv01_gap"].to_numpy())
    assert (fund.funding_ratio, fund.hedge_ratio) == pytest.approx((report.funding_ratio, report.hedge_ratio))
    assert exposures["Growth assets"] == pytest.approx(15)
    rise = (INDEXED.amounts_with_inflation(1.02e-6) - INDEXED.amounts) @ CURVE.discount(INDEXED.times)
    assert exposures["Inflation"] == pytest.approx(-rise / 1e-6, rel=1e-3)


def test_scenarios_are_a_full_revaluation():
    fund = Fund(FLOWS, CURVE, assets=50, asset_duration=0, mix={}, market=Market(longevity_volatility=0))
    found = risk_sources(fund, paths=100)
    for _, moves in found.scenarios.head(3).iterrows():
        shifted = CURVE.shifted(dict(zip((2, 5, 10, 20, 30), moves.iloc[:5], strict=True)))
        loss = liabilities.funding(FLOWS, shifted).value - fund.liability_value
        assert moves @ found.scenario_exposures == pytest.approx(-loss)


def test_a_bonus_is_priced_as_black_scholes_when_rates_stand_still():
    fund = Fund(BONUS, flat_curve(0.03), assets=120, market=Market(rate_volatility=1e-4))
    discount = 1.03**-8
    call = ql.blackFormula(ql.Option.Call, BONUS.guaranteed, 100 / discount, 0.16 * 8**0.5, discount)
    assert fund.liability_value == pytest.approx(BONUS.guaranteed * discount + 0.6 * call, rel=1e-6)


@pytest.mark.parametrize("owed", [INDEXED, BONUS])
def test_with_no_premium_nothing_is_gained_on_average(owed):
    market = Market(premiums={"Equities": 0}, growth_rate_correlation=-0.5, rate_volatility=0.015)
    fund = Fund(owed, CURVE, assets=80, asset_duration=4, market=market, contributions=1)
    found = project(fund, market._shocks(8, 20_000))
    assert (found.liabilities[-1] + found.benefits.sum(axis=0)).mean() == pytest.approx(1, abs=3e-3)
    for returns in (found.hedge, found.bonds, found.growth[:, 0]):
        assert returns.mean(axis=1) == pytest.approx(1, abs=2e-3)
    paid_in = fund.liability_value * (found.benefits - found.outflows).mean(axis=1)
    assert paid_in == pytest.approx(CURVE.discount(np.arange(8)), rel=1e-3)


def test_a_fully_funded_hedge_stays_fully_funded():
    value = liabilities.funding(INDEXED, CURVE).value
    fund = Fund(INDEXED, CURVE, assets=value, market=Market(longevity_volatility=0, term_premium=0.01))
    found = compare_policies(fund, methods=["hedge"], paths=200)
    assert found.fans["hedge"].to_numpy() == pytest.approx(1)
    assert found.scores.loc["hedge", "chance_funded"] == 1


def test_a_fixed_mix_agrees_with_a_plain_simulation():
    flows = {year: 10 - year / 4 for year in range(1, 31)}
    market = Market(growth=["Equities"], rate_volatility=1e-4, longevity_volatility=0)
    fund = Fund(flows, flat_curve(0.04), assets=120, mix={"Equities": 0.4}, contributions=1, market=market)
    found = compare_policies(fund, methods=[], years=4).scores.loc["fixed-mix"]
    assets = 120.0
    for year, shock in enumerate(np.random.default_rng(5).standard_normal((4, 200_000))):
        over_cash = 0.6 + 0.4 * 1.04 * np.exp(0.16 * shock - 0.16**2 / 2)
        assets = (assets + 1 - flows.get(year, 0)) * 1.04 * over_cash
    ratios = assets / sum(amount * 1.04 ** (4 - year) for year, amount in flows.items() if year >= 4)
    expected = np.mean(ratios**-4) ** -0.25
    assert found["certainty_equivalent"] == pytest.approx(expected, abs=3 * found["standard_error"])


def test_the_surplus_package_is_loaded_on_first_use():
    script = (
        "import sys; from fundkeel import liabilities; "
        "assert 'fundkeel.liabilities.surplus' not in sys.modules; "
        "assert 'surplus' in liabilities.__all__ and liabilities.surplus.Fund"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_spread_in_the_discount_rate_has_to_be_earned():
    curve = flat_curve(0.03, spread=0.01)
    fund = Fund(Guarantee(amount=100, rate=0.04, term=5), curve, assets=100, mix={})
    assert fund.funding_ratio == pytest.approx(1)
    final = compare_policies(fund, methods=[], paths=100).fans["fixed-mix"].iloc[-1]
    assert final.to_numpy() == pytest.approx((1.03 / 1.04) ** 5)


def test_against_a_riskless_promise_the_methods_find_mertons_rule():
    market = Market(rate_volatility=1e-4)
    fund = Fund(Guarantee(amount=100, rate=0.02, term=3), CURVE, assets=100, market=market)
    shares = compare_policies(fund).weights["Growth assets"]
    optimisers = ["mean-variance", "dynamic", "search", "regression", "stochastic"]
    assert shares[optimisers].to_numpy() == pytest.approx(np.log(1.04) / (5 * 0.16**2), abs=0.035)
    assert shares["robust-budget"] == pytest.approx(shares["mean-variance"] / 2, abs=1e-3)


def test_optimisers_agree_and_robust_policies_earn_their_keep(compared):
    assumed, lower = (scores["certainty_equivalent"] for scores in (compared.scores, compared.lower_scores))
    optimisers = ["dynamic", "search", "regression", "stochastic"]
    assert np.ptp(assumed[optimisers]) < 0.003
    assert assumed[optimisers].min() > assumed[["fixed-mix", "hedge", "robust-budget"]].max()
    assert lower[["robust-budget", "robust-ellipsoid", "robust-plan"]].min() > lower[optimisers].max()
    assert compared.weights.sum(axis=1).to_numpy() == pytest.approx(1)


def test_standard_errors_match_the_spread_over_seeds():
    runs = [compare_policies(plan(), methods=["hedge"], years=2, paths=500, seed=seed) for seed in range(40)]
    rows = pd.DataFrame([run.scores.loc["hedge"] for run in runs])
    assert rows["certainty_equivalent"].std() == pytest.approx(rows["standard_error"].mean(), rel=0.3)
    assert rows["gain"].std() == pytest.approx(rows["gain_error"].mean(), rel=0.3)


def test_a_score_does_not_depend_on_the_other_methods(compared):
    alone = compare_policies(plan(), methods=["stochastic"], years=5, paths=6000)
    pd.testing.assert_frame_equal(alone.scores, compared.scores.loc[["fixed-mix", "stochastic"]])


def test_every_default_is_stated_and_a_given_value_is_not(compared):
    (stated,) = (notice.message for notice in compared.notices if notice.code == "market_defaults")
    assert (compared.assumptions["source"] == "default").all()
    assert all(option in stated for option in compared.assumptions["option"])
    own = risk_sources(plan(market=Market(growth=["Equities"], rate_volatility=0.01)))
    assert not any("rate_volatility" in notice.message for notice in own.notices)


def test_a_life_table_sets_the_longevity_risk():
    owed = liabilities.cash_flows(FLOWS, table="us_pri2012_retiree_m", member_age=65)
    found = risk_sources(Fund(owed, CURVE, assets=50))
    stress = liabilities.funding(owed, CURVE).stresses.loc["Death rates 20% lower", "liability_change"]
    spread = np.sqrt(found.covariance.loc["Longevity", "Longevity"])
    assert -found.exposures["Longevity"] * spread * 2.5758293 == pytest.approx(stress)


def test_rate_risk_is_estimated_from_the_past_only():
    days = pd.bdate_range("2014-01-01", "2025-12-31")
    level = 0.05 + np.cumsum(np.random.default_rng(0).normal(0, 0.006 / 261**0.5, len(days)))
    quotes = pd.DataFrame({1: level, 30: level}, days)
    quotes.loc["2025":] += 0.1
    history = surplus.key_rate_history(quotes, date="2024-12-31", curve_kind="spot", compounding="continuous")
    assert np.sqrt(Market(rate_history=history).covariance[:5, :5]) == pytest.approx(0.006, rel=0.1)


@pytest.mark.parametrize(
    ("risks", "terms"),
    [({"volatilities": {"Equities": 0.6}, "rate_volatility": 0.03}, {"years": 6}), ({}, {"years": 30})],
)
def test_wild_markets_and_full_run_off_still_give_every_policy(risks, terms):
    fund = plan(assets=60, market=Market(growth=["Equities"], **risks))
    found = compare_policies(fund, methods=["stochastic", "robust-plan"], branches=(4, 4), paths=200, **terms)
    assert np.isfinite(found.scores.to_numpy()).all()


def test_a_horizon_near_the_last_payment_is_warned_of():
    found = compare_policies(plan(), methods=[], years=28, paths=100)
    assert "little_liability_left" in {notice.code for notice in found.notices}


def test_a_fund_that_runs_dry_is_scored_and_warned_of():
    found = compare_policies(plan(assets=12), years=6, paths=300)
    assert "fund_runs_dry" in {notice.code for notice in found.notices}
    assert np.isfinite(found.scores.to_numpy()).all()


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"branches": (50, 50, 50)}, "127,551 nodes"),
        ({"years": 31}, "30 at most"),
        ({"methods": ["dinamic"]}, "dynamic"),
    ],
)
def test_refusals(terms, words):
    with pytest.raises(InputError, match=words):
        compare_policies(plan(), **terms)


def test_charts(compared):
    assert {"Surplus frontier", "Funding ratio under the fixed-mix policy"} <= set(fundkeel.plot(compared))
