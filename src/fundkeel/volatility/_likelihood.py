"""The log-likelihood of any model: one pass forward, and one back for the whole gradient."""

import math

from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.compilation import kernel
from fundkeel.volatility import _density, _exponential, _long_memory, _news, _short_memory
from fundkeel.volatility._elementary import dot, fill, sum_of_logs, total
from fundkeel.volatility._fourier import combine, transform
from fundkeel.volatility._layout import (
    ALPHA,
    BETA,
    BY_NEWS,
    BY_RESIDUAL,
    BY_STATE,
    DELTA,
    EXPONENTIAL,
    GAMMA,
    INVERSE_NU,
    LONG_MEMORY,
    NEWS,
    NEWS_SLOPE,
    NEWS_SPECTRUM,
    OMEGA,
    POWER,
    PRESAMPLE,
    RECURSION,
    RESIDUAL,
    RESULT,
    SCORES,
    SCRATCH,
    SHORT_MEMORY,
    SIGNAL,
    SLOPES,
    SMOOTHING,
    SPARE,
    STATE,
    STUDENT,
    VARIANCE,
    WEIGHT_SPECTRUM,
)
from fundkeel.volatility._mean import filter_mean


@kernel(reorder=True)
def _through_mean(work: Floats, slot: int, by_mean_news: float, by_mean_square: float) -> float:
    """The gradient in a slot of the mean, whose residuals reach the density, the news and the pre-sample."""
    residual, slope, by_residual = work[RESIDUAL], work[SLOPES + slot], work[BY_RESIDUAL]
    news_slope, by_news = work[NEWS_SLOPE], work[BY_NEWS]
    n, found = len(residual) - 1, 0.0
    for t in range(n):
        through_news = (by_news[t] + by_mean_news / n) * news_slope[t]
        found += slope[t] * (by_residual[t] + through_news + 2.0 * by_mean_square / n * residual[t])
    return found


@kernel
def likelihood(
    theta: Floats,
    free: Ints,
    spec: Floats,
    work: Floats,
    limits: Floats,
    spectra: Floats,
    factors: Floats,
    gradient: Floats,
) -> float:
    """The log-likelihood, with its gradient in the `free` slots. `limits` must hold the weights at `theta`.

    It is minus infinity if a variance is not positive and finite.
    """
    filter_mean(theta, spec, work, spectra, factors)
    n, lags, delta = work.shape[1] - 1, limits.shape[1] - 1, theta[DELTA]
    news, by_news, by_state = work[NEWS], work[BY_NEWS], work[BY_STATE]
    state = work[STATE if spec[POWER] else VARIANCE]
    mean_square = _news.squared_news(work)
    presample = news_before = state_before = spec[PRESAMPLE] if spec[PRESAMPLE] else mean_square
    if spec[POWER]:
        state_before = math.exp(0.5 * delta * math.log(presample))
        mean_news = _news.power_news(theta, spec[SMOOTHING], work)
        news_before = state_before if spec[PRESAMPLE] else mean_news
    news[n] = news_before

    if spec[RECURSION] == SHORT_MEMORY:
        _short_memory.drive(news, news_before, theta[OMEGA], theta[ALPHA], theta[ALPHA + 1], state)
        _short_memory.recurse(theta, state_before, state)
    elif spec[RECURSION] == LONG_MEMORY:
        weights, centred, weighing = limits[0][1:], spectra[NEWS_SPECTRUM], spectra[WEIGHT_SPECTRUM]
        transform(news, n, news_before, centred, spectra[SCRATCH], factors)
        transform(weights, min(lags, n), 0.0, weighing, spectra[SCRATCH], factors)
        combine(centred, weighing, 1.0, spectra[RESULT], spectra[SCRATCH], factors)
        level = theta[OMEGA] + news_before * total(weights, lags)
        _long_memory.weigh(level, news, news_before, weights, spectra[RESULT], state)
    else:
        _exponential.filter_variance(theta, presample, work)
    if spec[POWER]:
        _news.variance_from_power(delta, work)

    value = -0.5 * sum_of_logs(work[VARIANCE], n)
    value += _density.skewed_t(theta, work) if spec[STUDENT] else _density.normal(work)
    if spec[POWER]:
        _news.chain_to_power(delta, work)

    by_news_before = by_state_before = 0.0
    if spec[RECURSION] == SHORT_MEMORY:
        by_news_before, by_state_before = _short_memory.reverse(
            theta, spec, news, news_before, state, state_before, by_state, work[SPARE], by_news, gradient
        )
    elif spec[RECURSION] == LONG_MEMORY:
        by_news_before = _long_memory.reverse(
            news, news_before, by_state, limits, spectra, factors, by_news, gradient
        )
    else:
        by_state_before = _exponential.reverse(theta, work, gradient) / presample
    by_mean_news, by_mean_square = by_news_before, by_state_before * 0.5 * delta * state_before / presample
    if spec[PRESAMPLE]:
        by_mean_news, by_mean_square, by_state_before = 0.0, 0.0, by_state_before + by_news_before

    check = value
    for slot in free:
        if slot < OMEGA:
            gradient[slot] = _through_mean(work, slot, by_mean_news, by_mean_square)
        elif slot >= INVERSE_NU:
            gradient[slot] = total(work[SCORES + slot], n)
        elif slot >= GAMMA and spec[POWER]:
            slope = work[SLOPES + slot]
            gradient[slot] = dot(by_news, slope, n) + by_mean_news * total(slope, n) / n
            if slot == DELTA:
                through_start = by_state_before * state_before * 0.5 * math.log(presample)
                gradient[slot] += total(work[SCORES + slot], n) + through_start
        check += gradient[slot]
    return value if math.isfinite(check) else -math.inf


