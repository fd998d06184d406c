"""The compiled likelihood against plain loops, and its derivatives against differences."""

import math
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import signal, special

from fundkeel import volatility
from fundkeel.volatility import _elementary, _fourier
from fundkeel.volatility._parameters import parameters_of, slots
from fundkeel.volatility._problem import Problem, units_of

VALUES = {
    "mu": 0.02, "d_mean": -0.1, "ar1": 0.2, "ar2": 0.1, "ar3": -0.1, "ma1": -0.3, "ma2": 0.1, "ma3": 0.05,
    "omega": 0.05, "alpha": 0.1, "alpha2": 0.03, "phi": 0.1, "phi2": 0.03, "beta": 0.5, "beta2": 0.05,
    "d": 0.6, "log_alpha": -0.05, "gamma": 0.2, "gamma2": 0.1, "delta": 1.4, "nu": 6.5, "log_xi": -0.1,
}  # fmt: skip
VARIANCES = [
    "riskmetrics", "garch", "garch(0,1)", "garch(2,2)", "aparch", "aparch(2,2)", "egarch", "egarch(2,2)",
    "figarch", "figarch(0,d,0)", "fiaparch", "hygarch", "hygarch(2,d,2)",
]  # fmt: skip
# 601 and 1,200 days are just beyond a transform's length, where the wrapped terms are mended.
SETTINGS = [
    ("zero", "normal", 0.7, 601),
    ("arma(1,1)", "t", "mean", 1200),
    ("arfima(3,d,3)", "skewt", "mean", 303),
]
MODELS = [
    pytest.param(
        {"mean": mean, "variance": variance, "dist": dist, "presample": presample}, n, id=f"{variance}-{mean}"
    )
    for variance, (mean, dist, presample, n) in product(VARIANCES, SETTINGS)
]


def params_for(options):
    return {name: VALUES[name] for name in parameters_of(volatility.Model(**options)).names}


def fractional(d, terms):
    return special.binom(d, np.arange(terms)) * (-1.0) ** np.arange(terms)


def plain_filter(returns, params, model):
    """Residuals, and the variances up to tomorrow's, straight from the equations."""
    get = lambda *names: np.array([params.get(name, 0.0) for name in names])  # noqa: E731
    n, family, (mu, omega, gamma) = len(returns), model.variance.split("(")[0], get("mu", "omega", "gamma")
    e = np.convolve(returns - mu, fractional(params.get("d_mean", 0.0), n))[:n]
    e = signal.lfilter([1, *-get("ar1", "ar2", "ar3")], [1, *get("ma1", "ma2", "ma3")], e)
    start = np.mean(e**2) if model.presample == "mean" else model.presample
    alpha, beta, delta = get("alpha", "alpha2"), get("beta", "beta2"), params.get("delta", 2)
    if family == "egarch":
        size = volatility.Shocks(params.get("nu", math.inf), params.get("log_xi", 0.0)).abs_mean()
        logs, z, sizes = [math.log(start)] * 2, [0.0], [math.sqrt(2 / math.pi)]
        for residual in e:
            z.append(residual * math.exp(-logs[-1] / 2))
            sizes.append(abs(z[-1]))
            news = alpha @ z[:-3:-1] + get("gamma", "gamma2") @ (np.array(sizes[:-3:-1]) - size)
            logs.append(omega + news + beta @ logs[:-3:-1])
        return e, np.exp(logs[1:])
    x = (np.abs(e) - gamma * e) ** delta
    before = x.mean() if model.presample == "mean" else start ** (delta / 2)
    if model.truncation:
        lags, c = (
            model.truncation,
            math.exp(params.get("log_alpha", 0)) * fractional(params["d"], model.truncation + 1),
        )
        weights = -signal.lfilter([1, *-get("phi", "phi2")], [1, *-beta], [1, *c[1:]])[1:]
        states = omega / (1 - beta.sum()) + np.convolve([before] * lags + list(x), weights, "valid")
    else:
        alpha, beta = ([0.06, 0], [0.94, 0]) if family == "riskmetrics" else (alpha, beta)
        x, states = [before, before, *x], [start ** (delta / 2)] * 2
        for t in range(n + 1):
            states.append(
                omega + alpha[0] * x[t + 1] + alpha[1] * x[t] + beta[0] * states[-1] + beta[1] * states[-2]
            )
        states = np.array(states[2:])
    return e, states ** (2 / delta)


