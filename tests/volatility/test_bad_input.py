"""Wrong input gives one clear message, and odd input a finite answer or a message."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fundkeel import FundkeelError, InputError, volatility

NOISE = pd.Series(np.random.default_rng(0).standard_t(6, 300), pd.bdate_range("2024-01-01", periods=300))
GARCH = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8, "nu": 6.0, "log_xi": 0.0}
VARIANCES = ["riskmetrics", "garch", "aparch", "egarch", "figarch", "fiaparch", "hygarch"]
ODD = st.sampled_from(
    [0, -1, 1, 2, 0.5, 0.999, 1e-300, 1e300, 10**30, math.nan, math.inf, None, True, "x", "", [1]]
)


@pytest.mark.parametrize(
    ("returns", "words"),
    [
        (np.full(300, 0.1), "is constant"),
        (np.zeros(300), "is constant"),
        (NOISE[:99], "has 99 values and needs 100"),
        ([], "has 0 values"),
        (NOISE.mask(NOISE.index == "2024-01-10"), "the first at 2024-01-10"),
        (NOISE.astype("Float64").mask(NOISE.index == "2024-01-10"), "missing"),
        (NOISE[::-1], "oldest first"),
        (pd.concat([NOISE, NOISE], axis=1), "Pick one column"),
        (pd.Series(NOISE.index), "real numbers"),
        (["a"] * 300, "numbers only"),
        (NOISE * 1e200, "too large"),
        (None, "one series"),
    ],
)
def test_unusable_returns(returns, words):
    with pytest.raises(InputError, match=words):
        volatility.fit(returns)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"variance": "higarch"}, "Did you mean"),
        ({"variance": "figarch(1,1)"}, r"like 'figarch\(1,d,1\)'"),
        ({"variance": "garch(3,1)"}, "from 0 to 2"),
        ({"variance": "garch(1,0)"}, "never responds"),
        ({"mean": "constant(1)"}, "has no orders"),
        ({"dist": "skew-t"}, "Did you mean 'skewt'"),
        ({"truncation": 500}, "not to garch"),
        ({"positivity": "path"}, "not to garch"),
        ({"presample": 0}, "above 0"),
        ({"initial": {"mu": 0}}, "no value for omega"),
        ({"initial": GARCH | {"betta": 1}}, "Did you mean 'beta'"),
        ({"initial": GARCH | {"nu": 2}}, "above 2"),
    ],
)
def test_unusable_options(options, words):
    with pytest.raises(InputError, match=words):
        volatility.fit(NOISE, **options)


def test_unusable_parameters():
    with pytest.raises(InputError, match="unit circle"):
        volatility.evaluate(NOISE, GARCH | {"ar1": 0.6, "ar2": 0.5}, mean="arma(2,0)")
    with pytest.raises(InputError, match="lag 1 a negative weight"):
        volatility.evaluate(
            NOISE, {"omega": 1, "d": 0.2, "beta": 0.5}, mean="zero", variance="figarch(1,d,0)", dist="normal"
        )
    with pytest.raises(InputError, match="Give presample"):
        volatility.simulate({}, rows=10, mean="zero", variance="riskmetrics", dist="normal")


def test_unusable_windows():
    with pytest.raises(InputError, match="leaves none"):
        volatility.rolling(NOISE, window=300)
    with pytest.raises(InputError, match=r"window before 2024-07-29.*constant"):
        volatility.rolling(NOISE.where(NOISE.index > "2024-09", 0.0), window=150)


@pytest.mark.parametrize(
    ("returns", "options", "code"),
    [
        (NOISE[:120], {}, "short_sample"),
        (NOISE.round(), {}, "many_zero_returns"),
        (100 + NOISE.cumsum(), {}, "looks_like_prices"),
        (NOISE / 100, {"presample": 0.7}, "presample_units"),
        (NOISE**5, {}, "extreme_tails"),
    ],
)
def test_doubtful_input_is_noticed(returns, options, code):
    assert code in {notice.code for notice in volatility.fit(returns, **options).notices}


def answers(call):
    """The result, or None after one of our own errors. Anything else fails the test."""
    try:
        return call()
    except FundkeelError:
        return None


@settings(max_examples=40)
@given(
    variance=st.sampled_from(VARIANCES),
    mean=st.sampled_from(["zero", "constant", "arfima"]),
    dist=st.sampled_from(["normal", "skewt"]),
    scale=st.sampled_from([1e-30, 1e-4, 1.0, 1e30]),
    spike=st.sampled_from([0.0, 50.0, -1e9]),
    day=st.sampled_from([0, 70, 149]),
    stale=st.sampled_from([0, 30, 148]),
)
def test_hostile_series_give_finite_figures_or_a_message(variance, mean, dist, scale, spike, day, stale):
    values = NOISE.to_numpy()[:150].copy()
    values[:stale], values[day] = 0.0, spike
    if fit := answers(lambda: volatility.fit(scale * values, mean=mean, variance=variance, dist=dist)):
        assert np.isfinite([fit.loglik, *fit.params, *fit.var(), *fit.es()]).all()
        assert fit.converged != ("not_converged" in {notice.code for notice in fit.notices})
        assert repr(fit)
        if forecast := answers(lambda: fit.forecast(3, paths=2000)):
            assert np.isfinite(forecast.steps.to_numpy()).all()


@settings(max_examples=400)
@given(data=st.data(), value=ODD)
def test_hostile_options_give_finite_figures_or_a_message(data, value):
    fit = volatility.evaluate(NOISE, GARCH)
    model = ["mean", "variance", "dist", "presample", "truncation", "positivity"]
    calls = [
        (lambda **o: volatility.fit(NOISE, **o).params, [*model, "initial"]),
        (
            lambda **o: volatility.rolling(NOISE, **{"window": 298} | o).var(),
            ["window", "refit_every", "last"],
        ),
        (lambda **o: volatility.simulate(GARCH, **{"rows": 5} | o), [*model, "rows", "seed"]),
        (lambda **o: volatility.simulate(GARCH | o, rows=5), list(GARCH)),
        (lambda **o: volatility.evaluate(NOISE, GARCH | o).es(), list(GARCH)),
        (
            lambda **o: fit.forecast(**{"horizon": 2, "paths": 2000} | o).steps,
            ["horizon", "confidence", "paths", "seed"],
        ),
        (fit.var, ["confidence", "side"]),
        (fit.quantile, ["p"]),
        (lambda **o: volatility.Shocks(**o).lower_tail_mean(0.05), ["nu", "log_xi"]),
        (
            lambda **o: volatility.select_order(NOISE, mean="zero", variance="garch", **o).best.params,
            ["criterion", "max_ar", "max_variance_lags"],
        ),
    ]
    call, names = data.draw(st.sampled_from(calls))
    found = answers(lambda: call(**{data.draw(st.sampled_from(names)): value}))
    assert found is None or np.isfinite(np.asarray(found)).all()
