"""Gradients against differences, and optima against other ways of finding them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from fundkeel import InfeasibleError, retirement
from fundkeel.retirement import HighestReturn, LowestContribution, Plan, Shortfall, SquaredError, _adjoint
from fundkeel.retirement._adjoint import Projector
from fundkeel.retirement._plan import Career
from fundkeel.retirement._space import Space
from fundkeel.retirement._tail import Risk
from fundkeel.scenarios import CorrelatedFunds, Scenarios, Wilkie

FUNDS = CorrelatedFunds({"equity": 0.08, "bond": 0.03}, [0.22, 0.05], 0.1)
PLAN = Plan(table="tw_annuity2_m", start_age=45, replacement=0.3, salary_growth=0.02)
PAYING = replace(PLAN, contribution_rate=0.22)
PATHS = FUNDS.simulate(20, 2000)


def differences(function, point, step=1e-6):
    return np.array(
        [function(point + move) - function(point - move) for move in step * np.eye(len(point))]
    ) / (2 * step)


def optimise(plan, objective, **options):
    return retirement.glide_path(PATHS, plan, objective=objective, fresh=PATHS, **options)


@pytest.mark.parametrize(
    ("terms", "responsive"),
    [
        ({}, False),
        ({"cost_bps": 200}, False),
        ({"strategy": "buy-and-hold", "cost_bps": 200}, False),
        ({}, True),
        ({"cost_bps": 200}, True),
    ],
)
def test_adjoints_match_differences(monkeypatch, terms, responsive):
    monkeypatch.setattr(_adjoint, "BATCH", 1500)  # two batches, the first of two tiles
    plan = replace(PLAN, start_age=58, balance=50, monthly_salary=2, fee=0.01, **terms)
    account = Career(plan, Wilkie().simulate(7, 1600)).account()
    blocks, pivots = np.arange(7) // 3, np.linspace(2.2, 3.5, 7) if responsive else None
    projector, random = Projector(account, blocks, pivots), np.random.default_rng(0)
    decision, seeds = np.append(random.dirichlet(np.ones(4), 3 * (1 + responsive)), 0.15), random.random(1600)

    def plain(point):
        return account.final(projector.schedule(point), point[-1])

    growth, slopes = projector.grow(decision), differences(plain, decision, 1e-8)
    assert growth.final == pytest.approx(plain(decision), rel=1e-12)
    assert growth.gradient(seeds) == pytest.approx(slopes @ seeds, rel=1e-5)
    assert np.quantile(np.abs(growth.sample_jacobian() - slopes[:, :1500]), 0.999) < 1e-5

    def mean_return(point):
        return projector.mean_return(point, realised=True)

    slopes = differences(lambda point: mean_return(point)[0], decision, 1e-7)
    assert mean_return(decision)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("measure", ["cte", "var", "variance"])
@pytest.mark.parametrize("tail", ["conditional", "unconditional"])
def test_smoothed_risk_and_its_gradient(measure, tail):
    risk, losses = Risk(measure, 0.75, tail), np.random.default_rng(0).normal(0, 0.4, 301)
    value, gradient = risk.smooth(losses)
    assert value == pytest.approx(risk.exact(losses), abs=0.03)
    assert gradient == pytest.approx(differences(lambda x: risk.smooth(x)[0], losses, 1e-7), abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_the_quadratic_programme_against_slsqp(seed):
    random = np.random.default_rng(seed)
    space = Space(3, np.array([0, 0.1, 0.2, 0]), np.array([0.5, 0.1, 1, 0.6]), 0.0, 0.3)
    start = space.nearest(random.normal(size=13))
    root, gradient = random.normal(size=(13, 5 + seed)), 3 * random.normal(size=13)

    def model(point):
        return gradient @ (point - start) + np.sum((root.T @ (point - start)) ** 2) / 2

    found = space.newton_point(start, gradient, root @ root.T)
    sums = {"type": "eq", "fun": lambda point: space.sums @ point - 1}
    bounds = list(zip(space.lower, space.upper, strict=True))
    peer = minimize(model, start, bounds=bounds, constraints=sums, method="SLSQP", tol=1e-12)
    assert space.sums @ found == pytest.approx(1, abs=1e-9)
    assert model(found) == pytest.approx(peer.fun, abs=1e-6)


@pytest.mark.parametrize(
    ("plan", "objective"),
    [
        (PLAN, SquaredError()),
        (replace(PLAN, balance=6, monthly_salary=1), SquaredError()),
        (PAYING, Shortfall()),
        (PLAN, LowestContribution(success=0.8)),
        (PAYING, HighestReturn(risk_limit=0.25)),
    ],
    ids=["squared error", "balance", "shortfall", "lowest contribution", "highest return"],
)
def test_the_genetic_solver_reaches_the_same_objective(plan, objective):
    plan = replace(plan, start_age=57, replacement=0.12)
    paths = FUNDS.simulate(8, 400)
    gradient, genetic = (
        retirement.glide_path(paths, plan, objective=objective, block_years=4, solver=solver, fresh=paths)
        for solver in ("gradient", "genetic")
    )
    tolerance = 1e-4 if isinstance(objective, LowestContribution | HighestReturn) else 1e-6
    assert genetic.converged
    values = [found.validation.at["objective", "fitted"] for found in (gradient, genetic)]
    assert values[0] == pytest.approx(values[1], rel=tolerance)


def test_buy_and_hold_under_a_cte_limit_is_a_linear_programme():
    plan, count = replace(PAYING, strategy="buy-and-hold"), 500
    paths = FUNDS.simulate(20, count)
    objective = HighestReturn(risk_limit=0.26, return_measure="policy-average")
    found = retirement.glide_path(paths, plan, objective=objective, fresh=paths)

    returns = paths.gross_returns
    grown = np.cumprod(returns[::-1], axis=0)[::-1] * (0.22 * 1.02 ** np.arange(20))[:, None, None]
    cover = grown.reshape(4, 5, 2, count).sum(axis=1).reshape(8, count).T / found.outcome.targets[:, None]
    gains = (returns.mean(axis=2) - 1).reshape(4, 5, 2).sum(axis=1).ravel() / 20
    # Rockafellar and Uryasev: the weights, the VaR, and each path's loss beyond it.
    beyond = np.hstack([-cover, -np.ones((count, 1)), -np.eye(count)])
    cte = np.r_[np.zeros(8), 1, np.full(count, 4 / count)]
    peer = linprog(
        np.r_[-gains, np.zeros(count + 1)],
        np.vstack([beyond, cte]),
        np.r_[-np.ones(count), 0.26],
        np.pad(np.repeat(np.eye(4), 2, axis=1), ((0, 0), (0, count + 1))),
        np.ones(4),
        [(0, 1)] * 8 + [(None, None)] + [(0, None)] * count,
    )
    assert peer.ineqlin.marginals[-1] < 0
    assert found.validation.at["objective", "fitted"] == pytest.approx(-peer.fun, rel=1e-4)


@pytest.mark.parametrize(("measure", "limit"), [("cte", 0.26), ("var", 0.12), ("variance", 0.05)])
def test_a_static_limit_takes_the_upper_root(measure, limit):
    found = optimise(PAYING, HighestReturn(risk_limit=limit, measure=measure), block_years="static")
    account, targets = Career(PAYING, PATHS).account(), found.outcome.targets
    allowed = [
        share
        for share in np.linspace(0, 1, 201)
        if retirement.shortfall_risk(
            account.final(lambda *_, share=share: np.array([share, 1 - share]), 0.22),
            targets,
            measure=measure,
        )
        <= limit
    ]
    assert 0 < max(allowed) < 1
    assert found.weights.at[45, "equity"] == pytest.approx(max(allowed), abs=0.012)
    assert found.validation.at["risk", "fitted"] <= limit


def test_the_realised_return_reverses_a_rising_buy_and_hold_path():
    funds = CorrelatedFunds(
        {"equity": 0.15315, "bond": 0.0398}, [0.34917, 0.0191], 0.147, distribution="normal"
    )
    plan = Plan(
        table="tw_annuity1_m",
        start_age=20,
        contribution_rate=0.06,
        replacement=2 / 3,
        strategy="buy-and-hold",
    )
    objective = HighestReturn(risk_limit=0.675, tail="conditional")
    equity = retirement.glide_path(funds, plan, objective=objective, paths=4000).weights["equity"]
    assert equity[20] > 0.5 > equity[60]


def test_an_unreachable_limit_names_the_least_risk():
    with pytest.raises(InfeasibleError, match=r"lowest CTE found is 0\.19"):
        optimise(PAYING, HighestReturn(risk_limit=0.05))


@pytest.mark.parametrize("balance", [0, 24])
def test_the_lowest_contribution_is_only_just_enough(balance):
    plan = replace(PLAN, balance=balance, monthly_salary=1)
    found = optimise(plan, LowestContribution(success=0.9))
    less = replace(plan, contribution_rate=found.contribution_rate - 1e-5)
    assert retirement.score(PATHS, less, found.weights).success < 0.9 <= found.success
    assert found.contribution_rate < optimise(plan, SquaredError()).outcome.contribution_for_success[0.9]
    with pytest.raises(InfeasibleError, match="needs a contribution rate of"):
        optimise(plan, LowestContribution(success=0.9), max_contribution_rate=0.05)


def test_weights_keep_their_bounds():
    found = retirement.glide_path(
        Wilkie(),
        PLAN,
        min_weight={"shares": 0.2, "cash": 0.05},
        max_weight={"cash": 0.05, "index_linked": 0.3},
        paths=500,
    )
    assert found.weights.sum(axis=1).tolist() == pytest.approx([1] * 4)
    assert found.weights["cash"].eq(0.05).all()
    assert found.weights["shares"].min() >= 0.2
    assert found.weights["index_linked"].max() <= 0.3


def test_responding_to_funding_helps_on_fresh_paths():
    plan = Plan(table="tw_tso2002_m")
    fixed, responsive = (
        retirement.glide_path(Wilkie(), plan, responsive=responsive, paths=4000).validation.at[
            "objective", "fresh"
        ]
        for responsive in (False, True)
    )
    assert responsive < 0.85 * fixed


@pytest.mark.parametrize("terms", [{}, {"cost_bps": 1000}, {"strategy": "buy-and-hold"}])
def test_total_losses_leave_no_negative_wealth_and_no_nan(terms):
    returns = np.random.default_rng(0).choice([0.0, 1.1, 3.0], (20, 2, 300))
    paths = Scenarios(assets=("wild", "cash"), gross_returns=returns)
    found = retirement.glide_path(paths, replace(PAYING, **terms), block_years=2)
    assert found.outcome.fund_by_age.min() == 0
    assert np.isfinite(
        found.outcome.measures.loc[["average_return", "yearly_return", "sharpe"], "value"]
    ).all()
    assert np.isfinite(found.weights).all(axis=None)
