"""Smith-Wilson: a curve through the liquid points whose forward rate tends to an ultimate one."""

from dataclasses import dataclass

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError

_SLOWEST, _FASTEST = 0.05, 1.0
_CONVERGED = 1e-4


@dataclass(frozen=True, eq=False)
class SmithWilson:
    """d(t) = exp(-omega t) (1 + H(t, points) weights), with omega the continuous ultimate forward rate."""

    omega: float
    alpha: float
    points: Floats
    weights: Floats

    def log_discount(self, times: Floats) -> Floats:
        level = self._level(times)
        if (level <= 0).any():
            raise InputError(
                f"Smith-Wilson gives a negative discount factor at {times[level <= 0].min():.4g} years, "
                "because the last forward rate is far above ufr. Raise convergence_speed."
            )
        return np.log(level) - self.omega * times

    def converges_by(self, term: float) -> bool:
        before, after = self._level(np.array([term - 0.01, term + 0.01]))
        return bool(min(before, after) > 0 and abs(np.log(after / before)) / 0.02 <= _CONVERGED)

    def _level(self, times: Floats) -> Floats:
        return 1 + _wilson(times, self.points, self.alpha) @ self.weights


def fit(points: Floats, log_discounts: Floats, ufr: float, alpha: float | None) -> SmithWilson:
    """Without `alpha`, take Solvency II's: the least from 0.05 that brings the forward rate within a basis
    point of `ufr` by 40 years after the last point, or by 60 years if that is later."""
    omega = float(np.log1p(ufr))

    def fitted(speed: float) -> SmithWilson:
        weights = np.linalg.solve(_wilson(points, points, speed), np.expm1(log_discounts + omega * points))
        return SmithWilson(omega, speed, points, weights.astype(np.float64))

    if alpha is not None:
        return fitted(alpha)
    term, slow, fast = max(points[-1] + 40, 60), _SLOWEST, _FASTEST
    if fitted(slow).converges_by(term):
        return fitted(slow)
    while fast - slow > 1e-7:
        middle = (slow + fast) / 2
        slow, fast = (slow, middle) if fitted(middle).converges_by(term) else (middle, fast)
    return fitted(fast)


def _wilson(times: Floats, points: Floats, alpha: float) -> Floats:
    low, high = alpha * np.minimum(times[..., None], points), alpha * np.maximum(times[..., None], points)
    heart: Floats = low - (np.exp(low - high) - np.exp(-low - high)) / 2
    return heart
