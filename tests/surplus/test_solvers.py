"""The solvers against each other, against brute force and against identities."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from fundkeel import InfeasibleError, InputError, SolverError
from fundkeel.core import conic
from fundkeel.liabilities import surplus
from fundkeel.liabilities.surplus import FundPaths, Policy, PowerUtility, ShortfallUtility
from fundkeel.scenarios import ScenarioTree, lognormal_nodes

MEANS, COVARIANCE = np.array([1.02, 1.07]), np.array([[0.0025, 0.002], [0.002, 0.03]])
BRANCHES = np.array([[1.0, 1.3], [1.0, 1.02], [1.0, 0.82]])


def every_path(**terms):
    routes = np.array(list(product(range(3), repeat=3))).T
    return FundPaths(1.0, BRANCHES[routes, 1], probabilities=np.full(27, 1 / 27), **terms)


@pytest.mark.parametrize(
    "utility", [PowerUtility(0.5), PowerUtility(1), PowerUtility(20), ShortfallUtility()]
)
def test_a_utility_has_its_inverse_and_slope(utility):
    ratios = np.array([-2, 0, 0.1, 0.3, 0.9, 1.5])
    assert utility.equivalent(utility(ratios)) == pytest.approx(ratios, abs=1e-8)
    rise = (utility(ratios + 1e-6) - utility(ratios - 1e-6)) / 2e-6
    assert utility.slope(ratios) == pytest.approx(rise, rel=1e-5)


def test_high_risk_aversion_keeps_its_digits_in_a_rich_fund():
    utility = PowerUtility(20)
    assert utility.equivalent(utility([8.0, 8.0]).mean()) == pytest.approx(8)


@pytest.mark.parametrize("utility", [PowerUtility(4), ShortfallUtility(penalty=6)])
def test_tree_and_backward_induction_agree_with_outflows(utility):
    terms = {"assets": 1.05, "outflows": [0, 0.2, 0.2], "utility": utility}
    owed = np.array([1, 1, 0.8, 0.6])
    plan = surplus.stochastic_programme(ScenarioTree.repeated(BRANCHES, periods=3), liabilities=owed, **terms)
    policy = surplus.dynamic_programme(*BRANCHES.T, periods=3, liabilities=owed, **terms)
    paths = every_path(assets=1.05, liabilities=owed[:, None], outflows=np.c_[[0, 0.2, 0.2]])
    followed = policy.score(paths, utility=utility).certainty_equivalent
    assert followed == pytest.approx(plan.certainty_equivalent, abs=1e-3)
    assert policy.certainty_equivalent == pytest.approx(followed, abs=2e-3)
    searched = surplus.search_policy(paths, utility=utility).certainty_equivalent
    fixed = surplus.search_policy(paths, rule="fixed", utility=utility).certainty_equivalent
    assert fixed - 1e-4 <= searched <= plan.certainty_equivalent + 1e-3


def final_wealth(tree, plan):
    leaves = tree.routes()[-1]
    return (plan.holdings.loc[tree.parents[leaves]].to_numpy() * tree.gross_returns[leaves]).sum(axis=1)


def test_floor_and_cvar_limits_bind():
    tree, bold = ScenarioTree.repeated(BRANCHES, periods=3), {"assets": 1, "utility": PowerUtility(1)}
    assert final_wealth(tree, surplus.stochastic_programme(tree, **bold)).min() < 0.7
    floored = surplus.stochastic_programme(tree, min_funding_ratio=0.9, **bold)
    assert final_wealth(tree, floored).min() == pytest.approx(0.9)
    capped = surplus.stochastic_programme(tree, cap=0.08, confidence=8 / 9, **bold)
    assert 1 - np.sort(final_wealth(tree, capped))[:3].mean() == pytest.approx(0.08)
    with pytest.raises(InfeasibleError, match="min_funding_ratio"):
        surplus.stochastic_programme(tree, min_funding_ratio=1.01, **bold)


def test_a_generated_tree_has_the_moments_and_no_arbitrage():
    tree = ScenarioTree.lognormal(MEANS, COVARIANCE, branches=[5, 3], years=[1, 3])
    square = np.outer(MEANS, MEANS)
    for node, years in ((0, 1), (1, 3)):
        branches = tree.gross_returns[tree.parents == node]
        assert branches.mean(axis=0) == pytest.approx(MEANS**years)
        assert np.cov(branches.T, ddof=0) == pytest.approx((COVARIANCE + square) ** years - square**years)
    assert not len(tree.arbitrage_nodes())


def test_arbitrage_is_noticed():
    tree = ScenarioTree.repeated({"better": [1.2, 1.05], "worse": [1.1, 1.05]}, periods=2)
    assert tree.arbitrage_nodes().tolist() == [0, 1, 2]
    assert [notice.code for notice in surplus.stochastic_programme(tree, assets=1).notices] == [
        "tree_arbitrage"
    ]


def test_a_huge_tree_is_refused_with_its_size():
    with pytest.raises(InputError, match="11,111,111,111 nodes"):
        ScenarioTree.lognormal(MEANS, COVARIANCE, branches=[10] * 10)


def test_quadrature_has_the_moments():
    nodes, chances = lognormal_nodes(MEANS, COVARIANCE)
    assert chances @ nodes == pytest.approx(MEANS)
    assert np.cov(nodes.T, aweights=chances, ddof=0) == pytest.approx(COVARIANCE)


def test_costs_are_paid_on_both_sides_of_a_trade():
    paths = FundPaths(1.0, [[1.2], [1.0]])
    final = Policy.fixed(0.5, periods=2).score(paths, cost_bps=100).funding_ratios[-1]
    assert final == pytest.approx([1.1 - 2 * 0.05 * 0.01])


def test_frontier_is_efficient_and_labels_are_matched():
    names = ["bonds", "shares", "owed"]
    covariance = pd.DataFrame(
        [[0.01, 0.002, 0.011], [0.002, 0.03, 0.003], [0.011, 0.003, 0.015]], names, names
    )
    best = surplus.surplus_portfolio(
        {"shares": 0.07, "bonds": 0.03}, covariance.iloc[::-1], funding_ratio=1.1
    )
    shares = np.linspace(0, 1, 10_001)
    held = np.column_stack([1 - shares, shares, np.full(len(shares), -1 / 1.1)])
    gains = held[:, :2] @ [0.03, 0.07] - 2.5 * (held @ covariance.to_numpy() * held).sum(axis=1)
    assert best.weights["shares"] == pytest.approx(shares[gains.argmax()], abs=1e-4)
    assert (best.frontier.diff().iloc[1:] > 0).all(axis=None)
    assert best.frontier_weights["shares"].iloc[-1] == pytest.approx(1)


def test_a_robust_floor_holds_at_its_own_radius():
    terms = {"assets": 100, "benefits": [0], "radius": 0.1, "floors": [95], "floor_radius": 2}
    plan = surplus.robust_plan([1.05], [[0.04]], **terms)
    assert plan.holdings.iloc[0, 0] == pytest.approx(5 / (2 * 0.2 - 0.05))
    with pytest.raises(InfeasibleError, match="floors"):
        surplus.robust_plan([1.05], [[0.04]], **terms | {"floors": [101]})


def test_a_cone_programme_without_a_limit_says_so():
    with pytest.raises(SolverError, match="no limit"):
        conic.minimise([-1, 0], cones=[np.eye(2)])
