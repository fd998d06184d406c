"""What must hold for any portfolio: sums, derivatives, order and recomputation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fundkeel import FundkeelError, attribution

NAMES = list("abcdef")
GROUPS = dict(zip(NAMES, "xxyyyz", strict=True))
METHODS = [
    {},
    {"covariance": "ewma", "half_life": 60},
    {"covariance": "ledoit-wolf"},
    {"covariance": "constant-correlation"},
    *({"measure": "cvar", "estimator": name} for name in ("historical", "gaussian", "modified", "corrected")),
    {"measure": "cvar", "probabilities": np.linspace(1, 3, 400)},
]
methods = pytest.mark.parametrize(
    "method", METHODS, ids=lambda method: "-".join(v for v in method.values() if isinstance(v, str))
)
books = st.integers(0, 10**6).map(
    lambda seed: pd.Series(np.random.default_rng(seed).normal(0.2, 0.3, 6), NAMES)
)


def assert_tables_add_up(found):
    for name, table in found.tables().items():
        if "contribution" in table and name != "specific":
            assert table["contribution"].iloc[:-1].sum() == pytest.approx(found.risk, abs=1e-13), name
            assert table["contribution"].iloc[-1] == pytest.approx(found.risk, abs=1e-13), name
    if found.factors is not None:
        np.testing.assert_allclose(found.asset_by_factor.sum(axis=1), found.contributions, atol=1e-13)
        np.testing.assert_allclose(found.asset_by_factor.sum(), found.factors["contribution"], atol=1e-13)
        specific = found.specific["contribution"].sum()
        assert specific == pytest.approx(found.factors.loc["Specific", "contribution"], abs=1e-13)


@methods
@settings(max_examples=3)
@given(weights=books, with_factors=st.booleans())
def test_contributions_add_up(market, method, weights, with_factors):
    returns, factors = market
    options = {
        "benchmark": [0.2, 0.2, 0, 0, 0.3, 0.3],
        "groups": GROUPS,
        "factors": factors if with_factors else None,
    }
    found = attribution.from_returns(returns, weights, **options, **method)
    assert_tables_add_up(found)
    for frame in (found.assets, found.relative):
        exposure, own, correlation, contribution = frame.loc[NAMES, "exposure":"contribution"].to_numpy().T
        size = np.abs(exposure) if found.measure == "cvar" else exposure
        np.testing.assert_allclose(size * own * correlation, contribution, atol=1e-13)


@methods
@settings(max_examples=3)
@given(weights=books)
def test_contributions_are_weight_times_a_numerical_derivative(market, method, weights):
    def risk(held):
        return attribution.from_returns(market[0], held, **method).risk

    slopes = [(risk(weights + step) - risk(weights - step)) / 2e-7 for step in 1e-7 * np.eye(6)]
    found = attribution.from_returns(market[0], weights, **method)
    np.testing.assert_allclose(found.contributions, weights * slopes, atol=2e-8)


@methods
@settings(max_examples=3)
@given(weights=books, order=st.permutations(NAMES))
def test_the_order_of_columns_does_not_matter(market, method, weights, order):
    returns, factors = market
    plain = attribution.from_returns(returns, weights, factors=factors, **method)
    mixed = attribution.from_returns(
        returns[order], weights[::-1], factors=factors.iloc[::-1, ::-1], **method
    )
    pd.testing.assert_frame_equal(mixed.assets.loc[NAMES], plain.assets, atol=1e-11)
    pd.testing.assert_frame_equal(mixed.factors.loc[plain.factors.index], plain.factors, atol=1e-11)


@methods
def test_closing_and_stand_alone_equal_a_recomputation(market, method):
    weights = pd.Series([0.5, -0.3, 0.4, 0.2, 0.0, 0.2], NAMES)
    found = attribution.from_returns(market[0], weights, groups=GROUPS, **method)

    def risk(kept):
        return attribution.from_returns(market[0], weights * kept, **method).risk

    alone = np.eye(6)
    np.testing.assert_allclose(found.assets["stand_alone"], [risk(row) for row in alone], atol=1e-12)
    closing = [risk(1 - row) - found.risk for row in alone]
    np.testing.assert_allclose(found.assets["change_on_closing"], closing, atol=1e-12)
    assert found.groups.loc["y", "stand_alone"] == pytest.approx(risk(np.array([0, 0, 1, 1, 1, 0])))
    assert found.within("y").contributions.sum() == pytest.approx(found.groups.loc["y", "stand_alone"])


def test_drill_downs_add_up_to_the_correlation(market):
    found = attribution.from_returns(
        market[0], [0.5, -0.3, 0.4, 0.2, 0, 0.2], factors=market[1], groups=GROUPS
    )
    for frame in (found.assets, found.factors, found.groups):
        terms = [found.drill_down(name)["term"].sum() for name in frame.index]
        np.testing.assert_allclose(terms, frame["correlation"])


def test_a_factor_model_equals_its_dense_covariance():
    rng = np.random.default_rng(1)
    loadings, root, specific = rng.normal(size=(40, 3)), rng.normal(0, 0.1, (3, 3)), rng.random(40) / 20
    weights, benchmark = rng.dirichlet(np.ones(40), 2)
    options = {"benchmark": benchmark, "groups": np.arange(40) % 4}
    model = attribution.from_factor_model(loadings, root @ root.T, specific, weights, **options)
    covariance = loadings @ root @ root.T @ loadings.T + np.diag(specific)
    dense = attribution.from_covariance(covariance, weights, **options)
    for name in ("assets", "groups", "relative", "active"):
        pd.testing.assert_frame_equal(getattr(model, name), getattr(dense, name))
    pd.testing.assert_frame_equal(model.drill_down(7), dense.drill_down(7))


@pytest.mark.parametrize("measure", ["volatility", "cvar"])
def test_realised_risk_of_fixed_weights_is_the_sample_risk(market, measure):
    options = {"benchmark": np.full(6, 1 / 6), "groups": GROUPS, "measure": measure}
    weights = [0.5, -0.3, 0.3, 0.2, 0, 0.2]
    past, today = (
        split(market[0], weights, **options) for split in (attribution.realised, attribution.from_returns)
    )
    for name in ("assets", "groups", "relative", "active"):
        pd.testing.assert_frame_equal(getattr(past, name), getattr(today, name), atol=1e-12)


@pytest.mark.parametrize("method", [{}, {"measure": "cvar"}, {"measure": "cvar", "estimator": "modified"}])
def test_realised_tables_add_up(market, method):
    returns, factors = market
    rng = np.random.default_rng(3)
    weights, benchmark = (
        pd.DataFrame(rng.normal(0.15, 0.2, (10, 6)), returns.index[::40], NAMES) for _ in "ab"
    )
    fund = returns.mean(axis=1)
    found = attribution.realised(
        returns, weights, benchmark=benchmark, groups=GROUPS, factors=factors, fund_returns=fund, **method
    )
    assert found.assets.index[-1] == found.factors.index[-1] == "Unexplained"
    assert_tables_add_up(found)


hostile = st.floats() | st.sampled_from([0.0, 1.0, -1.0, 1e-300, 1e29])


@settings(max_examples=100)
@given(
    st.lists(hostile, min_size=3, max_size=3),
    st.sampled_from(METHODS[:-1]),
    st.sampled_from(["returns", "factors", "realised", "covariance", "model"]),
)
def test_hostile_values_give_a_sum_or_an_error(values, method, entry):
    rng, days = np.random.default_rng(0), pd.bdate_range("2024-01-01", periods=30)
    returns = pd.DataFrame(rng.standard_t(5, (30, 3)) / 100, days)
    returns.iloc[3, 0], weights = values[0], [values[1], 0.5, values[2]]
    calls = {
        "returns": lambda: attribution.from_returns(returns, weights, **method),
        "factors": lambda: attribution.from_returns(returns, weights, factors=returns[[1]] ** 3, **method),
        "realised": lambda: attribution.realised(returns, pd.DataFrame([weights], days[:1])),
        "covariance": lambda: attribution.from_covariance(np.diag([values[0], 0.01, 0]), weights),
        "model": lambda: attribution.from_factor_model(
            [[values[0]], [1], [0]], [[0.04]], [0, 0.1, 0.2], weights
        ),
    }
    try:
        found = calls[entry]()
    except FundkeelError:
        return
    assert np.isfinite(found.contributions).all()
    assert found.contributions.sum() == pytest.approx(
        found.risk, abs=1e-9 * found.contributions.abs().sum() + 1e-100
    )
    assert repr(found)
