"""EGARCH: its recursion in ln h, the reverse pass, and each day's scores.

The size of a shock is centred on the normal's mean size, whatever the distribution. The difference is a
constant, which `_parameters` moves into omega.
"""

import math

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel
from fundkeel.volatility._elementary import copy, fill, log
from fundkeel.volatility._layout import (
    ALPHA,
    BETA,
    BY_NEWS,
    BY_STATE,
    GAMMA,
    NEWS,
    NEWS_SLOPE,
    NORMAL_ABS_MEAN,
    OMEGA,
    RESIDUAL,
    SLOPES,
    SPARE,
    STATE,
    VARIANCE,
)


@kernel(fuse=True)
def _times_small_exp(scale: float, x: float) -> float:
    """scale exp(x) for |x| < 1/4, grouped so that only four operations in a row wait for x."""
    x2 = x * x
    x4 = x2 * x2
    low = (scale + x * scale) + x2 * (scale * 0.5 + x * (scale * (1 / 6)))
    middle = (1 / 24 + x * (1 / 120)) + x2 * (1 / 720 + x * (1 / 5040))
    high = (1 / 40320 + x * (1 / 362880)) + x2 * (1 / 3628800 + x * (1 / 39916800))
    return low + (x4 * scale) * (middle + x4 * high)


@kernel(fuse=True)
def filter_variance(theta: Floats, presample: float, work: Floats) -> None:
    """Each day waits for the last one's 1 / sqrt(h), so that is updated by its change, which is quicker."""
    residual, shock, slope = work[RESIDUAL], work[NEWS], work[NEWS_SLOPE]
    state, variance = work[STATE], work[VARIANCE]
    # In terms of ln(1 / sqrt(h)).
    alpha, gamma, alpha2, gamma2 = (
        -theta[ALPHA] / 2,
        -theta[GAMMA] / 2,
        -theta[ALPHA + 1] / 2,
        -theta[GAMMA + 1] / 2,
    )
    level, decay, beta2 = -theta[OMEGA] / 2 - gamma * NORMAL_ABS_MEAN, theta[BETA] - 1.0, theta[BETA + 1]
    log_root, root = -math.log(presample) / 2, 1.0 / math.sqrt(presample)
    carried, later_level = level + beta2 * log_root, level - gamma2 * NORMAL_ABS_MEAN
    for t in range(len(state)):
        e = residual[t]
        state[t], slope[t] = log_root, root
        change = (carried + decay * log_root) + (alpha * e + gamma * abs(e)) * root
        carried = (later_level + beta2 * log_root) + (alpha2 * e + gamma2 * abs(e)) * root
        log_root += change
        root = _times_small_exp(root, change) if abs(change) < 0.25 else math.exp(log_root)
    for t in range(len(state)):
        state[t], variance[t], shock[t] = -2.0 * state[t], 1.0 / (slope[t] * slope[t]), residual[t] * slope[t]


@kernel(reorder=True)
def is_unstable(theta: Floats, work: Floats) -> bool:
    """Whether an error in the first ln h has grown by the last day (Wintenberger's invertibility).

    With second lags, a negative gamma is taken as the sign of it.
    """
    if theta[BETA + 1] or theta[GAMMA + 1]:
        return bool(theta[GAMMA] + theta[GAMMA + 1] < 0.0)
    shock, alpha, beta, gamma = work[NEWS], theta[ALPHA], theta[BETA], theta[GAMMA]
    most = growth = 0.0
    for t in range(len(shock) - 1):
        most += abs(beta - 0.5 * (alpha * shock[t] + gamma * abs(shock[t]))) - 1.0
    if most <= 0.0:  # ln x <= x - 1 usually settles it without the logarithms
        return False
    for t in range(len(shock) - 1):
        growth += log(abs(beta - 0.5 * (alpha * shock[t] + gamma * abs(shock[t]))) + 1e-300)
    return growth > 0.0


@kernel(fuse=True)
def _carry_back(theta: Floats, work: Floats) -> None:
    """The derivative of the log-likelihood in each day's ln h, through all later days, left in SPARE."""
    shock, by_state, adjoint = work[NEWS], work[BY_STATE], work[SPARE]
    alpha, beta, gamma = theta[ALPHA] / 2, theta[BETA], theta[GAMMA] / 2
    alpha2, beta2, gamma2 = theta[ALPHA + 1] / 2, theta[BETA + 1], theta[GAMMA + 1] / 2
    adjoint[-1] = next_day = day_after = 0.0
    has_second_lags = alpha2 != 0.0 or beta2 != 0.0 or gamma2 != 0.0
    for day in range(len(shock) - 2, -1, -1):
        t = np.uint64(day)  # spares the test for a negative index
        z, known = shock[t], by_state[t]
        if has_second_lags:
            known += (beta2 - alpha2 * z - gamma2 * abs(z)) * day_after
        next_day, day_after = known + (beta - alpha * z - gamma * abs(z)) * next_day, next_day
        adjoint[t] = next_day


