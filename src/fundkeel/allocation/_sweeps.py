"""Volatility budgets by cyclic coordinate descent (Griveau-Billion, Richard and Roncalli, 2013)."""

import math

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
            later, passed, last = x[stop:], earlier[stop:], stop - 1
            row0, row1 = covariance[first, stop:], covariance[min(first + 1, last), stop:]
            row2, row3 = covariance[min(first + 2, last), stop:], covariance[last, stop:]
            sum0 = sum1 = sum2 = sum3 = 0.0
            for j in range(len(later)):
                sum0 += row0[j] * later[j]
                sum1 += row1[j] * later[j]
                sum2 += row2[j] * later[j]
                sum3 += row3[j] * later[j]
            for i in range(first, stop):
                own, others = covariance[i, i], earlier[i] + (sum0, sum1, sum2, sum3)[i - first]
                for j in range(i + 1, stop):
                    others += covariance[i, j] * x[j]
                settled &= abs(x[i] * (own * x[i] + others) - budgets[i]) <= 1e-12 * budgets[i]
                root = math.sqrt(others * others + 4 * own * budgets[i])
                best = 2 * budgets[i] / (others + root) if others > 0 else (root - others) / (2 * own)
                x[i] = best
                variance += best * (own * best + 2 * earlier[i])
                for j in range(i + 1, stop):
                    earlier[j] += best * covariance[i, j]
            x0, x1, x2, x3 = x[first], x[min(first + 1, last)], x[min(first + 2, last)], x[last]
            for j in range(len(later)):
                passed[j] += x0 * row0[j] + x1 * row1[j] + x2 * row2[j] + x3 * row3[j]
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