@kernel(reorder=True)
def _multiply(left: Floats, right: Floats, keep: float, target: Floats) -> None:
    """target = left right, added to what is there if `keep` is not 0."""
    for t in range(len(target) - 1):
        target[t] = left[t] * right[t] + (target[t] if keep else 0.0)


@kernel
def fill_scores(
    theta: Floats, free: Ints, spec: Floats, work: Floats, limits: Floats, spectra: Floats, factors: Floats
) -> None:
    """Each day's derivatives in the `free` slots, carried forward. Call it once after `likelihood`."""
    n, lags, delta = work.shape[1] - 1, limits.shape[1] - 1, theta[DELTA]
    residual, news, moved, tangent = work[RESIDUAL], work[NEWS], work[BY_NEWS], work[SPARE]
    state = work[STATE if spec[POWER] else VARIANCE]
    presample = spec[PRESAMPLE] if spec[PRESAMPLE] else dot(residual, residual, n) / n
    news_before, state_before = news[n], math.exp(0.5 * delta * math.log(presample))
    signal, result, scratch, weights = spectra[SIGNAL], spectra[RESULT], spectra[SCRATCH], limits[0][1:]
    for slot in free:
        if slot >= INVERSE_NU:
            continue
        slope, score = work[SLOPES + slot], work[SCORES + slot]
        log_start_slope = 0.5 * math.log(presample) if slot == DELTA else 0.0
        if slot < OMEGA and not spec[PRESAMPLE]:
            log_start_slope = delta * dot(residual, slope, n) / (n * presample)
        start_slope = state_before * log_start_slope

        if spec[RECURSION] == EXPONENTIAL:
            _exponential.tangent(theta, slot, log_start_slope, work)
        elif slot < OMEGA or slot >= GAMMA:
            if slot < OMEGA:
                _multiply(work[NEWS_SLOPE], slope, 0.0, moved)
            news_slope = moved if slot < OMEGA else slope
            before = start_slope if spec[PRESAMPLE] else total(news_slope, n) / n
            if spec[RECURSION] == SHORT_MEMORY:
                _short_memory.drive(news_slope, before, 0.0, theta[ALPHA], theta[ALPHA + 1], tangent)
            else:
                transform(news_slope, n, before, signal, scratch, factors)
                combine(signal, spectra[WEIGHT_SPECTRUM], 1.0, result, scratch, factors)
                _long_memory.weigh(
                    before * total(weights, lags), news_slope, before, weights, result, tangent
                )
        elif slot == OMEGA:
            fill(tangent, 1.0)
        elif spec[RECURSION] == SHORT_MEMORY:
            second = 1.0 * (slot == ALPHA + 1 or slot == BETA + 1)
            lagged, before = (news, news_before) if slot < BETA else (state, state_before)
            _short_memory.drive(lagged, before, 0.0, 1.0 - second, second, tangent)
        else:
            weight_slopes = limits[slot - ALPHA + 1][1:]
            transform(weight_slopes, min(lags, n), 0.0, signal, scratch, factors)
            combine(signal, spectra[NEWS_SPECTRUM], 1.0, result, scratch, factors)
            level = news_before * total(weight_slopes, lags)
            _long_memory.weigh(level, news, news_before, weight_slopes, result, tangent)
        if spec[RECURSION] == SHORT_MEMORY:
            _short_memory.recurse(theta, start_slope, tangent)

        _multiply(work[BY_STATE], tangent, 1.0 * (slot == DELTA), score)
        if slot < OMEGA:
            _multiply(work[BY_RESIDUAL], slope, 1.0, score)
