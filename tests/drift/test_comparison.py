"""The comparison of models, and the screen as a library."""

import gc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fundkeel
from fundkeel import FundkeelError, InputError, SolverError, Workers, drift, volatility
from fundkeel.drift import tasks

MIX = {"equity": 0.8, "bond": 0.2}
QUICK = {"models": ["riskmetrics", "garch"], "mean": "constant", "dist": "t"}


@pytest.fixture(scope="module")
def returns(market):
    return drift.drift_series(market[0]["c"], market[1], mix=MIX).returns


@pytest.fixture(scope="module")
def comparison(returns):
    return drift.compare_models(returns)


def codes(result):
    return {notice.code for notice in result.notices}


def test_the_figures_are_those_of_the_chosen_model(returns, comparison):
    assert list(comparison.models.index) == [
        "riskmetrics",
        "garch",
        "egarch",
        "figarch",
        "fiaparch",
        "hygarch",
    ]
    assert comparison.model == comparison.models["tick_loss"].idxmin()
    model = {"mean": "arfima", "variance": comparison.model, "dist": "skewt"}
    fit = volatility.fit(returns, **model)
    assert comparison.var == approx(-fit.next_mean - fit.next_volatility * fit.shocks.quantile(0.05))
    assert comparison.es > comparison.var > 0

    rolling = volatility.rolling(returns, window=350, refit_every=20, **model)
    below, above = rolling.returns < rolling.quantile(0.01), rolling.returns > rolling.quantile(0.99)
    tested = comparison.backtests.loc[comparison.model].xs(0.99, level="confidence")
    assert tested["n"].tolist() == [250, 250]
    assert tested["breaches"].tolist() == [below.sum(), above.sum()]
    assert comparison.recent_breaches == (rolling.returns < rolling.quantile(0.05))[-60:].sum()


def test_a_rolling_backtest_cannot_see_ahead(returns):
    options = {"models": ["garch"], "window": 300}
    shocked = returns.where(returns.index < returns.index[500], 5 * returns)
    calm, wild = (drift.compare_models(series, **options).history["lower"] for series in (returns, shocked))
    assert calm[300:501].to_numpy() == approx(wild[300:501], rel=1e-6)
    assert wild.iloc[510] < 1.5 * calm.iloc[510]


def test_percent_and_decimals_give_the_same_verdicts(returns):
    decimals, percent = (drift.compare_models(scale * returns, **QUICK) for scale in (1, 100))
    assert percent.var == approx(100 * decimals.var, rel=1e-4)
    assert percent.backtests["verdict"].equals(decimals.backtests["verdict"])
    assert decimals.models["loglik"].to_numpy() == approx(percent.models["loglik"] + 600 * np.log(100))


def test_a_short_history_is_tested_in_sample_with_a_notice(returns):
    found = drift.compare_models(returns[:300], **QUICK)
    assert found.backtest == "in-sample" and "backtest_in_sample" in codes(found)
    assert found.model == found.models["schwarz"].idxmin()
    assert set(found.backtests["n"]) == {300}


def test_a_fit_that_did_not_converge_gives_no_var(returns, monkeypatch):
    fit = volatility.fit

    def stalling(values, **model):
        return replace(fit(values, **model), converged=model["variance"] != "garch")

    monkeypatch.setattr(volatility, "fit", stalling)
    found = drift.compare_models(returns, **QUICK)
    assert found.model == "riskmetrics" and not found.models.loc["garch", "converged"]
    assert found.models.loc["garch", ["var", "es", "rank", "schwarz"]].isna().all()
    assert found.estimates.loc["garch", "p_value"].isna().all()
    with pytest.raises(SolverError, match="No model converged"):
        drift.compare_models(returns, models=["garch"])


def test_an_es_that_cannot_be_estimated_is_withheld_and_its_model_passed_over():
    truth = {"mu": 0.0, "omega": 0.0, "alpha": 0.0, "gamma": 0.6, "beta": 0.9, "nu": 3}
    wild = volatility.simulate(truth, rows=1500, variance="egarch", dist="t")
    options = {"models": ["egarch", "garch"], "mean": "constant", "dist": "t", "backtest": "none"}
    assert drift.compare_models(wild, **options).model == "egarch"
    found = drift.compare_models(wild, horizon=10, confidence=0.99, **options)
    assert found.model == "garch" and found.var < found.es < 3 * found.var
    assert np.isnan(found.models.loc["egarch", "es"]) and "es_unreliable" in codes(found)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"models": ["garhc"]}, "Did you mean 'garch'"),
        ({"models": ["garch", "GARCH(1,1)"]}, "more than once"),
        ({"models": []}, "list of names"),
        ({"backtest": "none", "window": 200}, "only to a rolling backtest"),
        ({"confidence": 0.05}, "give 0.95"),
        ({"window": 10}, "at least 100"),
    ],
)
def test_bad_options_are_explained(returns, options, words):
    with pytest.raises(InputError, match=words):
        drift.compare_models(returns, **options)


