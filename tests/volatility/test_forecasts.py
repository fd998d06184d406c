"""Forecasts over several days, rolling forecasts, and the shocks behind both."""

import math

import numpy as np
import pytest
from arch import arch_model
from pytest import approx
from scipy import integrate, stats

import fundkeel
from fundkeel import InputError, SolverError, volatility
from fundkeel.volatility._shocks import mean_size

VARIANCES = ["riskmetrics", "garch(2,2)", "aparch", "egarch", "egarch(2,2)", "figarch", "fiaparch", "hygarch"]


@pytest.mark.parametrize(("nu", "log_xi"), [(math.inf, 0.0), (3.5, 0.0), (6.0, -0.4), (40.0, 0.7)])
def test_shocks_agree_with_their_density(nu, log_xi):
    shocks = volatility.Shocks(nu, log_xi)

    def expectation(function, low=-np.inf):
        return integrate.quad(lambda z: function(z) * math.exp(shocks.logpdf(z)), low, np.inf)[0]

    assert [expectation(lambda z, k=k: z**k) for k in (0, 1, 2)] == approx([1, 0, 1], abs=1e-5)
    assert shocks.abs_mean() == approx(expectation(abs), abs=1e-6)
    assert shocks.upper_tail_mean(0.01) == approx(
        expectation(lambda z: z, shocks.quantile(0.99)) / 0.01, rel=1e-6
    )
    assert shocks.cdf(shocks.quantile([1e-9, 0.3, 0.999])) == approx([1e-9, 0.3, 0.999], rel=1e-8)
    assert stats.kstest(shocks.sample(50_000), shocks.cdf).pvalue > 0.01
    assert mean_size(min(nu, 1e6), log_xi) == approx(shocks.abs_mean(), abs=1e-6)


def test_a_constant_variance_gives_the_square_root_of_time(sp500):
    fit = volatility.evaluate(sp500, {"mu": 0.1, "omega": 4, "alpha": 0, "beta": 0}, dist="normal")
    found, z = fit.forecast(9, confidence=0.975, paths=200_000), stats.norm.ppf(0.975)
    assert found.steps.loc[1, "var_long"] == approx(2 * z - 0.1, rel=1e-12)
    assert [found.var, found.var_short] == approx([6 * z - 0.9, 6 * z + 0.9], rel=0.01)
    assert found.es == approx(6 * stats.norm.pdf(z) / 0.025 - 0.9, rel=0.01)


def test_garch_forecast_agrees_with_arch(sp500):
    params = {"mu": 0.05, "ar1": 0.3, "omega": 0.02, "alpha": 0.1, "beta": 0.87, "nu": 7}
    ours = volatility.evaluate(sp500, params, mean="arma(1,0)", dist="t").forecast(10, paths=100_000)
    model = arch_model(sp500, mean="AR", lags=1, dist="t")
    model.distribution = type(model.distribution)(seed=0)
    fixed = model.fix([0.05 * 0.7, 0.3, 0.02, 0.1, 0.87, 7])
    exact = fixed.forecast(horizon=10)
    assert ours.steps["mean"].to_numpy() == approx(exact.mean.iloc[-1].to_numpy())
    assert ours.steps["variance"].to_numpy() == approx(exact.residual_variance.iloc[-1].to_numpy())
    sums = (
        fixed.forecast(horizon=10, method="simulation", simulations=100_000)
        .simulations.values[-1]
        .sum(axis=1)
    )
    assert [-ours.var, ours.var_short] == approx(np.quantile(sums, [0.05, 0.95]), rel=0.02)


@pytest.mark.parametrize("variance", VARIANCES)
def test_a_forecast_continues_the_filter(variance, sp500, monkeypatch):
    """With every shock fixed, the one simulated path must be what the filter finds on the longer series."""
    returns = list(sp500.iloc[-400:])
    options = {"mean": "arfima(1,d,1)", "variance": variance, "presample": 0.8}
    params = volatility.fit(returns, **options).params
    shocks = np.array([-1.0, 1.0, 1.0, -1.0])
    monkeypatch.setattr(volatility.Shocks, "sample", lambda _, size, seed: np.tile(shocks, (size[0], 1)))
    steps = volatility.evaluate(returns, params, **options).forecast(4, paths=2000).steps
    for period, shock in enumerate(shocks, 1):
        today = volatility.evaluate(returns, params, **options)
        returns.append(today.next_mean + today.next_volatility * shock)
        assert steps.loc[period, "volatility"] == approx(today.next_volatility, rel=1e-8)
    assert steps.loc[4, "var_short"] == approx(sum(returns[-4:]), rel=1e-8)


