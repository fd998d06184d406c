"""The tests of series, residuals and forecasts, against statsmodels, SciPy, plain sums and their own size."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

from fundkeel import InputError
from fundkeel.volatility import diagnostics

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_t(6, n)


def autoregression(n, coefficients, seed=0):
    from scipy.signal import lfilter

    return lfilter([1], [1, *(-np.array(coefficients))], noise(n, seed))


def test_moments_agree_with_scipy():
    values = noise(400) ** 3
    summary = diagnostics.describe(values)
    assert (summary.sd, summary.skewness) == approx((values.std(ddof=1), stats.skew(values)))
    assert summary.kurtosis == approx(stats.kurtosis(values, fisher=False))
    assert summary.jarque_bera.statistic == approx(stats.jarque_bera(values).statistic)


def test_zero_mean_agrees_with_a_hac_regression():
    from statsmodels.api import OLS

    values = autoregression(500, [0.6]) + 0.2
    peer = OLS(values, np.ones(500)).fit(cov_type="HAC", cov_kwds={"maxlags": 5})
    test = diagnostics.zero_mean(values)
    assert (test.statistic, test.p_value) == approx((peer.tvalues[0], peer.pvalues[0]))


@pytest.mark.parametrize("coefficients", [[0.0], [1.0], [0.5, 0.3], [1.3, -0.6, 0.29], [1.004], [0.97]])
def test_adf_agrees_with_statsmodels(coefficients):
    from statsmodels.tsa.stattools import adfuller

    values = autoregression(400, coefficients)
    statistic, p_value, lags, *_ = adfuller(values, autolag="BIC")
    test = diagnostics.adf(values)
    assert test.name == f"ADF({lags})"
    assert (test.statistic, test.p_value) == approx((statistic, p_value), rel=1e-7)


@pytest.mark.parametrize("dimension", [2, 5, 15])
@pytest.mark.parametrize("decimals", [12, 1])
def test_bds_agrees_with_statsmodels_even_with_ties(dimension, decimals):
    from statsmodels.tsa.stattools import bds

    values = autoregression(300, [0.3]).round(decimals)
    radius = np.quantile(np.abs(values[:, None] - values)[np.triu_indices(300, 1)], 0.7)
    expected = np.atleast_1d(bds(values, dimension, radius)[0])[-1]
    assert diagnostics.bds(values, dimension=dimension).statistic == approx(expected, rel=1e-9)


def test_residual_tests_agree_with_statsmodels():
    from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

    values = autoregression(500, [0.1])
    peer = acorr_ljungbox(values, [12], boxpierce=True, model_df=2).iloc[0]
    for method, key in (("ljung-box", "lb"), ("box-pierce", "bp")):
        test = diagnostics.portmanteau(values, lags=12, parameters=2, method=method)
        assert (test.statistic, test.p_value) == approx((peer[f"{key}_stat"], peer[f"{key}_pvalue"]))
    tests = [diagnostics.arch_lm(values, lags=4, method=method) for method in ("chi-square", "f")]
    assert [x for test in tests for x in (test.statistic, test.p_value)] == approx(het_arch(values, 4))


def test_pearson_agrees_with_scipy():
    probabilities = np.append(stats.norm.cdf(noise(600)), [0.0, 1.0])
    peer = stats.chisquare(np.histogram(probabilities, 30, (0, 1))[0], ddof=4)
    test = diagnostics.pearson(probabilities, parameters=4)
    assert (test.statistic, test.p_value) == approx(tuple(peer))


@pytest.mark.parametrize("scale", [1e-60, 1e-4, 1e60])
def test_statistics_do_not_depend_on_the_units(scale):
    values = autoregression(300, [0.2])
    for test in (diagnostics.adf, diagnostics.bds, diagnostics.arch_lm, diagnostics.zero_mean):
        assert test(values * scale).statistic == approx(test(values).statistic, rel=1e-6)


histories = st.lists(st.sampled_from([False, False, False, True]), min_size=20, max_size=80).map(np.array)


@given(histories, st.booleans())
@settings(max_examples=60)
def test_dynamic_quantile_is_the_plain_regression(hits, with_quantile):
    n, quantile = len(hits), noise(len(hits)) if with_quantile else None
    columns = [np.ones(n - 5), *(hits[5 - lag : n - lag] - 0.05 for lag in range(1, 6))]
    regressors = np.column_stack(columns + ([quantile[5:]] if with_quantile else []))
    coefficients, _, rank, _ = np.linalg.lstsq(regressors, hits[5:] - 0.05, rcond=1e-10)
    test = diagnostics.dynamic_quantile(hits, quantile, confidence=0.95, paths=99)
    assert test.df == rank
    assert test.statistic == approx(np.sum((regressors @ coefficients) ** 2) / (0.05 * 0.95), abs=1e-8)


@given(histories)
@settings(max_examples=60)
def test_independence_is_the_g_test_of_consecutive_days(hits):
    counts = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    expected = 0.0
    if counts.sum(0).all() and counts.sum(1).all():
        expected = stats.chi2_contingency(counts, correction=False, lambda_="log-likelihood").statistic
    test = diagnostics.christoffersen(hits, confidence=0.95, method="independence", paths=99)
    assert test.statistic == approx(expected, abs=1e-9)


def test_the_simulated_p_value_is_that_of_a_full_enumeration():
    every = (np.arange(2**10)[:, None] >> np.arange(10)) % 2 == 1
    chances = np.where(every, 0.2, 0.8).prod(axis=1)
    found = np.array([diagnostics.christoffersen(hits, confidence=0.8, paths=99).statistic for hits in every])
    for row in (0, 7, 341):
        test = diagnostics.christoffersen(every[row], confidence=0.8, paths=100_000)
        assert test.exact_p_value == approx(chances[found >= test.statistic - 1e-9].sum(), abs=0.005)


def test_exact_p_values_keep_their_size_where_chi_square_does_not():
    draws = np.random.default_rng(1).random((1000, 500)) < 0.01
    tests = [diagnostics.dynamic_quantile(hits, confidence=0.99, paths=499) for hits in draws]
    assert np.mean([test.p_value < 0.05 for test in tests]) > 0.08
    assert 0.025 < np.mean([test.exact_p_value < 0.05 for test in tests]) < 0.07


def test_each_verdict():
    def verdict(days):
        returns = np.where(np.isin(np.arange(1000), days), -2.0, 0.0)
        return diagnostics.backtest_var(returns, np.full(1000, -1.0), confidence=0.99).verdict

    assert verdict(range(50, 1000, 100)) == "passed"
    assert verdict(range(5, 1000, 40)) == "too many"
    assert verdict([500]) == "too few"
    assert verdict(range(500, 510)) == "predictable"


def test_the_short_side_mirrors_the_long():
    returns, quantile = noise(400), -1.8 + 0.1 * noise(400, 1)
    long = diagnostics.backtest_var(returns, quantile, confidence=0.95)
    short = diagnostics.backtest_var(-returns, -quantile, confidence=0.95, side="short")
    assert long.count > 0 and long.breaches.equals(short.breaches)
    assert short.tick_loss == approx(long.tick_loss)
    assert short.dynamic_quantile.statistic == approx(long.dynamic_quantile.statistic)


def test_var_given_as_a_positive_loss_is_noticed():
    test = diagnostics.backtest_var(noise(300), np.full(300, 1.9), confidence=0.95)
    assert [notice.code for notice in test.notices] == ["quantile_sign"]


def test_forecasts_are_matched_by_date():
    returns = pd.Series(noise(300), pd.bdate_range("2020-01-01", periods=300))
    quantile = pd.Series(-1.5, returns.index[100:250])
    assert (
        diagnostics.backtest_var(returns, quantile, confidence=0.9).count == (returns[100:250] < -1.5).sum()
    )
    with pytest.raises(InputError, match="with no return"):
        diagnostics.backtest_var(returns[:200], quantile, confidence=0.9)


@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
def test_es_test_has_its_size_and_its_power(side, sign):
    def p_value(returns):
        quantile = stats.norm.ppf(0.975)
        return diagnostics.backtest_es(
            returns,
            np.full(500, sign * quantile),
            np.full(500, sign * stats.norm.pdf(quantile) / 0.025),
            quantile_function=lambda rows, probabilities: special.ndtri(probabilities),
            confidence=0.975,
            side=side,
            paths=499,
        ).p_value

    draws = np.random.default_rng(2).normal(size=(200, 500))
    assert stats.kstest([p_value(returns) for returns in draws], "uniform").statistic < 0.12
    assert np.mean([p_value(1.3 * returns) < 0.05 for returns in draws[:20]]) > 0.9


def test_the_true_quantile_has_the_least_tick_loss():
    spread = np.exp(np.sin(np.arange(2000) / 40))
    returns = spread * np.random.default_rng(3).normal(size=2000)
    true = pd.DataFrame({p: spread * stats.norm.ppf(p) for p in (0.05, 0.99)})
    ranking = diagnostics.rank_models(returns, {"flat": true * 0 + true.mean(), "true": true, "twin": true})
    assert list(ranking.models.index) == ["true", "twin", "flat"]
    assert ranking.models.loc["twin", "p_value"] == 1 and ranking.models.loc["flat", "p_value"] < 0.001
    pinball = [np.maximum(p * (returns - true[p]), (p - 1) * (returns - true[p])) for p in true]
    assert ranking.models.loc["true", "tick_loss"] == approx(np.mean(pinball))


hostile = st.one_of(
    st.floats(-3, 3), st.sampled_from([0.0, 1.0, np.nan, np.inf, 1e300, -1e90, 1e-300, 5e-324])
)
hostile_series = st.one_of(
    st.lists(hostile, max_size=60),
    st.builds(lambda part, times: part * times, st.lists(hostile, max_size=3), st.just(40)),
    st.builds(lambda value: [*noise(50), value], hostile),
)


@given(hostile_series)
@settings(max_examples=150)
def test_any_series_gives_a_p_value_or_a_clear_error(values):
    for run in (
        lambda x: diagnostics.describe(x).jarque_bera,
        lambda x: diagnostics.backtest_var(noise(len(x)), x, confidence=0.95, paths=99).dynamic_quantile,
        lambda x: diagnostics.diebold_mariano(x, np.zeros(len(x))),
        lambda x: diagnostics.christoffersen(x, confidence=0.99, paths=99),
        *(diagnostics.zero_mean, diagnostics.adf, diagnostics.bds),
        *(diagnostics.portmanteau, diagnostics.arch_lm, diagnostics.pearson),
    ):
        try:
            test = run(values)
        except InputError as error:
            assert str(error).endswith(".")
        else:
            assert 0 <= test.p_value <= 1 and not np.isnan(test.statistic)
