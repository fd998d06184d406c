"""The ARFIMA mean: residuals and their derivatives. Before the sample, returns equal the mean."""

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel
from fundkeel.volatility._elementary import copy, fill
from fundkeel.volatility._fourier import combine, transform
from fundkeel.volatility._layout import (
    AR,
    AR_LAGS,
    D_MEAN,
    FRACTIONAL,
    MA,
    MA_LAGS,
    MOST_MEAN_LAGS,
    MU,
    NEWS_SPECTRUM,
    RESIDUAL,
    RESULT,
    RETURNS,
    SCRATCH,
    SIGNAL,
    SLOPES,
    SPARE,
)


@kernel
def _lag_coefficients(partials: Floats, lags: int, table: Floats) -> None:
    """Durbin and Levinson's recursion: coefficients in row 0, their derivatives in partial j in row j + 1."""
    for k in range(lags):
        for row in range(k + 1):
            table[row, k] = 0.0
        for i in range(k):
            table[k + 1, i] = -table[0, k - 1 - i]
        for row in range(k + 1):
            for i in range((k + 1) >> 1):
                near, far = table[row, i], table[row, k - 1 - i]
                table[row, i], table[row, k - 1 - i] = near - partials[k] * far, far - partials[k] * near
        table[0, k], table[k + 1, k] = partials[k], 1.0


@kernel
def _subtract_lags(source: Floats, coefficients: Floats, lags: int, target: Floats) -> None:
    for k in range(lags):
        coefficient, later = coefficients[k], target[k + 1 :]
        for t in range(len(later)):
            later[t] -= coefficient * source[t]


@kernel
def _feed_back(values: Floats, coefficients: Floats, lags: int) -> None:
    """Divide by the lag polynomial 1 - sum c_k L^k, in place."""
    previous = 0.0
    for t in range(len(values)):
        value = values[t]
        for k in range(1, min(lags, t)):
            value += coefficients[k] * values[t - 1 - k]
        values[t] = previous = value + coefficients[0] * previous


@kernel
def _difference(theta: Floats, work: Floats, spectra: Floats, factors: Floats) -> None:
    """Apply (1 - L)^d with every available lag."""
    terms, d = work.shape[1], theta[D_MEAN]
    centred, signal, result, scratch = (
        spectra[NEWS_SPECTRUM],
        spectra[SIGNAL],
        spectra[RESULT],
        spectra[SCRATCH],
    )
    residual, by_mu, by_d = work[RESIDUAL], work[SLOPES + MU], work[SLOPES + D_MEAN]
    transform(residual, terms, 0.0, centred, scratch, factors)
    weight, slope, weight_sum = 1.0, 0.0, 0.0
    for k in range(terms):
        weight_sum += weight
        residual[k], by_d[k], by_mu[k] = weight, slope, -weight_sum
        share = 1.0 / (k + 1)
        ratio = (k - d) * share
        weight, slope = weight * ratio, slope * ratio - weight * share
    for row in (residual, by_d):
        transform(row, terms, 0.0, signal, scratch, factors)
        combine(centred, signal, 1.0, result, scratch, factors)
        copy(result, row)


@kernel
def filter_mean(theta: Floats, spec: Floats, work: Floats, spectra: Floats, factors: Floats) -> None:
    """Fill the residuals and their slopes. Tomorrow's return is 0, so its residual is minus its mean."""
    returns, residual, spare, mu = work[RETURNS], work[RESIDUAL], work[SPARE], theta[MU]
    for t in range(len(residual)):
        residual[t] = returns[t] - mu
    fill(work[SLOPES + MU], -1.0)
    if spec[FRACTIONAL]:
        _difference(theta, work, spectra, factors)
    if not (spec[AR_LAGS] or spec[MA_LAGS]):
        return
    table = np.empty((MOST_MEAN_LAGS + 1, MOST_MEAN_LAGS))
    ar_lags, ma_lags = int(spec[AR_LAGS]), int(spec[MA_LAGS])
    earlier = 2 if spec[FRACTIONAL] else 1
    _lag_coefficients(theta[AR:], ar_lags, table)
    for j in range(ar_lags):
        fill(work[SLOPES + AR + j], 0.0)
        _subtract_lags(residual, table[j + 1], ar_lags, work[SLOPES + AR + j])
    for j in range(-1, earlier):
        row = residual if j < 0 else work[SLOPES + j]
        copy(row, spare)
        _subtract_lags(spare, table[0], ar_lags, row)
    if ma_lags == 0:
        return
    # The moving average is held as 1 - sum c_k L^k, like the autoregression, so c_k = -ma_k.
    _lag_coefficients(theta[MA:], ma_lags, table)
    _feed_back(residual, table[0], ma_lags)
    for t in range(len(spare)):
        spare[t] = -residual[t]
    for slot in range(MA + ma_lags):
        if slot >= MA:
            fill(work[SLOPES + slot], 0.0)
            _subtract_lags(spare, table[slot - MA + 1], ma_lags, work[SLOPES + slot])
        if slot >= MA or slot < earlier or AR <= slot < AR + ar_lags:
            _feed_back(work[SLOPES + slot], table[0], ma_lags)
