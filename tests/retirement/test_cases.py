"""Every reference case of Huang and Yang (2008) that concerns an account."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from reference_cases import cases

from fundkeel import retirement
from fundkeel.retirement import HighestReturn, Plan, Ratio, SquaredError
from fundkeel.retirement._account import Account
from fundkeel.retirement._adjoint import Projector
from fundkeel.retirement._schedule import Schedule
from fundkeel.scenarios import CorrelatedFunds, Wilkie

CASES = cases("retirement")
ASSETS = ["cash", "consols", "index_linked", "shares"]


def each(kind, prefix=""):
    chosen = [name for name, case in CASES.items() if case["kind"] == kind and name.startswith(prefix)]
    assert chosen
    return pytest.mark.parametrize("case", [CASES[name] for name in chosen], ids=chosen)


def assert_within(found, expected, tolerance):
    gaps = np.abs(np.asarray(found, dtype=float) - expected)
    assert (gaps <= tolerance).all(), f"{found} is not {expected} within {tolerance}"


def test_every_kind_of_case_has_a_test():
    here = {"deterministic_account", "accumulation", "tail_risk", "glide_path", "metrics"}
    here |= {"tail_constrained", "retirement_age"}
    elsewhere = {"annuity", "wilkie_path", "wilkie_moments", "calibration", "return_quantiles", "cir"}
    assert {case["kind"] for case in CASES.values()} == here | elsewhere


@each("deterministic_account")
def test_pension(case):
    found = retirement.pension(**case["inputs"])
    for key, expected in case["expected"].items():
        value = found.price if key == "price_of_1_a_month" else found.grid[key]
        assert_within(value, expected, case["tolerance"].get(key) or case["tolerance"]["rel"] * expected)


def test_accumulation():
    case = CASES["accumulate-small"]
    given, expected = case["inputs"], case["expected"]
    weights, years = np.array(given["weights"]), np.arange(3)

    def account(costs=(0, 0, 0), rebalanced=True):
        return Account(
            returns=np.array(given["gross_returns_year_asset_path"]),
            salaries=np.tile(np.array(given["contributions"])[:, None], 2),
            balance=0.0,
            costs=np.array(costs, dtype=float),
            rebalanced=rebalanced,
        )

    accounts = {
        "rebalanced": account(),
        "buy_and_hold": account(rebalanced=False),
        "rebalanced_with_costs_eq8": account(given["costs"]),
    }
    for name, kind in accounts.items():
        assert kind.final(Schedule(weights, years), 1.0) == pytest.approx(expected[name], rel=1e-9)
        assert Projector(kind, years).grow(np.append(weights, 1)).final == pytest.approx(
            expected[name], rel=1e-9
        )
    gradient = Projector(account(), years).grow(np.append(weights, 1)).gradient(np.full(2, 0.5))
    assert gradient[:-1] == pytest.approx(np.ravel(expected["gradient_of_mean_rebalanced"]), rel=1e-9)


@pytest.mark.parametrize("tail", ["conditional", "unconditional"])
def test_small_cte(tail):
    case = CASES["cte-small"]
    given = case["inputs"]
    found = retirement.shortfall_risk(given["fund"], given["target"], confidence=given["level"], tail=tail)
    assert found == pytest.approx(case["expected"][f"{tail}_over_target"], rel=1e-9)


@cache
def frozen_paths():
    return Wilkie().from_shocks(np.random.RandomState(2008).standard_normal((40, 7, 4000)))


def wilkie_plan(given):
    return Plan(
        table=given["table"],
        start_age=given["retire_age"] - given["years"],
        retire_age=given["retire_age"],
        annuity_rate=given["annuity_rate"],
        replacement=given["replacement"],
        final_salary=given["final_salary"].replace("_", "-"),
        contribution_rate=given.get("contribution_rate"),
        cost_bps=dict(zip(ASSETS, 1e4 * np.array(given.get("costs", [0] * 4)), strict=True)),
    )


def optimise(scenarios, given, **options):
    if given["objective"] == "ratio":
        objective = Ratio(risk_aversion=given["lambda"])
    else:
        multiple, unbiased = given.get("target_multiple", 1), given.get("unbiased", False)
        objective = SquaredError(target_multiple=multiple, unbiased=unbiased)
    plan = wilkie_plan(given)
    return retirement.glide_path(
        scenarios, plan, objective=objective, block_years=given["block_years"], **options
    )


def measured(outcome, key):
    values = outcome.measures["value"]
    if key.endswith("_mean_sd_cte5"):
        return values[[f"{key.split('_')[0]}_{part}" for part in ("mean", "sd", "cte")]].to_numpy()
    return values[key]


@each("glide_path", "frozen-")
def test_optimum_on_given_shocks(case):
    found = optimise(frozen_paths(), case["inputs"], fresh=frozen_paths())
    expected, tolerance = case["expected"], case["tolerance"]
    assert found.converged
    value = found.validation.at["objective", "fitted"]
    assert value == pytest.approx(expected["objective_value"], rel=tolerance["objective_value_rel"])
    for key in expected.keys() - {"objective_value"}:
        assert_within(getattr(found, key), expected[key], tolerance[key])


def test_measures_on_given_shocks():
    case = CASES["frozen-metrics"]
    weights = pd.DataFrame(case["inputs"]["weights"], range(25, 65, 5), ASSETS)
    outcome = retirement.score(frozen_paths(), wilkie_plan(case["inputs"]), weights)
    for key, expected in case["expected"].items():
        relative = [1e-6, 1e-6, case["tolerance"]["cte5_rel"]] if isinstance(expected, list) else 1e-6
        assert_within(measured(outcome, key), expected, np.multiply(relative, expected))


@each("glide_path", "mc-")
def test_optimum_on_random_paths(case):
    found = optimise(Wilkie(), case["inputs"], paths=case["inputs"]["paths"])
    expected, tolerance = case["expected"], case["tolerance"]
    assert_within(found.contribution_rate, expected["contribution_rate"], tolerance["contribution_rate"])
    assert_within(found.weights, expected["weights"], np.array(tolerance["weights_by_block"])[:, None])
    for key in expected.keys() - {"contribution_rate", "weights"}:
        assert_within(measured(found.outcome, key), expected[key], tolerance[key])


def two_funds(given):
    means = dict(zip(["equity", "bond"], given["mean"], strict=True))
    return CorrelatedFunds(means, given["sd"], given["correlation"], distribution="normal")


def two_fund_plan(given, **changes):
    keys = (
        "start_age",
        "retire_age",
        "contribution_rate",
        "salary_growth",
        "replacement",
        "table",
        "annuity_rate",
    )
    terms = {key: given[key] for key in keys if key in given} | changes
    return Plan(**terms, strategy=given.get("strategy", "rebalanced").replace("_", "-"))


def highest_return(given, limit, **changes):
    objective = HighestReturn(risk_limit=limit, tail="conditional", return_measure="policy-average")
    return retirement.glide_path(
        two_funds(given),
        two_fund_plan(given, **changes),
        objective=objective,
        block_years=given["block_years"],
        paths=given["paths"],
    )


@each("tail_constrained", "mc-")
def test_highest_return(case):
    limit = case["inputs"]["limit"]
    found = highest_return(case["inputs"], limit)
    figures = {
        "equity_weights": found.weights["equity"],
        "average_return": found.validation.at["objective", "fitted"],
        "shortfall_probability": 1 - found.validation.at["success", "fitted"],
    }
    assert found.converged
    assert limit - 1e-3 < found.validation.at["risk", "fitted"] <= limit
    for key, expected in case["expected"].items():
        assert_within(figures[key], expected, case["tolerance"][key])


def test_printed_static_weights():
    case = CASES["table14-printed"]
    weights = [
        highest_return(case["inputs"], 0.9 - 0.015 * (age - 50), retire_age=age).weights.at[20, "equity"]
        for age in case["inputs"]["retire_ages"]
    ]
    assert_within(weights, case["expected"]["equity_weight"], case["tolerance"]["abs"])


@each("retirement_age")
def test_retirement_age(case):
    given = case["inputs"]
    mix = {"equity": given["equity_weight"], "bond": 1 - given["equity_weight"]}
    found = retirement.retirement_age(two_funds(given), two_fund_plan(given), mix, paths=given["paths"])
    figures = {
        "mean_age": found.mean_age,
        "sd_age": found.sd_age,
        "share_by_65": found.success,
        "share_after_80": 1 - found.share_by(80),
    }
    for key, expected in case["expected"].items():
        assert_within(figures[key], expected, case["tolerance"][key])


def test_risk_of_static_mixes():
    case = CASES["mc-static-risk"]
    given = case["inputs"]
    paths = two_funds(given).simulate(45, given["paths"])
    outcomes = [
        retirement.score(paths, two_fund_plan(given), {"equity": share, "bond": 1 - share})
        for share in given["equity_weights"]
    ]
    for key, expected in case["expected"].items():
        risks = [
            retirement.shortfall_risk(each.funds, each.targets, tail=key.split("_")[0]) for each in outcomes
        ]
        assert_within(risks, expected, case["tolerance"][key])
