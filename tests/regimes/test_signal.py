"""Turbulence and the monthly signal: what each may know, and when."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fundkeel import InputError, plot, regimes

DAYS = pd.bdate_range("2010-01-01", "2017-12-31")
MONTHS = pd.period_range("2000-01", "2017-12", freq="M")


def sectors(seed=0):
    rng = np.random.default_rng(seed)
    stormy = ((DAYS.year * 12 + DAYS.month) % 17 < 4)[:, None]
    return pd.DataFrame(rng.normal(0, 0.01, (len(DAYS), 4)) * (1 + stormy), DAYS, list("abcd"))


def indicator(seed=0, name="spread"):
    rng = np.random.default_rng(seed)
    stormy = np.cumsum(rng.random(len(MONTHS)) < 0.1) % 2
    return pd.Series(rng.normal(10 + 3 * stormy, 1 + stormy), MONTHS, name=name)


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.mark.parametrize(
    ("reference", "first", "last"), [("inclusive", "2013-07", "2015-06"), ("prior", "2013-06", "2015-05")]
)
def test_turbulence_is_the_squared_mahalanobis_distance(reference, first, last):
    from scipy.spatial.distance import cdist

    returns = sectors()
    history = returns.loc[first:last]
    distances = cdist(
        returns.loc["2015-06"], [history.mean()], "mahalanobis", VI=np.linalg.inv(history.cov())
    )
    found = regimes.turbulence(returns, months=24, reference=reference)
    np.testing.assert_allclose(found.scores["2015-06"], distances[:, 0] ** 2)
    assert found.monthly["2015-06"] == pytest.approx(np.mean(distances**2))


def test_singular_returns_are_named_and_shrinkage_cures_them():
    returns = sectors().assign(e=lambda frame: frame.a + frame.b)
    with pytest.raises(InputError, match="one of a, b, e is a copy or a mix"):
        regimes.turbulence(returns, months=24)
    assert np.isfinite(regimes.turbulence(returns, months=24, shrinkage=0.1).scores).all()
    with pytest.raises(InputError, match="cash do not vary"):
        regimes.turbulence(sectors().assign(cash=1e-4), months=24)


@pytest.mark.parametrize("options", [{}, {"entry": 0.8, "exit": 0.2}, {"probability": "predicted", "lag": 1}])
def test_later_data_changes_no_earlier_signal(options):
    returns, changed = sectors(), sectors()
    changed.loc["2015-07":] = 5 * sectors(1).loc["2015-07":]
    whole, other, cut = (
        regimes.signal(regimes.turbulence(frame, months=36), months=36, **options)
        for frame in (returns, changed, returns.loc[:"2015-06"])
    )
    for found in (other, cut):
        pd.testing.assert_series_equal(
            found.probability[:"2015-07"], whole.probability[:"2015-07"], check_exact=True
        )
        pd.testing.assert_series_equal(found.turbulent[:"2015-07"], whole.turbulent[:"2015-07"])
    assert not other.probability.equals(whole.probability)


def test_no_signal_uses_turbulence_that_was_scored_with_hindsight():
    found = regimes.signal(regimes.turbulence(sectors(), months=60), months=24)
    assert str(found.probability.index[0]) == "2015-01"


def test_a_month_is_signalled_by_a_fit_to_the_months_before_it():
    series = indicator()
    fit = regimes.fit(series["2005-04":"2010-03"])
    assert regimes.signal(series, months=60).probability["2010-04"] == pytest.approx(fit.filtered.iloc[-1])
    late = regimes.signal(series, months=60, lag=2)
    assert late.probability["2010-06"] == pytest.approx(fit.filtered.iloc[-1])
    ahead = regimes.signal(series, months=60, lag=2, probability="predicted")
    assert ahead.probability["2010-06"] == pytest.approx(fit.forecast(3)[3])


def test_logs_and_low_is_bad_go_by_name():
    both = pd.DataFrame({"spread": indicator(), "growth": -indicator(1)})
    found = regimes.signal(both, log=["spread"], low_is_bad=["growth"], lag={"growth": 1}).probabilities
    np.testing.assert_allclose(found["spread"], regimes.signal(np.log(indicator())).probability[found.index])
    np.testing.assert_allclose(found["growth"], regimes.signal(indicator(1), lag=1).probability[found.index])


@pytest.mark.parametrize("combine", ["any", "all", "mean"])
def test_indicators_combine(combine):
    found = regimes.signal({"a": indicator(), "b": indicator(1)}, combine=combine, start="2015-01")
    each = found.probabilities
    expected = each.mean(axis=1) > 0.5 if combine == "mean" else getattr(each > 0.5, combine)(axis=1)
    assert found.turbulent.equals(expected) and 0 < expected.sum() < len(expected)


def test_two_thresholds_keep_the_state_between_them_whatever_the_start():
    found, state, expected = regimes.signal(indicator(), entry=0.9, exit=0.1), False, []
    for chance in found.probability:
        expected.append(state := chance > (0.1 if state else 0.9))
    assert found.turbulent.tolist() == expected
    held = found.probability.index[found.turbulent & (found.probability < 0.9)][0]
    assert regimes.signal(indicator(), entry=0.9, exit=0.1, start=held).turbulent.iloc[0]
    assert found.spells["months"].sum() == sum(expected)


def test_blending_weights_by_the_probability():
    blended, switched = (regimes.signal(indicator(), blend=blend, start="2016-01") for blend in (True, False))
    np.testing.assert_array_equal(blended.weight, blended.probability)
    np.testing.assert_array_equal(switched.weight, switched.turbulent)


def test_a_quarterly_value_holds_until_the_next():
    quarterly = indicator()[2::3]
    found = regimes.signal(quarterly, lag=1)
    expected = regimes.fit(quarterly["2002-04":"2012-03"]).filtered.iloc[-1]
    np.testing.assert_allclose(found.probability["2012-05":"2012-07"], [expected] * 3)
    assert "regime_stale" not in codes(found)


def test_gaps_and_a_missing_lag_are_warned_of():
    assert {"regime_stale", "regime_no_lag"} <= codes(regimes.signal(indicator().drop(MONTHS[150:153])))


def test_an_unfinished_month_is_not_used():
    found = regimes.signal(regimes.turbulence(sectors().loc[:"2016-03-15"], months=36), months=36)
    assert str(found.probability.index[-1]) == str(found.month_after("2016-03-15")) == "2016-03"
    assert found.as_of == pd.Timestamp("2016-02-29")
    assert "regime_month_unfinished" in codes(found)
    with pytest.raises(InputError, match="no regime signal for 2016-04"):
        found.month_after("2016-03-31")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"months": 300}, "needs it up to 2024-12"),
        ({"lag": {"sprad": 1}}, "Did you mean 'spread'"),
        ({"entry": 0.4, "exit": 0.6}, "exit must be at most 0.4"),
        ({"start": "2030-01"}, "can signal 2010-01 to 2018-01"),
        ({"start": "soon"}, "start must be a month"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        regimes.signal(indicator(), **options)


@settings(max_examples=40)
@given(st.floats(), st.integers(0, 519), st.booleans())
def test_a_hostile_return_gives_probabilities_or_an_error(value, row, log):
    returns = sectors().iloc[:520].copy()
    returns.iloc[row, 0] = value
    try:
        found = regimes.signal(regimes.turbulence(returns, months=12, reference="prior"), months=10, log=log)
    except InputError:
        return
    assert found.probability.between(0, 1).all()


def test_every_result_prints_and_plots():
    turbulence = regimes.turbulence(sectors(), months=36)
    for result in (turbulence, regimes.fit(turbulence.monthly), regimes.signal(turbulence, months=36)):
        assert "urbulen" in repr(result)
        assert plot(result)


def test_the_command_agrees_with_the_library(cli, tmp_path):
    returns, spread = sectors(), indicator().to_timestamp(how="end")
    returns.to_csv(tmp_path / "sectors.csv", index_label="date")
    spread.to_frame().assign(other=1.0).to_csv(
        tmp_path / "macro.csv", index_label="date", date_format="%Y-%m-%d"
    )
    files = [tmp_path / "sectors.csv", "--regime-indicator", tmp_path / "macro.csv", "--regime-months", 36]
    assert "Name the indicators" in cli("regime", *files).err
    run = cli(
        "regime",
        *files,
        "--regime-series",
        "spread",
        "--regime-lag",
        "spread=1",
        "--end",
        "2016-06-30",
        "--json",
    )
    both = {"turbulence": regimes.turbulence(returns, months=36), "spread": spread}
    expected = regimes.signal(both, months=36, lag={"spread": 1}, end="2016-07")
    assert run.result["month"] == "2016-07"
    np.testing.assert_allclose(
        [row["probability"] for row in run.result["months"].values()], expected.probability, atol=1e-6
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--regime-indicator"),
        (["sectors.csv", "--regime-exit", "0.7"], "must not be above --regime-entry"),
        (["sectors.csv", "--regime-series", "vix"], "no effect"),
        (["sectors.csv", "--end", "2005-01-01"], "needs 120 months"),
    ],
)
def test_the_command_refuses(cli, sample, monkeypatch, flags, message):
    monkeypatch.chdir(sample)
    run = cli("regime", *flags)
    assert run.status == 2 and message in " ".join(run.err.split())
