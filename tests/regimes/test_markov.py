"""The two-state model against statsmodels, hmmlearn and a sum over every path."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fundkeel import InputError, regimes


def switching(rows, seed):
    rng = np.random.default_rng(seed)
    state = np.cumsum(rng.random(rows) < 0.06) % 2
    return np.where(state, rng.normal(20, 8, rows), rng.normal(7, 2, rows))


def test_probabilities_equal_a_sum_over_all_paths():
    x, means, stdevs = np.array([5.0, 9, 14, 22, 8, 11, 6]), np.array([18.0, 7]), np.array([6.0, 2])
    moves = np.array([[0.8, 0.2], [0.1, 0.9]])
    paths = np.array(list(product((0, 1), repeat=len(x))))
    prior = np.array([1 / 3, 2 / 3])[paths[:, 0]] * moves[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    density = np.exp(-0.5 * ((x - means[paths]) / stdevs[paths]) ** 2) / stdevs[paths] / np.sqrt(2 * np.pi)

    def chance(period, seen):
        return np.average(paths[:, period] == 0, weights=prior * density[:, :seen].prod(axis=1))

    found = regimes.evaluate(x, means=means, stdevs=stdevs, p11=0.8, p22=0.9)
    assert found.loglik == pytest.approx(np.log(prior @ density.prod(axis=1)))
    np.testing.assert_allclose(found.predicted, [chance(t, t) for t in range(7)])
    np.testing.assert_allclose(found.filtered, [chance(t, t + 1) for t in range(7)])
    np.testing.assert_allclose(found.smoothed, [chance(t, 7) for t in range(7)])
    now = np.array([chance(6, 7), 1 - chance(6, 7)])
    np.testing.assert_allclose(
        found.forecast(3), [(now @ np.linalg.matrix_power(moves, k))[0] for k in (1, 2, 3)]
    )
    np.testing.assert_allclose(found.durations, [5, 10])


@pytest.mark.parametrize("rows", [120, 3000])
def test_fit_reaches_statsmodels(rows):
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    x = switching(rows, 1)
    found, peer = regimes.fit(x), MarkovRegression(x, 2, switching_variance=True)
    ours = np.array([found.p11, 1 - found.p22, *found.means, *found.stdevs**2])
    assert found.loglik == pytest.approx(peer.loglike(ours), abs=1e-7)
    assert found.loglik >= peer.fit(start_params=ours, cov_type="none").llf - 1e-6


def test_estimated_start_reaches_hmmlearn():
    from hmmlearn.hmm import GaussianHMM

    x = switching(200, 2)
    peer = GaussianHMM(2, n_iter=500, tol=1e-10, covars_prior=0, random_state=0).fit(x[:, None])
    assert regimes.fit(x, initial="estimated").loglik == pytest.approx(peer.score(x[:, None]), abs=1e-5)


@pytest.mark.parametrize("scale", [1e-200, 1e-4, 1e200])
def test_scale_does_not_matter(scale):
    x = switching(120, 3)
    plain, scaled = regimes.fit(x), regimes.fit(x * scale)
    np.testing.assert_allclose(scaled.filtered, plain.filtered, atol=1e-5)
    assert scaled.loglik == pytest.approx(plain.loglik - 120 * np.log(scale))


def test_the_turbulent_state_is_the_high_one_unless_low_is_bad():
    x = switching(120, 4)
    high, low = regimes.fit(x), regimes.fit(-x, low_is_bad=True)
    assert high.means["turbulent"] > high.means["calm"]
    np.testing.assert_allclose(low.means, -high.means)
    np.testing.assert_allclose(regimes.fit(-x).smoothed, 1 - high.smoothed, atol=1e-4)


def test_a_series_that_runs_backward_is_put_in_order():
    series = pd.Series(switching(120, 5), pd.period_range("2000-01", periods=120, freq="M"))
    pd.testing.assert_series_equal(regimes.fit(series[::-1]).filtered, regimes.fit(series).filtered)


def test_an_outlier_keeps_the_fit_finite_and_is_warned_of():
    found = regimes.fit([5, 6, 4, 30, 25, 7, 5000, 6, 5, 5])
    assert np.isfinite([found.loglik, *found.filtered, *found.smoothed]).all()
    assert {"regime_collapsed", "regime_short_history"} <= {notice.code for notice in found.notices}


def test_noise_is_said_to_have_one_state():
    found = regimes.fit(np.random.default_rng(0).normal(size=200))
    assert "regime_weak" in {notice.code for notice in found.notices}
    assert not regimes.fit(switching(200, 0)).notices


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ([1.0] * 20, "does not vary"),
        ([1.0, 2.0], "needs 10"),
        ([*range(20), np.nan], "missing"),
        (np.ones((20, 2)), "one series"),
        (["a"] * 20, "numbers only"),
    ],
)
def test_bad_series(series, message):
    with pytest.raises(InputError, match=message):
        regimes.fit(series)


@given(
    st.lists(st.floats() | st.sampled_from([0.0, 1.0]), max_size=30),
    st.sampled_from(["stationary", "estimated"]),
)
def test_any_values_give_probabilities_or_an_error(values, initial):
    try:
        found = regimes.fit(values, initial=initial)
    except InputError:
        return
    assert np.isfinite(found.loglik)
    assert pd.concat([found.filtered, found.smoothed, found.predicted, found.forecast(3)]).between(0, 1).all()
