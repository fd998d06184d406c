"""The drift series, the outlier screen and style weights."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize

from fundkeel import FundkeelError, InputError, drift

MIX = {"equity": 0.8, "bond": 0.2}


def codes(result):
    return {notice.code for notice in result.notices}


def test_a_missing_date_loses_no_return(market):
    funds, indices = market
    whole = drift.drift_series(funds["c"], indices, mix=MIX)
    holed = drift.drift_series(funds["c"].drop(funds.index[[5, 90]]), indices.drop(funds.index[7]), mix=MIX)
    assert len(holed.returns) == len(whole.returns) - 3
    assert holed.returns.sum() == approx(whole.returns.sum())
    assert codes(whole) == set() and codes(holed) == {"dates_dropped"}


def test_order_time_of_day_and_zone_do_not_matter(market):
    funds, indices = market
    closes = funds["a"].set_axis((funds.index + pd.Timedelta(hours=15)).tz_localize("Asia/Shanghai"))
    found = drift.drift_series(closes[::-1], indices[["bond", "equity"]], mix=pd.Series(MIX))
    assert found.returns.to_numpy() == approx(drift.drift_series(funds["a"], indices, mix=MIX).returns)


def test_deposit_legs_earn_by_calendar_day():
    dates = pd.to_datetime(["2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09"])
    fund, index = pd.Series([1, 1.01, 1.03, 1.02], dates), pd.DataFrame({"equity": [5, 5, 5.5, 5.5]}, dates)
    equity = 0.9 * np.log([1, 1.1, 1])
    days = np.array([1, 3, 1]) / 365
    for mix in ({"equity": 0.9}, {"equity": 0.9, "cash": 0.1}, {"equity": 0.9, "Deposit": 0.05}):
        found = drift.drift_series(fund, index, mix=mix, cash_rate=0.02)
        assert found.benchmark_returns.to_numpy() == approx(equity + 0.1 * 0.02 * days, rel=1e-12)
        assert ("mix_remainder" in codes(found)) == (sum(mix.values()) < 1)
    rates = pd.DataFrame({"demand": [0.02, 0.05]}, pd.to_datetime(["2020-01-01", "2024-01-08"]))
    found = drift.drift_series(fund, index, mix={"equity": 0.9, "demand": 0.1}, rates=rates)
    assert found.benchmark_returns.to_numpy() == approx(equity + 0.1 * days * [0.02, 0.02, 0.05], rel=1e-12)


def test_a_rebalanced_benchmark_is_a_real_portfolio(market):
    funds, indices = market
    found = drift.drift_series(funds["a"], indices, mix=MIX, blend="rebalanced")
    assert np.expm1(found.benchmark_returns).to_numpy() == approx(indices.pct_change()[1:] @ [0.8, 0.2])


def test_an_index_with_no_weight_costs_no_dates(market):
    funds, indices = market
    short = indices.assign(bond=indices["bond"][:50])
    assert len(drift.drift_series(funds["a"], short, mix={"equity": 1, "bond": 0}).returns) == 600


def test_a_split_is_flagged_and_left_in(market):
    funds, indices = market
    fund = funds["b"] / np.where(np.arange(601) >= 300, 2, 1)
    found = drift.drift_series(fund, indices, mix=MIX)
    assert list(found.outliers.index) == [funds.index[300]]
    assert found.outliers["implied_split"].iloc[0] == approx(2, rel=0.01)
    assert found.returns.min() == approx(-np.log(2), abs=0.01)


def test_doubtful_data_is_noticed(market):
    funds, indices = market
    fund = funds["c"]
    assert "long_gap" in codes(drift.drift_series(fund.drop(fund.index[100:160]), indices, mix=MIX))
    assert "dates_outside_cover" in codes(drift.drift_series(fund, indices[:400], mix=MIX))
    assert "stale_prices" in codes(
        drift.drift_series(fund[::5].reindex(fund.index).ffill(), indices, mix=MIX)
    )
    assert "cash_rate_unused" in codes(drift.drift_series(fund, indices, mix=MIX, cash_rate=0.02))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda fund, indices: {"mix": None}, "needs a mix"),
        (lambda fund, indices: {"mix": {"equty": 1}}, "Did you mean 'equity'"),
        (lambda fund, indices: {"mix": {"equity": 80, "bond": 20}}, "0.8 for 80%"),
        (lambda fund, indices: {"mix": {"equity": 1.2, "bond": -0.2}}, "at least 0"),
        (lambda fund, indices: {"cash_rate": 2}, "give 0.02"),
        (lambda fund, indices: {"fund": fund.pct_change()}, "levels above zero"),
        (lambda fund, indices: {"fund": fund.to_numpy()}, "row for each date"),
        (lambda fund, indices: {"fund": pd.concat([fund, fund[:1]])}, "more than one row"),
        (lambda fund, indices: {"fund": fund * 0 + 1}, "constant"),
        (lambda fund, indices: {"fund": indices["bond"] * 3, "mix": {"bond": 1}}, "exactly as its benchmark"),
        (lambda fund, indices: {"fund": fund.shift(5000, freq="D")}, "0 dates in common"),
        (
            lambda fund, indices: {"rates": indices[9:].add_prefix("r") / 1e4, "mix": {"rbond": 1}},
            "on or before",
        ),
    ],
)
def test_bad_input_is_explained(market, change, words):
    funds, indices = market
    with pytest.raises(InputError, match=words):
        drift.drift_series(
            **{"fund": funds["a"], "benchmark": indices, "mix": MIX} | change(funds["a"], indices)
        )


@pytest.fixture
def styles():
    moves = np.random.default_rng(0).normal(0, 0.005, (600, 4))
    dates = pd.bdate_range("2020-01-01", periods=600)
    return pd.DataFrame(moves[:, 1:] + moves[:, :1], dates, ["value", "growth", "small"])


def test_style_weights_solve_the_quadratic_programme(styles):
    fund = styles @ [0.9, 0.4, -0.3] + np.random.default_rng(1).normal(0.001, 0.002, 600)
    found = drift.style_weights(fund, styles)
    for weights, rows in ((found.overall, slice(None)), (found.weights.iloc[-1], slice(-126, None))):
        peer = optimize.minimize(
            lambda w, rows=rows: 1e5 * np.var(fund[rows] - styles[rows] @ w),
            np.full(3, 1 / 3),
            bounds=[(0, 1)] * 3,
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
            tol=1e-12,
        )
        assert weights.to_numpy() == approx(peer.x, abs=1e-5)
    assert found.overall["small"] == 0 and found.weights.index[-1] == styles.index[-1]


def test_the_score_of_a_switch_of_style(styles):
    fund = pd.concat([styles["value"][:300], styles["growth"][300:]])
    found = drift.style_weights(fund, styles, window=100, step=100)
    assert found.weights["value"].to_numpy() == approx([1, 1, 1, 0, 0, 0], abs=1e-9)
    assert found.score == approx(np.sqrt(2 * np.var([1, 1, 1, 0, 0, 0], ddof=1)))


def test_styles_that_say_little_are_noticed(styles):
    assert codes(drift.style_weights(styles["value"], styles.assign(twin=styles["value"]))) == {
        "styles_alike"
    }
    unrelated = pd.Series(np.random.default_rng(1).normal(0, 0.01, 600), styles.index)
    assert codes(drift.style_weights(unrelated, styles)) == {"styles_fit_poorly"}


values = st.sampled_from([0.0, -1.0, 0.3, 1.0, 1e-300, 1e300, np.nan, np.inf])


@given(level=values, index_level=values, weight=values, blend=st.sampled_from(["log", "rebalanced"]))
@settings(max_examples=150)
def test_hostile_values_give_finite_figures_or_a_clear_error(market, level, index_level, weight, blend):
    fund, indices = market[0]["a"][:60].copy(), market[1][:60].copy()
    fund.iloc[9], indices.iloc[20, 0] = level, index_level
    for run in (
        lambda: drift.drift_series(fund, indices, mix={"equity": weight}, blend=blend).returns,
        lambda: drift.style_weights(fund, indices, window=30).weights,
    ):
        try:
            found = run()
        except FundkeelError as error:
            assert str(error).endswith((".", "?"))
        else:
            assert np.isfinite(found).all(axis=None)
