"""The reference cases of turbulence and regimes."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from reference_cases import cases

from fundkeel import regimes

CASES = cases("allocation")


def of_task(task):
    return pytest.mark.parametrize("name", [name for name, case in CASES.items() if case["task"] == task])


@cache
def data(reference, file):
    return pd.read_csv(reference / "allocation" / file, index_col=0, parse_dates=True)


@cache
def thesis_turbulence(reference):
    return regimes.turbulence(data(reference, "us_10_industries_daily.csv").loc["1990-01-02":])


@of_task("turbulence")
def test_turbulence(reference, name):
    given, options = CASES[name]["input"], CASES[name]["options"]
    returns = data(reference, given["file"]).loc[given["start"] :, given["columns"]]
    found = regimes.turbulence(returns, months=options["window_months"], reference=options["window"])
    for month, expected in CASES[name]["expected"]["monthly_mean"].items():
        assert found.monthly[month] == pytest.approx(expected, rel=CASES[name]["tolerance"]["rel"])


@of_task("regime_fit")
def test_fit(reference, name):
    given, expected, tolerance = (CASES[name][key] for key in ("input", "expected", "tolerance"))
    if "vix" in given["series"]:
        vix = data(reference, given["file"])["vix"]
        series = vix.groupby(vix.index.to_period("M")).mean()
    else:
        series = thesis_turbulence(reference).monthly
    series = series[given["start"] : given["end"]]
    assert len(series) == given["rows"]
    found = regimes.fit(series, initial=CASES[name]["options"]["initial"])
    assert found.loglik == pytest.approx(expected["loglik"], abs=tolerance["loglik_abs"])
    for key in ("means", "stdevs", "p11", "p22"):
        np.testing.assert_allclose(getattr(found, key), expected[key], rtol=tolerance["parameters_rel"])
    if at := expected.get("at_month"):
        np.testing.assert_allclose(
            [
                found.filtered.iloc[-1],
                found.forecast()[1],
                found.filtered[at["month"]],
                found.smoothed[at["month"]],
            ],
            [expected["filtered_last"], expected["predicted_next"], at["filtered"], at["smoothed"]],
            atol=tolerance["probabilities_abs"],
        )


@of_task("regime_filter")
def test_filter(name):
    expected, tolerance = CASES[name]["expected"], CASES[name]["tolerance"]
    parameters = {key: value for key, value in CASES[name]["options"].items() if key != "initial"}
    found = regimes.evaluate(CASES[name]["input"]["values"], **parameters)
    assert found.loglik == pytest.approx(expected["loglik"], rel=tolerance["loglik_rel"])
    for key in ("filtered", "smoothed"):
        np.testing.assert_allclose(getattr(found, key), expected[key], 0, tolerance["probabilities_abs"])


@of_task("rolling_regimes")
def test_rolling_refits(reference, name):
    options, expected, tolerance = (CASES[name][key] for key in ("options", "expected", "tolerance"))
    found = regimes.signal(
        thesis_turbulence(reference),
        months=options["fit_months"],
        start=options["first_month"],
        end=options["last_month"],
    )
    states, close = found.mean_states, {"rtol": tolerance["rel"]}
    np.testing.assert_allclose(states["persistence"], [expected["p11"], expected["p22"]], **close)
    np.testing.assert_allclose(states["mean"], expected["means"], **close)
    np.testing.assert_allclose(states["stdev"], expected["stdevs"], **close)
    np.testing.assert_allclose(found.turbulent.sum(), expected["turbulent_months"], **close)
    if listed := expected.get("turbulent_holding_months"):
        ours = set(found.turbulent.index[found.turbulent].astype(str))
        assert len(ours ^ set(listed.split())) <= tolerance["months_differing"]


def test_the_command_gives_the_thesis_months(reference, cli):
    file = reference / "allocation" / "us_10_industries_daily.csv"
    result = cli("regime", file, "--regime-start", "1990-01-02", "--end", "2013-11-30", "--json").result
    ours = [month for month, row in result["months"].items() if row["turbulent"]]
    assert ours == CASES["rolling_regimes_2000_2013"]["expected"]["turbulent_holding_months"].split()
    assert len(result["months"]) == 168
