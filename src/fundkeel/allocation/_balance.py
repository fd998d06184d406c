"""Volatility budgets as a fixed point, with Anderson's (1965) acceleration.

Each asset takes the weight that would meet its budget if the others stood still (Griveau-Billion, Richard and
Roncalli, 2013). All move at once, so that a step costs one product with the covariance.
"""

import math

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel

MEMORY = 12
_TOLERANCE = 1e-12


@kernel(reorder=True)
def balance(
    covariance: Floats, budgets: Floats, x: Floats, work: Floats, history: Floats, steps: int
) -> bool:
    """Move x until x ∘ Ωx is in proportion to b, and return whether it got there.

    `work` has six rows as long as x, and `history` two sets of `MEMORY` such rows.
    """
    count, kept = len(x), -1
    pull, variances, target, gap, last_target, last_gap = work[0], work[1], work[2], work[3], work[4], work[5]
    for i in range(count):
        variances[i] = covariance[i, i]
    gap_moves, target_moves = history[0], history[1]
    for _ in range(steps):
        _multiply(covariance, x, pull)
        variance = _inner(x, pull)
        if not variance > 0:
            return False
        scale, misses = 1 / math.sqrt(variance), 0
        for i in range(count):
            now, own, budget = x[i] * scale, variances[i], budgets[i]
            misses += not abs(now * pull[i] * scale - budget) <= _TOLERANCE * budget
            others = pull[i] * scale - own * now
            root = math.sqrt(others * others + 4 * own * budget) + abs(others)
            target[i] = 2 * budget / root if others > 0 else root / (2 * own)
            gap[i] = (target[i] - now) / (target[i] + now)
        if not misses:
            return True

        # Changes in the gap are kept orthonormal, so the mix of past steps that cancels it is a projection.
        if kept >= 0:
            kept %= MEMORY
            gap_move, target_move = gap_moves[kept], target_moves[kept]
            for i in range(count):
                gap_move[i], target_move[i] = gap[i] - last_gap[i], target[i] - last_target[i]
            for earlier in range(kept):
                share = _inner(gap_move, gap_moves[earlier])
                _subtract(gap_move, share, gap_moves[earlier])
                _subtract(target_move, share, target_moves[earlier])
            scale = 1 / math.sqrt(_inner(gap_move, gap_move))
            for i in range(count):
                gap_move[i] *= scale
                target_move[i] *= scale
        kept += 1
        for i in range(count):
            x[i], last_target[i], last_gap[i] = target[i], target[i], gap[i]
        for earlier in range(kept):
            _subtract(x, _inner(gap, gap_moves[earlier]), target_moves[earlier])
        overshot = 0
        for i in range(count):
            overshot += not 0 < x[i] < math.inf
        if overshot:
            kept = 0
            for i in range(count):
                x[i] = target[i]
    return False


@kernel(reorder=True)
def _multiply(symmetric: Floats, x: Floats, product: Floats) -> None:
    """Each entry below the diagonal is read once and used twice, four rows at a time."""
    odd = len(x) % 4
    for row in range(odd):
        product[row] = 0.0
        for k in range(odd):
            product[row] += symmetric[max(row, k), min(row, k)] * x[k]
    for start in range(odd, len(x), 4):
        # An unsigned index needs no test for a negative one.
        i, j, m, n = np.uint64(start), np.uint64(start + 1), np.uint64(start + 2), np.uint64(start + 3)
        xi, xj, xm, xn = x[i], x[j], x[m], x[n]
        ji, mi, mj = symmetric[j, i], symmetric[m, i], symmetric[m, j]
        ni, nj, nm = symmetric[n, i], symmetric[n, j], symmetric[n, m]
        sum_i = sum_j = sum_m = sum_n = 0.0
        for k in range(i):
            a, b, c, d = symmetric[i, k], symmetric[j, k], symmetric[m, k], symmetric[n, k]
            sum_i += a * x[k]
            sum_j += b * x[k]
            sum_m += c * x[k]
            sum_n += d * x[k]
            product[k] += a * xi + b * xj + c * xm + d * xn
        product[i] = sum_i + symmetric[i, i] * xi + ji * xj + mi * xm + ni * xn
        product[j] = sum_j + ji * xi + symmetric[j, j] * xj + mj * xm + nj * xn
        product[m] = sum_m + mi * xi + mj * xj + symmetric[m, m] * xm + nm * xn
        product[n] = sum_n + ni * xi + nj * xj + nm * xm + symmetric[n, n] * xn


@kernel(reorder=True)
def _inner(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel(reorder=True)
def _subtract(values: Floats, share: float, taken: Floats) -> None:
    for i in range(len(values)):
        values[i] -= share * taken[i]
