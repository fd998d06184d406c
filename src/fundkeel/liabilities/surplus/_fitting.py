"""Each method's policy for one fund, fitted to one set of paths."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InfeasibleError, InputError
from fundkeel.liabilities.surplus._dynamic import dynamic_programme
from fundkeel.liabilities.surplus._fund import Fund
from fundkeel.liabilities.surplus._inputs import root_of
from fundkeel.liabilities.surplus._market import CASH, HEDGE
from fundkeel.liabilities.surplus._policy import FundPaths, Policy, Score, ratio_grid
from fundkeel.liabilities.surplus._portfolio import SurplusPortfolio, long_only, surplus_portfolio
from fundkeel.liabilities.surplus._projection import Projection
from fundkeel.liabilities.surplus._robust import solve_plan, within_budget, within_ellipsoid
from fundkeel.liabilities.surplus._simulation import regression_policy, search_policy
from fundkeel.liabilities.surplus._stochastic import Terms, solve_tree
from fundkeel.liabilities.surplus._utility import Utility
from fundkeel.scenarios import ScenarioTree, lognormal_nodes

# Where a plan is solved again, as shares of the funding ratio, around what the hedge alone would give.
_RESOLVED_AT = np.array([-0.45, -0.25, -0.1, 0, 0.1, 0.25, 0.5, 1.0])


# A few equally likely branches cannot hold more than this, so a longer stage takes fewer years of risk.
_MOST_STAGE_VARIANCE = 0.4
_PLANNED_YEARS = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Strategy:
    """A policy, with the proportions of its growth assets and what the rest is held in."""

    policy: Policy
    sleeve: Floats
    cash_share: float = 0.0
    keeps_bonds: bool = False

    def score(self, projection: Projection, utility: Utility, cost_bps: float) -> Score:
        safe = (
            projection.bonds
            if self.keeps_bonds
            else self.cash_share + (1 - self.cash_share) * projection.hedge
        )
        return self.policy.score(projection.paths(self.sleeve, safe), utility=utility, cost_bps=cost_bps)


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    fund: Fund
    projection: Projection
    utility: Utility
    risk_aversion: float
    cost_bps: float
    premium_cut: float
    budget: float
    radius: float
    max_loss: float
    confidence: float
    branches: tuple[int, ...]
    seed: int

    @property
    def years(self) -> int:
        return len(self.projection.hedge)

    @cached_property
    def first_year(self) -> tuple[Floats, Floats]:
        """Mean returns over cash, and their covariance: cash, hedge, growth assets, then the liability."""
        found = self.projection
        returns = np.vstack(
            [np.ones_like(found.hedge[0]), found.hedge[0], found.growth[0], found.liability_returns[0]]
        )
        means = returns.mean(axis=1) - 1
        # What is known exactly is not left to the sample, or noise would choose between cash and hedge.
        means[2:-1] = self.fund.market.premiums
        if not self.fund.market.term_premium and not self.fund._owed.calls:
            means[1] = 0
        return means, np.cov(returns)

    @property
    def holdings(self) -> list[str]:
        return [CASH, HEDGE, *self.fund.market.growth]

    def efficient(self, tolerance: float) -> Strategy:
        """Policies aim at the funding ratio, whose risk is the surplus risk of a fund that is just funded."""
        means, joint = self.first_year
        return self.static(long_only(joint[:-1, :-1], joint[:-1, -1] + tolerance * means[:-1]))

    def surplus_portfolio(self) -> SurplusPortfolio:
        means, covariance = self.first_year
        return surplus_portfolio(
            pd.Series(means[:-1], self.holdings),
            covariance,
            funding_ratio=self.fund.funding_ratio,
            liability_mean=means[-1],
            risk_aversion=self.risk_aversion,
        )

    @cached_property
    def sleeve(self) -> Floats:
        """The growth assets in the proportions of the mean-variance portfolio."""
        return self.efficient(1 / self.risk_aversion).sleeve

    @cached_property
    def paths(self) -> FundPaths:
        return self.projection.paths(self.sleeve)

    @cached_property
    def run_off(self) -> tuple[Floats, Floats]:
        """Liabilities and outflows in units that grow with the liability, in which both are about known."""
        found = self.projection
        owed = np.cumprod([1, *(1 - (found.benefits / found.liabilities[:-1]).mean(axis=1))])
        owed = np.maximum(owed, 1e-12)
        return owed, owed[:-1] * (found.outflows / found.liabilities[:-1]).mean(axis=1)

    @cached_property
    def hedged_ratios(self) -> Floats:
        """The funding ratio at each date if the assets earned just what the liabilities do."""
        owed, paid = self.run_off
        ratios: Floats = (self.projection.assets - np.append(0, np.cumsum(paid))) / owed
        return ratios

    def relative(self, year: int) -> tuple[Floats, Floats]:
        """The mean and covariance of the hedge's and the sleeve's gross returns over the liability's."""
        returns = np.array([self.paths.hedge[year], self.paths.growth[year]])
        returns /= self.projection.liability_returns[year]
        return returns.mean(axis=1), np.cov(returns)

    def static(self, weights: Floats) -> Strategy:
        """Weights of cash, the hedge and the growth assets, restored every year."""
        market, share = self.fund.market, min(float(weights[2:].sum()), 1.0)
        best = np.eye(len(market.growth))[np.argmax(market.premiums / market.volatilities)]
        return Strategy(
            policy=Policy.fixed(share, periods=self.years),
            sleeve=weights[2:] / share if share else best,
            cash_share=float(weights[0] / weights[:2].sum()) if weights[0] else 0.0,
        )

    def rolling(self, planner: Callable[[int], Callable[[float], float]]) -> Strategy:
        """The policy of solving a plan afresh each year, and carrying out only its first step.

        `planner(year)` turns the money invested into a growth share. Where no plan can pay the benefits,
        the fund holds the hedge.
        """
        owed, paid = self.run_off
        start = self.projection.assets
        grid = ratio_grid(start)
        shares = np.empty((self.years, 1, len(grid)))
        for year, centre in enumerate(self.hedged_ratios[:-1]):
            plan, found = planner(year), []
            ratios = centre + max(centre, start) * _RESOLVED_AT if year else np.array([start])
            for invested in ratios * owed[year] - paid[year]:
                try:
                    found.append(plan(invested) if invested > 1e-9 else 0.0)
                except InfeasibleError:
                    found.append(0.0)
            shares[year, 0] = np.interp(grid, ratios, np.clip(found, 0, 1))
        return Strategy(policy=Policy(ratios=grid, shares=shares), sleeve=self.sleeve)


