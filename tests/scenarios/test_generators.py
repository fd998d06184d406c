"""The generators against reference cases, exact moments and QuantLib."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference_cases import cases

import fundkeel
from fundkeel import InputError
from fundkeel.scenarios import Bootstrap, Cir, CorrelatedFunds, Scenarios, Wilkie

CASES = cases("retirement")
CIR = Cir(speed=0.25, long_run=0.0413, sigma=0.08, initial=0.0168)

# Appendix Table 1 of Huang and Yang (2008), in percent, credited there to the Taiwan Economic Journal.
TAIWAN = pd.DataFrame(
    {
        "equity": [54.727, 37.301, -18.737, 74.138, -27.711, 9.9092, -23.486, 23.352, -8.6827, 32.342],
        "bond": [5.82, 5.83, 6.16, 5.06, 4.97, 4.47, 2.76, 1.87, 1.55, 1.32],
        "deposit": [6.7, 5.95, 6.1, 5.4, 5, 5.05, 2.3, 1.65, 1.475, 1.675],
    },
    pd.date_range("1996", periods=10, freq="YE"),
)


def assert_case(name, found):
    case = CASES[name]
    assert found.keys() == case["expected"].keys()
    for key, expected in case["expected"].items():
        tolerance = case["tolerance"]
        allowed = tolerance.get(key, tolerance.get("abs", tolerance.get("rel", 0) * np.abs(expected)))
        assert (np.abs(np.asarray(found[key]) - expected) <= allowed).all(), (key, found[key])


def test_wilkie_on_given_shocks():
    paths = Wilkie().from_shocks(np.array(CASES["wilkie-given-shocks"]["inputs"]["shocks"])[:, :, None])
    found = {"gross_returns": paths.gross_returns[:, :, 0], "wage_index": paths.series["wages"][:, 0]}
    assert_case("wilkie-given-shocks", found)


def test_wilkie_stays_neutral_without_shocks():
    paths = Wilkie().from_shocks(np.zeros((30, 7, 1)))
    wages = paths.series["wages"]
    found = {
        "gross_returns_every_year": paths.gross_returns[:, :, 0],
        "wage_growth_factor": wages[1:] / wages[:-1],
    }
    assert_case("wilkie-zero-shocks", found)
    with_property = Wilkie(with_property=True).from_shocks(np.zeros((30, 9, 1)))
    assert with_property.gross_returns[:, 4] == pytest.approx(1.074 * np.exp(0.047 + 0.003))


def test_wilkie_1986_table_3():
    paths = Wilkie("uk1986_reduced").simulate(50, 50_000, series=["prices"])
    prices, returns = paths.series["prices"], paths.gross_returns
    found = {
        "mean_annualised_inflation_1y_5y_10y": [np.mean(prices[n] ** (1 / n)) - 1 for n in (1, 5, 10)],
        "corr_share_return_inflation_1y": np.corrcoef(returns[0, 3], prices[1])[0, 1],
        "corr_consols_return_inflation_1y": np.corrcoef(returns[0, 1], prices[1])[0, 1],
        "mean_annualised_real_share_return_50y": np.mean((returns[:, 3].prod(0) / prices[50]) ** (1 / 50))
        - 1,
    }
    assert_case("wilkie1986-table3", found)


def test_wilkie_moments():
    paths = Wilkie().simulate(40, 20_000)
    moments, wages = paths.moments(), np.log(paths.series["wages"][40]).mean()
    found = {
        "mean_returns": moments["mean"],
        "sd_returns": moments["volatility"],
        "mean_log_wage_index": wages,
    }
    assert_case("wilkie-moments", found)


def test_wilkie_says_that_its_values_are_not_todays():
    def levels(**parameters):
        return {notice.code: notice.level for notice in Wilkie(parameters=parameters).simulate(1, 1).notices}

    assert levels() == {"dated_calibration": "warning", "unconfirmed_parameters": "info"}
    assert levels(qmu=0.02, RMU=0.01)["dated_calibration"] == "info"
    assert levels(**Wilkie().parameters) == {}


@pytest.mark.parametrize("name", Wilkie(with_property=True).parameters)
def test_every_wilkie_parameter_has_an_effect(name):
    model = Wilkie(with_property=True)
    changed = Wilkie(parameters={name: 0.9 * model.parameters[name]}, with_property=True)
    before, after = (each.simulate(3, 2) for each in (model, changed))
    assert (before.gross_returns != after.gross_returns).any() or (
        before.series["wages"] != after.series["wages"]
    ).any()


def test_appendix_statistics():
    funds = CorrelatedFunds.fit(TAIWAN / 100)
    found = {"mean_pct": 100 * funds.means, "sd_pct": 100 * funds.volatilities}
    for first, second in (("equity", "bond"), ("equity", "deposit"), ("bond", "deposit")):
        found[f"corr_{first}_{second}"] = funds.correlations.at[first, second]
    assert_case("appendix-statistics", found)
    assert [(notice.level, notice.code) for notice in funds.notices] == [("warning", "fitted_means")]


def test_table_13():
    inputs = CASES["table13"]["inputs"]
    means = dict(zip(["equity", "bond"], inputs["mean"], strict=True))
    paths = CorrelatedFunds(means, inputs["sd"], inputs["correlation"], distribution="normal").simulate(
        1, inputs["draws"]
    )
    quantiles = np.quantile(paths.gross_returns[0] - 1, inputs["levels"], axis=1).T
    assert_case("table13", dict(zip(means, quantiles, strict=True)))
    assert paths.gross_returns.min() == 0
    assert [notice.code for notice in paths.notices] == ["returns_floored"]


def test_lognormal_funds_have_the_moments_given():
    funds = CorrelatedFunds({"a": 0.15, "b": 0.04, "c": 0.02}, [0.35, 0.2, 0.0], [-0.6, 0, 0])
    returns = funds.simulate(1, 400_000).gross_returns[0] - 1
    assert returns.mean(axis=1) == pytest.approx([0.15, 0.04, 0.02], abs=0.002)
    assert returns.std(axis=1) == pytest.approx([0.35, 0.2, 0], abs=0.002)
    assert np.corrcoef(returns[:2])[0, 1] == pytest.approx(-0.6, abs=0.004)


def test_gbm_compounds_its_drift():
    returns = CorrelatedFunds({"a": 0.15}, [0.35], distribution="gbm").simulate(1, 400_000).gross_returns
    assert (returns.mean(), np.log(returns).std()) == pytest.approx((np.exp(0.15), 0.35), abs=0.002)


@pytest.mark.parametrize("distribution", ["lognormal", "gbm"])
def test_a_monthly_history_is_compounded(distribution):
    monthly = 0.008 + np.random.default_rng(0).normal(size=(240_000, 2)) @ [[0.04, 0.01], [0, 0.02]]
    yearly = (1 + monthly).reshape(-1, 12, 2).prod(axis=1) - 1
    funds = CorrelatedFunds.fit(pd.DataFrame(monthly), periods_per_year=12, distribution=distribution)
    moments = funds.simulate(1, 200_000).moments()
    assert pytest.approx(np.array([yearly.mean(0), yearly.std(0)]), abs=0.003) == moments.to_numpy().T


def test_cir():
    rates = CIR.simulate(5, 200_000)
    found = {
        "mean": rates[5].mean(),
        "sd": rates[5].std(),
        "quantiles_5_50_95": np.quantile(rates[5], [0.05, 0.5, 0.95]),
        "zero_coupon_price": CIR.zero_price(5),
        "nan_or_negative_values": np.count_nonzero(~(rates >= 0)),
    }
    assert_case("cir-exact", found)


def test_cir_prices_agree_with_quantlib():
    import QuantLib

    peer = QuantLib.CoxIngersollRoss(0.0168, 0.0413, 0.25, 0.08)
    for maturity in (0.25, 1, 15, 60):
        assert CIR.zero_price(maturity, 0.07) == pytest.approx(
            peer.discountBond(0, maturity, 0.07), rel=1e-12
        )


@pytest.mark.parametrize("sigma", [0.08, 0.3], ids=["away from zero", "touching zero"])
def test_a_driven_rate_keeps_its_exact_distribution(sigma):
    from scipy import stats

    model, random = Cir(speed=0.25, long_run=0.04, sigma=sigma, initial=0.02), np.random.default_rng(1)
    normals = random.standard_normal(5000)
    rates = model.step(np.full(5000, 0.02), random, normals=normals)
    scale = sigma**2 * (1 - np.exp(-0.25))
    assert (
        stats.kstest(rates / scale, stats.ncx2(0.04 / sigma**2, 0.02 * np.exp(-0.25) / scale).cdf).pvalue
        > 0.01
    )
    assert np.corrcoef(normals, rates)[0, 1] > 0.7


def test_funds_with_a_short_rate():
    funds = CorrelatedFunds({"bond": 0.03}, [0.06], cir=CIR, rate_correlations={"bond": -0.8})
    paths = funds.simulate(10, 20_000)
    assert paths.assets == ("bond", "cash")
    assert paths.gross_returns[:, 1] == pytest.approx(1 + paths.series["short_rate"][:-1])
    assert (paths.series["long_yield"] > 0).all()
    assert -0.8 < np.corrcoef(paths.gross_returns[0, 0], paths.series["short_rate"][1])[0, 1] < -0.77


def test_a_bootstrap_joins_whole_stretches():
    history = pd.DataFrame(
        np.random.default_rng(0).normal(0, 0.03, (96, 2)), pd.date_range("2010", periods=96, freq="ME")
    )
    paths = Bootstrap(history, bootstrap_years=2).simulate(4, 300).gross_returns
    wrapped = np.tile(1 + history.to_numpy(), (2, 1))
    stretches = np.array([wrapped[row : row + 24].reshape(2, 12, 2).prod(axis=1) for row in range(96)])
    for block in (paths[:2], paths[2:]):
        gaps = np.abs(block[None] - stretches[..., None]).max(axis=(1, 2))
        assert gaps.min(axis=0).max() < 1e-12
        assert len(set(gaps.argmin(axis=0))) > 80


@pytest.mark.parametrize(
    "model", [Wilkie(), CorrelatedFunds({"a": 0.05}, [0.1], cir=CIR), Bootstrap(TAIWAN / 100)]
)
def test_seeds(model):
    def draw(years=3, **options):
        return model.simulate(years, 50, **options).gross_returns

    assert (draw(seed=4) == draw(9, seed=4)[:3]).all()
    assert not np.allclose(draw(seed=4), draw(seed=4, fresh=True))
    assert not np.allclose(draw(seed=5), draw(seed=4, fresh=True))


def test_paths_from_a_table_in_any_order():
    paths = Wilkie().simulate(3, 4)
    wages = paths.series["wages"]
    rows = [
        {"path": path, "year": 2030 + year, "shares": paths.gross_returns[year, 3, path] - 1}
        | {"wage_growth": wages[year + 1, path] / wages[year, path] - 1}
        for path in range(4)
        for year in (2, 0, 1)
    ]
    found = Scenarios.from_frame(pd.DataFrame(rows))
    assert found.assets == ("shares",)
    assert found.gross_returns[:, 0] == pytest.approx(paths.gross_returns[:, 3])
    assert found.series["wages"] == pytest.approx(wages)
    halves = np.concatenate([half.gross_returns[0, 0] for half in found.halves()])
    assert sorted(halves) == sorted(found.gross_returns[0, 0])
    assert "Simulated returns" in repr(found)
    assert len(fundkeel.plot(found)) == 2


def frame(returns, years=(1, 2, 1, 2)):
    return pd.DataFrame({"path": [1, 1, 2, 2], "year": years, "shares": returns})


THREE = {"a": 0.05, "b": 0.04, "c": 0.03}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: CorrelatedFunds(THREE, [0.1] * 3, [0.9, 0.9, -0.9]), "impossible"),
        (lambda: CorrelatedFunds({"a": 0, "b": 0}, [0.8, 0.1], -1), "impossible for lognormal"),
        (lambda: CorrelatedFunds(THREE, [0.1] * 3, [0.1, 0.2]), "2 values for 3 funds"),
        (lambda: CorrelatedFunds(THREE, [0.1] * 3, 30), "from -1 to 1"),
        (lambda: CorrelatedFunds({"a": 6}, [0.1]), "give 0.06"),
        (lambda: CorrelatedFunds({"a": 0.06}, {"b": 0.1}), "names b"),
        (lambda: Wilkie().simulate(40, 10**10), "GB of memory"),
        (lambda: Wilkie(parameters={"QMUU": 0.02}), "Did you mean 'QMU'"),
        (lambda: Wilkie(parameters={"QMU": 4.7}), "give 0.047"),
        (lambda: Wilkie(parameters={"RMU": 0}), "above 0"),
        (lambda: Wilkie(parameters={"QA": 1, "QSD": 1}).simulate(100, 100), "parameters"),
        (lambda: Bootstrap(TAIWAN), "Give decimals"),
        (lambda: Bootstrap(TAIWAN / 100, bootstrap_years=6), "at most 5"),
        (lambda: Scenarios.from_frame(frame([1.05, 1.1, 0.9, 1.0])), "gross returns"),
        (lambda: Scenarios.from_frame(frame([0.1, -1.2, 0, 0])), "at least -1"),
        (lambda: Scenarios.from_frame(frame([0.1] * 4, (1, 2, 1, 1))), "2 rows for year 1"),
        (lambda: Scenarios.from_frame(frame([0, 0.1, 0, 0.2], (0, 1, 0, 1))), "starting point"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()


HOSTILE = st.floats(-2, 2) | st.sampled_from([np.nan, np.inf, 0.0, 1.0, 1e-300, 1e300])


@given(st.dictionaries(st.sampled_from(list(Wilkie().parameters)), HOSTILE, max_size=2))
def test_wilkie_gives_sound_paths_or_a_message(parameters):
    try:
        paths = Wilkie(parameters=parameters).simulate(20, 20)
    except InputError:
        return
    assert paths.gross_returns.min() >= 0
    assert all(np.isfinite(values).all() for values in (paths.gross_returns, *paths.series.values()))


@given(HOSTILE, HOSTILE, HOSTILE, st.sampled_from(["lognormal", "normal", "gbm"]))
def test_funds_give_sound_paths_or_a_message(mean, volatility, correlation, distribution):
    try:
        funds = CorrelatedFunds(
            {"a": mean, "b": 0.03}, [volatility, 0.1], correlation, distribution=distribution
        )
        returns = funds.simulate(5, 20).gross_returns
    except InputError:
        return
    assert np.isfinite(returns).all()
    assert returns.min() >= 0
