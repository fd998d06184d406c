"""Identities, numerical derivatives and plain versions of each estimator."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import integrate, stats

from fundkeel import FundkeelError, InputError, SolverError
from fundkeel.risk import ESTIMATORS, RiskModel, RiskRule, portfolio_risk

RANDOM = np.random.default_rng(3)
SHOCKS = RANDOM.standard_t(6, (600, 4))
RETURNS = 0.0004 + (SHOCKS - 0.1 * SHOCKS**2 + 0.15) @ RANDOM.uniform(0, 0.01, (4, 4))
WEIGHTS = np.array([0.9, -0.3, 0.5, 0.2])
CHANCES = RANDOM.dirichlet(np.full(600, 5.0))


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.mark.parametrize("horizon_rule", ["sqrt", "iid", "overlapping"])
@pytest.mark.parametrize("estimator", ["corrected", "modified", "gaussian"])
@pytest.mark.parametrize("measure", ["volatility", "var", "cvar"])
def test_derivatives_agree_with_differences(measure, estimator, horizon_rule):
    rule = RiskRule(measure=measure, estimator=estimator, horizon=3, horizon_rule=horizon_rule)
    model = RiskModel(RETURNS, rule, CHANCES if horizon_rule == "iid" else None)
    point = model.at(WEIGHTS)
    pairs = [(model.at(WEIGHTS + step), model.at(WEIGHTS - step)) for step in 1e-5 * np.eye(4)]
    assert point.contributions.sum() == pytest.approx(point.risk, rel=1e-12)
    assert point.gradient == pytest.approx([(up.risk - down.risk) / 2e-5 for up, down in pairs], rel=1e-7)
    differences = np.array([(up.gradient - down.gradient) / 2e-5 for up, down in pairs])
    assert model.hessian(point) == pytest.approx(differences, abs=1e-9)


def test_corrected_figures_are_those_of_a_cubic_with_the_samples_moments():
    found = portfolio_risk(RETURNS, WEIGHTS)
    p, q = found.tail.cubic
    portfolio = RETURNS @ WEIGHTS

    def cubic(z):
        return z + p * (z * z - 1) + q * (z**3 - 3 * z)

    def moment(power, upto=np.inf):
        return integrate.quad(lambda z: cubic(z) ** power * stats.norm.pdf(z), -np.inf, upto)[0]

    assert moment(3) / moment(2) ** 1.5 == pytest.approx(found.tail.skewness)
    assert moment(4) / moment(2) ** 2 - 3 == pytest.approx(found.tail.excess_kurtosis)
    scale, z = portfolio.std(ddof=1) / moment(2) ** 0.5, stats.norm.ppf(0.05)
    assert found.risk == pytest.approx(-portfolio.mean() - scale * moment(1, z) / 0.05)
    var = portfolio_risk(RETURNS, WEIGHTS, measure="var").risk
    assert var == pytest.approx(-portfolio.mean() - scale * cubic(z))


@pytest.mark.parametrize("probabilities", [None, CHANCES])
@pytest.mark.parametrize("confidence", [0.9, 0.95, 0.987])
def test_historical_cvar_agrees_with_skfolio(confidence, probabilities):
    from skfolio.measures import cvar

    found = portfolio_risk(
        RETURNS, WEIGHTS, estimator="historical", confidence=confidence, probabilities=probabilities
    )
    assert found.risk == pytest.approx(cvar(RETURNS @ WEIGHTS, confidence, probabilities), rel=1e-12)


def test_historical_var_is_the_last_loss_in_the_tail():
    found = portfolio_risk(RETURNS, WEIGHTS, measure="var", estimator="historical")
    assert found.risk == pytest.approx(-np.sort(RETURNS @ WEIGHTS)[29])


def test_horizon_rules():
    portfolio = RETURNS @ WEIGHTS
    depth = stats.norm.pdf(stats.norm.ppf(0.05)) / 0.05
    runs = (1 + pd.DataFrame(RETURNS)).rolling(9).apply(np.prod, raw=True).dropna().sub(1) @ WEIGHTS
    expected = {
        "sqrt": 3 * (depth * portfolio.std(ddof=1) - portfolio.mean()),
        "iid": 3 * depth * portfolio.std(ddof=1) - 9 * portfolio.mean(),
        "overlapping": depth * runs.std() - runs.mean(),
    }
    for rule, risk in expected.items():
        found = portfolio_risk(RETURNS, WEIGHTS, estimator="gaussian", horizon=9, horizon_rule=rule)
        assert found.risk == pytest.approx(risk)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_rows_without_probability_do_not_count(estimator):
    weighted = portfolio_risk(RETURNS, WEIGHTS, estimator=estimator, probabilities=np.arange(600) < 410)
    plain = portfolio_risk(RETURNS[:410], WEIGHTS, estimator=estimator)
    assert weighted.contributions.tolist() == pytest.approx(plain.contributions.tolist())


def test_a_perfect_hedge_has_no_risk():
    returns = np.column_stack([RETURNS[:, :2], RETURNS[:, :2].sum(axis=1) / 3])
    found = portfolio_risk(returns, [1, 1, -3], measure="volatility")
    assert found.risk == 0
    assert found.contributions.eq(0).all()
    assert "n/a" in repr(found)


def test_only_autocorrelated_returns_are_warned_about():
    smoothed = pd.DataFrame(RETURNS).ewm(alpha=0.5).mean()
    assert "autocorrelated_returns" in codes(portfolio_risk(smoothed, WEIGHTS, horizon=21))
    assert "autocorrelated_returns" not in codes(portfolio_risk(RETURNS, WEIGHTS, horizon=21))


def test_a_thin_tail_is_warned_about():
    assert "few_tail_scenarios" in codes(portfolio_risk(RETURNS[:60], WEIGHTS, estimator="historical"))


def test_moments_that_no_cubic_has_are_an_error():
    with pytest.raises(SolverError, match="historical estimator"):
        portfolio_risk(np.tile([[0.01], [-0.01]], (50, 1)), [1])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"confidence": 0.05}, "0.95"),
        ({"estimator": "modifed"}, "modified"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 5, "horizon_rule": "iid", "estimator": "historical"}, "overlapping"),
        ({"horizon": 900, "horizon_rule": "overlapping"}, "longer history"),
        ({"probabilities": -CHANCES}, "negative"),
        ({"probabilities": np.zeros(600)}, "two rows"),
    ],
)
def test_bad_options_name_the_remedy(options, words):
    with pytest.raises(InputError, match=words):
        portfolio_risk(RETURNS, WEIGHTS, **options)


HOSTILE = st.one_of(st.floats(-0.2, 0.2), st.sampled_from([0.0, 0.01, 1e-200, 1e50, -1e300]))


@settings(max_examples=150)
@given(
    arrays(float, (8, 2), elements=HOSTILE),
    arrays(float, 2, elements=HOSTILE),
    st.sampled_from(["volatility", "var", "cvar"]),
    st.sampled_from(ESTIMATORS),
)
def test_any_input_gives_a_finite_answer_or_an_error(returns, weights, measure, estimator):
    try:
        found = portfolio_risk(returns, weights, measure=measure, estimator=estimator)
    except FundkeelError:
        return
    assert np.isfinite([found.risk, *found.contributions]).all()
