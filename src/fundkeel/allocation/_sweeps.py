"""Volatility budgets by cyclic coordinate descent (Griveau-Billion, Richard and Roncalli, 2013)."""

import math

import numpy as np
from numpy.typing import NDArray

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel


@kernel(reorder=True)
def sweep(covariance: Floats, budgets: Floats, x: Floats, earlier: Floats, sweeps: int) -> bool:
    """Minimise x'Ωx/2 - Σ b ln x in place, and return whether it converged. `earlier` is workspace.

    Only the upper triangle is read, which halves the traffic from memory: row i gives what the later assets
    add to (Ωx)_i, and then passes the new x_i on to them through `earlier`.
    """
    count = len(x)
    for _ in range(sweeps):
        for i in range(count):
            earlier[i] = 0.0
        variance, settled = 0.0, True
        for i in range(count):
            row, later, passed = covariance[i, i + 1 :], x[i + 1 :], earlier[i + 1 :]
            own, others = covariance[i, i], earlier[i]
            for j in range(len(row)):
                others += row[j] * later[j]
            settled &= abs(x[i] * (own * x[i] + others) - budgets[i]) <= 1e-12 * budgets[i]
            root = math.sqrt(others * others + 4 * own * budgets[i])
            best = 2 * budgets[i] / (others + root) if others > 0 else (root - others) / (2 * own)
            x[i] = best
            variance += best * (own * best + 2 * earlier[i])
            for j in range(len(row)):
                passed[j] += best * row[j]
        if settled or not variance > 0:
            return settled
        # The optimum has unit variance, and moving there saves most of the sweeps.
        scale = 1 / math.sqrt(variance)
        for i in range(count):
            x[i] *= scale
    return False


@kernel(reorder=True)
def to_correlation(
    covariance: Floats, over: Floats, probe: Floats, correlation: NDArray[np.float32], image: Floats
) -> float:
    """Fill `correlation`, given one over each volatility, and return how far it is from symmetric.

    That is the gap between its products with `probe` from the left and from the right, which unlike a
    comparison with the transpose reads the memory in order. `image` starts as zeros.
    """
    count = len(over)
    for i in range(count):
        product, scale, weight = 0.0, over[i], probe[i]
        for j in range(count):
            value = covariance[i, j] * scale * over[j]
            correlation[i, j] = value
            product += value * probe[j]
            image[j] += value * weight
        image[i] -= product
    gap = 0.0
    for i in range(count):
        gap += abs(image[i])
    return gap / count
