"""The ARCH(infinity) form of FIGARCH, HYGARCH and FIAPARCH, and its reverse pass."""

import math

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel
from fundkeel.volatility._elementary import copy, dot, total
from fundkeel.volatility._fourier import combine, transform, transform_length
from fundkeel.volatility._layout import (
    ALPHA,
    BETA,
    LIMITED_SLOTS,
    LOG_ALPHA,
    NEWS_SPECTRUM,
    OMEGA,
    RESULT,
    SCRATCH,
    SIGNAL,
    WEIGHT_SPECTRUM,
    D,
)


@kernel(reorder=True)
def fill_weights(theta: Floats, limits: Floats) -> None:
    """The coefficients of 1 - phi(L) [1 + a ((1 - L)^d - 1)] / beta(L), and their derivatives.

    The derivative of the fractional coefficients follows the product rule, which holds at d = 0 and d = 1.
    """
    phi1, phi2, beta1, beta2, d = theta[ALPHA], theta[ALPHA + 1], theta[BETA], theta[BETA + 1], theta[D]
    fraction, fraction_slope = math.exp(theta[LOG_ALPHA]), 0.0
    # The last two terms of: the ratio before phi, its derivatives in d and ln a, and q / beta(L).
    g1, g2, d1, d2, a1, a2, b1, b2 = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0
    for k in range(1, limits.shape[1]):
        share = 1.0 / k
        ratio = (k - 1 - d) * share
        fraction, fraction_slope = fraction * ratio, fraction_slope * ratio - fraction * share
        g0 = fraction + beta2 * g2 + beta1 * g1
        d0 = fraction_slope + beta2 * d2 + beta1 * d1
        a0 = fraction + beta2 * a2 + beta1 * a1
        weight = phi1 * g1 + phi2 * g2 - g0
        limits[0, k], limits[1, k], limits[2, k], limits[3, k], limits[4, k] = weight, g1, g2, -b1, -b2
        limits[5, k], limits[6, k] = phi1 * d1 + phi2 * d2 - d0, phi1 * a1 + phi2 * a2 - a0
        b2, b1 = b1, beta2 * b2 - weight + beta1 * b1
        g1, g2, d1, d2, a1, a2 = g0, g1, d0, d1, a0, a1


def wrapping_length(n: int, lags: int) -> int:
    """The transform's length. It may fall a little short, if mending the few terms that wrap costs less."""
    needed = n + min(lags, n) + 1
    full = transform_length(needed)
    half = full // 2
    return half if half > max(n, 16) and needed - half <= 5 * math.sqrt(half) else full


@kernel(reorder=True)
def weigh(
    level: float, signal: Floats, offset: float, weights: Floats, result: Floats, state: Floats
) -> None:
    """state_t = level + sum_k weight_k (signal_{t-k} - offset), given their convolution in `result`."""
    n, lags = len(state) - 1, min(len(weights), len(state) - 1)
    # A term beyond the transform's length has been subtracted from the term that many places earlier.
    wrapped = n + lags - 1 - len(result)
    for k in range(wrapped):
        weight, late = weights[lags - wrapped + k], signal[n - 1 - k : n]
        for t in range(len(late)):
            result[t] += weight * (late[t] - offset)
    state[0] = level
    for t in range(n):
        state[t + 1] = level + result[t]


@kernel(reorder=True)
def _mend_correlation(left: Floats, right: Floats, offset: float, terms: int, result: Floats) -> None:
    """Add back what wrapped into the first `terms` of a correlation of `left` with `right` less `offset`."""
    first = len(result) - len(right) + 1
    for k in range(first, terms):
        late, found = right[len(result) - k :], 0.0
        for t in range(len(late)):
            found += left[t] * (late[t] - offset)
        result[k] += found


@kernel
def reverse(
    news: Floats,
    news_before: float,
    by_state: Floats,
    limits: Floats,
    spectra: Floats,
    factors: Floats,
    by_news: Floats,
    gradient: Floats,
) -> float:
    """Fill `by_news` and the gradient. Return the derivative in the pre-sample news."""
    n, lags = len(by_state) - 1, limits.shape[1] - 1
    signal, result, scratch = spectra[SIGNAL], spectra[RESULT], spectra[SCRATCH]
    later, weights, reach = by_state[1:], limits[0][1:], min(lags, n)
    gradient[OMEGA] = by_level = total(by_state, n)
    transform(later, n - 1, 0.0, signal, scratch, factors)
    combine(signal, spectra[NEWS_SPECTRUM], -1.0, result, scratch, factors)
    _mend_correlation(later, news[:n], news_before, reach, result)
    for j in range(LIMITED_SLOTS):
        slopes = limits[j + 1][1:]
        gradient[ALPHA + j] = dot(slopes, result, reach) + news_before * by_level * total(slopes, lags)
    combine(signal, spectra[WEIGHT_SPECTRUM], -1.0, result, scratch, factors)
    _mend_correlation(later, weights[:reach], 0.0, n, result)
    copy(result, by_news)
    return by_level * total(weights, lags) - total(by_news, n)
