"""The constraints beyond bounds, and the quadratic programme that gives a step within them all.

A row of `rows` is one linear constraint on a step p in the free slots: row[:-1] . p + row[-1] >= 0.
"""

import math

import numpy as np

from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.compilation import kernel
from fundkeel.volatility._layout import (
    ALPHA,
    BETA,
    EXPONENTIAL,
    LIMITED_SLOTS,
    LOG_ALPHA,
    LONG_MEMORY,
    NEARLY_ONE,
    POSITIVE_WEIGHTS,
    RECURSION,
    UNIT_PERSISTENCE,
)
from fundkeel.volatility._long_memory import fill_weights

MOST_WATCHED = 24
ROUNDING = 1e-13


@kernel
def constrain(theta: Floats, spec: Floats, limits: Floats, watched: Ints) -> tuple[int, float]:
    """Fill `limits`, and list the columns that could bind. Return their count and their least value.

    Of the weights, only the first two and those in a dip are listed. The rest cannot be the first to turn
    negative, and their tangents would cut a step short where they decay geometrically.
    """
    with_alpha = spec[UNIT_PERSISTENCE]
    limits[0, 0] = (1.0 if with_alpha else NEARLY_ONE) - theta[BETA] - theta[BETA + 1]
    limits[0, 0] -= with_alpha * (theta[ALPHA] + theta[ALPHA + 1])
    limits[1, 0] = limits[2, 0] = -with_alpha
    limits[3, 0] = limits[4, 0] = -1.0
    limits[5, 0] = limits[6, 0] = 0.0
    watched[0], count, least = 0, 1, limits[0, 0]
    if spec[RECURSION] == EXPONENTIAL:
        # The other side of the triangle in which two lags are stationary.
        limits[0, 1], limits[3, 1], limits[4, 1] = NEARLY_ONE + theta[BETA] - theta[BETA + 1], 1.0, -1.0
        watched[1], count, least = 1, 2, min(least, limits[0, 1])
    if spec[RECURSION] == LONG_MEMORY:
        fill_weights(theta, limits)
    if spec[POSITIVE_WEIGHTS]:
        weights, lags = limits[0], limits.shape[1] - 1
        for k in range(1, lags + 1):
            weight = weights[k]
            if k < lags and k > 2 and weight >= weights[k + 1]:
                continue
            least = min(least, weight)
            in_dip = weight <= (weights[k - 1] if k < lags else 0.5 * weights[k - 1])
            if k <= 2 or in_dip or (k == lags and weight < 0.0):
                for lag in range(max(k - 1, watched[count - 1] + 1), min(k + 1, lags) + 1):
                    if count < MOST_WATCHED:
                        watched[count] = lag
                        count += 1
    return count, least


@kernel
def linearise(
    theta: Floats, free: Ints, bounds: Floats, limits: Floats, watched: Ints, count: int, rows: Floats
) -> int:
    """Write the watched constraints and then the bounds into `rows`, and return how many that is."""
    k = len(free)
    for i in range(count + 2 * k):
        for j in range(k):
            limited = i < count and ALPHA <= free[j] <= LOG_ALPHA
            rows[i, j] = limits[free[j] - ALPHA + 1, watched[i]] if limited else 0.0
        if i < count:
            rows[i, k] = limits[0, watched[i]]
    for j in range(k):
        low, slot = count + 2 * j, free[j]
        rows[low, j], rows[low, k] = 1.0, theta[slot] - bounds[0, slot]
        rows[low + 1, j], rows[low + 1, k] = -1.0, bounds[1, slot] - theta[slot]
    return count + 2 * k


@kernel
def add_pull(
    limits: Floats, watched: Ints, count: int, multipliers: Floats, sign: float, gradient: Floats
) -> None:
    """Add the constraints' share of the Lagrangian's gradient."""
    for i in range(count):
        for j in range(LIMITED_SLOTS):
            gradient[ALPHA + j] += sign * multipliers[i] * limits[j + 1, watched[i]]


@kernel
def invert(matrix: Floats, size: int) -> bool:
    """Invert the leading block in place by sweeping. False if it is not positive definite."""
    for p in range(size):
        if not matrix[p, p] > 0.0:
            return False
        pivot = 1.0 / matrix[p, p]
        matrix[p, p] = 1.0
        for j in range(size):
            matrix[p, j] *= pivot
        for i in range(size):
            if i != p:
                factor, matrix[i, p] = matrix[i, p], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[p, j]
    return True


@kernel
def inner(left: Floats, i: int, right: Floats, size: int) -> float:
    """Row i of `left` times `right`. Too short to be worth vectorising."""
    found = 0.0
    for j in range(size):
        found += left[i, j] * right[j]
    return found


@kernel
def project(inverse: Floats, rows: Floats, count: int, step: Floats, multipliers: Floats) -> bool:
    """Move `step` to the nearest point that meets the rows, in the metric whose inverse is given.

    This is the dual method of Goldfarb and Idnani: add the most violated row, and drop any whose multiplier
    reaches zero on the way. False if the rows contradict each other.
    """
    k = len(step)
    store = np.empty((2 * k + 5, k + 1))
    pushes, gram = store[: k + 1], store[k + 1 : 2 * k + 2]
    overlap, release, direction = store[2 * k + 2], store[2 * k + 3], store[2 * k + 4]
    active = np.empty(k + 1, np.int64)
    # Plain integers here would make numba compile each callee again for those very values.
    size: int = np.int64(0)  # type: ignore[assignment]
    entering = size - 1
    for i in range(count):
        multipliers[i] = 0.0
    for _ in range(4 * count):
        if entering < 0:
            worst = -ROUNDING
            for i in range(count):
                slack = inner(rows, i, step, k) + rows[i, k]
                if slack < worst and multipliers[i] == 0.0:
                    worst, entering = slack, i
            if entering < 0:
                return True
        active[size], normal = entering, rows[entering]
        for i in range(size + 1):
            for j in range(k):
                pushes[i, j] = inner(inverse, j, rows[active[i]], k)
            overlap[i] = inner(pushes, i, normal, k)
            for j in range(size):
                gram[i, j] = inner(pushes, i, rows[active[j]], k)
        if not invert(gram, size):
            return False
        for j in range(k):
            direction[j] = pushes[size, j]
        partial, leaving = math.inf, -1
        for i in range(size):
            release[i] = inner(gram, i, overlap, size)
            for j in range(k):
                direction[j] -= release[i] * pushes[i, j]
            if release[i] > 0.0 and multipliers[active[i]] / release[i] < partial:
                partial, leaving = multipliers[active[i]] / release[i], i
        progress = inner(rows, entering, direction, k)
        independent = size < k and progress > 1e-13 * overlap[size]
        full = -(inner(rows, entering, step, k) + normal[k]) / progress if independent else math.inf
        length = min(full, partial)
        if length == math.inf:
            return False
        for j in range(k if independent else 0):
            step[j] += length * direction[j]
        for i in range(size):
            multipliers[active[i]] -= length * release[i]
        multipliers[entering] += length
        if full <= partial:
            size, entering = size + 1, -1
        else:
            size -= 1
            multipliers[active[leaving]], active[leaving] = 0.0, active[size]
    return False
