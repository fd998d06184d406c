"""Replicating portfolios against their reference cases and against SciPy's general solvers."""

import numpy as np
import pytest
from reference_cases import cases
from scipy.optimize import linprog, minimize

from fundkeel import InputError
from fundkeel.bonds import flat_curve
from fundkeel.liabilities import cash_flows, replicate, replicate_balance_sheet, replicate_cash_flows
from fundkeel.liabilities.surplus import Guarantee

CURVE = flat_curve(0.03)
MONTHLY = {month / 12: 1.0 for month in range(1, 145)}


@pytest.mark.parametrize("method", ["annual", "aggregate"])
@pytest.mark.parametrize("name", ["replicate_cash_flows_exact", "replicate_cash_flows_without_put"])
def test_cash_flow_cases(name, method):
    case = cases("liabilities")[name]
    given, expected = case["inputs"], case["expected"][method]
    fit = replicate_cash_flows(
        given["liability_flows"],
        given["asset_flows_scenario_year_instrument"],
        discount_factors=given["discount_factors"],
        names=given["instruments"],
        method=method,
        short_sales=given["short_sales"],
    )
    assert fit.units.tolist() == pytest.approx(expected["units"], **case["tolerance"])
    assert fit.mean_squared_error == pytest.approx(expected["mean_squared_error"], **case["tolerance"])


def test_balance_sheet_case():
    case = cases("liabilities")["replicate_balance_sheet"]
    years = np.arange(1, 21)
    twist = 0.01 * (years - 10) / 10
    shifts = np.array([0 * twist, 0.01 + 0 * twist, -0.01 + 0 * twist, twist, -twist])
    discounts = (1 + case["inputs"]["flat_annual_rate"] + shifts) ** -years
    zeros = discounts[:, np.array(case["inputs"]["zero_bond_years"]) - 1]
    fit = replicate_balance_sheet(100 * discounts.sum(axis=1), zeros, short_sales=True)
    assert fit.units.tolist() == pytest.approx(case["expected"]["face"], **case["tolerance"])
    assert fit.errors.tolist() == pytest.approx(case["expected"]["errors"], **case["tolerance"])


@pytest.fixture
def values():
    random = np.random.default_rng(1)
    assets = 1 + 0.1 * random.standard_normal((40, 5))
    return assets @ [3, 2, -1.5, 1, 0] + 0.1 * random.standard_normal(40), assets


def test_long_only_balance_sheet_is_the_constrained_optimum(values):
    owed, assets = values
    fit = replicate_balance_sheet(owed, assets)
    peer = minimize(
        lambda x: np.mean(((assets[1:] - assets[0]) @ x - (owed[1:] - owed[0])) ** 2),
        np.ones(5),
        bounds=[(0, None)] * 5,
        constraints={"type": "eq", "fun": lambda x: assets[0] @ x - owed[0]},
        tol=1e-14,
    )
    assert fit.units.to_numpy() == pytest.approx(peer.x, abs=1e-5)
    assert fit.units.iloc[2] == 0


@pytest.mark.parametrize("short_sales", [False, True])
@pytest.mark.parametrize("budgeted", [False, True])
def test_absolute_errors_reach_the_primal_optimum(values, short_sales, budgeted):
    owed, assets = values
    design, target, same = assets[1:] - assets[0], owed[1:] - owed[0], np.eye(39)
    rows, sides = np.hstack([design, same, -same]), target
    if budgeted:
        rows, sides = np.vstack([rows, np.pad(assets[0], (0, 78))]), np.append(target, owed[0])
        fit = replicate_balance_sheet(owed, assets, norm="l1", short_sales=short_sales)
    else:
        fit = replicate_cash_flows(target[:, None], design[:, None], norm="l1", short_sales=short_sales)
    bounds = [(None if short_sales else 0, None)] * 5 + [(0, None)] * 78
    peer = linprog(np.pad(np.ones(78), (5, 0)), A_eq=rows, b_eq=sides, bounds=bounds)
    assert np.abs(fit.errors).sum() == pytest.approx(peer.fun, rel=1e-7)