@pytest.mark.parametrize(("options", "n"), MODELS)
def test_filter_matches_the_equations(options, n, sp500):
    returns, params = sp500.to_numpy()[:n], params_for(options)
    fit = volatility.evaluate(returns, params, **options)
    residuals, variances = plain_filter(returns, params, fit.model)
    assert fit.residuals.to_numpy() == approx(residuals, abs=1e-11)
    assert [*fit.conditional_volatility, fit.next_volatility] == approx(np.sqrt(variances), rel=1e-10)
    densities = fit.shocks.logpdf(residuals / np.sqrt(variances[:-1])) - np.log(variances[:-1]) / 2
    assert fit.loglik == approx(densities.sum(), abs=1e-8)


@pytest.mark.parametrize(("options", "n"), MODELS)
def test_gradient_and_daily_scores_match_differences(options, n, sp500):
    returns, model = sp500.to_numpy()[:n], volatility.Model(**options)
    problem = Problem(model, returns, units_of(returns, model))
    theta = slots(model, np.array(list(params_for(options).values())), problem.units)
    steps = 1e-7 * np.eye(len(theta))[problem.free]
    differences = [
        (problem.likelihood(theta + step)[0] - problem.likelihood(theta - step)[0]) / 2e-7 for step in steps
    ]
    gradient = problem.likelihood(theta)[1]
    assert gradient == approx(differences, rel=1e-6, abs=1e-3)
    assert problem.scores(theta).sum(axis=1) == approx(gradient, abs=1e-7)


@pytest.mark.parametrize("d", [0.0, 1.0])
def test_gradient_holds_where_d_is_whole(d, sp500):
    returns, model = (
        sp500.to_numpy()[:500],
        volatility.Model(mean="zero", variance="figarch(1,d,1)", dist="normal"),
    )
    problem = Problem(model, returns, units_of(returns, model))
    theta = slots(model, np.array([0.3, 0.6 - 0.6 * d, d, 0.5]), problem.units)
    step = 1e-7 * np.eye(len(theta))[problem.free[2]]
    difference = (problem.likelihood(theta + step)[0] - problem.likelihood(theta - step)[0]) / 2e-7
    assert problem.likelihood(theta)[1][2] == approx(difference, rel=1e-5)


def test_hygarch_with_d_of_one_is_garch(sp500):
    shared = {"mean": "zero", "dist": "normal", "presample": 1.0}
    long = volatility.evaluate(
        sp500,
        {"omega": 0.02, "d": 1, "beta": 0.85, "log_alpha": math.log(0.97)},
        variance="hygarch",
        **shared,
    )
    short = volatility.evaluate(sp500, {"omega": 0.02, "alpha": 0.12, "beta": 0.85}, **shared)
    assert long.conditional_volatility[300:].to_numpy() == approx(
        short.conditional_volatility[300:].to_numpy()
    )
    assert long.persistence == approx(0.12 / 0.15)


@pytest.mark.parametrize("length", [16, 32, 2048, 4096])
def test_transform_convolves_and_correlates(length):
    left, right = np.random.default_rng(0).normal(size=(2, length // 2))
    first, second, result, scratch = np.empty((4, length))
    factors = _fourier.twiddle_factors(length)
    _fourier.transform(left, len(left), 0.0, first, scratch, factors)
    _fourier.transform(right, len(right), 0.0, second, scratch, factors)
    _fourier.combine(first, second, 1.0, result, scratch, factors)
    assert result[:-1] == approx(np.convolve(left, right), abs=1e-11)
    _fourier.combine(first, second, -1.0, result, scratch, factors)
    assert result[: len(left)] == approx(np.correlate(left, right, "full")[len(left) - 1 :], abs=1e-11)


def test_vectorisable_log_and_exp():
    points = np.random.default_rng(0).uniform(-1, 1, 2000) * np.repeat([1, 699], 1000)
    assert [_elementary.exp(x) for x in points] == approx(np.exp(points), rel=1e-13, abs=0)
    assert [_elementary.log(x) for x in np.exp(points)] == approx(points, rel=1e-15, abs=5e-16)
    assert _elementary.sum_of_logs(np.exp(points), 2000) == approx(points.sum(), abs=1e-9)
    for unusable in (0.0, -1.0, math.inf, math.nan):
        assert math.isnan(_elementary.sum_of_logs(np.array([1.0, unusable]), 2))
