"""Published figures and other software's results."""

import math

import numpy as np
import pytest
from pytest import approx
from reference_cases import cases
from statsmodels.stats.diagnostic import acorr_ljungbox

from fundkeel import volatility
from fundkeel.volatility._inference import information_criteria

CASES = cases("volatility")
OPTIONS = ("mean", "variance", "dist", "presample", "truncation", "positivity")
VARIANCES = ["riskmetrics", "garch", "aparch", "egarch", "figarch", "fiaparch", "hygarch"]


def named(*prefixes):
    return [name for name in CASES if name.startswith(prefixes)]


def parts(name):
    return CASES[name]["input"], CASES[name]["expected"], CASES[name]["tolerance"]


def options(given):
    return {key: given[key] for key in OPTIONS if key in given}


def evaluated(returns, given):
    """A case leaves its model to be read from its parameters."""
    params = given["params"]
    ar, ma = int("ar1" in params), int("ma1" in params)
    mean = f"arfima({ar},d,{ma})" if "d_mean" in params else f"arma({ar},{ma})" if ar or ma else "constant"
    variance = given["variance"] + (f"(1,d,{int('phi' in params)})" if "d" in params else "")
    dist = "skewt" if "log_xi" in params else "normal"
    return volatility.evaluate(
        returns, params, **options(given) | {"mean": mean, "variance": variance, "dist": dist}
    )


def check_fit_to_data(fit, case):
    """The breaches, residual tests and next day's risk, where a case has them."""
    expected, tolerance = case["expected"], case["tolerance"]
    close = {"rel": tolerance.get("rel")}
    if "hits_long" in expected:
        for side, sign in (("long", -1), ("short", 1)):
            hits = [(sign * fit.returns > fit.var(1 - p, side)).sum() for p in case["levels"]]
            assert hits == approx(expected[f"hits_{side}"], abs=tolerance["hits_abs"])
        counts = np.histogram(fit.cdf(), 30, (0, 1))[0]
        pearson = ((counts - fit.n / 30) ** 2).sum() / (fit.n / 30)
        assert pearson == approx(expected["pearson_30"], abs=tolerance.get("pearson_abs", 1e-6))
        for key, power in (("box_pierce", 1), ("box_pierce_squares", 2)):
            found = acorr_ljungbox(fit.standardised_residuals**power, [10, 20, 30], boxpierce=True)
            assert found["bp_stat"].tolist() == approx(expected[key], **close)
    tomorrow = fit.forecast(confidence=0.99)
    figures = {
        "next_mean": fit.next_mean,
        "next_variance": fit.next_volatility**2,
        "next_var_long_1pct": -tomorrow.var,
        "next_es_long_1pct": -tomorrow.es,
        "next_var_short_1pct": tomorrow.var_short,
    }
    for key in figures.keys() & expected.keys():
        assert figures[key] == approx(expected[key], **close), key


@pytest.mark.parametrize("name", named("skewt/"))
def test_skewed_t(name):
    given, expected, tolerance = parts(name)
    shocks = volatility.Shocks(given["nu"], given["log_xi"])
    for method, argument in (("logpdf", "z"), ("cdf", "z"), ("quantile", "p"), ("lower_tail_mean", "p")):
        assert getattr(shocks, method)(given[argument]) == approx(expected[method], **tolerance)
    assert shocks.abs_mean() == approx(expected["abs_mean"], **tolerance)


def test_fractional_difference(series_of):
    given, expected, tolerance = parts("filter/fractional_difference")
    params = {"mu": given["mu"], "d_mean": given["d_mean"]}
    fit = volatility.evaluate(
        series_of(given), params, mean="arfima(0,d,0)", variance="riskmetrics", dist="normal"
    )
    assert fit.residuals.iloc[given["index"]].tolist() == approx(expected["residual"], **tolerance)


@pytest.mark.parametrize("name", named("filter/egarch", "filter/hygarch", "filter/fiaparch"))
def test_filter(name, series_of):
    given, expected, tolerance = parts(name)
    fit, rel = evaluated(series_of(given), given), tolerance["rel"]
    assert fit.loglik == approx(expected["loglik"], abs=tolerance["loglik_abs"])
    assert (fit.conditional_volatility.iloc[given["index"]] ** 2).tolist() == approx(
        expected["variance"], rel=rel
    )
    if "weights" in expected:
        assert fit.residuals.iloc[given["index"]].tolist() == approx(expected["residual"], rel=rel)
        assert fit.weights[given["weight_lags"]].tolist() == approx(expected["weights"], rel=rel)
        assert fit.weights.sum() == approx(expected["weight_sum"], rel=rel)
    check_fit_to_data(fit, CASES[name])


