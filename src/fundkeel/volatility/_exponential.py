"""EGARCH: its recursion in ln h, the reverse pass, and each day's scores.

The size of a shock is centred on the normal's mean size, whatever the distribution. The difference is a
constant, which `_parameters` moves into omega.
"""

import math

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel
from fundkeel.volatility._elementary import fill, log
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


@kernel(reorder=True)
def _small_exp(x: float) -> float:
    """exp(x) for |x| < 1/4, grouped so that few operations wait on each other."""
    x2 = x * x
    x4 = x2 * x2
    low = (1.0 + x) + x2 * (1 / 2 + x * (1 / 6))
    middle = (1 / 24 + x * (1 / 120)) + x2 * (1 / 720 + x * (1 / 5040))
    high = (1 / 40320 + x * (1 / 362880)) + x2 * (1 / 3628800 + x * (1 / 39916800))
    return (low + x4 * middle) + (x4 * x4) * high


@kernel(reorder=True)
def filter_variance(theta: Floats, presample: float, work: Floats) -> None:
    """Each day waits for the last one's 1 / sqrt(h), so that is updated by its change, which is quicker."""
    residual, shock, slope = work[RESIDUAL], work[NEWS], work[NEWS_SLOPE]
    state, variance = work[STATE], work[VARIANCE]
    omega, alpha, beta, gamma = theta[OMEGA], theta[ALPHA], theta[BETA], theta[GAMMA]
    alpha2, beta2, gamma2 = theta[ALPHA + 1], theta[BETA + 1], theta[GAMMA + 1]
    log_h, root = math.log(presample), 1.0 / math.sqrt(presample)
    carried = beta2 * log_h
    for t in range(len(state)):
        e = residual[t]
        z = e * root
        state[t], variance[t], shock[t], slope[t] = log_h, 1.0 / (root * root), z, root
        known = omega - gamma * NORMAL_ABS_MEAN + carried + (beta - 1.0) * log_h
        change = -0.5 * known - 0.5 * (alpha * e + gamma * abs(e)) * root
        carried = alpha2 * z + gamma2 * (abs(z) - NORMAL_ABS_MEAN) + beta2 * log_h
        log_h -= 2.0 * change
        root = root * _small_exp(change) if abs(change) < 0.25 else math.exp(-0.5 * log_h)


@kernel(reorder=True)
def is_unstable(theta: Floats, work: Floats) -> bool:
    """Whether an error in the first ln h has grown by the last day (Wintenberger's invertibility).

    With second lags, a negative gamma is taken as the sign of it.
    """
    if theta[BETA + 1] or theta[GAMMA + 1]:
        return bool(theta[GAMMA] + theta[GAMMA + 1] < 0.0)
    shock, alpha, beta, gamma, growth = work[NEWS], theta[ALPHA], theta[BETA], theta[GAMMA], 0.0
    for t in range(len(shock) - 1):
        growth += log(abs(beta - 0.5 * (alpha * shock[t] + gamma * abs(shock[t]))) + 1e-300)
    return growth > 0.0


@kernel(reorder=True)
def reverse(theta: Floats, work: Floats, gradient: Floats) -> float:
    """Fill the gradient and the derivative in z. Return the derivative in the pre-sample ln h."""
    shock, state, variance = work[NEWS], work[STATE], work[VARIANCE]
    by_state, by_shock = work[BY_STATE], work[BY_NEWS]
    alpha, beta, gamma = theta[ALPHA], theta[BETA], theta[GAMMA]
    alpha2, beta2, gamma2 = theta[ALPHA + 1], theta[BETA + 1], theta[GAMMA + 1]
    next_day = day_after = by_omega = by_alpha = by_beta = by_gamma = by_alpha2 = by_beta2 = by_gamma2 = 0.0
    for t in range(len(state) - 2, -1, -1):
        z, log_h = shock[t], state[t]
        sign, size = math.copysign(1.0, z), abs(z) - NORMAL_ABS_MEAN
        first, second = alpha + gamma * sign, alpha2 + gamma2 * sign
        by_omega += next_day
        by_alpha, by_alpha2 = by_alpha + next_day * z, by_alpha2 + day_after * z
        by_beta, by_beta2 = by_beta + next_day * log_h, by_beta2 + day_after * log_h
        by_gamma, by_gamma2 = by_gamma + next_day * size, by_gamma2 + day_after * size
        by_shock[t] = first * next_day + second * day_after
        by_state[t] = direct = by_state[t] * variance[t]
        known = direct + (beta2 - 0.5 * second * z) * day_after
        next_day, day_after = known + (beta - 0.5 * first * z) * next_day, next_day
    gradient[OMEGA], gradient[ALPHA], gradient[BETA], gradient[GAMMA] = by_omega, by_alpha, by_beta, by_gamma
    gradient[ALPHA + 1], gradient[GAMMA + 1] = by_alpha2, by_gamma2
    gradient[BETA + 1] = by_beta2 + day_after * state[0]
    return float(next_day + beta2 * day_after)


@kernel(reorder=True)
def tangent(theta: Floats, slot: int, presample_slope: float, work: Floats) -> None:
    """The derivative of each day's ln h in one slot, left in SPARE."""
    shock, root, state, found = work[NEWS], work[NEWS_SLOPE], work[STATE], work[SPARE]
    residual_slope = work[SLOPES + slot]
    if slot >= OMEGA:
        residual_slope = found
        fill(found, 0.0)
    alpha, beta, gamma = theta[ALPHA], theta[BETA], theta[GAMMA]
    alpha2, beta2, gamma2 = theta[ALPHA + 1], theta[BETA + 1], theta[GAMMA + 1]
    second_lag = slot == ALPHA + 1 or slot == BETA + 1 or slot == GAMMA + 1
    kind = slot - second_lag
    on_one, on_z, on_state, on_size = (
        1.0 * (kind == OMEGA),
        1.0 * (kind == ALPHA),
        1.0 * (kind == BETA),
        1.0 * (kind == GAMMA),
    )
    late = 1.0 * second_lag
    slope, carried = presample_slope, beta2 * presample_slope + late * on_state * state[0]
    for t in range(len(state) - 1):
        z, moved = shock[t], root[t] * residual_slope[t]
        found[t] = slope
        sign = math.copysign(1.0, z)
        first, second = alpha + gamma * sign, alpha2 + gamma2 * sign
        direct = on_one + on_z * z + on_state * state[t] + on_size * (abs(z) - NORMAL_ABS_MEAN)
        slope, carried = (
            (carried + (1.0 - late) * direct + first * moved) + (beta - 0.5 * first * z) * slope,
            (late * direct + second * moved) + (beta2 - 0.5 * second * z) * slope,
        )
