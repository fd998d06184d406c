"""The log-likelihood of residuals with given variances, and its derivatives in both and in the shape."""

import math

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel
from fundkeel.volatility._elementary import log
from fundkeel.volatility._layout import BY_RESIDUAL, BY_STATE, INVERSE_NU, LOG_XI, RESIDUAL, SCORES, VARIANCE

_LOG_TWO_PI = math.log(2 * math.pi)


@kernel
def _half_step(x: float) -> tuple[float, float]:
    """ln Gamma(x + 1/2) - ln Gamma(x) and its derivative, free of the cancellation in that difference."""
    product, slope = 1.0, 0.0
    while x < 16.0:
        product *= x / (x + 0.5)
        slope += 0.5 / (x * (x + 0.5))
        x += 1.0
    r = 1.0 / (x * x)
    series = -1 / 8 + r * (1 / 192 + r * (-1 / 640 + r * (17 / 14336 - r * 31 / 18432)))
    series_slope = 1 / 8 + r * (-1 / 64 + r * (1 / 128 + r * (-17 / 2048 + r * 31 / 2048)))
    return math.log(product * math.sqrt(x)) + series / x, slope + 0.5 / x + series_slope * r


@kernel(reorder=True)
def normal(work: Floats) -> float:
    """The log-likelihood before its term in ln h. The derivative in h, left in BY_STATE, includes it."""
    residual, variance, by_residual, by_variance = (
        work[RESIDUAL],
        work[VARIANCE],
        work[BY_RESIDUAL],
        work[BY_STATE],
    )
    n, squares = len(residual) - 1, 0.0
    for t in range(n):
        precision = 1.0 / variance[t]
        pull = residual[t] * precision
        squares += pull * residual[t]
        by_residual[t] = -pull
        by_variance[t] = 0.5 * (pull * pull - precision)
    return -0.5 * (squares + n * _LOG_TWO_PI)


@kernel(reorder=True)
def skewed_t(theta: Floats, work: Floats) -> float:
    """As `normal`, and each day's scores in 1 / nu and ln xi."""
    nu, xi = 1.0 / theta[INVERSE_NU], math.exp(theta[LOG_XI])
    spread, gap, both = nu - 2.0, xi - 1.0 / xi, xi + 1.0 / xi
    step, step_slope = _half_step(0.5 * nu)
    abs_mean = 2.0 * math.exp(step) * math.sqrt(spread / math.pi) / (nu - 1.0)
    m = abs_mean * gap
    m_nu, m_xi = m * (0.5 * step_slope + 0.5 / spread - 1.0 / (nu - 1.0)), abs_mean * both
    s = math.sqrt(gap * gap + 1.0 - m * m)
    s_nu, s_xi = -m * m_nu / s, (gap * both - m * m_xi) / s
    constant = step + math.log(2.0 * s / (both * math.sqrt(math.pi * spread)))
    constant_nu, constant_xi = 0.5 * step_slope - 0.5 / spread + s_nu / s, s_xi / s - gap / both

    residual, variance, by_residual, by_variance = (
        work[RESIDUAL],
        work[VARIANCE],
        work[BY_RESIDUAL],
        work[BY_STATE],
    )
    by_nu, by_xi = work[SCORES + INVERSE_NU], work[SCORES + LOG_XI]
    n, logs, inverse_xi, inverse_spread = len(residual) - 1, 0.0, 1.0 / xi, 1.0 / spread
    for t in range(n):
        precision = 1.0 / variance[t]
        root = math.sqrt(precision)
        z = residual[t] * root
        u = s * z + m
        stretch = xi if u < 0.0 else inverse_xi
        v = u * stretch
        base = 1.0 + v * v * inverse_spread
        log_base = log(base)
        by_v = -(nu + 1.0) * inverse_spread * v / base
        by_u = by_v * stretch
        logs += log_base
        by_residual[t] = by_u * s * root
        by_variance[t] = -0.5 * precision * (by_u * s * z + 1.0)
        direct = constant_nu - 0.5 * (log_base + by_v * v * inverse_spread)
        by_nu[t] = -nu * nu * (direct + by_u * (s_nu * z + m_nu))
        by_xi[t] = constant_xi + by_u * (s_xi * z + m_xi) - by_v * abs(v)
    return float(n * constant - 0.5 * (nu + 1.0) * logs)
