"""The risk of one series of returns, as a weighted sum of its scenarios."""

import math
from typing import NamedTuple

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.risk._cornish_fisher import Multiplier, multiplier
from fundkeel.risk._historical import tail_weights, var_weights
from fundkeel.risk._rule import RiskRule

# A spread this small beside the positions' own sizes is rounding, as in cash or a perfect hedge.
_ROUNDING = 1e-13


class Moments(NamedTuple):
    """What a parametric figure came from. Skewness and excess kurtosis are those of one row."""

    stdev: float
    skewness: float
    kurtosis: float
    standardised: Floats
    multiplier: Multiplier


class SeriesRisk(NamedTuple):
    """`risk` is `-loss_weights @ returns`, and a part of those returns contributes `-loss_weights @ part`.

    That holds for every measure and estimator, because `-loss_weights` is the exact gradient of risk by the
    returns. `moments` is None for a historical figure and for a series that does not vary.
    """

    risk: float
    loss_weights: Floats
    moments: Moments | None = None


def series_risk(
    returns: Floats, rule: RiskRule, probabilities: Floats | None = None, *, gross: float | None = None
) -> SeriesRisk:
    """Under the `overlapping` rule, `returns` must be compounded already.

    `gross` is the size of the terms that were summed to make `returns`. It tells a perfect hedge from a
    small risk. The variance is unbiased, and the higher moments are not, as in PerformanceAnalytics.
    """
    if rule.is_historical:
        pick = tail_weights if rule.measure == "cvar" else var_weights
        weights = rule.spread_scale * pick(-returns, rule.confidence, probabilities)
        return SeriesRisk(-float(weights @ returns), weights)

    chances = np.full(len(returns), 1 / len(returns)) if probabilities is None else probabilities
    correction = variance_correction(len(returns), probabilities)
    mean = float(chances @ returns)
    centred = returns - mean
    stdev = math.sqrt(correction * float((chances * centred) @ centred))
    if stdev <= _ROUNDING * (abs(mean) if gross is None else gross):
        return SeriesRisk(0.0 - rule.mean_scale * mean, rule.mean_scale * chances)

    standardised = centred / stdev
    squares = standardised * standardised
    weighted = chances * squares
    skewness, kurtosis = float(weighted @ standardised), float(weighted @ squares) - 3
    periods = periods_summed(rule)
    found = multiplier(rule, skewness / math.sqrt(periods), kurtosis / periods)
    moments = Moments(stdev, skewness, kurtosis, standardised, found)

    by_second, by_third, by_fourth = moment_slopes(rule, moments)
    # The last term centres the others, since every moment is taken about the mean.
    constant = rule.mean_scale + 3 * by_third / correction + 4 * by_fourth * skewness
    weights = constant - standardised * (
        2 * correction * by_second + 3 * by_third * standardised + 4 * by_fourth * squares
    )
    weights *= chances
    return SeriesRisk(rule.spread_scale * stdev * found.value - rule.mean_scale * mean, weights, moments)


def variance_correction(rows: int, probabilities: Floats | None) -> float:
    """T / (T - 1), and its equivalent for unequal probabilities."""
    return 1 / (1 - (1 / rows if probabilities is None else float(probabilities @ probabilities)))


def periods_summed(rule: RiskRule) -> int:
    """Summing independent periods divides skewness by their root, and excess kurtosis by their number."""
    return rule.horizon if rule.horizon_rule == "iid" else 1


def moment_slopes(rule: RiskRule, moments: Moments) -> tuple[float, float, float]:
    """The derivatives of risk by the second, third and fourth moments, at unit variance."""
    periods, found, scale = periods_summed(rule), moments.multiplier, rule.spread_scale
    by_third, by_fourth = scale * found.by_skewness / math.sqrt(periods), scale * found.by_kurtosis / periods
    by_second = scale * found.value / 2 - 1.5 * moments.skewness * by_third
    return by_second - 2 * (moments.kurtosis + 3) * by_fourth, by_third, by_fourth


def moment_curvature(rule: RiskRule, moments: Moments) -> Floats:
    """The second derivatives that go with `moment_slopes`."""
    by_second, by_third, by_fourth = moment_slopes(rule, moments)
    periods, scale = periods_summed(rule), rule.spread_scale
    ss, sk, kk = moments.multiplier.second_derivatives()
    ss, sk, kk = scale * ss / periods, scale * sk / periods**1.5, scale * kk / periods**2
    third, fourth = 1.5 * moments.skewness, 2 * (moments.kurtosis + 3)
    with_third = -by_third - third * ss - fourth * sk
    with_fourth = -1.5 * by_fourth - third * sk - fourth * kk
    twice = -by_second / 2 - third * with_third - fourth * with_fourth
    return np.array([[twice, with_third, with_fourth], [with_third, ss, sk], [with_fourth, sk, kk]])
