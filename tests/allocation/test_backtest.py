"""The walk forward against a plain day-by-day account, and its freedom from look-ahead."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fundkeel import FundkeelError, InputError, SolverError, Workers, allocation, regimes
from fundkeel.allocation import Mandate, Strategy

CAPPED = Strategy(estimator="gaussian", horizon=21, cap=0.09)
SPAN = {"start": "2007-07", "end": "2010-12", "window": 250}


def signal_of(returns, **options):
    return regimes.signal(regimes.turbulence(returns, months=24), months=24, **options)


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.fixture(scope="module")
def signal(stocks):
    return signal_of(stocks)


@pytest.fixture(scope="module")
def switched(stocks, signal):
    periods = {"crisis": ("2007-10", "2009-03"), "ends": [("2007-07", "2007-08"), ("2010-11", "2010-12")]}
    return allocation.backtest(
        stocks, CAPPED, signal=signal, cost_bps=20, periods=periods, confidence_grid=[0.9], **SPAN
    )


def plain_account(returns, targets, costs, cash=0.0):
    """Wealth at each close, trading to `targets` at the close of their dates."""
    amounts = targets.iloc[0].to_numpy()
    idle, wealth = 1 - amounts.sum(), {}
    for day, row in zip(returns.index, returns.to_numpy(), strict=True):
        amounts, idle = amounts * (1 + row), idle * (1 + cash)
        wealth[day] = total = amounts.sum() + idle
        if day in targets.index:
            target = targets.loc[day].to_numpy()
            total -= np.abs(total * target - amounts) @ costs
            amounts, idle = total * target, total * (1 - target.sum())
    return pd.Series(wealth)


@pytest.mark.parametrize(
    ("rebalance", "lag", "trades"),
    [
        ("monthly", 0, 12),
        ("monthly", 3, 12),
        ("weekly", 7, 51),
        ("quarterly", 1, 4),
        (50, 0, 6),
        ("never", 0, 1),
    ],
)
def test_wealth_agrees_with_a_plain_account(stocks, rebalance, lag, trades):
    costs = pd.Series([5, 10, 20, 40, 80, 160], stocks.columns)
    strategy = Strategy(estimator="gaussian", cap=0.02, if_infeasible="cash")
    found = allocation.backtest(
        stocks,
        strategy,
        start="2008-01",
        end="2008-12",
        window=200,
        rebalance=rebalance,
        lag=lag,
        cost_bps=costs,
        cash_rate=0.03,
    )
    track = found.strategies["base"]
    expected = plain_account(stocks.loc["2008"], track.weights, costs.to_numpy() / 1e4, 1.03 ** (1 / 252) - 1)
    assert len(track.weights) == trades
    assert track.wealth.iloc[1:].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-12)
    known = stocks.loc[: track.weights.index[-1]]
    known = known.iloc[: len(known) - lag]
    assert track.weights.iloc[-1].tolist() == pytest.approx(
        allocation.allocate(known, strategy, window=200).weights.tolist()
    )


@pytest.mark.parametrize("rows", ["daily", "weekly"])
@pytest.mark.parametrize("cut", ["2008-08-29", "2008-10-24", "2009-06-26"])
def test_later_data_changes_no_earlier_weight(stocks, cut, rows):
    def weights(daily):
        returns = daily if rows == "daily" else (1 + daily).resample("W-FRI").prod() - 1
        strategy = Strategy(estimator="gaussian", when_turbulent="min-cvar")
        options = {
            "start": "2008-06",
            "end": "2009-08",
            "window": 100,
            "rebalance": 15 if rows == "daily" else "monthly",
        }
        found = allocation.backtest(returns, strategy, signal=signal_of(daily, blend=True), **options)
        return found.strategies["switched"].weights

    changed = stocks.copy()
    changed.loc[changed.index > cut] *= [3, 0.2, 1, -2, 1, 4]
    before, after = weights(stocks), weights(changed)
    pd.testing.assert_frame_equal(before.loc[:cut], after.loc[:cut], check_exact=True)
    assert not np.allclose(before.iloc[-1], after.iloc[-1])


def test_the_switch_follows_the_signal_and_allocate(stocks, signal, switched):
    base, mixed, capped = (track.weights for track in switched.strategies.values())
    turbulent = signal.turbulent.loc[switched.months].to_numpy()
    assert 0 < turbulent.sum() < len(turbulent)
    assert np.array_equal(mixed, np.where(turbulent[:, None], capped, base))
    for day in mixed.index[::8]:
        alone = allocation.allocate(stocks.loc[:day], CAPPED, window=250, signal=signal)
        assert alone.weights.tolist() == pytest.approx(mixed.loc[day].tolist(), abs=1e-7)


def test_blending_mixes_by_probability(stocks):
    signal = signal_of(stocks, blend=True)
    base, mixed, capped = (
        track.weights
        for track in allocation.backtest(stocks, CAPPED, signal=signal, **SPAN).strategies.values()
    )
    share = signal.probability.loc[SPAN["start"] : SPAN["end"]].to_numpy()[:, None]
    assert mixed.to_numpy() == pytest.approx((share * capped + (1 - share) * base).to_numpy())


def test_metrics_by_period(switched):
    from scipy import stats

    track = switched.strategies["switched"]
    months = track.returns.loc["2007-10":"2009-03"]
    wealth = pd.concat([pd.Series([1.0]), (1 + months).cumprod()])
    bought = track.weights.loc["2007-09":"2009-02"]
    expected = {
        "months": 18,
        "annual_return": 12 * months.mean(),
        "sharpe": 12**0.5 * months.mean() / months.std(),
        "skewness": stats.skew(months),
        "excess_kurtosis": stats.kurtosis(months),
        "max_drawdown": (1 - wealth / wealth.cummax()).max(),
        "worst_rolling_month": track.wealth.loc["2007-09-28":"2009-03"].pct_change(21).min(),
        "annual_downside_risk": 12**0.5 * track.decisions.loc[bought.index, "cvar"].mean(),
        "weight_herfindahl": (((bought**2).sum(axis=1) - 1 / 6) / (5 / 6)).mean(),
    }
    assert switched.periods.loc[("crisis", "switched"), list(expected)].to_dict() == pytest.approx(expected)
    assert np.isnan(switched.periods.loc[("ends", "base"), "max_drawdown"])
    assert switched.periods.loc[("other", "base"), "months"] == 42 - 18 - 4


def test_the_placebo_is_the_share_of_shifted_signals_that_did_as_well(stocks, signal, switched):
    base, _, capped = (track.weights for track in switched.strategies.values())
    turbulent, held = signal.turbulent.loc[switched.months].to_numpy(), switched.asset_returns
    growth = (1 + held).groupby(held.index.to_period("M")).prod().to_numpy()
    means = []
    for shift in range(len(turbulent)):
        weights = np.where(np.roll(turbulent, shift)[:, None], capped, base)
        gross = (weights * growth).sum(axis=1)
        traded = np.abs(weights[1:] - (weights * growth / gross[:, None])[:-1]).sum(axis=1)
        means.append((gross * (1 - 0.002 * np.append(0, traded))).mean())
    row = switched.evidence.loc["annual_return"]
    assert row["placebo_p"] == pytest.approx(np.mean(np.array(means) >= means[0]))
    assert row["switched"] == pytest.approx(12 * (means[0] - 1))


def test_the_interval_agrees_with_arch(switched):
    from arch.bootstrap import CircularBlockBootstrap

    lead = (switched.strategies["switched"].returns - switched.strategies["base"].returns).to_numpy()
    bootstrap = CircularBlockBootstrap(12, lead, seed=1)
    low, high = bootstrap.conf_int(lambda sample: 12 * sample.mean(), reps=4000, method="percentile")[:, 0]
    found = switched.evidence.loc["annual_return", ["low", "high"]].tolist()
    assert found == pytest.approx([low, high], abs=0.05 * (high - low))


def test_the_lead_vanishes_at_the_break_even_cost(stocks, signal):
    options = {"signal": signal, "start": "2007-07", "end": "2009-02", "window": 250}
    found = allocation.backtest(stocks, CAPPED, **options)
    again = allocation.backtest(stocks, CAPPED, cost_bps=found.break_even_bps, **options)
    assert found.break_even_bps > 0
    assert again.evidence.loc["annual_return", "difference"] == pytest.approx(0, abs=1e-8)
    assert "too_short_for_evidence" in codes(found)


def test_the_confidence_grid_repeats_the_test(stocks, signal, switched):
    strategy = Strategy(estimator="gaussian", horizon=21, cap=0.09, confidence=0.9)
    alone = (
        allocation.backtest(stocks, strategy, signal=signal, cost_bps=20, **SPAN)
        .strategies["switched"]
        .metrics
    )
    assert switched.confidences.loc[0.9, "switched"].to_dict() == pytest.approx(alone)


def test_turnover_is_limited_against_the_drifted_weights(stocks):
    strategy = Strategy(estimator="gaussian", mandate=Mandate(max_turnover=0.03))
    turnover = allocation.backtest(stocks, strategy, **SPAN).strategies["base"].decisions["turnover"]
    assert turnover.max() == pytest.approx(0.03, abs=1e-7)


def test_weights_drift_where_the_estimator_has_no_fit():
    random = np.random.default_rng(1)
    values = np.vstack([random.standard_t(6, (40, 1)), np.tile([[1], [-1]], (25, 1))]) * [0.02, 0.01]
    returns = pd.DataFrame(
        values + random.normal(0, 1e-3, (90, 2)), pd.date_range("2000-01-31", periods=90, freq="ME")
    )
    found = allocation.backtest(returns, window=40)
    decisions = found.strategies["base"].decisions
    skipped = decisions[decisions["status"] == "no_fit"]
    assert skipped["turnover"].max() < 1e-12
    assert any(
        f"In {len(skipped)} of the 50" in notice.message
        for notice in found.notices
        if notice.code == "no_fit_weights_kept"
    )
    with pytest.raises(SolverError, match="At the decision of 2006-12-31"):
        allocation.backtest(returns, window=40, start="2007-01")


def test_weights_drift_where_an_asset_has_no_risk():
    values = np.random.default_rng(0).normal(0, 0.02, (80, 2))
    values[40:, 1] = 0.01 + values[40:, 1] / 100
    returns = pd.DataFrame(values, pd.date_range("2000-01-31", periods=80, freq="ME"))
    found = allocation.backtest(returns, Strategy(estimator="gaussian"), window=30)
    statuses = found.strategies["base"].decisions["status"]
    assert (statuses.iloc[0], statuses.iloc[-1]) == ("optimal", "no_fit")
    assert "no_fit_weights_kept" in codes(found)


def test_an_unfinished_month_is_left_out(stocks):
    found = allocation.backtest(stocks.loc[:"2009-03-13"], Strategy(method="equal-weight"))
    assert (str(found.months[0]), str(found.months[-1])) == ("2009-01", "2009-02")
    assert "backtest_shortened" in codes(found)


def test_workers_give_the_same_answer(stocks, signal, switched):
    shared = allocation.backtest(stocks, CAPPED, signal=signal, cost_bps=20, workers=Workers(2), **SPAN)
    pd.testing.assert_frame_equal(shared.evidence, switched.evidence, check_exact=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"window": 5000}, "shorter window"),
        ({"start": "2005-01"}, "later start"),
        ({"start": "2030-01"}, "two whole months"),
        ({"rebalance": "montly"}, "Did you mean 'monthly'"),
        ({"lag": 5000}, "shorter lag"),
        ({"cost_bps": -1}, "at least 0"),
        ({"cost_bps": {"AAPL": 5}}, "no value for JNJ"),
        ({"periods": {"war": ("1939-09", "1945-05")}}, "outside the backtest"),
        ({"periods": {"all": ("2010-01", "2010-05")}}, "Choose another"),
        ({"signal": pd.Series([True])}, "regimes.signal"),
    ],
)
def test_bad_options_name_the_remedy(stocks, options, words):
    with pytest.raises(InputError, match=words):
        allocation.backtest(stocks, **options)


@settings(max_examples=25)
@given(
    st.integers(4, 60),
    st.integers(0, 30),
    st.sampled_from(["weekly", "monthly", "yearly", "never", 1, 7]),
    st.sampled_from([0, 1e-200, 0.02, 0.3, 1e6]),
    st.sampled_from(["mcc", "equal-weight", "min-variance"]),
)
def test_any_input_gives_finite_wealth_or_an_error(window, lag, rebalance, size, method):
    dates = pd.date_range("2000-01-31", periods=48, freq="ME")
    returns = pd.DataFrame(size * np.random.default_rng(window).normal(size=(48, 2)), dates)
    try:
        found = allocation.backtest(
            returns, Strategy(method=method), window=window, lag=lag, rebalance=rebalance
        )
    except FundkeelError:
        return
    assert np.isfinite(found.strategies["base"].wealth).all()
    assert "Performance" in repr(found)
