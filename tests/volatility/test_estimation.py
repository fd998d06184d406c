"""Fits against other software, known parameters, many starts and their own restrictions."""

import pickle

import numpy as np
import pytest
from arch import arch_model
from pytest import approx
from scipy import stats

import fundkeel
from fundkeel import InputError, volatility
from fundkeel.volatility import _optimiser, _problem

SHAPE = {"nu": 7.0, "log_xi": -0.15}
TRUTHS = [
    ("constant", "garch", {"mu": 0.05, "omega": 0.05, "alpha": 0.1, "beta": 0.85}),
    (
        "arma",
        "aparch",
        {
            "mu": 0.05,
            "ar1": 0.5,
            "ma1": -0.2,
            "omega": 0.05,
            "alpha": 0.1,
            "gamma": 0.4,
            "beta": 0.85,
            "delta": 1.4,
        },
    ),
    (
        "arma(2,0)",
        "egarch",
        {"mu": 0.0, "ar1": 0.3, "ar2": -0.2, "omega": 0.01, "alpha": -0.08, "gamma": 0.2, "beta": 0.95},
    ),
    ("zero", "figarch", {"omega": 0.05, "phi": 0.2, "d": 0.45, "beta": 0.5}),
    ("zero", "fiaparch", {"omega": 0.08, "phi": 0.2, "d": 0.4, "beta": 0.45, "gamma": 0.3, "delta": 1.5}),
    (
        "arfima",
        "hygarch",
        {"mu": 0.05, "d_mean": -0.2, "ar1": 0.3, "omega": 0.1, "d": 0.6, "beta": 0.4, "log_alpha": -0.1},
    ),
]


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.mark.parametrize(("mean", "variance", "truth"), TRUTHS, ids=[row[1] for row in TRUTHS])
def test_simulated_parameters_are_recovered(mean, variance, truth):
    truth = truth | SHAPE
    fit = volatility.fit(
        volatility.simulate(truth, rows=12_000, mean=mean, variance=variance), mean=mean, variance=variance
    )
    errors = fit.standard_errors()
    assert fit.converged
    assert (errors.drop("nu") < 0.16).all()
    for name, value in truth.items():
        assert fit.params[name] == approx(value, abs=3.5 * errors[name]), name
    assert errors.to_numpy() == approx(fit.standard_errors("opg").to_numpy(), rel=0.35)


@pytest.mark.parametrize("variance", ["garch", "figarch"])
@pytest.mark.parametrize("stock", ["AAPL", "GE", "KO", "LLY", "XOM"])
def test_fits_reach_what_arch_reaches(variance, stock, active):
    returns = active[stock]
    peer = arch_model(returns, vol=variance, dist="t").fit(disp="off", backcast=returns.var())
    assert (
        volatility.fit(returns, variance=variance, dist="t", presample=returns.var()).loglik
        > peer.loglikelihood - 1e-4
    )


@pytest.mark.parametrize("dist", ["normal", "t", "skewt"])
def test_egarch_converges_on_every_stock(dist, active):
    for stock, returns in active.items():
        fit = volatility.fit(returns, variance="egarch", dist=dist)
        assert fit.converged, stock
        assert 0.2 < fit.next_volatility / returns.std() < 5, stock


@pytest.mark.parametrize("stock", ["AMD", "JPM", "LLY", "PFE"])
def test_no_model_scores_below_a_restriction(stock, active):
    def loglik(mean="constant", variance="figarch(1,d,0)", dist="t"):
        return volatility.fit(active[stock], mean=mean, variance=variance, dist=dist).loglik

    chains = [
        [
            loglik(variance=name)
            for name in ("figarch(0,d,0)", "figarch(1,d,0)", "hygarch", "hygarch(1,d,1)", "hygarch(2,d,1)")
        ],
        [loglik(variance=name) for name in ("figarch(1,d,0)", "figarch", "fiaparch")],
        [loglik(variance=name) for name in ("riskmetrics", "garch", "aparch")],
        [loglik(mean=name) for name in ("zero", "constant", "arma(1,0)", "arfima", "arfima(1,d,1)")],
        [loglik(dist=name) for name in ("normal", "t", "skewt")],
    ]
    for chain in chains:
        assert np.diff(chain).min() > -1e-6


@pytest.mark.parametrize("stock", ["BBY", "LLY", "WMT"])
def test_random_starts_find_nothing_higher(stock, active):
    generator, returns = np.random.default_rng(0), active[stock]
    best = volatility.fit(returns, variance="figarch", dist="t")
    assert best.weights.min() >= 0
    for d, phi in generator.uniform(0, 0.99, (15, 2)):
        beta = np.clip(d + phi - 0.1, 0, 0.98)
        initial = {
            "mu": 0,
            "omega": 0.2 * (1 - beta) * returns.var(),
            "phi": phi,
            "d": d * (1 - phi),
            "beta": beta,
            "nu": 5,
        }
        assert (
            volatility.fit(returns, variance="figarch", dist="t", initial=initial).loglik < best.loglik + 0.01
        )


