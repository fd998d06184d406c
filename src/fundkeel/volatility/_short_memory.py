"""The recursion of RiskMetrics, GARCH and APARCH, and its reverse pass."""

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel
from fundkeel.volatility._elementary import dot
from fundkeel.volatility._layout import ALPHA, BETA, OMEGA, SECOND_LAGS

_ONE, _TWO, _THREE = np.uint64(1), np.uint64(2), np.uint64(3)


@kernel(reorder=True)
def drive(news: Floats, before: float, level: float, first: float, second: float, state: Floats) -> None:
    """state_t = level + first news_{t-1} + second news_{t-2}, where news before the sample is `before`."""
    state[0] = level + (first + second) * before
    state[1] = level + first * news[0] + second * before
    for t in range(len(state) - 2):
        state[t + 2] = level + first * news[t + 1] + second * news[t]


@kernel
def recurse(theta: Floats, before: float, state: Floats) -> None:
    """Add beta times the earlier states to each, in place. States before the sample are `before`."""
    first, second = theta[BETA], theta[BETA + 1]
    last = earlier = before
    blocks = 0 if second else len(state) >> 2
    squared = first * first
    cubed, fourth = squared * first, squared * squared
    # Four days at a time, so that each block waits for the last only once.
    for j in range(blocks):
        a = state[4 * j]
        b = state[4 * j + 1] + first * a
        c = state[4 * j + 2] + first * b
        d = state[4 * j + 3] + first * c
        state[4 * j], state[4 * j + 1], state[4 * j + 2] = (
            a + first * last,
            b + squared * last,
            c + cubed * last,
        )
        state[4 * j + 3] = last = d + fourth * last
    for t in range(4 * blocks, len(state)):
        earlier, last = last, (state[t] + second * earlier) + first * last
        state[t] = last


@kernel
def _recurse_backward(theta: Floats, by_state: Floats, adjoint: Floats) -> None:
    first, second = theta[BETA], theta[BETA + 1]
    n = len(adjoint) - 1
    adjoint[n] = last = later = 0.0
    blocks = 0 if second else n >> 2
    squared = first * first
    cubed, fourth = squared * first, squared * squared
    for j in range(blocks):
        # An unsigned index spares the check for a negative one.
        t = np.uint64(n - 4 - 4 * j)
        a = by_state[t + _THREE]
        b = by_state[t + _TWO] + first * a
        c = by_state[t + _ONE] + first * b
        d = by_state[t] + first * c
        adjoint[t + _THREE], adjoint[t + _TWO], adjoint[t + _ONE] = (
            a + first * last,
            b + squared * last,
            c + cubed * last,
        )
        adjoint[t] = last = d + fourth * last
    for day in range(n - 1 - 4 * blocks, -1, -1):
        later, last = last, (by_state[day] + second * later) + first * last
        adjoint[day] = last


@kernel(reorder=True)
def reverse(
    theta: Floats,
    spec: Floats,
    news: Floats,
    news_before: float,
    state: Floats,
    state_before: float,
    by_state: Floats,
    adjoint: Floats,
    by_news: Floats,
    gradient: Floats,
) -> tuple[float, float]:
    """Fill `by_news` and the gradient. Return the derivatives in the pre-sample news and state."""
    _recurse_backward(theta, by_state, adjoint)
    n, first, second = len(adjoint) - 1, theta[ALPHA], theta[ALPHA + 1]
    head, neck = adjoint[0], adjoint[1]
    by_omega, by_alpha, by_beta = head, head * news_before, head * state_before
    for t in range(n - 1):
        next_day = adjoint[t + 1]
        by_omega += next_day
        by_alpha += next_day * news[t]
        by_beta += next_day * state[t]
        by_news[t] = first * next_day + second * adjoint[t + 2]
    by_news[n - 1] = 0.0
    gradient[OMEGA], gradient[ALPHA], gradient[BETA] = by_omega, by_alpha, by_beta
    if spec[SECOND_LAGS]:
        gradient[ALPHA + 1] = (head + neck) * news_before + dot(adjoint[2:], news, n - 2)
        gradient[BETA + 1] = (head + neck) * state_before + dot(adjoint[2:], state, n - 2)
    return (
        first * head + second * (head + neck),
        theta[BETA] * head + theta[BETA + 1] * (head + neck),
    )