@kernel(reorder=True)
def reverse(theta: Floats, work: Floats, gradient: Floats) -> float:
    """Fill the gradient and the derivative in z. Return the derivative in the pre-sample ln h."""
    shock, state, variance = work[NEWS], work[STATE], work[VARIANCE]
    by_state, by_shock, adjoint = work[BY_STATE], work[BY_NEWS], work[SPARE]
    n, alpha, gamma, alpha2, gamma2 = (
        len(state) - 1,
        theta[ALPHA],
        theta[GAMMA],
        theta[ALPHA + 1],
        theta[GAMMA + 1],
    )
    for t in range(n):
        by_state[t] *= variance[t]
    _carry_back(theta, work)
    by_omega = by_alpha = by_beta = by_gamma = by_alpha2 = by_beta2 = by_gamma2 = 0.0
    for t in range(n - 1):
        z, log_h, next_day, day_after = shock[t], state[t], adjoint[t + 1], adjoint[t + 2]
        sign, size = math.copysign(1.0, z), abs(z) - NORMAL_ABS_MEAN
        by_omega += next_day
        by_alpha, by_alpha2 = by_alpha + next_day * z, by_alpha2 + day_after * z
        by_beta, by_beta2 = by_beta + next_day * log_h, by_beta2 + day_after * log_h
        by_gamma, by_gamma2 = by_gamma + next_day * size, by_gamma2 + day_after * size
        by_shock[t] = (alpha + gamma * sign) * next_day + (alpha2 + gamma2 * sign) * day_after
    by_shock[n - 1] = 0.0
    gradient[OMEGA], gradient[ALPHA], gradient[BETA], gradient[GAMMA] = by_omega, by_alpha, by_beta, by_gamma
    gradient[ALPHA + 1], gradient[GAMMA + 1] = by_alpha2, by_gamma2
    gradient[BETA + 1] = by_beta2 + adjoint[1] * state[0]
    return float(adjoint[0] + theta[BETA + 1] * adjoint[1])


@kernel(fuse=True)
def _carry_forward(theta: Floats, before: float, shock: Floats, slopes: Floats) -> None:
    """Add to each day's direct slope what reaches it through the days before, in place."""
    alpha, beta, gamma = theta[ALPHA] / 2, theta[BETA], theta[GAMMA] / 2
    alpha2, beta2, gamma2 = theta[ALPHA + 1] / 2, theta[BETA + 1], theta[GAMMA + 1] / 2
    slopes[0], slope, carried = before, before, beta2 * before
    has_second_lags = alpha2 != 0.0 or beta2 != 0.0 or gamma2 != 0.0
    for t in range(len(slopes) - 1):
        z, known = shock[t], slopes[t + 1]
        if has_second_lags:
            known, carried = known + carried, (beta2 - alpha2 * z - gamma2 * abs(z)) * slope
        slopes[t + 1] = slope = known + (beta - alpha * z - gamma * abs(z)) * slope


@kernel(reorder=True)
def tangent(theta: Floats, slot: int, presample_slope: float, work: Floats) -> None:
    """The derivative of each day's ln h in one slot, left in SPARE."""
    shock, root, state, found = work[NEWS], work[NEWS_SLOPE], work[STATE], work[SPARE]
    fill(found, 0.0)
    for lag in range(2):
        later, alpha, gamma = found[lag + 1 :], theta[ALPHA + lag], theta[GAMMA + lag]
        if slot < OMEGA and (alpha or gamma):
            residual_slope = work[SLOPES + slot]
            for t in range(len(later)):
                later[t] += (alpha + gamma * math.copysign(1.0, shock[t])) * root[t] * residual_slope[t]
        elif slot == ALPHA + lag:
            copy(shock, later)
        elif slot == BETA + lag:
            found[1] = state[0]
            copy(state, later)
        elif slot == GAMMA + lag:
            for t in range(len(later)):
                later[t] = abs(shock[t]) - NORMAL_ABS_MEAN
    if slot == OMEGA:
        fill(found, 1.0)
    _carry_forward(theta, presample_slope, shock, found)
