"""Lai's (2014) estimator as printed, kept so that the thesis can be replicated. It is not for real use.

Every moment is taken from the portfolio's worst days alone, which counts the tail twice, and equation 28
leaves out the derivative of the Cornish-Fisher term. Both jump with the weights, so the search is by
differential evolution, as in the thesis.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fundkeel.allocation import _cap
from fundkeel.allocation._position import Position
from fundkeel.allocation._strategy import Strategy
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import warning
from fundkeel.risk import multiplier

_LABEL = warning(
    "thesis_literal",
    "This is the thesis' literal reading, for replication only. It takes every moment from the worst days, "
    "which about doubles CVaR, and its contributions are not the true ones. Use the method 'mcc' to invest.",
)


class LiteralProblem:
    def __init__(self, strategy: Strategy, returns: Floats) -> None:
        self.strategy, self.returns = strategy, np.ascontiguousarray(returns)
        self.rule = replace(strategy.rule, estimator="modified")
        self.days = math.ceil(self.rule.tail * len(returns) - 1e-9)
        if self.days < 4:
            raise InputError(
                f"The method 'thesis-literal' needs 4 rows in the tail, and {len(returns):,} rows give "
                f"{self.days}. Give a longer history."
            )
        self.size = self.rule.spread_scale * float(returns.std(axis=0).mean()) or 1.0

    def _contributions(self, candidates: Floats) -> Floats:
        """A row of contributions for each row of weights."""
        worst = np.argpartition(candidates @ self.returns.T, self.days - 1, axis=1)[:, : self.days]
        tail = self.returns[worst]
        means = tail.mean(axis=1)
        centred = tail - means[:, None, :]
        portfolio = (centred @ candidates[:, :, None])[:, :, 0]
        stdev = np.maximum(portfolio.std(axis=1, ddof=1, keepdims=True), 1e-12 * self.size)
        standardised = portfolio / stdev
        squares = standardised * standardised
        shapes = (squares * standardised).mean(axis=1), (squares * squares).mean(axis=1) - 3
        depth = [multiplier(self.rule, *shape).value for shape in np.column_stack(shapes).tolist()]
        marginal = (standardised[:, None, :] @ centred)[:, 0, :] / (self.days - 1)
        found: Floats = self.rule.spread_scale * candidates * (np.array(depth)[:, None] * marginal - means)
        return found

    def _evolve(self, cap: float | None) -> Position:
        """Any portfolio within the cap beats every one outside it, and among those the least CVaR wins."""
        from scipy.optimize import Bounds, differential_evolution

        def score(genes: Any, /) -> Any:
            contributions = self._contributions((genes / genes.sum(axis=0)).T)
            largest, risk = contributions.max(axis=1), contributions.sum(axis=1)
            return largest if cap is None else np.where(risk <= cap, largest, 2 * cap + risk)

        found = differential_evolution(
            score,
            Bounds(np.full(self.returns.shape[1], 1e-9), 1.0),
            popsize=10,
            maxiter=200,
            tol=2e-3,
            polish=False,
            updating="deferred",
            vectorized=True,
            rng=self.strategy.seed,
        )
        return self.position(found.x / found.x.sum())

    def position(self, weights: Floats) -> Position:
        contributions = self._contributions(weights[None, :])[0]
        risk = float(contributions.sum())
        return Position(weights=weights, contributions=contributions, risk=risk, cvar=risk, notices=(_LABEL,))

    @cached_property
    def calm(self) -> Position:
        return self._evolve(None)

    @cached_property
    def turbulent(self) -> Position:
        cap = self.strategy.cap
        if self.strategy.when_turbulent == "min-cvar":
            return self._evolve(0.0)
        if cap is None or self.calm.risk <= cap:
            return self.calm
        found = self._evolve(cap)
        if found.risk <= cap:
            return _cap.binding(found, self.calm, cap)
        return _cap.infeasible(found, self.strategy, self.position)
