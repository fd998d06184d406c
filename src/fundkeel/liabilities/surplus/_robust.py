"""Robust optimisation: the best answer to the worst returns of a given set."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks, conic, linear
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.liabilities.surplus._inputs import (
    cost_rate,
    covariance_of,
    named,
    root_of,
    shaped,
    without_dust,
)

_MOST_TRADES = 1000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RobustPortfolio(Result):
    """Long-only weights, with their return at the given means and at the worst ones."""

    weights: pd.Series
    expected_return: float
    worst_return: float

    def tables(self) -> dict[str, pd.DataFrame]:
        figures: dict[str, tuple[Any, Unit]] = {
            "Expected return": (self.expected_return, "percent"),
            "Worst return": (self.worst_return, "percent"),
        }
        return {
            "summary": summary_table("Robust portfolio", figures, note="Over one period."),
            "weights": table(self.weights.to_frame("weight"), "Weights", units={"weight": "percent"}),
        }


def robust_portfolio(
    means: Any,
    deviations: Any,
    *,
    budget: float | None = None,
    radius: float | None = None,
    correlations: Any = None,
) -> RobustPortfolio:
    """The long-only weights with the best worst return. Give `budget` or `radius`.

    With `budget`, each return lies within its deviation of its mean and at most that many deviate in full
    (Bertsimas and Sim). With `radius` h the worst return is mu'x - h |S^(1/2) x|, where S has the
    deviations as volatilities, and `correlations` (by default none).

    >>> robust_portfolio([0.08, 0.05], [0.1, 0.01], budget=1).weights.round(3).tolist()
    [0.091, 0.909]
    """
    mean, names = named("means", means)
    errors = checks.by_label("deviations", deviations, names)
    if errors.min() < 0 or errors.max() > 10:
        raise InputError("deviations must be decimals that are not negative, such as 0.02 for 2%.")
    if (budget is None) == (radius is None) or (budget is not None and correlations is not None):
        raise InputError("Give either budget, or radius with or without correlations.")
    if budget is not None:
        budget = checks.number("budget", budget, at_least=0, at_most=len(mean))
        weights = within_budget(mean, errors, budget)
        loss = np.sort(errors * weights)[::-1] @ np.clip(budget - np.arange(len(mean)), 0, 1)
    else:
        links = (
            np.eye(len(mean)) if correlations is None else covariance_of("correlations", correlations, names)
        )
        root = checks.number("radius", radius, at_least=0, at_most=100) * root_of(links) * errors
        weights = within_ellipsoid(mean, root)
        loss = np.linalg.norm(root @ weights)
    return RobustPortfolio(
        weights=pd.Series(weights, names),
        expected_return=float(mean @ weights),
        worst_return=float(mean @ weights - loss),
    )


def within_budget(mean: Floats, errors: Floats, budget: float, penalty: Floats | None = None) -> Floats:
    """Maximise mu'x - G z - sum u - x' penalty x / 2, with z + u_i >= e_i x_i."""
    count = len(mean)
    cost = np.concatenate([-mean, [budget], np.ones(count)])
    cover = np.hstack([np.diag(errors), -np.ones((count, 1)), -np.eye(count)])
    total = (np.arange(len(cost)) < count)[None].astype(float)
    if penalty is None:
        lowest, highest = np.append(1, np.full(count, -np.inf)), np.append(1, np.zeros(count))
        found = linear.minimise(cost, np.vstack([total, cover]), row_lower=lowest, row_upper=highest).x
    else:
        limits = [(cover, 0), (-np.eye(len(cost)), 0)]
        found = conic.minimise(
            cost, quadratic=np.pad(penalty, (0, count + 1)), equal=[(total, 1)], at_most=limits
        )
    return without_dust(found[:count])


def within_ellipsoid(mean: Floats, root: Floats, penalty: Floats | None = None) -> Floats:
    """Maximise mu'x - |root x| - x' penalty x / 2."""
    count = len(mean)
    found = conic.minimise(
        np.append(-mean, 1),
        quadratic=None if penalty is None else np.pad(penalty, (0, 1)),
        equal=[(np.append(np.ones(count), 0)[None], 1)],
        at_most=[(-np.eye(count, count + 1), 0)],
        cones=[np.vstack([np.eye(1, count + 1, count), np.pad(root, ((0, 0), (0, 1)))])],
    )
    return without_dust(found[:count])


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RobustPlan(Result):
    """`holdings`, in units that cost 1 today, and the worst `cash`, after each period's trades."""

    holdings: pd.DataFrame
    cash: pd.Series
    worst_wealth: float

    def tables(self) -> dict[str, pd.DataFrame]:
        note = "The plan does not react to outcomes: carry out period 0 and solve again."
        worst: dict[str, tuple[Any, Unit]] = {"Worst final wealth": (self.worst_wealth, "money")}
        plan = pd.concat([self.cash.rename("worst_cash"), self.holdings], axis=1)
        return {
            "summary": summary_table("Robust plan", worst, note="In units of the cash account."),
            "plan": table(plan, "Holdings", units={"worst_cash": "money"}, unit="money", note=note),
        }


