"""Estimators against their peers, changing weights against a plain loop, and awkward portfolios."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from fundkeel import InputError, attribution, plot

WEIGHTS = np.array([0.5, -0.3, 0.4, 0.2, 0.1, 0.1])


def codes(result):
    return {notice.code for notice in result.notices}


def assert_has_covariance(found, covariance):
    expected = attribution.from_covariance(
        covariance, found.assets["exposure"].to_numpy(), periods_per_year=252
    )
    np.testing.assert_allclose(found.assets, expected.assets)


def test_ewma_is_that_of_pandas(market):
    returns = market[0]
    found = attribution.from_returns(returns, WEIGHTS, covariance="ewma", half_life=30)
    assert_has_covariance(found, returns.ewm(halflife=30).cov().iloc[-6:].to_numpy())


@pytest.mark.parametrize("rows", [5, 400])
def test_ledoit_wolf_is_that_of_scikit_learn(market, rows):
    from sklearn.covariance import ledoit_wolf

    returns = market[0].iloc[:rows]
    covariance, shrinkage = ledoit_wolf(returns)
    found = attribution.from_returns(returns, WEIGHTS, covariance="ledoit-wolf")
    assert found.shrinkage == pytest.approx(shrinkage)
    assert_has_covariance(found, covariance * rows / (rows - 1))


def test_constant_correlation_follows_its_formula_term_by_term(market):
    returns = market[0].iloc[:60]
    y = (returns - returns.mean()).to_numpy()
    sample, off = y.T @ y / 60, ~np.eye(6, dtype=bool)
    spread = np.sqrt(sample.diagonal())
    mean = returns.corr().to_numpy()[off].mean()
    target = np.where(off, mean * np.outer(spread, spread), sample)
    errors = y[:, :, None] * y[:, None, :] - sample
    pi, theta = (errors**2).mean(axis=0), np.einsum("tii,tij->ij", errors, errors) / 60
    rho = pi.trace() + mean * (np.outer(1 / spread, spread) * theta)[off].sum()
    weight = (pi.sum() - rho) / ((target - sample) ** 2).sum() / 60
    assert 0 < weight < 1
    found = attribution.from_returns(returns, WEIGHTS, covariance="constant-correlation")
    assert_has_covariance(found, (weight * target + (1 - weight) * sample) * 60 / 59)


def test_shrinkage_leaves_cash_riskless_and_warns_of_quiet_assets(market):
    returns = market[0].iloc[:60].assign(e=lambda frame: frame.e / 20, f=1e-4)
    found = attribution.from_returns(returns, WEIGHTS, covariance="ledoit-wolf")
    assert found.assets.loc["f", "volatility"] == 0
    assert "shrinkage_distorts" in codes(found)


def test_fitted_factors_are_those_of_statsmodels(market):
    import statsmodels.api as sm

    returns, factors = market
    riskless = pd.Series(np.linspace(0, 2e-3, 400), returns.index)
    found = attribution.from_returns(returns, WEIGHTS, factors=factors.assign(RF=riskless))
    peer = sm.OLS(returns["b"] - riskless, sm.add_constant(factors)).fit()
    np.testing.assert_allclose(found.exposures.loc["b"], peer.params.iloc[1:])
    assert found.specific.loc["b", "volatility"] == pytest.approx(np.sqrt(252 * peer.mse_resid))
    weighted = attribution.from_returns(returns, WEIGHTS, factors=factors, covariance="ewma", half_life=50)
    peer = sm.WLS(returns["b"], sm.add_constant(factors), 0.5 ** (np.arange(400)[::-1] / 50)).fit()
    np.testing.assert_allclose(weighted.exposures.loc["b"], peer.params.iloc[1:])


def test_a_model_that_misses_a_factor_is_warned_of(market):
    found = attribution.from_returns(market[0], np.full(6, 1 / 6), factors=market[1][["style"]])
    assert "model_far_from_sample" in codes(found)


def test_monthly_tables_and_charts_annualise_alike(market):
    from fundkeel.report.chart import charts

    monthly = market[0].iloc[:60].set_axis(pd.date_range("2015-01-31", periods=60, freq="ME"))
    found = attribution.from_returns(monthly, WEIGHTS)
    assert found.risk == pytest.approx((monthly @ WEIGHTS).std() * np.sqrt(12))
    assert found.tables()["assets"].loc["Total", "contribution"] == pytest.approx(found.risk)
    assert charts(found)[1].data["Contribution"].sum() == pytest.approx(found.risk)
    assert charts(found.rolling(60))[0].data.sum(axis=1).iloc[0] == pytest.approx(found.risk)


def test_money_scales_the_risk(market):
    plain = attribution.from_returns(market[0], WEIGHTS, assets=2e6)
    money = attribution.from_returns(market[0], 2e6 * WEIGHTS, money=True)
    np.testing.assert_allclose(money.contributions, plain.tables()["assets"]["risk_in_money"][:-1])
    assert not money.notices


def test_cash_has_no_risk_of_its_own_but_is_an_active_position(market):
    returns = market[0]
    groups = {"a": "stocks", "Bank": "cash"}
    found = attribution.from_returns(
        returns, {"a": 0.9, "Bank": 0.1}, benchmark={"a": 1}, cash="Bank", groups=groups
    )
    assert found.risk == pytest.approx(0.1 * returns["a"].std() * np.sqrt(252))
    assert found.contributions["Bank"] == 0
    assert found.relative.loc["Bank", "share"] == pytest.approx(1)
    assert found.active.loc["cash", "allocation"] == pytest.approx(found.risk)
    implied = attribution.from_returns(returns, {"a": 0.9}, benchmark={"a": 1})
    assert implied.relative.loc["Cash (implied)", "share"] == pytest.approx(1)


def test_a_group_outside_the_benchmark_is_all_allocation(market):
    weights, groups = {"a": 0.7, "b": 0.1, "c": 0.2}, {"b": "new", "c": "new"}
    found = attribution.from_returns(market[0], weights, benchmark={"a": 0.5, "d": 0.5}, groups=groups)
    assert found.active.loc["new", "selection"] == pytest.approx(0, abs=1e-15)
    assert found.active.loc["Unlabelled", "benchmark"] == 1


@pytest.mark.parametrize("options", [{}, {"measure": "cvar", "estimator": "corrected"}])
def test_a_perfect_hedge_in_returns(market, options):
    returns = market[0].assign(twice=lambda frame: 3 * frame.a)
    found = attribution.from_returns(returns, {"a": 0.3, "twice": -0.1}, factors=None, **options)
    assert found.risk == pytest.approx(0, abs=1e-15)
    assert found.assets.filter(like="correlation").isna().all(axis=None)
    assert "no_risk" in codes(found)


def test_weights_drift_between_their_dates(market):
    returns = market[0][["a", "b"]]
    weights = pd.DataFrame([[0.6, 0.3], [-0.2, 1.1]], returns.index[[9, 200]], ["a", "b"])
    earned = []
    for row in range(10, 400):
        if returns.index[row - 1] in weights.index:
            held = weights.loc[returns.index[row - 1]].to_numpy()
        earned.append(held * returns.iloc[row].to_numpy())
        held = (held + earned[-1]) / (1 + earned[-1].sum())
    earned = pd.DataFrame(earned, returns.index[10:])
    for start in (None, "2020-06-01"):
        parts = earned.loc[start:]
        total = parts.sum(axis=1)
        found = attribution.realised(returns, weights, start=start)
        np.testing.assert_allclose(found.contributions, parts.apply(total.cov) / total.std() * np.sqrt(252))
    fixed = weights.reindex(returns.index).ffill().shift() * returns
    found = attribution.realised(returns, weights, rebalanced=True)
    assert found.risk == pytest.approx(fixed.dropna().sum(axis=1).std() * np.sqrt(252))


@pytest.mark.parametrize(("returns_at", "weights_at"), [("ME", "BME"), ("BME", "ME")])
def test_monthly_weights_earn_the_next_month_however_its_end_is_dated(market, returns_at, weights_at):
    returns = market[0].iloc[:36].set_axis(pd.date_range("2020-02-01", periods=36, freq=returns_at))
    held = np.random.default_rng(0).dirichlet(np.ones(6), 36)
    weights = pd.DataFrame(held, pd.date_range("2020-01-01", periods=36, freq=weights_at), returns.columns)
    expected = (returns * held).sum(axis=1).std() * np.sqrt(12)
    assert attribution.realised(returns, weights).risk == pytest.approx(expected)


def test_an_asset_needs_returns_only_while_it_is_held(market):
    returns, factors = market
    weights = pd.DataFrame([[1, 0], [0.5, 0.5]], returns.index[[0, 200]], ["a", "b"])
    late = returns.assign(b=returns["b"].iloc[150:])
    found = attribution.realised(late, weights, factors=factors)
    assert found.risk == pytest.approx(attribution.realised(returns, weights).risk)
    assert found.rolling(100).factors.notna().all(axis=None)
    with pytest.raises(InputError, match="no returns for b while held, first on 2020-10-08"):
        attribution.realised(returns.assign(b=returns["b"].iloc[250:]), weights)


def test_unexplained_risk_completes_the_funds_own(market):
    returns = market[0]
    fund = returns["a"] + 0.2 * returns["f"]
    found = attribution.realised(returns, {"a": 1}, fund_returns=fund)
    assert found.risk == pytest.approx(fund.std() * np.sqrt(252))
    assert found.shares["Unexplained"] == pytest.approx(0.2 * returns["f"].cov(fund) / fund.var())


@pytest.mark.parametrize("options", [{}, {"measure": "cvar"}, {"covariance": "ewma", "half_life": 20}])
def test_each_rolling_window_is_an_attribution_of_its_rows(market, options):
    returns, factors = market
    options = {"factors": factors, "groups": list("xxyyzz"), **options}
    rolled = attribution.from_returns(returns, WEIGHTS, **options).rolling(150, step=100)
    assert rolled.risk.index.equals(returns.index[[199, 299, 399]])
    alone = attribution.from_returns(returns.iloc[50:200], WEIGHTS, **options)
    for name in ("assets", "groups", "factors"):
        np.testing.assert_allclose(getattr(rolled, name).iloc[0], getattr(alone, name)["contribution"])
    assert len(plot(rolled)) == 3


def test_a_window_that_fails_is_reported(market):
    returns, factors = market
    factors.iloc[:120, 1] = 0
    rolled = attribution.from_returns(returns, WEIGHTS, factors=factors).rolling(100, step=100)
    assert rolled.risk.isna().tolist() == [True, False, False, False]
    assert "style does not vary" in rolled.notices[0].message


def test_a_large_model_never_forms_the_dense_covariance():
    rng = np.random.default_rng(0)
    model = rng.normal(size=(3000, 50)), np.eye(50) / 100, rng.random(3000) / 10, rng.dirichlet(np.ones(3000))
    tracemalloc.start()
    try:
        attribution.from_factor_model(
            *model, benchmark=np.full(3000, 1 / 3000), groups=np.arange(3000) % 11
        ).tables()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20e6


def test_gaps_in_what_is_not_held_do_no_harm(market):
    found = attribution.from_returns(market[0].assign(b=np.nan, c=np.nan), {"a": 1, "b": 0, "d": 0})
    assert found.assets.index.tolist() == ["a", "d"]
    assert "unheld_dropped" in codes(found)


@pytest.mark.parametrize(
    ("weights", "options", "message"),
    [
        ({"a": 0.5, "Gold": 0.5}, {}, "no returns for Gold, held by the portfolio"),
        ({"a": 1}, {"benchmark": {"Gold": 1}}, "no returns for Gold, held by the benchmark"),
        ({"a": 0.5, "gappy": 0.5}, {}, "the first for gappy"),
        ({}, {}, "weights is empty"),
        ({"a": 1}, {"cash": ["a"]}, "which has returns"),
        ({"a": 1}, {"groups": {"tech": ["a"]}}, "labels none of a"),
        ({"a": 1}, {"covariance": "ewma"}, "half_life"),
        ({"a": 1}, {"covariance": "ledoit-wolf", "measure": "cvar"}, "no effect"),
        ({"a": 1}, {"riskless": "RF"}, "no effect without factors"),
        ({"a": 1}, {"measure": "var"}, "Did you mean 'cvar'"),
    ],
)
def test_bad_input(market, weights, options, message):
    with pytest.raises(InputError, match=message):
        attribution.from_returns(market[0].assign(gappy=np.nan), weights, **options)


def test_bad_factors_and_models(market):
    returns, factors = market
    with pytest.raises(InputError, match="factors market, copy is a copy"):
        attribution.from_returns(returns, WEIGHTS, factors=factors.assign(copy=factors["market"]))
    with pytest.raises(InputError, match="factors lacks 1 of the 400 rows"):
        attribution.from_returns(returns, WEIGHTS, factors=factors.iloc[1:])
    exposures = pd.DataFrame({"market": [1, np.nan]}, ["a", "b"])
    with pytest.raises(InputError, match="exposures is missing for b"):
        attribution.from_factor_model(exposures, [[0.04]], [0.1, 0.1], [0.5, 0.5])
    with pytest.raises(InputError, match="specific_variances is missing for a"):
        attribution.from_factor_model(exposures, [[0.04]], {"b": 0.1}, {"a": 1})
    with pytest.raises(InputError, match="not symmetric"):
        attribution.from_covariance([[1, 0.1], [0.2, 1]], [1, 1])
    with pytest.raises(InputError, match="not positive semidefinite"):
        attribution.from_covariance([[1, 1e-4], [1e-4, 0]], [1, 1])