def _fixed_mix(problem: Problem) -> Strategy:
    held = problem.static(np.array([0, 0, *problem.fund.mix]))
    return Strategy(policy=held.policy, sleeve=held.sleeve, keeps_bonds=True)


def _dynamic(problem: Problem) -> Strategy:
    points = 7
    nodes, chances = np.ones((problem.years, 1, points**2, 2)), np.zeros((problem.years, 1, points**2))
    for year in range(problem.years):
        outcomes, weights = lognormal_nodes(*problem.relative(year), points=points)
        nodes[year, 0, : len(weights)], chances[year, 0, : len(weights)] = outcomes, weights
    policy = dynamic_programme(
        nodes[..., 0],
        nodes[..., 1],
        periods=problem.years,
        probabilities=chances,
        utility=problem.utility,
        assets=problem.projection.assets,
        liabilities=problem.run_off[0],
        outflows=problem.run_off[1],
    )
    return Strategy(policy=policy, sleeve=problem.sleeve)


def _search(problem: Problem) -> Strategy:
    policy = search_policy(problem.paths, utility=problem.utility, cost_bps=problem.cost_bps)
    return Strategy(policy=policy, sleeve=problem.sleeve)


def _regression(problem: Problem) -> Strategy:
    return Strategy(policy=regression_policy(problem.paths, utility=problem.utility), sleeve=problem.sleeve)


