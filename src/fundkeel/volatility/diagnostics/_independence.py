"""Tests of a unit root and of independence.

statsmodels has both and is their oracle in the tests. Its import takes longer than a whole fit, and its
BDS holds several n x n matrices, so a screen of long series could not afford it.
"""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from fundkeel.core import checks
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.compilation import kernel
from fundkeel.core.errors import InputError
from fundkeel.volatility.diagnostics._hypothesis import HypothesisTest, two_sided_normal
from fundkeel.volatility.diagnostics._inputs import series, standardised

# MacKinnon (1994), one series with a constant: polynomials for the normal score of the p-value.
_LOWER_TAIL = (0.038269, 1.4412, 2.1659)
_UPPER_TAIL = (-0.010368, -0.12745, 0.93202, 1.7339)
_LOWEST, _JOIN, _HIGHEST = -18.83, -1.61, 2.74

_CLOSE_SHARE = 0.7


def adf(returns: Any, *, max_lags: int | None = None) -> HypothesisTest:
    """The augmented Dickey-Fuller test with a constant, and MacKinnon's (1994) p-value.

    The Schwarz criterion picks the lagged differences, up to `max_lags` (by default `12 (n/100)^(1/4)`,
    rounded up). The name of the result gives their number.

    >>> noise = np.random.default_rng(0).normal(size=300)
    >>> test = adf(noise)
    >>> test.name, test.p_value < 0.01
    ('ADF(0)', True)
    """
    values, _ = standardised("returns", series("returns", returns, min_rows=20)[0])
    most = len(values) // 2 - 3
    if max_lags is None:
        max_lags = min(math.ceil(12 * (len(values) / 100) ** 0.25), most)
    widest = _regression(values, checks.whole("max_lags", max_lags, at_least=0, at_most=most))
    # One QR factor holds the residual sum of squares of every shorter regression too.
    squares = np.cumsum(_triangle(widest)[::-1, -1] ** 2)[::-1][2:]
    rows = len(widest)
    schwarz = rows * np.log(np.maximum(squares, 1e-300)) + np.arange(len(squares)) * math.log(rows)
    lags = int(np.argmin(schwarz))

    chosen = _regression(values, lags)
    level_last = _triangle(chosen[:, [0, *range(2, lags + 2), 1, -1]])
    if min(abs(level_last[-1, -1]), abs(level_last[-2, -2])) < 1e-9:
        raise InputError("returns follows an exact pattern, so the ADF test is undefined.")
    error = abs(level_last[-1, -1]) / math.sqrt(len(chosen) - lags - 2)
    statistic = float(level_last[-2, -1] * np.sign(level_last[-2, -2]) / error)
    return HypothesisTest(
        name=f"ADF({lags})",
        null="the series has a unit root",
        statistic=statistic,
        p_value=_mackinnon(statistic),
    )


def _regression(values: Floats, lags: int) -> Floats:
    """Columns: a constant, the last level, `lags` past changes, and the change to be explained."""
    changes = sliding_window_view(np.diff(values), lags + 1)[:, ::-1]
    return np.column_stack([np.ones(len(changes)), values[lags:-1], changes[:, 1:], changes[:, 0]])


def _triangle(regression: Floats) -> Floats:
    return np.asarray(np.linalg.qr(regression, mode="r"))


def _mackinnon(statistic: float) -> float:
    if not _LOWEST <= statistic <= _HIGHEST:
        return float(statistic > 0)
    return float(special.ndtr(np.polyval(_LOWER_TAIL if statistic <= _JOIN else _UPPER_TAIL, statistic)))


def bds(returns: Any, *, dimension: int = 15, radius: float | None = None) -> HypothesisTest:
    """The test of Brock, Dechert and Scheinkman that a series is independent and identically distributed.

    It compares the share of pairs of `dimension`-day stretches that stay within `radius` of each other
    with the share for single days raised to that power. By default 70% of pairs of days are that close.

    >>> noise = np.random.default_rng(0).normal(size=500)
    >>> bds(noise, dimension=2).p_value > 0.05
    True
    """
    m = checks.whole("dimension", dimension, at_least=2, at_most=50)
    values, _ = series("returns", returns, min_rows=2 * m)
    standardised("returns", values)
    n, ordered = len(values), np.sort(values)
    radius = _distance_quantile(ordered) if radius is None else checks.number("radius", radius, above=0)
    reach = math.nextafter(radius, 0)

    close = _neighbours(ordered, reach).astype(np.float64)
    pairs = close.sum() / (n * (n - 1))
    triples = close @ (close - 1) / (n * (n - 1) * (n - 2))
    cross = sum(triples ** (m - j) * pairs ** (2 * j) for j in range(1, m))
    variance = 4 * (
        triples**m + 2 * cross + (m - 1) ** 2 * pairs ** (2 * m) - m**2 * triples * pairs ** (2 * m - 2)
    )
    if radius == 0 or not variance > 1e-12 * triples**m:
        raise InputError("The BDS test is undefined: nearly all pairs of days, or none, are within radius.")

    starts = n - m + 1
    single = _neighbours(np.sort(values[m - 1 :]), reach).sum() / (starts * (starts - 1))
    joint = 2 * _close_stretches(values, reach, m) / (starts * (starts - 1))
    statistic = float(math.sqrt(starts / variance) * (joint - single**m))
    return HypothesisTest(
        name=f"BDS({m})",
        null="the days are independent and alike",
        statistic=statistic,
        p_value=two_sided_normal(statistic),
    )


def _distance_quantile(ordered: Floats) -> float:
    n = len(ordered)
    below, fraction = divmod(_CLOSE_SHARE * (n * (n - 1) // 2 - 1), 1)
    lower, upper = (_nth_distance(ordered, int(below) + step) for step in (1, 2))
    return lower + fraction * (upper - lower)


def _nth_distance(ordered: Floats, rank: int) -> float:
    """Bisects on the bits of a float, which sort as it does, so that no pair has to be stored."""
    low, high = 0, int((ordered[-1] - ordered[0]).view(np.int64))
    while low < high:
        middle = (low + high) // 2
        if _neighbours(ordered, float(np.int64(middle).view(np.float64))).sum() >= 2 * rank:
            high = middle
        else:
            low = middle + 1
    return float(np.int64(low).view(np.float64))


@kernel
def _neighbours(ordered: Floats, reach: float) -> Ints:
    """How many other values are within `reach` of each."""
    n = len(ordered)
    counts = np.empty(n, np.int64)
    first = last = 0
    for i in range(n):
        while ordered[i] - ordered[first] > reach:
            first += 1
        while last < n and ordered[last] - ordered[i] <= reach:
            last += 1
        counts[i] = last - first - 1
    return counts


@kernel
def _close_stretches(values: Floats, reach: float, length: int) -> int:
    """Pairs of stretches that stay within `reach`, from the current run of close days at each lag."""
    n = len(values)
    runs = np.zeros(n, np.int64)
    count = 0
    for i in range(n - 1):
        here, later = values[i], values[i + 1 :]
        for lag in range(len(later)):
            run = runs[lag] + 1 if abs(later[lag] - here) <= reach else 0
            runs[lag] = run
            count += run >= length
    return count
