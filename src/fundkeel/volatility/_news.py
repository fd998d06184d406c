"""What drives the variance: x = e^2, or (|e| - gamma e)^delta in the power models."""

import math

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel
from fundkeel.volatility._elementary import exp, log
from fundkeel.volatility._layout import (
    BY_STATE,
    DELTA,
    GAMMA,
    NEWS,
    NEWS_SLOPE,
    RESIDUAL,
    SCORES,
    SLOPES,
    SPARE,
    STATE,
    VARIANCE,
)

_TINY = 1e-150


@kernel(reorder=True)
def squared_news(work: Floats) -> float:
    """Fill the news, and return its mean."""
    residual, news, slope = work[RESIDUAL], work[NEWS], work[NEWS_SLOPE]
    n, found = len(residual) - 1, 0.0
    for t in range(n):
        e = residual[t]
        news[t], slope[t] = e * e, 2.0 * e
        found += e * e
    return found / n


@kernel(reorder=True)
def power_news(theta: Floats, smoothing: float, work: Floats) -> float:
    """Fill the news and its slopes in the residual, gamma and delta, and return its mean."""
    residual, news, slope = work[RESIDUAL], work[NEWS], work[NEWS_SLOPE]
    by_gamma, by_delta = work[SLOPES + GAMMA], work[SLOPES + DELTA]
    n, gamma, delta, found = len(residual) - 1, theta[GAMMA], theta[DELTA], 0.0
    floor = smoothing * smoothing + _TINY  # keeps 0^delta ln 0 at 0
    for t in range(n):
        e = residual[t]
        size = math.sqrt(e * e + floor)
        base = size - gamma * e
        log_base = log(base)
        exponent = delta * log_base
        x = exp(exponent if exponent > -700.0 else -700.0)
        by_base = delta * x / base
        news[t], slope[t] = x, by_base * (e / size - gamma) if e != 0.0 else 0.0
        by_gamma[t], by_delta[t] = -by_base * e, x * log_base
        found += x
    return found / n


@kernel(reorder=True)
def variance_from_power(delta: float, work: Floats) -> None:
    """h = s^(2 / delta), with ln s left in SPARE. A state that gives no variance leaves NaN."""
    state, variance, log_state = work[STATE], work[VARIANCE], work[SPARE]
    for t in range(len(state)):
        log_state[t] = log(state[t])
        exponent = 2.0 / delta * log_state[t]
        variance[t] = exp(exponent) if (state[t] > 0.0) & (abs(exponent) < 700.0) else math.nan


@kernel(reorder=True)
def chain_to_power(delta: float, work: Floats) -> None:
    """Turn the derivative in h into that in s, and note what delta adds to each day's score on the way."""
    state, variance, log_state = work[STATE], work[VARIANCE], work[SPARE]
    by_state, by_delta = work[BY_STATE], work[SCORES + DELTA]
    for t in range(len(state) - 1):
        by_log_state = by_state[t] * variance[t] * 2.0 / delta
        by_state[t], by_delta[t] = by_log_state / state[t], -by_log_state * log_state[t] / delta
