"""The reference cases of the surplus solvers."""

from itertools import product

import numpy as np
import pytest
from reference_cases import cases

from fundkeel.liabilities import surplus
from fundkeel.liabilities.surplus import FundPaths, Policy, PowerUtility, ShortfallUtility
from fundkeel.scenarios import ScenarioTree, lognormal_nodes


def case(name):
    found = cases("liabilities")[name]

    def near(key, tolerance=found["tolerance"]):
        return pytest.approx(np.array(found["expected"][key]), abs=tolerance["abs"], rel=0)

    return found["inputs"], near, found


def test_hedge_plus_return_seeking():
    given, near, _ = case("hedge_plus_return_seeking")
    spread = np.array(given["volatilities_assets_then_liability"])
    problem = (given["expected_returns"], np.outer(spread, spread) * given["correlations"])
    terms = {"funding_ratio": 1 / given["liabilities_over_assets"], "risk_aversion": given["risk_aversion"]}
    free = surplus.surplus_portfolio(*problem, **terms, short_sales=True)
    assert free.hedge.to_numpy() == near("hedge_portfolio")
    assert free.return_seeking.to_numpy() == near("return_seeking_portfolio")
    assert free.weights.to_numpy() == near("weights")
    assert free.surplus_volatility == near("surplus_volatility_per_unit_assets")
    assert surplus.surplus_portfolio(*problem, **terms).weights.to_numpy() == near("long_only_weights")


@pytest.mark.parametrize("name", ["dynamic_merton", "dynamic_funding_ratio"])
def test_dynamic_programme(name):
    given, near, _ = case(name)
    stock, owed = given["stock_volatility"], given.get("liability_volatility", 0)
    joint = given.get("correlation", 0) * stock * owed
    drifts = np.array([given["riskless_rate"], given["stock_drift"], given.get("liability_drift", 0.02)])
    logs = np.array([[0, 0, 0], [0, stock**2, joint], [0, joint, owed**2]])

    def solve(per_year, periods, points):
        means = np.exp(drifts / per_year)
        nodes, chances = lognormal_nodes(
            means, np.expm1(logs / per_year) * np.outer(means, means), points=points
        )
        utility = PowerUtility(given["risk_aversion"])
        relative = (nodes[:, :2] / nodes[:, 2:]).T
        return surplus.dynamic_programme(*relative, periods=periods, probabilities=chances, utility=utility)

    yearly = solve(1, given["years"], 15)
    assert yearly.share(0, 1.0) == near("weight_yearly_steps")
    assert yearly.certainty_equivalent == near("certainty_equivalent_yearly_steps")
    assert solve(52, 52 * given["years"], 4).share(0, 1.0) == near("weight_weekly_steps")
    assert solve(2000, 2, 4).share(0, 1.0) == near("continuous_time_weight")


def test_regression_and_its_exact_programme():
    given, near, whole = case("simulation_regression")
    key, periods, count = "stock_weight_by_period_and_state", given["periods"], given["paths"]
    stock = np.array(given["stock_gross_by_state_up_down"])
    moves = np.array(given["next_state_probabilities_after_up_and_after_down"])
    utility = PowerUtility(given["risk_aversion"])

    def weights(policy):
        return np.array([[policy.share(period, 1.0, state) for state in (0, 1)] for period in range(periods)])

    exact = surplus.dynamic_programme(
        given["riskless_gross"], stock, periods=periods, transitions=moves, utility=utility
    )
    assert weights(exact) == near(key, whole["tolerance"]["dynamic_programme"])

    random = np.random.default_rng(0)
    downs = (random.random((periods, count)) > given["probability_up"]).astype(int)
    states = np.vstack([np.arange(count) % 2, random.random((periods - 1, count)) < moves[downs[:-1], 1]])
    paths = FundPaths(given["riskless_gross"], stock[states, downs], states=states)
    fitted = surplus.regression_policy(paths, utility=utility, bins=1)
    assert weights(fitted) == near(key, whole["tolerance"]["regression"])


def birge_louveaux(given):
    utility = ShortfallUtility(
        target=given["goal"], penalty=given["shortfall_penalty"], reward=given["surplus_reward"]
    )
    branches = np.array(given["gross_returns_by_branch"])
    tree = ScenarioTree.repeated(
        branches, periods=given["periods"], probabilities=given["branch_probabilities"]
    )
    routes = np.array(list(product((0, 1), repeat=given["periods"]))).T
    chances = np.array(given["branch_probabilities"])[routes].prod(axis=0)
    paths = FundPaths(
        branches[routes, 1], branches[routes, 0], assets=given["initial_cash"], probabilities=chances
    )
    return tree, paths, utility


def test_stochastic_programme():
    given, near, _ = case("stochastic_birge_louveaux")
    tree, paths, utility = birge_louveaux(given)
    plan = surplus.stochastic_programme(tree, assets=given["initial_cash"], utility=utility, foresight=True)
    assert plan.expected_utility == near("expected_utility")
    assert plan.first_stage.to_numpy() == near("first_stage")
    assert plan.foresight_utility == near("wait_and_see")
    assert Policy.fixed(1, periods=3).score(paths, utility=utility).expected_utility == near(
        "all_stock_utility"
    )
    assert not plan.notices


def test_stochastic_programme_with_costs_and_benefits():
    given, near, _ = case("stochastic_costs_and_benefits")
    tree, _, utility = birge_louveaux(given)
    plan = surplus.stochastic_programme(
        tree,
        assets=given["initial_cash"],
        utility=utility,
        cost_bps=1e4 * given["cost_rate"],
        outflows=[0, *given["benefits_after_periods_1_and_2"]],
    )
    assert plan.expected_utility == near("expected_utility")
    assert plan.first_stage.to_numpy() == near("first_stage")


def test_fixed_mix_search():
    given, near, _ = case("simulation_fixed_mix")
    _, paths, utility = birge_louveaux(given)
    best = surplus.search_policy(paths, rule="fixed", utility=utility)
    assert best.share(0, 55) == near("best_stock_weight")
    assert best.score(paths, utility=utility).expected_utility == near("expected_utility")
    half = Policy.fixed(0.5, periods=3).score(paths, utility=utility)
    assert half.expected_utility == near("expected_utility_at_half")


def test_robust_one_period():
    given, near, whole = case("robust_one_period")
    n = given["n"]
    i = np.arange(1, n + 1)
    problem = (1.15 + 0.05 * i / n, 0.05 / (3 * n) * np.sqrt(2 * i * n * (n + 1)))
    found = {
        str(size): surplus.robust_portfolio(*problem, budget=size).worst_return for size in given["budgets"]
    }
    assert found == pytest.approx(whole["expected"]["worst_case_return_by_budget"], **whole["tolerance"])
    ellipsoid = surplus.robust_portfolio(*problem, radius=given["ellipsoid_radius"])
    assert ellipsoid.worst_return == near("worst_case_return_ellipsoid")


def test_robust_multi_period():
    given, _, whole = case("robust_multi_period")
    found = {
        str(radius): surplus.robust_plan(
            given["mean_gross_return_relative_to_cash"],
            given["covariance_per_period"],
            assets=given["initial_cash"],
            benefits=given["benefits_after_periods_1_2_3"],
            cost_bps=1e4 * given["cost_rate"],
            radius=radius,
        ).worst_wealth
        for radius in given["radii"]
    }
    assert found == pytest.approx(
        whole["expected"]["worst_case_final_wealth_by_radius"], **whole["tolerance"]
    )