def test_egarch_with_t_shocks_says_that_its_variance_is_a_median(sp500):
    fit = volatility.fit(sp500, variance="egarch", dist="t")
    assert [notice.code for notice in fit.forecast(5).notices] == ["median_variance"]
    assert fit.forecast(5).steps.equals(fit.forecast(5).steps)
    assert fit.forecast(5, seed=1).var != fit.forecast(5).var


def test_a_variance_that_turns_negative_is_an_error():
    params = {"omega": 0.3, "d": 1.3, "beta": 0.3}
    fit = volatility.evaluate(
        [0.5, -0.6, 0.4], params, mean="zero", variance="figarch(1,d,0)", dist="normal", positivity="path"
    )
    with pytest.raises(SolverError, match="positivity='weights'"):
        fit.forecast(50)


def test_too_few_paths_for_the_tail_are_refused(sp500):
    with pytest.raises(InputError, match="paths of 1,000,000"):
        volatility.fit(sp500).forecast(2, confidence=0.9999, paths=20_000)


def test_the_default_paths_are_enough_for_the_tail(sp500):
    fit = volatility.fit(sp500)
    usual, far = fit.forecast(2), fit.forecast(2, confidence=0.9975)
    assert (usual.paths, far.paths, far.notices) == (20_000, 40_000, ())


def test_an_es_that_rests_on_one_path_is_a_warning(sp500):
    params = {"mu": 0.0, "omega": 0.0, "alpha": 0.0, "gamma": 0.9, "beta": 0.95}
    wild, tame = (
        volatility.evaluate(sp500[:300], params | shape, variance="egarch", dist="t").forecast(10)
        for shape in ({"nu": 2.5}, {"nu": 30, "gamma": 0.1})
    )
    assert [["es_unreliable" in notice.code for notice in found.notices] for found in (wild, tame)] == [
        [True, False],
        [False],
    ]


@pytest.mark.parametrize("variance", ["garch", "egarch", "figarch", "hygarch"])
def test_warm_refits_match_separate_fits(variance, active):
    returns = active["GE"].iloc[:800]
    found = volatility.rolling(returns, window=700, mean="arfima", variance=variance)
    assert found.returns.equals(returns.iloc[700:])
    for row in (0, 37, 99):
        alone = volatility.fit(returns.iloc[row : row + 700], mean="arfima", variance=variance)
        assert found.loglik.iloc[row] > alone.loglik - 0.01
        assert found.es(0.99, "short").iloc[row] == approx(alone.forecast(confidence=0.99).es_short, rel=0.01)


def test_between_refits_the_filter_runs_on_the_current_window(sp500):
    found = volatility.rolling(sp500.iloc[:530], window=500, refit_every=20, variance="figarch")
    assert len(found.params.drop_duplicates()) == 2
    alone = volatility.evaluate(sp500.iloc[15:515], found.params.iloc[0], variance="figarch")
    assert found.var(0.99).iloc[15] == approx(alone.forecast(confidence=0.99).var, rel=1e-9)


def test_a_forecast_never_sees_its_own_day_or_later(sp500):
    returns = sp500.iloc[:600]
    changed = returns.where(returns.index < returns.index[550], 7 * returns)
    before, after = (
        volatility.rolling(values, window=500, refit_every=3).var() for values in (returns, changed)
    )
    assert before.iloc[:51].equals(after.iloc[:51])
    assert before.iloc[51] != after.iloc[51]


def test_an_egarch_filter_that_breaks_down_is_refitted(sp500):
    """A rise lowers this model's variance, so a run of large ones would drive it to nothing."""
    returns = sp500.iloc[-1100:-320].copy()
    returns.iloc[755:759] = 6.0
    found = volatility.rolling(returns, window=750, refit_every=30, variance="egarch")
    assert "refitted_early" in {notice.code for notice in found.notices}
    assert len(found.params.drop_duplicates()) > 1
    assert 0.1 < found.conditional_volatility.iloc[-1] < 5


def test_every_result_prints_and_draws(sp500):
    fit = volatility.fit(sp500.iloc[-600:], variance="hygarch")
    rolled = volatility.rolling(sp500, window=500, refit_every=50, last=100, dist="normal")
    for result, charts in ((fit, 3), (rolled, 3), (fit.forecast(10), 2)):
        assert result.model.name in repr(result)
        assert len(fundkeel.plot(result)) == charts