def test_a_probability_counts_like_a_repeated_scenario(values):
    owed, assets = values[0][:, None], values[1][:, None]
    twice = np.r_[0, np.arange(40)]
    for norm in ("l2", "l1"):
        weighted = replicate_cash_flows(owed, assets, probabilities=np.bincount(twice) / 41, norm=norm)
        repeated = replicate_cash_flows(owed[twice], assets[twice], norm=norm)
        assert weighted.units.to_numpy() == pytest.approx(repeated.units.to_numpy(), abs=1e-7)


def test_aggregation_cannot_tell_zeros_apart_without_random_discounting():
    flows = np.tile(np.eye(2), (6, 1, 1))
    fit = replicate_cash_flows([5, 100], flows, method="aggregate", short_sales=True)
    assert (fit.rank, [notice.code for notice in fit.notices]) == (1, ["replication_not_unique"])


def test_ridge_solves_its_normal_equations(values):
    owed, assets = values
    fit = replicate_cash_flows(owed[:, None], assets[:, None], ridge=0.01, short_sales=True)
    gram = assets.T @ assets
    exact = np.linalg.solve(gram + 0.01 * np.diag(np.diag(gram)), assets.T @ owed)
    assert fit.units.to_numpy() == pytest.approx(exact)


def test_each_method_wins_by_its_own_measure_on_fresh_scenarios():
    found = replicate(MONTHLY, CURVE, maturities=[1, 3, 6, 9, 12])
    winners = found.scores[["balance_sheet_error", "aggregate_error", "annual_error"]].idxmin()
    assert winners.tolist() == ["balance-sheet", "aggregate", "annual"]
    assert found.scores.loc["balance-sheet", "value_gap"] == pytest.approx(0, abs=1e-12)
    assert "replication_value_gap" in {notice.code for notice in found.notices}


def test_a_guarantee_is_a_bond_and_a_call():
    promise = Guarantee(amount=100, rate=0.02, term=6, participation=0.7)
    held = replicate(promise, CURVE).holdings
    for method in held:
        expected = {"Zero 6y": promise.guaranteed, "Call at 100% of the guarantee": 70}
        assert held[method].to_dict() == pytest.approx(expected)


def test_indexed_payments_take_index_linked_bonds():
    owed = cash_flows({2: 100, 5: 200}, inflation=0.02, indexed_share=0.25)
    held = replicate(owed, CURVE, methods=["annual"]).holdings["annual"]
    expected = {"Zero 2y": 75, "Zero 5y": 150, "Index-linked zero 2y": 25, "Index-linked zero 5y": 50}
    assert held.to_dict() == pytest.approx(expected)


def test_an_absolute_fit_too_large_to_solve_is_refused():
    with pytest.raises(InputError, match="fewer paths"):
        replicate_cash_flows(1, np.ones((4000, 20, 20)), norm="l1")


def test_a_spread_lowers_the_value_but_not_the_payments():
    found = replicate({1: 5, 20: 105}, flat_curve(0.03, spread=0.01), paths=200)
    for method in ("aggregate", "annual"):
        assert found.holdings[method].to_numpy() == pytest.approx([5, 105])
    assert found.value == pytest.approx(5 / 1.04 + 105 / 1.04**20)
    assert found.scores.loc["balance-sheet", "cost"] == pytest.approx(found.value)
    assert found.scores.loc["balance-sheet", "annual_error"] > 0.1
    assert {notice.code for notice in found.notices} == {"market_defaults", "spread_not_earned"}


def test_a_spread_leaves_a_guarantee_and_its_strike_as_promised():
    owed = Guarantee(amount=100, rate=0.02, term=10, participation=0.8)
    held = replicate(owed, flat_curve(0.03, spread=0.01), methods=["annual"], paths=200).holdings["annual"]
    assert held.to_numpy() == pytest.approx([owed.guaranteed, 80])
