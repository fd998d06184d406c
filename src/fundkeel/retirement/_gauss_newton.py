"""Gauss-Newton steps: the exact gradient from every path, and the curvature from a batch of them."""

from dataclasses import replace

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.retirement._adjoint import BATCH, Projector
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
    best = _Trial(projector, loss, space, start)
    for _ in range(_MOST_STEPS):
        decision, value = best.decision, best.value
        if value <= negligible:
            return decision, True
        gradient, curvature = best.model(loss)
        step = space.newton_point(decision, gradient, curvature) - decision
        promised = -float(gradient @ step)
        if promised <= tolerance * value:
            return decision, True
        length = 1.0
        while True:
            del best  # one tape at a time
            best = _Trial(projector, loss, space, decision + length * step)
            if best.value <= value - _ARMIJO * length * promised:
                break
            # The minimum of the parabola through the two values and the slope.
            length *= np.clip(length * promised / (2 * (best.value - value + length * promised)), 0.1, 0.5)
            if not length >= _SHORTEST_STEP:  # at a kink of the trading costs, or lost
                return decision, promised <= 1e-4 * value
    return best.decision, False


class _Trial:
    """A decision's loss. A free rate that merely scales the fund is set to its best, which costs nothing."""

    def __init__(self, projector: Projector, loss: Loss, space: Space, decision: Floats) -> None:
        rescaled = space.rate_is_free and projector.proportional
        rate = 1.0 if rescaled else float(decision[-1])
        growth = projector.grow(np.append(decision[:-1], rate))
        # The compiled sweep gives these with the funds for little more, and most trials are accepted.
        self._jacobian = growth.sample_jacobian() if projector.is_plain else None
        if rescaled:
            rate = min(max(loss.best_scale(growth.final), space.min_rate), space.max_rate)
            growth = replace(growth, scale=rate)
        self._growth, self.decision = growth, np.append(decision[:-1], rate)
        self.value = loss.value(growth.final, rate)

    def model(self, loss: Loss) -> tuple[Floats, Floats]:
        """The gradient and the curvature."""
        growth = self._growth
        jacobian = growth.sample_jacobian() if self._jacobian is None else self._jacobian
        scales = np.append(np.full(len(jacobian) - 1, growth.scale), 1.0)
        seeds, by_rate = loss.slopes(growth.final, self.decision[-1])
        gradient = scales * (jacobian @ seeds) if len(seeds) <= BATCH else growth.gradient(seeds)
        gradient[-1] += by_rate
        return gradient, np.outer(scales, scales) * loss.curvature(jacobian, growth.final)
