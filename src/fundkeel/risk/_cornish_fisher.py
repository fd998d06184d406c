"""How many standard deviations VaR or CVaR lies below the mean, given skewness and excess kurtosis.

Each formula also takes complex numbers. A tiny imaginary step through its first derivatives then gives the
second ones to full precision, since nothing is subtracted.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from fundkeel.core.errors import SolverError
from fundkeel.risk._rule import RiskRule

_STEP = 1e-30
_DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)

Scalar = Any  # float or complex
Terms = tuple[Scalar, Scalar, Scalar]
Formula = Callable[[Scalar, Scalar], Terms]


class NoFitError(SolverError):
    """A Cornish-Fisher estimator has no answer for the portfolio's skewness and kurtosis."""


class Multiplier(NamedTuple):
    """`value` and its derivatives. `nearby` gives all three again after an imaginary step in each moment."""

    value: float
    by_skewness: float
    by_kurtosis: float
    nearby: Formula | None = None
    in_domain: bool = True
    floor_active: bool = False
    cubic: tuple[float, float] | None = None

    def second_derivatives(self) -> tuple[float, float, float]:
        """By skewness twice, by both, and by kurtosis twice."""
        if self.nearby is None:
            return 0.0, 0.0, 0.0
        _, twice_by_skewness, by_both = self.nearby(_STEP * 1j, 0j)
        _, _, twice_by_kurtosis = self.nearby(0j, _STEP * 1j)
        return twice_by_skewness.imag / _STEP, by_both.imag / _STEP, twice_by_kurtosis.imag / _STEP


def multiplier(rule: RiskRule, skewness: float, kurtosis: float) -> Multiplier:
    if rule.measure == "volatility":
        return Multiplier(1.0, 0.0, 0.0)
    if rule.estimator == "modified":
        return _modified(rule, skewness, kurtosis)
    if rule.estimator == "corrected":
        return _corrected(rule, skewness, kurtosis)
    z = rule.normal_quantile
    return Multiplier(-z if rule.measure == "var" else _density(z) / rule.tail, 0.0, 0.0)


def _density(x: Scalar) -> Scalar:
    return _DENSITY_AT_ZERO * math.e ** (-x * x / 2)


def _modified(rule: RiskRule, skewness: float, kurtosis: float) -> Multiplier:
    """Boudt, Peterson and Croux (2008): the sample's moments go into the expansion as they are."""
    z, tail = rule.normal_quantile, rule.tail

    def var(skewness_step: Scalar, kurtosis_step: Scalar) -> Terms:
        s, k = skewness + skewness_step, kurtosis + kurtosis_step
        by_k, bend = (3 * z - z**3) / 24, (2 * z**3 - 5 * z) / 36
        return -z - (z * z - 1) * s / 6 + by_k * k + bend * s * s, (1 - z * z) / 6 + 2 * bend * s, by_k

    def cvar(skewness_step: Scalar, kurtosis_step: Scalar) -> Terms:
        s, k = skewness + skewness_step, kurtosis + kurtosis_step
        depth, depth_by_s, depth_by_k = var(skewness_step, kurtosis_step)
        g, g2 = -depth, depth * depth
        fourth, sixth = (g2 - 2) * g2 - 1, ((g2 - 9) * g2 + 9) * g2 + 3
        series = 1 + g2 * g * s / 6 + fourth * k / 24 + sixth * s * s / 72
        series_by_g = g2 * s / 2 + g * (g2 - 1) * k / 6 + g * ((g2 - 6) * g2 + 3) * s * s / 12
        height = _density(g) / tail
        by_depth = height * (g * series - series_by_g)
        return (
            height * series,
            by_depth * depth_by_s + height * (g2 * g / 6 + sixth * s / 36),
            by_depth * depth_by_k + height * fourth / 24,
        )

    s2 = skewness * skewness
    in_domain = (
        abs(skewness) <= 6 * (math.sqrt(2) - 1)
        and 27 * kurtosis * kurtosis - (216 + 66 * s2) * kurtosis + 40 * s2 * s2 + 336 * s2 <= 0
    )
    at_var = var(0.0, 0.0)
    if rule.measure == "var":
        return Multiplier(*at_var, var, in_domain)
    beyond = cvar(0.0, 0.0)
    if rule.var_floor and beyond[0] < at_var[0]:
        return Multiplier(*at_var, var, in_domain, floor_active=True)
    return Multiplier(*beyond, cvar, in_domain)


