"""Every kind of limit under every method, and limits that contradict each other."""

import numpy as np
import pytest

from fundkeel import InfeasibleError, InputError, allocation
from fundkeel.allocation import Mandate, Strategy

METHODS = ["mcc", "risk-budget", "min-cvar", "min-variance", "inverse-volatility", "equal-weight"]
GROUPS = {"AAPL": "cyclical", "JPM": "cyclical", "XOM": "cyclical", "JNJ": "staple", "KO": "staple"}
TODAY = {"AAPL": 0.5, "JPM": 0.3, "KO": 0.2}

# Each gives the limit and what is left of it, which is zero if it binds.
LIMITS = {
    "max_weight": (Mandate(max_weight={"JNJ": 0.1}), lambda found, _: 0.1 - found.weights["JNJ"]),
    "min_weight": (Mandate(min_weight={"JPM": 0.3}), lambda found, _: found.weights["JPM"] - 0.3),
    "group_min": (
        Mandate(groups=GROUPS, group_min={"cyclical": 0.7}),
        lambda found, _: found.tables()["groups"].loc["cyclical", "weight"] - 0.7,
    ),
    "group_max": (
        Mandate(groups=GROUPS, group_max={"staple": 0.2}),
        lambda found, _: 0.2 - found.weights[["JNJ", "KO"]].sum(),
    ),
    "max_risk_share": (
        Mandate(groups=GROUPS, max_risk_share={"staple": 0.1}),
        lambda found, _: 0.1 - found.shares[["JNJ", "KO"]].sum(),
    ),
    "min_risk_share": (Mandate(min_risk_share={"AAPL": 0.4}), lambda found, _: found.shares["AAPL"] - 0.4),
    "min_return": (
        Mandate(min_return=0.25),
        lambda found, returns: 252 * returns.mean() @ found.weights - 0.25,
    ),
    "max_turnover": (Mandate(max_turnover=0.3), lambda found, _: 0.3 - found.turnover),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", LIMITS)
def test_a_tight_limit_binds_exactly(stocks, limit, method):
    mandate, slack = LIMITS[limit]
    found = allocation.allocate(stocks, Strategy(method=method, mandate=mandate), holdings=TODAY)
    assert -2e-8 <= slack(found, stocks) <= 1e-6
    assert found.weights.sum() == pytest.approx(1, abs=1e-12)
    assert found.weights.min() >= 0
    assert ("budgets_not_met" in {notice.code for notice in found.notices}) == (method == "risk-budget")


@pytest.mark.parametrize("method", ["mcc", "risk-budget", "inverse-volatility", "equal-weight"])
def test_a_cap_binds_under_any_method(stocks, method):
    measure = None if method == "mcc" else "volatility"
    found = allocation.allocate(stocks, Strategy(method=method, measure=measure, cap=0.0245))
    assert found.status == "cap_binding"
    assert 0.0245 - 1e-8 < found.cvar <= 0.0245


@pytest.mark.parametrize("estimator", ["corrected", "modified", "gaussian", "historical"])
@pytest.mark.parametrize("method", METHODS)
def test_wide_bounds_still_give_weights_that_sum_to_one(stocks, method, estimator):
    strategy = Strategy(method=method, estimator=estimator, mandate=Mandate(min_weight=-5, max_weight=5))
    weights = allocation.allocate(stocks.loc["2009-06":], strategy).weights
    assert weights.sum() == pytest.approx(1, abs=1e-12)
    assert weights.abs().max() <= 5


def test_an_asset_without_a_budget_gets_the_least_weight_allowed(stocks):
    budgets = [1, 1, 0, 0, 0, 0]
    found = allocation.risk_budget(stocks, budgets, mandate=Mandate(min_weight={"KO": 0.1, "XOM": -1}))
    assert found.weights.iloc[2:].tolist() == pytest.approx([0, 0.1, 0, 0], abs=1e-9)
    assert found.shares["AAPL"] == pytest.approx(found.shares["JNJ"])
    with pytest.raises(InfeasibleError, match="a budget of 0 for"):
        allocation.risk_budget(stocks, budgets, mandate=Mandate(max_weight=0.4))


def test_turnover_counts_the_investment_of_idle_cash(stocks):
    strategy = Strategy(mandate=Mandate(max_turnover=0.3))
    assert allocation.allocate(stocks, strategy, holdings={"AAPL": 0.9}).turnover == pytest.approx(0.3)


def test_a_constrained_optimum_agrees_with_a_conic_programme(stocks):
    import cvxpy
    from scipy.stats import norm

    today, weights = np.array([0.5, 0, 0.3, 0.2, 0, 0]), cvxpy.Variable(6, nonneg=True)
    spread = cvxpy.norm(np.linalg.cholesky(stocks.cov()).T @ weights)
    cvar = norm.pdf(norm.ppf(0.05)) / 0.05 * spread - stocks.mean().to_numpy() @ weights
    limits = [cvxpy.sum(weights) == 1, cvxpy.norm1(weights - today) <= 0.8, weights[1] + weights[3] <= 0.4]
    least = cvxpy.Problem(cvxpy.Minimize(cvar), limits).solve(solver="CLARABEL")
    mandate = Mandate(groups=GROUPS, group_max={"staple": 0.4}, max_turnover=0.8)
    found = allocation.allocate(
        stocks, Strategy(method="min-cvar", estimator="gaussian", mandate=mandate), holdings=today
    )
    assert found.risk == pytest.approx(least, rel=1e-6)


CONFLICTS = [
    ({"min_weight": 0.2}, r"min_weight adds up to 1\.2"),
    ({"max_weight": 0.1}, r"max_weight adds up to 0\.6"),
    ({"min_weight": {"KO": 0.5}, "max_weight": 0.4}, "above max_weight for KO"),
    ({"max_risk_share": 0.1}, r"max_risk_share adds up to 0\.6"),
    ({"min_return": 0.5}, r"meets min_return 0\.5\. Relax it"),
    (
        {"groups": GROUPS, "group_min": {"staple": 0.7, "cyclical": 0.1}, "max_weight": 0.3},
        r"together: group_min 0\.7 for staple, max_weight\.",
    ),
    ({"max_turnover": 0.1, "max_weight": 0.3}, r"together: max_turnover, max_weight\."),
]


@pytest.mark.parametrize(
    "options", [{}, {"method": "min-variance"}, {"method": "min-cvar", "estimator": "historical"}]
)
@pytest.mark.parametrize(("limits", "words"), CONFLICTS)
def test_contradictory_limits_are_named(stocks, limits, words, options):
    with pytest.raises(InfeasibleError, match=words):
        allocation.allocate(stocks, Strategy(mandate=Mandate(**limits), **options), holdings=TODAY)


def test_a_share_that_no_weights_allow_is_named(stocks):
    with pytest.raises(InfeasibleError, match=r"max_risk_share 0\.1 for JPM"):
        allocation.min_concentration(
            stocks, mandate=Mandate(min_weight={"JPM": 0.6}, max_risk_share={"JPM": 0.1})
        )


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"max_weight": {"APPL": 0.1}}, "Did you mean 'AAPL'"),
        ({"max_weight": 40}, r"give 0\.4"),
        ({"min_weight": np.nan}, "finite"),
        ({"max_weight": "a lot"}, "number or a mapping"),
        ({"groups": GROUPS, "group_max": {"staples": 0.1}}, "Did you mean 'staple'"),
        ({"group_max": {"staple": 0.1}}, "need groups"),
        ({"max_turnover": 0.1}, "needs holdings"),
    ],
)
def test_bad_limits_name_the_remedy(stocks, limits, words):
    with pytest.raises(InputError, match=words):
        allocation.min_concentration(stocks, mandate=Mandate(**limits))
