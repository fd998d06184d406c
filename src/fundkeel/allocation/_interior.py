"""Budgets of historical CVaR, by Mehrotra's interior point method.

The problem is to minimise t + c'u - Σ b ln x with u ≥ 0 and s = u + Rx + t ≥ 0, where c is each scenario's
probability over the tail's. The multipliers of s are the tail weights π, those of u are c - π, and at the
optimum x times the marginal risk -R'π is b. Several scenarios tie at VaR there, so only π, and not the plain
average of the tail, gives the contributions.
"""

import numpy as np
from scipy.linalg import blas, lapack

from fundkeel.allocation._budgets import RUNAWAY, Descent
from fundkeel.core.arrays import Floats
from fundkeel.risk import RiskModel, tail_weights

_GOOD_ENOUGH = 1e-6
_TARGET = 1e-10


def historical_budget(model: RiskModel, budgets: Floats) -> tuple[Descent, Floats]:
    """The weights and their shares of risk. Every source must vary, and every budget be above zero."""
    likely = model.chances > 1e-14
    returns = model.scenarios if likely.all() else model.scenarios[likely]
    chances = model.chances[likely] / model.chances[likely].sum()
    start = np.sqrt(budgets) / model.stdevs
    losses = -(returns @ start)
    risk = float(
        tail_weights(losses, model.rule.confidence, None if model.probabilities is None else chances) @ losses
    )
    if risk <= 1e-12 * np.sqrt(budgets).sum():
        return Descent(start / start.sum(), False), budgets
    start /= risk
    x, shares, error = _Iterate(returns, start, chances, model.rule.tail, budgets).solve()
    weights = start * x
    return Descent(weights / weights.sum(), error < _GOOD_ENOUGH), shares


class _Iterate:
    """`primal` stacks s, u and x, and `dual` their multipliers, so that one operation moves all three."""

    def __init__(self, returns: Floats, start: Floats, chances: Floats, tail: float, budgets: Floats) -> None:
        rows, count = returns.shape
        self.design = np.ones((rows, count + 1), order="F")
        np.multiply(returns, start, out=self.design[:, :count])
        self.budgets = budgets
        self.s, self.u, self.x = slice(rows), slice(rows, 2 * rows), slice(2 * rows, None)
        self.pairs = slice(2 * rows)
        # Centring each pair in proportion to its probability copes with very unequal probabilities.
        self.centre = np.tile(chances / 2, 2)
        above_var = self.design[:, :count].sum(axis=1) + 0.8
        excess = np.maximum(-above_var, 0) + tail
        self.primal = np.concatenate([excess + above_var, excess, np.ones(count)])
        self.dual = np.concatenate([chances, chances * (1 / tail - 1), budgets])

    def solve(self) -> tuple[Floats, Floats, float]:
        """The best x reached, its shares of risk, and its error."""
        best = (self.primal[self.x].copy(), self.budgets, np.inf)
        for _ in range(120):
            x, products = self.primal[self.x], self.primal * self.dual
            moments = self.dual[self.s] @ self.design
            contributions = -x * moments[:-1]
            gap = float(products[self.pairs].sum())
            error = max(gap, float(np.abs(contributions / self.budgets - 1).max()) / 10)
            if error < best[2]:
                best = (x.copy(), contributions / contributions.sum(), error)
            if (
                error < _TARGET
                or gap < 1e-15
                or not x.max() < RUNAWAY
                or not self._advance(products, moments, gap)
            ):
                break
        return best

    def _advance(self, products: Floats, moments: Floats, gap: float) -> bool:
        primal, dual, s, u, x = self.primal, self.dual, self.s, self.u, self.x
        ratios = primal / dual
        stiffness = 1 / (ratios[s] + ratios[u])
        system = blas.dsyrk(1.0, self.design * np.sqrt(stiffness)[:, None], trans=1)
        system.flat[: -1 : len(system) + 1] += 1 / ratios[x]
        factor, failed = lapack.dpotrf(system, overwrite_a=True, clean=False)
        if failed:
            return False
        residual = moments + np.append(dual[x], -1.0)

        def direction(wanted: Floats) -> tuple[Floats, Floats, float]:
            """The step that changes each product of a variable and its multiplier by `wanted`."""
            scaled = wanted / dual
            pull = scaled[s] - scaled[u]
            right = (stiffness * pull) @ self.design + residual
            right[:-1] += wanted[x] / primal[x]
            move = lapack.dpotrs(factor, right)[0]
            tail_move = stiffness * (pull - self.design @ move)
            dual_move = np.concatenate([tail_move, -tail_move, (scaled[x] - move[:-1]) / ratios[x]])
            primal_move = scaled - ratios * dual_move
            shrinkage = -min(float((primal_move / primal).min()), float((dual_move / dual).min()))
            return primal_move, dual_move, 1 / max(shrinkage, 1e-9)

        wanted = -products
        wanted[x] += self.budgets
        primal_move, dual_move, reach = direction(wanted)
        reach, crossed = min(reach, 1.0), (primal_move * dual_move)[self.pairs]
        remaining = 1 - reach + reach * reach * float(crossed.sum()) / gap
        wanted[self.pairs] += min(max(remaining, 0.0), 1.0) ** 3 * gap * self.centre - crossed
        primal_move, dual_move, reach = direction(wanted)
        # x must not be thrown against zero: its product has a target of b, not of nothing.
        fall = -min(float((primal_move[x] / primal[x]).min()), float((dual_move[x] / dual[x]).min()))
        length = min(1.0, 0.995 * reach, 0.7 / max(fall, 1e-9))
        primal += length * primal_move
        dual += length * dual_move
        return True
