"""Figures from PerformanceAnalytics, skfolio and worked examples."""

import pandas as pd
import pytest
from reference_cases import cases

from fundkeel.risk import portfolio_risk

CASES = {name: case for name, case in cases("allocation").items() if case["task"].endswith("_contributions")}


@pytest.mark.parametrize("name", CASES)
def test_contributions(name, reference):
    case = CASES[name]
    given, options, expected = case["input"], case["options"], case["expected"]
    returns = pd.read_csv(reference / "allocation" / given["file"], index_col="date", parse_dates=True)
    returns = returns.loc[given["start"] : given["end"], given["columns"]]
    assert len(returns) == given["rows"]
    measure = case["task"].removesuffix("_contributions")

    def risk(var_floor):
        return portfolio_risk(
            returns * given.get("multiply_returns_by", 1),
            given["weights"],
            measure=measure,
            estimator=options["estimator"],
            confidence=1 - options["alpha"],
            horizon=options["horizon"],
            var_floor=var_floor,
        )

    found = risk(options.get("var_floor", True))
    figures = {
        measure: lambda: found.risk,
        "contributions": lambda: found.contributions.tolist(),
        "in_cornish_fisher_domain": lambda: found.tail.in_domain,
        "below_var_without_floor": lambda: risk(True).tail.floor_active,
        "cvar_without_floor": lambda: risk(False).risk,
        "historical_cvar": lambda: found.tail.historical,
        "p": lambda: found.tail.cubic[0],
        "q": lambda: found.tail.cubic[1],
    }
    for key, value in expected.items():
        assert figures[key]() == pytest.approx(value, **{"abs": 0, "rel": 0, **case["tolerance"]}), key
    warned = "cornish_fisher_domain" in {notice.code for notice in found.notices}
    assert warned == (found.tail is not None and not found.tail.in_domain)


@pytest.mark.parametrize("name", ["cvar_ties", "cvar_probabilities"])
def test_ties_and_probabilities(name):
    case = cases("attribution")[name]
    given = case["inputs"]
    found = portfolio_risk(
        given["scenarios"],
        given["weights"],
        estimator="historical",
        confidence=given["confidence"],
        probabilities=given.get("probabilities"),
    )
    assert found.risk == pytest.approx(case["expected"]["cvar"], **case["tolerance"])
    assert found.contributions.tolist() == pytest.approx(
        case["expected"]["contribution"], **case["tolerance"]
    )


def test_high_yield_warns_about_the_domain_and_the_horizon(reference):
    returns = pd.read_csv(reference / "allocation/five_assets_daily.csv", index_col="date", parse_dates=True)
    found = portfolio_risk(returns.loc[:"2013", "us_high_yield"], [1], estimator="modified", horizon=21)
    messages = {notice.code: notice.message for notice in found.notices if notice.level == "warning"}
    assert "0.51 times the historical" in messages["cornish_fisher_domain"]
    assert "var_floor_active" in messages
    assert "too low" in messages["autocorrelated_returns"]