def test_results_print_and_plot(comparison, market):
    assert "Backtest of" in repr(comparison) and len(fundkeel.plot(comparison)) == 3
    funds, indices = market
    screen = drift.screen(funds[["a", "b"]], indices, mix=MIX, styles=indices, details=1, **QUICK)
    assert "League table" in repr(screen)
    drawn, tables = fundkeel.plot(screen), screen.tables()
    assert any("Style weights" in title for title in drawn)
    (figure,) = (drawn[title] for title in drawn if "Conditional volatility" in title)
    assert figure.axes[0].get_ylabel() == "Over one day"
    assert list(tables["models: b"].index) == ["RiskMetrics", "GARCH"]
    assert set(tables["league"]["model"]) <= {"RiskMetrics", "GARCH"}


def test_the_league_ranks_the_funds_and_lists_failures(market):
    funds, indices = market
    found = drift.screen(funds.assign(new=funds["a"][-30:]), indices, mix=MIX, details=2, **QUICK)
    assert list(found.league.index) == ["d", "c", "b", "a"] and list(found.details) == ["d", "c"]
    gaps = np.log(funds).diff().sub(np.log(indices).diff() @ [0.8, 0.2], axis=0)
    assert found.league["tracking_error"].to_dict() == approx((gaps.std() * np.sqrt(252)).to_dict())
    assert list(found.failures) == ["new"] and "29 returns" in found.failures["new"]


def test_the_league_marks_a_verdict_that_is_in_sample(market):
    funds, indices = market
    found = drift.screen({"old": funds["d"], "young": funds["a"][-300:]}, indices, mix=MIX, **QUICK)
    assert found.tables()["league"]["verdict"].str.endswith("in-sample").tolist() == [False, True]


def test_many_funds_share_their_notices(market):
    funds, indices = market
    many = {f"fund {number}": funds["a"] * funds["b"] ** (number / 100) for number in range(7)}
    many["fund 3"] = many["fund 3"] / np.where(np.arange(601) > 99, 2, 1)
    found = drift.screen(many, indices, mix={"equity": 0.5}, models=["riskmetrics"], backtest="none")
    (shared,) = (notice for notice in found.notices if notice.code == "mix_remainder")
    assert shared.level == "warning" and shared.message.endswith("for 7 of the 7.")
    assert set(found.tables()["warnings"].index) == {"fund 3"}


def test_each_fund_has_its_own_mix(market):
    funds, indices = market
    mixes = pd.DataFrame({"equity": [0.8, 0.5], "bond": [0.2, None], "cash_rate": [None, 0.03]}, ["a", "b"])
    found = drift.screen(funds[["a", "b", "c"]], indices, mixes=mixes, backtest="none", **QUICK)
    alone = drift.drift_series(funds["b"], indices, mix={"equity": 0.5}, cash_rate=0.03)
    assert found.funds["b"]["summary"]["mean"] == approx(alone.returns.mean())
    assert found.funds["a"]["mix"] == MIX and "no row for c" in found.failures["c"]


def test_a_screen_holds_only_a_few_funds_in_full(market, monkeypatch):
    funds, indices = market
    held, assess = [], tasks.assess

    def counting(task):
        if task.name in ("0", "11"):
            gc.collect()
            held.append(sum(type(item) in (drift.Assessment, tasks.Task) for item in gc.get_objects()))
        return assess(task)

    monkeypatch.setattr(tasks, "assess", counting)
    many = {str(number): funds["a"] * funds["b"] ** (number / 10) for number in range(12)}
    options = {"models": ["riskmetrics"], "backtest": "none", "details": 1, "workers": Workers(1)}
    assert len(drift.screen(many, indices, mix=MIX, **options).funds) == 12
    assert held[1] - held[0] <= 4


@given(
    spike=st.sampled_from([0.0, -0.9, 50.0, 1e30, 1e300, np.nan]),
    zeros=st.sampled_from([0, 2, 10, 200]),
    rows=st.sampled_from([0, 99, 100, 200]),
)
@settings(max_examples=25)
def test_a_hostile_series_gives_a_var_or_a_clear_error(returns, spike, zeros, rows):
    values = returns.to_numpy()[:rows].copy()
    if zeros:
        values[np.arange(rows) % zeros > 0] = 0
    values[50:51] = spike
    try:
        found = drift.compare_models(values, models=["garch", "hygarch"])
    except FundkeelError as error:
        assert str(error).endswith(".")
    else:
        assert np.isfinite([found.var, found.es]).all() and repr(found)