@pytest.mark.parametrize("name", named("fit/", "published/"))
def test_fit(name, series_of):
    given, expected, tolerance = parts(name)
    fit = volatility.fit(series_of(given), **options(given))
    assert fit.converged
    if "loglik" in expected:
        assert fit.loglik == approx(expected["loglik"], abs=tolerance["loglik_abs"])
    else:
        assert fit.loglik >= expected["loglik_at_least"] - tolerance["loglik_abs"]
    for key, value in expected.get("params", {}).items():
        bound = tolerance.get("nu_abs" if key == "nu" else "params_abs")
        assert fit.params[key] == approx(value, abs=bound, rel=tolerance.get("params_rel")), key
    for kind in ("robust", "hessian", "opg"):
        for key, value in expected.get(f"se_{kind}", {}).items():
            assert fit.standard_errors(kind)[key] == approx(value, rel=tolerance["se_rel"]), (kind, key)
    check_fit_to_data(fit, CASES[name])


def test_figarch_forecast(series_of):
    given, expected, tolerance = parts("forecast/figarch")
    steps = evaluated(series_of(given), given).forecast(20).steps
    assert steps.loc[given["horizon"], "variance"].tolist() == approx(expected["variance"], **tolerance)


def test_rolling_garch(series_of):
    given, expected, tolerance = parts("rolling/garch_skewt")
    found = volatility.rolling(
        series_of(given), window=given["window"], refit_every=given["refit_every"], **options(given)
    )
    quantiles = {p: found.quantile(p) for p in given["quantiles"]}
    hits = [
        (found.returns < edge if p < 0.5 else found.returns > edge).sum() for p, edge in quantiles.items()
    ]
    assert len(found.returns) == expected["forecasts"]
    assert hits == approx(expected["hits"], abs=tolerance["hits_abs"])
    for key, row in (("first", 0), ("last", -1)):
        assert [edge.iloc[row] for edge in quantiles.values()] == approx(expected[key], rel=tolerance["rel"])


def test_table_3_criteria():
    given, expected, tolerance = parts("paper/table3_criteria")
    for parameters, loglik, *printed in expected["rows"]:
        assert information_criteria(loglik, parameters, given["n"]).tolist() == approx(printed, **tolerance)


def test_table_4_at_the_printed_parameters(series_of):
    given, expected, tolerance = parts("paper/table4_398001_filter")
    fit = evaluated(series_of(given), given)
    assert fit.loglik == approx(expected["loglik"], abs=tolerance["loglik_abs"])
    assert (fit.weights < 0).idxmax() == expected["first_negative_weight_lag"]
    assert "variance_not_positive" in {notice.code for notice in fit.notices}
    check_fit_to_data(fit, CASES["paper/table4_398001_filter"])


def test_table_4_refitted(series_of):
    given, expected, tolerance = parts("paper/table4_398001_refit")
    fit = volatility.fit(series_of(given), initial=given["start"], **options(given))
    assert fit.converged
    assert fit.loglik >= expected["loglik_at_least"] - tolerance["loglik_abs"]
    if fit.loglik <= expected["loglik_at_least"] + tolerance["loglik_abs"]:
        assert dict(fit.params) == approx(expected["local_maximum"], abs=0.005)


@pytest.mark.parametrize("mean", ["constant", "arfima"])
@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.parametrize(
    "source", [CASES["property/scale"]["input"], {"series": "active_JPM"}], ids=["fund", "stock"]
)
def test_scale_changes_only_the_units(source, variance, mean, series_of):
    given, _, tolerance = parts("property/scale")
    returns = series_of(source)
    base = volatility.fit(returns, mean=mean, variance=variance)
    for factor in given["multiply_by"]:
        scaled, expected = volatility.fit(factor * returns, mean=mean, variance=variance), base.params.copy()
        expected["mu"] *= factor
        if variance == "egarch":
            expected["omega"] += (1 - expected["beta"]) * math.log(factor**2)
        elif variance != "riskmetrics":
            expected["omega"] *= factor ** expected.get("delta", 2)
        assert dict(scaled.params) == approx(dict(expected), **tolerance)
        assert scaled.loglik + base.n * math.log(factor) == approx(base.loglik, abs=1e-4)
        assert scaled.es(0.99).to_numpy() == approx(factor * base.es(0.99).to_numpy(), **tolerance)
        assert scaled.forecast().var == approx(factor * base.forecast().var, **tolerance)
