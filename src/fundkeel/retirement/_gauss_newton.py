"""Gauss-Newton steps: the exact gradient from every path, and the curvature from a batch of them."""

from dataclasses import replace

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.retirement._adjoint import BATCH, Growth, Projector
from fundkeel.retirement._losses import Loss
from fundkeel.retirement._space import Space

_MOST_STEPS = 60
_ARMIJO = 1e-4
_SHORTEST_STEP = 1e-6


def gauss_newton(
    projector: Projector, loss: Loss, space: Space, start: Floats, *, tolerance: float = 1e-8
) -> tuple[Floats, bool]:
    """The decision reached, and whether a further step promised less than `tolerance` of the loss."""
    negligible = 1e-20 * loss.value(np.full_like(loss.aim, loss.aim.mean() / 2), 0.0)
    decision, growth, value = _trial(projector, loss, space, start)
    for _ in range(_MOST_STEPS):
        if value <= negligible:
            return decision, True
        seeds, by_rate = loss.slopes(growth.final, decision[-1])
        jacobian = growth.sample_jacobian()
        gradient = jacobian @ seeds if len(seeds) <= BATCH else growth.gradient(seeds)
        gradient[-1] += by_rate
        curvature = loss.curvature(jacobian, growth.final, decision[-1])
        step = space.newton_point(decision, gradient, curvature) - decision
        promised = -float(gradient @ step)
        if promised <= tolerance * value:
            return decision, True
        length = 1.0
        while True:
            del growth  # one tape at a time
            tried, growth, reached = _trial(projector, loss, space, decision + length * step)
            if reached <= value - _ARMIJO * length * promised:
                break
            # The minimum of the parabola through the two values and the slope.
            length *= np.clip(length * promised / (2 * (reached - value + length * promised)), 0.1, 0.5)
            if not length >= _SHORTEST_STEP:  # at a kink of the trading costs, or lost
                return decision, promised <= 1e-4 * value
        decision, value = tried, reached
    return decision, False


def _trial(projector: Projector, loss: Loss, space: Space, decision: Floats) -> tuple[Floats, Growth, float]:
    """The decision's funds and loss. A free rate that merely scales the fund is set to its best at no cost."""
    if not (space.rate_is_free and projector.proportional):
        growth = projector.grow(decision)
        return decision, growth, loss.value(growth.final, decision[-1])
    growth = projector.grow(np.append(decision[:-1], 1.0))
    rate = min(max(loss.best_scale(growth.final), space.min_rate), space.max_rate)
    growth = replace(growth, scale=rate)
    return np.append(decision[:-1], rate), growth, loss.value(growth.final, rate)