def _corrected(rule: RiskRule, skewness: float, kurtosis: float) -> Multiplier:
    """After Maillard: the cubic Z + p(Z² - 1) + q(Z³ - 3Z) is chosen to have the sample's moments itself."""
    z = rule.normal_quantile
    if rule.measure == "var":
        base, per_p, per_q = -z, 1 - z * z, 3 * z - z**3
    else:
        base = _density(z) / rule.tail
        per_p, per_q = base * z, base * (z * z - 1)
    fitted_p, fitted_q = _fit_cubic(skewness, kurtosis)
    inverse = _cubic_moments(fitted_p, fitted_q)[2:]

    def terms(skewness_step: Scalar, kurtosis_step: Scalar) -> Terms:
        p = fitted_p + inverse[0] * skewness_step + inverse[1] * kurtosis_step
        q = fitted_q + inverse[2] * skewness_step + inverse[3] * kurtosis_step
        p_by_s, p_by_k, q_by_s, q_by_k = _cubic_moments(p, q)[2:]
        variance = 1 + 2 * p * p + 6 * q * q
        spread = variance**0.5
        value = (base + per_p * p + per_q * q) / spread
        by_p = per_p / spread - 2 * p * value / variance
        by_q = per_q / spread - 6 * q * value / variance
        return value, by_p * p_by_s + by_q * q_by_s, by_p * p_by_k + by_q * q_by_k

    monotone = fitted_p * fitted_p <= 3 * fitted_q * (1 - 3 * fitted_q)
    return Multiplier(*terms(0.0, 0.0), terms, monotone, cubic=(fitted_p, fitted_q))


def _cubic_moments(p: Scalar, q: Scalar) -> tuple[Scalar, ...]:
    """The cubic's skewness and excess kurtosis, then the derivatives of p and of q by those two."""
    p2, q2 = p * p, q * q
    variance = 1 + 2 * p2 + 6 * q2
    over_third, over_fourth = variance**-1.5, 1 / (variance * variance)
    skewness = p * (6 + 36 * q + 8 * p2 + 108 * q2) * over_third
    mixed = 60 + 576 * q + 2232 * q2
    kurtosis = (3 + 24 * q + q2 * (252 + 1296 * q + 3348 * q2) + p2 * (mixed + 60 * p2)) * over_fourth
    s_by_p = (6 + 36 * q + 24 * p2 + 108 * q2) * over_third - 6 * p * skewness / variance
    s_by_q = p * (36 + 216 * q) * over_third - 18 * q * skewness / variance
    k_by_p = p * (2 * mixed + 240 * p2) * over_fourth - 8 * p * kurtosis / variance
    k_by_q = (24 + 504 * q + q2 * (3888 + 13392 * q) + p2 * (576 + 4464 * q)) * over_fourth
    k_by_q -= 24 * q * kurtosis / variance
    over = 1 / (s_by_p * k_by_q - s_by_q * k_by_p)
    return skewness, kurtosis - 3, k_by_q * over, -s_by_q * over, -k_by_p * over, s_by_p * over


def _fit_cubic(skewness: float, kurtosis: float) -> tuple[float, float]:
    """Newton's method from the normal. Short steps keep it on the branch that starts there."""
    p = q = 0.0
    for _ in range(60):
        try:
            s, k, p_by_s, p_by_k, q_by_s, q_by_k = _cubic_moments(p, q)
        except ZeroDivisionError:
            break
        step_p = p_by_s * (skewness - s) + p_by_k * (kurtosis - k)
        step_q = q_by_s * (skewness - s) + q_by_k * (kurtosis - k)
        length = max(abs(step_p), abs(step_q))
        if length < 1e-9:
            return p + step_p, q + step_q
        shrink = min(1.0, 0.05 / length)
        p, q = p + shrink * step_p, q + shrink * step_q
    raise NoFitError(
        f"The corrected estimator has no fit for skewness {skewness:.2f} and excess kurtosis "
        f"{kurtosis:.2f}. Use the historical estimator, or a longer history."
    )
