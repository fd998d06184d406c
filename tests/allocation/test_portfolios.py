"""Each portfolio against a peer, a conic programme or its own definition."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from fundkeel import FundkeelError, InfeasibleError, InputError, SolverError, allocation, plot, risk
from fundkeel.allocation import Mandate, Strategy

ESTIMATORS = ["corrected", "modified", "gaussian", "historical"]
MEASURES = [{"measure": "volatility"}, *({"estimator": name} for name in ESTIMATORS)]


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.mark.parametrize("measure", ["volatility", "cvar"])
def test_budgets_agree_with_skfolio(stocks, measure):
    from skfolio import RiskMeasure
    from skfolio.optimization import RiskBudgeting

    budgets = np.array([1.0, 2, 1, 3, 1, 2])
    theirs = RiskMeasure.CVAR if measure == "cvar" else RiskMeasure.VARIANCE
    expected = RiskBudgeting(risk_measure=theirs, risk_budget=budgets).fit(stocks).weights_
    found = allocation.risk_budget(stocks, budgets, measure=measure, estimator="historical")
    assert found.weights.to_numpy() == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize("horizon_rule", ["sqrt", "iid", "overlapping"])
@pytest.mark.parametrize("options", MEASURES[:-1], ids=str)
def test_shares_of_risk_equal_the_budgets(factor_returns, options, horizon_rule):
    returns = factor_returns(1500, 6)
    budgets = pd.Series([5, 0, 1, 1, 2, 1], returns.columns) / 10
    options = {**options, "horizon": 5, "horizon_rule": horizon_rule}
    found = allocation.risk_budget(returns, budgets[::-1], **options)
    assert risk.portfolio_risk(returns, found.weights, **options).shares.tolist() == pytest.approx(
        budgets.tolist(), abs=1e-9
    )
    assert found.weights["a1"] == 0


def test_every_route_to_volatility_parity_agrees(stocks):
    general = allocation.allocate(stocks, Strategy(method="risk-budget", measure="volatility"))
    for found in (
        allocation.risk_budget(stocks, measure="volatility"),
        allocation.risk_budget(covariance=stocks.cov()[::-1]),
    ):
        pd.testing.assert_series_equal(found.weights, general.weights, rtol=1e-10)
        pd.testing.assert_series_equal(found.contributions, general.contributions, rtol=1e-10)


def test_a_close_hedge_is_solved_where_the_fixed_point_crawls():
    covariance = np.array([[1, -0.99999, 0], [-0.99999, 1, 0], [0, 0, 1]])
    assert allocation.risk_budget(covariance=covariance, budgets=[5, 3, 2]).budget_error < 1e-14


def test_a_cap_out_of_reach_is_given_up_early(stocks, monkeypatch):
    tried, measure = [], risk.RiskModel.at
    monkeypatch.setattr(risk.RiskModel, "at", lambda *given: tried.append(given) or measure(*given))
    assert allocation.min_concentration(stocks, horizon=21, cap=0.05).status == "cap_infeasible"
    assert len(tried) < 150


def test_bills_are_named_and_not_blamed_on_the_estimator(published):
    returns = published("bcp_monthly.csv").tail(120)
    with pytest.raises(InfeasibleError, match=r"^TBill has no CVaR"):
        allocation.min_concentration(returns)
    least = allocation.min_cvar(returns)
    assert least.weights.idxmax() == "TBill"
    assert "no_loss_in_tail" in codes(least)
    assert least.shares.isna().all()


def assert_historical_budgets(returns, found, probabilities=None):
    """At the optimum no move lowers log CVaR less the mean log weight."""

    def objective(weights):
        cvar = risk.portfolio_risk(returns, weights, estimator="historical", probabilities=probabilities).risk
        return np.log(cvar) - np.log(weights).mean()

    weights = found.weights.to_numpy()
    moves = np.random.default_rng(0).normal(0, 1e-3, (10, len(weights)))
    assert found.shares.to_numpy() * len(weights) == pytest.approx(1, abs=1e-5)
    assert min(objective(weights * np.exp(move)) for move in moves) > objective(weights) - 1e-9


def test_historical_budgets_at_500_assets(factor_returns):
    returns = factor_returns(990, 500)
    assert_historical_budgets(returns, allocation.risk_budget(returns, estimator="historical"))


@pytest.mark.parametrize("half_life", [3, 20])
@pytest.mark.parametrize("seed", range(3))
def test_historical_budgets_with_concentrated_probabilities(factor_returns, half_life, seed):
    returns, probabilities = factor_returns(990, 20, seed), 0.5 ** (np.arange(990)[::-1] / half_life)
    found = allocation.risk_budget(returns, estimator="historical", probabilities=probabilities)
    assert_historical_budgets(returns, found, probabilities)


@pytest.mark.parametrize("options", MEASURES, ids=str)
def test_cash_and_hedges_are_named(stocks, options):
    with pytest.raises(InfeasibleError, match=r"^Deposit has no"):
        allocation.risk_budget(stocks.assign(Deposit=1e-4), **options)
    with pytest.raises(InfeasibleError, match=r"A mix led by (KO, Short|Short, KO) has no"):
        allocation.risk_budget(stocks.assign(Short=-2 * stocks["KO"]), **options)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_asset_that_never_loses_is_named(stocks, estimator):
    bills = 2e-4 + 1e-5 * np.random.default_rng(0).standard_t(8, len(stocks))
    with pytest.raises(InfeasibleError, match=r"^Bills has no"):
        allocation.min_concentration(stocks.assign(Bills=bills), estimator=estimator)


def test_mcc_holds_cash_up_to_its_limit(stocks):
    found = allocation.min_concentration(stocks.assign(Cash=1e-4), mandate=Mandate(max_weight={"Cash": 0.2}))
    without = allocation.min_concentration(stocks).weights
    assert found.weights.tolist() == pytest.approx([*(0.8 * without), 0.2], abs=1e-6)


@pytest.mark.parametrize("options", MEASURES, ids=str)
def test_duplicate_columns_share_alike_and_are_named(stocks, options):
    found = allocation.risk_budget(stocks.assign(Copy=stocks["JNJ"]), **options)
    assert found.weights["Copy"] == pytest.approx(found.weights["JNJ"])
    assert any("JNJ = Copy" in notice.message for notice in found.notices)


@pytest.mark.parametrize(
    "options", [{"measure": "volatility"}, {"estimator": "gaussian"}, {"estimator": "historical"}]
)
def test_more_assets_than_rows(factor_returns, options):
    found = allocation.risk_budget(factor_returns(60, 70), **options)
    assert found.budget_error < 1e-10
    assert "more_assets_than_rows" in codes(found)
    with pytest.raises(InfeasibleError, match=r"A mix led by a\d+"):
        allocation.risk_budget(factor_returns(5, 70), **options)


def test_simple_portfolios(stocks):
    def weights(method, **options):
        return allocation.allocate(stocks, Strategy(method=method, **options)).weights.to_numpy()

    inverse, precision = 1 / stocks.std().to_numpy(), np.linalg.solve(stocks.cov(), np.ones(6))
    assert weights("equal-weight") == pytest.approx(np.full(6, 1 / 6))
    assert weights("inverse-volatility") == pytest.approx(inverse / inverse.sum())
    assert weights("min-variance", mandate=Mandate(min_weight=-5)) == pytest.approx(
        precision / precision.sum(), abs=1e-7
    )


def test_minimum_cvar_agrees_with_skfolio(stocks):
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    today = np.full(6, 1 / 6)
    peer = MeanRisk(risk_measure=RiskMeasure.CVAR, min_weights=-0.05, max_weights=0.4, min_return=0.12 / 252)
    mandate = Mandate(min_weight=-0.05, max_weight=0.4, min_return=0.12)
    found = allocation.allocate(
        stocks, Strategy(method="min-cvar", estimator="historical", mandate=mandate), holdings=today
    )
    assert found.risk == pytest.approx(peer.fit(stocks).predict(stocks).cvar, rel=1e-6)
    assert found.trades.to_numpy() == pytest.approx(peer.weights_ - today, abs=1e-3)


@pytest.mark.parametrize("cap", [None, 0.0245])
def test_no_random_portfolio_beats_mcc(stocks, cap):
    found = allocation.min_concentration(stocks, cap=cap)
    random = np.random.default_rng(0)
    rivals = [
        risk.portfolio_risk(stocks, weights) for weights in random.dirichlet(60 * found.weights + 0.1, 200)
    ]
    allowed = [rival.contributions.max() for rival in rivals if cap is None or rival.risk <= cap]
    assert found.status == ("optimal" if cap is None else "cap_binding")
    assert found.concentration < min(allowed)
    assert allocation.min_concentration(stocks, cap=cap, restarts=3).concentration == pytest.approx(
        found.concentration
    )


def test_a_cap_that_cannot_be_met(stocks):
    least = allocation.min_cvar(stocks)
    held = allocation.min_concentration(stocks, cap=0.01)
    scaled = allocation.allocate(stocks, Strategy(cap=0.01, if_infeasible="cash"))
    assert held.status == scaled.status == "cap_infeasible"
    assert "cap_infeasible" in codes(held)
    assert held.weights.tolist() == pytest.approx(least.weights.tolist())
    assert (scaled.risk, scaled.cash) == pytest.approx((0.01, 1 - 0.01 / least.risk))
    with pytest.raises(InfeasibleError, match="cannot be met"):
        allocation.allocate(stocks, Strategy(cap=0.01, if_infeasible="error"))


def test_a_cap_just_above_the_least_cvar_is_met(stocks):
    cap = allocation.min_cvar(stocks).risk * (1 + 1e-6)
    found = allocation.min_concentration(stocks, cap=cap)
    assert found.status == "cap_binding"
    assert found.risk <= cap


def test_the_historical_estimator_cannot_be_steered(stocks):
    for limit in ({"cap": 0.02}, {"mandate": Mandate(max_weight=0.18)}):
        with pytest.raises(InputError, match="corrected estimator"):
            allocation.min_concentration(stocks, estimator="historical", **limit)


def test_a_negative_modified_cvar_is_never_offered_as_an_optimum(published):
    returns = published("five_assets_daily.csv").loc[:"2001-09-28"].tail(990)
    with pytest.raises(SolverError, match="breaks down"):
        allocation.min_concentration(returns, estimator="modified", confidence=0.9)


def test_the_literal_reading_is_labelled_and_follows_the_printed_formula(stocks):
    returns = stocks.iloc[:400, :3]
    found = allocation.allocate(returns, Strategy(method="thesis-literal"))
    tail = returns.loc[(returns @ found.weights).nsmallest(20).index]
    cvar = risk.portfolio_risk(tail, found.weights, estimator="modified").risk
    volatility = risk.portfolio_risk(tail, found.weights, measure="volatility").shares
    printed = volatility * (cvar + tail.mean() @ found.weights) - found.weights * tail.mean()
    assert found.contributions.tolist() == pytest.approx(printed.tolist())
    assert found.shares.tolist() == pytest.approx([1 / 3] * 3, abs=0.02)
    assert "thesis_literal" in codes(found)


def test_row_order_does_not_matter(stocks):
    chances = np.linspace(1, 3, len(stocks))
    forward = allocation.allocate(stocks, window=500, probabilities=chances)
    backward = allocation.allocate(stocks[::-1], window=500, probabilities=chances[::-1])
    pd.testing.assert_series_equal(forward.weights, backward.weights)


def test_results_print_and_plot(factor_returns):
    found = allocation.allocate(
        factor_returns(300, 30), Strategy(estimator="gaussian"), holdings={"a0": 5e6, "a1": 5e6}
    )
    assert found.tables()["trades"].loc["a0", "amount"] == pytest.approx(1e7 * found.weights["a0"] - 5e6)
    assert "Trades" in repr(found)
    assert list(plot(found)) == ["Weights and shares of risk", "Holdings and target"]


HOSTILE = st.one_of(st.floats(-0.1, 0.1), st.sampled_from([0.0, 0.01, -0.01, 1e-200, 1e40]))


@settings(max_examples=200)
@given(
    arrays(float, (12, 3), elements=HOSTILE),
    st.sampled_from(["mcc", "risk-budget", "min-cvar", "min-variance", "inverse-volatility", "equal-weight"]),
    st.sampled_from(ESTIMATORS),
    st.sampled_from([None, 0.02]),
    st.sampled_from(
        [Mandate(), Mandate(min_weight=-5, max_weight=5), Mandate(max_weight=0.4, max_risk_share=0.5)]
    ),
)
def test_any_input_gives_a_whole_portfolio_or_an_error(returns, method, estimator, cap, mandate):
    try:
        found = allocation.allocate(
            returns, Strategy(method=method, estimator=estimator, cap=cap, mandate=mandate)
        )
    except FundkeelError:
        return
    assert found.weights.sum(skipna=False) == pytest.approx(1, abs=1e-9)
    assert np.isfinite([found.risk, *found.contributions]).all()
    assert cap is None or found.status == "cap_infeasible" or found.cvar <= cap * (1 + 1e-9)
