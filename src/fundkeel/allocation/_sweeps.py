"""Volatility budgets by cyclic coordinate descent (Griveau-Billion, Richard and Roncalli, 2013)."""

import math

import numpy as np
from numpy.typing import NDArray

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel


@kernel(reorder=True)
def sweep(covariance: Floats, budgets: Floats, x: Floats, product: Floats, sweeps: int) -> bool:
    """Minimise x'Ωx/2 - Σ b ln x in place, keeping `product` at Ωx. Returns whether it converged."""
    count = len(x)
    for _ in range(sweeps):
        variance = 0.0
        for i in range(count):
            variance += x[i] * product[i]
        if not variance > 0:
            return False
        # The optimum has unit variance, and moving there first saves most of the sweeps.
        scale = 1 / math.sqrt(variance)
        settled = True
        for i in range(count):
            x[i] *= scale
            product[i] *= scale
            settled &= abs(x[i] * product[i] - budgets[i]) <= 1e-12 * budgets[i]
        if settled:
            return True
        for i in range(count):
            own = covariance[i, i]
            others = product[i] - own * x[i]
            root = math.sqrt(others * others + 4 * own * budgets[i])
            best = 2 * budgets[i] / (others + root) if others > 0 else (root - others) / (2 * own)
            change = best - x[i]
            x[i] = best
            for j in range(count):
                product[j] += change * covariance[i, j]
    return False


@kernel(reorder=True)
def to_correlation(covariance: Floats, correlation: NDArray[np.float32]) -> bool:
    """Fill the upper triangle of `correlation`. Returns whether the matrix is symmetric and within ±1."""
    count = len(covariance)
    over = np.empty(count)
    for i in range(count):
        over[i] = 1 / math.sqrt(covariance[i, i]) if covariance[i, i] > 0 else 1e100
    sound = True
    for i in range(count):
        for j in range(i, count):
            scale = over[i] * over[j]
            value = covariance[i, j] * scale
            sound &= (abs(value - covariance[j, i] * scale) <= 1e-8) & (abs(value) <= 1 + 1e-8)
            correlation[i, j] = value
    return sound
