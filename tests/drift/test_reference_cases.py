"""The reference cases of the drift series, its statistics and the backtests."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reference_cases import cases
from scipy import optimize, stats

from fundkeel import read_returns, volatility
from fundkeel.volatility import diagnostics

CASES = cases("volatility")


def unpack(name):
    case = CASES[name]
    return case["input"], case["expected"], case["tolerance"]


def named(prefix):
    return [name for name in CASES if name.startswith(prefix)]


def moments(returns):
    summary = diagnostics.describe(returns)
    found = {key: getattr(summary, key) for key in ("n", "mean", "sd", "skewness", "kurtosis")}
    return found | {"jarque_bera": summary.jarque_bera.statistic}


@pytest.mark.parametrize("name", named("series/"))
def test_drift_series(name, published):
    given, expected, tolerance = unpack(name)
    drift = 100 * published(given["series"]).returns
    for key, value in moments(drift).items():
        assert value == approx(expected[key], **tolerance)
    for key, date in {"first": drift.index[0], "last": drift.index[-1], "min": drift.idxmin()}.items():
        assert [f"{date:%Y-%m-%d}", drift[date]] == [expected[key][0], approx(expected[key][1], **tolerance)]


def test_rebalanced_benchmark_gives_the_other_mean(published):
    drift = published("drift_398001_split_ignored", blend="rebalanced").returns
    assert 100 * drift.mean() == approx(-0.0511, abs=5e-5)


def test_returns_on_dividend_days(reference):
    given, expected, tolerance = unpack("returns/event_days_460300")
    returns = 100 * read_returns(reference / "volatility" / given["fund"]).iloc[:, 0]
    for date, value in expected["simple_return_pct"].items():
        assert returns[date] == approx(value, **tolerance)


def test_an_ignored_split_is_flagged(published):
    given, expected, tolerance = unpack("property/split_flag")
    drift = published(given["series"])
    assert list(drift.outliers.index) == [pd.Timestamp(expected["flagged_date"])]
    assert 100 * drift.outliers["return"].iloc[0] == approx(expected["value"], **tolerance)
    # The implied ratio also holds that day's true drift, which is under 0.1%.
    assert drift.outliers["implied_split"].iloc[0] == approx(expected["true_ratio"], rel=1e-3)
    (notice,) = (notice for notice in drift.notices if notice.level == "warning")
    assert notice.code == "outlier" and "2007-10-19" in notice.message and "2.487" in notice.message
    assert published("drift_398001").outliers.empty


def test_adf_and_bds(published):
    given, expected, tolerance = unpack("tests/adf_bds")
    drift = 100 * published(given["series"]).returns
    adf = diagnostics.adf(drift)
    assert (adf.name, adf.statistic) == (
        f"ADF({expected['adf_lags']})",
        approx(expected["adf_stat"], **tolerance),
    )
    for radius in (given["bds"]["epsilon"], None):
        bds = diagnostics.bds(drift, dimension=given["bds"]["dimension"], radius=radius)
        assert bds.statistic == approx(expected["bds_z"], **tolerance)


def test_portmanteau_and_arch_lm(published):
    given, expected, tolerance = unpack("tests/portmanteau_archlm")
    drift = 100 * published(given["series"]).returns
    drift -= drift.mean()
    for method in ("box-pierce", "ljung-box"):
        found = [diagnostics.portmanteau(drift, lags=lags, method=method) for lags in given["q_lags"]]
        assert [test.statistic for test in found] == approx(expected[method.replace("-", "_")], **tolerance)
    f_form = [diagnostics.arch_lm(drift, lags=lags) for lags in given["arch_lags"]]
    lm_form = [diagnostics.arch_lm(drift, lags=lags, method="chi-square") for lags in given["arch_lags"]]
    assert [test.statistic for test in lm_form] == approx(expected["arch_lm"], **tolerance)
    assert [test.statistic for test in f_form] == approx(expected["arch_f"], **tolerance)
    assert [test.p_value for test in f_form] == approx(expected["arch_f_p"], abs=0, **tolerance)


@pytest.mark.parametrize("name", named("backtest/ewma"))
def test_backtest_of_an_ewma_var(name, published):
    given, expected, tolerance = unpack(name)
    drift, skip = 100 * published(given["series"]).returns, given["skip_first"]
    variances = [np.mean(drift.iloc[:skip] ** 2)]
    for value in drift.iloc[:-1]:
        variances.append(0.94 * variances[-1] + 0.06 * value**2)
    quantile = pd.Series(stats.norm.ppf(given["level"]) * np.sqrt(variances), drift.index).iloc[skip:]
    test = diagnostics.backtest_var(drift, quantile, confidence=1 - given["level"])
    found = {
        "n": test.n,
        "hits": test.count,
        "kupiec_lr": test.kupiec.statistic,
        "kupiec_p": test.kupiec.p_value,
        "conditional_coverage_lr": test.conditional_coverage.statistic,
        "conditional_coverage_p": test.conditional_coverage.p_value,
        "dq_stat": test.dynamic_quantile.statistic,
        "dq_df": test.dynamic_quantile.df,
        "dq_p": test.dynamic_quantile.p_value,
        "tick_loss": test.tick_loss,
    }
    assert found == approx(expected, **tolerance)


def test_no_breach():
    given, expected, tolerance = unpack("backtest/zero_hits")
    n = given["n"]
    test = diagnostics.backtest_var(np.zeros(n), np.full(n, -1.0), confidence=1 - given["level"])
    assert test.kupiec.statistic == approx(expected["kupiec_lr"], **tolerance)
    assert test.kupiec.p_value == approx(expected["kupiec_p"], **tolerance)
    # Eight breaches are the first count that is less likely than none.
    exact = expected["probability_of_zero_hits"] + stats.binom.sf(7, n, given["level"])
    assert test.kupiec.exact_p_value == approx(exact, **tolerance)
    assert (test.independence.statistic, test.dynamic_quantile.df, test.verdict) == (0, 1, "passed")


def test_table_2(published):
    given, expected, tolerance = unpack("paper/table2_398001")
    drift = 100 * published(given["series"]).returns
    assert moments(drift) | {"adf_stat": diagnostics.adf(drift).statistic} == approx(expected, **tolerance)


def test_table_5(published):
    given, expected, tolerance = unpack("paper/table5_398001")
    drift = 100 * published(given["series"]).returns
    fit = volatility.evaluate(
        drift, given["params"], mean="arfima", variance=given["variance"], positivity=given["positivity"]
    )
    for key, power in {"box_pierce": 1, "box_pierce_squares": 2}.items():
        values = fit.standardised_residuals**power
        found = [diagnostics.portmanteau(values, lags=lags, method="box-pierce") for lags in given["lags"]]
        assert [test.statistic for test in found] == approx(expected[key], **tolerance)


def with_statistic(test, target, n):
    """Run `test` on one spike with just enough of an echo to give the printed statistic."""

    def run(echo):
        return test(np.pad([1, echo], (n // 2, n - n // 2 - 2)))

    return run(optimize.brentq(lambda echo: run(echo).statistic - target, 0, 1))


def test_table_5_p_values():
    given, expected, tolerance = unpack("paper/table5_p_values")
    for key in ("q", "q_squares"):
        found = [
            with_statistic(
                lambda x, lags=lags: diagnostics.portmanteau(x, lags=lags, parameters=1, method="box-pierce"),
                printed,
                given["n"],
            )
            for lags, printed in zip(given["q_lags"], given[key], strict=True)
        ]
        assert [test.df for test in found] == expected["q_df"]
        assert [test.p_value for test in found] == approx(expected[f"{key}_p"], **tolerance)
    found = [
        with_statistic(lambda x, lags=lags: diagnostics.arch_lm(x, lags=lags), printed, given["n"])
        for lags, printed in zip(given["arch_lags"], given["arch_f"], strict=True)
    ]
    assert [test.p_value for test in found] == approx(expected["arch_f_p"], **tolerance)


def test_table_6():
    given, expected, tolerance = unpack("paper/table6_kupiec")
    for level, hits, p_value in expected["rows"]:
        test = diagnostics.kupiec(hits, given["n"], confidence=1 - level)
        assert test.p_value == approx(p_value, **tolerance)


def test_table_7():
    given, expected, tolerance = unpack("paper/table7_dq")
    for level, hits, paper, standard in expected["rows"]:
        breaches = np.isin(np.arange(given["n"]), 50 + 80 * np.arange(hits))
        for method, p_value in {"paper": paper, "standard": standard}.items():
            test = diagnostics.dynamic_quantile(breaches, confidence=1 - level, method=method)
            assert test.p_value == approx(p_value, **tolerance)


def counts_giving(statistic, n, cells):
    """Counts of `n` in `cells` whose Pearson statistic is the printed one, by a random walk toward it."""
    squares = round((statistic + n) * n / cells)
    generator = np.random.default_rng(0)
    counts = np.bincount(np.arange(n) % cells)
    while counts @ counts != squares:
        trial = counts + generator.permutation([1, -1] + [0] * (cells - 2))
        if abs(trial @ trial - squares) <= abs(counts @ counts - squares):
            counts = trial
    return counts


def test_table_8():
    given, expected, tolerance = unpack("paper/table8_pearson")
    cells = given["cells"]
    for statistic, *p_values in expected["rows"]:
        probabilities = np.repeat((np.arange(cells) + 0.5) / cells, counts_giving(statistic, 1153, cells))
        found = [diagnostics.pearson(probabilities, parameters=k) for k in (0, given["parameters"])]
        assert found[0].statistic == approx(statistic, **tolerance)
        assert [test.p_value for test in found] == approx(p_values, **tolerance)