def robust_plan(
    means: Any,
    covariance: Any,
    *,
    assets: float,
    benefits: Any,
    radius: float,
    cost_bps: float = 0.0,
    floors: Any = None,
    floor_radius: float | None = None,
) -> RobustPlan:
    """Trades for every period that pay `benefits` (one at each period's end) and leave most at the worst.

    Money is in units of the cash account, and `means` and `covariance` are of a period's gross returns in
    those units. Prices after t periods have mean m_t = mu^t and covariance V_t = (S + mu mu')^t - (mu mu')^t,
    and a position a is worth at worst m_t'a - radius |V_t^(1/2) a|. Cash may not go negative at the worst.
    `floors` is the least that the fund may be worth after each benefit, at `floor_radius` (by default
    `radius`), whether or not that date's trades are made.

    >>> plan = robust_plan([1.05], [[0.04]], assets=100, benefits=[10, 10], radius=1)
    >>> round(plan.worst_wealth, 4)  # at this radius nothing beats cash
    80.0
    """
    mean, names = named("means", means)
    if mean.min() < 0.2:
        raise InputError("means are gross returns, such as 1.05 for a return of 5%.")
    spread = covariance_of("covariance", covariance, names)
    scale, periods = (
        checks.number("assets", assets, above=0, at_most=1e18),
        checks.floats("benefits", benefits).size,
    )
    if not 1 <= periods * len(mean) <= _MOST_TRADES:
        raise InputError(f"The plan has {periods * len(mean):,} trades. Give from 1 to {_MOST_TRADES:,}.")
    if floors is None and floor_radius is not None:
        raise InputError("floor_radius has no effect without floors. Give both or neither.")
    radius = checks.number("radius", radius, at_least=0, at_most=100)
    units, cash, worst = solve_plan(
        mean,
        spread,
        shaped("benefits", benefits, (periods,), "one per period") / scale,
        radius=radius,
        cost=cost_rate(cost_bps),
        floors=None if floors is None else shaped("floors", floors, (periods,), "one per period") / scale,
        floor_radius=radius
        if floor_radius is None
        else checks.number("floor_radius", floor_radius, at_least=0),
    )
    dates = pd.RangeIndex(periods, name="period")
    return RobustPlan(
        holdings=pd.DataFrame(scale * units, dates, list(names)),
        cash=pd.Series(scale * cash, dates),
        worst_wealth=scale * worst,
    )


def solve_plan(
    mean: Floats,
    covariance: Floats,
    benefits: Floats,
    *,
    radius: float,
    cost: float,
    floors: Floats | None,
    floor_radius: float,
) -> tuple[Floats, Floats, float]:
    """Units held, worst cash and worst final wealth, from cash of 1."""
    periods, count, square = len(benefits), len(mean), np.outer(mean, mean)
    # Each variable is its row of the identity, so that sums of variables are rows of constraints.
    variables = np.eye(periods * (2 * count + 4))
    bought, sold = variables[: 2 * periods * count].reshape(2, periods, count, -1)
    cash, *margins = variables[2 * periods * count :].reshape(4, periods, -1)
    held, spare = np.cumsum(bought - sold, axis=0), iter(np.concatenate(margins))
    proceeds = (1 - cost) * sold - (1 + cost) * bought
    cones = []

    def worst(position: Floats, period: int, reach: float) -> Any:
        root = root_of((covariance + square) ** period - square**period)
        margin = next(spare)
        cones.append(np.vstack([margin, reach * root @ position]))
        return mean**period @ position - margin

    limits = [(cash[0] - proceeds[0].sum(axis=0), 1.0)]
    for period in range(1, periods):
        raised = worst(proceeds[period], period, radius)
        limits.append((cash[period] - cash[period - 1] - raised, -benefits[period - 1]))
    final = cash[-1] + worst(held[-1], periods, radius)
    for period, floor in enumerate(() if floors is None else floors, start=1):
        before = cash[period - 1] + worst(held[period - 1], period, floor_radius)
        limits.append((-before, -floor - benefits[period - 1]))
        if period < periods:
            limits.append((-cash[period] - worst(held[period], period, floor_radius), -floor))
    found = conic.minimise(
        -final,
        equal=[(np.array(unused), 0)] if (unused := list(spare)) else [],
        at_most=[
            (np.array([row for row, _ in limits]), [side for _, side in limits]),
            (-np.vstack([variables[: periods * (2 * count + 1)], *held]), 0),
        ],
        cones=cones,
        infeasible="No plan pays the benefits and keeps the floors. Add assets or lower the floors.",
    )
    units = held @ found
    return (
        np.where(units > 1e-7, units, 0.0),
        np.maximum(cash @ found, 0),
        float(final @ found - benefits[-1]),
    )