def test_normal_shocks_reach_the_maximum_that_an_outlier_makes(series_of):
    returns = series_of({"series": "drift_398001_split_ignored"})
    peer = arch_model(returns, vol="FIGARCH").fit(disp="off", backcast=1.0)
    ours = volatility.fit(returns, variance="figarch", dist="normal", presample=1.0)
    assert ours.loglik > peer.loglikelihood - 0.01


def test_a_model_among_cusps_is_the_same_in_decimals():
    returns = np.random.default_rng(0).standard_normal(1000)
    percent, decimals = (
        volatility.fit(values, mean="arfima", variance="aparch") for values in (returns, returns / 100)
    )
    assert percent.params["delta"] < 1
    assert decimals.forecast().var == approx(percent.forecast().var / 100, rel=1e-8)


def test_a_parameter_on_a_bound_has_no_standard_error(active):
    fit = volatility.fit(active["AAPL"], mean="arfima", variance="hygarch")
    estimates = fit.estimates()
    assert (fit.on_bound, fit.params["d"]) == (("d",), 1.0)
    assert estimates.index[estimates["standard_error"].isna()].tolist() == ["d"]
    assert "on_bound" in codes(fit)


def test_garch_persistence_stops_at_one():
    returns = np.random.default_rng(0).standard_normal(1500) * np.exp(np.linspace(0, 5, 1500))
    fit = volatility.fit(returns, dist="normal")
    assert fit.persistence == approx(1, abs=1e-10)
    assert fit.on_bound == ("alpha", "beta")


def test_aparch_persistence_is_that_of_garch_at_a_power_of_two(sp500):
    params = {
        "mu": 0,
        "omega": 0.1,
        "alpha": 0.1,
        "gamma": 0,
        "beta": 0.8,
        "delta": 2,
        "nu": 5,
        "log_xi": 0.3,
    }
    assert volatility.evaluate(sp500, params, variance="aparch").persistence == approx(0.9, abs=1e-6)


def test_a_fit_that_did_not_converge_says_so_everywhere(sp500, monkeypatch):
    climb = _problem.climb
    monkeypatch.setattr(_problem, "climb", lambda *arguments: (climb(*arguments)[0], _optimiser.STALLED, 1))
    fit = volatility.fit(sp500)
    rolled = volatility.rolling(sp500, window=500, last=3)
    assert not fit.converged
    assert not rolled.converged.any()
    assert "not_converged" in codes(fit) & codes(fit.forecast()) & codes(rolled)
    assert fit.standard_errors().isna().all()
    assert "not converged" in repr(fit)
    assert all("not converged" in title for title in fundkeel.plot(fit))
    with pytest.raises(InputError, match="did not converge"):
        volatility.nested_tests(fit)


def test_a_fit_keeps_its_own_copy_and_pickles(sp500):
    values = sp500.to_numpy().copy()
    fit = volatility.fit(values, variance="figarch")
    values[:] = 0
    assert (
        pickle.loads(pickle.dumps(fit))
        .standard_errors()
        .equals(volatility.fit(sp500, variance="figarch").standard_errors())
    )


def test_order_selection_is_ordered_and_picks_the_least(active):
    found = volatility.select_order(active["JPM"].iloc[:600], max_ar=1, dist="t")
    loglik = found.criteria["loglik"]
    assert len(loglik) == 16
    for orders, value in loglik.items():
        assert all(
            value > other - 1e-6 for smaller, other in loglik.items() if np.less_equal(smaller, orders).all()
        )
    assert found.best.criteria["akaike"] == found.criteria["akaike"].min()
    assert found.best.model.name in repr(found)


def test_restrictions_agree_with_separate_fits(sp500):
    returns = sp500.iloc[-1500:]
    full = volatility.fit(returns, variance="hygarch")
    tests = volatility.nested_tests(full).tests
    separate = volatility.likelihood_ratio(volatility.fit(returns, variance="figarch(1,d,0)"), full)
    assert separate.degrees == 1
    assert separate.p_value == approx(stats.chi2.sf(separate.statistic, 1))
    assert tests.loc["log_alpha = 0", "statistic"] == approx(separate.statistic, abs=1e-5)
    assert tests.loc["log_xi = 0", "loglik"] == approx(
        volatility.fit(returns, variance="hygarch", dist="t").loglik
    )
    assert tests.loc["d = 1", "p_value"] == approx(stats.chi2.sf(tests.loc["d = 1", "statistic"], 1) / 2)
    assert "d = 1" in repr(volatility.nested_tests(full))


def test_a_ratio_test_needs_nested_models_on_the_same_returns(sp500):
    garch, figarch = volatility.fit(sp500), volatility.fit(sp500, variance="figarch")
    for pair in ((garch, figarch), (garch, garch), (figarch, volatility.fit(sp500, variance="hygarch"))):
        with pytest.raises(InputError, match="not a restriction"):
            volatility.likelihood_ratio(*pair)
    with pytest.raises(InputError, match="different returns"):
        volatility.likelihood_ratio(volatility.fit(sp500[1:], dist="t"), garch)
