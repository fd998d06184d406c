"""Portfolios and backtests from PerformanceAnalytics, riskparityportfolio, skfolio and the thesis."""

import numpy as np
import pytest
from reference_cases import cases

from fundkeel import allocation


def of_task(task):
    chosen = {name: case for name, case in cases("allocation").items() if case["task"] == task}
    return pytest.mark.parametrize("case", chosen.values(), ids=chosen)


def risk_options(options):
    return {
        "estimator": options.get("estimator", "corrected"),
        "confidence": 1 - options.get("alpha", 0.05),
        "horizon": options.get("horizon", 1),
    }


@of_task("risk_budget")
def test_risk_budget(case, request):
    given, options = case["input"], case["options"]
    if "file" in given:
        returns = request.getfixturevalue("published")(given)
        found = allocation.risk_budget(
            returns, options["budgets"], measure=options["measure"], **risk_options(options)
        )
    else:
        covariance = np.outer(given["volatilities"], given["volatilities"]) * given["correlation"]
        found = allocation.risk_budget(covariance=covariance)
    assert found.weights.tolist() == pytest.approx(case["expected"]["weights"], **case["tolerance"])
    assert found.budget_error < 1e-14


@of_task("minimum_cvar")
def test_minimum_cvar(case, published):
    found = allocation.min_cvar(published(case["input"]), **risk_options(case["options"]))
    assert found.risk == pytest.approx(case["expected"]["cvar"], abs=case["tolerance"]["cvar_abs"])
    assert found.weights.tolist() == pytest.approx(
        case["expected"]["weights"], abs=case["tolerance"]["weights_abs"]
    )


@of_task("mcc")
def test_mcc(case, published):
    returns, options, expected, tolerance = (
        published(case["input"]),
        case["options"],
        case["expected"],
        case["tolerance"],
    )
    mandate = allocation.Mandate()
    if "bounds" in options:
        lower, upper = (
            dict(zip(returns, side, strict=True)) for side in zip(*options["bounds"], strict=True)
        )
        mandate = allocation.Mandate(min_weight=lower, max_weight=upper)
    found = allocation.min_concentration(
        returns, cap=options.get("cap"), mandate=mandate, **risk_options(options)
    )
    assert found.status == expected["status"]
    assert found.weights.tolist() == pytest.approx(expected["weights"], abs=tolerance["weights_abs"])
    assert found.contributions.tolist() == pytest.approx(
        expected["contributions"], abs=tolerance["contributions_abs"]
    )
    assert found.risk == pytest.approx(expected["cvar"], rel=tolerance["rel"])
    assert found.concentration == pytest.approx(expected["concentration"], rel=tolerance["rel"])
    if "floor is active" in case.get("note", ""):
        assert "var_floor_active" in {notice.code for notice in found.notices}


@of_task("describe")
def test_description(case, published):
    found = allocation.describe(published(case["input"])).statistics.iloc[0]
    names = {
        "min": "minimum",
        "max": "maximum",
        "cvar_95": "cvar",
        "q05": "lower_quantile",
        "q95": "upper_quantile",
    }
    for key, value in case["expected"].items():
        tolerance = case["tolerance"].get(f"{key}_abs", case["tolerance"]["abs"])
        assert found[names.get(key, key)] == pytest.approx(value, abs=tolerance), key


@of_task("backtest")
def test_fixed_weights(case, published):
    given = case["input"]
    strategy = allocation.Strategy(method="fixed", weights=given["weights"], estimator="historical")
    found = allocation.backtest(
        published(given["file"]), strategy, start=given["start"], end=given["end"], **case["options"]
    )
    metrics = dict(found.strategies["base"].metrics)
    metrics["max_drawdown_daily"] = metrics["max_drawdown_within_months"]
    assert len(found.asset_returns) == given["rows"]
    assert {key: metrics[key] for key in case["expected"]} == pytest.approx(
        case["expected"], **case["tolerance"]
    )


@of_task("walk_forward")
def test_walk_forward(case, cli, reference):
    given, options, tolerance = case["input"], case["options"], case["tolerance"]
    folder = reference / "allocation"
    flags = {
        "--start": f"{options['first_month']}-01",
        "--end": f"{options['last_month']}-31",
        "--estimator": options["estimator"],
        "--cost-bps": options["cost_bps"],
    }
    if "regime_file" in given:
        flags["--regime-from"], flags["--regime-start"] = folder / given["regime_file"], given["regime_start"]
        flags["--cap"] = options["cap_when_turbulent"]
    result = cli(
        "backtest", folder / given["file"], *(part for flag in flags.items() for part in flag), "--json"
    ).result
    assert (result["window"], result["horizon"]) == (options["window_rows"], options["horizon"])
    metrics = result["strategies"]["switched" if "regime_file" in given else "base"]
    relative = {"wealth": tolerance["wealth_rel"], "annual_turnover": tolerance["turnover_rel"]}
    for key, value in case["expected"].items():
        within = {"rel": relative[key]} if key in relative else {"abs": tolerance["abs"]}
        assert metrics[key] == pytest.approx(value, **within), key