def _stochastic(problem: Problem) -> Strategy:
    owed, paid = problem.run_off

    def planner(year: int) -> Callable[[float], float]:
        stages = min(len(problem.branches), problem.years - year)
        dates = np.array([year, problem.years])
        if stages > 1:  # one year, and then the rest in even parts
            dates = np.append(year, np.linspace(year + 1, problem.years, stages).round()).astype(int)
        mean, spread = problem.relative(year)
        longest = max(int(_MOST_STAGE_VARIANCE / max(spread.max(), 1e-6)), 1)
        try:
            tree = ScenarioTree.lognormal(
                mean,
                spread,
                branches=problem.branches[:stages],
                years=np.minimum(np.diff(dates), longest).tolist(),
                seed=problem.seed + year,
            )
        except InputError as error:
            raise InputError(f"{error} Or leave stochastic out of methods.") from None
        # Outflows within a stage are paid at its start: the fund cannot trade until its end.
        outflows = np.add.reduceat(np.append(0, paid[year + 1 :]), dates[:-1] - year)

        def plan(invested: float) -> float:
            terms = Terms(
                assets=invested, liabilities=owed[dates], outflows=outflows, utility=problem.utility
            )
            first = solve_tree(tree, terms)[0][0]
            return float(first[1] / max(first.sum(), 1e-12))

        return plan

    return problem.rolling(planner)


def _robust_static(problem: Problem, *, ellipsoid: bool) -> Strategy:
    (means, joint), market = problem.first_year, problem.fund.market
    penalty = problem.risk_aversion * joint[:-1, :-1]
    reward = means[:-1] + problem.risk_aversion * joint[:-1, -1]
    errors = problem.premium_cut * np.abs(market.premiums.to_numpy())
    if ellipsoid:
        root = np.pad(problem.radius * root_of(market.correlations) * errors, (2, 0))
        weights = within_ellipsoid(reward, root, penalty)
    else:
        weights = within_budget(reward, np.pad(errors, (2, 0)), problem.budget, penalty)
    return problem.static(np.where(weights > 1e-4, weights, 0) / weights[weights > 1e-4].sum())


def _robust_plan(problem: Problem) -> Strategy:
    """The plan's cash account is the hedge, and its radius takes the cut off one year's premium."""
    (owed, paid), premiums = problem.run_off, problem.fund.market.premiums.to_numpy()
    shortfall = problem.premium_cut * float(problem.sleeve @ np.abs(premiums))

    def planner(year: int) -> Callable[[float], float]:
        excess, later = problem.paths.growth[year] / problem.paths.hedge[year], np.append(paid[year + 1 :], 0)
        later = later[:_PLANNED_YEARS]
        spent = np.cumsum(later) + problem.max_loss * owed[year + 1 :][:_PLANNED_YEARS]

        def plan(invested: float) -> float:
            if np.cumsum(later).max() >= invested:
                return 0.0
            units, _, _ = solve_plan(
                excess.mean(keepdims=True),
                excess.var(keepdims=True)[None],
                later / invested,
                radius=min(shortfall / max(excess.std(), 1e-6), 10),
                cost=0.0,
                floors=1 - spent / invested,
                floor_radius=float(ndtri(problem.confidence)),
            )
            return float(units[0, 0])

        return plan

    return problem.rolling(planner)


FITTERS: dict[str, Callable[[Problem], Strategy]] = {
    "fixed-mix": _fixed_mix,
    "hedge": lambda problem: problem.efficient(0),
    "mean-variance": lambda problem: problem.efficient(1 / problem.risk_aversion),
    "dynamic": _dynamic,
    "search": _search,
    "regression": _regression,
    "stochastic": _stochastic,
    "robust-budget": lambda problem: _robust_static(problem, ellipsoid=False),
    "robust-ellipsoid": lambda problem: _robust_static(problem, ellipsoid=True),
    "robust-plan": _robust_plan,
}


def fit(problem: Problem, method: str) -> Strategy:
    return FITTERS[method](problem)
