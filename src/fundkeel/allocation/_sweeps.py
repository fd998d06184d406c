"""Volatility budgets by cyclic coordinate descent (Griveau-Billion, Richard and Roncalli, 2013)."""

import math

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel


@kernel(reorder=True)
def sweep(covariance: Floats, budgets: Floats, x: Floats, earlier: Floats, sweeps: int) -> bool:
    """Minimise x'Ωx/2 - Σ b ln x in place, and return whether it converged. `earlier` is workspace.

    Only the upper triangle is read, which halves the traffic from memory: row i gives what the later assets
    add to (Ωx)_i, and then passes the new x_i on to them through `earlier`. Four rows share each pass.
    """
    count = len(x)
    for _ in range(sweeps):
        for i in range(count):
            earlier[i] = 0.0
        variance, settled = 0.0, True
        for first in range(0, count, 4):
            stop = min(first + 4, count)
            last = stop - 1
            second, third = min(first + 1, last), min(first + 2, last)
            sum0 = sum1 = sum2 = sum3 = 0.0
            # An unsigned index needs no test for a negative one, which lets the loop vectorise.
            for k in range(np.uint64(stop), np.uint64(count)):
                sum0 += covariance[first, k] * x[k]
                sum1 += covariance[second, k] * x[k]
                sum2 += covariance[third, k] * x[k]
                sum3 += covariance[last, k] * x[k]
            for i in range(first, stop):
                own, others = covariance[i, i], earlier[i] + (sum0, sum1, sum2, sum3)[i - first]
                for j in range(i + 1, stop):
                    others += covariance[i, j] * x[j]
                # This is the miss before the update, which then cuts it further.
                settled &= abs(x[i] * (own * x[i] + others) - budgets[i]) <= 4e-12 * budgets[i]
                root = math.sqrt(others * others + 4 * own * budgets[i])
                best = 2 * budgets[i] / (others + root) if others > 0 else (root - others) / (2 * own)
                x[i] = best
                variance += best * (own * best + 2 * earlier[i])
                for j in range(i + 1, stop):
                    earlier[j] += best * covariance[i, j]
            x0, x1, x2, x3 = x[first], x[second], x[third], x[last]
            for k in range(np.uint64(stop), np.uint64(count)):
                passed = x0 * covariance[first, k] + x1 * covariance[second, k]
                earlier[k] += passed + x2 * covariance[third, k] + x3 * covariance[last, k]
        if settled or not variance > 0:
            return settled
        # The optimum has unit variance, and moving there saves most of the sweeps.
        scale = 1 / math.sqrt(variance)
        for i in range(count):
            x[i] *= scale
    return False


@kernel(reorder=True)
def screen(covariance: Floats, over: Floats, probe: Floats, image: Floats) -> tuple[float, float]:
    """How far the correlations are from symmetric, and how far their squares exceed 1 in all.

    `over` is one over each volatility, and `image` starts as zeros. Symmetry is judged by the products with
    `probe` from the left and from the right, which unlike a transpose reads the memory in order.
    """
    count, excess = len(over), 0.0
    for i in range(count):
        product, scale, weight = 0.0, over[i], probe[i]
        for j in range(count):
            value = covariance[i, j] * scale * over[j]
            excess += max(value * value - 1, 0.0)
            product += value * probe[j]
            image[j] += value * weight
        image[i] -= product
    gap = 0.0
    for i in range(count):
        gap += abs(image[i])
    return gap / count, excess
