"""The gradient search for each objective."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InfeasibleError
from fundkeel.retirement._adjoint import BATCH, Projector
from fundkeel.retirement._contribution import needed_rates
from fundkeel.retirement._gauss_newton import gauss_newton
from fundkeel.retirement._losses import Loss, loss_of
from fundkeel.retirement._objectives import (
    HighestReturn,
    LowestContribution,
    Objective,
    Ratio,
    Shortfall,
    SquaredError,
    risk_of,
)
from fundkeel.retirement._slsqp import Smooth, slsqp
from fundkeel.retirement._space import Space
from fundkeel.retirement._tail import Risk

Found = tuple[Floats, bool]
"""A decision, and whether its search converged."""

_MOST_SHIFTS = 4
_CLOSE_TO_LIMIT = 1e-4


@dataclass(frozen=True)
class Problem:
    projector: Projector
    target: Floats
    space: Space

    def first_batch(self) -> Self:
        whole = self.projector
        projector = Projector(whole.account.part(slice(BATCH)), whole.blocks, whole.pivots)
        return replace(self, projector=projector, target=self.target[:BATCH])

    def losses(self, decision: Floats) -> Floats:
        return 1 - self.projector.grow(decision).final / self.target

    def needed_rate(self, decision: Floats, chance: float) -> float:
        def funds_at(rate: float) -> Floats:
            return self.projector.grow(np.append(decision[:-1], rate)).final

        return float(
            needed_rates(funds_at, self.target, [chance], proportional=self.projector.proportional)[0]
        )


def search(problem: Problem, objective: Objective, start: Floats | None = None) -> Found:
    start = problem.space.centre(0.1) if start is None else start
    if isinstance(objective, HighestReturn):
        return _highest_return(problem, objective, start)
    if isinstance(objective, LowestContribution):
        return _lowest_contribution(problem, objective, start)
    return _least_loss(problem, objective, start)


def _least_loss(problem: Problem, objective: SquaredError | Shortfall | Ratio, start: Floats) -> Found:
    projector, space, loss = problem.projector, problem.space, loss_of(objective, problem.target)
    if len(problem.target) > 2 * BATCH:
        batch = problem.first_batch()
        start, _ = gauss_newton(
            batch.projector, loss_of(objective, batch.target), space, start, tolerance=1e-3
        )
    decision, converged = gauss_newton(projector, loss, space, start)
    if isinstance(objective, SquaredError) and objective.unbiased:
        return _unbiased(problem, loss, decision)
    return (decision, True) if converged else slsqp(_scaled(projector, loss, decision), space, decision)


def _scaled(projector: Projector, loss: Loss, start: Floats) -> Smooth:
    size = max(loss.value(projector.grow(start).final, start[-1]), 1e-100)

    def scaled(decision: Floats) -> tuple[float, Callable[[], Floats]]:
        growth = projector.grow(decision)

        def gradient() -> Floats:
            seeds, by_rate = loss.slopes(growth.final, decision[-1])
            found = growth.gradient(seeds)
            found[-1] += by_rate
            return found / size

        return loss.value(growth.final, decision[-1]) / size, gradient

    return scaled


def _unbiased(problem: Problem, loss: Loss, start: Floats) -> Found:
    seeds = np.full(len(loss.aim), 1 / loss.aim.sum())

    def bias(decision: Floats) -> tuple[float, Callable[[], Floats]]:
        growth = problem.projector.grow(decision)
        return float(seeds @ growth.final) - 1, lambda: growth.gradient(seeds)

    decision, converged = slsqp(_scaled(problem.projector, loss, start), problem.space, start, zero=bias)
    if abs(bias(decision)[0]) > 1e-6:
        raise InfeasibleError(
            f"No contribution rate from 0 to {problem.space.max_rate:.0%} was found to make the mean fund "
            "equal its target. Leave unbiased out, or change the target."
        )
    return decision, converged


def _excess(problem: Problem, risk: Risk, limit: float) -> Smooth:
    """The smoothed risk less a limit. A variance spans many powers of ten, so it is taken in logarithms."""

    def excess(decision: Floats) -> tuple[float, Callable[[], Floats]]:
        growth = problem.projector.grow(decision)
        value, seeds = risk.smooth(1 - growth.final / problem.target)
        if risk.measure == "variance":
            value = max(value, 1e-100)
            value, seeds = limit + np.log(value / max(limit, 1e-100)), seeds / value
        return value - limit, lambda: growth.gradient(-seeds / problem.target)

    return excess


def _lowest_contribution(problem: Problem, objective: LowestContribution, start: Floats) -> Found:
    chance, space = objective.success + objective.margin, problem.space
    first = min(problem.needed_rate(start, chance), 10.0)
    decision, converged = np.append(start[:-1], first), True
    if first > 0:
        by_rate = np.append(np.zeros(len(start) - 1), 1 / first)
        decision, converged = slsqp(
            lambda tried: (tried[-1] / first, lambda: by_rate),
            space.with_rates(0.0, 10.0),
            decision,
            at_most_zero=_excess(problem, Risk("var", chance, "unconditional"), 0.0),
            tolerance=1e-6,
        )
        rate = problem.needed_rate(decision, chance)
        decision = np.append(decision[:-1], rate) if rate <= first else np.append(start[:-1], first)
    return within_highest_rate(decision, space, chance), converged


def within_highest_rate(decision: Floats, space: Space, chance: float) -> Floats:
    if decision[-1] > space.max_rate:
        needed = f"{decision[-1]:.1%}" if decision[-1] < 10 else "over ten times salary"
        raise InfeasibleError(
            f"A {chance:.1%} chance of success needs a contribution rate of {needed}, and at most "
            f"{space.max_rate:.1%} is allowed. Lower success or replacement, or retire later."
        )
    return decision


def _highest_return(problem: Problem, objective: HighestReturn, start: Floats) -> Found:
    """SLSQP under the smoothed limit, which is shifted by its miss until the exact one just holds."""
    risk, limit, space = risk_of(objective), objective.risk_limit - objective.margin, problem.space
    realised = objective.return_measure == "realised"
    # Scaled so that a first step moves the weights by a useful amount.
    slopes = problem.projector.mean_return(start, realised=realised)[1][:-1].reshape(space.rows, -1)
    size = max(float(np.ptp(slopes, axis=1).max()), 1e-9)

    def forgone(decision: Floats) -> tuple[float, Callable[[], Floats]]:
        value, gradient = problem.projector.mean_return(decision, realised=realised)
        return -value / size, lambda: -gradient / size

    def miss(decision: Floats) -> float:
        return risk.exact(problem.losses(decision)) - limit

    boldest, converged = slsqp(forgone, space, start, tolerance=1e-8)
    if miss(boldest) <= 0:
        return boldest, converged
    best = decision = _within_limit(problem, objective, start)
    converged = False
    for _ in range(_MOST_SHIFTS):
        smoothed = risk.smooth(losses := problem.losses(decision))[0]
        shifted = _excess(problem, risk, limit + smoothed - risk.exact(losses))
        decision, settled = slsqp(
            forgone, space, decision, at_most_zero=shifted, tolerance=1e-5, most_steps=200
        )
        converged |= settled
        if (missed := miss(decision)) <= 0 and forgone(decision)[0] < forgone(best)[0]:
            best = decision
        if abs(missed) < _CLOSE_TO_LIMIT:
            break
    if missed > 0:
        # Straight down the risk's slope costs the least return; toward a known safe point always works.
        slope = shifted(decision)[1]()
        downhill = space.nearest(decision - 0.05 * slope / max(float(np.abs(slope[:-1]).max()), 1e-100))
        edge = _edge(miss, downhill if miss(downhill) <= 0 else best, decision)
        best = min(best, edge, key=lambda tried: forgone(tried)[0])
    return best, converged


def _edge(miss: Callable[[Floats], float], inside: Floats, outside: Floats) -> Floats:
    """The point between the two at which the limit is only just met."""
    while np.abs(inside - outside).max() > 1e-5:
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if miss(middle) <= 0 else (inside, middle)
    return inside


def _within_limit(problem: Problem, objective: HighestReturn, start: Floats) -> Floats:
    """Any decision that meets the limit. Risk is U-shaped in each weight, so there may be none."""
    risk, limit, space = risk_of(objective), objective.risk_limit - objective.margin, problem.space

    def exact(decision: Floats) -> float:
        return risk.exact(problem.losses(decision))

    if exact(start) <= limit:
        return start
    corners = [np.append(np.tile(row, space.rows), start[-1]) for row in np.eye(len(space.min_weight))]
    safest: Floats = min(space.nearest(np.array(corners)), key=exact)
    for origin in (start, safest):
        if exact(safest) <= limit:
            break
        found, _ = slsqp(
            _excess(problem, risk, limit), space, origin, tolerance=1e-6, enough=-0.02, most_steps=60
        )
        if exact(found) > limit and _excess(problem, risk, limit)(found)[0] < 0:  # only the stand-in met it
            found, _ = slsqp(_excess(problem, risk, limit), space, found, tolerance=1e-6, most_steps=60)
        safest = min(safest, found, key=exact)
    if (least := exact(safest)) > limit:
        raise unreachable(objective, least)
    return safest


def unreachable(objective: HighestReturn, least: float) -> InfeasibleError:
    name = "variance" if objective.measure == "variance" else {"cte": "CTE", "var": "VaR"}[objective.measure]
    margin = f", less its margin of {objective.margin:g}" if objective.margin else ""
    return InfeasibleError(
        f"No weights meet the risk_limit of {objective.risk_limit:g}{margin}: the lowest {name} found is "
        f"{least:.4g}. Raise the limit or the contribution rate, or retire later."
    )
