"""One period: the hedging and return-seeking portfolios, and the surplus frontier."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks, conic
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.liabilities.surplus._inputs import covariance_of, named, without_dust

_FRONTIER_POINTS = 21


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SurplusPortfolio(Result):
    """`weights` is `hedge`, which sums to 1, plus `return_seeking`, which sums to 0.

    `frontier` has the surplus return and volatility of each efficient mix, and `frontier_weights` the mix.
    """

    weights: pd.Series
    hedge: pd.Series
    return_seeking: pd.Series
    surplus_return: float
    surplus_volatility: float
    frontier: pd.DataFrame
    frontier_weights: pd.DataFrame
    horizon: str = "one period"

    def tables(self) -> dict[str, pd.DataFrame]:
        note = f"Surplus return over {self.horizon}, as a share of the assets."
        parts = pd.DataFrame(
            {"hedge": self.hedge, "return_seeking": self.return_seeking, "weight": self.weights}
        )
        figures: dict[str, tuple[Any, Unit]] = {
            "Expected surplus return": (self.surplus_return, "percent"),
            "Surplus volatility": (self.surplus_volatility, "percent"),
        }
        return {
            "portfolios": table(
                parts,
                "Hedging and return-seeking portfolios",
                units=dict.fromkeys(parts, "percent"),
                note="Shares of the assets. The hedge has the least surplus volatility.",
            ),
            "surplus_return": summary_table("Surplus of the best mix", figures, note=note),
            "frontier": table(
                pd.concat([self.frontier, self.frontier_weights], axis=1),
                "Surplus frontier",
                units=dict.fromkeys(self.frontier, "percent"),
                unit="percent",
                note=note,
            ),
        }


def surplus_portfolio(
    means: Any,
    covariance: Any,
    *,
    funding_ratio: float,
    liability_mean: float = 0.0,
    risk_aversion: float = 5.0,
    short_sales: bool = False,
) -> SurplusPortfolio:
    """Maximise E z - (g / 2) Var z for the surplus return z = w'R - R_L / funding_ratio, with sum w = 1.

    `covariance` has the assets and then the liability, which in a labelled table is the one name that
    `means` lacks. With `short_sales` the hedge is k S^-1 c + (1 - k 1'S^-1 c) v and the return-seeking part
    S^-1 (mu - v'mu) / g, where k = 1 / funding_ratio, c = Cov(R, R_L) and v has the least variance.

    >>> covariance = [[0.01, 0, 0.01], [0, 0.04, 0], [0.01, 0, 0.01]]
    >>> best = surplus_portfolio({"bonds": 0.03, "shares": 0.08}, covariance, funding_ratio=1)
    >>> best.weights.round(4).to_dict()
    {'bonds': 0.8, 'shares': 0.2}
    """
    mean, names = named("means", means)
    labels = pd.Index([*names, "the liability"]) if not isinstance(names, pd.RangeIndex) else None
    if labels is not None and isinstance(covariance, pd.DataFrame):
        others = covariance.columns.difference(names, sort=False)
        labels = pd.Index([*names, others[0]]) if len(others) == 1 else labels
    joint = covariance_of(
        "covariance", covariance, pd.RangeIndex(len(names) + 1) if labels is None else labels
    )
    owed = 1 / checks.number("funding_ratio", funding_ratio, at_least=0.01, at_most=100)
    drag = owed * checks.rate("liability_mean", liability_mean, at_most=1)
    aversion = checks.number("risk_aversion", risk_aversion, at_least=0.1, at_most=1000)
    solve = _with_short_sales if short_sales else long_only

    def mix(tolerance: float) -> Floats:
        return solve(joint[:-1, :-1], owed * joint[:-1, -1] + tolerance * mean)

    def figures(weights: Floats) -> tuple[float, float]:
        held = np.append(weights, -owed)
        return float(np.sqrt(max(held @ joint @ held, 0))), float(weights @ mean - drag)

    hedge, best = mix(0), mix(1 / aversion)
    boldest = 3 / aversion if short_sales else _tolerance_of_boldest(mean, joint, owed)
    mixes = np.array([mix(tolerance) for tolerance in np.linspace(0, boldest, _FRONTIER_POINTS)])
    mixes = mixes[np.append(True, np.abs(np.diff(mixes, axis=0)).max(axis=1) > 1e-4)]
    points = pd.RangeIndex(1, len(mixes) + 1, name="point")
    return SurplusPortfolio(
        weights=pd.Series(best, names),
        hedge=pd.Series(hedge, names),
        return_seeking=pd.Series(best - hedge, names),
        surplus_volatility=figures(best)[0],
        surplus_return=figures(best)[1],
        frontier=pd.DataFrame(map(figures, mixes), points, ["surplus_volatility", "surplus_return"]),
        frontier_weights=pd.DataFrame(mixes, points, list(names)),
    )


def long_only(covariance: Floats, reward: Floats) -> Floats:
    """The weights that minimise w'Sw / 2 - reward'w."""
    count, scale = len(reward), max(covariance.max(), np.abs(reward).max(), 1e-12)
    weights = without_dust(
        conic.minimise(
            -reward / scale,
            quadratic=covariance / scale,
            equal=[(np.ones((1, count)), 1)],
            at_most=[(-np.eye(count), 0)],
        )
    )
    # A perfect hedge sits on a bound with no gradient, which an interior point nears only slowly.
    held = weights > 1e-4
    exact = np.zeros(count)
    try:
        exact[held] = _with_short_sales(covariance[np.ix_(held, held)], reward[held])
    except InputError:
        return weights
    losses = [mix @ covariance @ mix / 2 - reward @ mix for mix in (exact, weights)]
    return exact if exact.min() >= 0 and losses[0] <= losses[1] + 1e-14 else weights


def _with_short_sales(covariance: Floats, reward: Floats) -> Floats:
    """Solved with the budget as a border, so that one riskless asset is allowed."""
    ones = np.ones((len(reward), 1))
    system = np.block([[covariance, ones], [ones.T, np.zeros((1, 1))]])
    if np.linalg.cond(system) > 1e12:
        raise InputError("Some assets are a mix of the others, so no one answer is best. Leave them out.")
    return np.linalg.solve(system, np.append(reward, 1))[:-1].astype(np.float64)


def _tolerance_of_boldest(mean: Floats, joint: Floats, owed: float) -> float:
    """The risk tolerance at which the asset with the highest mean is first held alone."""
    top = int(np.argmax(mean))
    marginal = joint[:-1, top] - owed * joint[:-1, -1]
    lower = mean < mean[top] - 1e-9
    return float(np.max((marginal[top] - marginal[lower]) / (mean[top] - mean[lower]), initial=0))
